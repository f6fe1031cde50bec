"""A cheap stand-in for one output, as a function of its inputs' normal scores.

A Gaussian-kernel ridge regression is fitted to h(y), where h is a rising function learnt with it. Quantiles pass
through h unchanged, and a skewed or bounded output is far smoother on that scale. The kernel's width, the ridge and h
minimise the leave-one-out residuals, which are K⁻¹h / diag K⁻¹: Rasmussen and Williams, Gaussian Processes for Machine
Learning (2006), equation 5.12. Values that pile up at either end, as an optimum does at a bound, count as censored.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from sojourn_models.schema import Booleans, Floats

FEWEST_POINTS = 24
FOLDS = 8

_SHARPNESSES = (0.12, 0.25, 0.5, 1.0)
"""The inverse widths tried for the kernel, in standard deviations of the input that matters most."""
_RIDGES = (1e-9, 1e-7, 1e-5, 1e-3, 1e-1)
_KNOTS = np.array([0, 0.04, 0.2, 0.5, 0.8, 0.96, 1])
"""The ranks about which h may be steeper."""
_LEAST_RELEVANCE = 0.15
"""An input with no effect of its own may still act with others, so its distances are never shrunk by more."""
_CHUNK = 512
_MOST_EXCHANGES = 1000
"""Far more than the 256 sets of positive weights that there are, none of which Lawson and Hanson's method repeats."""


def normal_scores(values: Floats) -> Floats:
    """The standard normal quantile of each value's rank. Ties share their middle rank."""
    order = np.sort(values)
    ranks = np.searchsorted(order, values, "left") + np.searchsorted(order, values, "right")
    return np.asarray(special.ndtri(ranks / (2 * len(values))))


def piled_up(values: Floats) -> tuple[Booleans, Booleans]:
    """Which values tie at the lowest, and which at the highest."""
    low, high = values == values.min(), values == values.max()
    return low & (low.sum() > 1), high & (high.sum() > 1)


class _Scale:
    """The rising functions of an output of which h is a positive sum."""

    def __init__(self, values: Floats) -> None:
        self._logarithmic = bool(values.min() > 0)
        self._seen = np.unique(self._plain(values))
        self._knots = np.quantile(self._seen, _KNOTS)
        self._widths = np.gradient(self._knots) * np.where((_KNOTS == 0) | (_KNOTS == 1), 0.3, 1)
        self._spread = self._knots[-2] - self._knots[1]

    def _plain(self, values: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(values, 1e-320))) if self._logarithmic else values

    def _of_plain(self, plain: Floats) -> Floats:
        straight = (plain - self._knots[3]) / self._spread
        return np.column_stack([straight, np.arcsinh((plain[:, None] - self._knots) / self._widths)])

    def basis(self, values: Floats) -> Floats:
        return self._of_plain(self._plain(values))

    def inverse(self, weights: Floats, levels: Floats) -> Floats:
        """The outputs at which h has these levels, no further out than the range seen once more."""
        seen, reach = self._seen, np.geomspace(1e-6, 1, 200) * np.ptp(self._seen)
        between = np.interp(np.arange(32 * len(seen) - 31) / 32, np.arange(len(seen)), seen)
        table = np.concatenate([seen[0] - reach[::-1], between, seen[-1] + reach])
        plain = np.interp(levels, self._of_plain(table) @ weights, table)
        return np.asarray(np.exp(plain) if self._logarithmic else plain)


class _Fit(NamedTuple):
    loss: float
    stretch: Floats
    vectors: Floats
    inverse_values: Floats
    weights: Floats


def _lifted(points: Floats) -> Floats:
    """Rows (x, −|x|²/2, 1). The product of two, with the last columns of one swapped, is −|x − x′|²/2."""
    return np.column_stack([points, np.einsum("ij,ij->i", points, points) / -2, np.ones(len(points))])


def _kernel_times(first: Floats, second: Floats, coefficients: Floats) -> Floats:
    """The kernel is exp(−|x − x′|²/2), and a plane, which carries a trend past the points."""
    lifted, swapped = _lifted(first), _lifted(second)[:, [*range(second.shape[1]), -1, -2]].T.copy()
    total: Floats = first @ (second.T @ coefficients) + coefficients.sum(axis=0)
    for start in range(0, len(first), _CHUNK):
        bumps = lifted[start : start + _CHUNK] @ swapped
        total[start : start + _CHUNK] += np.exp(bumps, out=bumps) @ coefficients
    return total


