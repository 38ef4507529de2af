"""Arrays, and lists of lists kept flat in them. A type's annotation says how a kernel gets it."""

import mmap
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Ints = Annotated[NDArray[np.integer[Any]], np.int64, 1]
Indices = Annotated[NDArray[np.integer[Any]], np.uint32, 1]
"""Half the size, for the inner loops."""
IntTable = Annotated[NDArray[np.integer[Any]], np.int64, 2]
Floats = Annotated[NDArray[np.floating[Any]], np.float64, 1]
FloatTable = Annotated[NDArray[np.floating[Any]], np.float64, 2]
Flags = Annotated[NDArray[np.bool_], np.bool_, 1]
Numbers = Ints | Floats

NEVER = 2**60
NONE = -1
"""In place of an operation, a machine or any other index."""


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def zeros(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def reserved(length: int, dtype: Any = np.int64) -> Any:
    """Zeros that take memory only as they are used. Those of numpy may take it at once, and keep it."""
    size = length * np.dtype(dtype).itemsize
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), dtype) if size else np.zeros(0, dtype)


def fields(whole: str, real: str = "", *, narrow: str = "") -> np.dtype:
    """The type of a record with these names. The `narrow` ones have 32 bits."""
    kinds = (whole, np.int64), (real, np.float64), (narrow, np.int32)
    return np.dtype(
        (np.record, np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True))
    )


def offsets(counts: Ints | Sequence[int]) -> Ints:
    """Where each group starts in a flat array, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def owners(starts: Ints) -> Ints:
    """The group of each member."""
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def extents(starts: Ints) -> IntTable:
    """For each member, the first and last of its group."""
    return np.column_stack((starts[:-1], starts[1:] - 1))[owners(starts)]


def groups(values: Ints, starts: Ints) -> list[list[int]]:
    flat, edges = values.tolist(), starts.tolist()
    return [flat[edges[i] : edges[i + 1]] for i in range(len(edges) - 1)]


def some_groups(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """Their new starts, and the indices of their members."""
    counts = starts[chosen + 1] - starts[chosen]
    new_starts = offsets(counts)
    return new_starts, np.arange(new_starts[-1]) + np.repeat(starts[chosen] - new_starts[:-1], counts)
