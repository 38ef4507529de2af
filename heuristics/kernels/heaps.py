"""Skew heaps that share one set of nodes, each node being in at most one heap."""

from typing import NamedTuple

import numpy as np

from search.arrays import Ints
from search.jit import step

EMPTY = -1


class Heaps(NamedTuple):
    top: Ints
    key: Ints
    left: Ints
    right: Ints


def new_heaps(heaps: int, nodes: int) -> Heaps:
    return Heaps(np.full(heaps, EMPTY), *(np.zeros(nodes, np.int64) for _ in range(3)))


@step
def push(heaps: Heaps, heap: int, node: int, key: int) -> None:
    heaps.key[node], heaps.left[node], heaps.right[node] = key, EMPTY, EMPTY
    heaps.top[heap] = _merge(heaps, heaps.top[heap], node)


@step
def pop(heaps: Heaps, heap: int) -> int:
    node = heaps.top[heap]
    heaps.top[heap] = _merge(heaps, heaps.left[node], heaps.right[node])
    return node


@step
def _merge(heaps: Heaps, one: int, other: int) -> int:
    top = parent = EMPTY
    while one != EMPTY or other != EMPTY:
        if one == EMPTY or (other != EMPTY and heaps.key[other] < heaps.key[one]):
            one, other = other, one
        if parent == EMPTY:
            top = one
        else:
            heaps.left[parent] = one
        if other == EMPTY:
            break
        parent, one = one, heaps.right[one]
        heaps.right[parent] = heaps.left[parent]
    return top
