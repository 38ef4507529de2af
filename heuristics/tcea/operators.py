"""These kernels apply the operators of section 4.2 to twin-screw chromosomes, and run the searches made of them."""

from typing import Annotated, Any

import numpy as np

from heuristics.tcea.decoding import Coding, decode
from search.arrays import Floats, Indices, Ints
from search.bundles import Bundle
from search.jit import kernel_with_fast_path, step
from search.random import RandomState, below, tolerated, uniform
from search.shop import Shop
from search.steps import copy, count, last_up_to


class Generation(Bundle):
    """A generation holds some chromosomes and their costs."""

    genes: Annotated[Any, np.uint32, 2]
    """Each individual has a row."""
    cost: Ints


@kernel_with_fast_path
def randomize(shop: Shop, coding: Coding, born: Generation) -> None:
    """Fill the generation with random chromosomes, and work out their costs."""
    for k in range(len(born.cost)):
        genes = born.genes[k]
        for job in range(len(coding.depth)):
            for v in range(coding.job_start[job], coding.job_start[job + 1]):
                other = below(coding.graph.seed, v + 1)
                genes[v] = genes[other]
                genes[other] = job
                genes[shop.size + v] = any_option(shop, coding.graph.seed, v)
        born.cost[k] = decode(shop, coding, genes)


@kernel_with_fast_path
def breed(
    shop: Shop, coding: Coding, parents: Generation, wheel: Floats, crossover: float, mutation: float, born: Generation
) -> None:
    """Fill `born` with children of parents drawn by roulette wheel.

    `wheel` has the sum of the fitness of the parents before each, as a share of all.
    """
    seed = coding.graph.seed
    for k in range(len(born.cost)):
        copy(parents.genes[last_up_to(wheel, 0, len(wheel), uniform(seed))], born.genes[k])
        if uniform(seed) < crossover:
            _cross(shop, coding, born.genes[k], parents.genes[last_up_to(wheel, 0, len(wheel), uniform(seed))])
        if uniform(seed) < mutation:
            _mutate(shop, seed, born.genes[k])
        born.cost[k] = decode(shop, coding, born.genes[k])


@kernel_with_fast_path
def anneal(shop: Shop, coding: Coding, walk: Generation, steps: int, temperature: float) -> None:
    """Mutate individual 0 again and again, keeping the best in 1. At temperature 0 no step is uphill."""
    genes = walk.genes[0]
    for _ in range(steps):
        first, second, v, option = _mutate(shop, coding.graph.seed, genes)
        cost = decode(shop, coding, genes)
        if cost - walk.cost[0] <= tolerated(coding.graph.seed, temperature):
            walk.cost[0] = cost
            if cost < walk.cost[1]:
                walk.cost[1] = cost
                copy(genes, walk.genes[1])
        else:
            genes[first], genes[second] = genes[second], genes[first]
            genes[shop.size + v] = option


@step
def _cross(shop: Shop, coding: Coding, genes: Indices, father: Indices) -> None:
    """Cross the genes with the father's, as in figure 6.

    Take his genes between two cuts; outside, map each surplus job to a missing one.
    """
    one, other = below(coding.graph.seed, shop.size + 1), below(coding.graph.seed, shop.size + 1)
    first = min(one, other)
    beyond = max(one, other)
    surplus = coding.counter
    for job in range(len(coding.depth)):
        surplus[job] = 0
    for place in range(first, beyond):
        surplus[father[place]] += 1
        surplus[genes[place]] -= 1
    lost = first
    for place in range(shop.size):
        if (place < first or place >= beyond) and surplus[genes[place]] > 0:
            while surplus[genes[lost]] >= 0:
                lost += 1
            surplus[genes[place]] -= 1
            surplus[genes[lost]] += 1
            genes[place] = genes[lost]
            lost += 1
    for place in range(first, beyond):
        genes[place], genes[shop.size + place] = father[place], father[shop.size + place]


@step
def _mutate(shop: Shop, seed: RandomState, genes: Indices) -> tuple[int, int, int, int]:
    """Swap two genes (figure 7), or half the time, if the operation drawn has a choice, draw its option anew.

    Returns what undoes it: the two places, the operation and its old option.
    """
    first = below(seed, shop.size)
    second = below(seed, shop.size)
    v = below(seed, shop.size)
    option = genes[shop.size + v]
    if count(shop.option_start, v) > 1 and below(seed, 2):
        genes[shop.size + v] = any_option(shop, seed, v)
        second = first
    genes[first], genes[second] = genes[second], genes[first]
    return first, second, v, option


@step
def any_option(shop: Shop, seed: RandomState, v: int) -> int:
    return shop.option_start[v] + below(seed, count(shop.option_start, v))
