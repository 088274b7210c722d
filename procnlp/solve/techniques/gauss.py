"""PROC NLIN's METHOD=GAUSS, NEWTON and GRADIENT: a direction d, and a step length k that is halved until S falls.

The length has a memory. An iteration starts at k = 1/(1 + m), and leaves m = 0.2 (1/k - 1) S_new/S_old. At first m is
0, and it stays so while full steps succeed. This was inferred from SAS's printed Gauss-Newton iterations.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.solve.constraints.polyhedron import Face
from procnlp.solve.constraints.working_set import ray
from procnlp.solve.descent import Step, StepRule
from procnlp.solve.evaluation import Need, Sample, gain
from procnlp.solve.solution import Stop
from procnlp.solve.steps.sweep import swept_step

_MEMORY = 0.2
HOPEFUL = 0.25  # a shorter first step follows many halvings, and seldom succeeds
_SWING, _RECOVERY = 0.5, 1.25  # a share of the slope that a step started with, and the growth of a damped length
CONVEXITY = 2.0  # an indefinite Hessian gets this many times its most negative eigenvalue added, in size


def next_length(length: Any, old_value: Any, value: Any) -> Any:
    """The first k of the next iteration. The arguments may be arrays, with an element for each of many fits."""
    return 1 / (1 + _MEMORY * (1 / length - 1) * np.abs(np.divide(value, old_value)))


class GaussNewton(StepRule):
    need = Need.JACOBIAN
    length = 1.0

    def prepare(self, here: Sample, face: Face) -> float:
        self.direction, decrement = self.direction_on(here, face)
        return decrement

    def advance(self, here: Sample, face: Face) -> Step | Stop:
        direction, room = ray(here.x, face, lambda on: self.direction if on is face else self.direction_on(here, on)[0])
        share, length = min(room, 1.0), self.length
        for halvings in range(self.most_failures + 1):
            x = face.region.move(here.x, share * length * direction)
            if np.array_equal(x, here.x):
                break
            if (trial := self.accepted(here, x, is_first=not halvings)) is not None:
                self.length = float(next_length(length, here.value, trial.value)) if length < 1 else 1.0
                return Step(trial, {"step_size": share * length, "subiterations": halvings})
            length /= 2
        return Stop.NO_PROGRESS

    def direction_on(self, here: Sample, face: Face, ridge: float = 0.0) -> tuple[Vector, float]:
        """With its decrement."""
        assert here.linearization is not None and self.run.settings.singular is not None
        factor, residuals = here.linearization.factor, here.linearization.residuals
        if face.count:
            factor = factor @ face.null_space
        step, decrement = swept_step(factor, residuals, self.run.settings.singular, ridge)
        if self.run.settings.shortest_steps:
            step = _without(step, _null_space(factor, self.run.settings.singular))
        return face.null_space @ step if face.count else step, decrement

    def accepted(self, here: Sample, x: Vector, *, is_first: bool) -> Sample | None:
        if self.may_rise:
            trial = self.run.sampler.evaluate(x, self.need)
            return trial if trial.is_finite else None
        trial = self.run.attempt(here, x, self.need, hopeful=is_first and self.length >= HOPEFUL)
        return trial if trial.need is self.need and gain(here, trial) > 0 else None

    @property
    def may_rise(self) -> bool:
        return self.run.settings.nohalve

    @property
    def most_failures(self) -> int:
        return self.run.settings.maxsubit or 0


class Reweighting(GaussNewton):
    """Takes over when the weights move with the parameters, for the way to their fixed point need not lead downhill.

    Every step is taken. The length is halved when the gradient turns against the last step, lest the weights swing.
    """

    def advance(self, here: Sample, face: Face) -> Step | Stop:
        length, step = self.length, super().advance(here, face)
        if isinstance(step, Step):
            moved = step.sample.x - here.x
            has_swung = step.sample.gradient @ moved > -_SWING * (here.gradient @ moved)
            self.length = length / 2 if has_swung else min(_RECOVERY * length, 1.0)
        return step

    @property
    def may_rise(self) -> bool:
        return True


class SteepestDescent(GaussNewton):
    def direction_on(self, here: Sample, face: Face, ridge: float = 0.0) -> tuple[Vector, float]:
        return -face.project(here.gradient), super().direction_on(here, face)[1]


class Newton(GaussNewton):
    need = Need.HESSIAN

    def direction_on(self, here: Sample, face: Face, ridge: float = 0.0) -> tuple[Vector, float]:
        sizes = np.sqrt(np.abs(here.hessian.diagonal()))
        basis = face.basis(np.where(sizes > 0, sizes, 1.0))
        eigenvalues, vectors = np.linalg.eigh(basis.T @ here.hessian @ basis)
        eigenvalues -= CONVEXITY * eigenvalues.min(initial=0.0)
        slopes = here.gradient @ basis @ vectors
        is_firm = eigenvalues > self.run.settings.singular
        parts = slopes / np.where(is_firm, eigenvalues, np.inf)
        step = -basis @ (vectors @ parts)
        if self.run.settings.shortest_steps:
            step = _without(step, basis @ vectors[:, ~is_firm])
        return step, float(slopes @ parts)


def _null_space(factor: Matrix, singular: float) -> Matrix:
    """Whatever the parameters' units."""
    lengths = np.linalg.norm(factor, axis=0)
    lengths[lengths == 0] = 1.0
    _, values, rows = np.linalg.svd(factor / lengths)
    return np.asarray((rows[np.count_nonzero(values**2 > singular) :] / lengths).T)


def _without(step: Vector, directions: Matrix) -> Vector:
    basis = np.linalg.qr(directions)[0]
    return np.asarray(step - basis @ (step @ basis))
