"""The gamma law on the log scale, for any shape that a search may visit.

Arguments broadcast: `a` is the log of the shape, and `w` the log of a time over the mean. Large shapes take Temme's
uniform expansion, Q = erfc(η√(k/2))/2 + exp(−kη²/2)(c₀ + c₁/k)/√(2πk) with η²/2 = eʷ − 1 − w (DLMF, section 8.12).
"""

import math

import numpy as np
from scipy import special

from sojourn_models.schema import Floats

_LOG_GAMMA_SERIES = [*(special.zeta(n) * (-1) ** n / n for n in (4, 3, 2)), -np.euler_gamma]
"""log Γ(1 + s) / s, from the highest power down."""
_STIRLING_FROM = 30
"""From this shape, four terms of Stirling's series are exact to rounding."""
_TEMME_FROM = 1e5
"""From this shape, two terms of Temme's series are exact to rounding, and SciPy's own series begins to stop short."""
_UNDERFLOW = -40
"""Below this log x, the cdf is xᵏ / Γ(1 + k) to rounding."""


def _excess(w: Floats) -> Floats:
    """eʷ − 1 − w, which keeps its digits near 0."""
    result = np.asarray(np.expm1(w) - w)
    if (near := np.abs(w) < 0.01).any():
        x = w[near]
        result[near] = x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040)))))
    return result


def log_density(a: float | Floats, w: Floats) -> Floats:
    """The log density of log time."""
    k = np.exp(a)
    stirling = (a - math.log(2 * math.pi)) / 2 - (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * k**2)) / k**2) / k**2) / k
    return np.asarray(np.where(k > _STIRLING_FROM, stirling, k * (a - 1) - special.gammaln(k)) - k * _excess(w))


def _log_gamma_1p(k: Floats) -> Floats:
    """log Γ(1 + k). Adding 1 would cost a small shape its digits."""
    return np.where(k > 1e-4, special.gammaln(1 + k), k * np.polyval(_LOG_GAMMA_SERIES, k))


def _temme(k: Floats, w: Floats) -> Floats:
    excess, gap = _excess(w), np.expm1(w)
    eta = np.sign(w) * np.sqrt(2 * excess)
    near = np.abs(eta) < 0.01
    first = np.where(near, np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta), 1 / gap - 1 / eta)
    second = np.where(near, -1 / 540 - eta / 288, 1 / eta**3 - 1 / gap**3 - 1 / gap**2 - 1 / (12 * gap))
    remainder = np.sign(w + 1e-300) * (first + second / k) / np.sqrt(2 * np.pi * k)
    log_tail = np.log(np.maximum(special.erfcx(np.sqrt(k * excess)) / 2 + remainder, 1e-300)) - k * excess
    return np.asarray(np.where(w >= 0, log_tail, np.log1p(-np.exp(log_tail))))


def log_survival(a: float | Floats, w: Floats) -> Floats:
    """log P(log(T / mean) > w)."""
    logs, w = np.broadcast_arrays(a, w)
    k, log_x = np.exp(logs), logs + w
    x, large = np.exp(log_x), k > _TEMME_FROM
    below = special.gammainc(k, np.where(large, 0, x))
    result = np.log1p(-below)
    if (tiny := log_x < _UNDERFLOW).any():
        log_below = k[tiny] * log_x[tiny] - _log_gamma_1p(k[tiny])
        result[tiny] = np.where(log_below < -1, np.log1p(-np.exp(log_below)), np.log(-np.expm1(log_below)))
    if (upper := (below > 0.9) & ~tiny).any():
        result[upper] = np.log(special.gammaincc(k[upper], x[upper]))
    if (far := upper & (result < -600)).any():
        # The survival underflows; its ratio to the density is the start of Legendre's continued fraction.
        gap, rest = x[far] + 1 - k[far], 0.0
        for n in range(6, 0, -1):
            rest = n * (n - k[far]) / (gap + 2 * n - rest)
        result[far] = log_density(logs[far], w[far]) - np.log(gap - rest)
    if large.any():
        result[large] = _temme(k[large], w[large])
    return np.asarray(result)


def log_quantile(a: Floats, fraction: Floats) -> Floats:
    """The log of a quantile at rate 1."""
    k, z = np.exp(a), special.ndtri(fraction)
    tiny = (np.log(fraction) + _log_gamma_1p(k)) / k
    cornish_fisher = k + z * np.sqrt(k) + (z * z - 1) / 3 + (z**3 - 7 * z) / (36 * np.sqrt(k))
    usual = special.gammaincinv(np.minimum(k, _TEMME_FROM), fraction)
    return np.where(tiny < _UNDERFLOW, tiny, np.log(np.where(k > _TEMME_FROM, cornish_fisher, usual)))
