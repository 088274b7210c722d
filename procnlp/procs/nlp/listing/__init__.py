"""PROC NLP's printed output: a fit as pages of tables, in SAS's order and under SAS's ODS names."""

from __future__ import annotations

from collections.abc import Iterator

from procnlp.environment import Environment
from procnlp.fitting.fit import ESTIMATES_TABLE, STATUS_TABLE
from procnlp.fitting.specification import Direction
from procnlp.procs.nlp.fit import NlpFit
from procnlp.procs.nlp.listing import constraints, details, estimates, iterations, matrices
from procnlp.procs.nonlinear.results import plots, program_tables
from procnlp.report.tables import Item, Message, Page, by_values
from procnlp.solve.settings import Technique

_HEADINGS = {
    Direction.MIN: "PROC NLP: Nonlinear Minimization",
    Direction.MAX: "PROC NLP: Nonlinear Maximization",
    Direction.LSQ: "PROC NLP: Least Squares Minimization",
}


def show(fit: NlpFit, env: Environment) -> None:
    output = env.output
    if not output.is_wanted:
        return
    page = Page(_HEADINGS[fit.direction], by_values(fit.by, 0, env.formats.format))
    is_brief = output.wants_only(ESTIMATES_TABLE, STATUS_TABLE)
    for part in (_brief,) if is_brief else (_notes, _start, _iterations, _results, _extras):
        output.add(page, *part(fit))
    output.add(page, *plots(fit, output))


def _brief(fit: NlpFit) -> Iterator[Item]:
    """All that a simulation study keeps of each of its many BY groups."""
    yield from estimates.start(fit) if fit.printing.start else ()
    yield iterations.status(fit)
    yield from estimates.results(fit) if fit.printing.results else ()


def _notes(fit: NlpFit) -> Iterator[Item]:
    yield from program_tables(fit.spec, fit.spec.options) if fit.is_first else ()
    if fit.printing.start:
        yield from (Message(str(derivative)) for derivative in fit.derivatives)
    if fit.solution.start_was_repaired:
        yield Message("NOTE: Initial point was changed to be feasible for boundary and linear constraints.")
    yield from details.derivative_checks(fit)
    if fit.printing.grid:
        yield from details.grid(fit)


def _start(fit: NlpFit) -> Iterator[Item]:
    if fit.printing.start:
        yield from estimates.start(fit)
    if fit.printing.constraints:
        yield from constraints.at_start(fit)


def _iterations(fit: NlpFit) -> Iterator[Item]:
    if fit.technique is not Technique.NONE:
        yield from iterations.page(fit)


def _results(fit: NlpFit) -> Iterator[Item]:
    if fit.technique is Technique.NONE:
        yield iterations.status(fit)
    elif fit.printing.results and not fit.converged:
        yield Message("WARNING: The optimization did not converge. These are the last values reached.", role="warning")
    if fit.printing.results:
        yield from estimates.results(fit)
    if fit.printing.constraints:
        yield from constraints.at_solution(fit)
    if fit.printing.multipliers:
        yield from constraints.optimality(fit)


def _extras(fit: NlpFit) -> Iterator[Item]:
    yield from details.functions(fit)
    yield from matrices.derivatives(fit)
    if fit.printing.results:
        yield from estimates.limits(fit)
    yield from matrices.covariance(fit)
    if fit.printing.time:
        yield details.times(fit)
