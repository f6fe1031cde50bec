"""What a switch to the fast speed, at the moment the system fails, changes in the course of a step.

A repair that would end at y ends at x + (y − x)·slow/fast instead, if the failure at x leaves enough work. The kernel
gains the measure of the new end and loses that of the old. Wartenhorst, Performance Analysis of Repairable Systems,
3.2.
"""

from dataclasses import replace

import numpy as np

from sojourn_models.distributions import Law
from sojourn_models.engines.excess_service import ExcessService
from sojourn_models.engines.kernel import Reward
from sojourn_models.engines.kernel_measure import Piece, piece_of
from sojourn_models.errors import Fault, TooLarge
from sojourn_models.numerics.quadrature.correlation import correlate
from sojourn_models.numerics.quadrature.mesh import build_mesh, truncate
from sojourn_models.numerics.quadrature.table import Table, tabulate
from sojourn_models.numerics.ties import pulled_to
from sojourn_models.schema import Floats

MAX_KINK_PAIRS = 2500


def switch_piece(life: Law, excess: ExcessService, shares: Floats) -> Piece:
    """The change to the kernel of whole steps. `shares` are the probabilities of the next states."""
    events = _events(life, excess)
    waiting = events.beyond()
    values = np.concatenate([events.values, waiting[:, :, 1:] - waiting[:, :, :1]], axis=2)
    table = Table(events.edges, values, events.atom_times, np.pad(events.atom_masses, [(0, 0), (0, 2)]), np.zeros(5))
    switches, slow_ends, fast_ends, slow_time, fast_time = range(5)
    weights = np.zeros((5, len(shares) + len(Reward)))
    flows, rewards = weights[:, : len(shares)], weights[:, len(shares) :]
    flows[fast_ends] = shares
    rewards[fast_ends, [Reward.REPAIRS, Reward.RECOVERIES]] = 1
    weights[slow_ends] = -weights[fast_ends]
    rewards[switches, Reward.FAST_REPAIRS] = 1
    rewards[slow_time, [Reward.DOWN, Reward.REPAIR_TIME]] = -1
    rewards[fast_time, [Reward.DOWN, Reward.FAST_TIME]] = 1
    return piece_of(table, excess.rows[:1], weights)


def _events(life: Law, excess: ExcessService) -> Table:
    """The measures of the switch at x, of the end at y that it replaces, and of the end at x + scale·(y − x)."""
    clock, delay, scale = excess.clock, excess.delay, excess.scale
    onset = excess.onset.mixed(np.ones((excess.onset.columns, 1)))
    onset = onset.on(truncate(onset.edges, onset.reach()))
    ends, chances = clock.atoms()
    reach = max(float(np.max(clock.landmarks()[clock.sf(clock.landmarks()) > 1e-40], initial=0)), *clock.kinks(), 0)
    edges = truncate(excess.onset.edges, reach or clock.landmarks()[-1])

    def densities(t: Floats) -> Floats:
        switches = life.pdf(t) * clock.sf(t + delay)
        slow = life.cdf(np.maximum(t - delay, 0)) * clock.pdf(t)
        if scale == 1:
            return np.column_stack([switches, slow, slow])
        fast = (
            correlate(onset, clock.pdf, edges, t / scale, slope=1 - 1 / scale, limits=t - scale * delay)[:, 0] / scale
        )
        for end, chance in zip(ends, chances, strict=True):
            x = (t - scale * end) / (1 - scale)
            fast += chance / (1 - scale) * life.pdf(np.maximum(x, 1e-300)) * ((x > 0) & (x < end - delay))
        return np.column_stack([switches, slow, fast])

    x, y = np.append(0, life.kinks()), clock.kinks()
    if (len(x) - 1) * len(y) > MAX_KINK_PAIRS:
        message = (
            f"With a switch limit, curves take at most {MAX_KINK_PAIRS} pairs of a fixed life and a fixed amount of "
            "work. Give fewer values, or fit a distribution to them."
        )
        raise TooLarge(Fault(("system", "policy", "switch_fast_above"), message))
    pairs = (x[:, None] + scale * (y - x[:, None]))[y > x[:, None] + delay]
    starts, slow_ends, fast_ends, masses = _fixed_events(life, excess)
    kinks = np.concatenate([pairs, x + delay, x + scale * delay, y - delay, y - (1 - scale) * delay, fast_ends])
    peaks = np.add.outer(*(_central(law) * factor for law, factor in [(life, 1 - scale), (clock, scale)]))
    mesh = build_mesh(np.concatenate([edges, peaks.ravel()]), np.concatenate([kinks, starts, ends]), end=edges[-1])
    table = tabulate(densities, mesh, tolerance=1e-11)

    atoms = life.atoms().times
    times = np.unique(np.concatenate([atoms, ends, fast_ends]))
    fixed = np.zeros((len(times), 3))
    fixed[np.searchsorted(times, atoms), 0] = life.atoms().masses * clock.sf(pulled_to(atoms + delay, ends))
    latest = np.maximum(ends - delay, 0)
    fixed[np.searchsorted(times, ends), 1] = chances * onset.integral(latest)[:, 0]
    np.add.at(fixed[:, 1], np.searchsorted(times, slow_ends), masses)
    np.add.at(fixed[:, 2], np.searchsorted(times, fast_ends), masses)
    if scale == 1:
        fixed[:, 2] = fixed[:, 1]
    return replace(table, atom_times=times, atom_masses=fixed)


def _central(law: Law) -> Floats:
    """Three landmarks around the bulk of a law."""
    marks = law.landmarks()
    return np.asarray(marks[np.searchsorted(law.cdf(marks), [1e-9, 0.4, 1 - 1e-9]).clip(0, len(marks) - 1)])


def _fixed_events(life: Law, excess: ExcessService) -> tuple[Floats, Floats, Floats, Floats]:
    """x, y, the fast end and the probability, for each switched pair of atoms."""
    (x, stops), (y, chances) = life.atoms(), excess.clock.atoms()
    i, j = np.nonzero(y > pulled_to(x + excess.delay, y)[:, None])
    return x[i], y[j], x[i] + excess.scale * (y[j] - x[i]), stops[i] * chances[j]
