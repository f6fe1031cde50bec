"""A warning about a file, with the options that would deal with it."""

from collections.abc import Sequence
from typing import NamedTuple

Remedy = tuple[tuple[str, str], ...]
"""Options to set together, each with its value."""


class Finding(NamedTuple):
    """A warning. Its `remedies` are alternatives."""

    code: str
    message: str
    remedies: Sequence[Remedy] = ()


def setting(option: str, *values: str) -> Remedy:
    """The remedy of setting one option, once for each value."""
    return tuple((option, value) for value in values)
