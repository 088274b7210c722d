"""What the optimizers are given: an objective to minimize, and the constraints on its parameters.

A callable says "cannot be evaluated here" by returning NaN or an infinity anywhere in its result. It must not
change its argument, nor reuse an array that it has returned. An absent side of a constraint is an infinity.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procnlp.arrays import Matrix, Vector

EPSILON = float(np.finfo(float).eps)


class Entries(NamedTuple):
    """A sparse matrix. Values in the same place add up, and a symmetric matrix lists both of its triangles."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    values: Vector


@dataclass(frozen=True)
class Linearization:
    """Residuals r and their Jacobian J, reduced to a size that does not depend on how many residuals there are.

    With J = QR, `factor` is R and `residuals` is Q'r, so that J'J = R'R and J'r = R'(Q'r). R has n columns and at
    most n rows. It need not be triangular.
    """

    value: float  # half the sum of squares
    factor: Matrix
    residuals: Vector

    @property
    def gradient(self) -> Vector:
        return self.factor.T @ self.residuals

    @property
    def crossproducts(self) -> Matrix:
        return self.factor.T @ self.factor

    @classmethod
    def of_blocks(cls, blocks: Iterable[tuple[Vector, Matrix]]) -> Linearization:
        """Reduce (r, J), given in one or more blocks of rows, by orthogonal transformations."""
        value, triangle = 0.0, None
        for residuals, jacobian in blocks:
            value += 0.5 * float(residuals @ residuals)
            block = triangular_factor(np.column_stack([jacobian, residuals]))
            triangle = block if triangle is None else triangular_factor(np.vstack([triangle, block]))
        assert triangle is not None
        n = triangle.shape[1] - 1
        return cls(value, triangle[:n, :n], triangle[:n, n])

    @classmethod
    def of_crossproducts(cls, value: float, crossproducts: Matrix, gradient: Vector) -> Linearization:
        """Factor J'J and J'r. This is cheaper than `of_blocks`, and as good if `is_well_conditioned(J'J)`."""
        if not np.isfinite(crossproducts).all():
            return cls(np.nan, crossproducts, gradient)
        norms, unit = _equilibrate(crossproducts)
        eigenvalues, vectors = np.linalg.eigh(unit)
        kept = eigenvalues > EPSILON * max(eigenvalues[-1], 0.0)
        roots, basis = np.sqrt(eigenvalues[kept]), vectors[:, kept].T
        return cls(value, roots[:, None] * basis * norms, basis @ (gradient / norms) / roots)


def all_finite(array: Matrix) -> bool:
    """NaN and infinities carry over to the sum of squares, which BLAS gives sooner than NumPy can test each element."""
    array = array if isinstance(array, np.ndarray) else array.data  # see `storage`
    return math.isfinite(np.vdot(array, array)) or bool(np.isfinite(array).all())


def sizes_of(x: Vector) -> Vector:
    """What each parameter's change is measured against, for want of its units: its own size, or 1 if that is less."""
    return np.maximum(np.abs(x), 1.0)


def triangular_factor(matrix: Matrix) -> Matrix:
    """R in matrix = QR. For a small matrix, the mode "r" spends most of its time on making the mask."""
    rows, columns = matrix.shape
    packed = np.linalg.qr(matrix, mode="raw")[0].T[:columns]
    return np.where(_upper_triangle(min(rows, columns), columns), packed, 0.0)


@lru_cache(maxsize=8)
def _upper_triangle(rows: int, columns: int) -> NDArray[np.bool_]:
    return ~np.tri(rows, columns, -1, dtype=bool)


def is_well_conditioned(crossproducts: Matrix) -> bool:
    """Whether a step computed from J'J keeps at least half of its digits, whatever the parameters' units."""
    if not np.isfinite(crossproducts).all():
        return False
    eigenvalues = np.linalg.eigvalsh(_equilibrate(crossproducts)[1])
    return bool(eigenvalues[0] > 1e-8 * eigenvalues[-1])


def _equilibrate(crossproducts: Matrix) -> tuple[Vector, Matrix]:
    norms = np.sqrt(np.abs(crossproducts.diagonal()))
    norms[norms == 0] = 1.0
    return norms, crossproducts / norms / norms[:, None]


@dataclass(frozen=True)
class Objective:
    """A function f of n parameters. Each callable also returns the lower derivatives, as they come from one pass.

    `with_differences` fills in derivatives that are not known. A sum of squares, f = r'r/2, has `linearize`.
    """

    value: Callable[[Vector], float]
    gradient: Callable[[Vector], tuple[float, Vector]] | None = None
    hessian: Callable[[Vector], tuple[float, Vector, Matrix]] | None = None
    linearize: Callable[[Vector], Linearization] | None = None
    residuals: Callable[[Vector], Vector] | None = None  # all of r; only called to difference a sum of squares
    hessian_diagonal: Callable[[Vector], tuple[float, Vector, Vector]] | None = None  # if cheaper than `hessian`
    is_quadratic: bool = False
    is_reweighted: bool = False  # the residuals have weights that move with x, but are not differentiated
    has_other_values: bool = False  # the values are not those of the function that the derivatives belong to
    rounding: Callable[[Vector], float] | None = None  # about how wrong `value` is, by rounding alone; NaN if unknown
    hessian_entries: Callable[[Vector], tuple[float, Vector, Entries]] | None = None  # `hessian`, for large problems

    @property
    def is_fixed_point(self) -> bool:
        """Whether the answer is where the gradient vanishes, though the value may not be least there."""
        return self.is_reweighted or self.has_other_values

    @property
    def is_least_squares(self) -> bool:
        return self.linearize is not None or self.residuals is not None


@dataclass(frozen=True)
class Bounds:
    """lower <= x <= upper, where lower <= upper. Equal sides fix a parameter."""

    lower: Vector
    upper: Vector

    @classmethod
    def none(cls, size: int) -> Bounds:
        return cls(np.full(size, -np.inf), np.full(size, np.inf))


@dataclass(frozen=True)
class LinearConstraints:
    """lower <= matrix @ x <= upper. Equal sides make an equality."""

    matrix: Matrix
    lower: Vector
    upper: Vector


@dataclass(frozen=True)
class NonlinearConstraints:
    """lower <= c(x) <= upper. Equal sides make an equality."""

    lower: Vector
    upper: Vector
    values: Callable[[Vector], Vector]
    jacobian: Callable[[Vector], tuple[Vector, Matrix]] | None = None  # c, and a row of derivatives for each c_i
    hessian: Callable[[Vector, Vector], Matrix] | None = None  # (x, w) gives the sum of w_i times the Hessian of c_i
    jacobian_entries: Callable[[Vector], tuple[Vector, Entries]] | None = None  # the same two, for large problems
    hessian_entries: Callable[[Vector, Vector], Entries] | None = None


@dataclass(frozen=True)
class Problem:
    objective: Objective
    bounds: Bounds
    linear: LinearConstraints | None = None
    nonlinear: NonlinearConstraints | None = None
    # Whether an exception only says that a point cannot be evaluated. That is forgiven off the technique's own path.
    is_fault: Callable[[Exception], bool] | None = None

    @property
    def size(self) -> int:
        return len(self.bounds.lower)
