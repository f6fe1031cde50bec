"""The tree of errors."""

from sojourn_models.errors import Fault, InvalidModel, NotAnswerable, NotSolved, SojournError, TooLarge
from sojourn_models.schema import InvalidFields

__all__ = ["Fault", "InvalidFields", "InvalidModel", "NotAnswerable", "NotSolved", "SojournError", "TooLarge"]
