"""What is given: many objectives, evaluated together. Every array has a first axis for the problems."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from procnlp.arrays import Indexes, Mask, Matrix, Vector
from procnlp.solve.evaluation import Need


class Samples(NamedTuple):
    """Each problem's objective at a point of its own. What cannot be computed is NaN."""

    x: Matrix
    value: Vector
    gradient: Matrix
    curvature: Matrix  # the Hessian, or J'J for Need.JACOBIAN

    @property
    def is_finite(self) -> Mask:
        finite: Mask = np.isfinite(self.value + np.einsum("ij->i", self.gradient) + np.einsum("ijk->i", self.curvature))
        return finite

    def take(self, at: Indexes | Mask) -> Samples:
        at = np.flatnonzero(at) if at.dtype == bool else at
        return Samples(*(part.take(at, axis=0) for part in self))

    def put(self, at: Indexes, others: Samples) -> None:
        for part, other in zip(self, others, strict=True):
            part[at] = other


Objectives: TypeAlias = Callable[
    [Indexes, Matrix, Need], Samples
]  # of the problems with these numbers, at these points


def dots(left: Matrix, right: Matrix) -> Vector:
    products: Vector = np.einsum("ij,ij->i", left, right)
    return products


def largest(rows: Matrix) -> Vector:
    """The size of each row's largest element. NumPy is slow to reduce along a short last axis."""
    sizes: Vector = np.maximum.reduce(np.abs(rows.T, order="C"))
    return sizes


def images(matrices: Matrix, vectors: Matrix) -> Matrix:
    products: Matrix = np.einsum("ijk,ik->ij", matrices, vectors)
    return products
