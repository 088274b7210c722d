"""The OUTEST= data set: for each fit, a block of rows whose _TYPE_ says what the parameters' columns hold."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from math import nan
from typing import NamedTuple, cast

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.data.dataset import Column, DataSet
from procnlp.fitting.fit import Limits
from procnlp.fitting.fits import Fits, Points, Stack, typical
from procnlp.inference.covariance import standard_errors
from procnlp.inference.limits import normal_quantile
from procnlp.procs.nlp.finishing import written_matrices
from procnlp.procs.nlp.fit import Inertia, NlpFit
from procnlp.procs.nlp.specification import NlpGroup
from procnlp.procs.nonlinear.results import by_columns, interleaved, refuse_clashes, text_column
from procnlp.solve.problem import all_finite
from procnlp.solve.solution import ConstraintKind, Point, Side, Stop

OWN_COLUMNS = ("_TECH_", "_TYPE_", "_NAME_", "_RHS_", "_ITER_", "_ALPHA_")
RESULT_TYPES = frozenset(  # those that INEST= passes over in silence
    {"GRIDPNT", "INITIAL", "GRAD", "_TIME_", "STDERR", "_NOBS_", "NACTBC", "ACTBC", "NACTLC", "NLDACTLC", "TERMINAT"}
    | {"NLCLE", "NLCGE", "NLCEQ", "LAGRANGE", "PROJGRAD", "JACOBIAN", "JACOBNLC", "HESSIAN", "PROJHESS", "CRPJAC"}
    | {"PROJCRPJ", "COV1", "COV2", "COV3", "COV4", "COV5", "COV6", "COVRANK", "SIGSQ", "DETERMIN", "NEIGPOS"}
    | {"NEIGNEG", "NEIGZER", "PLC_LOW", "PLC_UPP", "WALD_CL", "PL_CL", "PROFILE"}
)
_RELATIONS = {"<=": "LE", ">=": "GE", "=": "EQ"}
_SIDES = {Side.LOWER: "GE", Side.UPPER: "LE", Side.EQUAL: "EQ"}
_ENDINGS = {Stop.VERTEX: "VERTEX", Stop.PRECISION: "ROUNDING", Stop.NOT_OPTIMIZED: "NONE"}


class _Row(NamedTuple):
    """The same row of each of some fits. `values` and `rhs` may have a first axis for the fits."""

    type: str
    values: Matrix | float = nan
    rhs: Vector | float = nan
    name: str = ""
    iteration: float = nan
    alpha: float = nan


def outest(fits: Fits[NlpFit]) -> DataSet:
    first = fits[0]
    refuse_clashes(first, OWN_COLUMNS)
    sizes, (types, values, rhs, names, iterations, alphas) = interleaved(fits, _layout, _rows)
    techniques = np.array([typical(each).technique.name for each in fits.entries], dtype=object).repeat(sizes)
    holds_point = (types == "INITIAL") | (types == "PARMS")

    def constant(name: str) -> Column:
        groups = cast("Sequence[NlpGroup]", fits.grouping.patterns)
        values = np.repeat([groups[number].constants[name] for number in fits.numbers], sizes)
        return Column(name, np.where(holds_point, values, nan))

    columns = [
        *by_columns(fits.keys, sizes),
        Column("_TECH_", techniques),
        text_column("_TYPE_", types),
        text_column("_NAME_", names),
        *map(Column.numeric, first.parameters, values.T, first.labels),
        *map(constant, first.objective.group.constants),
        Column.numeric("_RHS_", rhs),
        Column.numeric("_ITER_", iterations),
    ]
    if first.spec.wants_limits:
        columns.append(Column.numeric("_ALPHA_", alphas))
    return DataSet(tuple(columns), len(types), type="EST")


def _layout(fit: NlpFit) -> Hashable | None:
    """Equal for fits whose rows differ only in the numbers of a `Stack`. None if the fit has rows of its own."""
    solution, covariance = fit.solution, fit.covariance
    has_own_rows = fit.linear or fit.nonlinear or fit.limits or fit.profiles or fit.has_extras or solution.end.active
    if has_own_rows or "OUTITER" in fit.spec.options or (fit.grid and "OUTGRID" in fit.spec.options):
        return None
    if covariance is not None and not all_finite(covariance.matrix):
        return None
    return solution.stop, id(fit.bounds), covariance and covariance.inverse.rank


def _rows(fits: Stack[NlpFit]) -> Iterator[_Row]:
    fit, covariances = fits.fit, fits.covariances
    if fit.grid is not None and "OUTGRID" in fit.spec.options:
        yield from (_Row("GRIDPNT", x, value) for x, value in zip(fit.grid.points, fit.grid.values, strict=True))
    if fit.was_evaluated:
        initial = _points("INITIAL", fits.start, fit.sign, 0)
        yield from initial[:1] if fit.solution.stop is Stop.NOT_OPTIMIZED else initial
        yield from _iterations(fit) if "OUTITER" in fit.spec.options else ()
        yield from _points("PARMS", fits.end, fit.sign)
        if covariances:
            yield _Row("STDERR", standard_errors(covariances.matrix))
            yield _Row("_NOBS_", covariances.nobs[:, None])
        end = fit.end if fit.solution.end.active else fit.solution.end
        yield from _bounds(fit, end) if fit.has_bounds else ()
        yield from _constraints(fit, end)
        yield from _matrices(fit)
        if covariances and fit.covariance:
            yield from _symmetric(fit, f"COV{fit.covariance.request.form.value}", covariances.matrix, fit.parameters)
            yield _Row("COVRANK", rhs=fit.covariance.inverse.rank)
            yield _Row("SIGSQ", rhs=covariances.factor)
        yield from _limits(fit) if fit.limits or fit.profiles else ()
    stop = fit.solution.stop
    yield _Row(
        "TERMINAT", name=stop.name.replace("CONV", "TOL") if stop.is_criterion else _ENDINGS.get(stop, "PROBLEMS")
    )


def _points(kind: str, points: Points, sign: float, iteration: float = nan) -> list[_Row]:
    x, values, gradients = points
    return [
        _Row(kind, x, sign * values + 0.0, iteration=iteration),
        _Row("GRAD", sign * gradients + 0.0, iteration=iteration),
    ]


def _iterations(fit: NlpFit) -> Iterator[_Row]:
    sign = fit.sign
    for step in fit.solution.history:
        yield _Row("PARMS", step.x, sign * step.value + 0.0, iteration=step.number)
        if step.gradient is not None:
            yield _Row("GRAD", sign * step.gradient + 0.0, iteration=step.number)
        if "OUTTIME" in fit.spec.options:
            yield _Row("_TIME_", rhs=step.seconds, iteration=step.number)


def _bounds(fit: NlpFit, end: Point) -> Iterator[_Row]:
    sides = {"UPPERBD": fit.bounds.upper, "LOWERBD": fit.bounds.lower}
    yield from (_Row(kind, np.where(np.isfinite(side), side, nan)) for kind, side in sides.items())
    yield _Row("NACTBC", sum(each.kind is ConstraintKind.BOUND for each in end.active))
    for side, name in _SIDES.items():
        if held := [
            each.index for each in end.active + end.redundant if each.kind is ConstraintKind.BOUND and each.side is side
        ]:
            yield _Row("ACTBC", np.isin(np.arange(len(end.x)), held).astype(float), name=name)


def _constraints(fit: NlpFit, end: Point) -> Iterator[_Row]:
    if fit.linear:
        active = {each.index for each in end.active if each.kind is ConstraintKind.LINEAR}
        dependent = {each.index for each in end.redundant if each.kind is ConstraintKind.LINEAR}
        dependent.update(fit.solution.dependent_equalities)
        yield _Row("NACTLC", len(active))
        yield _Row("NLDACTLC", len(dependent))
        for row, each in enumerate(fit.linear):
            status = "ACTLC" if row in active else "LDACTLC" if row in dependent else ""
            yield _Row(_RELATIONS[each.relation], each.coefficients, each.limit, status)
    for constraint, value in zip(fit.nonlinear, end.nonlinear_values.tolist(), strict=True):
        residual = _packed(fit, [constraint.residual(value)])
        yield _Row("NLC" + _RELATIONS[constraint.relation], residual, value, constraint.label)
    if end.active:
        yield _Row("LAGRANGE", _packed(fit, [each.multiplier for each in end.active]))
    if fit.linear or fit.nonlinear:
        yield _Row("PROJGRAD", _packed(fit, fit.end.projected_gradient))


def _matrices(fit: NlpFit) -> Iterator[_Row]:
    written, matrices = written_matrices(fit.spec.options, fit.direction), fit.matrices
    if "jacobian" in written and matrices.jacobian is not None:
        yield from (_Row("JACOBIAN", row, number) for number, row in enumerate(matrices.jacobian, start=1))
    if "nonlinear_jacobian" in written and matrices.nonlinear_jacobian is not None:
        named = enumerate(zip(fit.nonlinear, matrices.nonlinear_jacobian, strict=True), start=1)
        yield from (_Row("JACOBNLC", row, number, constraint.label) for number, (constraint, row) in named)
    if "hessian" in written:
        yield from _symmetric(fit, "HESSIAN", matrices.hessian, fit.parameters)
        yield from _symmetric(fit, "PROJHESS", matrices.projected_hessian)
    if "crossproducts" in written:
        yield from _symmetric(fit, "CRPJAC", matrices.crossproducts, fit.parameters)
        yield from _symmetric(fit, "PROJCRPJ", matrices.projected_crossproducts)


def _symmetric(fit: NlpFit, kind: str, matrix: Matrix | None, names: Sequence[str] = ()) -> Iterator[_Row]:
    """The matrix may have a first axis for the fits."""
    if matrix is None or not len(matrix):
        return
    for place, row in enumerate(matrix.swapaxes(0, -2)):
        yield _Row(kind, row, place + 1, names[place]) if names else _Row(kind, _packed(fit, row), place + 1)
    if "NOEIGNUM" not in fit.spec.options and (inertia := Inertia.of(matrix)):
        yield _Row("DETERMIN", _packed(fit, np.asarray(inertia.mantissa)[..., None]), inertia.exponent, kind)
        yield _Row("NEIGPOS", rhs=inertia.positive, name=kind)
        yield _Row("NEIGNEG", rhs=inertia.negative, name=kind)
        yield _Row("NEIGZER", rhs=inertia.zero, name=kind)


def _limits(fit: NlpFit) -> Iterator[_Row]:
    requests = fit.spec.profiles

    def height(index: int, objective: float) -> float:
        """On the scale that FORCHI= chooses."""
        request = requests[index]
        return objective if request.forchi == "F" else request.ffactor * fit.sign * (objective - fit.value)

    profiled = [each for each in fit.limits if each.level == each.level]
    for each in profiled:
        for kind, x in zip(("PLC_LOW", "PLC_UPP"), each.profile_points, strict=True):
            if x is not None and requests[each.index].outtable:
                yield _Row(kind, x, height(each.index, each.level), fit.parameters[each.index], alpha=each.alpha)
    for alpha in sorted({each.alpha for each in fit.limits}, reverse=True):
        found = [each for each in profiled if each.alpha == alpha]
        level = height(found[0].index, found[0].level) if found else _wald_level(fit, alpha)
        if fit.covariance is not None:
            yield from _pair(fit, "WALD_CL", [each for each in fit.limits if each.alpha == alpha], level)
        yield from _pair(fit, "PL_CL", found, level) if found else ()
    for curve in fit.profiles:
        for value, objective in zip(curve.values.tolist(), curve.objectives.tolist(), strict=True):
            yield _Row("PROFILE", _placed(fit, {curve.index: height(curve.index, objective)}), name="L(THETA)")
            yield _Row("PROFILE", _placed(fit, {curve.index: value}), name="THETA")


def _wald_level(fit: NlpFit, alpha: float) -> float:
    return fit.value + fit.sign * normal_quantile(alpha) ** 2 / 2


def _pair(fit: NlpFit, kind: str, limits: Sequence[Limits], level: float) -> Iterator[_Row]:
    for side, name in enumerate(("LOWER", "UPPER")):
        values = {each.index: (each.wald if kind == "WALD_CL" else each.profile)[side] for each in limits}
        yield _Row(kind, _placed(fit, values), level, name, alpha=limits[0].alpha)


def _packed(fit: NlpFit, values: Vector | Sequence[float]) -> Vector:
    """From the left, in the parameters' columns."""
    *fits, count = np.shape(values)
    row = np.full((*fits, len(fit.parameters)), nan)
    row[..., :count] = values
    return row


def _placed(fit: NlpFit, values: dict[int, float]) -> Vector:
    row = np.full(len(fit.parameters), nan)
    row[list(values)] = list(values.values())
    return row
