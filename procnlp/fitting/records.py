"""Copying a frozen dataclass, where that is done for each of thousands of BY groups."""

from __future__ import annotations

from dataclasses import fields
from functools import cache
from typing import Any, TypeVar

Record = TypeVar("Record")


def like(model: Record, **changes: Any) -> Record:
    """A quick `dataclasses.replace`, for a class with no slots and no `__post_init__`."""
    kind: Any = type(model)
    record: Record = object.__new__(kind)
    if len(values := vars(model)) > len(names := _names(kind)):  # cached properties are left behind
        values = {name: values[name] for name in names}
    vars(record).update(values, **changes)
    return record


@cache
def _names(kind: Any) -> list[str]:
    return [each.name for each in fields(kind)]
