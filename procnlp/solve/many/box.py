"""The bounds that the problems share, and the working set of `constraints.working_set` for each of them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from procnlp.arrays import Mask, Matrix, Vector
from procnlp.solve.constraints.feasibility import activity_band
from procnlp.solve.constraints.polyhedron import Polyhedron
from procnlp.solve.constraints.working_set import NO_ROOM, pressing
from procnlp.solve.many.problems import Samples
from procnlp.solve.problem import Bounds, sizes_of
from procnlp.solve.settings import Settings
from procnlp.solve.verdict.degeneracy import is_vanishing
from procnlp.solve.verdict.valleys import RISE, SLACK


class Box(Polyhedron):
    """A mask has a row for each problem, and a column for each parameter."""

    def __init__(self, bounds: Bounds, settings: Settings) -> None:
        super().__init__(bounds.lower, bounds.upper, np.empty((0, len(bounds.lower))))
        self._settings = settings

    def on(self, x: Matrix) -> Mask:
        return np.asarray((x == self.lower) | (x == self.upper))

    def active(self, x: Matrix) -> Mask:
        """The parameters that a listing would count as on a bound, and those that are beyond one."""
        if self.is_unconstrained:
            return np.zeros(x.shape, dtype=bool)
        return np.asarray(np.logical_or(*self.touching(x, activity_band(self, x, self._settings))))

    def held(self, here: Samples) -> Mask:
        if self.is_unconstrained:
            return np.zeros(here.x.shape, dtype=bool)
        return pressing(here.gradient, *self.touching(here.x))

    def rays(
        self, x: Matrix, held: Mask, directions: Matrix, redirect: Callable[[Mask, Mask], Matrix]
    ) -> tuple[Matrix, Vector]:
        """As `ray`, with the share of each direction that fits. `redirect` takes some problems, and what they hold."""
        while not self.is_unconstrained:
            gaps = np.where(directions > 0, self.upper, self.lower) - x
            multiples = np.where(directions == 0, np.inf, gaps / directions)
            room = multiples.min(axis=1)
            blockers = multiples <= room[:, None]
            if not (is_stuck := (room <= NO_ROOM) & (blockers & self.on(x)).any(axis=1)).any():
                return directions, np.minimum(room, 1.0)
            held = held | (blockers & is_stuck[:, None])
            directions[is_stuck] = redirect(is_stuck, held[is_stuck])
        return directions, np.ones(len(x))

    def binds_plainly(self, end: Samples, held: Mask, negligible: Vector) -> Mask:
        """Whether each active bound is pressed against so firmly that the review would not look far inside it."""
        if self.is_unconstrained:
            return np.ones(len(held), dtype=bool)
        is_firm = RISE * negligible[:, None] <= SLACK * sizes_of(end.x) * np.abs(end.gradient)
        is_firm &= (np.diagonal(end.curvature, axis1=1, axis2=2) > 0) & ~is_vanishing(end.x)
        return np.asarray(np.where(held, is_firm | self.equalities, ~self.active(end.x)).all(axis=1))
