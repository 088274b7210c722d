"""PROC NLMIXED: a likelihood, perhaps with normal random effects, which `quadrature` integrates out."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from procnlp.environment import Action, Environment
from procnlp.fitting.fitter import Hooks
from procnlp.fitting.groups import fit_groups
from procnlp.procs.nlmixed.data_sets import outputs
from procnlp.procs.nlmixed.finishing import finish
from procnlp.procs.nlmixed.fit import NlmixedFit
from procnlp.procs.nlmixed.listing import show, show_once
from procnlp.procs.nlmixed.objective import Likelihood, MarginalLikelihood
from procnlp.procs.nlmixed.specify import make_groups, specify
from procnlp.procs.nlmixed.statements.declarations import Declarations, read_declarations
from procnlp.procs.nlmixed.statements.options import NlmixedOptions, read_options
from procnlp.procs.nlmixed.step_notes import report_step
from procnlp.syntax.diagnostics import Log
from procnlp.syntax.references import DataSetRef
from procnlp.syntax.source import Origin
from procnlp.syntax.steps import Step


def prepare(step: Step, log: Log) -> Iterator[Action]:
    origin, options = step.header.origin, read_options(step.options, log)
    declarations = read_declarations(step.body, options, origin, log)
    ref = options.data or DataSetRef.last(origin)
    written = [
        *(each.out for each in declarations.predictions),
        *(each.out for each in declarations.levels),
        options.outq,
        options.subgradient,
    ]
    yield Action(
        partial(_run, origin, options, declarations, ref),
        reads=(ref, *filter(None, [declarations.start.data])),
        writes=tuple(filter(None, written)),
    )


def _run(
    origin: Origin, options: NlmixedOptions, declarations: Declarations, ref: DataSetRef, env: Environment
) -> None:
    data = declarations.read(ref, env)
    spec, table = specify(origin, options, declarations, ref, data, env)
    parts = declarations.by_groups(data, ref, spec.parameters, env)
    hooks = Hooks(MarginalLikelihood if declarations.levels else Likelihood, finish)
    fits = fit_groups(spec, make_groups(spec, parts, table, env.log), hooks, env, show, _introduce)
    if sound := [fit for fit in fits if not fit.failed]:
        env.catalog.write_all(outputs(sound, parts, env.log))


def _introduce(fit: NlmixedFit, env: Environment) -> NlmixedFit:
    report_step(fit, env.log)
    show_once(fit, env)
    return fit
