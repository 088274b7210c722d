"""The result of one step for one BY group: the single source of every table, data set and plot.

The optimizers always minimize, so `Fit.solution` is about -f under MAX. Everything else here is in the user's sign,
and `Fit.sign` converts. For LSQ the objective is half the sum of squares.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple, Self

from procnlp.arrays import Mask, Matrix, Vector
from procnlp.data.dataset import Column
from procnlp.fitting.objective import LiveObjective
from procnlp.fitting.records import like
from procnlp.fitting.specification import Direction, LinearConstraint, NonlinearConstraint, Specification
from procnlp.inference.covariance import Covariance, Form
from procnlp.inference.delta import Estimates, WaldTest
from procnlp.solve.problem import Bounds
from procnlp.solve.settings import Technique
from procnlp.solve.solution import ActiveConstraint, ConstraintKind, Point, Solution, Stop
from procnlp.syntax.source import Origin

ESTIMATES_TABLE, STATUS_TABLE = "ParameterEstimates", "ConvergenceStatus"  # their ODS names, in every procedure
NO_START = (Stop.BAD_START, Stop.INCONSISTENT)


@dataclass(frozen=True)
class Grid:
    """The points that were evaluated, in the grid's order, or only the best and those first. NaN is a failure."""

    size: int  # of the whole grid
    points: Matrix
    values: Vector
    feasible: Mask


class Derivation(Enum):
    """Where a derivative comes from."""

    EXACT = "exact"  # the program was differentiated
    PROGRAM = "program"  # the program computes it itself
    DIFFERENCES = "differences"


class Derivative(NamedTuple):
    name: str  # "Gradient", "Hessian", "Jacobian", "Crossproduct Jacobian" or "Jacobian of nonlinear constraints"
    source: Derivation

    def __str__(self) -> str:
        how = "finite difference approximations" if self.source is Derivation.DIFFERENCES else "analytic formulas"
        return f"{self.name} is computed using {how}."


class CheckedElement(NamedTuple):
    """One of the program's own derivatives at the start, beside an independent value for it."""

    statement: str  # the one that names the variable
    variable: str
    meaning: str  # "the derivative of f with respect to x1"
    given: float
    expected: float
    agrees: bool


@dataclass(frozen=True)
class Limits:
    """One parameter's confidence limits at one alpha. NaN is a limit that was not asked for or not found."""

    index: int
    alpha: float
    level: float  # the objective at the profile limits
    wald: tuple[float, float] = (math.nan, math.nan)
    profile_points: tuple[Vector | None, Vector | None] = (None, None)  # every parameter, at each profile limit

    @property
    def profile(self) -> tuple[float, float]:
        lower, upper = (math.nan if x is None else float(x[self.index]) for x in self.profile_points)
        return lower, upper


@dataclass(frozen=True)
class ProfileCurve:
    """The best objective with one parameter held at each of `values`, which ascend."""

    index: int
    values: Vector
    objectives: Vector
    ffactor: float  # times the loss of objective, it gives the chi-square statistic


class AdditionalEstimate(NamedTuple):
    """A function of the parameters."""

    label: str
    estimate: Estimates  # of one value
    gradient: Vector


class Contrast(NamedTuple):
    """A test that some functions of the parameters are all zero."""

    label: str
    test: WaldTest