def _relevance(scores: Floats, ranks: Floats) -> Floats:
    """How much each input matters beside the first, from a sum of parabolas."""
    terms = np.hstack([scores, (scores**2 - 1) / np.sqrt(2)])
    slopes = np.linalg.solve(terms.T @ terms + np.eye(terms.shape[1]), terms.T @ ranks)
    effects = np.hypot(*slopes.reshape(2, -1)) + 1e-12
    return np.asarray(np.maximum(np.sqrt(effects / effects.max()), _LEAST_RELEVANCE))


def _best_fit(scores: Floats, basis: Floats, ranks: Floats) -> _Fit:
    relevance, fits = _relevance(scores, ranks), []
    emphasis = np.exp(-(ranks**2) / 6)  # An error in a far tail moves no quantile.
    # The last row holds h to a slope of about 1 against the normal scores, which rules out h = 0.
    slope, target = (ranks * emphasis) @ basis / ((ranks * emphasis) @ ranks), np.append(np.zeros(len(ranks)), 1)
    for sharpness in _SHARPNESSES:
        stretch = sharpness * relevance
        values, vectors = np.linalg.eigh(_kernel_times(scores * stretch, scores * stretch, np.eye(len(scores))))
        rotated, squares = vectors.T @ basis, vectors**2
        for ridge in _RIDGES:
            inverse = 1 / (np.maximum(values, 0) + ridge)
            residuals = vectors @ (inverse[:, None] * rotated) * (emphasis / (squares @ inverse))[:, None]
            weights = optimize.nnls(np.vstack([residuals, slope]), target, maxiter=_MOST_EXCHANGES)[0]
            weights = weights / (slope @ weights)
            fits.append(_Fit(float(np.abs(residuals @ weights).mean()), stretch, vectors, inverse, weights))
    return min(fits, key=lambda fit: fit.loss)


class Surrogate:
    """Predicts h(y). The values must be finite, and at least `FEWEST_POINTS` of them not piled up at an end."""

    def __init__(self, scores: Floats, values: Floats) -> None:
        low, high = piled_up(values)
        if (used := ~(low | high)).sum() < FEWEST_POINTS:
            low, high, used = np.zeros_like(low), np.zeros_like(high), np.ones_like(used)
        self.limits = (values.min() if low.any() else -np.inf, values.max() if high.any() else np.inf)
        self._scale, ranks = _Scale(values), normal_scores(values)
        for _ in range(3):
            self._learn(scores[used], values[used], ranks[used])
            beyond = self.predict(scores) - self.level(values)
            if not (contradicted := ~used & np.where(high, beyond < 0, beyond > 0)).any():
                break
            used = used | contradicted

    def _learn(self, scores: Floats, values: Floats, ranks: Floats) -> None:
        basis = self._scale.basis(values)
        self._centre = basis.mean(axis=0)
        fit = _best_fit(scores, basis - self._centre, ranks - ranks.mean())
        self._stretch, self._weights, self._points = fit.stretch, fit.weights, scores * fit.stretch
        self._inverse = (fit.vectors * fit.inverse_values) @ fit.vectors.T
        self.levels = self.level(values)
        """h(y) at the points that were fitted."""
        self._coefficients = fit.vectors @ (fit.inverse_values * (fit.vectors.T @ self.levels))
        self.residuals: Floats = self._coefficients / np.diag(self._inverse)
        """Each of `levels`, less its prediction from the other points."""

    def level(self, values: Floats) -> Floats:
        """h(y)."""
        return np.asarray((self._scale.basis(values) - self._centre) @ self._weights)

    def value(self, levels: Floats) -> Floats:
        """The inverse of `level`."""
        return np.clip(self._scale.inverse(self._weights, levels + self._centre @ self._weights), *self.limits)

    def _combined(self, scores: Floats, coefficients: Floats) -> Floats:
        return _kernel_times(scores * self._stretch, self._points, coefficients)

    def predict(self, scores: Floats) -> Floats:
        """h(y) at each row of scores."""
        return self._combined(scores, self._coefficients)

    @cached_property
    def _changes(self) -> Floats:
        """What leaving out each run of points does to the coefficients. A run of Sobol points is itself even."""
        folds = np.array_split(np.arange(len(self.levels)), FOLDS)
        inverse, coefficients = self._inverse, self._coefficients
        changes = [-inverse[:, k] @ np.linalg.solve(inverse[np.ix_(k, k)], coefficients[k]) for k in folds]
        return np.column_stack(changes)

    def predict_by_folds(self, scores: Floats) -> Floats:
        """As `predict`, and in further columns what it would be without each run of points."""
        return self._combined(scores, self._coefficients[:, None] + np.pad(self._changes, ((0, 0), (1, 0))))

    def standard_error(self, scores: Floats) -> float:
        """That of the mean prediction over these rows, by the jackknife."""
        shifts = self._combined(scores, self._changes).mean(axis=0)
        return float(np.sqrt((FOLDS - 1) * np.mean(shifts**2)))
