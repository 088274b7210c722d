"""The contract between a session and its steps: what a step may use, and what it declares before running."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from procnlp.syntax.diagnostics import Log
from procnlp.syntax.expressions import Name, String
from procnlp.syntax.references import DataSetRef
from procnlp.syntax.steps import Statement, Step

if TYPE_CHECKING:
    from procnlp.data.catalog import Catalog
    from procnlp.host.files import Files
    from procnlp.host.progress import Progress
    from procnlp.host.route import Route
    from procnlp.host.workers import Workers
    from procnlp.macro.processor import MacroProcessor
    from procnlp.macro.symbols import MacroSymbols
    from procnlp.report.output import Output
    from procnlp.runtime.formats import FormatCatalog
    from procnlp.runtime.options import SystemOptions


@dataclass
class Environment:
    """The state that outlives a step."""

    log: Log
    options: SystemOptions
    files: Files
    formats: FormatCatalog
    catalog: Catalog
    macros: MacroSymbols
    processor: MacroProcessor
    output: Output
    listing_route: Route
    log_route: Route
    progress: Progress
    workers: Workers
    results: list[object] = field(default_factory=list)  # the fits of every step, for the Python API
    models: dict[str, object] = field(default_factory=dict)  # saved by OUTMODEL=, under "LIBRARY.MEMBER"


@dataclass(frozen=True)
class Action:
    """A parsed step, ready to run. `procnlp check` reads its declarations and never runs it.

    A file is a quoted path or a fileref. `macro_variables` are the upper-case names that it sets, with "*" for a
    name that is itself computed. `statement` is given if the action carries out just that one, whatever becomes of
    the rest of the step.
    """

    run: Callable[[Environment], None]
    reads: tuple[DataSetRef, ...] = ()
    writes: tuple[DataSetRef, ...] = ()
    files_read: tuple[String | Name, ...] = ()
    files_written: tuple[String | Name, ...] = ()
    macro_variables: tuple[str, ...] = ()
    statement: Statement | None = None


# Each kind of step has one `prepare` function. It finds every fault that needs no data and touches nothing.
# Most yield one action; PROC SQL and PROC DATASETS yield one for each statement, as it is read.
Prepare: TypeAlias = Callable[[Step, Log], Iterator[Action]]
