"""Inverting small symmetric matrices by the thousand. LAPACK takes microseconds to set out on each, and this does not.

Let D^2 be the diagonal of A, and inv(D) A inv(D) = R'R by Cholesky's method. Then inv(A) = FF' for F = inv(RD). The
elimination that turns the scaled matrix into R turns the identity into inv(R)', one row of all the matrices at a time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from procnlp.arrays import Mask, Matrix, Vector


class Inverses(NamedTuple):
    """Each array has a first axis for the matrices. One that is not positive definite has NaN."""

    factors: Matrix  # F, which is upper triangular
    pivots: Matrix  # the squares of R's diagonal
    least: Vector  # 1 / trace(inv(R'R)): at most the least eigenvalue of R'R, and at least an nth of it

    def newton_steps(self, gradients: Matrix) -> tuple[Matrix, Vector]:
        """-inv(A) g, and g' inv(A) g."""
        parts = np.einsum("kij,ki->kj", self.factors, gradients)
        return -np.einsum("kij,kj->ki", self.factors, parts), np.einsum("kj,kj->k", parts, parts)


@np.errstate(all="ignore")
def inverses(matrices: Matrix, held: Mask, ridge: Vector | float = 0.0) -> Inverses:
    """Of each A + ridge D^2, without the rows and columns that are `held`. F has zeros in those."""
    count, size = held.shape
    places, work = np.arange(size), np.zeros((size, 2 * size, count))
    weights = np.where(held.T, 0.0, 1 / np.sqrt(matrices.T[places, places]))
    np.multiply(matrices.T, weights * weights[:, None], out=work[:, :size])
    work[places, places] += np.where(held.T, 1.0, ridge)
    work[places, size + places] = 1.0
    for j in range(size):
        row = work[j, j : size + j + 1]
        row /= np.sqrt(np.where(row[0] > 0, row[0], np.nan))
        work[j + 1 :, j : size + j + 1] -= row[1 : size - j, None] * row
    roots = work[:, size:]
    return Inverses((roots * weights).T, work[places, places].T ** 2, 1 / np.einsum("ijk,ijk->k", roots, roots))
