"""What is returned: arrays for all the problems that were solved, from which any one's `Solution` can be made."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from procnlp.arrays import Indexes, Mask, Matrix, Vector
from procnlp.solve.evaluation import Need
from procnlp.solve.history import ColumnHistory
from procnlp.solve.many.problems import Samples
from procnlp.solve.problem import Bounds
from procnlp.solve.settings import Settings
from procnlp.solve.solution import ActiveConstraint, Calls, ConstraintKind, Point, Side, Solution, Stop


@dataclass(frozen=True, eq=False, kw_only=True)
class Solutions:
    numbers: Indexes  # of the problems that were solved. The other arrays have a row for each
    settings: Settings
    bounds: Bounds
    need: Need  # the technique's
    stops: list[Stop]
    start: Samples
    end: Samples  # with the Hessian
    held: Mask  # the parameters that end on a bound
    crossproducts: Matrix | None  # J'J at the end, if the technique had it
    calls: Indexes  # of the function, of its derivatives, and those that failed
    first_radius: Vector | None
    seconds: float  # for each
    history: Mapping[str, NDArray[Any]]  # the fields of Iteration, by problem and then by iteration
    history_rows: Indexes  # where each one's start and stop

    def __getitem__(self, row: int) -> Solution:
        assert self.settings.technique is not None
        function, gradient, failed = self.calls[row].tolist()
        return Solution(
            technique=self.settings.technique,
            settings=self.settings,
            stop=self.stops[row],
            start=self._point(self.start, row),
            end=self._point(self.end, row),
            history=ColumnHistory(self.history, slice(*self.history_rows[row].tolist())),
            calls=Calls(function, gradient, failed=failed, **{self.need.value: gradient}),
            seconds=self.seconds,
            first_radius=None if self.first_radius is None else self.first_radius.item(row),
            curvature_checked=True,
            hessian=self.end.curvature[row],
        )

    def _point(self, samples: Samples, row: int) -> Point:
        """As `optimality.describe` would have it. No parameter is near a bound without being on it."""
        x, gradient, lower, upper = samples.x[row], samples.gradient[row], self.bounds.lower, self.bounds.upper
        along, active, nothing = gradient, [], x[:0]
        for j in ((x == lower) | (x == upper)).nonzero()[0].tolist():
            side = Side.EQUAL if lower[j] == upper[j] else Side.LOWER if x[j] == lower[j] else Side.UPPER
            multiplier = -gradient.item(j) if side is Side.UPPER else gradient.item(j)
            active.append(ActiveConstraint(ConstraintKind.BOUND, j, side, multiplier))
            along = np.where(np.arange(len(x)) == j, 0.0, along)
        return Point(
            x, samples.value.item(row), gradient, tuple(active), (), samples.x[:0], along, nothing, nothing, 0.0
        )
