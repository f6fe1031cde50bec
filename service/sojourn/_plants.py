"""Plants."""

from sojourn_models.plants import Line, Part

__all__ = ["Line", "Part"]
