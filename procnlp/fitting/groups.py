"""Fitting every BY group of a step, here or in other processes, and telling of each in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from procnlp.environment import Environment
from procnlp.fitting.fit import Fit, Shown
from procnlp.fitting.fits import Fits, Twin, made, typical
from procnlp.fitting.fitter import Hooks, OwnFit, OwnObjective, fit_group
from procnlp.fitting.messages import group_lines
from procnlp.fitting.specification import Grouping, Specification
from procnlp.host.workers import Workers, one_blas_thread
from procnlp.syntax.diagnostics import Diagnostic, Severity

FEWEST_TOGETHER = 20  # groups. Fewer are fitted one by one before the code for all at once is compiled


def fit_groups(
    spec: Specification,
    groups: Grouping,
    hooks: Hooks[OwnObjective, OwnFit],
    env: Environment,
    show: Callable[[OwnFit, Environment], None],
    introduce: Callable[[OwnFit, Environment], OwnFit] = lambda fit, _: fit,
) -> Fits[OwnFit]:
    """The fits, which also go to `env.results`.

    The first that could be evaluated is introduced before its messages. Each that prints is shown after its own.
    """
    fits, keys, is_first, succeeded = Fits[OwnFit](groups), groups.parts.keys, True, 0
    lines = group_lines(keys)
    with one_blas_thread(), spec.model.slowness.told_to(env.log.add):
        outcomes = _outcomes(spec, hooks, groups, env.workers)
        for number, where in enumerate(env.progress.track(lines, "BY group", len(lines)) if keys else lines):
            fit, diagnostics = next(outcomes)
            if fit is not None:
                if isinstance(fit, Fit) and fit.origin is not spec.origin:  # it is a copy, from another process
                    fit = replace(fit, origin=spec.origin)
                if is_first and typical(fit).was_evaluated:
                    fit, is_first = introduce(made(fit), env), False
                fits.numbers.append(number)
                fits.entries.append(fit)
                env.results.append(fit)
                succeeded += isinstance(fit, Twin) or not fit.failed
            for each in diagnostics:
                is_text = each.severity is Severity.TEXT
                env.log.add(
                    each if is_text else Diagnostic(each.severity, each.message + where, each.origin, each.hint)
                )
            if fit is not None and typical(fit).shown is not Shown.NOTHING and typical(fit).was_evaluated:
                show(made(fit), env)
    if keys and (failed := len(groups) - succeeded):
        env.log.note(f"{failed} of {len(groups)} BY groups failed.")
    return fits


def _outcomes(
    spec: Specification, hooks: Hooks[OwnObjective, OwnFit], groups: Grouping, workers: Workers
) -> Iterator[tuple[OwnFit | Twin[OwnFit] | None, list[Diagnostic]]]:
    if len(groups) < FEWEST_TOGETHER:
        return workers.map(partial(fit_group, spec, hooks), list(groups))
    from procnlp.fitting.together import fit_together

    return fit_together(spec, hooks, groups, workers, FEWEST_TOGETHER)
