"""The Gauss-Newton step."""

import numpy as np
from pytest import approx

from procnlp.solve.steps.sweep import swept_step

RANDOM = np.random.default_rng(0)
JACOBIANS, RESIDUALS = RANDOM.normal(size=(3, 8, 4)) * [1, 1e6, 1e-6, 1], RANDOM.normal(size=(3, 8))
JACOBIANS[1, :, 2] = JACOBIANS[1, :, 0] - JACOBIANS[1, :, 1] / 1e6
JACOBIANS[2, :, 0] = 0


def test_a_parameter_that_earlier_ones_make_redundant_is_held():
    for place, held in enumerate([None, 2, 0]):
        jacobian, moves = JACOBIANS[place], np.arange(4) != held
        expected, lengths = np.zeros(4), np.linalg.norm(jacobian[:, moves], axis=0)
        expected[moves] = np.linalg.lstsq(jacobian[:, moves] / lengths, -RESIDUALS[place], rcond=None)[0] / lengths
        step, decrement = swept_step(jacobian, RESIDUALS[place], 1e-12)
        assert step == approx(expected, rel=1e-9, abs=0)
        assert decrement == approx(np.sum((jacobian @ expected) ** 2))


def test_a_ridge_is_a_share_of_the_diagonal():
    crossproducts = JACOBIANS[0].T @ JACOBIANS[0]
    expected = np.linalg.solve(crossproducts + 0.3 * np.diag(crossproducts.diagonal()), -RESIDUALS[0] @ JACOBIANS[0])
    assert swept_step(JACOBIANS[0], RESIDUALS[0], 1e-12, 0.3)[0] == approx(expected, rel=1e-9, abs=0)
