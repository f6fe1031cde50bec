import mpmath
import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from scipy import stats

from sojourn_models.distributions import Distribution, mesh_for
from sojourn_models.numerics.quadrature.table import integrate
from tests.approx import approx

parse = TypeAdapter(Distribution).validate_python

EXPONENTIAL = {"type": "exponential", "rate": 0.5}
FIXED = {"type": "deterministic", "value": 2}
WITH_A_PEER = [
    ({"type": "exponential", "mean": 4}, stats.expon(scale=4)),
    ({"type": "erlang", "stages": 3, "mean": 6}, stats.gamma(3, scale=2)),
    ({"type": "gamma", "shape": 0.3, "scale": 2}, stats.gamma(0.3, scale=2)),
    ({"type": "gamma", "shape": 200, "rate": 2}, stats.gamma(200, scale=0.5)),
    ({"type": "weibull", "shape": 0.7, "scale": 100}, stats.weibull_min(0.7, scale=100)),
    ({"type": "weibull", "shape": 40, "scale": 1e-6}, stats.weibull_min(40, scale=1e-6)),
    ({"type": "lognormal", "mu": 2, "sigma": 1.8}, stats.lognorm(1.8, scale=np.exp(2))),
    ({"type": "inverse_gaussian", "mean": 5, "shape": 2}, stats.invgauss(2.5, scale=2)),
    ({"type": "normal", "mean": 50, "sd": 4}, stats.truncnorm(-12.5, np.inf, 50, 4)),
    ({"type": "weibull", "shape": 2.5, "scale": 5, "location": 2}, stats.weibull_min(2.5, 2, 5)),
    ({"type": "gamma", "shape": 3, "mean": 10, "location": 4}, stats.gamma(3, 4, 2)),
    ({"type": "lognormal", "mu": 1, "sigma": 0.5, "location": 1}, stats.lognorm(0.5, 1, np.e)),
    ({"type": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3)),
    ({"type": "phase_type", "initial": [1, 0], "generator": [[-2, 2], [0, -2]]}, stats.gamma(2, scale=0.5)),
    (
        {"type": "minimum", "of": [{"type": "weibull", "shape": 2, "scale": 5}] * 4},
        stats.weibull_min(2, scale=2.5),
    ),
]
OTHERS = [
    FIXED,
    {"type": "discrete", "values": [3, 1, 3, 7]},
    {"type": "lognormal", "mean": 8, "sd": 0.01},
    {"type": "lognormal", "mean": 8, "sd": 3, "location": 6},
    {"type": "exponential", "mean": 5, "location": 4},
    *({"type": "normal", "mean": mean, "sd": 2} for mean in (0, 3, 2000)),
    {"type": "weibull", "shape": 0.2, "mean": 3},
    {"type": "phase_type", "initial": [0.5, 0.5], "generator": [[-1e6, 9e5], [1e-4, -2e-4]]},
    {"type": "minimum", "of": [EXPONENTIAL, FIXED, {"type": "discrete", "values": [1, 2, 3]}]},
    {
        "type": "mixture",
        "components": [{"weight": 0.3, "distribution": FIXED}, {"weight": 0.7, "distribution": EXPONENTIAL}],
    },
    *({"type": "two_moment", "mean": 3, "scv": scv} for scv in (0, 0.003, 0.25, 0.91, 1, 30)),
    *({"type": "two_moment", "mean": 3, "scv": scv, "family": "gamma_normalized"} for scv in (0.5, 0.8, 1, 9)),
    *({"type": "two_moment", "mean": 3, "scv": scv, "family": "erlang_exponential"} for scv in (0.3, 1, 4)),
    {"type": "two_moment", "mean": 3, "scv": 1.1, "family": "erlang_exponential", "stages": 6},
]


@pytest.mark.parametrize(("fields", "peer"), WITH_A_PEER)
def test_a_law_agrees_with_scipy_far_into_both_tails(fields, peer):
    law = parse(fields)
    t = np.concatenate([peer.ppf([1e-12, 1e-3, 0.5]), peer.isf([1e-3, 1e-5])])
    for own, theirs in [(law.sf, peer.sf), (law.cdf, peer.cdf), (law.pdf, peer.pdf), (law.log_sf, peer.logsf)]:
        np.testing.assert_allclose(own(t), theirs(t), rtol=1e-10, atol=1e-16 if own == law.log_sf else 0)
    assert (law.expectation(), law.variance()) == approx(peer.stats(), rel=1e-11)


