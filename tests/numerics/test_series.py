"""The Fourier series, its error estimate and its lattices, against closed forms."""

import numpy as np
import pytest
from scipy.special import gammainc

from sojourn_models.distributions import Gamma, mesh_for
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries, extrapolate
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.lattice import common_step
from sojourn_models.numerics.quadrature.table import tabulate
from tests.approx import approx


@pytest.mark.parametrize("shape", [0.2, 1, 7.5, 4000])
def test_transform_of_a_table(shape):
    law, series = Gamma(shape=shape, mean=1), Series(period=400, decay=30, count=2048)
    table = tabulate(lambda t: law.pdf(t)[:, None], mesh_for([law]))
    exact = np.exp(-shape * np.log1p(series.frequencies / shape))
    assert np.abs(series.transform(table)[:, 0] - exact).max() < 2e-12


def test_many_times_give_what_few_do():
    series, rng = Series(period=4, decay=20, count=256), np.random.default_rng(1)
    transforms, times = rng.normal(size=(256, 2)) + 1j * rng.normal(size=(256, 2)), rng.random(50)
    assert np.abs(series.invert(transforms, times) - series.waves(times) @ transforms).max() < 1e-10


@pytest.mark.parametrize("power", [0.1, 0.5, 0.9, 1, 1.3, 2, 3])
def test_error_covers_a_singularity_at_any_distance(power):
    axis = FilteredSeries(top=1, count=256, ratio=4, decay=32)
    s, cell = axis.series.frequencies, 4 / 256
    offsets = cell * np.append(np.linspace(-6, 6, 481), [1e-9, -1e-9])
    (rule,) = axis.rules(0.9 + offsets)
    for width in cell * np.array([0.003, 0.3, 1, 3, 30]):
        sums = rule @ (np.exp(-0.9 * s) * (1 + s * width) ** -power)
        correction, error = extrapolate(sums[1:])
        exact = gammainc(power, np.maximum(offsets, 0) / width)
        assert (np.abs(sums[0].real + correction - exact) <= error + 1e-10).all()


@pytest.mark.parametrize(
    ("times", "step"),
    [
        ([600, 40], 40),
        ([0.1, 0.3, 0.1 + 0.2, 0.25], 0.05),
        ([600 / 8760, 45 / 8760], 15 / 8760),
        ([1013, 997, 1499], 1),
    ],
)
def test_common_step(times, step):
    assert common_step(np.array(times, dtype=float)) == approx(step, rel=1e-12)


@pytest.mark.parametrize("times", [[1, np.e, np.pi], [0.0]])
def test_no_common_step(times):
    assert common_step(np.array(times)) is None


def test_a_staircase_is_exact_on_and_beside_its_jumps():
    axis = FilteredSeries(top=3, count=128, ratio=4, decay=30, step=0.1)
    transform = 1 / np.expm1(0.3 * axis.series.frequencies)  # A unit mass at every multiple of 0.3.
    times = np.array([0.1 * 12, 1.2 - 1e-9, 1.2 + 1e-9, 2.95, 3])
    values = sum(rule[0] @ transform for rule in axis.rules(times)).real
    assert values == approx([4, 3, 4, 9, 10], abs=1e-9)
