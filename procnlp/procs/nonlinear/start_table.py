"""A data set of starting values."""

from __future__ import annotations

import numpy as np

from procnlp.data.dataset import DataSet
from procnlp.data.ordering import ByGroups
from procnlp.fitting.messages import describe_group, listed
from procnlp.procs.nonlinear.statements import rows_by_group
from procnlp.syntax.diagnostics import Log, ProgramError
from procnlp.syntax.references import DataSetRef


class StartTable:
    """It is long, with the variables Parameter and Estimate, or wide, with a variable for each."""

    def __init__(self, data: DataSet, ref: DataSetRef) -> None:
        self.data, self.ref = data, ref
        self.is_long = "PARAMETER" in data and data["PARAMETER"].is_character
        if self.is_long and ("ESTIMATE" not in data or data["ESTIMATE"].is_character):
            raise ProgramError(f"{ref} has the variable Parameter, so it needs a numeric Estimate too.", ref.origin)
        numeric = (column.key for column in data.columns if not column.is_character)
        self.keys = list(dict.fromkeys(self._row_keys(data).tolist() if self.is_long else numeric))

    def values(self, key: str, rows: DataSet) -> list[float]:
        if self.is_long:
            return list(rows["ESTIMATE"].values[self._row_keys(rows) == key].tolist())
        return list(rows[key].values.tolist()) if key in self.keys else []

    def by_group(self, parts: ByGroups, log: Log) -> list[DataSet]:
        """Each BY group's own rows."""
        found = rows_by_group(self.data, parts)
        if found is None:
            raise ProgramError(f"BYDATA needs the BY variables in {self.ref}.", self.ref.origin)
        if lacking := [describe_group(parts.keys, number) for number, rows in enumerate(found) if not rows]:
            log.warning(f"{self.ref} has no rows for {listed(lacking)}.", self.ref.origin)
        return [self.data.take(np.array(rows, dtype=np.intp)) for rows in found]

    @staticmethod
    def _row_keys(rows: DataSet) -> np.ndarray:
        return np.array([name.strip().upper() for name in rows["PARAMETER"].values.tolist()], dtype=object)
