"""The means of one step of a pair, which are all that its long run needs: a quadrature without a kernel.

Each is ∫ a(t)·b(t) dt or ∫ t·a(t)·b(t) dt, with a from the working unit and b from the service beside it, as in `pair`.
So one product of matrices gives them all. The Gauss rule is exact to twice the degree of its polynomials, so a mesh on
which those are right to ten digits gives integrals that are right to rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from sojourn_models.engines.cycles.dormancy import DORMANCY_ERROR, Dormancy
from sojourn_models.engines.cycles.pair import Pair, Values
from sojourn_models.engines.kernel import cut_underflow
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.mesh import build_mesh, distinct, subdivide
from sojourn_models.numerics.quadrature.table import judge_panels
from sojourn_models.schema import Floats

_RULE_ERROR = 1e-13
"""The most that the rule may seem to lose on one panel, relative to the whole integral. It counts in the stated error,
though the true loss is below rounding: a bound a hundred times lower adds rounds, and moves no value by 1e-14."""
_MOST_ROUNDS = 6
"""Each evaluates the whole mesh. Laws that need more are better served by the kernel's adaptive table."""

_STOPS, _EARLY, _TIES = 0, 2, 4
"""The factors a that come in twos, for a failure and a recall. Ties are early stops at an atom."""
_DUE, _EVER, _WORKING, _STOPPED, _WAITING, _IDLE, _PASSING, _FACTORS = range(6, 14)
"""The others. From `_WORKING` on they count only as time passes. `_IDLE` is the integral of `_STOPPED` so far."""

_Moments = list[list[list[float]]]
"""By b: the spare is sound, is dead, ends its service, is in it, or is anything. Then by the power of t, and by a."""
Two = tuple[float, float]


class Step(NamedTuple):
    """A step that begins with one of the services, or with a new spare. Ends are by a failure or by a recall."""

    takeovers: Two
    """The probability that a ready spare starts."""
    handovers: Two
    """That the unit stops just as the service ends, and the spare goes straight to work."""
    misses: Two
    """That a ready spare does not start."""
    outages: Two
    """That the unit stops while the service runs."""
    ages: Two
    """E[the step's length; a takeover or a handover]."""
    up: Two
    """The mean and half the mean square of the working time."""
    down: Two
    """Those of the wait for the service to end."""


class StepMeans(NamedTuple):
    """The steps that begin with each service, and last that of a new system."""

    steps: list[Step]
    durations: list[Two]
    """The mean and half the mean square of each service."""
    relative_error: float
    """Infinite if the mesh was not fine enough."""


def step_means(pair: Pair) -> StepMeans:
    """Integrate on the laws' own landmarks, and refine where that is not enough."""
    landmarks, kinks = [law.landmarks() for law in pair.laws], [law.kinks() for law in pair.laws]
    edges = build_mesh(np.concatenate(landmarks), np.concatenate(kinks), growth=2)
    for round_ in range(1, _MOST_ROUNDS + 1):
        nodes, weights = gauss.rule(edges)
        t = np.concatenate([nodes, pair.atoms])
        v = pair.split(pair.at(t, atoms=len(pair.atoms)))
        parts, error = judge_panels(edges, pair.integrands(v, t)[:, : len(nodes)], _RULE_ERROR)
        parts = np.maximum(parts, pair.steepness(edges, v))
        dead = pair.dormancy(edges, v) if pair.takeover.dormant_rate else None
        cuts = dead.cuts if dead else edges[:0]
        if (is_fine := parts.max() == 1 and not len(cuts)) or round_ == _MOST_ROUNDS:
            break
        edges = distinct(np.concatenate([subdivide(edges, parts), cuts]))
    moments = _moments(pair, edges, t, weights, v, dead)
    steps = [_step(own, pair.takeover.misses) for own in moments]
    sums = [sum(step.takeovers + step.handovers + step.misses + step.outages) for step in steps]
    sums += [ends[_EVER] for _, _, (ends, _), _, _ in moments[:-1]]
    error = 2 * error + max(abs(total - 1) for total in sums) + DORMANCY_ERROR * (dead is not None)
    durations = [(busy[_PASSING], aged[_PASSING]) for _, _, _, (busy, aged), _ in moments[:-1]]
    return StepMeans(steps, durations, error if is_fine else math.inf)


def _moments(pair: Pair, edges: Floats, t: Floats, weights: Floats, v: Values, dead: Dormancy | None) -> list[_Moments]:
    count, nodes = pair.services, len(weights)
    unit, spare = np.zeros((2, _FACTORS, len(t))), np.zeros((count + 1, 5, len(t)))
    a, passing = unit[0], unit[0, :, :nodes]
    a[_STOPS : _STOPS + count], a[_EARLY : _EARLY + count], a[_DUE], a[_EVER] = v.stops, v.early, v.due, 1
    a[_TIES : _TIES + count, nodes:] = v.early[:, nodes:]
    passing[_WORKING], passing[_STOPPED], passing[_WAITING] = v.working[:nodes], v.stopped[:nodes], v.due[:nodes]
    passing[_IDLE], passing[_PASSING] = gauss.running_integral(edges, passing[_STOPPED]), 1
    passing *= weights
    np.multiply(a, t, out=unit[1])
    spare[:count, 0], spare[count, 0], spare[:count, 2], spare[:count, 3], spare[:, 4] = v.done, 1, v.ends, v.busy, 1
    if dead:
        at_atoms = dead.at_edges[edges.searchsorted(pair.atoms)]
        spare[:, 1] = np.concatenate([dead.at_nodes.reshape(nodes, -1), at_atoms]).T
        spare[:, 0] = np.maximum(spare[:, 0] - spare[:, 1], 0)
    products = cut_underflow(spare.reshape(-1, len(t)) @ unit.reshape(-1, len(t)).T)
    moments: list[_Moments] = products.reshape(count + 1, 5, 2, _FACTORS).tolist()
    return moments


def _step(moments: _Moments, misses: tuple[float, ...]) -> Step:
    (sound, aged_sound), (dead, _), (ends, aged_ends), (busy, aged_busy), (always, aged_always) = moments
    failure, recall, after_failure, after_recall = _STOPS, _STOPS + 1, misses[0], misses[-1]

    def takeovers(ready: list[float]) -> Two:
        return ready[failure] * (1 - after_failure), ready[recall] * (1 - after_recall)

    def handovers(ending: list[float]) -> Two:
        return ending[_TIES], ending[_TIES + 1] + ending[_DUE]

    taken, handed = takeovers(aged_sound), handovers(aged_ends)
    return Step(
        takeovers=takeovers(sound),
        handovers=handovers(ends),
        misses=(dead[failure] + sound[failure] * after_failure, dead[recall] + sound[recall] * after_recall),
        outages=(busy[_EARLY], busy[_EARLY + 1]),
        ages=(taken[0] + handed[0], taken[1] + handed[1]),
        up=(always[_WORKING] + busy[_WAITING], aged_always[_WORKING] + aged_busy[_WAITING]),
        down=(busy[_STOPPED], busy[_IDLE]),
    )
