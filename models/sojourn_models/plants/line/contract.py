"""The risk that a line misses a level of availability.

A level z is missed exactly when D(z·T) > (1 − z)·T, whose probability `exceedance` gives. The shortfall and the mean
are its integrals over the levels. They are taken by Gauss's rule between its jumps, segment by segment from the
long-run availability towards both ends, until the probability's monotony alone bounds what is left.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count as counting
from typing import NamedTuple, NoReturn

import numpy as np
import scipy

from sojourn_models.errors import Fault, InvalidModel
from sojourn_models.interval.double_inversion import split_horizon
from sojourn_models.measures.guarantee import EDGE, enclosed_level
from sojourn_models.measures.interface import Start
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.lattice import common_step
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.plants.line.blocks import SPAN
from sojourn_models.plants.line.down_time import StageDownTime
from sojourn_models.plants.line.exceedance import Exceedance
from sojourn_models.plants.line.factors import Factor, Term
from sojourn_models.plants.line.long_run import LineRun
from sojourn_models.plants.line.stage import Stage
from sojourn_models.schema import Floats

_SEGMENT_SHARE, _END_SHARE = 0.2, 0.15
"""The parts of the tolerance for the integral over one segment, of which three or so matter, and for each end."""
_ROUNDS, _MOST_PANELS, _MOST_JUMPS = 5, 64, 100
_ROUGH = 1e-3
"""The loosest tolerance for a probability, which is enough to see that an end has not been reached."""


def _edge(segment: int) -> float:
    """The lowest level of a segment. From ½ outward, each is `SPAN` times nearer to its end than the last."""
    return 1 - 0.5 / SPAN**segment if segment >= 0 else 0.5 * SPAN**segment


def _segment_of(level: float) -> int:
    nearer = math.log(0.5 / max(min(level, 1 - level), 1e-100), SPAN)
    return math.floor(nearer) if level >= 0.5 else -1 - math.floor(nearer)


class _Panels(NamedTuple):
    """P(IA < level) as polynomials, with the error of each one's integral."""

    low: Floats
    high: Floats
    values: Floats
    errors: Floats


