"""A run that notes what the program made, read and failed to make, so that no reference is compared with itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from procnlp.data.dataset import DataSet
from procnlp.environment import Action
from procnlp.fitting.fit import Fit
from procnlp.fitting.fits import evaluated_among, fits_among
from procnlp.host.progress import Progress
from procnlp.migrate.references import read_reference
from procnlp.report.document import Document
from procnlp.session.interpreter import Interpreter
from procnlp.session.likely import likely_outputs
from procnlp.session.registry import FITTING
from procnlp.session.setup import Setup
from procnlp.syntax.diagnostics import ProgramError, exit_code
from procnlp.syntax.references import DataSetRef
from procnlp.syntax.source import Origin
from procnlp.syntax.steps import Statement, Step

Tables: TypeAlias = frozenset[str]  # by ODS name


class ObservedRun(Interpreter):
    def __init__(self, setup: Setup, progress: Progress | None) -> None:
        super().__init__(setup, progress=progress)
        self.fits: list[Fit] = []
        self.fitless: list[Step] = []  # the fitting steps that failed before they had a fit
        self.printed: dict[Fit, Tables] = {}  # what went to the listing, wherever that was routed
        self.diverted: set[Fit] = set()  # by PROC PRINTTO
        self.pages: dict[Document, dict[Fit, Tables]] = {}  # what went to each of the program's own HTML files
        self.makers: dict[str, Origin] = {}  # by name, the fitting step that last wrote a data set in WORK
        self.unmade: dict[str, Origin] = {}  # by name, the data sets and files that a failed step was to write
        self._sections: Counter[Document] = Counter()  # how many of each page's have been looked at
        self._written: list[DataSetRef] = []
        self._statements: list[Statement] = []

    def run_step(self, step: Step) -> None:
        env, origin = self.env, step.header.origin
        first_entry, first_result, first_written = len(env.log.entries), len(env.results), len(self._written)
        before = dict(env.catalog.work) if step.name in FITTING else {}
        super().run_step(step)
        if step.name in FITTING:
            self.makers |= {name: origin for name, data in env.catalog.work.items() if data is not before.get(name)}
        fits = fits_among(evaluated_among(env.results[first_result:]))
        self.fits += fits
        self._note_tables(fits)
        if exit_code(env.log.entries[first_entry:]) > 1:
            meant = {ref.member for ref in likely_outputs(step, self._statements)}
            self.unmade |= dict.fromkeys(meant - {ref.member for ref in self._written[first_written:]}, origin)
            self.fitless += [step] if step.name in FITTING and not fits else []

    def _note_tables(self, fits: list[Fit]) -> None:
        output = self.env.output
        self.printed |= dict.fromkeys(fits, frozenset(output.listed))
        self.diverted.update(fits if self.env.listing_route.diverted else ())
        for document in output.html.values():
            new, self._sections[document] = document.sections[self._sections[document] :], len(document.sections)
            names = frozenset(item.name for section in new for item in section.items if not isinstance(item, str))
            self.pages.setdefault(document, {}).update(dict.fromkeys(fits, names))

    def tables_for(self, path: Path, is_html: bool) -> dict[Fit, Tables]:
        """What a listing or an HTML file should have of each fit.

        HTML that the program does not write itself is the session's, which has all that is printed.
        """
        if not is_html:
            return self.printed
        named = [tables for page, tables in self.pages.items() if page.path and page.path.name == path.name]
        sources = named or [self.printed, *self.pages.values()]
        return {fit: frozenset().union(*(tables.get(fit, ()) for tables in sources)) for fit in self.fits}

    def own_statements(self, step: Step, seen: list[Statement]) -> Iterator[Statement]:
        self._statements = seen
        return super().own_statements(step, seen)

    def run_action(self, action: Action, step: Step) -> None:
        try:
            super().run_action(action, step)
        except ProgramError:
            for file in action.files_written:
                with suppress(ProgramError):
                    self.unmade[self.env.files.locate(file).stem.upper()] = step.header.origin
            raise
        self._written += action.writes

    def wrote(self, path: Path) -> bool:
        return self.env.files.current(path) != path

    def read(self, path: Path) -> bool:
        """Whether the program read the file as SAS left it. Writing to a transport file reads it too."""
        is_read = path.resolve() in map(Path.resolve, set(self.env.files.read))
        return is_read and not (path.suffix.lower() == ".xpt" and self.wrote(path))

    def has_as_output(self, path: Path) -> bool:
        name = path.stem.upper()
        is_named = name in self.env.catalog.work or name in self.unmade or bool(self._stored(name))
        return (is_named or self.wrote(path)) and not self.read(path)

    def counterpart(self, path: Path, name: str) -> DataSet | None:
        """The program's own version of a data set in a reference."""
        if self.read(path):
            return None
        if self.wrote(path):
            return read_reference(self.env.files.current(path)).data_sets.get(name)
        stored = [ref for ref in self._stored(name) if self.env.catalog.exists(ref)]
        return self.env.catalog.load(stored[-1]) if stored else self.env.catalog.work.get(name)

    def _stored(self, name: str) -> list[DataSetRef]:
        return [ref for ref in self._written if ref.member == name and ref.library != "WORK"]
