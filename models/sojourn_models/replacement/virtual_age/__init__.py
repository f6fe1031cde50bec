"""Imperfect repair: the failures of a part whose repairs take back some of its age."""
