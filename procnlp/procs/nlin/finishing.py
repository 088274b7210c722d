"""Completing a fit: what is printed of it, the answers to its statements, and its rows for OUTPUT."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.data.dataset import Column, DataSet
from procnlp.fitting.derivative_checks import check_supplied
from procnlp.fitting.fit import CheckedElement, Derivation, Derivative, Fit, Shown
from procnlp.inference.symmetric import Symmetric
from procnlp.procs.nlin.doubts import report_doubts
from procnlp.procs.nlin.fit import MEASURES, NlinFit
from procnlp.procs.nlin.objective import NlinObjective
from procnlp.procs.nlin.predictions import row_statistics
from procnlp.procs.nlin.program import COUNTED
from procnlp.procs.nlin.statistics import (
    anova_of,
    has_spread,
    second_order,
    with_jacobian,
)
from procnlp.procs.nonlinear.estimates import answer
from procnlp.solve.solution import Solution
from procnlp.syntax.diagnostics import Log

_ESTIMABLE = 1e-4  # the share of a function's gradient that may lie along directions that the data do not determine


def finish(fit: Fit, objective: NlinObjective, log: Log) -> NlinFit:
    spec, own = objective.spec, dict[str, Any]()
    is_printed = "NOPRINT" not in spec.options
    own["shown"] = Shown.ESTIMATES if is_printed else Shown.NOTHING
    source = Derivation.PROGRAM if spec.derivatives else Derivation.EXACT
    own["derivatives"] = (Derivative("Jacobian", Derivation.DIFFERENCES if objective.settings.fd else source),)
    if fit.converged:
        report_doubts(fit, objective, log)
    if fit.was_evaluated and is_printed:
        own["known_anova"] = anova_of(fit, objective)
        own |= _nonlinearity(fit, objective, log)
    if fit.covariance is not None and spec.questions:
        evaluate, covariance = partial(_in_last_row, fit, objective), fit.covariance
        answers = answer(spec.questions, evaluate, covariance.matrix, covariance.divisor, spec.options.alpha)
        own["additional"], own["contrasts"] = answers
    if spec.outputs and fit.converged:
        own["outputs"] = row_statistics(fit, objective, spec.outputs_need_jacobian).outputs(spec)
    if spec.outputs and spec.ids and fit.was_evaluated:
        own["ids"] = _ids(fit, objective)
    return NlinFit(**vars(fit) | own)


def check_derivatives(objective: NlinObjective, solution: Solution, log: Log) -> tuple[CheckedElement, ...]:
    places = {variable: names[0].origin for variable, names in objective.spec.program.derivatives.items()}
    return check_supplied(objective.comparisons, solution, places, log) if places else ()


def _nonlinearity(fit: Fit, objective: NlinObjective, log: Log) -> dict[str, Any]:
    options, own = objective.spec.options, dict[str, Any]()
    asked = [name for name in MEASURES if name in options]
    if not asked or not has_spread(fit):
        return own
    if (found := second_order(fit, objective)) is None:
        message = f"{asked[0]} needs the model's second derivatives, and they cannot be computed."
        log.warning(message, options.given[asked[0]])
        return own
    measures, residuals = found
    if "HOUGAARD" in options:
        own["skewness"] = measures.skewness
    if "BIAS" in options:
        own["bias"] = measures.bias
    if "NLINMEASURES" in options:
        own["curvatures"] = measures.curvatures(residuals, fit.observations, options.alpha)
    return own


def _in_last_row(fit: Fit, objective: NlinObjective, names: list[str]) -> tuple[Vector, Matrix]:
    """What depends on a parameter that the data do not determine has no error, unless it can be estimated."""
    row = np.flatnonzero(objective.evaluator.values([COUNTED], fit.estimates))[-1]
    values, jacobian = (each[row] for each in with_jacobian(objective, names, fit.estimates))
    if (covariance := fit.covariance) is not None and covariance.inverse.undetermined:
        matrix, free = covariance.parts[covariance.formula.inverted], fit.solution.end.null_space
        basis = free / Symmetric(matrix).within(free).scales()
        lost = (jacobian - jacobian @ covariance.inverse.matrix @ matrix) @ basis
        is_estimable = np.linalg.norm(lost, axis=1) <= _ESTIMABLE * np.linalg.norm(jacobian @ basis, axis=1)
        jacobian = np.where(is_estimable[:, None], jacobian, math.nan)
    return values, jacobian


def _ids(fit: Fit, objective: NlinObjective) -> DataSet:
    """From the pass after the fit, in which _ITER_ is missing."""
    last_pass = replace(objective, stage=replace(objective.stage, iteration=math.nan), printer=None)
    columns: list[Column] = last_pass.evaluator.columns(objective.spec.ids, fit.estimates)
    return DataSet.of(columns)
