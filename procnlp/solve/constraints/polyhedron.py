"""The polyhedron that bounds and linear constraints define, and its faces.

Constraints are numbered as one list: the n bounds, then the m general rows. Bounds are never stored as rows of a
matrix, so with bounds alone everything here takes time and memory in proportion to n.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from procnlp.arrays import Mask, Matrix, Vector
from procnlp.solve.constraints.row_space import row_space
from procnlp.solve.problem import EPSILON, Problem, triangular_factor
from procnlp.solve.storage import dense, stacked

LARGE = 50  # parameters, from which it is too slow to take in constraints one at a time
ROW_ROUNDING = 1e-12  # the error to expect in a'x, relative to the sum of its terms' sizes
_DRIFT = 1e-10  # and the error that may build up in it over many steps


class Polyhedron:
    """lower <= (x, matrix @ x) <= upper."""

    def __init__(self, lower: Vector, upper: Vector, matrix: Matrix) -> None:
        self.lower, self.upper, self.matrix = lower, upper, matrix
        self.size: int = matrix.shape[1]
        self.equalities: Mask = lower == upper
        self.is_box = matrix.shape[0] == 0
        self.is_large = self.size >= LARGE and not self.is_box
        self.is_unconstrained = self.is_box and bool(np.isinf(lower).all() and np.isinf(upper).all())

    @classmethod
    def of(cls, problem: Problem) -> Polyhedron:
        box = cls(problem.bounds.lower, problem.bounds.upper, np.empty((0, problem.size)))
        linear = problem.linear
        return box if linear is None else box.with_rows(linear.matrix, linear.lower, linear.upper)

    def with_rows(self, rows: Matrix, lower: Vector, upper: Vector) -> Polyhedron:
        return Polyhedron(np.append(self.lower, lower), np.append(self.upper, upper), stacked(self.matrix, rows))

    def around(self, x: Vector) -> Polyhedron:
        """The same region, as constraints on a step from x. Rounding errors in x are forgiven, so 0 is inside."""
        values = self.values(x)
        lower = np.where(self.equalities, 0.0, np.minimum(self.lower - values, 0.0))
        upper = np.where(self.equalities, 0.0, np.maximum(self.upper - values, 0.0))
        return Polyhedron(lower, upper, self.matrix)

    def within(self, reach: Vector) -> Polyhedron:
        """The part in which no parameter is further from 0 than its reach."""
        reach = np.append(reach, np.full(self.matrix.shape[0], np.inf))
        return Polyhedron(np.maximum(self.lower, -reach), np.minimum(self.upper, reach), self.matrix)

    def cone(self, at_lower: Mask, at_upper: Mask) -> Polyhedron:
        """The directions that leave none of the marked constraints."""
        return Polyhedron(np.where(at_lower, 0.0, -np.inf), np.where(at_upper, 0.0, np.inf), self.matrix)

    @cached_property
    def interior(self) -> Face:
        return Face(self, np.zeros(len(self.lower), dtype=bool))

    def values(self, x: Vector) -> Vector:
        return x if self.is_box else np.concatenate([x, self.matrix @ x])

    def magnitudes(self, x: Vector) -> Vector:
        """The sum of the sizes of each constraint's terms, by which its rounding error grows."""
        return np.abs(x) if self.is_box else np.concatenate([np.abs(x), self._absolute @ np.abs(x)])

    def normal(self, index: int) -> Vector:
        row = index - self.size
        normal: Vector = (dense(self.matrix[row : row + 1]) if row >= 0 else np.eye(1, self.size, index))[0]
        return normal

    def holds(self, x: Vector) -> bool:
        return bool((self.violations(x) <= _DRIFT * (1 + self.magnitudes(x))).all())

    def is_well_inside(self, x: Vector) -> bool:
        """A quick test, for bounds alone."""
        return self.is_unconstrained or (self.is_box and not np.count_nonzero((x <= self.lower) | (x >= self.upper)))

    def violations(self, x: Vector) -> Vector:
        return excess(self.values(x), self.lower, self.upper)

    def touching(self, x: Vector, band: Vector | None = None) -> tuple[Mask, Mask]:
        """Which constraints are within `band` (by default, rounding error) of their lower and of their upper side."""
        values = self.values(x)
        if band is None and self.is_box:
            return values <= self.lower, values >= self.upper  # `move` lands on a bound exactly
        if band is None:
            band = ROW_ROUNDING * self.magnitudes(x)
            if (coupled := self.coupled).any():  # rows carry one parameter's rounding error to another
                band += 16 * EPSILON * np.abs(x[coupled]).max() * self.magnitudes(np.where(coupled, 1.0, 0.0))
        return (values - self.lower <= band) | self.equalities, (self.upper - values <= band) | self.equalities

    def move(self, x: Vector, step: Vector) -> Vector:
        """x + step, put on any bound that it passes or that it misses only by rounding."""
        moved = x + step
        if self.is_unconstrained:
            return moved
        lower, upper, rounding = self.lower[: self.size], self.upper[: self.size], 8 * EPSILON * np.abs(step)
        return np.where(moved - lower <= rounding, lower, np.where(upper - moved <= rounding, upper, moved))

    def room(self, x: Vector, direction: Vector, held: Mask) -> tuple[float, Mask]:
        """How many times `direction` can be added to x, and the constraints, not among `held`, that then block it."""
        if self.is_unconstrained:
            return np.inf, held
        rates = self.values(direction)
        moving = ~held & (np.abs(rates) > ROW_ROUNDING * self.magnitudes(direction))
        gaps = np.where(rates > 0, self.upper, self.lower) - self.values(x)
        multiples = np.maximum(np.divide(gaps, rates, out=np.full(len(rates), np.inf), where=moving), 0.0)
        first = int(multiples.argmin())
        # Bounds cannot depend on one another, so they may as well block together.
        blockers = multiples <= multiples[first] if self.is_box else np.arange(len(rates)) == first
        return float(multiples[first]), blockers

    @cached_property
    def _absolute(self) -> Matrix:
        return abs(self.matrix)

    @cached_property
    def coupled(self) -> Mask:
        return np.ones(self.matrix.shape[0]) @ self._absolute > 0


