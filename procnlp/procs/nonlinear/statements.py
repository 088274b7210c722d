"""Telling declarations from program statements, and the statements that are about the data."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from procnlp.data.dataset import DataSet
from procnlp.data.ordering import ByGroups, by_groups
from procnlp.environment import Environment
from procnlp.fitting.specification import Parameters
from procnlp.procs.nonlinear.parameters import plain_names
from procnlp.runtime.formats import FormatCatalog
from procnlp.runtime.missing import missing_code
from procnlp.syntax.diagnostics import Log, ProgramError, UnsupportedError, suggestion
from procnlp.syntax.expressions import Expression, FormatSpec, Name, NameList
from procnlp.syntax.names import expand_names
from procnlp.syntax.parsing.attributes import Size, parse_attributes
from procnlp.syntax.parsing.clauses import amend_where, parse_by, parse_formats, parse_labels, parse_names
from procnlp.syntax.parsing.program import parse_program
from procnlp.syntax.references import By, DataSetRef
from procnlp.syntax.source import Origin
from procnlp.syntax.statements import (
    Block,
    Command,
    ConditionalDo,
    Control,
    DoOver,
    If,
    IterativeDo,
    Jump,
    Label,
    Other,
    Select,
    walk,
)
from procnlp.syntax.steps import Statement

_DATA_KEYWORDS = ("BY", "WHERE", "LABEL", "FORMAT", "KEEP", "DROP", "FILE")
_ATTRIBUTES = ("LENGTH", "ATTRIB")  # they stay in the program, for a length must come before a variable's first use
_SINGULARS = {"PARM": "PARMS", "PARAMETER": "PARMS", "BOUND": "BOUNDS"}
_STATEMENT_LABEL = re.compile(r"\w+\s*:")


class Vocabulary(NamedTuple):
    """A procedure's own declarations, and what to do there instead of WEIGHT or FREQ."""

    procedure: str
    declarations: Collection[str]
    on_weights: str
    executable: Collection[str] = ()  # its own statements that may stand anywhere in the program

    def keyword(self, statement: Statement, log: Log) -> str:
        keyword = "" if _STATEMENT_LABEL.match(statement.text.string) else statement.keyword
        if keyword in _SINGULARS:
            log.warning(f"{keyword} is taken to mean {_SINGULARS[keyword]}.", statement.keyword_origin)
        return "PARMS" if keyword == "PARAMETERS" else _SINGULARS.get(keyword, keyword)

    def program(self, statements: Iterable[Statement], execute: Callable[[Statement], Command] | None = None) -> Block:
        """The program statements. `execute` reads the `executable` ones, and any that is unknown is an error."""

        def translated(command: Command) -> Command:
            if execute and isinstance(command, Other) and command.statement.keyword in self.executable:
                return execute(command.statement)
            return command

        block = tuple(map(_for_model, parse_program(statements, open_when=True)))
        block = _rewritten(block, translated) if execute else block
        for command in walk(block):
            if isinstance(command, Other) and command.statement.keyword != "PUT":
                raise self._misplaced(command.statement)
        return block

    def _misplaced(self, statement: Statement) -> ProgramError:
        keyword, origin, name = statement.keyword, statement.keyword_origin, f"PROC {self.procedure}"
        if keyword in self.declarations or keyword in _DATA_KEYWORDS:
            return ProgramError(f"{keyword} is a declaration, so it cannot follow THEN, ELSE, WHEN or a label.", origin)
        if keyword in _ATTRIBUTES:
            return UnsupportedError(f"{keyword} inside IF, SELECT or a loop is not supported in {name}.", origin)
        hint = suggestion(
            keyword, [*self.declarations, *self.executable, *_DATA_KEYWORDS, *_ATTRIBUTES, "ARRAY", "RETAIN", "SELECT"]
        )
        return ProgramError(
            f"{name} has no {keyword} statement.", origin, self.on_weights if keyword in ("WEIGHT", "FREQ") else hint
        )


def _rewritten(block: Block, change: Callable[[Command], Command]) -> Block:
    """With `change` applied to every command that holds no others."""

    def rewrite(command: Command) -> Command:
        match command:
            case If():
                branches = tuple(replace(each, body=_rewritten(each.body, change)) for each in command.branches)
                return replace(command, branches=branches, otherwise=_rewritten(command.otherwise, change))
            case Select():
                whens = tuple(replace(each, body=_rewritten(each.body, change)) for each in command.whens)
                return replace(
                    command, whens=whens, otherwise=command.otherwise and _rewritten(command.otherwise, change)
                )
            case IterativeDo() | ConditionalDo() | DoOver():
                return replace(command, body=_rewritten(command.body, change))
        return change(command)

    return tuple(map(rewrite, block))


def _for_model(command: Command) -> Command:
    if isinstance(command, Other) and command.statement.keyword in _ATTRIBUTES:
        return parse_attributes(command.statement)
    return command


def as_subroutine(block: Block, origin: Origin) -> Block:
    """The same statements, except that a RETURN among them goes on to whatever follows them."""
    if not any(isinstance(each, Control) and each.kind == "RETURN" for each in walk(block)):
        return block
    start, end = Name(origin, "(start)"), Name(origin, "(end)")
    call = Label(origin, end), Jump(origin, "LINK", start)
    return (Jump(origin, "GOTO", end), Label(origin, start), *block, Control(origin, "RETURN"), *call)


