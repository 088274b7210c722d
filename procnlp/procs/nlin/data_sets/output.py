"""The data sets of the OUTPUT statements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain, count

import numpy as np

from procnlp.arrays import Indexes, Matrix, runs
from procnlp.data.dataset import Column, DataSet
from procnlp.data.options import choose_columns
from procnlp.data.stacking import stack
from procnlp.fitting.fits import Fits, Twin
from procnlp.procs.nlin.fit import NlinFit
from procnlp.procs.nlin.predictions import stacked_statistics
from procnlp.procs.nlin.statements.declarations import Declarations
from procnlp.procs.nlin.statements.output import OutputStatement
from procnlp.syntax.diagnostics import Log, ProgramError
from procnlp.syntax.references import DataSetOptions, DataSetRef


def outputs(
    declarations: Declarations, data: DataSet, fits: Fits[NlinFit], log: Log
) -> Iterator[tuple[DataSetRef, DataSet]]:
    """`data` is in the groups' order. Each of its rows is there, with missing statistics if its group's fit failed."""
    if not (spec := fits[0].spec).outputs:
        return
    ids, statistics = _ids(fits), _statistics(fits)

    def complain(error: ProgramError) -> None:
        """Programs DROP their own variables, which are not written anyway."""
        if error.origin is None or error.origin.text.upper() not in spec.program.words:
            log.warning(error.message, error.origin, error.hint)

    for statement, values in zip(spec.outputs, statistics, strict=True):
        whole = declarations.dressed(_data_set(statement, data, ids, values, log))
        yield statement.out, choose_columns(whole, DataSetOptions(declarations.keep, declarations.drop), complain)


def _ids(fits: Fits[NlinFit]) -> DataSet:
    if not fits[0].spec.ids:
        return DataSet((), 0)
    found, sizes = dict(zip(fits.numbers, (fit.ids for fit in fits), strict=True)), fits.grouping.parts.sizes
    return stack([found.get(number) or DataSet((), rows) for number, rows in enumerate(sizes.tolist())])


@np.errstate(all="ignore")
def _statistics(fits: Fits[NlinFit]) -> list[Matrix]:
    """For each statement, a row for each of its variables."""
    spec, parts = fits[0].spec, fits.grouping.parts
    tables = [np.full((len(each.wanted), parts.data.row_count), np.nan) for each in spec.outputs]

    def fill(rows: slice | Indexes, blocks: tuple[Matrix, ...]) -> None:
        for table, block in zip(tables, blocks, strict=True):
            table[:, rows] = block

    for number, fit in zip(fits.numbers, fits.entries, strict=True):
        if not isinstance(fit, Twin) and fit.outputs:
            fill(parts.rows(number), fit.outputs)
    for places, twins in fits.twins():
        numbers = np.array(fits.numbers)[places]
        rows = runs(parts.firsts[numbers], parts.sizes[numbers])
        fill(rows, stacked_statistics(spec, twins, parts.among(numbers)).outputs(spec))
    return tables


def _data_set(statement: OutputStatement, data: DataSet, ids: DataSet, values: Matrix, log: Log) -> DataSet:
    """`values` has a row for each of the statement's variables."""
    columns = {column.key: column for column in (*data.columns, *ids.columns)}
    for (name, *_), row in zip(statement.wanted, np.where(np.isfinite(values), values, np.nan), strict=True):
        text = _free_name(name.text, columns)
        if text != name.text:
            log.warning(f"{statement.out} already has a variable {name.text}, so this one is {text}.", name.origin)
        columns[text.upper()] = Column(text, row)
    return DataSet(tuple(columns.values()), data.row_count)


def _free_name(name: str, taken: Mapping[str, Column]) -> str:
    numbered = (f"{name}{k}" for k in count(2))
    return next(each for each in chain([name], numbered) if each.upper() not in taken)
