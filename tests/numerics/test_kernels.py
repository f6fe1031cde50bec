"""The linear algebra and the sliding integrals under the engines, against closed forms."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm

from sojourn_models.distributions import Exponential, Uniform, mesh_for
from sojourn_models.numerics.laplace.tails import edges_for, tail_transforms
from sojourn_models.numerics.markov.gth import Elimination, closed_classes, stationary
from sojourn_models.numerics.markov.matrix_transform import MatrixTransform
from sojourn_models.numerics.markov.uniformization import Uniformization, with_sink
from sojourn_models.numerics.quadrature import gauss
from sojourn_models.numerics.quadrature.correlation import correlate
from sojourn_models.numerics.quadrature.table import tabulate
from tests.approx import approx


def test_stationary_keeps_tiny_probabilities():
    flows = np.diag(np.full(9, 1e-6), 1) + np.diag(np.ones(9), -1)
    exact = 1e-6 ** np.arange(10)
    assert stationary(flows) == approx(exact / exact.sum(), rel=1e-13)


def test_first_passage_of_a_nearly_closed_chain():
    flows, leaks = np.array([[0, 1e-9], [1, 0]]), np.array([0, 1e-9])
    assert Elimination(flows, leaks).solve(np.ones((2, 1)))[0, 0] == approx(1e18 + 2e9, rel=1e-14)


def test_closed_classes():
    flows = np.array([[0, 1, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0.0]])
    assert sorted(states.tolist() for states in closed_classes(flows)) == [[1], [2, 3]]


def test_evolution_of_a_stiff_chain_is_right_in_every_entry():
    generator = with_sink(np.array([[0, 1e-5, 0], [1e3, 0, 1e-5], [0, 2e3, 0]]), np.array([0, 0, 1e-4]))
    with mpmath.workdps(60):
        matrix = mpmath.matrix(generator.tolist())
        for i in range(4):
            matrix[i, i] = -sum(matrix[i, j] for j in range(4) if j != i)
        exact = [[float(mpmath.expm(matrix * t)[0, j]) for j in range(4)] for t in (1e-4, 1, 1e6)]
    found = Uniformization(generator, np.eye(4)[:1]).at(np.array([1e-4, 1, 1e6]))[:, 0]
    assert found == approx(np.array(exact), rel=1e-11)


def test_correlate():
    life, repair, shifts = Exponential(rate=2), Uniform(low=0, high=1), np.array([0, 0.3, 0.999, 2])
    table = tabulate(lambda t: life.pdf(t)[:, None], mesh_for([life]))
    left = np.maximum(1 - shifts, 0)
    assert correlate(table, repair.sf, mesh_for([repair]), shifts)[:, 0] == approx(left + np.expm1(-2 * left) / 2)


@pytest.mark.parametrize("damping", [0.1, 10, 1e5])
def test_tail_transforms_before_a_jump(damping):
    w = damping * (1 + 1j * np.array([0, 1, 30]))
    edges = edges_for(np.array([0, 0.5, 1]), np.array([1.0]), memory=25 / damping, width=6 / np.abs(w).max())
    nodes = gauss.nodes_between(edges[:-1], edges[1:])
    at_nodes, _ = tail_transforms(edges, np.ones_like(nodes), w, panels=len(nodes))
    assert np.abs(at_nodes * w + np.expm1(-w * (1 - nodes[:, :, None]))).max() < 1e-9


def test_matrix_transform_of_a_fixed_duration():
    generator = np.array([[-3, 3, 0], [0, -3, 3], [500, 0, -501.0]])  # Stiff, and nearly defective.
    matrices = np.array([generator - np.diag([s, 2 * s, s]) for s in (0.1 + 0j, 1 + 40j)])
    table = tabulate(lambda t: np.outer(np.ones(len(t)), [1.0, 0, 0]), np.array([0, 0.7, 1.3]))
    found = MatrixTransform(table, rows=1, norm=1100, end=10)(matrices)[:, 0]
    exact = [np.linalg.solve(matrix, expm(1.3 * matrix) - np.eye(3))[0] for matrix in matrices]
    assert np.abs(found - exact).max() < 1e-12
