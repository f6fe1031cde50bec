"""The curves of many simple blocks at once: those that alternate between a smooth life and a smooth repair.

With f and g the transforms of the two densities, the expected failures have the transform f / (s·(1 − fg)), and the
unavailability (1 − g) times that: Cox, Renewal Theory (1962), chapter 7. Every survival function is read once, on one
geometric mesh. Its transform is then a product with a matrix that all blocks share, and so is the inversion, a
filtered Fourier series (Abate and Whitt, 1992). Times within a factor of 4 share a series, and since the mesh repeats
itself at that factor, one matrix serves them all.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import erfc

from sojourn_models.distributions import Law
from sojourn_models.numerics.estimate import Estimate
from sojourn_models.numerics.quadrature.gauss import ORDER, TO_SERIES, basis, nodes_between, rule
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Complexes, Floats

_SMOOTH = ("exponential", "erlang", "gamma", "weibull", "lognormal", "inverse_gaussian")
"""Laws with one mode, whose variance therefore tells how fast the cycles fall out of step."""
_PER_OCTAVE, _OCTAVES = 3, 24
"""The mesh of one series reaches from twice its last time down through this many octaves. One panel covers the rest."""
_PANELS = _PER_OCTAVE * _OCTAVES
_SMOOTH_BELOW = -8
"""Below this power of 2 the fastest wave turns by 2 radians, which degree 15 follows to rounding."""
_PERIOD, _DECAY = 4.0, 32.0
"""The series' period, in its last times. Aliasing is exp(−32) = 1e-14, and rounding grows by at most exp(32/4)."""
_TERMS, _FEWER = 320, 272
"""Two filters, whose difference is the error. With fewer terms, the start at time 0 is felt at the first time."""
_PROBES, _BLOCKS_AT_ONCE = 24, 128
_SECONDS_PER_SERIES, _SECONDS_PER_TIME = 1e-4, 3e-7
"""For one block."""


def is_smooth(law: Law) -> bool:
    """Whether the law may be solved here."""
    return getattr(law, "type", None) in _SMOOTH and not len(law.kinks())


def _frequencies() -> Complexes:
    return np.asarray((_DECAY + 2j * np.pi * np.arange(_TERMS)) / _PERIOD, dtype=np.complex128)


def _edges(first: int, last: int) -> Floats:
    """Those of the panels from one power of 2 to another."""
    return np.asarray(2.0 ** (np.arange(first * _PER_OCTAVE, last * _PER_OCTAVE + 1) / _PER_OCTAVE))


@cache
def _transformer() -> tuple[Floats, Floats]:
    """The matrices for ∫ exp(−sx)·p(x) dx over (0, 2), where p are the polynomials through the values at the nodes.

    Near 0 the waves are one polynomial. So the first matrix moves the masses of the panels there onto 16 points, and
    the second takes these, and the values of the other panels, to the real and imaginary part of each term.
    """
    near, far = np.append(0, _edges(1 - _OCTAVES, _SMOOTH_BELOW)), _edges(_SMOOTH_BELOW, 1)
    x, weights = rule(near)
    gathering = basis(2 * x / near[-1] - 1) @ TO_SERIES * weights[:, None]
    rows = [np.exp(-np.outer(rule(near[[0, -1]])[0], _frequencies()))]
    for low, high in itertools.pairwise(far):
        pieces = math.ceil((high - low) * _TERMS / _PERIOD) + 1  # One oscillation to each Gauss rule.
        x, weights = rule(np.linspace(-1, 1, pieces + 1))
        waves = np.exp(-np.outer(low + (high - low) * (x + 1) / 2, _frequencies()))
        rows.append((basis(x) @ TO_SERIES * weights[:, None] * (high - low) / 2).T @ waves)
    return gathering, np.vstack(rows).view(np.float64)


def _filter(terms: int) -> Floats:
    """Within 1e-14 of 1 at the first term, and of 0 from the last."""
    return np.asarray(erfc(11 * (np.arange(_TERMS) / terms - 0.5)) / 2)


