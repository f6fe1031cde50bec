"""`/fit`: intervals, known shapes and the bounds of derived figures, against SciPy's laws and closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, stats

from sojourn_models.fitting import log_gamma
from sojourn_models.fitting.likelihood import log_likelihoods
from sojourn_service.questions.fit import Observation, sample_of
from tests.approx import approx
from tests.fitting.reference import LAWS, by_family, codes, fit, observations, values

THRESHOLD = stats.chi2.ppf(0.95, 1) / 2


def inspected(seed, size, *, unit=1.0, late=True):
    """Exact, left-, right- and interval-censored lives, some with late entry."""
    rng, records = np.random.default_rng(seed), []
    for life in rng.weibull(2, size).tolist():
        entry = rng.choice([0, 0.2 * late])
        after, time = max(life - rng.uniform(0, 0.5), 0), life + rng.uniform(0, 0.5)
        kind = [{"time": life}, {"time": time, "after": after}][rng.integers(2)]
        if life > entry:
            record = {"entry": entry, **(kind if life < 1.3 else {"time": 1.3})}
            records.append({key: unit * float(age) for key, age in record.items()} | {"failed": life < 1.3})
    return records


def reference(family, records):
    """The law, and the log-likelihood, as functions of the parameters."""
    time, after, entry, failed = np.array(
        [(r["time"], r.get("after"), r["entry"], r["failed"]) for r in records], float
    ).T

    def log_likelihood(parameters):
        law, arguments = LAWS[family](*parameters)
        at_time, at_after, at_entry = law.sf([time, np.fmax(after, entry), entry], *arguments)
        ends = np.where(np.isnan(after), law.pdf(time, *arguments), at_after - at_time)
        return np.log(np.where(failed, ends, at_time) / at_entry).sum()

    return log_likelihood


@pytest.mark.parametrize("family", LAWS)
def test_every_bound_is_an_extreme_of_the_confidence_region(family):
    records = inspected(1, 40)
    result = fit(records, families=[family], fractions=[0.1], times=[0.8])
    found, log_likelihood = result["fits"][0], reference(family, records)
    best, top = np.array(values(found)), found["log_likelihood"]
    assert log_likelihood(best) == approx(top, rel=1e-11)
    assert result["diagnostics"]["error"] < 1e-6
    assert all(log_likelihood(best * (1 + step)) < top for step in np.kron([[1e-4], [-1e-4]], np.eye(len(best))))
    for interval, method, at in (
        (found["mean_life"], "mean", ()),
        (found["quantiles"][0], "ppf", (0.1,)),
        (found["survival"][0], "sf", (0.8,)),
    ):

        def figure(x, method=method, at=at):
            law, arguments = LAWS[family](*x)
            return getattr(law, method)(*at, *arguments)

        assert interval["value"] == approx(figure(best), rel=1e-9)
        for sign, side in ((1, "lower"), (-1, "upper")):
            extreme = optimize.minimize(
                lambda x, sign=sign: sign * figure(x),
                best * 1.01,
                method="SLSQP",
                bounds=[(value / 2, value * 3) if value > 0 else (-0.6, 0.4) for value in best],
                constraints={"type": "ineq", "fun": lambda x: log_likelihood(x) - top + THRESHOLD},
                tol=1e-10,
            )
            assert interval[side] == approx(sign * extreme.fun, rel=1e-6)


@pytest.mark.parametrize("family", LAWS)
def test_the_likelihood_at_many_points(family):
    records = inspected(2, 30)
    names = [parameter["name"] for parameter in fit(records, families=[family])["fits"][0]["parameters"]]
    points = np.random.default_rng(3).uniform(0.5, 2, (5, len(names)))
    sample = sample_of(Observation(**record) for record in records)
    found = log_likelihoods(sample, family, dict(zip(names, points.T, strict=True)))
    assert found == approx([reference(family, records)(point) for point in points], rel=1e-11)


def test_a_large_sample_of_intervals_is_condensed_within_the_stated_error():
    records = inspected(4, 6000)
    result = fit(records, families=["weibull"])
    found, log_likelihood = result["fits"][0], reference("weibull", records)
    (shape, scale), error = values(found), result["diagnostics"]["error"]
    assert error < 1e-5

    def fall(shape):
        return (
            found["log_likelihood"]
            + optimize.minimize_scalar(lambda x: -log_likelihood([shape, x]), (scale, 1.01 * scale)).fun
        )

    assert fall(shape) == approx(0, abs=1e-8)
    assert found["parameters"][0]["upper"] == approx(
        optimize.brentq(lambda k: fall(k) - THRESHOLD, shape, 1.1 * shape), rel=error
    )


def test_narrow_intervals_are_exact_times_in_any_unit():
    times = np.random.default_rng(5).weibull(2, 12)
    exact = by_family(fit(observations(times), fractions=[0.1]))
    narrow = by_family(fit([{"time": 1e9 * t, "after": 1e9 * t * (1 - 1e-11)} for t in times], fractions=[0.1]))
    for family, found in exact.items():
        for part in ("value", "lower", "upper"):
            assert narrow[family]["quantiles"][0][part] == approx(1e9 * found["quantiles"][0][part], rel=1e-6)


@pytest.mark.parametrize(
    "records",
    [
        [{"time": 5, "after": 2}, {"time": 6, "after": 3}, {"time": 1, "failed": False}],
        [{"time": 5, "after": 0, "count": 3}, {"time": 5, "failed": False, "count": 7}],
    ],
)
def test_intervals_that_share_an_age_give_no_shape(records):
    assert list(by_family(fit(records))) == ["exponential"]


def test_one_inspection_gives_the_binomial_rate():
    records = [{"time": 5, "after": 0, "count": 3}, {"time": 5, "failed": False, "count": 7}]
    assert values(fit(records, families=["exponential"])["fits"][0]) == approx([-math.log(0.7) / 5], rel=1e-12)


def test_a_known_shape_is_an_exponential_in_a_power_of_time():
    records = inspected(6, 25)
    cubed = [{key: x if key == "failed" else x**3 for key, x in record.items()} for record in records]
    (known,) = fit(records, shape=3, times=[0, 0.5])["fits"]
    (plain,) = fit(cubed, families=["exponential"], times=[0, 0.125])["fits"]
    assert known["log_likelihood"] == approx(reference("weibull", records)([3, *values(known)]), rel=1e-12)
    assert known["parameters"][0]["lower"] == approx(plain["parameters"][0]["upper"] ** (-1 / 3), rel=1e-10)
    assert known["survival"][0] == {"time": 0, "value": 1, "lower": 1, "upper": 1}
    assert known["survival"][1]["lower"] == approx(plain["survival"][1]["lower"], rel=1e-10)


def test_at_the_bound_for_no_failures_none_is_as_rare_as_the_confidence_says():
    result = fit(observations([30, 50], False, [0, 20], [2, 3]), allow_no_failures=True, shape=2.5, confidence=0.8)
    law = stats.weibull_min(2.5, scale=result["mean_life_at_least"] / math.gamma(1.4))
    assert law.sf(30) ** 2 * (law.sf(50) / law.sf(20)) ** 3 == approx(0.2, rel=1e-12)


def test_turnbull_is_the_isotonic_regression_for_single_inspections():
    rng = np.random.default_rng(7)
    ages = np.sort(rng.uniform(0, 2, 300))
    failed = rng.weibull(2, 300) < ages
    records = [
        {"time": t, "after": 0} if f else {"time": t, "failed": False} for t, f in zip(ages, failed, strict=True)
    ]
    result = fit(records, families=["weibull"])
    curve = result["kaplan_meier"]
    steps = np.append(1, curve["survival"])[np.searchsorted(curve["times"], ages, "right")]
    assert steps == approx(1 - optimize.isotonic_regression(failed).x, abs=1e-9)
    assert codes(result) == []


def test_turnbull_with_late_entry_is_self_consistent():
    records = inspected(8, 60)
    curve = fit(records, families=["exponential"])["kaplan_meier"]
    places = np.array([*sorted({r["time"] for r in records} | {0.2}), 9])
    mass = -np.diff(np.append(1, curve["survival"])[np.searchsorted(curve["times"], places, "right")], prepend=1)
    mass[-1] = curve["survival"][-1]
    slopes = np.zeros(len(places))
    for r in records:
        within = (places > r["after"]) & (places <= r["time"]) if "after" in r else places == r["time"]
        possible = (within if r["failed"] else places > r["time"]) & (seen := places > r["entry"])
        slopes += possible / (mass @ possible) - seen / (mass @ seen)
    assert slopes.max() < 1e-6  # No mass can be moved with gain.
    assert slopes[mass > 1e-9] == approx(0, abs=1e-6)


def test_a_mixture_seen_at_inspections_is_a_poor_fit():
    rng = np.random.default_rng(9)
    found = np.ceil(np.concatenate([3 * rng.weibull(4, 100), 60 * rng.weibull(4, 100)]))
    assert "poor_fit" in codes(fit([{"time": age, "after": age - 1} for age in found], families=["weibull"]))


def test_failures_are_plotted_half_way_up_their_steps():
    assert fit(observations([3, 1, 2, 4]))["probability_plot"]["fractions"] == approx(np.array([1, 3, 5, 7]) / 8)


@pytest.mark.parametrize("score", [-6, -1, 0, 0.5, 8])
def test_the_gamma_tail_at_a_large_shape(score):
    shape = 2e5
    w = math.log1p(score / math.sqrt(shape))
    with mp.workdps(40):
        exact = float(mp.log(mp.gammainc(shape, shape * mp.exp(w), regularized=True)))
    with np.errstate(all="ignore"):
        assert log_gamma.log_survival(math.log(shape), np.array([w])) == approx([exact], rel=1e-11)


@pytest.mark.parametrize("spread", [1e-3, 1e-5])
def test_a_gamma_is_fitted_to_nearly_equal_times(spread):
    times = 1000 * (1 + spread * np.array([-1, 0, 0.2, 0.5, 1]))
    result = fit(observations(times), families=["gamma"])
    with mp.workdps(40):
        gap = mp.log(mp.fsum(times) / 5) - mp.fsum(map(mp.log, times)) / 5
        shape = float(mp.findroot(lambda k: mp.log(k) - mp.digamma(k) - gap, 1 / (2 * gap)))
    assert values(result["fits"][0])[0] == approx(shape, rel=1e-5)
    assert "nearly_fixed" in codes(result)


@pytest.mark.parametrize(
    ("request_", "pointer", "said"),
    [
        ({"observations": [{"time": 3, "after": 3}]}, "/observations/0/after", "below the time"),
        ({"observations": [{"time": 3, "after": 1, "failed": False}]}, "/observations/0/after", "still works"),
        ({"observations": [{"time": 3, "failed": False}]}, "/observations", "allow_no_failures"),
        ({"observations": [{"time": 3}], "shape": 2, "families": ["gamma"]}, "/shape", "Weibull"),
        ({"observations": [{"time": 3}], "fractions": [10]}, "/fractions/0", "1"),
    ],
)
def test_bad_input_is_pointed_at(client, request_, pointer, said):
    (error,) = client.post("/fit", json=request_).json()["errors"]
    assert error["pointer"] == pointer
    assert said in error["message"]
