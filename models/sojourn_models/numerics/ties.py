"""When two times are the same time: 0.1 + 0.2 is 0.3, and the third replacement at intervals of 0.1 is due then.

Subtraction makes a time small but not its rounding, so a `slack` travels with times: `TIE` times what they first were.
"""

import numpy as np

from sojourn_models.schema import Floats

TIE = 1e-12
"""Times that differ by less than this fraction are one: a sum of some thousand times is off by less."""

_ROUNDED = 1e-13
"""The same for a time that has been through one product or sum, such as work over speed."""


def snapped(t: Floats, slack: Floats, marks: Floats) -> Floats:
    """The times, each moved onto a mark that lies within its slack. The marks rise."""
    if not len(marks):
        return t
    below = marks[np.maximum(np.searchsorted(marks, t + slack, side="right") - 1, 0)]
    return np.where(np.abs(t - below) <= slack, below, t)


def split(t: Floats, slack: Floats, interval: float) -> tuple[Floats, Floats]:
    """The whole intervals in each time, and the time since the last."""
    whole = np.floor((t + slack) / interval)
    rest = t - whole * interval
    return whole, np.where(rest > slack, rest, 0.0)


def pulled_to(values: Floats, marks: Floats) -> Floats:
    """The values, with those that differ from one of the rising marks only by rounding moved onto it."""
    if not len(marks):
        return values
    nearest = marks[np.minimum(np.searchsorted(marks, values * (1 - _ROUNDED)), len(marks) - 1)]
    return np.where(np.abs(nearest - values) <= _ROUNDED * nearest, nearest, values)
