"""PROC NLIN: nonlinear regression. Its statements and options in, a specification to `fitting`, its tables out."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from procnlp.environment import Action, Environment
from procnlp.fitting.fitter import Hooks
from procnlp.fitting.groups import fit_groups
from procnlp.procs.nlin.data_sets.outest import outest
from procnlp.procs.nlin.data_sets.output import outputs
from procnlp.procs.nlin.finishing import check_derivatives, finish
from procnlp.procs.nlin.fit import NlinFit
from procnlp.procs.nlin.listing import HEADING, show
from procnlp.procs.nlin.objective import NlinObjective
from procnlp.procs.nlin.specify import specify
from procnlp.procs.nlin.statements.declarations import Declarations, read_declarations
from procnlp.procs.nlin.statements.options import NlinOptions, read_options
from procnlp.procs.nlin.step_notes import report_step
from procnlp.procs.nonlinear.results import program_tables
from procnlp.report.tables import Page
from procnlp.syntax.diagnostics import Log
from procnlp.syntax.source import Origin
from procnlp.syntax.steps import Step

_HOOKS = Hooks(NlinObjective, finish, check_derivatives)


def prepare(step: Step, log: Log) -> Iterator[Action]:
    origin = step.header.origin
    options = read_options(step.options, origin, log)
    declarations = read_declarations(step.body, origin, log)
    yield Action(
        partial(_run, origin, options, declarations),
        reads=tuple(filter(None, (options.data, declarations.pdata))),
        writes=tuple(filter(None, (options.outest, *(each.out for each in declarations.outputs)))),
    )


def _run(origin: Origin, options: NlinOptions, declarations: Declarations, env: Environment) -> None:
    spec, groups, data = specify(origin, options, declarations, declarations.read(options.data, env), env)
    fits = fit_groups(spec, groups, _HOOKS, env, show, _introduce)
    if any(fit.was_evaluated for fit in fits):
        estimates = [(options.outest, outest(fits))] if options.outest else []
        env.catalog.write_all([*estimates, *outputs(declarations, data, fits, env.log)])


def _introduce(fit: NlinFit, env: Environment) -> NlinFit:
    report_step(fit, env.log)
    if "NOPRINT" not in fit.spec.options:
        env.output.add(Page(HEADING), *program_tables(fit.spec, fit.spec.options))
    return fit
