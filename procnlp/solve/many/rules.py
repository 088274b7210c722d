"""The step rules of `techniques`, with their state held in arrays. The arithmetic of each is the technique's own.

Whatever is NaN for a problem gives that problem up. So a rule need only cover the usual course of events.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from procnlp.arrays import Indexes, Mask, Matrix, Vector
from procnlp.small_matrices import inverses
from procnlp.solve.evaluation import Need, Sample
from procnlp.solve.many.problems import Samples, dots, images
from procnlp.solve.settings import Settings, Technique
from procnlp.solve.steps.local_model import Scaling
from procnlp.solve.steps.spectrum import NewtonModel, Spectrum
from procnlp.solve.steps.trust_region import ACCEPTED, TOLERANCE, TRIALS, Trial
from procnlp.solve.techniques import gauss, levmar, marquardt, nrridg

_WELL_CONDITIONED = 1e-7  # the least eigenvalue over the greatest, or the least pivot over its diagonal element
_MOST_INDEFINITE = 10  # points. On a longer way through such Hessians, rounding errors grow until they show

_trial = partial(Trial, Sample(np.empty(0), np.nan))  # the radius does not depend on the sample


class Trials(NamedTuple):
    """A step that each of some problems has tried."""

    here: Samples
    value: Vector
    direction: Matrix
    size: Vector  # the multiple of the direction that was taken
    actual: Vector  # the decrease
    failures: Indexes  # before it, in the same iteration


class Judgement(NamedTuple):
    is_accepted: Mask
    columns: dict[str, Any]  # the technique's own fields of Iteration
    decrement: Vector | None = None  # for GCONV, if it is not what `prepare` returned


class Rule(ABC):
    """`at` holds the numbers of the problems concerned."""

    need = Need.JACOBIAN
    most_failures = TRIALS - 1  # in one iteration
    holds_bounds = False  # otherwise a problem is given up as soon as it stands on one

    def __init__(self, settings: Settings, count: int, size: int) -> None:
        self.settings = settings
        self.length = np.ones(count)  # the share of its direction that each will try next
        self.first_radius: Vector | None = None

    @abstractmethod
    def prepare(self, at: Indexes, here: Samples, held: Mask) -> Vector:
        """Take in new points, and return g' inv(B) g."""

    @abstractmethod
    def directions(self, at: Indexes) -> Matrix:
        """For the next trial."""

    def redirected(self, at: Indexes, held: Mask) -> Matrix:
        """The same, with more parameters held."""
        return np.full(held.shape, np.nan)

    @abstractmethod
    def judge(self, at: Indexes, trials: Trials) -> Judgement:
        """And make ready for the next trial, in this iteration or the next."""


class _Spectral(Rule):
    """Holds a `Spectrum` for each problem."""

    def __init__(self, settings: Settings, count: int, size: int) -> None:
        super().__init__(settings, count, size)
        self.eigenvalues, self.coefficients = np.empty((2, count, size))
        self.vectors, self.scales = np.empty((count, size, size)), np.full((count, size), np.nan)
        self.ridge = np.zeros(count)

    def prepare(self, at: Indexes, here: Samples, held: Mask) -> Vector:
        """NaN unless the model is plainly convex."""
        scaling = Scaling(self.settings.hescal)
        scaling.diagonal = None if np.isnan(self.scales[at]).all() else self.scales[at]
        scaling.update(np.diagonal(here.curvature, axis1=1, axis2=2))
        self.scales[at] = 1.0 if scaling.diagonal is None else scaling.diagonal
        scales = self.scales[at][:, :, None]
        eigenvalues, vectors = np.linalg.eigh(here.curvature / scales / scales.mT)
        self.eigenvalues[at], self.vectors[at] = eigenvalues, (vectors := vectors / scales)
        self.coefficients[at] = coefficients = images(vectors.mT, here.gradient)
        is_convex = eigenvalues[:, 0] > _WELL_CONDITIONED * np.abs(eigenvalues[:, -1])
        return np.where(is_convex, dots(coefficients, coefficients / eigenvalues), np.nan)

    def ridged_steps(self, at: Indexes) -> Matrix:
        return images(self.vectors[at], self.coefficients[at] / (-self.ridge[at, None] - self.eigenvalues[at]))


