"""Arrays, and lists of lists kept flat in them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Numbers = Ints | Floats
Records = NDArray[Any]
"""Of a structured type, whose fields go by name."""

NEVER = 2**60


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def offsets(counts: Ints | Sequence[int]) -> Ints:
    """Where each group starts in a flat array, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def groups(values: Ints, starts: Ints) -> list[list[int]]:
    flat, edges = values.tolist(), starts.tolist()
    return [flat[edges[i] : edges[i + 1]] for i in range(len(edges) - 1)]
