"""The data sets of PREDICT, RANDOM's OUT=, OUTQ= and SUBGRADIENT=."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from procnlp.data.dataset import Column, DataSet
from procnlp.data.ordering import ByGroups
from procnlp.data.stacking import stack
from procnlp.inference.delta import Estimates
from procnlp.procs.nlmixed.fit import NlmixedFit
from procnlp.procs.nonlinear.results import by_columns
from procnlp.syntax.diagnostics import Log
from procnlp.syntax.references import DataSetRef


def outputs(fits: Sequence[NlmixedFit], parts: ByGroups, log: Log) -> Iterator[tuple[DataSetRef, DataSet]]:
    """Of fits that did not fail. `parts` is the input, with all its variables."""
    spec, data = fits[0].spec, parts.data
    declarations, options = spec.declarations, spec.options

    def by_group(part: Callable[[NlmixedFit], DataSet | None]) -> DataSet:
        return declarations.dressed(stack([_with_by(fit, found) for fit in fits if (found := part(fit))]))

    for place, asked in enumerate(declarations.predictions):
        added = [_predicted(fit, place) for fit in fits]
        if replaced := [column.name for column in added[0] if column.name in data]:
            log.note(f"In {asked.out}, new values replace those of {', '.join(replaced)}.", asked.out.origin)
        kept = DataSet(tuple(each for each in data.columns if each.key not in map(str.upper, replaced)), data.row_count)
        inputs = (kept.take(parts.rows(fit.objective.group.number)).columns for fit in fits)
        blocks = [DataSet.of([*given, *own]) for given, own in zip(inputs, added, strict=True)]
        yield asked.out, declarations.dressed(stack(blocks))
    for number, level in enumerate(declarations.levels):
        if level.out:
            yield level.out, by_group(partial(_effects, number))
    if options.outq and fits[0].nodes:
        yield options.outq, by_group(lambda fit: fit.nodes)
    if options.subgradient and fits[0].subject_gradients:
        yield options.subgradient, by_group(lambda fit: fit.subject_gradients)


def _with_by(fit: NlmixedFit, data: DataSet) -> DataSet:
    by = (column for column in by_columns(fit.by, data.row_count) if column.name not in data)
    return DataSet.of([*by, *data.columns])


def _predicted(fit: NlmixedFit, place: int) -> list[Column]:
    estimates, derivatives = fit.predictions[place]
    slopes = (
        Column.numeric(f"Der_{name}", values) for name, values in zip(fit.parameters, derivatives.T, strict=False)
    )
    return [*fit.ids, *_columns(estimates, "Pred", "Predicted Value"), *slopes]


def _effects(level: int, fit: NlmixedFit) -> DataSet:
    subjects, effects, estimates = fit.random_effects[level]
    count = len(subjects[0].values)
    names = (column.take(np.repeat(np.arange(count), len(effects))) for column in subjects)
    which = Column.text("Effect", effects * count, "Random Effect")
    return DataSet.of([*names, which, *_columns(estimates, "Estimate", "Empirical Bayes Estimate")])


def _columns(estimates: Estimates, name: str, label: str) -> list[Column]:
    ones, (lower, upper) = np.ones(len(estimates.values)), estimates.limits
    return [
        Column.numeric(name, estimates.values, label),
        Column.numeric("StdErrPred", estimates.standard_errors, "Standard Error of Prediction"),
        Column.numeric("DF", ones * estimates.df, "Degrees of Freedom"),
        Column.numeric("tValue", estimates.t_values, "t Value"),
        Column.numeric("Probt", estimates.p_values, "Pr > |t|"),
        Column.numeric("Alpha", ones * estimates.alpha),
        Column.numeric("Lower", lower, "Lower Confidence Limit"),
        Column.numeric("Upper", upper, "Upper Confidence Limit"),
    ]
