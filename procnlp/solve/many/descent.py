"""`descent` and `driver` for many problems at once. In each round, every problem that is still going tries one step.

A problem is solved here only if it is plain sailing: each iteration lowers the objective, a criterion is met within the
limits, and `review` finds the end plainly sound. Any other is given up, for `minimize.solve` to do from its start. So
are the last few, once the rest have long finished.
"""

from __future__ import annotations

import time
from dataclasses import fields
from typing import Any

import numpy as np

from procnlp.arrays import Indexes, Mask, Matrix, Vector
from procnlp.solve.catalogue import ALGORITHMS
from procnlp.solve.descent import MOST_BLOCKED
from procnlp.solve.evaluation import INDISTINCT, Need
from procnlp.solve.many.box import Box
from procnlp.solve.many.problems import Objectives, Samples, dots, largest
from procnlp.solve.many.review import are_sound
from procnlp.solve.many.rules import RULES, Trials
from procnlp.solve.many.solutions import Solutions
from procnlp.solve.problem import EPSILON, Bounds
from procnlp.solve.settings import Criterion, Settings
from procnlp.solve.techniques.gauss import HOPEFUL
from procnlp.solve.verdict.criteria import Criteria
from procnlp.solve.verdict.review import FAR

_OBEYED = frozenset(  # besides the criteria
    ("technique", "maxiter", "maxfunc", "miniter", "fsize", "xsize", "hescal", "instep", "maxsubit", "singular")
)
_PATIENCE = 12  # rounds for each problem that is left. A round costs several times what a step costs alone


def can_solve_many(stated: Settings, settings: Settings) -> bool:
    """`settings` are those `stated`, once resolved. One that is not known here leaves every problem to `solve`."""

    def is_obeyed(name: str) -> bool:
        value = getattr(stated, name)
        if isinstance(value, Criterion):
            return value.repeats == 1 and name != "gconv2"
        return name in _OBEYED or value is getattr(Settings, name)

    return settings.technique in RULES and all(is_obeyed(each.name) for each in fields(stated))


@np.errstate(all="ignore")
def solve_many(objectives: Objectives, bounds: Bounds, starts: Matrix, settings: Settings) -> Solutions:
    """Minimize each from its row of `starts`. The settings are resolved, and such that `can_solve_many`."""
    descents = _Descents(objectives, bounds, starts, settings)
    going, rounds = descents.begin(), 0
    while rounds < _PATIENCE * len(going):
        going, rounds = descents.try_steps(going), rounds + 1
    return descents.reviewed()


