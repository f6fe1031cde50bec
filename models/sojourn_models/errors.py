"""The exceptions that the models raise.

SojournError
├── InvalidModel          the input is wrong or describes something impossible
│   ├── InvalidFields     from a constructor, and also pydantic's ValidationError (in `schema`)
│   ├── TooLarge          the input is sound, but past a stated limit on size or work
│   └── NotAnswerable     the system is sound, but this question has no exact answer for it
└── NotSolved             the solver failed on a sound input, which is a fault in Sojourn
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

Location = tuple[str | int, ...]


class Fault(NamedTuple):
    """One reason for a refusal: the keys that lead to the field, and what to change there."""

    location: Location
    message: str


class SojournError(Exception):
    """The root of every exception that Sojourn raises on purpose."""


class InvalidModel(SojournError, ValueError):
    """A refusal, with every reason for it.

    Locations are relative to the object that refuses. Inside a pydantic validator that is the model being
    validated, and the exception travels in the error's ``ctx["error"]``. Elsewhere, callers add their own keys
    with `under`.
    """

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return " ".join(fault.message for fault in self.faults)

    def under(self, *keys: str | int) -> "InvalidModel":
        """The same refusal, as seen from an object that holds this one at `keys`."""
        return self.with_faults(Fault((*keys, *fault.location), fault.message) for fault in self.faults)

    def with_faults(self, faults: Iterable[Fault]) -> "InvalidModel":
        """The same kind of refusal, for other reasons or at other places."""
        return type(self)(*faults)


class TooLarge(InvalidModel):
    """The input is past a stated limit on size or work."""


class NotAnswerable(InvalidModel):
    """The question does not apply to this kind of system. The message says what can be asked instead."""


class NotSolved(SojournError):
    """The solver failed on a sound input. The cause is in `__cause__`."""


def refuse(faults: Iterable[Fault]) -> None:
    """Raise `InvalidModel` if there is any fault."""
    if found := tuple(faults):
        raise InvalidModel(*found)


def require_known(names: Iterable[str], measures: Collection[str]) -> None:
    """Refuse any name that is not one of the measures, rather than answer another or leave it out."""
    refuse(
        Fault(("measures",), f"{name!r} is no measure. Give one of {', '.join(measures)}.")
        for name in names
        if name not in measures
    )