def put_layout(block: Block, env: Environment) -> tuple[int, FormatCatalog] | None:
    has_put = any(isinstance(command, Other) for command in walk(block))
    return (env.options.linesize, env.formats) if has_put else None


def check_ids(ids: Iterable[Name], known: Sequence[str]) -> None:
    for name in ids:
        if name.key not in map(str.upper, known):
            message = f"ID names {name.text}, which is in neither the data nor the program."
            raise ProgramError(message, name.origin, suggestion(name.text, known))


def rows_by_group(table: DataSet, parts: ByGroups) -> list[list[int]] | None:
    """For each BY group, the rows of another data set that have its values. None if that has no BY variable."""
    if not (shared := [column for column in parts.keys if column.name in table]):
        return None
    rows: dict[Hashable, list[int]] = {}
    for row, values in enumerate(zip(*(table[column.name].values.tolist() for column in shared), strict=True)):
        rows.setdefault(_key(values), []).append(row)
    return [rows.get(_key(values), []) for values in zip(*(column.values.tolist() for column in shared), strict=True)]


def _key(values: Iterable[float | str]) -> Hashable:
    return tuple(value if isinstance(value, str) or value == value else (missing_code(value),) for value in values)


@dataclass
class DataStatements:
    """A procedure adds its own declarations in a subclass."""

    labels: list[tuple[Name, str]] = field(default_factory=list)
    formats: list[tuple[NameList, FormatSpec | None]] = field(default_factory=list)
    keep: NameList | None = None
    drop: NameList = ()
    by: By | None = None
    where: Expression | None = None
    origins: dict[str, Origin] = field(default_factory=dict)  # of the first statement of each kind

    def take(self, keyword: str, statement: Statement, procedure: str, log: Log) -> bool:
        """Reads a statement that is not the procedure's own. True if it belongs in the program."""
        if keyword in _ATTRIBUTES:
            self._attributes(statement, log)
        if keyword not in _DATA_KEYWORDS:
            return bool(statement.text.string)
        if statement.rest.string or keyword in ("BY", "WHERE"):  # a macro may leave a list empty
            self.origins.setdefault(keyword, statement.origin)
            self._data_statement(keyword, statement, procedure, log)
        return False

    def read(self, ref: DataSetRef, env: Environment) -> DataSet:
        data = self.dressed(env.catalog.read(ref, self.where))
        if data.row_count == 0:
            raise ProgramError(f"There is nothing to fit: no observations were read from {ref}.", ref.origin)
        return data

    def by_groups(self, data: DataSet, ref: DataSetRef, parameters: Parameters, env: Environment) -> ByGroups:
        if self.by is None:
            return ByGroups.whole(data)
        parts = by_groups(data, self.by, str(ref), env.formats)
        if not parts:
            raise ProgramError(f"There is nothing to fit: {ref} has no observations.", self.by.origin)
        for column in parts.keys:
            if column.key in parameters.places:
                raise ProgramError(f"{column.name} cannot be both a parameter and a BY variable.", self.by.origin)
        return parts

    def labels_of(self, parameters: Parameters) -> tuple[str, ...]:
        labels = {name.key: label for name, label in self.labels}
        return tuple(labels.get(name.key, "") for name in parameters.names)

    def dressed(self, data: DataSet) -> DataSet:
        """The data set, with the step's labels and formats on those of its variables that they name."""
        if not self.labels and not self.formats:
            return data
        kinds = {column.name: column.is_character for column in data.columns}
        labels = {name.key: label for name, label in self.labels}
        formats = {}
        for name, spec in ((name, spec) for names, spec in self.formats for name in expand_names(names, kinds)):
            if spec and name.text in data and spec.name.startswith("$") != data[name.text].is_character:
                raise ProgramError(f"The format {spec} does not suit the variable {name.text}.", spec.origin)
            formats[name.key] = str(spec or "")
        columns = (
            replace(each, label=labels.get(each.key, each.label), format=formats.get(each.key, each.format))
            for each in data.columns
        )
        return replace(data, columns=tuple(columns))

    def _data_statement(self, keyword: str, statement: Statement, procedure: str, log: Log) -> None:
        text = statement.rest
        match keyword:
            case "BY":
                self.by = parse_by(text) if text.string else None
            case "WHERE":
                self.where = amend_where(self.where, text)
            case "LABEL":
                self.labels += parse_labels(text)
            case "FORMAT":
                self.formats += parse_formats(text)
            case "KEEP":
                self.keep = (self.keep or ()) + parse_names(text)
            case "DROP":
                self.drop += parse_names(text)
            case "FILE" if text.string.upper() == "PRINT":
                log.note("FILE PRINT has no effect here: PUT writes to the log.", statement.origin)
            case "FILE" if text.string.upper() != "LOG":
                raise UnsupportedError(f"Writing to a file from PROC {procedure} is not supported.", statement.origin)

    def _attributes(self, statement: Statement, log: Log) -> None:
        declaration = parse_attributes(statement)
        lengths = [declaration.default_length or 8]
        for each in declaration.attributes:
            match each.value:
                case str(label):
                    self.labels += [(name, label) for name in plain_names(each.names)]
                case FormatSpec() if each.kind == "format":
                    self.formats.append((each.names, each.value))
                case Size(character=False):
                    lengths.append(each.value.length)
        if min(lengths) < 8:
            log.note("This length has no effect here: numbers keep their full precision.", statement.origin)
