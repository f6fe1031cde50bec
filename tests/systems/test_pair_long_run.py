"""The pair's long run from the means of a step, against that of its kernel, which the curves rest on."""

import numpy as np
import pytest

from sojourn_models.measures.on_kernel import KernelMeasures
from sojourn_models.systems import Standby
from tests.approx import approx
from tests.systems import catalogue as make
from tests.systems.asking import availability, codes
from tests.systems.random_models import any_law, random_system


def assert_agree(system):
    measures, kernel = system.measures(), KernelMeasures(system)
    ours, theirs = (each.long_run(measures.names()) for each in (measures, kernel))
    for name, value in theirs.values.items():
        assert ours.values[name] == approx(value, rel=1e-12, abs=1e-12 * name.endswith("scv"), nan_ok=True), name
        assert not abs(ours.values[name] - value) > ours.error * max(1, value), name


@pytest.mark.parametrize("kind", ["standby", "changeover"])
@pytest.mark.parametrize("service", [1e-3, 1, 10])
def test_random_pairs_agree_with_their_kernels(kind, service):
    for seed in range(25):
        with np.errstate(all="ignore"):
            assert_agree(Standby(**random_system(kind, np.random.default_rng(seed), service, any_law)))


@pytest.mark.parametrize("rate", [1e-9, 1e-2, 30, 1e4])
def test_a_dormant_spare_is_read_right_at_a_fixed_recall(rate):
    laws = make.weibull(2.5, 1), make.lognormal(0.3, 0.1), make.fixed(0.375), make.gamma(0.6, 0.2)
    assert_agree(Standby(**make.standby(*laws, dormant_failure_rate=rate)))


def test_the_usual_pair_builds_no_kernel(monkeypatch):
    monkeypatch.setattr(Standby, "kernel", None)
    pumps = make.standby(make.weibull(2.5, 900), make.lognormal(180, 120), make.fixed(600), make.fixed(40))
    assert availability(pumps)["diagnostics"]["error"] < 1e-12


def test_a_pair_that_could_settle_either_way_follows_the_new_system():
    """A waiting recall keeps a pair in PM for ever. Once in repair, it would fail in every step."""
    pair = make.standby(make.fixed(10), make.fixed(20), make.fixed(5), make.fixed(1), recall_waits=True)
    result = availability(pair)
    assert (result["availability"], result["pm_frequency"]) == (1, approx(1 / 5))
    assert "perfect_changeover" in codes(result)
