"""The twelve covariance forms of PROC NLP.

The objective f is minimised: it is the sum of m terms f_i or, for least squares, half the sum of their squares. A
caller that maximises negates each term first. With G the Hessian of f and J the Jacobian of the terms,

    JJ = J'J,    V = J' diag(f_i^2) J,    W = J' diag(1/f_i) J, with weight 0 where f_i = 0.

Every form is a scalar times either inv(A) or the sandwich inv(A) B inv(A). The scalars are made of

    N        the number of terms, or the program's _NOBS_
    d        max(1, N - DF + active constraints) for VARDEF=DF, where DF is n or _DF_; N for VARDEF=N
    sigma^2  2f/d, or SIGSQ N/d if SIGSQ= is given.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from procnlp.arrays import Matrix, Vector
from procnlp.inference.inverse import Inverse, Singularity, free_directions, invert
from procnlp.inference.student import two_sided_probability
from procnlp.inference.symmetric import Blocks, Symmetric, weighted_crossproduct

Part: TypeAlias = Literal["G", "JJ", "V", "W"]


class Form(IntEnum):
    M = 1
    H = 2
    J = 3
    B = 4
    E = 5
    U = 6


class Formula(NamedTuple):
    scalar: Literal["N/d", "1/d", "sigma^2"]
    inverted: Part
    middle: Part | None = None

    def __str__(self) -> str:
        scalar = self.scalar if self.scalar == "sigma^2" else f"({self.scalar})"
        inverse = f"inv({self.inverted})"
        return f"{scalar} {inverse}" + (f" {self.middle} {inverse}" if self.middle else "")


# (for a sum of terms, for least squares)
_FORMULAS = {
    Form.M: (Formula("N/d", "G", "JJ"), Formula("N/d", "G", "V")),
    Form.H: (Formula("N/d", "G"), Formula("sigma^2", "G")),
    Form.J: (Formula("1/d", "W"), Formula("sigma^2", "JJ")),
    Form.B: (Formula("1/d", "G", "W"), Formula("sigma^2", "G", "JJ")),
    Form.E: (Formula("N/d", "JJ"), Formula("1/d", "V")),
    Form.U: (Formula("N/d", "W", "JJ"), Formula("N/d", "JJ", "V")),
}


def formula(form: Form, least_squares: bool) -> Formula:
    return _FORMULAS[form][least_squares]


class NotComputableError(ArithmeticError):
    """The covariance does not exist at this point. The message says why."""


@dataclass(frozen=True)
class Ingredients:
    """One point of a minimisation. `hessian` and `blocks` are called only if the form needs them."""

    x: Vector
    objective: float
    least_squares: bool
    hessian: Callable[[], Matrix]
    blocks: Blocks
    active: Matrix  # one row for the gradient of each active constraint, bounds included

    @np.errstate(over="ignore", invalid="ignore")
    def part(self, name: Part) -> Symmetric:
        if name == "G":
            matrix = Symmetric(self.hessian())
        else:
            weights = {"JJ": None, "V": np.square, "W": _reciprocals}[name]
            matrix = weighted_crossproduct(self.blocks, len(self.x), weights)
        if not np.isfinite(matrix.dense).all():
            raise NotComputableError(f"the matrix {name} has an infinite or missing element")
        return matrix


def _reciprocals(terms: Vector) -> Vector:
    return np.divide(1.0, terms, out=np.zeros_like(terms), where=terms != 0)


@dataclass(frozen=True)
class Request:
    """Which covariance is wanted. `df` defaults to n, and `vardef` to N if `sigsq` is given, else to DF."""

    form: Form
    nobs: float
    df: float | None = None
    vardef: Literal["DF", "N"] | None = None
    sigsq: float | None = None
    singularity: Singularity = field(default_factory=Singularity)

    @property
    def divides_by(self) -> Literal["DF", "N"]:
        return self.vardef or ("DF" if self.sigsq is None else "N")

    def scalars(self, chosen: Formula, free_df: float, objective: Any) -> tuple[float, Any, Any]:
        """d, sigma^2, and the formula's scalar, for one or many objectives. `free_df` is DF less what is active."""
        d = max(1.0, self.nobs - free_df) if self.divides_by == "DF" else self.nobs
        sigma_squared = 2 * objective / d if self.sigsq is None else self.sigsq * self.nobs / d
        return d, sigma_squared, {"N/d": self.nobs / d, "1/d": 1 / d, "sigma^2": sigma_squared}[chosen.scalar]


@dataclass(frozen=True)
class Covariance:
    """A covariance matrix with its working: matrix = factor * formula."""

    request: Request
    formula: Formula
    estimates: Vector
    matrix: Matrix
    vardef: Literal["DF", "N"]
    df: float
    active_count: int
    divisor: float
    sigma_squared: float | None  # least squares only
    factor: float
    parts: dict[Part, Matrix]
    inverse: Inverse

    @cached_property
    def standard_errors(self) -> Vector:
        return standard_errors(self.matrix)

    @cached_property
    def t_values(self) -> Vector:
        """NaN where the standard error is zero."""
        return self.estimates / self._positive_errors

    @cached_property
    def p_values(self) -> Vector:
        """Two-sided, from Student's t on d degrees of freedom."""
        return np.array([two_sided_probability(t, self.divisor) for t in self.t_values.tolist()])

    @cached_property
    def correlation(self) -> Matrix:
        """NaN in the row and column of a parameter that has no variance."""
        return self.matrix / np.outer(self._positive_errors, self._positive_errors)

    @property
    def _positive_errors(self) -> Vector:
        return np.where(self.standard_errors > 0, self.standard_errors, np.nan)


def standard_errors(matrix: Matrix) -> Vector:
    """NaN where a variance is negative, as an indefinite W in the middle of form B can make it."""
    variances = np.diagonal(matrix, axis1=-2, axis2=-1)
    return np.sqrt(np.where(variances >= 0, variances, np.nan))


def covariance(point: Ingredients, request: Request) -> Covariance:
    """Raises NotComputableError if N is not positive or a derivative is not finite."""
    n, nobs = len(point.x), request.nobs
    df = n if request.df is None else request.df
    if not nobs > 0 or not math.isfinite(nobs + df):
        raise NotComputableError(f"it needs a positive _NOBS_ and a known _DF_, and they are {nobs:g} and {df:g}")
    active_count = _rank(point.active) if len(point.active) else 0
    chosen = formula(request.form, point.least_squares)
    d, sigma_squared, factor = request.scalars(chosen, df - active_count, point.objective)
    parts = {name: point.part(name) for name in (chosen.inverted, chosen.middle) if name}
    inverse = invert(parts[chosen.inverted], point.active, request.singularity)
    core = inverse.matrix if chosen.middle is None else _sandwich(inverse.factor, parts[chosen.middle])
    return Covariance(
        request=request,
        formula=chosen,
        estimates=point.x,
        matrix=factor * core + 0.0,  # adding zero clears the sign of -0.0
        vardef=request.divides_by,
        df=df,
        active_count=active_count,
        divisor=d,
        sigma_squared=sigma_squared if point.least_squares else None,
        factor=factor,
        parts={name: part.dense for name, part in parts.items()},
        inverse=inverse,
    )


def _rank(gradients: Matrix) -> int:
    if not np.isfinite(gradients).all():
        raise NotComputableError("an active constraint has no finite gradient")
    n, free = free_directions(gradients).shape
    return int(n - free)


def _sandwich(factor: Matrix, middle: Symmetric) -> Matrix:
    """FF' B FF', from the inside out: F'BF is well scaled even where FF' and B are not."""
    return middle.within(factor).within(factor.T).dense
