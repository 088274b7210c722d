"""The search of every technique that uses gradients and has no nonlinear constraints.

It owns the working set, the history and the criteria's measures. A technique is a `StepRule`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.solve.constraints.polyhedron import Face
from procnlp.solve.constraints.projection import nearest
from procnlp.solve.constraints.working_set import working_face
from procnlp.solve.driver import Search
from procnlp.solve.evaluation import Need, Sample
from procnlp.solve.problem import EPSILON
from procnlp.solve.run import Run
from procnlp.solve.solution import Stop
from procnlp.solve.steps.differences import with_differences
from procnlp.solve.steps.local_model import LocalModel
from procnlp.solve.verdict.review import Proposal, Verdict

_PATIENCE = 4  # iterations in a row that may lower neither the objective nor, by this factor, the decrement
_PATIENCE_UPHILL = 25  # the same, where the objective is not expected to fall
_LESS_DECREMENT = 0.8
MOST_BLOCKED = 20  # steps that may end at a new constraint, before steps that bend take over
_NEARLY_GCONV = 1e-6  # FD=number turns to central differences here at the latest


class Step(NamedTuple):
    sample: Sample
    columns: dict[str, Any]  # the technique's own fields of Iteration
    decrement: float | None = None  # for GCONV, if it is not what `prepare` returned


class StepRule(ABC):
    need = Need.GRADIENT
    is_self_reliant = False  # it is not SAS's, bends at constraints, and goes on itself after a failed review
    local: LocalModel | None = None  # of a rule whose B is the Hessian or J'J

    def __init__(self, run: Run) -> None:
        self.run = run

    @abstractmethod
    def prepare(self, here: Sample, face: Face) -> float:
        """Take in a new point, and return g' inv(B) g on the face, for the rule's stand-in B for the Hessian."""

    @abstractmethod
    def advance(self, here: Sample, face: Face) -> Step | Stop:
        """Find a lower point. NO_PROGRESS if there is none."""

    def restart(self, hessian: Matrix | None) -> None:  # noqa: B027
        """For a self-reliant rule: forget the past. `hessian` is positive definite, and from near the next point."""

    def diagonal(self) -> Vector | None:
        """Of B, for GCONV2."""
        return None if self.local is None else self.local.model.diagonal()


class Descent(Search):
    def __init__(self, run: Run, rule: StepRule, start: Sample) -> None:
        super().__init__(run, start)
        self.rule, self.face = rule, run.region.interior
        self._stand_at(start)
        self.last: Sample | None = None
        self.last_decrement = np.inf
        self._lowest, self._least_decrement, self._idle, self._blocked = start.value, self.decrement, 0, 0
        self._rejections = 0  # by the review, since it last found a lower point
        self._central = run.sampler.problem = run.prober.problem
        if isinstance(run.settings.fd, int | float) and not run.is_safeguarded:
            run.sampler.problem = with_differences(run.problem, start.x, replace(run.settings, fd="forward"))

    def proposal(self, *, is_last: bool, is_stalled: bool = False) -> Proposal:
        run, here = self.run, self.here
        if self._is_time_for_central_differences():
            self._switch_to_central_differences()
        measures = self._measures(is_last=is_last)
        claims = run.criteria.holding(measures) if is_stalled else run.criteria.met(measures, len(run.history))
        if claims and self._rejections >= _PATIENCE and self.last is not None:
            is_stalled |= self.last.value - here.value <= run.criteria.allowance(Stop.PRECISION, here.value)
        last_step = None if self.last is None else here.x - self.last.x
        return Proposal(self.here, claims if self.face.dimension else [Stop.VERTEX], is_stalled, last_step)

    def advance(self) -> Stop | None:
        if self._blocked >= MOST_BLOCKED and not self.rule.is_self_reliant:
            return Stop.CRAWLING
        is_uphill_fine = self.run.settings.nohalve or self.run.problem.objective.is_fixed_point
        can_move = self._idle < (_PATIENCE_UPHILL if is_uphill_fine else _PATIENCE) and self.face.dimension
        step = self.rule.advance(self.here, self.face) if can_move else Stop.NO_PROGRESS
        if isinstance(step, Step):
            self._accept(step)
        elif step is Stop.NO_PROGRESS and self.run.sampler.problem is not self._central:
            self._switch_to_central_differences()
        else:
            return step
        return None

    def resume(self, verdict: Verdict) -> bool:
        if not self.rule.is_self_reliant:
            return False
        self._rejections = self._rejections + 1 if verdict.lower is None else 0
        if verdict.lower is None:
            if verdict.stop is Stop.NO_PROGRESS:
                return False
            if self.rule.need is Need.GRADIENT and verdict.hessian is not None:
                self.rule.restart(verdict.hessian)
                self._stand_at(self.here)
            return True
        if not (lower := self.run.sampler.complete(verdict.lower, self.rule.need)).is_finite:
            return False
        self.rule.restart(verdict.hessian)
        self.run.restarts += self.last is not None
        self._accept(Step(lower, {}, np.inf))
        self._idle = 0
        return True

    def _measures(self, *, is_last: bool) -> dict[Stop, float]:
        criteria, here, last = self.run.criteria, self.here, self.last
        decrement = min(self.decrement, self.last_decrement) if is_last else self.last_decrement
        measures = criteria.slopes(decrement, self.max_gradient, here.value)
        measures |= criteria.prospects(self.decrement, here.value)
        if criteria.tolerances[Stop.GCONV2] and self.run.problem.objective.is_least_squares:
            diagonal = self.rule.diagonal()
            if diagonal is not None:
                sizes = np.maximum(np.sqrt(np.abs(here.value * diagonal)), np.finfo(float).tiny)
                measures[Stop.GCONV2] = float(np.abs(self.face.project(here.gradient) / sizes).max())
        return measures if last is None else measures | criteria.changes(last.x, last.value, here.x, here.value)

    def _stand_at(self, here: Sample) -> None:
        run = self.run
        self.here = here
        lcdeact = None if run.is_safeguarded else run.settings.lcdeact
        self.face = working_face(run.region, run.on_bounds(here), here.gradient, self.face, lcdeact)
        self.decrement: float = self.rule.prepare(here, self.face)
        self.max_gradient: float = self.face.max_gradient(here.gradient)

    def _accept(self, step: Step) -> None:
        run, old_face = self.run, self.face
        self.last, self.last_decrement = self.here, self.decrement if step.decrement is None else step.decrement
        self._stand_at(here := self._without_drift(step.sample))
        has_changed = self.face is not old_face
        self._blocked += has_changed and bool((self.face.held & ~old_face.held).any())
        run.record(
            self.last,
            here,
            gradient=here.gradient,
            max_gradient=self.max_gradient,
            active=self.face.count,
            released=has_changed and bool((old_face.held & ~self.face.held).any()),
            **step.columns,
        )
        if here.value < self._lowest - 4 * EPSILON * abs(here.value):
            self._lowest, self._least_decrement, self._idle = here.value, self.decrement, 0
        elif self.decrement < _LESS_DECREMENT * self._least_decrement:
            self._least_decrement, self._idle = self.decrement, 0
        else:
            self._idle += 1

    def _without_drift(self, sample: Sample) -> Sample:
        """After a long excursion, rounding errors that were small can leave the linear constraints unmet."""
        region = self.run.region
        if region.is_box or region.holds(sample.x):
            return sample
        x = nearest(region, sample.x)
        corrected = sample if x is None else self.run.sampler.evaluate(x, sample.need)
        return corrected if corrected.is_finite else sample

    def _is_time_for_central_differences(self) -> bool:
        """FD=number takes forward differences until a gradient criterion is within that factor of being met."""
        factor, criteria = self.run.settings.fd, self.run.criteria
        if self.run.sampler.problem is self._central or not isinstance(factor, int | float):
            return False
        measures = self._measures(is_last=True)
        return (
            measures[Stop.ABSGCONV] <= factor * criteria.tolerances[Stop.ABSGCONV]
            or measures[Stop.GCONV] <= max(_NEARLY_GCONV, factor * criteria.tolerances[Stop.GCONV])
            or bool(criteria.holding(measures))
        )

    def _switch_to_central_differences(self) -> None:
        run = self.run
        run.sampler.problem = self._central
        again = run.sampler.evaluate(self.here.x, self.rule.need)
        if again.is_finite:
            self._idle = 0
            self._stand_at(again)
