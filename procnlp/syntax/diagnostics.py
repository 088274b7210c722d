"""Notes, warnings and errors: what they hold, how they read, and the log that collects them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum
from typing import ClassVar

from procnlp.syntax.source import Origin

_EXCERPT_WIDTH = 110
_CALLS_SHOWN = 5


class Severity(Enum):
    TEXT = "text"  # written by the program itself, with PUT or %PUT
    NOTE = "note"
    WARNING = "warning"
    ERROR = "error"  # the program or its data is wrong, or a fit failed
    UNSUPPORTED = "unsupported"  # valid SAS that was skipped

    __hash__ = object.__hash__  # Enum's own is slow, and a log may have an entry for each of thousands of BY groups


FAILURES = (Severity.ERROR, Severity.UNSUPPORTED)
FAULTS = (Severity.WARNING, *FAILURES)

_PREFIXES = {
    Severity.TEXT: "",
    Severity.NOTE: "NOTE: ",
    Severity.WARNING: "WARNING: ",
    Severity.ERROR: "ERROR: ",
    Severity.UNSUPPORTED: "ERROR: ",
}


@dataclass(frozen=True)
class Diagnostic:
    """One entry of the log."""

    severity: Severity
    message: str
    origin: Origin | None = None
    hint: str = ""

    def __str__(self) -> str:
        prefix = _PREFIXES[self.severity]
        indent = "\n".ljust(len(prefix) + 1)
        text = prefix + self.message.replace("\n", indent)
        return indent.join([text, *self._places(), *self.hint.splitlines()]) if self.origin or self.hint else text

    def _places(self) -> Iterator[str]:
        if self.origin is None:
            return
        yield str(self.origin)
        yield from _excerpt(self.origin)
        calls = []
        call = self.origin.call
        while call is not None:
            calls.append(call)
            call = call.call
        for call in calls[: _CALLS_SHOWN - 1] + calls[_CALLS_SHOWN - 1 :][-1:]:
            yield f"called from {call}"
            yield from _excerpt(call)


def _excerpt(origin: Origin) -> tuple[str, str]:
    """The source line, cut to a readable width, and the carets that go under it."""
    line, start = origin.file.line(origin.line), origin.column - 1
    before = line[:start].expandtabs(4).lstrip()
    rest = line[start:].replace("\t", " ").rstrip()
    if len(before) > _EXCERPT_WIDTH * 2 // 3:
        before = "..." + before[-_EXCERPT_WIDTH // 2 :]
    if len(before) + len(rest) > _EXCERPT_WIDTH:
        rest = rest[: _EXCERPT_WIDTH - len(before)] + "..."
    shown = "".join(character if character.isprintable() else "?" for character in before + rest)
    return f"  {shown}", "  " + " " * len(before) + "^" * max(1, min(origin.end - origin.start, len(rest)))


class ProgramError(Exception):
    """The program or its data is wrong. Raising it abandons the current step."""

    severity: ClassVar[Severity] = Severity.ERROR

    def __init__(self, message: str, origin: Origin | None = None, hint: str = "") -> None:
        super().__init__(message, origin, hint)
        self.message, self.origin, self.hint = message, origin, hint

    @property
    def diagnostic(self) -> Diagnostic:
        return Diagnostic(self.severity, self.message, self.origin, self.hint)

    def __str__(self) -> str:
        return str(self.diagnostic)


class UnsupportedError(ProgramError):
    """Valid SAS that procnlp cannot run. The message says "not supported"."""

    severity = Severity.UNSUPPORTED


@contextmanager
def located(origin: Origin | None) -> Iterator[None]:
    """Give a position to errors raised by code that has none to hand."""
    try:
        yield
    except ProgramError as error:
        error.origin = error.origin or origin
        raise


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint that names the nearest known spelling, or nothing."""
    spellings = {candidate.upper(): candidate for candidate in known}
    nearest = get_close_matches(name.upper(), spellings, n=3, cutoff=0.6)
    nearest.sort(key=lambda each: sorted(each) != sorted(name.upper()))  # swapped letters are the likeliest slip
    return f"Did you mean {spellings[nearest[0]]}?" if nearest else ""


def exit_code(diagnostics: Iterable[Diagnostic]) -> int:
    """0 clean, 1 warnings, 2 errors, 3 no errors but something unsupported was skipped."""
    seen = {diagnostic.severity for diagnostic in diagnostics}
    ranked = ((Severity.ERROR, 2), (Severity.UNSUPPORTED, 3), (Severity.WARNING, 1))
    return next((code for severity, code in ranked if severity in seen), 0)


class Log:
    """Keeps every diagnostic, and hands each to `show` as it arrives."""

    def __init__(self, show: Callable[[Diagnostic], None] | None = None) -> None:
        self.entries: list[Diagnostic] = []
        self.show = show

    def add(self, diagnostic: Diagnostic) -> None:
        self.entries.append(diagnostic)
        if self.show is not None:
            self.show(diagnostic)

    def put(self, line: str) -> None:
        self.add(Diagnostic(Severity.TEXT, line))

    def note(self, message: str, origin: Origin | None = None, hint: str = "") -> None:
        self.add(Diagnostic(Severity.NOTE, message, origin, hint))

    def warning(self, message: str, origin: Origin | None = None, hint: str = "") -> None:
        self.add(Diagnostic(Severity.WARNING, message, origin, hint))

    def error(self, message: str, origin: Origin | None = None, hint: str = "") -> None:
        self.add(Diagnostic(Severity.ERROR, message, origin, hint))

    def unsupported(self, message: str, origin: Origin | None = None, hint: str = "") -> None:
        self.add(Diagnostic(Severity.UNSUPPORTED, message, origin, hint))
