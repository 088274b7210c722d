"""Pieces of the tables and data sets that every fitting procedure makes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from procnlp.arrays import Indexes, runs
from procnlp.data.dataset import Column, DataSet
from procnlp.fitting.fit import STATUS_TABLE, Fit
from procnlp.fitting.fits import Fits, Stack
from procnlp.fitting.fitter import OwnFit
from procnlp.fitting.specification import Direction, Specification
from procnlp.procs.nonlinear.options import Options
from procnlp.report.output import Output
from procnlp.report.tables import Field, Figure, Message, Role, Table
from procnlp.solve.solution import Side
from procnlp.syntax.diagnostics import ProgramError

BOUND_NAMES = {Side.LOWER: "Lower BC", Side.UPPER: "Upper BC", Side.EQUAL: "Equal BC"}
FAILED = 3  # as a Status
STATUS_WIDTH = 64


def status_message(fit: Fit, text: str, reason: str, status: int, space: int = 1) -> Message:
    """`text` is printed, and ODS OUTPUT saves the `reason` and the `status`."""

    def saved() -> DataSet:
        return DataSet.of([Column.text("Reason", [reason]), Column.numeric("Status", [status])])

    role: Role = "warning" if status else "success" if fit.converged else "plain"
    return Message(text, STATUS_TABLE, "Convergence Status", role, space, saved)


def by_columns(keys: Iterable[Column], sizes: Indexes | int) -> Iterator[Column]:
    """The BY variables of a data set that has so many rows for each of their values."""
    return (replace(column, values=column.values.repeat(sizes)) for column in keys)


class Several(NamedTuple):
    """A run of rows that is longer for some fits than for others. `rows` has them all, fit after fit."""

    counts: Indexes
    rows: tuple[Any, ...]


def interleaved(
    fits: Fits[OwnFit],
    layout: Callable[[OwnFit], Hashable | None],
    rows: Callable[[Stack[OwnFit]], Iterable[tuple[Any, ...]]],
) -> tuple[Indexes, list[NDArray[Any]]]:
    """How many rows each fit has, and the columns of all the rows, fit after fit.

    `rows` is asked once for the fits of one `layout`, and may give `Several`. A field of a row is text, or numbers that
    may have a first axis for those fits. The second field has a further axis, for the parameters.
    """
    blocks = [(np.array(places), list(rows(stack))) for places, stack in fits.stacks(layout)]
    sizes = np.empty(len(fits), dtype=np.intp)
    for places, block in blocks:
        sizes[places] = sum(row.counts if isinstance(row, Several) else 1 for row in block)
    starts, count, first = sizes.cumsum() - sizes, int(sizes.sum()), blocks[0][1][0]
    fields = first.rows if isinstance(first, Several) else first
    columns = [np.empty(count, dtype=object if isinstance(each, str) else float) for each in fields]
    columns[1] = np.empty((count, len(fits[0].parameters)), order="F")
    for places, block in blocks:
        following = starts[places]
        for row in block:
            if isinstance(row, Several):
                at, following, row = runs(following, row.counts), following + row.counts, row.rows
            else:
                at, following = following, following + 1
            for column, value in zip(columns, row, strict=True):
                column[at] = value
    return sizes, columns


def text_column(name: str, texts: NDArray[Any], length: int = 8) -> Column:
    """For a few texts, often repeated, that have no trailing blanks."""
    return Column(name, texts, max(length, *map(len, set(texts.tolist()))))


def refuse_clashes(fit: Fit, own_columns: Collection[str]) -> None:
    for name in (*fit.parameters, *(column.name for column in fit.by)):
        if name.upper() in own_columns:
            raise ProgramError(f"OUTEST= has a variable {name.upper()} of its own.", fit.spec.place("outest"))


def program_tables(spec: Specification, options: Options) -> Iterator[Table]:
    """For LIST and LISTCODE."""

    def table(name: str, title: str, lines: list[str]) -> Table:
        return Table(name, title, [Field("Line", "", lines, fold=1)], [title])

    if "LIST" in options:
        yield table("ProgList", "Program Listing", spec.model.listing())
    if "LISTCODE" in options and spec.terms:
        yield table("CodeList", "Compiled Code", spec.model.code_listing(spec.terms, spec.direction is Direction.LSQ))


def plots(fit: Fit, output: Output) -> Iterator[Figure]:
    if output.wants_figures:
        from procnlp.procs.nonlinear.figures import figures

        yield from figures(fit)
