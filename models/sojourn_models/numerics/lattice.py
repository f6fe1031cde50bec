"""Times that are all whole multiples of one step, found by continued fractions (Euclid's algorithm on the ratios)."""

from fractions import Fraction

import numpy as np

from sojourn_models.numerics.ties import TIE
from sojourn_models.schema import Floats

_FINEST_LATTICE = 1e-7
"""The least step, relative to the last time. Any times fit a finer lattice by chance, to within `TIE`."""


def steps_by(times: Floats, step: float, *, strict: bool) -> Floats:
    """The number of whole steps up to each time. If `strict`, one that ends at the time itself does not count."""
    return np.asarray(np.floor(times / step * (1 - 2 * TIE if strict else 1 + TIE)))


def common_step(times: Floats) -> float | None:
    """The largest step of which all the positive times are whole multiples, if it is not absurdly small."""
    times = np.unique(times[times > 0])
    if not len(times):
        return None
    step = float(times[0])
    while (misfit := np.abs(times - step * np.round(times / step))).max() > TIE * times[-1]:
        ratio = times[np.argmax(misfit > TIE * times[-1])] / step
        # The denominators of the ratio's continued fraction, until one makes it whole.
        earlier, parts, rest = 0, 1, ratio % 1
        while abs(ratio * parts - round(ratio * parts)) * step / parts > TIE * times[-1] / 4 or parts == 1:
            if rest == 0 or step / parts < _FINEST_LATTICE * times[-1]:
                return None
            whole, rest = divmod(1 / rest, 1)
            earlier, parts = parts, int(whole) * parts + earlier
        step /= parts
    return step if step >= _FINEST_LATTICE * times[-1] else None


def lattice_for(atoms: Floats, top: float, ratio: float) -> float | None:
    """The step for an `FilteredSeries`, or None if no atom is near enough to matter or they share no lattice."""
    atoms = atoms[(atoms > 0) & (atoms <= (ratio + 2) * top)]
    return common_step(atoms) if len(atoms) and atoms.min() <= 1.5 * top else None


def step_within(offsets: Floats, rounding: float, cells: int) -> float | None:
    """A step that divides every offset, and the largest into at most `cells` parts, if there is one."""
    span, parts = float(offsets.max()), 1
    while True:
        scaled = offsets * (parts / span)
        off = np.abs(scaled - np.rint(scaled)) > rounding * parts / span
        if not off.any():
            return span / parts
        factor = Fraction(float(scaled[off.argmax()] % 1)).limit_denominator(max(cells // parts, 1)).denominator
        if factor == 1:
            return None
        parts *= factor