class Shown(Enum):
    """How much of a fit its step prints, if ODS lets it."""

    NOTHING = auto()
    SUMMARY = auto()
    ESTIMATES = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A procedure adds its own results in a subclass."""

    printed_scale: ClassVar[float] = 1.0  # the listing's objective is this times `value`

    origin: Origin  # the PROC statement, the same object for every BY group of a step
    direction: Direction
    parameters: tuple[str, ...]
    labels: tuple[str, ...]  # empty where there is none
    terms: tuple[str, ...]  # the functions of MIN, MAX or LSQ; none for a quadratic program
    by: tuple[Column, ...]  # the BY variables, each with this group's one value
    observations: int  # those used; 1 without DATA=
    bounds: Bounds
    linear: tuple[LinearConstraint, ...]  # indexed as `ActiveConstraint.index` is
    nonlinear: tuple[NonlinearConstraint, ...]
    grid: Grid | None
    random_starts: tuple[int, ...]  # the parameters whose starting values were drawn
    solution: Solution
    objective: LiveObjective
    derivatives: tuple[Derivative, ...] = ()  # those that the optimization or its results rest on
    checks: tuple[CheckedElement, ...] = ()
    covariance: Covariance | None = None
    limits: tuple[Limits, ...] = ()  # by parameter, then by falling alpha
    profiles: tuple[ProfileCurve, ...] = ()
    additional: tuple[AdditionalEstimate, ...] = ()
    contrasts: tuple[Contrast, ...] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)  # by phase
    shown: Shown = Shown.ESTIMATES

    @property
    def spec(self) -> Specification:
        return self.objective.spec

    @property
    def sign(self) -> float:
        return self.direction.sign

    @property
    def technique(self) -> Technique:
        return self.solution.technique

    @property
    def converged(self) -> bool:
        return self.solution.converged

    @property
    def was_evaluated(self) -> bool:
        """False if there was no usable starting point. Such a fit has no numbers, and is not listed."""
        return self.solution.stop not in NO_START

    @property
    def failed(self) -> bool:
        """It neither converged, nor was only to be evaluated."""
        return not self.converged and self.solution.stop is not Stop.NOT_OPTIMIZED

    @property
    def has_extras(self) -> bool:
        """False promises that the procedure would say the same of any group that ended so, and that `twin` fits it."""
        return True

    def twin(self, **numbers: Any) -> Self:
        """The fit of another such group. A subclass leaves out whatever it has computed for this one alone."""
        return like(self, **numbers)

    @property
    def has_bounds(self) -> bool:
        return bool(self.bounds.lower.max() > -math.inf or self.bounds.upper.min() < math.inf)

    @property
    def term_count(self) -> int:
        """What the listing calls "Functions (Observations)"."""
        return self.observations * max(len(self.terms), 1)

    @property
    def estimates(self) -> Vector:
        return self.solution.x

    @property
    def value(self) -> float:
        return self.sign * self.solution.value + 0.0

    @property
    def gradient(self) -> Vector:
        return self.sign * self.solution.end.gradient + 0.0

    @property
    def printed_tests(self) -> Estimates | None:
        """Of the parameters, for a procedure that gives limits at one alpha beside the estimates."""
        return None

    @property
    def start(self) -> Point:
        """The point from which the optimizer set out, after any repair."""
        return self._as_typed(self.solution.start)

    @property
    def end(self) -> Point:
        return self._as_typed(self.solution.end)

    @property
    def message(self) -> str:
        """The sentence that says how the optimization ended."""
        return self.spec.wording.ending(self.solution)

    @property
    def path(self) -> list[tuple[Vector, float]]:
        """Each iteration's parameters and objective as printed, from iteration 0."""
        start, factor = self.solution.start, self.printed_scale * self.sign
        points = [(start.x, start.value), *((each.x, each.value) for each in self.solution.history)]
        return [(x, factor * value + 0.0) for x, value in points]

    def covariance_as(self, form: Form, **changes: Any) -> Covariance:
        """Any form at the solution, without refitting. `changes` are fields of `Request`, such as vardef or nobs.

        Raises NotComputableError.
        """
        request = replace(self.objective.request(form, self.estimates), **changes)
        return self.objective.covariance(self.solution.end, request, self.solution.hessian)

    def _as_typed(self, point: Point) -> Point:
        """Under MAX, a binding inequality's multiplier is negative. An equality's is for left side minus right."""

        def signed(active: ActiveConstraint) -> ActiveConstraint:
            sign = self.sign
            if active.kind is not ConstraintKind.BOUND:
                typed = (self.linear if active.kind is ConstraintKind.LINEAR else self.nonlinear)[active.index]
                sign *= -1 if typed.mirrored and typed.relation == "=" else 1
            return replace(active, multiplier=sign * active.multiplier + 0.0)

        if self.sign > 0 and not point.active:
            return point
        return like(
            point,
            value=self.sign * point.value + 0.0,
            gradient=self.sign * point.gradient + 0.0,
            active=tuple(map(signed, point.active)),
            lagrangian_gradient=self.sign * point.lagrangian_gradient + 0.0,
            nonlinear_multipliers=self.sign * point.nonlinear_multipliers,
        )
