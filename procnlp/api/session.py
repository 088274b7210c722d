"""Running SAS programs from Python."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeAlias

from procnlp.any_case import AnyCase
from procnlp.api.data_set import DataSet
from procnlp.api.result import Fit, ProcnlpError, Result, public_diagnostic
from procnlp.data.frames import from_python
from procnlp.fitting.fits import evaluated_among
from procnlp.host.files import read_program
from procnlp.report.document import Document
from procnlp.session.interpreter import ONE_RUN_AT_A_TIME, Interpreter
from procnlp.session.setup import MacroValue, Place, Setup, check_name
from procnlp.syntax.diagnostics import FAILURES, Log, exit_code
from procnlp.syntax.references import DataSetRef
from procnlp.syntax.source import Origin, SourceFile

Tables: TypeAlias = Mapping[str, Any]  # by name: a pandas data frame, a DataSet, or a dict of columns


class Session:
    """A SAS session. Data sets, macros, libraries, titles and options last from one `run` to the next.

    The arguments are the command line's --set, --libname, --map-path, --sasautos, --jobs and --scheduler.
    """

    def __init__(
        self,
        *,
        macro_variables: Mapping[str, MacroValue] | None = None,
        libnames: Mapping[str, Place] | None = None,
        path_maps: Mapping[str, Place] | None = None,
        sasautos: Place | Iterable[Place] = (),
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> None:
        setup = Setup.of(path_maps, libnames, macro_variables, jobs, scheduler, sasautos)
        self._listing: list[str] = []
        self._log: list[str] = []
        self._interpreter = Interpreter(setup, self._listing.append, self._log.append)
        self._is_closed = False

    @property
    def data(self) -> Mapping[str, DataSet]:
        """The WORK data sets as they are now."""
        return AnyCase((name.lower(), DataSet(data)) for name, data in self._interpreter.env.catalog.work.items())

    def run(self, program: Place, data: Tables | None = None, *, raise_errors: bool = True) -> Result:
        """Run SAS source text, or the file at a path. A string of one line with no `;` or `%` is a path.

        Each table in `data` first becomes a WORK data set. Exit codes 2 and 3 raise ProcnlpError, unless
        `raise_errors` is false.
        """
        with ONE_RUN_AT_A_TIME:
            return self._run(program, data, raise_errors, then_close=False)

    def close(self) -> None:
        """Write any ODS HTML file that is still open, and stop any worker processes. No run may follow."""
        with ONE_RUN_AT_A_TIME:
            self._is_closed = True
            self._interpreter.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()

    def _run(self, program: Place, data: Tables | None, raise_errors: bool, then_close: bool) -> Result:
        if self._is_closed:
            raise ValueError("this session is closed")
        _check_arguments(program, data)
        env = self._interpreter.env
        first_entry = len(env.log.entries)
        for leftovers in (self._listing, self._log, env.results):
            leftovers.clear()
        document = env.output.record()
        try:
            with self._interpreter.reporting(None):
                source = _source_of(program, env.log)
                self._load(data or {}, source)
                self._interpreter.run(source)
        finally:
            if then_close:
                self.close()
        entries = env.log.entries[first_entry:]
        document.end_log_entry = len(env.log.entries)
        result = Result(
            listing="".join(self._listing),
            log="".join(self._log),
            exit_code=exit_code(entries),
            diagnostics=tuple(map(public_diagnostic, entries)),
            data=self.data,
            fits=tuple(map(Fit, evaluated_among(env.results))),
            _html=partial(_html, document, env.log),
        )
        failures = [public_diagnostic(entry) for entry in entries if entry.severity in FAILURES]
        if failures and raise_errors:
            raise ProcnlpError(failures, result)
        return result

    def _load(self, data: Tables, source: SourceFile) -> None:
        env = self._interpreter.env
        for name, table in data.items():
            ref = DataSetRef(Origin(source, 0, 0), "WORK", name.upper())
            env.catalog.write(ref, table._data if isinstance(table, DataSet) else from_python(table, env.log))


def run(
    program: Place,
    data: Tables | None = None,
    *,
    raise_errors: bool = True,
    macro_variables: Mapping[str, MacroValue] | None = None,
    libnames: Mapping[str, Place] | None = None,
    path_maps: Mapping[str, Place] | None = None,
    sasautos: Place | Iterable[Place] = (),
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Run one program in a session of its own. See `Session` and `Session.run` for the arguments."""
    session = Session(
        macro_variables=macro_variables,
        libnames=libnames,
        path_maps=path_maps,
        sasautos=sasautos,
        jobs=jobs,
        scheduler=scheduler,
    )
    with ONE_RUN_AT_A_TIME:
        return session._run(program, data, raise_errors, then_close=True)


def _check_arguments(program: object, data: object) -> None:
    if not isinstance(program, str | os.PathLike):
        raise TypeError(f"program must be SAS source text or a path, not {type(program).__name__}")
    if not isinstance(data, Mapping | None):
        raise TypeError('data must give each table a name, as in data={"trial": frame}')
    for name in data or {}:
        check_name(name)


def _source_of(program: Place, log: Log) -> SourceFile:
    if isinstance(program, str) and (not program or re.search(r"[;%\n]", program)):
        return SourceFile("<program>", re.sub(r"\r\n?", "\n", program.removeprefix("\ufeff")))
    return read_program(Path(program), os.fspath(program), log)


def _html(document: Document, log: Log, whole_page: bool) -> str:
    from procnlp.report import html

    return html.page(document, log) if whole_page else html.fragment(document)
