"""Posteriors against their closed forms, and against a plain grid of SciPy's likelihoods."""

import numpy as np
import pytest
from scipy import stats

import sojourn as sj
from sojourn_models.uncertainty.design import Design
from sojourn_models.uncertainty.posterior import Posterior
from sojourn_service.questions.fit import sample_of
from tests.approx import approx

LEVELS = np.array([0.02, 0.05, 0.25, 0.5, 0.75, 0.95, 0.98])
LAWS = {
    "weibull": (sj.Weibull(shape=1, scale=1), lambda shape, scale: stats.weibull_min(shape, scale=scale)),
    "gamma": (sj.Gamma(shape=1, rate=1), lambda shape, rate: stats.gamma(shape, scale=1 / rate)),
    "inverse_gaussian": (
        sj.InverseGaussian(mean=1, shape=1),
        lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    ),
}


def posterior_of(law, rows):
    return Posterior(law, sample_of([sj.Observation(**row) for row in rows]))


def drawn(posterior):
    documents = [posterior.document(row) for row in Design([posterior]).values(0, 4096).tolist()]
    return {name: np.array([one[name] for one in documents]) for name in documents[0] if name != "type"}


@pytest.mark.parametrize(("stages", "failures"), [(1, 1), (1, 7), (1, 100_000), (3, 2)])
def test_a_rate_has_a_gamma_posterior(stages, failures):
    law = sj.Exponential(mean=1) if stages == 1 else sj.Erlang(stages=stages, mean=1)
    posterior = posterior_of(law, [{"time": 2e-9, "count": failures}])
    exact = stats.gamma(stages * failures, scale=1 / (2e-9 * failures))
    assert exact.cdf(np.quantile(drawn(posterior)["rate"], LEVELS)) == approx(LEVELS, abs=5e-4)
    assert posterior.fitted.rate == approx(stages / 2e-9, rel=1e-6)


@pytest.mark.parametrize("count", [2, 3, 8, 3000])
def test_a_lognormal_has_students_posterior(count):
    logs = np.random.default_rng(count).normal(20, 0.7, count)
    found = drawn(posterior_of(sj.Lognormal(mu=0, sigma=1), [{"time": time} for time in np.exp(logs).tolist()]))
    mu = stats.t(count - 1, logs.mean(), logs.std(ddof=1) / count**0.5)
    assert mu.cdf(np.quantile(found["mu"], LEVELS)) == approx(LEVELS, abs=2e-3)
    squares = count * logs.var() / np.quantile(found["sigma"], LEVELS) ** 2
    assert stats.chi2(count - 1).sf(squares) == approx(LEVELS, abs=1e-3)


@pytest.mark.parametrize("name", LAWS)
def test_every_kind_of_censoring_against_a_plain_grid(name):
    exact = [3.1, 4.4, 5.0, 5.2, 6.3, 7.7, 8.1, 9.4, 4.9, 6.8, 5.9, 7.2]
    rows = [{"time": time} for time in exact]
    rows += [{"time": 9, "failed": False}, {"time": 4, "after": 0}, {"time": 8, "after": 6}, {"time": 7, "entry": 5}]
    law, reference = LAWS[name]
    found = drawn(posterior_of(law, rows))
    axes = [np.geomspace(values.min() / 2, values.max() * 2, 240) for values in found.values()]
    at = reference(**dict(zip(found, np.meshgrid(*axes, indexing="ij"), strict=True)))
    with np.errstate(all="ignore"):
        logs = sum(at.logpdf(time) for time in [*exact, 7]) + at.logsf(9) + at.logcdf(4) - at.logsf(5)
        density = np.nan_to_num(np.exp(logs) * (at.sf(6) - at.sf(8)))
    for k, (axis, values) in enumerate(zip(axes, found.values(), strict=True)):
        masses = density.sum(axis=1 - k) / density.sum()
        below = np.interp(np.quantile(values, LEVELS), axis, np.cumsum(masses) - masses / 2)
        assert below == approx(LEVELS, abs=3e-3)


@pytest.mark.parametrize(
    ("law", "rows", "words"),
    [
        (sj.Exponential(rate=1), [{"time": 5, "failed": False}], "at least 1 failure"),
        (LAWS["weibull"][0], [{"time": 5}, {"time": 9, "failed": False}], "at least 2 failures"),
        (LAWS["gamma"][0], [{"time": 5, "count": 4}], "at least 2 of them at different ages"),
        (LAWS["inverse_gaussian"][0], [{"time": 1}, {"time": 9}], r"About \d+ are needed"),
        (sj.Erlang(stages=2, rate=1), [{"time": 5, "after": 0}], "no proper posterior"),
    ],
)
def test_too_few_failures(law, rows, words):
    with pytest.raises(sj.InvalidModel, match=words):
        posterior_of(law, rows)


def test_a_prior_that_matters_is_warned_of():
    rows = [{"time": time} for time in (1, 2, 2.5, 4, 6, 7, 11, 19)]
    assert "prior_matters" in [warning.code for warning in posterior_of(LAWS["inverse_gaussian"][0], rows).warnings]
    assert not posterior_of(LAWS["weibull"][0], rows).warnings
