"""What PROC NLIN adds to a fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.data.dataset import DataSet
from procnlp.fitting.fit import Shown
from procnlp.fitting.regression import Nonlinearity, Predicted, RegressionFit
from procnlp.inference.regression import Anova
from procnlp.procs.nlin.objective import NlinObjective
from procnlp.procs.nlin.predictions import row_statistics
from procnlp.procs.nlin.specification import NlinSpecification
from procnlp.procs.nlin.statistics import (
    anova_of,
    has_spread,
    second_order,
    step_inverse,
)

MEASURES = ("HOUGAARD", "BIAS", "NLINMEASURES")  # the options that ask for second derivatives
_MOST_MEASURED, _MOST_SECOND_DERIVATIVES = 20, 20_000_000  # parameters and values, for measures not asked for


@dataclass(frozen=True, eq=False, kw_only=True)
class NlinFit(RegressionFit):
    objective: NlinObjective
    known_anova: Anova | None = None  # if it was computed along with the fit
    ids: DataSet | None = None  # the ID variables that the program computes
    outputs: tuple[Matrix, ...] = ()  # for each OUTPUT statement, a row for each of its variables

    @property
    def spec(self) -> NlinSpecification:
        return self.objective.spec

    @property
    def response(self) -> str:
        return self.spec.program.response.text

    @property
    def prediction(self) -> str:
        return self.spec.program.prediction.text

    @property
    def alpha(self) -> float:
        return self.spec.options.alpha

    @property
    def has_loss(self) -> bool:
        return self.objective.has_loss

    @property
    def is_reweighted(self) -> bool:
        return self.objective.is_reweighted

    @property
    def has_extras(self) -> bool:
        spec = self.spec
        is_measured = self.shown is not Shown.NOTHING and any(name in spec.options for name in MEASURES)
        return bool(is_measured or spec.questions or (spec.outputs and spec.ids))

    def twin(self, **numbers: Any) -> Self:
        return super().twin(known_anova=None, outputs=(), **numbers)

    @property
    @np.errstate(all="ignore")
    def next_step(self) -> Vector | None:
        """The full step that the method would take from the estimates."""
        inverse = step_inverse(self, self.objective)
        return None if inverse is None else -inverse.matrix @ self.gradient

    @cached_property
    def has_negative_model_squares(self) -> bool:
        """No total is less than the corrected one, which seldom needs the program to be run."""
        model, data, name = self.spec.model, self.objective.data, self.response
        is_plain = not (self.known_anova or self.has_loss or model.assigns("_WEIGHT_") or model.assigns(name))
        if is_plain and data is not None and name in data and self.observations == data.row_count:
            deviations = data[name].values - data[name].values.mean()
            if 2 * self.value < deviations @ deviations:
                return False
        return self.analysis_of_variance().model.squares < 0

    @property
    def is_singular(self) -> bool:
        return self.covariance is not None and bool(self.covariance.inverse.undetermined)

    def analysis_of_variance(self) -> Anova:
        return self.known_anova or self._late_anova

    @cached_property
    @np.errstate(all="ignore")
    def _late_anova(self) -> Anova:
        return anova_of(self, replace(self.objective))  # a copy, whose work arrays are not kept

    @np.errstate(all="ignore")
    def predict(self, rows: DataSet | None = None) -> Predicted:
        objective = self.objective
        if rows is not None:
            objective = replace(objective, group=replace(objective.group, data=rows))
        return row_statistics(self, objective, needs_jacobian=True).predicted_with_limits(self.alpha)

    @np.errstate(all="ignore")
    def nonlinearity(self) -> Nonlinearity | None:
        size = len(self.parameters)
        if size > _MOST_MEASURED or self.objective.evaluator.row_count * size**2 > _MOST_SECOND_DERIVATIVES:
            return None
        if not has_spread(self) or (found := second_order(self, self.objective)) is None:
            return None
        measures, residuals = found
        return Nonlinearity(measures.skewness, measures.curvatures(residuals, self.observations, self.alpha))
