"""The engine for state graphs, as Markov regenerative processes."""
