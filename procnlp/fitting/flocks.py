"""The groups of a solved batch that ended alike, and how each one's fit is made from the first one's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property, partial

import numpy as np

from procnlp.arrays import Indexes, Matrix, runs
from procnlp.fitting.batches import Solved
from procnlp.fitting.fits import Covariances, Flock, Paths, Points, Stack
from procnlp.fitting.fitter import Optimum, OwnFit
from procnlp.fitting.messages import LARGE_GRADIENT
from procnlp.fitting.records import like
from procnlp.fitting.specification import Grouping, Specification
from procnlp.inference.covariance import Covariance
from procnlp.solve.many.problems import largest


def alike(spec: Specification, solved: Solved, sizes: Indexes) -> Iterable[list[int]]:
    """The rows of groups whose covariance is the plain formula's, and whom only their ending can bring a message."""
    solutions, cores = solved.solutions, solved.cores
    if spec.model.may_omit_terms or spec.sigsq is not None or (spec.form is not None and cores is None):
        return ()
    is_routine = (solved.observations > len(spec.parameters)) & (cores is None or cores.is_regular)
    is_routine &= ((solved.observations == sizes) | (not spec.explains_omissions)) & (solutions.end.value != 0)
    is_steep = largest(np.where(solutions.held, 0.0, solutions.end.gradient)) > LARGE_GRADIENT
    traits = solutions.calls[:, 2], is_steep & bool(spec.wording.large_gradient), *solutions.held.T
    endings = list(zip(solutions.stops, *(each.tolist() for each in traits), strict=True))
    rows = defaultdict[Hashable, list[int]](list)
    for row in np.flatnonzero(is_routine).tolist():
        rows[endings[row]].append(row)
    return rows.values()


class SolvedFlock(Flock[OwnFit]):
    """`numbers` has the step's number for the group in each row of `solved`."""

    def __init__(self, exemplar: OwnFit, solved: Solved, groups: Grouping, numbers: Sequence[int]) -> None:
        self.exemplar, self._solved, self._groups, self._numbers = exemplar, solved, groups, numbers

    def optimum(self, row: int) -> Optimum:
        return Optimum(self._solved.grids[row], self._solved.solutions[row], self._covariance(row))

    def fit(self, row: int) -> OwnFit:
        (grid, solution, covariance), group = self.optimum(row), self._groups[self._numbers[row]]
        return self.exemplar.twin(
            by=group.by,
            observations=self._solved.observations.item(row),
            grid=grid,
            solution=solution,
            objective=like(self.exemplar.objective, group=group, anchor=solution.start.x),
            covariance=covariance,
            seconds={"Optimization": solution.seconds},
        )

    def stack(self, rows: Sequence[int]) -> Stack[OwnFit]:
        solved, at, covariances = self._solved, np.array(rows), None
        start, end = (Points(*each.take(at)[:3]) for each in (solved.solutions.start, solved.solutions.end))
        if solved.cores is not None:
            (nobs, divisor, _, factor), cores = self._scalars[:, at], solved.cores.matrices[at]
            covariances = Covariances(factor[:, None, None] * cores + 0.0, nobs, divisor, factor)
        grids = [solved.grids[row] for row in rows]
        return Stack(self.exemplar, start, end, covariances, grids, partial(self._paths, at))

    def _paths(self, rows: Indexes) -> Paths:
        solutions = self._solved.solutions
        firsts, stops = solutions.history_rows[rows].T
        at = runs(firsts, counts := stops - firsts)
        return Paths(counts, *(solutions.history[name].take(at, axis=0) for name in ("number", "x", "value")))

    def _covariance(self, row: int) -> Covariance | None:
        exemplar, cores, solutions = self.exemplar.covariance, self._solved.cores, self._solved.solutions
        if exemplar is None or cores is None:
            return None
        nobs, divisor, sigma_squared, factor = self._scalars[:, row].tolist()
        return like(
            exemplar,
            request=like(exemplar.request, nobs=int(nobs)),
            estimates=solutions.end.x[row],
            matrix=factor * cores.matrices[row] + 0.0,
            divisor=divisor,
            sigma_squared=None if exemplar.sigma_squared is None else sigma_squared,
            factor=factor,
            parts={name: part[row] for name, part in cores.parts.items()},
            inverse=like(exemplar.inverse, factor=cores.factors[row][:, ~solutions.held[row]]),
        )

    @cached_property
    def _scalars(self) -> Matrix:
        """N, d, sigma^2 and the formula's scalar, with a column for each row. Each loses the exemplar's N - d."""
        exemplar, values = self.exemplar.covariance, self._solved.solutions.end.value
        assert exemplar is not None
        counts, scalars = self._solved.observations * len(self.exemplar.terms), np.full((4, len(values)), np.nan)
        for nobs in set(counts.tolist()) - {0}:
            request, at = like(exemplar.request, nobs=nobs), counts == nobs
            found = request.scalars(exemplar.formula, exemplar.request.nobs - exemplar.divisor, values[at])
            scalars[:, at] = np.broadcast_arrays(nobs, *found)
        return scalars
