"""The fit of a nonlinear regression, as those who know no procedure can read it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procnlp.arrays import Vector
from procnlp.data.dataset import DataSet
from procnlp.fitting.fit import Fit, Shown
from procnlp.fitting.messages import listed
from procnlp.inference.delta import Estimates
from procnlp.inference.regression import Anova, Curvatures

# Ratkowsky's (1990) grades of Hougaard's skewness: each holds from its size on.
SKEWNESS_GRADES = {0.0: "very close to linear", 0.1: "close to linear", 0.25: "skewed", 1.0: "far from linear"}
APPARENT_SKEWNESS = 0.25
CURVATURE_LABELS = (  # as printed, in the order of `Curvatures`
    "Max Intrinsic Curvature",
    "RMS Intrinsic Curvature",
    "Max Parameter-Effects Curvature",
    "RMS Parameter-Effects Curvature",
    "Curvature Critical Value",
    "Raw Residual Variance",
    "Projected Residual Variance",
)


class Predicted(NamedTuple):
    """The model at the estimates, for each of some rows. NaN is what is not known."""

    response: Vector
    weights: Vector
    mean: Estimates
    individual: Estimates  # for a new observation of the same weight
    studentized: Vector  # each residual over its standard error

    @property
    def residuals(self) -> Vector:
        return self.response - self.mean.values

    @property
    def used(self) -> NDArray[np.intp]:
        """The rows that count in the fit."""
        return np.flatnonzero(np.isfinite(self.residuals) & (self.weights > 0))

    @property
    def has_limits(self) -> bool:
        return bool(np.isfinite(self.mean.standard_errors).any())


class Nonlinearity(NamedTuple):
    skewness: Vector  # of each estimate; NaN for one that does not vary
    curvatures: Curvatures


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionFit(Fit, ABC):
    """`value` is half of the sum of squares that is printed. The fields are None unless the step prints them."""

    printed_scale = 2.0

    skewness: Vector | None = None
    bias: Vector | None = None
    curvatures: Curvatures | None = None

    @property
    @abstractmethod
    def response(self) -> str:
        """The dependent variable."""

    @property
    @abstractmethod
    def prediction(self) -> str:
        """The variable in which the program leaves the model's value."""

    @property
    @abstractmethod
    def alpha(self) -> float: ...

    @property
    @abstractmethod
    def has_loss(self) -> bool:
        """Whether the program gives an objective in place of the sum of squares."""

    @property
    @abstractmethod
    def is_reweighted(self) -> bool:
        """Whether the weights move as the fit does."""

    @abstractmethod
    def analysis_of_variance(self) -> Anova:
        """Even if the step does not print it."""

    @abstractmethod
    def predict(self, rows: DataSet | None = None) -> Predicted:
        """For all of the group's rows, used or not, or for others with the same variables."""

    @abstractmethod
    def nonlinearity(self) -> Nonlinearity | None:
        """None without a covariance, or if second derivatives are lacking or too many."""

    @property
    def anova(self) -> Anova | None:
        """None unless the step prints it."""
        return self.analysis_of_variance() if self.was_evaluated and self.shown is not Shown.NOTHING else None

    @property
    def percent_bias(self) -> Vector:
        assert self.bias is not None
        return 100 * self.bias / np.where(self.estimates != 0, self.estimates, math.nan)

    @property
    def printed_tests(self) -> Estimates:
        """A parameter that the others make redundant has no standard error."""
        covariance = self.covariance
        if covariance is None:
            return Estimates(self.estimates, np.full(len(self.parameters), math.nan), math.nan, self.alpha)
        errors = covariance.standard_errors.copy()
        errors[[j for j in covariance.inverse.undetermined if not covariance.inverse.factor[j].any()]] = math.nan
        return Estimates(self.estimates, errors, covariance.divisor, self.alpha)


def on_wald_limits(fit: RegressionFit, measures: Nonlinearity) -> Iterator[str]:
    """What the measures say of limits that take the model for linear in its parameters."""
    if fit.covariance is not None and fit.covariance.inverse.undetermined:
        yield "A parameter is redundant, so whatever these measures say, do not rely on the limits."
        return
    if fit.has_loss or fit.is_reweighted:
        yield "These measures assume normal errors and fixed weights, so for this fit they are only a rough guide."
    skewed = np.flatnonzero(np.abs(measures.skewness) >= APPARENT_SKEWNESS)
    if skewed.size:
        names = listed([fit.parameters[index] for index in skewed])
        yield f"Skewness is apparent in {names}, so do not rely on limits that are symmetric about the estimate."
    else:
        yield "No estimate is apparently skewed, so symmetric limits are reasonable."
    curvatures = measures.curvatures
    if curvatures.max_intrinsic > curvatures.critical_value:
        yield (
            "The intrinsic curvature is above the critical value: the model itself bends within the joint "
            "confidence region, and no other parameterization would mend that."
        )
    elif curvatures.max_parameter_effects > curvatures.critical_value:
        yield (
            "Only the parameter-effects curvature is above the critical value: the joint confidence region is no "
            "ellipse in these parameters, but could be in others, such as their logarithms."
        )
    elif math.isfinite(curvatures.critical_value):
        yield "Both curvatures are below the critical value, the usual test that the linear approximation will do."
