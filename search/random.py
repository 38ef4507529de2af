"""Kernels draw random numbers from one word of state (SplitMix64), so that each worker has a stream of its own."""

import math
from typing import Annotated, Any

import numpy as np

from search.jit import step

RandomState = Annotated[Any, np.uint64, 1]
_STRIDE, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def new_seed(generator: np.random.Generator) -> RandomState:
    return generator.integers(2**63, size=1, dtype=np.uint64)


@step
def below(seed: RandomState, count: int) -> int:
    """Draw a whole number from 0 up to, but not including, `count`."""
    seed[0] += _STRIDE
    z = (seed[0] ^ (seed[0] >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return (np.int64(z >> np.uint64(33)) * count) >> 31  # type: ignore[return-value]


@step
def uniform(seed: RandomState) -> float:
    """Draw a number strictly between 0 and 1."""
    return (below(seed, 2**31) + 0.5) / 2.0**31


@step
def tolerated(seed: RandomState, temperature: float) -> float:
    """Draw the loss that a step of annealing may bring, by the Metropolis rule."""
    return -temperature * math.log(uniform(seed))
