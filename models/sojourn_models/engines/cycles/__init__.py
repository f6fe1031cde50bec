"""The engine for two units that take turns, each with any distribution."""
