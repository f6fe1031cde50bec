"""What every kind of module can do with the probabilities of its independent inputs."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from sojourn_models.errors import Fault, TooLarge
from sojourn_models.schema import Floats


class Chances(NamedTuple):
    """The probabilities of being up and of being down. Each is carried by itself, so both keep their digits."""

    up: Floats
    down: Floats


class Influence(NamedTuple):
    """What each input does to a module, as inputs × cases."""

    birnbaum: Floats
    """The probability that the module is up with this input and down without it."""
    rounding: Floats
    """The absolute error of `birnbaum` that comes of subtraction."""
    down_anyway: Floats
    """The probability that the module is down with this input up."""


class Logic(ABC):
    """A monotone function of independent inputs. Arrays are inputs × cases, and cases are evaluated side by side."""

    size: int
    """The numbers held for one case, which is also a measure of its work."""

    @abstractmethod
    def chances(self, inputs: Chances) -> Chances:
        """The module's own, for each case."""

    @abstractmethod
    def influence(self, inputs: Chances, *, full: bool) -> Influence:
        """That of each input. Unless `full`, only `birnbaum` is wanted, and only to an absolute error."""


def too_large(message: str, *location: str | int) -> TooLarge:
    """A refusal of the request's diagram."""
    return TooLarge(Fault(("system", *location), message))