class RidgedNewton(_Spectral):
    need = Need.HESSIAN

    def __init__(self, settings: Settings, count: int, size: int) -> None:
        super().__init__(settings, count, size)
        self.least_ridge = np.zeros(count)

    def prepare(self, at: Indexes, here: Samples, held: Mask) -> Vector:
        decrements, self.least_ridge[at] = super().prepare(at, here, held), 0.0
        for row in np.flatnonzero(np.isnan(decrements)):
            k, model = at[row], NewtonModel(here.gradient[row], here.curvature[row])
            spectrum = model.spectrum(np.diag(1 / self.scales[k]))
            self.eigenvalues[k], self.vectors[k], self.coefficients[k], self.least_ridge[k] = spectrum
            decrements[row] = spectrum.decrement
        return decrements

    def directions(self, at: Indexes) -> Matrix:
        while len(short := at[self.ridge[at] < self.least_ridge[at]]):
            self.ridge[short] = nrridg.raised(self.ridge[short])
        return self.ridged_steps(at)

    def judge(self, at: Indexes, trials: Trials) -> Judgement:
        ridge, slope, is_accepted = self.ridge[at], dots(trials.here.gradient, trials.direction), trials.actual > 0
        ratio = nrridg.ratio_of(trials.actual, slope, trials.size)
        self.ridge[at] = np.where(is_accepted, nrridg.lowered(ridge, ratio), nrridg.raised(ridge))
        columns = {"ridge": ridge, "ratio": ratio, "singular": self.least_ridge[at] != 0, "slope": slope}
        return Judgement(is_accepted, columns, -slope)


class LevenbergMarquardt(_Spectral):
    def prepare(self, at: Indexes, here: Samples, held: Mask) -> Vector:
        decrements = super().prepare(at, here, held)
        if self.first_radius is None:
            self.first_radius = np.full(len(self.ridge), np.nan)
            lengths = np.linalg.norm(self.scales[at] * here.gradient, axis=1)
            self.first_radius[at] = levmar.first_radius(self.settings.instep or 1.0, lengths)
            self.radius = self.first_radius.copy()
        return decrements

    def directions(self, at: Indexes) -> Matrix:
        self.ridge[at] = 0.0
        lengths = np.linalg.norm(self.coefficients[at] / self.eigenvalues[at], axis=1)
        for k in at[(lengths > (1 + TOLERANCE) * self.radius[at]) & (self.radius[at] > 0)]:
            spectrum = Spectrum(self.eigenvalues[k], self.vectors[k], self.coefficients[k])
            self.ridge[k] = levmar.ridge_within(spectrum, float(self.radius[k]))
        return np.where(self.radius[at, None] > 0, self.ridged_steps(at), np.nan)

    def judge(self, at: Indexes, trials: Trials) -> Judgement:
        here, step, ridge, radius = (
            trials.here,
            trials.size[:, None] * trials.direction,
            self.ridge[at],
            self.radius[at],
        )
        slope, length = dots(here.gradient, step), np.linalg.norm(self.scales[at] * step, axis=1)
        predicted = -slope - dots(step, images(here.curvature, step)) / 2
        predicted[~(predicted > 0)] = np.nan
        ratio = trials.actual / predicted
        measures = (each.tolist() for each in (length, slope, trials.actual, predicted, trials.size < 1))
        self.radius[at] = list(map(levmar.next_radius, radius.tolist(), ridge.tolist(), map(_trial, *measures)))
        return Judgement(ratio > ACCEPTED, {"ridge": ridge, "radius": radius, "ratio": ratio, "slope": slope})


