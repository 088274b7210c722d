"""The OUT= data set: the program's variables at the last point, and with OUTDER= their derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.data.dataset import Column, DataSet
from procnlp.data.options import choose_columns
from procnlp.data.stacking import stack
from procnlp.fitting.fits import Fits
from procnlp.model.front.symbols import Role
from procnlp.procs.nlp.fit import NlpFit
from procnlp.procs.nonlinear.results import by_columns
from procnlp.solve.steps import differences
from procnlp.syntax.diagnostics import Log
from procnlp.syntax.references import DataSetOptions


def out(fits: Fits[NlpFit], log: Log) -> DataSet:
    declarations = fits[0].spec.declarations
    with np.errstate(all="ignore"):
        data = declarations.dressed(stack([_block(fit) for fit in fits if fit.was_evaluated]))
    chosen = DataSetOptions(declarations.keep, declarations.drop)
    return choose_columns(data, chosen, lambda error: log.warning(error.message, error.origin, error.hint))


def _block(fit: NlpFit) -> DataSet:
    """Each observation has a row of values, then a row for each first derivative, then one for each second."""
    spec, evaluator, x = fit.spec, fit.objective.evaluator, fit.estimates
    places, variables = spec.parameters.places, spec.model.variables
    mentioned = [places[each.name.upper()] for each in variables if each.role is Role.PARAMETER]
    order = list(dict.fromkeys([*mentioned, *range(len(x))]))
    outder = fit.spec.options.outder if fit.terms else 0
    by_what: list[tuple[int, ...]] = [(), *((i,) for i in order if outder)]
    by_what += [(i, j) for place, i in enumerate(order) for j in order[: place + 1]] if outder == 2 else []

    kept = np.flatnonzero(evaluator.kept(x))
    rows, count = np.repeat(kept, len(by_what)), len(kept) * len(by_what)
    is_value = np.tile([not each for each in by_what], len(kept))
    taken = {"_OBS_", "_TYPE_", "_WRT_", "_WRT1_", "_WRT2_", *places, *(column.key for column in fit.by)}
    terms = list({name.upper(): name for name in fit.terms if name.upper() not in taken}.values())
    taken.update(name.upper() for name in terms)
    others = [each for each in variables if each.name.upper() not in taken and each.role is not Role.SPECIAL]
    columns = [column.take(rows) for column in evaluator.columns(terms + [each.name for each in others], x)]

    if outder:
        functions = {name.key for name in (*spec.declarations.terms, *spec.declarations.constrained)}
        computed = {each.name.upper() for each in others if each.role is Role.COMPUTED}
        for place, column in enumerate(columns):
            if column.key in functions:
                values = column.values.reshape(len(kept), -1).copy()
                values[:, 1:] = _derivatives(fit, column.name, by_what[1:], outder)[kept]
                columns[place] = replace(column, values=values.ravel())
            elif column.key in computed and not column.is_character:
                columns[place] = replace(column, values=np.where(is_value, column.values, np.nan))

    def each_observation(name: str, texts: list[str]) -> Column:
        pattern = Column.text(name, texts, length=8)
        return replace(pattern, values=np.tile(pattern.values, len(kept)))

    kind = "ANALYTIC" if fit.objective.settings.fd is None else "NUMERIC"
    wrt = [
        each_observation(name, [fit.parameters[each[place]] if place < len(each) else "" for each in by_what])
        for place, name in enumerate([(), ("_WRT_",), ("_WRT1_", "_WRT2_")][outder])
    ]
    return DataSet(
        (
            *by_columns(fit.by, count),
            Column.numeric("_OBS_", rows + 1.0),
            each_observation("_TYPE_", [kind if each else "" for each in by_what]),
            *columns[: len(terms)],
            *wrt,
            *(Column.numeric(fit.parameters[index], np.full(count, x[index]), fit.labels[index]) for index in order),
            *columns[len(terms) :],
        ),
        count,
    )


def _derivatives(fit: NlpFit, name: str, by_what: Sequence[tuple[int, ...]], order: int) -> Matrix:
    """A row for each observation, and a column for each of `by_what`."""
    objective, x, n = fit.objective, fit.estimates, len(fit.parameters)

    def differenced(at: Vector) -> Matrix:
        return differences.jacobian(
            lambda y: objective.evaluator.values([name], y)[:, 0], at, fit.bounds, objective.settings
        )

    if objective.settings.fd is None:
        found = objective.evaluator.observations([name], x, order)
        first, second = found.jacobian[:, 0], found.hessians[:, 0] if order == 2 else None
    else:
        first, second = differenced(x), None
        if order == 2:
            coarse = replace(objective.settings, fd="central", fdigits=10.0)  # what one difference leaves
            second = differences.jacobian(lambda at: differenced(at).ravel(), x, fit.bounds, coarse).reshape(-1, n, n)
    return np.column_stack(
        [first[:, each[0]] if second is None or len(each) == 1 else second[:, each[0], each[1]] for each in by_what]
    )