class Face:
    """The directions that keep the `held` constraints at their values. They need not be independent."""

    def __init__(self, region: Polyhedron, held: Mask) -> None:
        self.region, self.held = region, held
        self.free: Mask = ~held[: region.size]
        self._space = row_space(region.matrix if region.is_box else region.matrix[held[region.size :]][:, self.free])
        self.dimension = int(np.count_nonzero(self.free)) - self._space.rank
        self.count = region.size - self.dimension  # of independent constraints

    def holding(self, more: Mask) -> Face:
        return Face(self.region, self.held | more)

    def project(self, vector: Vector) -> Vector:
        if not self.count:
            return vector
        projected = np.zeros(len(vector))
        projected[self.free] = self._space.complement(vector[self.free])
        return projected

    def max_gradient(self, gradient: Vector) -> float:
        """The largest element of Z'g."""
        if self.count:
            gradient = self._space.coordinates(gradient[self.free])
        return float(np.maximum.reduce(np.abs(gradient), initial=0.0))

    def multipliers(self, gradient: Vector) -> Vector:
        """The least-squares w in gradient = sum of w_i times normal_i, over the held constraints."""
        region, n = self.region, self.region.size
        multipliers = np.zeros(len(self.held))
        if self._space.rank:
            multipliers[n:][self.held[n:]] = self._space.weights(gradient[self.free])
        multipliers[:n] = np.where(self.free, 0.0, gradient - multipliers[n:] @ region.matrix)
        return multipliers

    def shortest_step(self, changes: Vector) -> Vector:
        """The shortest step of the free parameters that changes each held row by its entry in `changes`."""
        step, n = np.zeros(self.region.size), self.region.size
        if self._space.rank:
            step[self.free] = self._space.shortest_step(changes[n:][self.held[n:]])
        return step

    @cached_property
    def null_space(self) -> Matrix:
        """Z, with orthonormal columns."""
        if not self.count:
            return np.eye(self.dimension)
        basis = np.zeros((self.region.size, self.dimension))
        basis[self.free] = self._space.null_space() if self._space.rank else np.eye(self.dimension)
        return basis

    def basis(self, scale: Vector | None) -> Matrix:
        """Columns W that span the face, with DW orthonormal for D = diag(scale)."""
        if scale is None or not self.dimension:
            return self.null_space
        if not self._space.rank:
            return self.null_space / scale[:, None]
        triangle = triangular_factor(self.null_space * (scale + 1e-14 * scale.max())[:, None])
        return self.null_space @ np.linalg.inv(triangle)


def excess(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """By how much each value lies outside its interval."""
    return np.maximum(np.maximum(lower - values, values - upper), 0.0)
