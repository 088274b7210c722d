"""Optimizing a batch of BY groups together. It touches nothing but its arguments, so it may run in any process."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from procnlp.arrays import Indexes, Matrix, Vector
from procnlp.data.ordering import ByGroups
from procnlp.fitting.fit import Grid
from procnlp.fitting.objective import LiveObjective
from procnlp.fitting.specification import Direction, Group, Grouping, Specification
from procnlp.fitting.starts import Axes, GridPoints, completions, has_grid
from procnlp.inference.covariance import Part, formula
from procnlp.inference.many import Cores, cores
from procnlp.model.graph.derivatives import NoDerivativeError
from procnlp.model.groups.request import Summation
from procnlp.solve.constraints.polyhedron import Polyhedron
from procnlp.solve.defaults import resolve
from procnlp.solve.evaluation import Need
from procnlp.solve.many.descent import can_solve_many, solve_many
from procnlp.solve.many.problems import Samples
from procnlp.solve.many.solutions import Solutions
from procnlp.solve.problem import Bounds
from procnlp.solve.settings import Settings, SettingsError
from procnlp.syntax.diagnostics import ProgramError

_MOST_PARAMETERS = 20  # the code for a Hessian grows as their square
_MOST_ENTRIES = 50_000  # rows times elements of the Hessian: a larger group gains more from matrix products, alone
_BATCH_ENTRIES, _BATCH_GROUPS = 2_000_000, 5000  # large, since a batch takes as many rounds as its slowest group
_GRID_VALUES = 1 << 18  # points times groups, at a time


class Batch(NamedTuple):
    """The problems of groups with the same bounds, and the same grid if there is one. It is cheap to send."""

    parts: ByGroups
    starts: list[Axes]
    bounds: Bounds


class Solved(NamedTuple):
    """Everything has an element for each of `solutions`."""

    solutions: Solutions
    grids: Sequence[Grid | None]
    observations: Indexes  # 0 where the count depends on the parameters
    cores: Cores | None  # of the covariance, if one is wanted and its form is made of sums


def shared_settings(objective: LiveObjective) -> Settings | None:
    """The resolved settings, if the step to which this objective belongs is one whose groups can go together."""
    spec = objective.spec
    is_watched = spec.put_layout is not None or spec.explains_failures or spec.model.follows_its_fit
    if is_watched or spec.nonlinear or spec.profiles or len(spec.parameters) > _MOST_PARAMETERS:
        return None
    try:
        settings = resolve(objective.exact, spec.settings) if objective.is_plain_sum else None
    except (SettingsError, ProgramError):
        return None
    return settings if settings is not None and can_solve_many(spec.settings, settings) else None


def cut(spec: Specification, groups: Grouping, fewest: int) -> list[Indexes]:
    """The numbers of each batch's groups. They do not depend on the number of workers, so neither does any digit."""
    size = len(spec.parameters)
    entries, kinds = groups.parts.sizes * ((size + 1) * (size + 2) // 2), defaultdict[Hashable, list[int]](list)

    @cache
    def kind_of(pattern: Group) -> Hashable:
        starts, bounds = pattern.starts, pattern.bounds
        grid = starts if has_grid(starts, spec.start) else tuple(map(len, starts))
        return grid, bounds.lower.tobytes(), bounds.upper.tobytes()

    for number in np.flatnonzero(groups.has_rows & (entries > 0) & (entries <= _MOST_ENTRIES)).tolist():
        if not (pattern := groups.patterns[number]).linear:
            kinds[kind_of(pattern)].append(number)
    batches = []
    for numbers in (np.array(each) for each in kinds.values() if len(each) >= fewest):
        count = max(-(-entries[numbers].sum() // _BATCH_ENTRIES), -(-len(numbers) // _BATCH_GROUPS))
        batches += np.array_split(numbers, count)
    return batches


def batch_of(groups: Grouping, numbers: Indexes) -> Batch:
    patterns = [groups.patterns[number] for number in numbers.tolist()]
    return Batch(groups.parts.among(numbers), [each.starts for each in patterns], patterns[0].bounds)


@np.errstate(all="ignore")
def solve_batch(spec: Specification, settings: Settings, counter: str | None, batch: Batch) -> Solved | None:
    """None if the program cannot run on all their rows at once. `counter` is `LiveObjective.counter`."""
    try:
        if not spec.model.is_small(batch.parts.data) or not (sums := _Sums(spec, batch.parts)).run_together:
            return None
        starts, grids = _starts(spec, settings, batch, sums)
        solutions = solve_many(sums.samples, batch.bounds, starts, settings)
        at = solutions.numbers
        before, after = (sums.counts(counter, at, each.x) for each in (solutions.start, solutions.end))
        observations = np.where(before == after, after, 0).astype(np.intp)
        return Solved(solutions, [grids[k] for k in at], observations, _cores(spec, sums, solutions))
    except (NoDerivativeError, ProgramError, np.linalg.LinAlgError):  # the group at fault will meet it alone
        return None


class _Sums:
    """The groups' objectives, as they are minimized."""

    def __init__(self, spec: Specification, parts: ByGroups) -> None:
        self._sizes, self._all = parts.sizes, tuple(range(len(spec.parameters)))
        self._groups = spec.model.bind_groups(parts.data, parts.firsts, self._all)
        self._sums = partial(self._groups.sums, x=np.zeros(len(self._all)))
        self._terms, self._sign = spec.terms, spec.direction.sign
        self._form = Summation.SQUARES if spec.direction is Direction.LSQ else Summation.SUM
        self.run_together = self._groups.run_together(spec.terms)

    def samples(self, at: Indexes, x: Matrix, need: Need) -> Samples:
        form, sign = (Summation.CROSSPRODUCTS, 1.0) if need is Need.JACOBIAN else (self._form, self._sign)
        sums = self._sums(self._terms, own=x.T, by=[self._all] * 2, chosen=at, form=form)
        return Samples(x, *(np.multiply(sign, each.T, order="C") for each in sums))

    def values(self, at: Indexes, points: Matrix) -> Matrix:
        """A row for each group, and a column for each of the points."""
        own = np.broadcast_to(points.T[:, :, None], (*points.T.shape, len(at)))
        return self._sign * self._sums(self._terms, own=own, chosen=at, form=self._form)[0].T

    def counts(self, counter: str | None, at: Indexes, x: Matrix) -> Vector:
        return self._sizes[at].astype(float) if counter is None else self._sums([counter], own=x.T, chosen=at)[0]


def _starts(spec: Specification, settings: Settings, batch: Batch, sums: _Sums) -> tuple[Matrix, Sequence[Grid | None]]:
    """A start is NaN where choosing it calls for a message."""
    bounds, count = batch.bounds, len(batch.starts)
    places: dict[Axes, int] = {}
    chosen = [places.setdefault(each, len(places)) for each in batch.starts]
    distinct = [next(completions(each, spec.start, bounds)) for each in places]
    if not has_grid(axes := distinct[0], spec.start):
        return np.array(distinct)[chosen, :, 0], [None] * count
    grid = GridPoints(spec, axes, Polyhedron(bounds.lower, bounds.upper, np.empty((0, len(axes)))), settings)
    if not grid.feasible.any():
        return np.full((count, len(axes)), np.nan), [None] * count
    parts = np.array_split(np.arange(count), min(count * len(grid.visited) // _GRID_VALUES + 1, count))
    found = [grid.best(values) for at in parts for values in sums.values(at, grid.visited)]
    return np.array([start for start, _ in found]), [each for _, each in found]


def _cores(spec: Specification, sums: _Sums, solutions: Solutions) -> Cores | None:
    if spec.form is None:
        return None
    chosen, end = formula(spec.form, spec.direction is Direction.LSQ), solutions.end
    names: list[Part] = [name for name in (chosen.inverted, chosen.middle) if name]
    if not {"G", "JJ"}.issuperset(names):
        return None

    def part(name: Part) -> Matrix:
        known = end.curvature if name == "G" else solutions.crossproducts
        return sums.samples(solutions.numbers, end.x, Need.JACOBIAN).curvature if known is None else known

    return cores(chosen, {name: part(name) for name in names}, solutions.held, spec.singularity)
