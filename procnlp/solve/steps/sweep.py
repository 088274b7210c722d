"""The Gauss-Newton step, with SAS's treatment of a singular matrix.

The step s minimizes |r + Js|^2 + ridge |Ds|^2, where D holds the lengths of J's columns. SAS sweeps J'J in the
parameters' order, and holds a parameter whose pivot is a share of its diagonal element no greater than `singular`.
The same pivots are the squared diagonal of the QR factor of J inv(D), which does not square the condition number.
"""

from __future__ import annotations

import math

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.solve.problem import triangular_factor


def swept_step(factor: Matrix, residuals: Vector, singular: float, ridge: float = 0.0) -> tuple[Vector, float]:
    """The step, and the decrement -s'J'r. `factor` and `residuals` are J and r, or those of their `Linearization`."""
    rows, n = factor.shape
    lengths = np.sqrt(np.einsum("ij,ij->j", factor, factor))
    moves = lengths > 0
    lengths[~moves] = 1.0
    system = np.zeros((rows + n, n + 1))
    system[:rows, n] = residuals
    while True:  # a parameter is held by a column that only an extra row of its own can see
        system[:rows, :n] = factor * (moves / lengths)
        np.fill_diagonal(system[rows:], np.where(moves, math.sqrt(ridge), 1.0))
        triangle = triangular_factor(system)
        if not len(weak := (moves & (triangle.diagonal()[:n] ** 2 <= singular)).nonzero()[0]):
            break
        moves[weak[0]] = False
    reachable = triangle[:n, n]
    return np.linalg.solve(triangle[:n, :n], reachable) * (moves / -lengths), float(reachable @ reachable)
