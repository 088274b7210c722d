"""What running a program gives back, or raises."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from procnlp.any_case import AnyCase
from procnlp.api import fit_tables
from procnlp.api.data_set import DataSet
from procnlp.arrays import Floats
from procnlp.fitting import fit as record
from procnlp.fitting.fits import Twin, made
from procnlp.inference.covariance import Form, NotComputableError
from procnlp.solve.solution import ActiveConstraint, ConstraintKind
from procnlp.syntax import diagnostics

Values: TypeAlias = ArrayLike | Mapping[str, float]  # of the parameters, in order or by name

_FORMS = {spelling: form for form in Form for spelling in (form.name, str(form.value))}


@dataclass(frozen=True)
class Diagnostic:
    """One entry of the log. `str()` gives it as the log does."""

    severity: str  # "text" (from PUT), "note", "warning", "error" or "unsupported"
    message: str
    file: str | None
    line: int | None
    column: int | None
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text


def public_diagnostic(entry: diagnostics.Diagnostic) -> Diagnostic:
    at = entry.origin
    file, line, column = (None, None, None) if at is None else (at.file.name, at.line, at.column)
    return Diagnostic(entry.severity.value, entry.message, file, line, column, str(entry))


class Fit:
    """The outcome of one step for one BY group.

    The objective is the one that the listing prints. For PROC NLP it has the program's sign, and for LSQ is half the
    sum of squares. For PROC NLIN it is the whole sum, and for PROC NLMIXED the negative log likelihood.
    Vectors and matrices are in the order of `parameters`.
    """

    def __init__(self, fit: record.Fit | Twin[record.Fit]) -> None:
        self._source = fit

    def __reduce__(self) -> tuple[type[Fit], tuple[record.Fit]]:
        return Fit, (self._fit,)

    @cached_property
    def _fit(self) -> record.Fit:
        return made(self._source)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return f"<Fit by {self.technique}, {state}: {self.direction} objective {self.value:.10g}>"

    # What was fitted

    @property
    def procedure(self) -> str:
        """One of "NLP", "NLIN" and "NLMIXED"."""
        return self._fit.spec.procedure

    @property
    def parameters(self) -> tuple[str, ...]:
        return self._fit.parameters

    @property
    def direction(self) -> str:
        """One of "MIN", "MAX" and "LSQ"."""
        return self._fit.direction.name

    @property
    def technique(self) -> str:
        return self._fit.technique.name

    @property
    def by(self) -> Mapping[str, float | str]:
        """The values of the BY variables. Empty without a BY statement."""
        return AnyCase((column.name, column.values.tolist()[0]) for column in self._fit.by)

    # What was found

    @property
    def x(self) -> Floats:
        """The estimates as a vector."""
        return self._fit.estimates.copy()

    @cached_property
    def estimates(self) -> Mapping[str, float]:
        return self._by_name(self._fit.estimates)

    @property
    def value(self) -> float:
        """The objective at the estimates."""
        return self._fit.printed_scale * float(self._fit.value)

    @cached_property
    def standard_errors(self) -> Mapping[str, float] | None:
        """None unless the step computed a covariance matrix. NaN where the listing has none."""
        errors = fit_tables.standard_errors(self._fit)
        return None if errors is None else self._by_name(errors)

    def covariance(self, form: int | str | None = None, *, vardef: Literal["DF", "N"] | None = None) -> Floats:
        """The step's covariance matrix or, without refitting, that of another COV= form (1 to 6, or its letter).

        A singular or indefinite matrix gives the generalized inverse, with a RuntimeWarning.
        """
        fit = self._fit
        own = fit.spec.form or fit.direction.usual_form
        chosen = own if form is None else _FORMS.get(str(form).upper())
        if chosen is None or (vardef is not None and str(vardef).upper() not in ("DF", "N")):
            raise ValueError("form must be 1 to 6 or one of M, H, J, B, E and U, and vardef must be DF or N")
        try:
            with np.errstate(all="ignore"):
                result = fit.covariance_as(chosen, **({"vardef": vardef.upper()} if vardef else {}))
        except NotComputableError as error:
            entry = diagnostics.ProgramError(
                f"The covariance matrix cannot be computed: {error}.", fit.origin
            ).diagnostic
            raise ProcnlpError([public_diagnostic(entry)]) from None
        if doubtful := result.inverse.doubtful:
            names = ", ".join(fit.parameters[index] for index in doubtful)
            message = f"{result.formula.inverted} is singular or indefinite in {names}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return result.matrix

    @cached_property
    def limits(self) -> DataSet:
        """The step's confidence limits: a row for each parameter and alpha, NaN where there is none."""
        return DataSet(fit_tables.limits(self._fit))

    @cached_property
    def statistics(self) -> Mapping[str, float]:
        """Counts and measures of fit. Which there are depends on the procedure."""
        return AnyCase((name, float(value)) for name, value in fit_tables.statistics(self._fit))

    # Each of these has label, estimate, standard_error, lower and upper, and no rows if the step gives none.

    @cached_property
    def additional_estimates(self) -> DataSet:
        """A row for each ESTIMATE statement."""
        return DataSet(fit_tables.additional_estimates(self._fit))

    @cached_property
    def predictions(self) -> DataSet:
        """A row for each observation, used or not: of PROC NLIN's model, or of each PREDICT statement in turn."""
        return DataSet(fit_tables.predictions(self._fit))

    @cached_property
    def random_effects(self) -> DataSet:
        """A row for each subject and effect, outermost level first, with the SUBJECT= variables."""
        return DataSet(fit_tables.random_effects(self._fit))

    # How it was found, and how far to trust it

    @cached_property
    def history(self) -> DataSet:
        """A row for each iteration, from the start as iteration 0: _ITER_, _OBJECTIVE_ and the parameters."""
        return DataSet(fit_tables.history(self._fit))

    @property
    def converged(self) -> bool:
        """Whether the optimizer stopped at a checked optimum. False under TECH=NONE."""
        return self._fit.converged

    @property
    def message(self) -> str:
        """Why it stopped, in the listing's words."""
        return self._fit.message

    @property
    def active_constraints(self) -> tuple[str, ...]:
        """The independent constraints that hold with equality, such as "sigma lower" or "linear 2"."""
        return tuple(map(self._describe, self._fit.end.active))

    @property
    def rank(self) -> int | None:
        """The rank of the covariance matrix, or None without one. Each active constraint takes one away."""
        return None if self._fit.covariance is None else self._fit.covariance.inverse.rank

    @property
    def rank_deficient(self) -> bool | None:
        """Whether a singular or indefinite matrix took more rank than the constraints did. None as for `rank`."""
        covariance = self._fit.covariance
        return None if covariance is None else covariance.inverse.rank < len(self.parameters) - covariance.active_count

    # The model at any point. NaN means that it cannot be computed there.

    def objective(self, x: Values) -> float:
        return self._fit.printed_scale * float(self._fit.objective.value(self._vector(x)))

    def gradient(self, x: Values) -> Floats:
        return self._fit.printed_scale * self._fit.objective.gradient(self._vector(x))

    def hessian(self, x: Values) -> Floats:
        return self._fit.printed_scale * self._fit.objective.hessian(self._vector(x))

    def terms(self, x: Values) -> Floats:
        """Each listed function at each observation; for LSQ, the residuals. For PROC NLMIXED, each subject's part."""
        return self._fit.objective.terms(self._vector(x))

    def jacobian(self, x: Values) -> Floats:
        """The derivatives of `terms`, with a row for each."""
        return self._fit.objective.jacobian(self._vector(x))

    def _vector(self, x: Values) -> Floats:
        if hasattr(x, "items") and all(isinstance(name, str) for name, _ in x.items()):  # a mapping or a Series
            named = AnyCase(x.items())
            if sorted(name.upper() for name, _ in x.items()) != sorted(map(str.upper, self.parameters)):
                raise ValueError(f"expected values for {', '.join(self.parameters)}, not for {', '.join(named)}")
            x = [named[name] for name in self.parameters]
        vector = np.array(x, dtype=float, ndmin=1)
        if vector.shape != (len(self.parameters),):
            raise ValueError(f"expected {len(self.parameters)} parameter values, not an array of shape {vector.shape}")
        return vector

    def _by_name(self, values: Floats) -> Mapping[str, float]:
        return AnyCase(zip(self.parameters, values.tolist(), strict=True))

    def _describe(self, active: ActiveConstraint) -> str:
        if active.kind is ConstraintKind.BOUND:
            return f"{self.parameters[active.index]} {active.side.value}"
        if active.kind is ConstraintKind.LINEAR:
            return f"linear {active.index + 1}"
        return self._fit.nonlinear[active.index].label


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One run of one program."""

    listing: str
    log: str
    exit_code: int  # as on the command line: 0 clean, 1 warnings, 2 errors, 3 something unsupported
    diagnostics: tuple[Diagnostic, ...]
    data: Mapping[str, DataSet]  # every WORK data set as the run left it, by name in any letter case
    fits: tuple[Fit, ...]  # one for each fitting step and BY group that had a usable starting point
    _html: Callable[[bool], str] | None  # None after pickling: tables and plots are drawn late, by closures

    @property
    def fit(self) -> Fit:
        """The fit of a program that has exactly one or, failing that, exactly one by PROC NLP."""
        chosen = [fit for fit in self.fits if len(self.fits) == 1 or fit.procedure == "NLP"]
        if len(chosen) != 1:
            raise ValueError(f"this run has {len(self.fits)} fits; choose from `fits`")
        return chosen[0]

    def to_html(self) -> str:
        """The self-contained page that `procnlp run --html` writes."""
        if self._html is None:
            raise ValueError("a Result loses its page when it is pickled or copied; call to_html() before that")
        return self._html(True)

    def _repr_html_(self) -> str | None:
        return None if self._html is None else self._html(False)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_html": None}

    def __repr__(self) -> str:
        return f"<Result: exit code {self.exit_code}, {len(self.fits)} fits, data sets {list(self.data)}>"


class ProcnlpError(Exception):
    """The program had errors, a fit did not converge, or something is not supported.

    `diagnostics` holds the errors. `result` holds all that did run; it does not survive pickling.
    """

    def __init__(self, diagnostics: Sequence[Diagnostic], result: Result | None = None) -> None:
        super().__init__("\n".join(map(str, diagnostics)))
        self.diagnostics = tuple(diagnostics)
        self.result = result

    def __reduce__(self) -> tuple[type[ProcnlpError], tuple[tuple[Diagnostic, ...]]]:
        return ProcnlpError, (self.diagnostics,)
