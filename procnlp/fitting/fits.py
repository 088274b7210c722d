"""A step's fits. Of thousands of BY groups, most are wanted only as rows of a data set, so no Fit is made until asked.

A `Flock` is some fits that differ from one of them, the exemplar, only in their numbers. A `Twin` stands for another.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple

import numpy as np

from procnlp.arrays import Indexes, Matrix, Vector
from procnlp.data.dataset import Column
from procnlp.fitting.fit import Fit, Grid
from procnlp.fitting.fitter import OwnFit
from procnlp.fitting.specification import Grouping
from procnlp.solve.history import column
from procnlp.solve.solution import Point


class Points(NamedTuple):
    x: Matrix
    value: Vector
    gradient: Matrix


class Covariances(NamedTuple):
    matrix: Matrix
    nobs: Vector
    divisor: Vector
    factor: Vector


class Paths(NamedTuple):
    """Each fit has `counts` iterations, and the other fields have them all, fit after fit."""

    counts: Indexes
    number: Indexes
    x: Matrix
    value: Vector


@dataclass(frozen=True)
class Stack(Generic[OwnFit]):
    """The numbers of some fits, as they are minimized, with a first axis for the fits. The rest is as in `fit`."""

    fit: OwnFit
    start: Points
    end: Points
    covariances: Covariances | None
    grids: Sequence[Grid | None]
    paths: Callable[[], Paths]


class Flock(ABC, Generic[OwnFit]):
    """Its members are known by their rows."""

    exemplar: OwnFit

    @abstractmethod
    def fit(self, row: int) -> OwnFit:
        """Made anew each time, so that thousands are not kept for having been printed."""

    @abstractmethod
    def stack(self, rows: Sequence[int]) -> Stack[OwnFit]: ...


class Twin(NamedTuple, Generic[OwnFit]):
    flock: Flock[OwnFit]
    row: int


def made(fit: OwnFit | Twin[OwnFit]) -> OwnFit:
    return fit.flock.fit(fit.row) if isinstance(fit, Twin) else fit


def typical(fit: OwnFit | Twin[OwnFit]) -> OwnFit:
    """A fit that ended in the same way, and costs nothing."""
    return fit.flock.exemplar if isinstance(fit, Twin) else fit


def fits_among(results: Iterable[object]) -> list[Fit]:
    """Of `Environment.results`."""
    return [made(each) for each in results if isinstance(each, Fit | Twin)]


def evaluated_among(results: Iterable[object]) -> list[Fit | Twin[Fit]]:
    """Only those that had a usable start, and none is made."""
    return [each for each in results if isinstance(each, Twin) or (isinstance(each, Fit) and each.was_evaluated)]


@dataclass(frozen=True)
class Fits(Generic[OwnFit]):
    """In the order of the groups. A group whose program failed has none."""

    grouping: Grouping
    numbers: list[int] = field(default_factory=list)  # of their groups
    entries: list[OwnFit | Twin[OwnFit]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[OwnFit]:
        return map(made, self.entries)

    def __getitem__(self, place: int) -> OwnFit:
        return made(self.entries[place])

    @property
    def keys(self) -> Iterator[Column]:
        """The BY variables, with a value for each fit."""
        return (each.take(np.array(self.numbers)) for each in self.grouping.parts.keys)

    def stacks(self, layout: Callable[[OwnFit], Hashable | None]) -> Iterator[tuple[list[int], Stack[OwnFit]]]:
        """The fits of each `layout`, with their places here. One that has none is in a stack by itself."""
        alike, others = defaultdict[Hashable, dict[int, OwnFit]](dict), set(range(len(self)))
        for places, stack in self.twins():
            if layout(stack.fit) is not None:
                others.difference_update(places)
                yield places, stack
        for place in sorted(others):
            key = layout(fit := self[place])
            alike[place if key is None else (key,)][place] = fit
        for fits in alike.values():
            yield list(fits), _gathered(list(fits.values()))

    def twins(self) -> Iterator[tuple[list[int], Stack[OwnFit]]]:
        """Those of each flock, with their places here."""
        rows = defaultdict[Flock[OwnFit], dict[int, int]](dict)
        for place, entry in enumerate(self.entries):
            if isinstance(entry, Twin):
                rows[entry.flock][place] = entry.row
        return ((list(own), flock.stack(list(own.values()))) for flock, own in rows.items())


def _gathered(fits: Sequence[OwnFit]) -> Stack[OwnFit]:
    def points(some: Iterable[Point]) -> Points:
        return Points(*_arrays((each.x, each.value, each.gradient) for each in some))

    start, end = points(fit.solution.start for fit in fits), points(fit.solution.end for fit in fits)
    found = [(each.matrix, each.request.nobs, each.divisor, each.factor) for fit in fits if (each := fit.covariance)]
    covariances = Covariances(*_arrays(found)) if found else None
    return Stack(fits[0], start, end, covariances, [fit.grid for fit in fits], partial(_paths, fits))


def _paths(fits: Sequence[Fit]) -> Paths:
    histories = [fit.solution.history for fit in fits]
    number, x, value = (
        np.concatenate([column(each, name).ravel() for each in histories]) for name in ("number", "x", "value")
    )
    return Paths(np.array(list(map(len, histories))), number, x.reshape(-1, len(fits[0].parameters)), value)


def _arrays(records: Iterable[tuple[Any, ...]]) -> Iterator[Matrix]:
    return map(np.array, zip(*records, strict=True))
