"""The names by which every package speaks of NumPy's arrays, and the one way of indexing that NumPy lacks."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]  # of any shape
Vector: TypeAlias = Floats
Matrix: TypeAlias = Floats  # or a stack of them
Mask: TypeAlias = NDArray[np.bool_]
Indexes: TypeAlias = NDArray[np.intp]


def runs(firsts: Indexes, counts: Indexes) -> Indexes:
    """So many consecutive indexes from each of `firsts`, one run after another."""
    indexes: Indexes = np.arange(counts.sum()) + (firsts + counts - counts.cumsum()).repeat(counts)
    return indexes