class GaussNewton(Rule):
    """It works from J'J, and so gives up well before a sweep would find that singular."""

    holds_bounds = True

    def __init__(self, settings: Settings, count: int, size: int) -> None:
        super().__init__(settings, count, size)
        self.most_failures, self.least_pivot = settings.maxsubit or 0, max(settings.singular or 0.0, _WELL_CONDITIONED)
        self.curvature, (self.gradient, self.direction) = np.empty((count, size, size)), np.empty((2, count, size))
        self.held, self.ridge = np.zeros((count, size), dtype=bool), np.zeros(count)

    def prepare(self, at: Indexes, here: Samples, held: Mask) -> Vector:
        self.gradient[at], self.curvature[at], self.held[at] = here.gradient, here.curvature, held
        self.direction[at], decrements = self.steps(here.gradient, here.curvature, held, 0.0)
        return decrements

    def directions(self, at: Indexes) -> Matrix:
        return self.direction[at]

    def redirected(self, at: Indexes, held: Mask) -> Matrix:
        return self.steps(self.gradient[at], self.curvature[at], held, self.ridge[at])[0]

    def steps(self, gradient: Matrix, curvature: Matrix, held: Mask, ridge: Vector | float) -> tuple[Matrix, Vector]:
        """With their decrements."""
        inverse = inverses(curvature, held, ridge)
        steps, decrements = inverse.newton_steps(gradient)
        return steps, np.where(inverse.pivots.min(axis=1) > self.least_pivot, decrements, np.nan)

    def judge(self, at: Indexes, trials: Trials) -> Judgement:
        length, is_accepted = self.length[at], trials.actual > 0
        following = np.where(length < 1, gauss.next_length(length, trials.here.value, trials.value), 1.0)
        self.length[at] = np.where(is_accepted, following, length / 2)
        return Judgement(is_accepted, {"step_size": trials.size, "subiterations": trials.failures})


class Marquardt(GaussNewton):
    def __init__(self, settings: Settings, count: int, size: int) -> None:
        super().__init__(settings, count, size)
        self.ridge = np.full(count, marquardt.FIRST_RIDGE)

    def directions(self, at: Indexes) -> Matrix:
        return self.redirected(at, self.held[at])

    def judge(self, at: Indexes, trials: Trials) -> Judgement:
        ridge, is_accepted = self.ridge[at], trials.actual > 0
        self.ridge[at] = np.where(is_accepted, marquardt.lowered(ridge), marquardt.RIDGE_FACTOR * ridge)
        return Judgement(is_accepted, {"step_size": trials.size, "ridge": ridge, "subiterations": trials.failures})


class Newton(GaussNewton):
    need = Need.HESSIAN

    def __init__(self, settings: Settings, count: int, size: int) -> None:
        super().__init__(settings, count, size)
        self.indefinite = np.zeros(count, dtype=np.intp)

    def prepare(self, at: Indexes, here: Samples, held: Mask) -> Vector:
        self.indefinite[at] += np.isnan(inverses(here.curvature, held).least)
        return np.where(self.indefinite[at] <= _MOST_INDEFINITE, super().prepare(at, here, held), np.nan)

    def steps(self, gradient: Matrix, curvature: Matrix, held: Mask, ridge: Vector | float) -> tuple[Matrix, Vector]:
        sizes = np.sqrt(np.abs(np.diagonal(curvature, axis1=1, axis2=2)))
        weights = ~held / np.where(sizes > 0, sizes, 1.0)
        scaled = curvature * weights[:, None] * weights[:, :, None] + held[:, None] * np.eye(held.shape[1])
        eigenvalues, vectors = np.linalg.eigh(scaled)
        eigenvalues -= gauss.CONVEXITY * np.minimum(eigenvalues[:, :1], 0.0)
        slopes = images(vectors.mT, gradient * weights)
        parts = slopes / np.where(eigenvalues > self.least_pivot, eigenvalues, np.nan)
        return -weights * images(vectors, parts), dots(slopes, parts)


RULES: dict[Technique | None, type[Rule]] = {
    Technique.NRRIDG: RidgedNewton,
    Technique.LEVMAR: LevenbergMarquardt,
    Technique.GAUSS: GaussNewton,
    Technique.MARQUARDT: Marquardt,
    Technique.NEWTON: Newton,
}
