"""The hazard of a life, far past the age at which its survival underflows: minimal repair keeps a part going there."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from sojourn_models.distributions import (
    Erlang,
    Exponential,
    Gamma,
    InverseGaussian,
    Law,
    Lognormal,
    Minimum,
    PhaseType,
    TwoMoment,
    Weibull,
)
from sojourn_models.distributions.base import times
from sojourn_models.distributions.blend import Mixed
from sojourn_models.numerics.markov.gth import reaches
from sojourn_models.numerics.rounding import EPSILON
from sojourn_models.schema import Floats

_FAR = 600.0


def _live_phases(law: PhaseType) -> tuple[Floats, Floats]:
    """The initial probabilities and the generator of the phases that can be reached."""
    start, generator = np.array(law.initial), np.array(law.generator)
    live = reaches((generator - np.diag(generator.diagonal())).T, start > 0)
    return start[live] / start.sum(), generator[np.ix_(live, live)]


def _far_phases(law: PhaseType, t: Floats) -> tuple[Floats, Floats]:
    """The cumulative hazard and the hazard rate, with the slowest decay taken out of the matrix exponential."""
    start, generator = _live_phases(law)
    decay = final_hazard(law)
    phases = np.array([start @ linalg.expm((generator + decay * np.eye(len(start))) * one) for one in t])
    return decay * t - np.log(phases.sum(axis=1)), phases @ -generator.sum(axis=1) / phases.sum(axis=1)


def cumulative_hazard(law: Law, age: ArrayLike) -> Floats:
    """Minus the logarithm of the survival; infinite past the longest life."""
    t = times(age)
    if isinstance(law, TwoMoment):
        return cumulative_hazard(law._fitted, t)
    if isinstance(law, Minimum):
        return np.asarray(sum(cumulative_hazard(part, t) for part in law.of))
    with np.errstate(all="ignore"):
        value = np.array(0.0 - law.log_sf(t.ravel()))
        if (far := ~(value < _FAR)).any():
            if isinstance(law, PhaseType):
                value[far] = _far_phases(law, t.ravel()[far])[0]
            elif isinstance(law, Mixed):
                logs = [math.log(weight) - cumulative_hazard(part, t.ravel()[far]) for weight, part in law._shares]
                value[far] = -special.logsumexp(logs, axis=0)
    return value.reshape(t.shape)


def hazard_rate(law: Law, t: Floats) -> tuple[Floats, Floats]:
    """The density over the survival, and its relative rounding error; infinite past the longest life."""
    if isinstance(law, TwoMoment):
        return hazard_rate(law._fitted, t)
    if isinstance(law, Minimum):
        rates, errors = zip(*(hazard_rate(part, t) for part in law.of), strict=True)
        return np.sum(rates, axis=0), np.max(errors, axis=0)
    with np.errstate(all="ignore"):
        if isinstance(law, Weibull):
            rate = law.shape / law._scale * (t / law._scale) ** (law.shape - 1)
            return rate, np.full_like(t, 4 * EPSILON * (1 + law.shape))
        hazard = cumulative_hazard(law, t)
        rate = np.exp(law.log_pdf(t) + hazard)
        if (far := (hazard >= _FAR) & np.isfinite(hazard)).any():
            if isinstance(law, PhaseType):
                rate[far] = _far_phases(law, t[far])[1]
            elif isinstance(law, Mixed):
                shares = [
                    weight * np.exp(hazard[far] - cumulative_hazard(part, t[far])) for weight, part in law._shares
                ]
                own = [hazard_rate(part, t[far])[0] for part in law.parts()]
                rate[far] = np.where(np.array(shares) > 0, np.multiply(shares, own), 0).sum(axis=0)
    ended = np.isinf(hazard)
    return np.where(ended, np.inf, rate), np.where(ended, 0, 32 * EPSILON * (1 + hazard))


def final_hazard(law: Law) -> float:
    """The limit of the hazard rate with age."""
    if isinstance(law, TwoMoment):
        return final_hazard(law._fitted)
    if isinstance(law, Minimum):
        return sum(map(final_hazard, law.of))
    if isinstance(law, Mixed):
        return min(map(final_hazard, law.parts()))
    if isinstance(law, Exponential | Erlang | Gamma):
        return law.expectation() / law.variance()
    if isinstance(law, Weibull):
        return law.constant_rate() or (math.inf if law.shape > 1 else 0.0)
    if isinstance(law, Lognormal):
        return 0.0
    if isinstance(law, InverseGaussian):
        return law.shape / (2 * law.mean**2)
    if isinstance(law, PhaseType):
        return -float(np.linalg.eigvals(_live_phases(law)[1]).real.max())
    return math.inf  # The other laws have a longest life.
