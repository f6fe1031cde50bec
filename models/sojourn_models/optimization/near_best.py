"""How far one variable can move from its best value, the others staying, before the objective passes a ceiling."""

import math

from sojourn_models.optimization.borders import last_admitted
from sojourn_models.optimization.evaluations import EvaluationCache
from sojourn_models.optimization.problem import Trial, moved

_CLOSE = 2e-3
"""An end is placed to this part of its distance from the best value. Planners round it anyway."""
_CLOSE_IF_DEAR = 2e-2
_MAX_STEPS = 30


def near_best(cache: EvaluationCache, best: Trial, index: int, allowance: float) -> tuple[float, float]:
    """The ends of the range about the best value that is feasible and within `allowance`. Both ends are so too."""
    ends = _Ends(cache, best, index, allowance)
    axis = cache.problem.axes[index]
    return ends.towards(axis.low), ends.towards(axis.high)


class _Ends:
    def __init__(self, cache: EvaluationCache, best: Trial, index: int, allowance: float) -> None:
        self._cache, self._best, self._index, self._allowance = cache, best, index, allowance + best.noise
        self._axis, self._centre = cache.problem.axes[index], best.point[index]

    def _at(self, value: float) -> Trial:
        return self._cache.at(moved(self._best.point, self._index, value))

    def _rise(self, value: float) -> float:
        """1 at the ceiling. It is a square root, which about a smooth minimum is nearly straight."""
        return math.sqrt(max(self._at(value).objective - self._best.objective, 0) / (self._allowance or 1e-300))

    def _excess(self, value: float) -> float:
        """Positive where a value is out."""
        trial = self._at(value)
        return max(self._rise(value) - 1, -min(trial.margins, default=1.0)) if trial.valid else math.inf

    def towards(self, bound: float) -> float:
        tried = {trial.point[self._index] for trial in self._cache.in_line_with(self._best.point, self._index)}
        beyond = [value for value in tried | {bound} if (value - self._centre) * (bound - self._centre) > 0]
        inside = self._centre
        for value in sorted(beyond, reverse=bound < self._centre):
            if self._excess(value) > 0:
                return self._crossing(inside, value)
            inside = value
        return inside

    def _crossing(self, inside: float, outside: float) -> float:
        """False position, aimed a little to either side by turns so that both ends close in."""
        axis, close = self._axis, _CLOSE_IF_DEAR if self._cache.problem.dear else _CLOSE

        def admits(value: float) -> bool:
            return self._cache.problem.admits(moved(self._best.point, self._index, value))

        if not self._at(outside).valid and not admits(outside):
            outside = last_admitted(admits, inside, outside)[0]
            if self._excess(outside) <= 0:
                return outside
        aim = -1
        for step in range(_MAX_STEPS):
            gap, enough = axis.distance(inside, outside), close * axis.distance(self._centre, outside)
            if gap <= max(enough, 1e-6) or self._rise(inside) >= 1 - close:
                break
            below, above = self._excess(inside), self._excess(outside)
            part = below / (below - above) if math.isfinite(above) and step % 4 < 3 else 0.5
            part = min(max(part + aim * 0.4 * enough / gap, 1e-3), 1 - 1e-3)
            middle = axis.between(inside, outside, part)
            inside, outside, aim = (middle, outside, 1) if self._excess(middle) <= 0 else (inside, middle, -1)
        return inside
