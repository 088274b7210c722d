"""PROC NLIN's objective: half the weighted sum of squares, over the rows that can be used."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from procnlp.arrays import Mask, Matrix, Vector
from procnlp.data.dataset import Column, DataSet
from procnlp.fitting.derivative_checks import DerivativeCheck
from procnlp.fitting.objective import LiveObjective, Phase
from procnlp.inference.covariance import Covariance, Form, NotComputableError, Request
from procnlp.model.evaluator import Evaluator
from procnlp.model.graph.nodes import PARAMETERS
from procnlp.model.run.engine import Values
from procnlp.model.run.put import Printer
from procnlp.model.show.diagnosis import ArithmeticFailure
from procnlp.procs.nlin.program import (
    COUNTED,
    GRID_PASS,
    HALF_LOSS,
    HELD_WEIGHT,
    RESIDUAL,
    ROOT_WEIGHT,
    USABLE,
    NlinStage,
)
from procnlp.procs.nlin.reweighting import Reweighted
from procnlp.procs.nlin.specification import NlinSpecification
from procnlp.solve.problem import Linearization, Objective, Problem
from procnlp.solve.solution import Iteration, Observer, Point, Solution
from procnlp.syntax.diagnostics import Log, ProgramError

_FUNCTIONS = ("value", "gradient", "hessian", "linearize")
_ELSEWHERE = ((1.01, 0.01), (0.01, 0.0), (100.0, 1.0), (-1.0, 0.0))  # factors and shifts that scatter a point


@dataclass(frozen=True, eq=False)
class NlinObjective(LiveObjective):
    """Its one term is the weighted residual, which is zero in a row that is left out."""

    spec: NlinSpecification
    stage: NlinStage = field(default_factory=NlinStage)
    counter = COUNTED

    def function(self) -> Objective:
        objective = super().function()
        objective = replace(objective, linearize=partial(self._linearize, objective.linearize))
        if self.spec.derivatives:
            objective = replace(objective, gradient=self._gradient, hessian=self._hessian, hessian_entries=None)
        if self.has_loss:
            objective = self._with_loss(objective)
        if "_ITER_" in self.spec.program.words:
            objective = self._counting_iterations(objective)
        is_misled = not all(check.agrees for each in self.comparisons(self.anchor) for check in each.elements(0.0))
        return replace(objective, is_reweighted=self.is_reweighted, has_other_values=self.has_loss or is_misled)

    @property
    def has_plain_values(self) -> bool:
        return not self.has_loss

    @property
    def is_plain_sum(self) -> bool:
        model = self.spec.model
        has_moving_weights = model.assigns("_WEIGHT_") and model.may_vary(["_WEIGHT_"], PARAMETERS)
        assigns_parameter = any(map(model.assigns, self.spec.parameters.texts))
        return not (self.spec.derivatives or self.has_loss or has_moving_weights or assigns_parameter)

    def begin(self, start: Vector, log: Log) -> tuple[Self, Vector]:
        """What the program gives to a parameter in the grid pass is its start."""
        spec, objective, self.stage.iteration = self.spec, self, GRID_PASS
        start = start.copy()
        for index, name in enumerate(spec.parameters.texts):
            if spec.model.assigns(name):
                values = self._silent.values([name], start)[:, 0]
                start[index] = [start[index], *values[(values != start[index]) & ~np.isnan(values)]][-1]
        self._carry_controls(start)
        self.stage.iteration = 0
        anchor = np.clip(start, self.group.bounds.lower, self.group.bounds.upper)
        if not np.array_equal(anchor, self.anchor):
            objective = replace(self, anchor=anchor)
        if "_SSE_" in spec.program.words:
            self.stage.last_objective = objective._squares(anchor)
        if (halvings := self._silent.assigned_value("_HALVE_", anchor)) is not None:
            objective = replace(objective, settings=replace(self.settings, maxsubit=max(int(halvings), 0)))
        if not objective.observations(anchor):
            raise ProgramError(f"There is nothing to fit: {spec.wording.on_no_rows}.", spec.program.response.origin)
        objective._warn_of_failed_rows(log)
        return objective, start

    def minimize(self, problem: Problem, start: Vector, observer: Observer) -> tuple[Self, Solution]:
        if not self.is_reweighted:
            return super().minimize(problem, start, observer)
        search = Reweighted(problem, self.settings, observer, self.weights_at, self._with_weights, self.weighable)
        return self, search.solve(start)

    def enter(self, phase: Phase) -> None:
        if phase in (Phase.FIRST_GRID_POINT, Phase.GRID):
            self.stage.iteration = GRID_PASS
        elif phase is Phase.FINISHED and self.printer is not None:
            self.evaluator.stage = replace(self.stage, iteration=math.nan)

    def follow(self, iteration: Iteration) -> None:
        self._carry_controls(iteration.x)
        self.stage.iteration, self.stage.last_objective = iteration.number + 1, 2 * iteration.value

    def suspects(self) -> list[tuple[list[str], int]]:
        return [([RESIDUAL, HALF_LOSS] if self.has_loss else [RESIDUAL], 0), ([RESIDUAL], 1), ([RESIDUAL], 2)]

    def observations(self, x: Vector) -> int:
        if self.spec.model.assigns("_WEIGHT_") or self.evaluator.kept_count(x) < self.evaluator.row_count:
            return int(self._silent.sums([COUNTED], x)[0])
        return self._rows[1]

    def term_blocks(self, x: Vector) -> Iterable[tuple[Vector, Matrix]]:
        if not self.spec.derivatives or self.settings.fd is not None:
            return super().term_blocks(x)
        return [self.residuals(x, 1)[:2]]

    def covariance(self, point: Point, request: Request, hessian: Matrix | None = None) -> Covariance:
        """The error's degrees of freedom go by the rank, and SIGSQ= leaves them alone."""
        value = self.squares_at(point) / 2
        found = super().covariance(replace(point, value=value), request, hessian)
        if found.formula.scalar != "sigma^2" or found.formula.middle or request.vardef == "N":
            return found
        df = self.error_df(request.nobs, found.inverse.rank, found.active_count)
        if df < 1 and request.sigsq is None:
            raise NotComputableError("no degrees of freedom are left for the error")
        variance = request.sigsq or 2 * value / df
        matrix = variance * found.inverse.matrix + 0.0
        return replace(found, matrix=matrix, factor=variance, sigma_squared=variance, divisor=df, vardef="DF")

    def covariance_blocks(self, form: Form, x: Vector) -> Iterable[tuple[Vector, Matrix]]:
        """The last step has factored J'J already."""
        last = self._last_linearized.get(x.tobytes()) if form is Form.J else None
        return self.term_blocks(x) if last is None else [(last.residuals, last.factor)]

    def error_df(self, observations: float, rank: int, active: int) -> float:
        return observations - rank - active * ("UNCORRECTEDDF" in self.spec.options)

    def squares_at(self, point: Point) -> float:
        """The weighted sum of squares, even if _LOSS_ is the objective."""
        return self._squares(point.x) if self.has_loss else 2 * point.value

    def comparisons(self, x: Vector) -> Iterator[DerivativeCheck]:
        """Each DER. variable beside the exact derivative."""
        spec, order = self.spec, 0 if self.settings.fd else 1 if self.settings.fdhessian else 2
        for variable, places in (each for each in spec.derivatives.items() if len(each[1]) <= order):
            exact = self._silent.observations([spec.program.prediction.text], x, len(places))[len(places)]
            counted, given = self._silent.values([COUNTED, variable], x).T
            expected = np.where((counted != 0) & ~np.isnan(given), exact[:, 0].T[places], np.nan)
            names = " and ".join(spec.parameters.texts[place] for place in places)
            meaning = f"the model's {'second ' * (len(places) > 1)}derivative with respect to {names}"
            yield DerivativeCheck("DER.", [variable], [meaning], given[:, None], expected[:, None])

    def residuals(self, x: Vector, order: int) -> Values:
        """The weighted residuals with their derivatives, which are the DER. statements' wherever those give one."""
        return self._with_given(RESIDUAL, x, order, -self.evaluator.values([ROOT_WEIGHT], x)[:, 0])

    def predictions(self, x: Vector, order: int) -> Values:
        """Likewise for the model itself, in every row."""
        return self._with_given(self.spec.program.prediction.text, x, order, np.ones(self.evaluator.row_count))

    @property
    def has_loss(self) -> bool:
        return self.spec.model.assigns(HALF_LOSS)

    @property
    def loss_problem(self) -> Problem:
        return replace(self.exact, objective=self._silent.objective([HALF_LOSS]))

    @cached_property
    def is_reweighted(self) -> bool:
        """Whether the weights move as the fit does."""
        if not self.spec.model.assigns("_WEIGHT_"):
            return False
        if self.spec.controls or not self.spec.program.words.isdisjoint(("_SSE_", "_ITER_")):
            return True
        here = self._silent.values(["_WEIGHT_"], self.anchor)
        return not all(np.array_equal(here, self._silent.values(["_WEIGHT_"], x), True) for x in self._other_points)

    @cached_property
    def evaluator(self) -> Evaluator:
        return self._silent if self.printer is None else self._bind(self.usable, self.printer)

    @property
    def usable(self) -> Mask:
        """False for the rows that have a response, but in which the model is missing whatever the parameters."""
        return self._rows[0]

    def weights_at(self, x: Vector) -> Vector:
        """NaN in a row that is left out."""
        counted, roots, residuals = self._silent.values([COUNTED, ROOT_WEIGHT, RESIDUAL], x).T
        return np.where((counted != 0) & np.isfinite(residuals), roots**2, math.nan)

    @cached_property
    def weighable(self) -> Mask:
        """The rows that count at some point, if not at all."""
        weights = [self.weights_at(x) for x in (self.anchor, *self._other_points)]
        return np.asarray(~np.isnan(weights).all(axis=0))

    def failures(self, x: Vector) -> Mask:
        """The rows in which the residual cannot be computed at x, whether or not they are `usable`."""
        failed: Mask = np.isnan(self._whole.values([RESIDUAL], x)[:, 0])
        return failed

    @cached_property
    def _rows(self) -> tuple[Mask, int]:
        """`usable`, and how many rows count at the anchor."""
        rows, count = self._rows_given, int(self._whole.objective([COUNTED]).value(self.anchor))
        if math.isfinite(self._whole.objective([RESIDUAL], squares=True).value(self.anchor)):
            return np.ones(rows.row_count, dtype=bool), count
        hopeless = self.failures(self.anchor)
        for x in self._other_points:
            hopeless &= self.failures(x)
        if hopeless.sum() == count:  # then the start is to blame, if any row has all its data
            hopeless &= ~self.spec.model.complete_rows(rows)
        return ~hopeless, count - int(hopeless.sum())

    @property
    def _other_points(self) -> list[Vector]:
        ends = np.array([values[-1] for values in self.group.starts])
        return [*(self.anchor * factor + shift for factor, shift in _ELSEWHERE), ends]

    @cached_property
    def _whole(self) -> Evaluator:
        return self._bind(None)

    @cached_property
    def _silent(self) -> Evaluator:
        return self._whole if self.usable.all() else self._bind(self.usable)

    @property
    def _rows_given(self) -> DataSet:
        assert self.group.data is not None
        return self.group.data

    def _bind(self, usable: Mask | None, printer: Printer | None = None) -> Evaluator:
        model, rows = self.spec.model, self._rows_given
        if usable is not None and not usable.all():
            model = self.spec.masked_model
            rows = replace(rows, columns=(*rows.columns, Column(USABLE, usable.astype(float))))
        evaluator = model.bind(rows, printer)
        evaluator.stage = self.stage
        return evaluator

    def _with_weights(self, weights: Vector) -> Problem:
        rows = self._rows_given
        evaluator = self.spec.held_model.bind(replace(rows, columns=(*rows.columns, Column(HELD_WEIGHT, weights))))
        evaluator.stage = self.stage
        return replace(self.exact, objective=evaluator.objective([RESIDUAL], squares=True))

    def _warn_of_failed_rows(self, log: Log) -> None:
        """A row that lacks data is left out in silence, and one that the program gives no value with a note."""
        if self.usable.all():
            return
        failed = ~self.usable & self.spec.model.complete_rows(self._rows_given)
        if (count := int(failed.sum())) and (cause := self._bind(failed).diagnose([RESIDUAL], self.anchor)):
            which = f"{count} observations are" if count > 1 else "1 observation is"
            report = log.warning if isinstance(cause, ArithmeticFailure) else log.note
            report(f"{which} left out, for the model cannot be computed there.\n{cause.message}", cause.origin)

    def _squares(self, x: Vector) -> float:
        return 2 * self._silent.objective([RESIDUAL], squares=True).value(x)

    def _carry_controls(self, x: Vector) -> None:
        left = {name: self._silent.assigned_value(name, x) for name in self.spec.controls}
        self.stage.controls |= {name: value for name, value in left.items() if value is not None}

    def _counting_iterations(self, objective: Objective) -> Objective:
        """Iteration 0 is the first point that is evaluated, and iteration 1 begins with the next."""
        visited: set[bytes] = set()

        def counting(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
            def call(x: Vector) -> Any:
                if self.stage.iteration == 0:
                    visited.add(x.tobytes())
                    self.stage.iteration = len(visited) - 1
                return function(x)

            return call

        functions: dict[str, Any] = {name: counting(getattr(objective, name)) for name in _FUNCTIONS}
        return replace(objective, **functions, hessian_entries=None)

    def _with_given(self, name: str, x: Vector, order: int, factors: Vector) -> Values:
        values, jacobian, hessians = (
            each[:, 0] if each.size else each for each in self.evaluator.observations([name], x, order)
        )
        for variable, places in self.spec.derivatives.items():
            if len(places) <= order:
                given = np.where(factors == 0, 0.0, factors * self.evaluator.values([variable], x)[:, 0])
                target = jacobian if len(places) == 1 else hessians
                for cell in {places, places[::-1]}:
                    np.copyto(target.T[cell], given, where=~np.isnan(given))
        return Values(values, jacobian, hessians)

    def _linearize(self, exact: Callable[[Vector], Linearization] | None, x: Vector) -> Linearization:
        found = exact(x) if exact and not self.spec.derivatives else Linearization.of_blocks(self.term_blocks(x))
        self._last_linearized.clear()
        self._last_linearized[x.tobytes()] = found
        return found

    @cached_property
    def _last_linearized(self) -> dict[bytes, Linearization]:
        return {}

    def _gradient(self, x: Vector) -> tuple[float, Vector]:
        residuals, jacobian, _ = self.residuals(x, 1)
        return float(residuals @ residuals) / 2, residuals @ jacobian

    def _hessian(self, x: Vector) -> tuple[float, Vector, Matrix]:
        residuals, jacobian, hessians = self.residuals(x, 2)
        hessian = jacobian.T @ jacobian + np.tensordot(residuals, hessians, 1)
        return float(residuals @ residuals) / 2, residuals @ jacobian, hessian

    def _with_loss(self, squares: Objective) -> Objective:
        """_LOSS_ gives the values, and the residuals still give the derivatives."""
        gradient, hessian, linearize = squares.gradient, squares.hessian, squares.linearize
        assert gradient and hessian and linearize
        value = self.evaluator.objective([HALF_LOSS]).value
        return replace(
            squares,
            value=value,
            gradient=lambda x: (value(x), gradient(x)[1]),
            hessian=lambda x: (value(x), *hessian(x)[1:]),
            hessian_entries=None,
            linearize=lambda x: replace(linearize(x), value=value(x)),
        )
