"""Fitting many small BY groups in a fraction of the time, with the results and messages that each would have alone.

A group takes one of three ways:

1. If it is not plain sailing, or not in a batch, `fit_group` does everything.
2. If its batch has found its optimum, and perhaps its covariance, `fit_group` does the rest.
3. If an earlier group ended in the same way, and that rest added nothing to its fit, then it is that fit's twin, with
   its own numbers and the same messages.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Generic, TypeAlias

import numpy as np

from procnlp.arrays import Indexes
from procnlp.fitting.batches import Solved, batch_of, cut, shared_settings, solve_batch
from procnlp.fitting.fits import Twin
from procnlp.fitting.fitter import Hooks, Optimum, OwnFit, OwnObjective, fit_group
from procnlp.fitting.flocks import SolvedFlock, alike
from procnlp.fitting.specification import Group, Grouping, Specification
from procnlp.host.workers import Workers
from procnlp.host.workers.serial import Item, Outcome
from procnlp.syntax.diagnostics import Diagnostic

Told: TypeAlias = tuple[OwnFit | Twin[OwnFit] | None, list[Diagnostic]]

_WORTH_SENDING = 2.0  # seconds of work. Sharing out less does not make up for starting the workers


def fit_together(
    spec: Specification, hooks: Hooks[OwnObjective, OwnFit], groups: Grouping, workers: Workers, fewest: int
) -> Iterator[Told[OwnFit]]:
    """What `fit_group` gives for each group, in order. No batch is made of under `fewest` groups."""
    cuts = cut(spec, groups, fewest)
    probe = hooks.objective(spec, groups[cuts[0].item(0) if cuts else 0], spec.settings, np.ones(len(spec.parameters)))
    if not cuts or (settings := shared_settings(probe)) is None:
        yield from workers.map(partial(fit_group, spec, hooks), list(groups))
        return
    completion, batches = _Completion(spec, hooks, groups), map(partial(batch_of, groups), cuts)
    found = _spread(workers, partial(solve_batch, spec, settings, probe.counter), batches, len(cuts))
    for numbers in spec.progress.track(cuts, "batch of BY groups", len(cuts)):
        if (solved := next(found)) is not None:
            completion.take_in(numbers, solved)
    rest = [number for number, told in enumerate(completion.told) if told is None]
    jobs = ((groups[number], completion.optima.pop(number, None)) for number in rest)
    later = _spread(workers, partial(_fit_rest, spec, hooks), jobs, len(rest))
    yield from (told or next(later) for told in completion.told)


def _fit_rest(
    spec: Specification, hooks: Hooks[OwnObjective, OwnFit], job: tuple[Group, Optimum | None]
) -> Told[OwnFit]:
    return fit_group(spec, hooks, *job)


def _spread(
    workers: Workers, function: Callable[[Item], Outcome], items: Iterator[Item], count: int
) -> Iterator[Outcome]:
    """`workers.map`, but here for as long as the rest promises to be quick."""
    spent = 0.0
    for done, item in enumerate(items):
        if spent * (count - done) > _WORTH_SENDING * done:
            yield from workers.map(function, [item, *items])
            return
        began = time.perf_counter()
        outcome = function(item)
        spent += time.perf_counter() - began
        yield outcome


class _Completion(Generic[OwnObjective, OwnFit]):
    """By the groups' numbers: those that are `told` are done, and those with `optima` are not yet."""

    def __init__(self, spec: Specification, hooks: Hooks[OwnObjective, OwnFit], groups: Grouping) -> None:
        self._spec, self._hooks, self._groups = spec, hooks, groups
        self.told: list[Told[OwnFit] | None] = [None] * len(groups)
        self.optima: dict[int, Optimum] = {}

    def take_in(self, batch: Indexes, solved: Solved) -> None:
        spec, numbers = self._spec, batch[solved.solutions.numbers].tolist()
        sizes = self._groups.parts.sizes[numbers]

        def bare(row: int) -> Optimum:
            return Optimum(solved.grids[row], solved.solutions[row])

        for first, *others in alike(spec, solved, sizes):
            fit, messages = fit_group(spec, self._hooks, self._groups[numbers[first]], bare(first))
            self.told[numbers[first]] = fit, messages
            if fit is None or (fit.covariance is None) != (solved.cores is None):
                continue
            flock = SolvedFlock(fit, solved, self._groups, numbers)
            if fit.has_extras or spec.wants_limits:
                self.optima |= {numbers[row]: flock.optimum(row) for row in others}
                continue
            for row in others:
                self.told[numbers[row]] = Twin(flock, row), messages
        for row, number in enumerate(numbers):
            if self.told[number] is None and number not in self.optima:
                self.optima[number] = bare(row)
