"""What makes transforms quick, against the plain sums and closed forms that it stands in for."""

from dataclasses import replace

import numpy as np
import pytest

from sojourn_models.distributions import Exponential, Lognormal, mesh_for
from sojourn_models.interval.double_transform import Atomic, DoubleTransform
from sojourn_models.interval.gates import Terms, reward_from
from sojourn_models.interval.initial import InitialDistribution
from sojourn_models.numerics.laplace.filtered_series import FilteredSeries
from sojourn_models.numerics.laplace.fourier import Series
from sojourn_models.numerics.laplace.separable import Separable
from sojourn_models.numerics.low_rank import row_space
from sojourn_models.numerics.markov.gth import Elimination, closed_classes
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.table import tabulate
from sojourn_models.systems.standby import Standby
from tests.approx import approx
from tests.systems import catalogue as make


def complexes(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize("count", [63, 256, 8192])
@pytest.mark.parametrize("atom", [0.0, 0.4, 1.0, 1.37])
def test_wide_panels_with_a_jump_and_an_atom_anywhere(count, atom):
    table = tabulate(lambda t: (np.exp(-t) * np.where(t < 1, 1, 3))[:, None], np.array([0, 1.0, 2.5]))
    series = Series(period=8, decay=30, count=count)
    s = series.frequencies
    exact = (1 + 2 * np.exp(-(s + 1)) - 3 * np.exp(-2.5 * (s + 1))) / (s + 1) + np.exp(-s * atom) / 4
    found = series.transform(table.with_atoms(np.array([atom]), np.array([[0.25]])))
    assert np.abs(found[:, 0] - exact).max() < 1e-13


def test_a_panel_that_outlasts_the_series_is_cut_at_half_the_period():
    series, table = Series(period=4, decay=3, count=1024), tabulate(lambda t: t[:, None] ** 0, np.array([0, 50.0]))
    s = series.frequencies
    assert np.abs(series.transform(table)[:, 0] + np.expm1(-2 * s) / s).max() < 1e-14


@pytest.mark.parametrize("stairs", [False, True])
@pytest.mark.parametrize("count", [128, 2048])
def test_sums_at_many_times_are_the_rules(count, stairs):
    axis, rng = FilteredSeries(top=3, count=count, ratio=4, decay=20, step=0.01), np.random.default_rng(count)
    transforms, times = complexes(rng, count, 2), 3 * rng.random(40)
    plain = np.sum(axis.rules(times)[: 1 + stairs], axis=0) @ transforms
    plain[0] = plain[0].real
    assert np.abs(axis.sums(transforms, times, stairs=stairs) - plain).max() < 1e-11


def test_point_masses_repeat_only_on_a_lattice_that_divides_the_period():
    series, times = Series(period=6.3, decay=20, count=512), np.array([0.1, 0.1 + 0.2, 2.5])
    assert series.repeating(times).count == 63
    transform = series.sums(times, np.ones((3, 1)))
    assert np.abs(transform[63:] - transform[:-63]).max() < 1e-12
    assert series.repeating(np.array([0.1, 0.3 + 1e-13])) == series.repeating(np.array([0.4, 0.8])) == series


@pytest.mark.parametrize("rank", [1, 20, 54, 55, 102, 103])
def test_row_space(rank):
    rng = np.random.default_rng(rank)
    matrix = rng.normal(size=(400, rank)) * np.logspace(0, -11, rank) @ rng.normal(size=(rank, 256))
    if (space := row_space(matrix)) is None:
        assert rank > 102
    else:
        assert len(space) == rank
        assert np.abs(matrix - matrix @ space.T @ space).max() < 1e-13 * np.abs(matrix).max()


@pytest.mark.parametrize("compress", [False, True])
def test_a_separable_transform_keeps_a_rare_column_to_its_own_size(compress):
    rates, w = np.array([1.0, 30.0]), 0.5 + 0.05j * np.arange(64)
    edges = np.union1d(mesh_for([Exponential(rate=30)], end=30), np.arange(30))
    table = tabulate(lambda t: np.exp(-np.outer(t, rates)) * [1, 1e-30], edges)
    nodes = gauss.nodes_between(table.edges[:-1], table.edges[1:])
    separable, series = (
        Separable.of(table, np.exp(-nodes[:, :, None] * w), np.empty((0, 64), complex)),
        Series(80, 20, 256),
    )
    separable = separable.compressed() if compress else separable
    assert (separable.basis is not None) == compress
    exact = 1 / (rates[:, None, None] + series.frequencies[:, None] + np.append(w, w.conj()))
    found = separable.transform(series).at(slice(None)) / np.array([1, 1e-30])[:, None, None]
    assert np.abs((found - exact) * rates[:, None, None]).max() < 1e-12


@pytest.mark.parametrize("count", [0, 1, 2, 5, 11])
def test_the_gates_against_a_linear_solver(count):
    rng, targets = np.random.default_rng(count), [k % count for k in range(3 * count)]

    def sparse(*shape):
        return complexes(rng, *shape) * (rng.random(shape[:-1]) < 0.5)[..., None] / (10 * count + 1)

    by_s, by_w, reached = (
        sparse(count + 1, count + 2, 4),
        sparse(count + 1, count + 2, 6),
        sparse(count + 1, 3 * count, 4),
    )
    by_s[:, -2], losses = 0, complexes(rng, len(targets), 4, 6)
    by_s[:, -1], by_w[:, -1] = 1 - by_s[:, :-2].sum(axis=1), -by_w[:, :-2].sum(axis=1)
    rows = by_s[..., None] + by_w[:, :, None]
    for column, target in enumerate(targets):
        rows[:, target] -= (taken := reached[:, column, :, None] * losses[column])
        rows[:, -2] += taken
    rows = rows.transpose(2, 3, 0, 1)
    later = np.linalg.solve(np.eye(count) - rows[..., :-1, :-2], rows[..., :-1, -2:-1])
    exact = rows[..., -1, -2] + (rows[..., -1:, :-2] @ later)[..., 0, 0]
    *gates, start = Terms(by_s, by_w, reached, targets).rows(slice(None), list(losses))
    assert np.abs(reward_from(start, gates) - exact).max() < 1e-13


@pytest.mark.parametrize("start", ["new", "stationary"])
def test_a_longer_double_transform_continues_a_shorter_one(start):
    system = make.standby(make.weibull(2, 1), make.lognormal(0.3, 0.2), make.fixed(0.8), make.fixed(0.1))
    initial, whole = InitialDistribution.of(Standby.model_validate(system).kernel(), start), Atomic(False, False)
    up, down, double = Series(20, 20, 96), Series(2, 22, 48), DoubleTransform(initial)
    double.transform(replace(up, count=32), down, whole)
    more = double.transform_from(32, up, down, whole, first_w=16)
    assert np.abs(more - DoubleTransform(initial).transform(up, down, whole)[:, 32:, 16:]).max() < 1e-12


@pytest.mark.parametrize("size", [1, 6, 32, 40])
def test_sparse_chains(size):
    rng = np.random.default_rng(size)
    flows, leaks = rng.random((size, size)) * (rng.random((size, size)) < 1.5 / size), rng.random(size)
    np.fill_diagonal(flows, 0)
    inverse, elimination = np.linalg.inv(np.diag(flows.sum(axis=1) + leaks) - flows), Elimination(flows, leaks)
    assert np.abs(elimination.solve(np.eye(size)) - inverse).max() < 1e-11
    assert np.abs(elimination.visits(np.eye(size)) - inverse.T).max() < 1e-11
    linked = np.linalg.matrix_power(1.0 * (flows > 0) + np.eye(size), size) > 0
    closed = {tuple(np.flatnonzero(row)) for k, row in enumerate(linked) if linked[row, k].all()}
    assert sorted(map(tuple, closed_classes(flows))) == sorted(closed)


@pytest.mark.parametrize("sigma", [0.05, 0.6, 3])
def test_a_table_from_a_coarse_mesh_has_no_gap(sigma):
    law = Lognormal(mu=0, sigma=sigma)
    table, times = tabulate(lambda t: law.pdf(t)[:, None], mesh_for([law])), law.ppf([1e-6, 0.3, 0.999])
    assert (np.diff(table.edges) > 0).all()
    assert table.integral(times)[:, 0] == approx([1e-6, 0.3, 0.999], abs=1e-13)
