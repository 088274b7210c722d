"""Stacks of inverses, against LAPACK's of each."""

import numpy as np
import pytest
from pytest import approx

from procnlp.small_matrices import inverses


@pytest.mark.parametrize("size", [1, 2, 5, 20])
@pytest.mark.parametrize("ridge", [0.0, 0.3])
def test_each_is_inverted_without_what_it_holds(size, ridge):
    random = np.random.default_rng(size)
    roots = random.normal(size=(9, size + 3, size)) * 10.0 ** random.integers(-6, 7, size)
    matrices, gradients, held = roots.mT @ roots, random.normal(size=(9, size)), random.random((9, size)) < 0.25
    held[:, 0] = False
    found = inverses(matrices, held, ridge)
    steps, decrements = found.newton_steps(gradients)
    for k, free in enumerate(~held):
        scales = np.sqrt(matrices[k].diagonal()[free])
        unit = matrices[k][free][:, free] / scales / scales[:, None] + ridge * np.eye(free.sum())
        factor = found.factors[k][free] * scales[:, None]
        assert factor @ factor.T == approx(np.linalg.inv(unit), abs=1e-9)
        assert steps[k, free] * scales == approx(-np.linalg.solve(unit, gradients[k, free] / scales), rel=1e-8)
        assert (decrements[k], steps[k, ~free].any()) == (approx(-steps[k] @ gradients[k]), False)
        assert found.pivots[k, free] == approx(np.linalg.cholesky(unit).diagonal() ** 2)
        least = min(np.linalg.eigvalsh(unit)[0], 1 if held[k].any() else np.inf)
        assert 0.999 * least / size <= found.least[k] <= 1.001 * least


def test_one_that_is_not_definite_spoils_no_other():
    matrices = np.array([[[1, 2], [2, 1]], [[0, 0], [0, 1]], [[1, np.nan], [np.nan, 1]], [[4, 0], [0, 1]]], dtype=float)
    found = inverses(matrices, np.zeros((4, 2), dtype=bool))
    assert np.isnan(found.least).tolist() == [True, True, True, False]
    assert found.factors[3].tolist() == [[0.5, 0], [0, 1]]


def test_a_held_parameter_may_have_any_curvature():
    found = inverses(np.array([[[-1.0, 5], [5, 4]]]), np.array([[True, False]]))
    assert found.factors.tolist() == [[[0, 0], [0, 0.5]]]
