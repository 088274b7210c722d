"""What the log says about one fit: how it ended, why it failed, and what is doubtful about its covariance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from procnlp.arrays import Vector
from procnlp.data.dataset import Column
from procnlp.fitting.objective import LiveObjective
from procnlp.fitting.specification import Specification
from procnlp.fitting.starts import drawn_starts
from procnlp.fitting.wording import Wording
from procnlp.inference.covariance import Covariance
from procnlp.inference.inverse import Inverse, Inversion
from procnlp.runtime.formats import best
from procnlp.solve.problem import Linearization, Problem
from procnlp.solve.solution import Doubt, Flaw, Solution, Stop
from procnlp.syntax.diagnostics import Log, ProgramError
from procnlp.syntax.source import Origin

LARGE_GRADIENT = 1e-3
_MOST_NAMES = 12
_MOST_FAILURES = 10
_ADVICE = {
    Stop.NO_PROGRESS: "Try other starting values or another {}=, rescale the parameters, or look for a kink there.",
    Stop.SADDLE: "Start from another point.",
    Stop.UNBOUNDED: "Check the objective's sign, and whether a constraint is missing.",
    Stop.NOT_CONVEX: "Check the signs in the matrix, or use TECH=QUADAS.",
    Stop.NOISE: "Look for large terms that cancel, as in lgamma(y + 1/k) - lgamma(1/k) for a tiny k.",
}
_DOUBTS = {  # the warning, and its hint
    Flaw.INFINITE: (
        "The estimate appears to be infinite for {}: the objective gets no worse further out. "
        "What is shown is only where the search stopped.",
        "In a model of probabilities or counts, look for separation, or for a group with no events.",
    ),
    Flaw.PLATEAU: (
        "The objective has stopped depending on {}, as it does where a function saturates. "
        "The value shown is not an estimate, and the point may be far from the optimum.",
        "Try other starting values, or rescale large variables. The true estimate may also be infinite.",
    ),
    Flaw.SWITCHED_OFF: (
        "At the solution, other parameters leave {} without influence. The value shown is not an estimate.",
        "In a mixture, a component has vanished. Try other starting values, or fit the smaller model.",
    ),
    Flaw.NOISE: (
        "At this value of {}, large terms cancel and the objective loses its digits. "
        "The estimate and the standard errors are not to be trusted.",
        "The optimum may be a limit, such as a dispersion of 0. Fit that model, or set a bound further from it.",
    ),
}


def listed(names: Sequence[str]) -> str:
    """The names as a phrase, "a, b and c", cut short if there are many."""
    if len(names) > _MOST_NAMES:
        return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def describe_group(by: Iterable[Column], row: int = 0) -> str:
    return "".join(_describe_groups([column.take(slice(row, row + 1)) for column in by]))


def group_lines(keys: Iterable[Column]) -> list[str]:
    """What each group adds to its messages."""
    return [f"\nBY group: {each}" for each in _describe_groups(keys)] or [""]


def _describe_groups(keys: Iterable[Column]) -> Iterator[str]:
    """As "site=North dose=10", for each row of the BY variables."""
    values = (
        [f"{column.name}={each if is_text else best(each).strip()}" for each in column.values.tolist()]
        for column, is_text in ((column, column.is_character) for column in keys)
    )
    return map(" ".join, zip(*values, strict=True))


def report_optimization(objective: LiveObjective, solution: Solution, log: Log) -> None:
    spec, stop = objective.spec, solution.stop
    if solution.start_was_repaired:
        log.note("Initial point was changed to be feasible for boundary and linear constraints.")
    for row in solution.dependent_equalities:
        message = f"Linear constraint {row + 1} follows from other equalities, and is dropped."
        log.note(message, objective.group.linear[row].origin)
    if failed := solution.calls.failed:
        log.note(
            f"The program could not be evaluated at {failed} trial point{'s' * (failed > 1)}, "
            "so shorter steps were taken." + ("" if spec.explains_failures else spec.wording.on_failed_points)
        )
    if skipped := objective.evaluator.skipped_term(solution.x):
        log.add(skipped)
    for sentence in _handovers(solution, spec.parameters.texts):
        log.note(sentence)
    if solution.converged:
        log.note(spec.wording.ending(solution))
        if spec.wording.large_gradient and np.abs(solution.end.lagrangian_gradient).max() > LARGE_GRADIENT:
            log.note(spec.wording.large_gradient)
        if solution.is_flat and not _is_in_doubt(solution.doubt):
            log.note("The objective is flat in some direction at the solution, so the solution may not be unique.")
    elif stop is not Stop.NOT_OPTIMIZED:
        log.error(*_failure(objective, solution))
    if solution.doubt is not None and _is_in_doubt(solution.doubt):
        message, hint = _DOUBTS[solution.doubt.flaw]
        log.warning(_naming(message, solution.doubt, spec.parameters.texts), spec.place("parameters"), hint)


def remarks_for_listing(solution: Solution, names: Sequence[str]) -> list[str]:
    """What took over and what is in doubt, which a reader of the listing alone must learn too."""
    sentences, doubt = _handovers(solution, names), solution.doubt
    if doubt is not None and _is_in_doubt(doubt):
        sentences.append(_naming(_DOUBTS[doubt.flaw][0], doubt, names))
    return sentences


def _handovers(solution: Solution, names: Sequence[str]) -> list[str]:
    """When and why the named technique ended and what took over; then each new beginning, and the last change."""
    sentences, searcher = [], solution.technique.name
    for place, (iteration, stop, doubt, successor, origin) in enumerate(solution.handovers, 1):
        if not origin and 1 < place < len(solution.handovers):
            continue
        why = stop.value
        if doubt is not None:
            objection = _naming(doubt.flaw.value, doubt, names)
            why = f"{stop.name} was met, but {objection}" if stop.is_criterion else objection if stop.converged else why
        went = f"began again from {origin}" if origin else "went on from there"
        sentences.append(f"{searcher} ended at iteration {iteration}: {why}. Then {successor} {went}.")
        searcher = "The search"
    return sentences


def _is_in_doubt(doubt: Doubt | None) -> bool:
    return doubt is not None and doubt.flaw in _DOUBTS and bool(doubt.parameters)


def _naming(template: str, doubt: Doubt, names: Sequence[str]) -> str:
    return template.format(listed([names[index] for index in doubt.parameters]))


def _failure(objective: LiveObjective, solution: Solution) -> tuple[str, Origin, str]:
    spec, stop, settings = objective.spec, solution.stop, solution.settings
    origin, hint = (
        spec.origin,
        objective.advice(solution) or _ADVICE.get(stop, "").format(spec.wording.technique_option),
    )
    if stop in (Stop.MAXITER, Stop.MAXFUNC, Stop.MAXTIME):
        spent = spec.wording.limits.format(settings.maxiter, settings.maxfunc)
        if solution.handovers:
            spent = f"{len(solution.history)} iterations and {solution.calls.function} function calls, even with help"
        spent = f"{settings.maxtime:g} seconds" if stop is Stop.MAXTIME else spent
        origin = spec.place(stop.name.lower())
        hint = f"{solution.technique.name} needs more than {spent}. Raise {stop.name}=, or start nearer the solution."
    elif stop is Stop.INFEASIBLE:
        values = zip(objective.nonlinear, solution.end.nonlinear_values.tolist(), strict=True)
        worst, value = max(values, key=lambda pair: pair[0].violation(pair[1]))
        origin = worst.origin
        hint = (
            f"At the last point {worst.label} is {value:.8g}, where {worst.relation} {worst.limit:g} is required. "
            "The constraints may contradict each other, or another start may succeed."
        )
    return spec.wording.ending(solution), origin, hint


def no_start(objective: LiveObjective, solution: Solution) -> ProgramError:
    """Why the optimization could not begin."""
    spec, x = objective.spec, solution.x
    if solution.stop is Stop.INCONSISTENT:
        origin = objective.group.linear[0].origin if objective.group.linear else spec.origin
        return ProgramError("No point is feasible: the bounds and linear constraints contradict each other.", origin)
    error = objective.why_missing(x)
    hints = [error.hint] if error.hint else []
    if "NOMISS" not in error.hint and drawn_starts(objective.group.starts, spec.start):
        hints.append("Parameters without a starting value start between 0 and 1. Give them values in PARMS.")
    return ProgramError(
        f"The program cannot be evaluated at the starting point, so there is no optimization.\n{error.message}",
        error.origin,
        "\n".join(hints),
    )


def noting_failures(problem: Problem, failures: list[Vector]) -> Problem:
    """The same problem, which adds to `failures` the first points at which it cannot be evaluated."""

    def watched(record: Any, names: Iterable[str]) -> Any:
        functions = {name: getattr(record, name) for name in names}
        return replace(record, **{name: watch(function) for name, function in functions.items() if function})

    def watch(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
        def call(x: Vector) -> Any:
            result = function(x)
            parts = (result.value, result.factor) if isinstance(result, Linearization) else result
            is_finite = all(np.isfinite(part).all() for part in (parts if isinstance(parts, tuple) else (parts,)))
            if not is_finite and len(failures) < _MOST_FAILURES:
                failures.append(x.copy())
            return result

        return call

    return replace(
        problem,
        objective=watched(problem.objective, ("value", "gradient", "hessian", "linearize")),
        nonlinear=problem.nonlinear and watched(problem.nonlinear, ("values", "jacobian")),
    )


def report_failures(objective: LiveObjective, failures: Iterable[Vector], log: Log) -> None:
    names = objective.spec.parameters.texts
    for x in failures:
        point = listed([f"{name}={value:.8g}" for name, value in zip(names, x.tolist(), strict=True)])
        error = objective.why_missing(x)
        log.note(f"The trial point {point} was rejected.\n{error.message}", error.origin)


def report_covariance(covariance: Covariance, spec: Specification, log: Log) -> None:
    inverse, part, origin = covariance.inverse, covariance.formula.inverted, spec.place("form")
    matrix = {"G": "The Hessian", "JJ": "The crossproduct Jacobian"}.get(part, f"The matrix {part}")

    def named(indexes: Iterable[int]) -> str:
        return listed([spec.parameters.texts[index] for index in indexes])

    if inverse.method is not Inversion.REGULAR:
        log.warning(
            f"{matrix} is singular, so a {inverse.method.value} inverse of rank {inverse.rank} is used. "
            f"The problem does not determine {named(inverse.undetermined)}, whose standard errors mean little.",
            origin,
            _singularity_hint(inverse, spec.wording),
        )
    if count := inverse.negative_eigenvalues:
        log.warning(
            f"{matrix} is indefinite: {count} eigenvalue{'s have' if count > 1 else ' has'} the wrong sign, "
            f"taken as zero. The standard errors of {named(inverse.wrongly_curved)} are not to be trusted.",
            origin,
            "The point is not an optimum." if part == "G" else "Its weights are 1/term.",
        )
    if negative := [index for index, error in enumerate(covariance.standard_errors.tolist()) if math.isnan(error)]:
        log.warning(f"The variance of {named(negative)} is negative, so there is no standard error.", origin)
    if covariance.vardef == "DF" and covariance.request.nobs - covariance.df + covariance.active_count < 1:
        log.note("There are no degrees of freedom left for the covariance, so its divisor d is set to 1.")


def _singularity_hint(inverse: Inverse, wording: Wording) -> str:
    options = {"singular": wording.singular_option} | {field: field.upper() for field in wording.pivot_options}
    remedy = next((each for each in inverse.remedies if each.keys() <= options.keys()), None)
    if remedy is None:
        return f"Look for a redundant parameter. {wording.singular_option}= sets the tolerance."
    setting = " ".join(f"{options[field]}={value:G}" for field, value in remedy.items())
    return (
        f"The matrix is only nearly singular. If no parameter is redundant, {setting} gives the true standard errors."
    )
