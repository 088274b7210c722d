"""The negative log likelihood: a sum over observations, or with RANDOM a sum of integrals over subjects."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from procnlp.arrays import Mask, Matrix, Vector
from procnlp.fitting.fit import Grid
from procnlp.fitting.messages import describe_group
from procnlp.fitting.objective import LiveObjective
from procnlp.inference.covariance import Covariance, Request
from procnlp.model.evaluator import Evaluator
from procnlp.model.graph.derivatives import NoDerivativeError
from procnlp.procs.nlmixed.derivatives import objective_of
from procnlp.procs.nlmixed.edges import EdgeSearch, Factored
from procnlp.procs.nlmixed.endings import solve_until_spike, spiked_subjects, with_cause
from procnlp.procs.nlmixed.g_blocks import free_blocks
from procnlp.procs.nlmixed.integrand import ProgramIntegrand
from procnlp.procs.nlmixed.program import LOSS, WEIGHT, prior_names
from procnlp.procs.nlmixed.specification import NlmixedGroup, NlmixedSpecification
from procnlp.procs.nlmixed.statements.options import Method
from procnlp.procs.nlmixed.subjects import Subjects, find_subjects
from procnlp.quadrature.marginal import Integrals, Marginal
from procnlp.quadrature.rule import MOST_NODES, Rule, most_points
from procnlp.quadrature.search import Search, search_points
from procnlp.solve.problem import Objective, Problem
from procnlp.solve.solution import ActiveConstraint, ConstraintKind, Observer, Point, Side, Solution, Stop
from procnlp.syntax.diagnostics import Log, ProgramError


@dataclass(frozen=True, eq=False)
class Likelihood(LiveObjective):
    """Without RANDOM, each observation is a subject. `terms` and `jacobian` have a row for each subject."""

    spec: NlmixedSpecification
    group: NlmixedGroup
    rows_tried: Grid | None = None  # those of a wide PARMS DATA=

    @property
    def weights(self) -> Vector:
        """How many times each subject counts."""
        return self.group.data[WEIGHT].values

    @property
    def has_plain_values(self) -> bool:
        return True

    def subject_count(self, x: Vector) -> float:
        return float(self.weights @ self.evaluator.kept(x))

    def begin(self, start: Vector, log: Log) -> tuple[Self, Vector]:
        if not len(others := self.group.other_starts):
            return self, start
        points, bounds = np.where(np.isnan(others), start, others), self.group.bounds
        feasible = np.array([((bounds.lower <= x) & (x <= bounds.upper)).all() for x in points])
        values = np.array([self.value(x) if is_in else math.nan for x, is_in in zip(points, feasible, strict=True)])
        ranked = np.argsort(values, kind="stable")
        kept = ranked[: self.spec.start.best] if self.spec.start.best else slice(None)
        tried = Grid(len(points), points[kept], values[kept], feasible[kept])
        return replace(self, rows_tried=tried), points[ranked[0]]

    def jacobian(self, x: ArrayLike) -> Matrix:
        return np.vstack([block for _, block in super().term_blocks(self._point(x))])

    def term_blocks(self, x: Vector) -> Iterable[tuple[Vector, Matrix]]:
        """Scaled so that in the crossproducts a subject counts as often as its weight, not its square."""
        roots = np.sqrt(self.weights)
        return [(self.terms(x) / roots, self.jacobian(x) / roots[:, None])]

    def covariance(self, point: Point, request: Request, hessian: Matrix | None = None) -> Covariance:
        found, factor = super().covariance(point, request, hessian), self.spec.options.cfactor
        return replace(found, matrix=factor * found.matrix, factor=factor * found.factor)

    def why_missing(self, x: Vector) -> ProgramError:
        return self._explained(super().why_missing(x))

    def _explained(self, error: ProgramError) -> ProgramError:
        origin, _, distribution, *_ = self.spec.declarations.response
        hints = [error.hint]
        if error.origin == origin and distribution.domain:
            hints.append(f"{distribution} needs {distribution.domain}.")
        if self.group.data.row_count < self.group.every.row_count or self.group.by:
            hints.append("Observations are numbered among those that this fit uses.")
        error.hint = "\n".join(filter(None, hints))
        return error


@dataclass(frozen=True, eq=False)
class MarginalLikelihood(Likelihood):
    search: Search | None = None  # for QPOINTS, once the start is known
    edge: Vector | None = None  # the estimates with G factored, if G is singular there: see `edges`

    @property
    def has_plain_values(self) -> bool:
        return False

    @cached_property
    def subjects(self) -> Subjects:
        return find_subjects(self.group.data, self.spec.declarations.levels, "NOSORTSUB" not in self.spec.options)

    @cached_property
    def integrand(self) -> ProgramIntegrand:
        return ProgramIntegrand(self.spec, self.subjects)

    @cached_property
    def weights(self) -> Vector:
        name, rows = self.spec.declarations.replicate, self.subjects.last_rows(0)
        return np.ones(len(rows)) if name is None else self.subjects.data[name.text].values[rows]

    @cached_property
    def marginal(self) -> Marginal:
        is_first_order = self.spec.options.method is Method.FIRO
        integrand = self.integrand.linearized() if is_first_order else self.integrand
        return Marginal(integrand, self.subjects.nesting, self.weights)

    @cached_property
    def rule(self) -> Rule:
        """Until the start is known, as on a grid, the points are searched for at the first values."""
        options = self.spec.options
        if options.method is Method.FIRO:
            return Rule()
        if options.qpoints is None:
            return options.rule((self.search or self._search_at(self.anchor)).points or 1)
        if options.qpoints > (most := most_points(self.subjects.nesting)):
            message = f"QPOINTS={options.qpoints} gives a subject more than the limit of {MOST_NODES:,} nodes."
            raise ProgramError(message, options.given["QPOINTS"], f"QPOINTS={most} is the most that would do.")
        return options.rule(options.qpoints)

    @cached_property
    def evaluator(self) -> Evaluator:
        """With the effects at zero, and so without PUT."""
        return self.spec.model.bind(self.group.data)

    def subject_count(self, x: Vector) -> float:
        return self.group_count(0)

    def group_count(self, level: int) -> float:
        """With the replicates of their subjects."""
        nesting = self.subjects.nesting
        return float(nesting.spread(self.weights)[nesting.starts[level]].sum())

    def integrals(self, x: Vector, with_gradient: bool = True) -> Integrals:
        with self.spec.progress.task() as report:  # the start, or one Hessian, may take as long as many iterations
            report(f"evaluation {next(self._evaluations):,}")
            return self.marginal.integrals(x, self.rule, with_gradient)

    def function(self) -> Objective:
        return objective_of(self.integrals, self.group.bounds)

    def minimize(self, problem: Problem, start: Vector, observer: Observer) -> tuple[Self, Solution]:
        def plain(observer: Observer) -> Solution:
            solution = solve_until_spike(problem, start, self.settings, observer, self.marginal)
            return with_cause(solution, problem.bounds, self.marginal, self.rule)

        if not self._factored.blocks:
            return self, plain(observer)
        solution, edge = EdgeSearch(self._factored, self, start, observer).minimize(plain)
        return self if edge is None else replace(self, edge=edge), solution

    def advice(self, solution: Solution) -> str:
        if solution.stop is Stop.EDGE:
            return (
                "G is singular there, and a step further it would be no covariance matrix. Keep it valid with BOUNDS, "
                "as in -1 <= rho <= 1, or write it through its Cholesky factor."
            )
        if solution.stop is not Stop.UNBOUNDED or not len(spiked := spiked_subjects(self.marginal, solution.x)):
            return ""
        return (
            f"The likelihood has no maximum: the effects fit {len(spiked)} subject{'s' * (len(spiked) > 1)} exactly, "
            f"as {self._subject_name(spiked[0])}, and shrink the variance there toward 0. Look for responses that "
            "never vary. Leave those subjects out, or add a constant to the variance."
        )

    @property
    def held_by_edge(self) -> Mask:
        return np.zeros(len(self.anchor), dtype=bool) if self.edge is None else self._factored.held(self.edge)

    def covariance(self, point: Point, request: Request, hessian: Matrix | None = None) -> Covariance:
        """Where G is singular, the edge counts as an active constraint."""
        if self.edge is not None:
            hessian, normals = self._factored.on_edge(self.edge)
            active = [ActiveConstraint(ConstraintKind.NONLINEAR, row, Side.LOWER, 0.0) for row in range(len(normals))]
            point = replace(point, active=(*point.active, *active), stored_normals=normals)
        return super().covariance(point, request, hessian)

    def begin(self, start: Vector, log: Log) -> tuple[Self, Vector]:
        objective, start = super().begin(start, log)
        options, bounds = self.spec.options, self.group.bounds
        if options.method is Method.FIRO or options.qpoints is not None:
            return objective, start
        search = self._search_at(np.clip(start, bounds.lower, bounds.upper))
        if search.points is None and any(math.isfinite(trial.value) for trial in search.trials):
            raise self._inaccuracy(search)
        return replace(objective, search=search), start

    def terms(self, x: ArrayLike) -> Vector:
        return self.weights * self.integrals(self._point(x), False).values

    def jacobian(self, x: ArrayLike) -> Matrix:
        return (self.weights * self.integrals(self._point(x)).gradients).T

    def why_missing(self, x: Vector) -> ProgramError:
        levels, nesting = self.spec.declarations.levels, self.subjects.nesting
        at, _ = self.marginal.modes(x)
        if error := self.evaluator.diagnose(prior_names(levels), x, 1):
            return self._explained(error)
        for effect in np.flatnonzero(np.isnan(at.root).any(axis=(1, 2))):
            level, name = levels[nesting.levels[effect]], self.spec.declarations.effects[effect].text
            problem = f"The variance of {name} is negative."
            if (at.prior.covariance[effect, effect] >= 0).all():
                problem = f"G is not positive semidefinite: the covariances of {name} are too large for the variances."
            return ProgramError(problem, level.origin, "A parameter without a starting value starts at 1.")
        found = self.integrals(x)
        subject = int(np.argmax(np.isnan(found.values + found.gradients.sum(axis=0))))
        means = np.broadcast_to(self.integrand.prior(x).mean, at.mean.shape)[:, nesting.starts[0][subject]]
        with suppress(NoDerivativeError):
            if error := self.spec.joint.bind(self.group.data).diagnose([LOSS], np.append(x, means), 2):
                return self._explained(error)
        message = f"The integral for the subject {self._subject_name(subject)} cannot be computed."
        return ProgramError(message, levels[0].origin)

    def _subject_name(self, subject: int) -> str:
        return describe_group(self.subjects.names(0), subject)

    @cached_property
    def _evaluations(self) -> Iterator[int]:
        return itertools.count(1)

    @cached_property
    def _factored(self) -> Factored:
        bounds = self.group.bounds
        return Factored(list(free_blocks(self.integrand.prior, self.anchor, bounds)), self.integrals, bounds)

    def _search_at(self, x: Vector) -> Search:
        options = self.spec.options
        with self.spec.progress.task() as report:

            def value(points: int) -> float:
                report(f"trying {points} quadrature points")
                return self.marginal.integrals(x, options.rule(points)).value

            most = min(options.most_points, most_points(self.subjects.nesting))
            return search_points(value, options.qtol, options.qfac, most)

    def _inaccuracy(self, search: Search) -> ProgramError:
        options, last = self.spec.options, search.trials[-1]
        message = f"Quadrature accuracy of {options.qtol:f} could not be achieved with {last.points} points."
        if math.isfinite(last.change):
            message += f" The achieved accuracy was {last.change:f}."
        hint = f"Give better starting values, or QPOINTS={last.points}."
        if most_points(self.subjects.nesting) < options.most_points:
            hint += f" The search stops at the limit of {MOST_NODES:,} nodes for a subject."
        return ProgramError(message, options.given.get("QTOL", self.spec.origin), hint)