class _Descents:
    """`at` holds the numbers of the problems concerned."""

    def __init__(self, objectives: Objectives, bounds: Bounds, starts: Matrix, settings: Settings) -> None:
        assert settings.technique is not None
        count, size = starts.shape
        self._began, self._objectives, self._settings = time.perf_counter(), objectives, settings
        self._bounds, self._box, self._held = bounds, Box(bounds, settings), np.zeros((count, size), dtype=bool)
        self._rule, self._criteria = RULES[settings.technique](settings, count, size), Criteria(settings, np.nan)
        self._limits = np.minimum(
            ALGORITHMS[settings.technique].limits, (settings.maxiter or 0, settings.maxfunc or 1e9)
        )
        self._start = objectives(np.arange(count), starts, self._rule.need)
        self._farthest = FAR * np.maximum(largest(starts), 1.0)
        self._lowest = -FAR * np.maximum(np.abs(self._start.value), 1.0)
        self._here, self._last_step = self._start.take(np.arange(count)), np.zeros_like(starts)
        self._decrement, self._max_gradient = np.full((2, count), np.nan)
        self._iterations, self._failures, self._failed, self._blocked = np.zeros((4, count), dtype=np.intp)
        self._function_calls, self._gradient_calls = np.ones((2, count), dtype=np.intp)
        self._claims = np.full(count, None, dtype=object)
        self._rounds: list[tuple[Indexes, dict[str, Any]]] = []

    def begin(self) -> Indexes:
        start, box = self._start, self._box
        at = np.flatnonzero(start.is_finite & (box.active(start.x) == box.on(start.x)).all(axis=1))
        is_plain = self._stand_at(at, here := start.take(at))
        return at[is_plain & ~self._propose(at, here, np.full(len(at), np.inf), None, is_plain)]

    def try_steps(self, at: Indexes) -> Indexes:
        """Returns the problems that are still going."""
        rule, here = self._rule, self._here.take(at)
        direction, share = self._box.rays(
            here.x, self._held[at], rule.directions(at), lambda some, held: rule.redirected(at[some], held)
        )
        size = share * rule.length[at]
        x = self._box.move(here.x, size[:, None] * direction)
        moves = (dots(here.gradient, direction) < 0) & (largest(x - here.x) > 0) & (largest(x) < np.inf)
        if not moves.all():
            at, here, direction, size, x = at[moves], here.take(moves), direction[moves], size[moves], x[moves]
        there, failures = self._attempt(at, here, x), self._failures[at]
        trials = Trials(here, there.value, direction, size, _gains(here, there), failures)
        is_accepted, columns, decrement = rule.judge(at, trials)
        self._failures[at] = np.where(is_accepted, 0, failures + 1)

        goes_on = failures < rule.most_failures
        if len(some := np.flatnonzero(is_accepted)):
            columns = {name: values[some] for name, values in columns.items()}
            decrement = (self._decrement[at] if decrement is None else decrement)[some]
            goes_on[some] = self._accept(at[some], here.take(some), there.take(some), decrement, columns)
        return at[goes_on]

    def reviewed(self) -> Solutions:
        at = np.flatnonzero(self._claims.astype(bool) & (self._iterations > 0))
        last = end = self._here.take(at)
        if self._rule.need is not Need.HESSIAN:
            end = self._objectives(at, end.x, Need.HESSIAN)
        negligible = Criteria(self._settings, self._start.value[at]).negligible(end.value)
        sound = np.flatnonzero(are_sound(self._objectives, self._box, at, end, self._last_step[at], negligible))
        at, radius, stops = at[sound], self._rule.first_radius, self._iterations.cumsum()
        return Solutions(
            numbers=at,
            settings=self._settings,
            bounds=self._bounds,
            need=self._rule.need,
            stops=self._claims[at].tolist(),
            start=self._start.take(at),
            end=end.take(sound),
            held=self._held[at],
            crossproducts=None if end is last else last.curvature[sound],
            calls=np.column_stack([self._function_calls, self._gradient_calls, self._failed])[at],
            first_radius=None if radius is None else radius[at],
            seconds=self._seconds,
            history=self._history(),
            history_rows=np.column_stack([stops - self._iterations, stops])[at],
        )

    def _history(self) -> dict[str, Any]:
        if not self._rounds:
            return {}
        numbers, columns = zip(*self._rounds, strict=True)
        order = np.concatenate(numbers).argsort(kind="stable")
        return {name: np.concatenate([each[name] for each in columns]).take(order, axis=0) for name in columns[0]}

    @property
    def _seconds(self) -> float:
        """Each problem's share."""
        return (time.perf_counter() - self._began) / len(self._claims)

    def _attempt(self, at: Indexes, here: Samples, x: Matrix) -> Samples:
        """Every derivative is computed, but calls and failures are counted as `Run.attempt` would have had them."""
        there = self._objectives(at, x, self._rule.need)
        is_hopeful = (self._failures[at] == 0) & (self._rule.length[at] >= HOPEFUL)
        is_derived = is_hopeful | (there.value <= here.value + INDISTINCT * np.abs(here.value))
        has_failed = np.where(is_derived, ~there.is_finite, np.isnan(there.value))
        self._function_calls[at] += 1
        self._gradient_calls[at] += is_derived
        self._failed[at] += has_failed
        return there._replace(value=np.where(has_failed, np.inf, there.value))

    def _accept(self, at: Indexes, last: Samples, here: Samples, decrement: Vector, columns: dict[str, Any]) -> Mask:
        """Returns whether each goes on."""
        self._here.put(at, here)
        self._last_step[at] = here.x - last.x
        self._iterations[at] += 1
        was_held, is_plain = self._held[at], self._stand_at(at, here)
        if not self._box.is_unconstrained:
            held = self._held[at]
            self._blocked[at] += (held & ~was_held).any(axis=1)
            is_plain &= (self._blocked[at] < MOST_BLOCKED) & ~held.all(axis=1)
            columns |= {"active": held.sum(axis=1), "released": (was_held & ~held).any(axis=1)}
        columns |= {
            "number": self._iterations[at],
            "restarts": np.zeros_like(at),
            "function_calls": self._function_calls[at],
            "gradient_calls": self._gradient_calls[at],
            "seconds": np.full(len(at), self._seconds),
            "x": here.x,
            "value": here.value,
            "change": last.value - here.value,
            "gradient": here.gradient,
            "max_gradient": self._max_gradient[at],
        }
        self._rounds.append((at, columns))
        has_fallen = here.value < last.value - 4 * EPSILON * np.abs(here.value)
        return np.asarray(is_plain & ~self._propose(at, here, decrement, last, is_plain) & has_fallen)

    def _stand_at(self, at: Indexes, here: Samples) -> Mask:
        """Returns whether each is within its limits, and at a point that the rule can go on from."""
        rule, (most_iterations, most_calls) = self._rule, self._limits
        self._held[at] = held = self._box.held(here)
        self._decrement[at] = decrement = rule.prepare(at, here, held)
        self._max_gradient[at] = largest(np.where(held, 0.0, here.gradient))
        is_plain = (self._iterations[at] < most_iterations) & (self._function_calls[at] < most_calls)
        is_plain &= (largest(here.x) < self._farthest[at]) & (here.value > self._lowest[at]) & ~np.isnan(decrement)
        return np.asarray(is_plain if rule.holds_bounds else is_plain & ~self._box.active(here.x).any(axis=1))

    def _propose(self, at: Indexes, here: Samples, decrement: Vector, last: Samples | None, may_stop: Mask) -> Mask:
        """Notes the first criterion that each meets, and returns whether there is one. `decrement` is the old one."""
        criteria, meets_any = self._criteria, np.zeros(len(at), dtype=bool)
        measures = criteria.slopes(decrement, self._max_gradient[at], here.value)
        measures |= criteria.prospects(self._decrement[at], here.value)
        if last is not None:
            measures |= criteria.changes(last.x, last.value, here.x, here.value)
        is_due = may_stop & (self._iterations[at] >= (self._settings.miniter or 0))
        for stop in (each for each in reversed(measures) if criteria.tolerances[each]):
            meets = is_due & criteria.holds(stop, measures[stop])
            self._claims[at[meets]] = stop
            meets_any |= meets
        return meets_any


def _gains(here: Samples, there: Samples) -> Vector:
    """As `evaluation.gain`."""
    decrease, noise = here.value - there.value, INDISTINCT * np.abs(here.value)
    estimate = 0.5 * dots(here.gradient + there.gradient, here.x - there.x)
    return np.where((np.abs(decrease) <= noise) & (np.abs(estimate) <= noise), estimate, decrease)
