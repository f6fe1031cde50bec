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