class LineRisk:
    """`stages` are the distinct ones, each with its number and its share of the line's failures."""

    method, has_bounds = "line_transform", False

    def __init__(
        self,
        stages: Sequence[tuple[Stage, int, float]],
        run: LineRun,
        horizon: float,
        *,
        start: Start,
        tolerance: float,
    ) -> None:
        if start == "restart" and not run.failure_frequency:
            message = "In the long run this line starts no up period, so it has no restart. Use new or stationary."
            raise InvalidModel(Fault(("start",), message))
        self._run, self._horizon, self._start, self._tolerance = run, horizon, start, tolerance

        def factor(stage: Stage, count: int, share: float) -> Factor:
            first = StageDownTime(stage, "new" if start == "new" else "stationary", horizon, tolerance=tolerance)
            if start == "new":
                return Factor(count, Term(first, "plain"))
            if start == "stationary":
                return Factor(count, Term(first, "moment"), Term(first, "slope"), count * run.availability)
            restarted = StageDownTime(stage, start, horizon, tolerance=tolerance)
            return Factor(count, Term(first, "moment"), Term(restarted, "plain"), share)

        self._factors = [factor(*one) for one in stages if start == "new" or one[0].run.fails]
        self._constant = {"new": 1.0, "restart": 0.0, "stationary": run.availability}[start]

    @cached_property
    def _exceedance(self) -> Exceedance:
        return Exceedance(self._factors, self._constant, self._horizon, tolerance=self._tolerance)

    @cached_property
    def _any_outage(self) -> Estimate[float]:
        """The same product, of each stage's chance to have no down time."""
        allowed = max(self._tolerance / 10 / max(sum(factor.units for factor in self._factors), 1), 1e-11)
        none, one, error = 1.0, 0.0, self._run.relative_error

        def spared(term: Term) -> Estimate[float]:
            initial = term.stage.initial
            chance, slack = initial.any_outage(self._horizon, tolerance=allowed)
            up = 1 - initial.unavailability if initial.stationary else 1.0
            return Estimate(min((1 - chance) / up, 1.0), slack / up)

        for count, base, other, weight in self._factors:
            each, slack = spared(base)
            restarted = spared(other) if other and other.role == "plain" else Estimate(0.0, 0.0)
            none, one = none * each**count, one * each**count + none * weight * restarted.value * each ** (count - 1)
            error += count * slack + weight * restarted.error
        return Estimate(1 - self._constant * none - one, error)

    def _tops(self, segment: int) -> tuple[float, float]:
        """The longest up time and down time that a segment's series serve."""
        short = self._horizon * 0.5 / SPAN ** (segment if segment >= 0 else -1 - segment)
        return (self._horizon, short) if segment >= 0 else (short, self._horizon)

    def _in_segment(
        self, segment: int, levels: Floats, tolerance: float, weights: Floats | None = None
    ) -> Estimate[Floats]:
        if not self._factors:
            return Estimate.exact(0 * levels)
        times, tops = split_horizon(self._horizon, levels), self._tops(segment)
        found = self._exceedance.at(*times, tops, tolerance=tolerance, weights=weights)
        return Estimate(found.value, found.error + self._run.relative_error)

    def missed(self, levels: Floats, *, tolerance: float | None = None) -> Estimate[Floats]:
        """P(IA < level)."""
        values, errors = np.zeros((2, len(levels)))
        if (levels == 1).any():
            values[levels == 1], errors[levels == 1] = self._any_outage
        inside = np.flatnonzero((levels > 0) & (levels < 1))
        segments = np.array([_segment_of(level) for level in levels[inside]])
        for segment in np.unique(segments).tolist():
            chosen = inside[segments == segment]
            values[chosen], errors[chosen] = self._in_segment(segment, levels[chosen], tolerance or self._tolerance)
            if self._factors:
                times = split_horizon(self._horizon, levels[chosen])
                errors[chosen] += self._exceedance.hidden_stairs(*times, self._tops(segment))
        return Estimate(values.clip(0, 1), errors.clip(0, 1))

    def _jumps(self, low: float, high: float) -> Floats:
        """The levels at which the up time or the down time is a multiple of fixed times, unless they are too many."""
        found = [np.empty(0)]
        ups = {common_step(stage.double.atoms[0]) for stage in self._exceedance.stages}
        for end, step in [(1, common_step(self._exceedance.down_atoms)), *((0, step) for step in ups)]:
            if step is not None and (high - low) * self._horizon / step < _MOST_JUMPS:
                first, last = sorted(abs(end - edge) * self._horizon / step for edge in (low, high))
                found.append(np.abs(end - step / self._horizon * np.arange(math.floor(first) + 1, last)))
        jumps = np.unique(np.concatenate(found))
        return jumps if len(jumps) <= _MOST_JUMPS else jumps[:0]

    def _panels(self, segment: int) -> Iterator[_Panels]:
        """A segment is cut at its jumps if one polynomial does not fit it, and is halved from there."""
        start, end = _edge(segment), _edge(segment + 1)
        low, high, allowed = np.array([start]), np.array([end]), _SEGMENT_SHARE * self._tolerance
        for left in range(_ROUNDS, 0, -1):
            nodes, weights = gauss.nodes_between(low, high), np.outer(high - low, gauss.WEIGHTS / 2)
            found = self._in_segment(segment, nodes.ravel(), min(allowed / 2 / (end - start), _ROUGH), weights.ravel())
            values, noise = found.value.reshape(nodes.shape), (found.error.reshape(nodes.shape) * weights).sum(axis=1)
            misfit = (high - low) * np.abs(values @ gauss.TO_SERIES[-2:].T).sum(axis=1)
            rough = (misfit > allowed / 2 * (high - low) / (end - start)) & (misfit > noise)
            rough &= left > 1 and 2 * rough.sum() <= _MOST_PANELS and misfit.sum() > allowed / 4
            yield _Panels(low[~rough], high[~rough], values[~rough], (misfit + noise)[~rough])
            if not rough.any():
                return
            if left == _ROUNDS and len(jumps := self._jumps(start, end)):
                low, high = np.append(start, jumps), np.append(jumps, end)
            else:
                middle = (low[rough] + high[rough]) / 2
                low, high = np.append(low[rough], middle), np.append(middle, high[rough])

    @cached_property
    def _table(self) -> _Panels:
        """The whole distribution function. At each end it is the middle of what monotony allows."""
        first = _segment_of(min(max(self._run.availability, 0.1), 1 - self._tolerance))
        parts: list[_Panels] = []
        for segments, end, limit in (
            (counting(first, -1), 0.0, Estimate(0.0, 0.0)),
            (counting(first), 1.0, self._any_outage),
        ):
            for segment in segments:
                if segment != first or not end:
                    parts += self._panels(segment)
                edge = _edge(segment + int(end))
                width = abs(end - edge)
                for allowed in sorted({_ROUGH, min(_END_SHARE * self._tolerance / width / 2, _ROUGH)}, reverse=True):
                    (value,), (slack,) = self._in_segment(segment, np.array([edge]), allowed)
                    if width * ((gap := abs(value - limit.value) / 2) - slack) > _END_SHARE * self._tolerance:
                        break
                if width * gap < _END_SHARE * self._tolerance / 2 or 2 * gap < slack:
                    middle = np.full((1, gauss.ORDER), (value + limit.value) / 2)
                    low, high = np.sort([[edge], [end]], axis=0)
                    parts.append(_Panels(low, high, middle, np.array([width * (gap + slack + limit.error)])))
                    break
        low, *others = (np.concatenate(field) for field in zip(*parts, strict=True))
        return _Panels(*(field[np.argsort(low)] for field in (low, *others)))

    def shortfall(self, levels: Floats) -> Estimate[Floats]:
        """E[max(level − IA, 0)]."""
        low, high, values, errors = self._table
        panel = np.searchsorted(low, levels, side="right") - 1
        series = values @ (gauss.INTEGRATE @ gauss.TO_SERIES).T * ((high - low) / 2)[:, None]
        position = 2 * (levels - low[panel]) / (high - low)[panel] - 1
        within = (gauss.basis(position, gauss.ORDER + 1) * series[panel]).sum(axis=1)
        before = np.append(0, np.cumsum(series.sum(axis=1)))[panel]
        return Estimate((before + within).clip(0, levels), np.cumsum(errors)[panel] * (levels > 0))

    @cached_property
    def mean(self) -> Estimate[float]:
        """E[IA]."""
        if self._start == "stationary":
            return Estimate(self._run.availability, self._run.relative_error)
        (lost,), (error,) = self.shortfall(np.ones(1))
        return Estimate(1 - float(lost), float(error))

    def guaranteed_level(self, risk: float) -> Estimate[float]:
        """The highest level that is missed with a probability of at most `risk`."""
        if self._any_outage.value + self._any_outage.error <= risk:
            return Estimate(1.0, 0.0)
        tolerance = self._tolerance * min(1, max(risk / max(1 - self.mean.value, 1e-6), 0.01))

        def excess(level: float, margin: float = 0.0) -> float:
            (value,), (error,) = self.missed(np.array([level]), tolerance=tolerance)
            return float(value + margin * error - risk)

        table = self._table
        nodes = gauss.nodes_between(table.low, table.high).ravel()
        above = int(np.argmax(np.append(table.values.ravel(), np.inf) > risk))
        low, high = nodes[max(above - 1, 0)], nodes[min(above, len(nodes) - 1)]
        while low > EDGE and excess(low) > 0:
            low, high = max(1 / (1 + 2 * (1 - low) / low), EDGE), low
        while high < 1 - EDGE and excess(high) <= 0:
            low, high = high, min(1 / (1 + (1 - high) / high / 2), 1 - EDGE)
        enclosed = excess(low) <= 0 < excess(high)
        level = (
            scipy.optimize.brentq(excess, low, high, xtol=self._tolerance / 256)
            if enclosed
            else round((low + high) / 2)
        )
        return enclosed_level(level, excess, tolerance=self._tolerance)

    def bounds(self, level: float) -> NoReturn:
        raise NotImplementedError("A line's risk comes from no series with bounds; see `has_bounds`.")
