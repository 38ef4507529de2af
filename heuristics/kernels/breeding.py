"""The operators of section 4.2 on twin-screw chromosomes, and the searches made of them."""

import math
from typing import NamedTuple

from heuristics.kernels.bundles import Graph, State
from heuristics.kernels.decoding import Coding, decode
from heuristics.kernels.random import below, uniform
from search.arrays import Floats, Ints
from search.jit import kernel, step


class Generation(NamedTuple):
    genes: Ints
    """A row for each individual."""
    cost: Ints


class Mating(NamedTuple):
    parents: Generation
    wheel: Floats
    """The running sum of the parents' fitness, ending at 1."""
    crossover: float
    mutation: float


@kernel
def randomize(graph: Graph, state: State, coding: Coding, born: Generation) -> None:
    for k in range(len(born.cost)):
        genes = born.genes[k]
        for job in range(len(coding.depth)):
            for v in range(coding.job_start[job], coding.job_start[job + 1]):
                other = below(state.seed, v + 1)
                genes[v] = genes[other]
                genes[other], genes[graph.size + v] = job, any_option(graph, state, v)
        born.cost[k] = decode(graph, state, coding, genes)


@kernel
def breed(graph: Graph, state: State, coding: Coding, mating: Mating, born: Generation) -> None:
    for k in range(len(born.cost)):
        genes, mother = born.genes[k], mating.parents.genes[_spin(state, mating.wheel)]
        copy_genes(mother, genes)
        if uniform(state.seed) < mating.crossover:
            _cross(graph, state, coding, genes, mating.parents.genes[_spin(state, mating.wheel)])
        if uniform(state.seed) < mating.mutation:
            _mutate(graph, state, genes)
        born.cost[k] = decode(graph, state, coding, genes)


@kernel
def anneal(graph: Graph, state: State, coding: Coding, walk: Generation, steps: int, temperature: float) -> None:
    """Mutate individual 0 again and again, keeping the best in 1. At temperature 0 no step is uphill."""
    genes = walk.genes[0]
    for _ in range(steps):
        first, second, v, option = _mutate(graph, state, genes)
        cost = decode(graph, state, coding, genes)
        if cost - walk.cost[0] <= -temperature * math.log(uniform(state.seed)):
            walk.cost[0] = cost
            if cost < walk.cost[1]:
                walk.cost[1] = cost
                copy_genes(genes, walk.genes[1])
        else:
            genes[first], genes[second], genes[graph.size + v] = genes[second], genes[first], option


@step
def _spin(state: State, wheel: Floats) -> int:
    ball, low, high = uniform(state.seed), 0, len(wheel) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if wheel[middle] >= ball else (middle + 1, high)
    return low


@step
def _cross(graph: Graph, state: State, coding: Coding, genes: Ints, father: Ints) -> None:
    """Figure 6. Take the father's genes between two cuts; outside, map each surplus job to a missing one."""
    one, other = below(state.seed, graph.size + 1), below(state.seed, graph.size + 1)
    first, beyond, surplus = min(one, other), max(one, other), coding.counter
    for job in range(len(coding.depth)):
        surplus[job] = 0
    for place in range(first, beyond):
        surplus[father[place]] += 1
        surplus[genes[place]] -= 1
    lost = first
    for place in range(graph.size):
        if (place < first or place >= beyond) and surplus[genes[place]] > 0:
            while surplus[genes[lost]] >= 0:
                lost += 1
            surplus[genes[place]] -= 1
            surplus[genes[lost]] += 1
            genes[place] = genes[lost]
            lost += 1
    for place in range(first, beyond):
        genes[place], genes[graph.size + place] = father[place], father[graph.size + place]


@step
def _mutate(graph: Graph, state: State, genes: Ints) -> tuple[int, int, int, int]:
    """Figure 7: swap two genes, or half the time, if the operation drawn has a choice, draw its option anew.

    Returns what undoes it: the two places, the operation and its old option.
    """
    first, second, v = (below(state.seed, graph.size), below(state.seed, graph.size), below(state.seed, graph.size))
    option = genes[graph.size + v]
    if graph.option_start[v + 1] - graph.option_start[v] > 1 and below(state.seed, 2):
        genes[graph.size + v], second = any_option(graph, state, v), first
    genes[first], genes[second] = genes[second], genes[first]
    return first, second, v, option


@step
def any_option(graph: Graph, state: State, v: int) -> int:
    return graph.option_start[v] + below(state.seed, graph.option_start[v + 1] - graph.option_start[v])


@step
def copy_genes(source: Ints, target: Ints) -> None:
    for place in range(len(source)):
        target[place] = source[place]
