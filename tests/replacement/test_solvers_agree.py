"""Three solvers of the renewal equation, which share no inversion or collocation, give one renewal function."""

import numpy as np
import pytest

import sojourn as sj
from sojourn_models.replacement.processes import renewal
from tests.systems.asking import distance

TIMES = [0.05, 0.7, 1, 2.5, 9]


@pytest.mark.parametrize(
    "life",
    [
        sj.Weibull(shape=0.7, scale=1),
        sj.Weibull(shape=2.5, scale=1),
        sj.Gamma(shape=3.3, mean=1),
        sj.Lognormal(mu=0, sigma=0.8),
        sj.InverseGaussian(mean=1, shape=2),
    ],
)
def test_spectral_collocation_and_kernel(life, monkeypatch):
    def from_fleet():
        result = sj.rocof(sj.Component(name="part", lifetime=life), times=TIMES)
        return result.curve.expected_failures, result.diagnostics.error

    taken, smooth_mean = [], renewal.smooth_mean
    monkeypatch.setattr(renewal, "smooth_mean", lambda *given: taken.append(smooth_mean(*given)) or taken[-1])
    spectral, spectral_error = from_fleet()
    assert taken[0] is not None
    monkeypatch.setattr(renewal, "smooth_mean", lambda *_: None)
    collocated, collocated_error = from_fleet()
    assert distance(spectral, collocated) <= spectral_error + collocated_error < 2e-7

    # Repairs of 1e-11 delay the n-th failure by n times that.
    result = sj.availability(sj.Alternating(up=life, down=sj.Exponential(mean=1e-11)), times=TIMES, tolerance=1e-8)
    assert distance(result.curve.expected_failures, spectral) <= result.diagnostics.error + spectral_error + 1e-10
    assert np.all(np.diff(spectral) > 0)


@pytest.mark.parametrize(
    ("shape", "age", "interval"), [(0.8, 0, 0.7), (1.2, 0.3, 0.45), (2.5, 0.25, 0.8), (3.5, 0, 1.1)]
)
def test_age_replacement_by_inversion_and_by_collocation(shape, age, interval, monkeypatch):
    life, policy = sj.Weibull(shape=shape, scale=1), sj.AgeReplacement(interval=interval)
    part = sj.Component(name="part", lifetime=life, age=age, policy=policy)

    def from_fleet():
        result = sj.rocof(part, times=[0.1, 0.77, 1.3, 2.31], periods=[0, 0.1, 0.33, 0.63, 0.83, 1.12])
        moments = [value for period in result.periods for value in (period.mean, period.variance)]
        return [*result.curve.rocof, *result.curve.expected_preventive, *moments], result.diagnostics.error

    taken = []
    for name in ("mean_at_age", "smooth_powers"):
        solver = getattr(renewal, name)
        monkeypatch.setattr(renewal, name, lambda *given, solver=solver: taken.append(solver(*given)) or taken[-1])
    inverted, inverted_error = from_fleet()
    assert [one is not None for one in taken] == [True, True]
    for name in ("mean_at_age", "smooth_powers"):
        monkeypatch.setattr(renewal, name, lambda *_: None)
    collocated, collocated_error = from_fleet()
    assert distance(inverted, collocated) <= inverted_error + collocated_error < 1e-7
