"""PROC NLIN's printed output, in SAS's columns and under its ODS names."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.environment import Environment
from procnlp.fitting.fit import ESTIMATES_TABLE, STATUS_TABLE
from procnlp.fitting.messages import group_lines, remarks_for_listing
from procnlp.fitting.regression import CURVATURE_LABELS
from procnlp.inference.delta import Estimates
from procnlp.inference.regression import Anova, Curvatures
from procnlp.procs.common.display import probability
from procnlp.procs.nlin.fit import NlinFit
from procnlp.procs.nlin.statements.options import METHOD_NAMES
from procnlp.procs.nonlinear.estimates import contrast_table, estimate_table
from procnlp.procs.nonlinear.numbers import BEST8, STATISTIC, TWO_DECIMALS, Graded
from procnlp.procs.nonlinear.results import FAILED, STATUS_WIDTH, plots, status_message
from procnlp.report.tables import Entry, Field, Item, Message, Page, Summary, Table, by_values
from procnlp.runtime.formats import best, fixed
from procnlp.solve.solution import ActiveConstraint, ConstraintKind, Side
from procnlp.solve.verdict.regression_measures import objective_change, parameter_changes, relative_offset

HEADING = "The NLIN Procedure"
_NAMED_CHANGE = 1e-8  # a smaller change is not put down to any parameter
_WIDE_LINE = 76  # from this line size on, the limits' heading may reach past their table
_PERCENT = Graded(7, ((100, 0), (10, 1), (0, 2)))


def show(fit: NlinFit, env: Environment) -> None:
    spec, output = fit.spec, env.output
    if fit.has_negative_model_squares:
        env.log.note(f"Negative model SS. Check model and initial parameters.{group_lines(fit.by)[0]}")
    if not output.is_wanted:
        return
    assert fit.objective.data is not None
    response, data = spec.program.response.text, fit.objective.data
    if response in data:
        response = f"{data[response].name} {data[response].label if env.options.label else ''}".strip()
    page = Page(
        f"{HEADING}\nDependent Variable {response}", by_values(fit.by, 0, env.formats.format), continued=HEADING
    )
    if output.wants_only(ESTIMATES_TABLE, STATUS_TABLE):  # as a simulation study does, of each of many BY groups
        output.add(page, _status(fit), _estimates(fit, env.options.linesize))
        return
    if fit.grid is not None and fit.grid.size > 1:
        fields = _point_fields(fit, fit.grid.points, 2 * fit.grid.values)
        output.add(page, Table("Grid", "Grid Search", fields, [_title("Grid Search")], tight=True))
    assert spec.settings.technique is not None
    method = METHOD_NAMES[spec.settings.technique]
    output.add(
        replace(page, heading=f"{page.heading}\nMethod: {method}"),
        *([] if "NOITPRINT" in spec.options else [_history(fit)]),
        *(Message(f"NOTE: {sentence}") for sentence in remarks_for_listing(fit.solution, fit.parameters)),
        _status(fit),
        _summary("EstSummary", "Estimation Summary", [Entry("Method", method), *_summary_entries(fit, data.row_count)]),
        *_anova(fit, fit.analysis_of_variance()),
        _estimates(fit, env.options.linesize),
        *_correlations(fit),
        *([] if fit.curvatures is None else [_curvatures(fit.curvatures)]),
        *contrast_table(fit.contrasts),
        *estimate_table(fit.additional),
        *plots(fit, output),
    )


def _title(text: str) -> str:
    """SAS centres a title of even length as if a blank followed it."""
    return text.ljust(len(text) | 1)


def _beside_parameters(name: str, fit: NlinFit) -> str:
    """A name for a column of a table that also has one for each parameter."""
    return f"_{name}_" if name.upper() in fit.spec.parameters.places else name


def _point_fields(fit: NlinFit, points: Matrix, objectives: Vector) -> list[Field]:
    is_weighted = fit.spec.model.assigns("_WEIGHT_")
    headings = ("Loss", "Weighted\nLoss") if fit.objective.has_loss else ("Sum of\nSquares", "Weighted\nSS")
    parameters = map(STATISTIC.field, fit.parameters, fit.parameters, points.T)
    return [*parameters, STATISTIC.field(_beside_parameters("SSE", fit), headings[is_weighted], objectives)]


def _history(fit: NlinFit) -> Table:
    points, objectives = map(np.array, zip(*fit.path, strict=True))
    fields = [
        Field(_beside_parameters("Iter", fit), "Iter", range(len(points)), width=5, is_id=True),
        *_point_fields(fit, points, objectives),
    ]
    return Table("IterHistory", "Iterative Phase", fields, [_title("Iterative Phase")], tight=True)


def _status(fit: NlinFit) -> Message:
    status, reason = 0, f"NOTE: {fit.message}"
    if not fit.converged:
        status, reason = FAILED, f"WARNING: {fit.message}"
    elif fit.is_singular or fit.covariance is None or fit.has_negative_model_squares:
        status, entry = (2, "warning") if fit.is_singular or fit.covariance is None else (1, "note")
        reason = f"{reason.rstrip('.')} but a {entry} in the log indicates a possible problem with the model."
    return status_message(fit, _wrapped(reason), reason, status, space=2)


@lru_cache(maxsize=8)
def _wrapped(reason: str) -> str:
    return "\n".join(line.ljust(STATUS_WIDTH) for line in textwrap.wrap(reason, STATUS_WIDTH))


def _summary(name: str, title: str, entries: Sequence[Entry]) -> Summary:
    width = max(len(each.label) for each in entries) + 4 + max(8, *(len(str(each)) for each in entries))
    return Summary(name, title, entries, [_title(title)], width=width, space=2)


def _summary_entries(fit: NlinFit, rows: int) -> Iterator[Entry]:
    history, x, unknown = fit.solution.history, fit.estimates, np.full(len(fit.parameters), math.nan)
    step = unknown if (found := fit.next_step) is None else found
    before, squares = fit.path[-2] if history else (unknown, math.nan)
    last_step = (x - before) / ((history[-1].step_size if history else None) or 1.0)

    def change(label: str, changes: Vector) -> tuple[str, float]:
        largest = float(changes.max())
        return f"{label}({fit.parameters[changes.argmax()]})" if largest >= _NAMED_CHANGE else label, largest

    halvings = sum(each.subiterations for each in history)
    values = [
        ("Iterations", len(history)),
        *([("Subiterations", halvings), ("Average Subiterations", halvings / len(history))] if halvings else []),
        ("R", relative_offset(step @ fit.gradient, fit.value)),
        change("PPC", parameter_changes(step, x)),
        change("RPC", parameter_changes(last_step, before)),
        ("Object", objective_change(squares / 2, fit.value)),
        ("Objective", 2 * fit.value),
        ("Observations Read", rows),
        ("Observations Used", fit.observations),
        ("Observations Missing", rows - fit.observations),
    ]
    return (Entry(label, value, BEST8(value)) for label, value in values)


def _anova(fit: NlinFit, anova: Anova) -> Iterator[Item]:
    notes = ["NOTE: An intercept was not specified for this model."] * (not anova.has_intercept)
    notes += ["NOTE: What follows is for the last point, which is not a solution."] * fit.failed
    notes += ["NOTE: The (approximate) Hessian is singular."] * fit.is_singular
    yield from (Message(note, space=1 if place else 2) for place, note in enumerate(notes))
    totals = [("Corrected Total", anova.corrected), ("Uncorrected Total", anova.uncorrected)]
    totals = (totals if anova.has_intercept else totals[::-1])[: 1 + ("TOTALSS" in fit.spec.options)]
    names, sources = zip(("Model", anova.model), ("Error", anova.error), *totals, strict=True)
    below = [math.nan] * (len(names) - 1)
    rows = np.arange(len(names))
    mean_squares = np.array([anova.model.mean_square, anova.error.mean_square, *below[1:]])
    shown_p = " ." if math.isnan(anova.p_value) else probability(anova.p_value)
    fields = [
        Field("Source", "Source", names, width=17, is_id=True),
        Field("DF", "DF", [source.df for source in sources], width=7),
        STATISTIC.field("SS", "Sum of\nSquares", np.array([source.squares for source in sources])),
        STATISTIC.field("MS", "Mean\nSquare", mean_squares, blank=rows > 1),
        Field("FValue", "F Value", [anova.f_value, *below], TWO_DECIMALS, blank=rows > 0),
        Field("", "Approx\nPr > F", [shown_p] * len(names), blank=rows > 0),
        Field("ProbF", "Approx Pr > F", [anova.p_value, *below], is_shown=False),
    ]
    yield Table("ANOVA", "Summary Statistics", fields, space=1 if notes else 2)


def _estimates(fit: NlinFit, linesize: int) -> Table:
    """An active bound has a row too, with its Lagrange multiplier."""
    active, own = fit.end.active, fit.printed_tests
    unknown = np.full(len(active), math.nan)
    values = np.concatenate([own.values, [each.multiplier for each in active]])
    found = Estimates(values, np.concatenate([own.standard_errors, unknown]), own.df, own.alpha)
    extras = []
    if fit.skewness is not None:
        extras.append(Field("Skewness", "Skewness", [*fit.skewness, *unknown], STATISTIC))
    if fit.bias is not None:
        extras.append(STATISTIC.field("Bias", "Bias", np.concatenate([fit.bias, unknown])))
        extras.append(Field("PercentBias", "Percent\nBias", [*fit.percent_bias, *unknown], _PERCENT))
    if active:
        extras.append(Field("Label", "Label", [""] * len(fit.parameters) + [_bound(fit, each) for each in active]))
    level = f"Approximate {own.confidence}"
    span = f"{level}\nConfidence Limits" if extras or linesize < _WIDE_LINE else f"{level} Confidence\nLimits"
    fields = [
        Field("Parameter", "Parameter", [*fit.parameters, *(f"Bound{k + 1}" for k in range(len(active)))], is_id=True),
        STATISTIC.field("Estimate", "Estimate", found.values, width=10),
        STATISTIC.field("StdErr", "Approx\nStd Error", found.standard_errors),
        Field("Alpha", "Alpha", [own.alpha] * len(values), is_shown=False),
        *(
            STATISTIC.field(name, "", limit, span=span, span_indent=2)
            for name, limit in zip(("LowerCL", "UpperCL"), found.limits, strict=True)
        ),
        Field("tValue", "t Value", found.t_values, is_shown=False),
        Field("Probt", "Approx Pr > |t|", found.p_values, is_shown=False),
        *extras,
    ]
    return Table(ESTIMATES_TABLE, "Parameter Summary", fields, space=2)


def _bound(fit: NlinFit, active: ActiveConstraint) -> str:
    if active.kind is ConstraintKind.LINEAR:
        row = fit.linear[active.index]
        return f"{fit.parameters[row.coefficients.argmax()]} {row.relation} {fit.parameters[row.coefficients.argmin()]}"
    name, relation = fit.parameters[active.index], "=" if active.side is Side.EQUAL else "<="
    if active.side is Side.LOWER:
        return f"{fit.bounds.lower[active.index]:.12g} <= {name}"
    return f"{name} {relation} {fit.bounds.upper[active.index]:.12g}"


def _correlations(fit: NlinFit) -> Iterator[Table]:
    if fit.covariance is None:
        return
    names, title = fit.parameters, "Approximate Correlation Matrix"
    fields = [
        Field(_beside_parameters("Parameter", fit), "", names, is_id=True),
        *(
            Field(name, name, row, lambda r: fixed(r, 12, 7), width=12)
            for name, row in zip(names, fit.covariance.correlation, strict=True)
        ),
    ]
    lines = [title] if len(names) > 1 else title.split(maxsplit=1)
    yield Table("CorrB", title, fields, [_title(line) for line in lines], tight=True, space=2)


def _curvatures(curvatures: Curvatures) -> Summary:
    texts = [*(fixed(value, 8, 4) for value in curvatures[:5]), *(best(value, 6) for value in curvatures[5:])]
    return _summary(
        "NonlinearityMeasures", "Global Nonlinearity Measures", list(map(Entry, CURVATURE_LABELS, curvatures, texts))
    )
