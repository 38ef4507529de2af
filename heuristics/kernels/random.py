"""Random numbers from one word of state (SplitMix64), so that each worker has a stream of its own."""

import numpy as np

from search.arrays import Ints
from search.jit import step

_STRIDE, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@step
def _bits(seed: Ints) -> int:
    """31 random bits."""
    seed[0] += _STRIDE
    z = seed[0]
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return np.int64(z >> np.uint64(33))  # type: ignore[return-value]


@step
def below(seed: Ints, count: int) -> int:
    return (_bits(seed) * count) >> 31


@step
def uniform(seed: Ints) -> float:
    return (_bits(seed) + 0.5) / 2.0**31