@pytest.mark.parametrize("fields", [fields for fields, _ in WITH_A_PEER] + OTHERS)
def test_density_atoms_tails_and_moments_describe_one_law(fields):
    law = parse(fields)
    edges, (at, masses), mean = mesh_for([law]), law.atoms(), law.expectation()
    assert integrate(law.pdf, edges) + masses.sum() == approx(1, abs=1e-12)
    assert integrate(law.sf, edges) == approx(mean, rel=1e-12)
    variance = integrate(lambda t: (t - mean) ** 2 * law.pdf(t), edges) + (at - mean) ** 2 @ masses
    assert variance == approx(law.variance(), rel=1e-10)
    np.testing.assert_allclose(law.sf(edges) + law.cdf(edges), 1, rtol=1e-13)
    assert (law.sf(0.0), law.cdf(0.0)) == approx((1, 0), abs=1e-15)


def test_the_normal_keeps_its_digits_near_the_cut():
    law, t = parse({"type": "normal", "mean": 3, "sd": 2}), [1e-200, 1e-9, 0.01, 0.79, 0.81, 3]
    with mpmath.workdps(250):
        truth = [float((mpmath.ncdf(x, 3, 2) - mpmath.ncdf(0, 3, 2)) / mpmath.ncdf(1.5)) for x in t]
    assert law.cdf(t) == approx(truth, rel=1e-14)
    assert law.ppf(truth) == approx(t, rel=1e-13)


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.9, 1.5])
@pytest.mark.parametrize("location", [1e-3, 4, 1000])
def test_a_pole_at_the_location_keeps_its_mass_and_its_transform(shape, location):
    law = parse({"type": "gamma", "shape": shape, "rate": 1, "location": location})
    transform = integrate(lambda t: law.pdf(t) * np.exp(-np.maximum(t - location, 0) / 2), mesh_for([law]))
    assert transform == approx(1.5**-shape, rel=1e-9)


def test_the_gamma_log_survival_goes_on_where_the_survival_underflows():
    law = parse({"type": "erlang", "stages": 3, "rate": 1})
    t = np.array([800.0, 1e6])
    np.testing.assert_allclose(law.log_sf(t), np.log(1 + t + t * t / 2) - t, rtol=1e-14)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"type": "exponential"}, "exactly one of rate, mean"),
        ({"type": "gamma", "shape": 2, "rate": 1, "scale": 1}, "not rate and scale together"),
        ({"type": "exponential", "rate": True}, "not true or false"),
        ({"type": "exponential", "rate": 1e-320}, "The mean must lie"),
        ({"type": "weibull", "shape": 1e-4, "mean": 1}, "The mean must lie"),
        ({"type": "lognormal", "mu": 800, "sigma": 1}, "The mean must lie"),
        ({"type": "lognormal", "mu": 1, "sd": 1}, "one whole pair"),
        ({"type": "weibull", "shape": 2, "mean": 3, "location": 3}, "smaller than the mean"),
        ({"type": "exponential", "rate": 1e9, "location": 3}, "use the type deterministic"),
        ({"type": "weibull", "shape": 1e-4, "scale": 1, "location": 1}, "The mean must lie"),
        ({"type": "erlang", "stages": 2, "rate": 1, "location": 1}, "Extra inputs"),
        ({"type": "normal", "mean": 1, "sd": 1e-9}, "use the type deterministic"),
        ({"type": "uniform", "low": 2, "high": 2}, "larger than low"),
        ({"type": "discrete", "values": [1, 2], "probabilities": [1]}, "each of the 2 values"),
        ({"type": "phase_type", "initial": [1, 0], "generator": [[-1, 1], [1, -1]]}, "never finishes"),
        ({"type": "phase_type", "initial": [1, 0], "generator": [[-1, 2], [0, -1]]}, "sums to 1"),
        ({"type": "two_moment", "mean": 1, "scv": 0.4, "family": "gamma_normalized"}, "from 0.5"),
    ],
)
def test_a_bad_law_is_refused_with_the_reason(fields, words):
    with pytest.raises(ValidationError, match=words):
        parse(fields)


def test_laws_compare_and_copy_by_their_fields_not_their_caches():
    first, second = (parse({"type": "gamma", "shape": 2, "rate": 1}) for _ in range(2))
    assert first == second
    assert hash(first) == hash(second)
    np.testing.assert_allclose(first.model_copy(update={"rate": 4.0}).landmarks(), second.landmarks() / 4)