class Alternations:
    """Blocks given as their laws of up and down periods, each of which `is_smooth`."""

    def __init__(self, periods: Sequence[tuple[Law, Law]]) -> None:
        self._periods = periods
        self._cycle = np.array([up.expectation() + down.expectation() for up, down in periods])
        self._spread = np.array([up.variance() for up, _ in periods]) / self._cycle**2

    @staticmethod
    def seconds(blocks: int, times: Floats, calls: int) -> float:
        """The nominal work of `curves`, if the times are spread over several calls."""
        series = len(np.unique(np.ceil(np.log2(times[times > 0]) / 2)))
        return blocks * (_SECONDS_PER_SERIES * (series + 2 * calls) + _SECONDS_PER_TIME * len(times))

    def curves(self, times: Floats) -> Estimate[Floats]:
        """Outputs × blocks × times: the unavailability and the expected failures. The times rise."""
        values, errors = np.zeros((2, 2, len(self._periods), len(times)))
        start = int(np.searchsorted(times, 0, side="right"))
        if start == len(times):
            return Estimate(values, errors)
        octaves = 2 * np.ceil(np.log2(times[start:]) / 2).astype(np.intp)
        series = {
            int(octave): slice(*(start + np.searchsorted(octaves, [octave, octave + 1]))) for octave in set(octaves)
        }
        waves = {octave: _waves(times[own] / 2.0**octave) for octave, own in series.items()}
        lowest = min(series) + 1 - _OCTAVES
        edges = _edges(lowest, max(series) + 1)
        bottoms = edges[[(octave - min(series)) * _PER_OCTAVE for octave in series]]
        nodes = np.vstack([nodes_between(edges[:-1], edges[1:]), nodes_between(0 * bottoms, bottoms)])
        for first in range(0, len(self._periods), _BLOCKS_AT_ONCE):
            blocks = slice(first, first + _BLOCKS_AT_ONCE)
            with np.errstate(all="ignore"):
                survival = np.array([[law.sf(nodes) for law in pair] for pair in self._periods[blocks]])
            survival[survival < 1e-100] = 0  # Subnormal products are slow.
            unresolved = np.abs(survival @ TO_SERIES[-2:].T).sum(axis=(1, 3))
            for index, (octave, own) in enumerate(series.items()):
                offset = (octave - min(series)) * _PER_OCTAVE
                panels = np.append(len(edges) - 1 + index, np.arange(offset, offset + _PANELS))
                found, missed = _inverted(survival[:, :, panels].reshape(-1, ORDER * len(panels)), waves[octave])
                # The first panel's misfit is confined to its own width, and so counts by that.
                misfit = unresolved[:, panels[1:]].max(axis=1)
                misfit += unresolved[:, panels[0]] * bottoms[index] / np.minimum(self._cycle[blocks], 2.0**octave)
                values[:, blocks, own] = found
                errors[:, blocks, own] = missed + misfit[:, None] * (1 + found[1]) + self._unheard(blocks, times[own])
        return Estimate(values.clip(0, np.array([1, np.inf])[:, None, None]), errors)

    def _unheard(self, blocks: slice, times: Floats) -> Floats:
        """What is left of the rhythm of the cycles, if that is too fast for either filter to pass.

        After n cycles whose squared coefficient of variation is v, it has fallen to about exp(−2π²·v·n). Half of
        that exponent is taken, since the laws are not normal.
        """
        cycles = times / self._cycle[blocks, None]
        too_fast = _PERIOD * 2.0 ** (2 * math.ceil(math.log2(times[-1]) / 2)) / self._cycle[blocks, None] > _TERMS / 2
        return np.asarray(too_fast * np.exp(-(np.pi**2) * self._spread[blocks, None] * cycles))


def _summing(times: Floats, weights: Floats) -> Floats:
    """The matrix that sums the weighted series at times in (¼, 1]."""
    waves = 2 / _PERIOD * np.exp(np.outer(times, _frequencies())).conj()
    waves[:, 0] /= 2
    return np.asarray(waves * weights).view(np.float64).T


@cache
def _last_band() -> Floats:
    """The same for the difference of the filters, at times that are many enough not to fall on its zeros."""
    return _summing(4.0 ** -np.linspace(0, 1, _PROBES), _filter(_TERMS) - _filter(_FEWER))


def _waves(times: Floats) -> tuple[Floats, Floats, Floats]:
    """The matrices of the series and of its last band, and the growth of rounding."""
    return _summing(times, _filter(_TERMS)), _last_band(), np.exp(_DECAY / _PERIOD * times)


def _inverted(survival: Floats, waves: tuple[Floats, Floats, Floats]) -> tuple[Floats, Floats]:
    """From the survival of each block's two laws in turn, its two curves and their errors."""
    s, (gathering, transformer) = _frequencies(), _transformer()
    near, far = np.hsplit(survival, [len(gathering)])
    transforms = (np.hstack([near @ gathering, far]) @ transformer).view(np.complex128)
    up, down = transforms[0::2], transforms[1::2]
    fails = 1 - s * up
    ratio = fails / (s * (up + fails * down))
    terms = np.array([ratio * down, ratio / s])
    whole, band, growth = waves
    flat = terms.view(np.float64).reshape(-1, 2 * _TERMS)
    values, last = ((flat @ matrix).reshape(2, len(up), -1) for matrix in (whole, band))
    # The subtraction in `fails` errs by a rounding of 1, however small the result, and each term by one of its own.
    rounding = 8 * EPSILON * (1 + np.abs(terms[:, :, :1]))
    return values, np.abs(last).max(axis=2, keepdims=True) + rounding * growth
