"""The model at the estimates, row by row: what OUTPUT writes, for one fit or for a stack of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.data.ordering import ByGroups
from procnlp.fitting.fit import Fit
from procnlp.fitting.fits import Stack
from procnlp.fitting.fitter import OwnFit
from procnlp.fitting.regression import Predicted
from procnlp.inference.delta import Estimates, variances
from procnlp.inference.student import two_sided_quantile
from procnlp.procs.nlin.objective import NlinObjective
from procnlp.procs.nlin.specification import NlinSpecification
from procnlp.procs.nlin.statements.output import LIMITS, Wanted
from procnlp.procs.nlin.statistics import with_jacobian


@dataclass(frozen=True)
class RowStatistics:
    """The covariance is `variance` times the inverse of X'WX. What is a fit's own may have a last axis for the rows."""

    estimates: Matrix
    squares: Any
    response: Vector
    predicted: Vector
    weights: Vector
    jacobian: Matrix
    unit_variances: Vector  # the predictions', over `variance`
    variance: Any
    df: Any

    def outputs(self, spec: NlinSpecification) -> tuple[Matrix, ...]:
        """For each OUTPUT statement, a row for each of its variables."""
        return tuple(
            np.array([self._column(wanted, each.alpha or spec.options.alpha) for wanted in each.wanted]).reshape(
                -1, len(self.predicted)
            )
            for each in spec.outputs
        )

    def _column(self, wanted: Wanted, alpha: float) -> Vector:
        keyword = wanted.keyword
        if keyword in LIMITS:
            errors = self._errors(0) if keyword.endswith("M") else self._errors(1)
            margins = self._quantiles(0.05 if "95" in keyword else alpha) * errors
            return self.predicted + margins if keyword.startswith("U") else self.predicted - margins
        formulas = {
            "PREDICTED": lambda: self.predicted,
            "RESIDUAL": lambda: self.response - self.predicted,
            "PARMS": lambda: np.full(len(self.predicted), self.estimates[wanted.parameter]),
            "DER": lambda: self.jacobian[:, wanted.parameter],
            "SSE": lambda: np.full(len(self.predicted), self.squares),
            "WEIGHT": lambda: self.weights,
            "H": lambda: self._valid_weights * self.unit_variances,
            "STDP": lambda: self._errors(0),
            "STDI": lambda: self._errors(1),
            "STDR": lambda: np.where(np.isnan(self.response), np.nan, self._errors(-1)),
            "STUDENT": lambda: self._studentized,
        }
        values: Vector = formulas[keyword]()  # type: ignore[no-untyped-call]
        return values

    def predicted_with_limits(self, alpha: float) -> Predicted:
        mean, individual = (Estimates(self.predicted, self._errors(sign), self.df, alpha) for sign in (0, 1))
        return Predicted(self.response, self._valid_weights, mean, individual, self._studentized)

    @property
    def _studentized(self) -> Vector:
        return (self.response - self.predicted) / self._errors(-1)

    @property
    def _valid_weights(self) -> Vector:
        return np.where(self.weights >= 0, self.weights, np.nan)

    def _quantiles(self, alpha: float) -> Vector:
        distinct, which = np.unique(self.df, return_inverse=True)
        return np.array([two_sided_quantile(alpha, df) for df in distinct.tolist()])[which]

    def _errors(self, sign: int) -> Vector:
        """Of the mean (0), of a new observation (1), or of a residual (-1)."""
        shares = 1 / self._valid_weights + sign * self.unit_variances if sign else self.unit_variances
        return np.asarray(np.sqrt(self.variance * shares))


def row_statistics(fit: Fit, objective: NlinObjective, needs_jacobian: bool) -> RowStatistics:
    spec, x, covariance, n = objective.spec, fit.estimates, fit.covariance, len(fit.parameters)
    prediction, jacobian = spec.program.prediction.text, np.empty((0, n))
    values = objective.evaluator.values([spec.program.response.text, prediction, "_WEIGHT_"], x)
    values[~objective.evaluator.kept(x)] = math.nan
    if needs_jacobian:
        is_exact = objective.settings.fd is None
        jacobian = (
            objective.predictions(x, 1).jacobian if is_exact else with_jacobian(objective, [prediction], x)[1][:, 0]
        )
        jacobian[np.isnan(values[:, 1])] = math.nan
    spread = (np.full(len(jacobian), math.nan), math.nan, math.nan)
    if covariance is not None:
        spread = (variances(jacobian, covariance.inverse.matrix), covariance.factor, covariance.divisor)
    response, predicted, weights = values.T
    squares = objective.squares_at(fit.solution.end)
    return RowStatistics(x, squares, response, predicted, weights, jacobian, *spread)


def stacked_statistics(spec: NlinSpecification, fits: Stack[OwnFit], parts: ByGroups) -> RowStatistics:
    """For fits that were stepped together, whose program drops no row and gives no derivative. `parts` are theirs."""
    assert fits.covariances is not None
    (matrices, _, df, variance), sizes, x = fits.covariances, parts.sizes, fits.end.x.T
    every = tuple(range(len(x)))
    by_row = partial(spec.model.bind_groups(parts.data, parts.firsts, every).by_row, x=np.zeros(len(x)), own=x)
    predicted, *slopes = by_row(spec.program.prediction.text, by=[every] * spec.outputs_need_jacobian)
    jacobian, spread = np.empty((0, len(x))), np.empty(0)
    if slopes:
        jacobian = np.where(np.isnan(predicted), math.nan, slopes[0]).T
        spread = variances(jacobian[:, None], (matrices / variance[:, None, None]).repeat(sizes, axis=0))[:, 0]
    (response,), (weights,) = by_row(spec.program.response.text), by_row("_WEIGHT_")
    x, squares, variance, df = (each.repeat(sizes, axis=-1) for each in (x, 2 * fits.end.value, variance, df))
    return RowStatistics(x, squares, response, predicted, weights, jacobian, spread, variance, df)
