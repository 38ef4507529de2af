"""Easier problems for the bounds, which know only the primitives."""

from dataclasses import replace

import numpy as np

from search import rules
from search.arcs import links
from search.arrays import NONE, zeros
from search.features import COSTS, SIDE_RULES, Feature
from search.objective import objective_of
from search.problem import Problem

_LASTING = {Feature.BATCH, Feature.STRETCHES, Feature.RESUMES}
"""With these, an operation may last longer than its duration."""


def relaxed(problem: Problem) -> Problem:
    """Without its side rules, and for the makespan if it has costs.

    On a machine that works in loads, only operations stay that cannot share one. An elastic step leaves no machine.
    """
    if problem.features.isdisjoint(SIDE_RULES | COSTS | _LASTING):
        return problem
    features = problem.features - SIDE_RULES - COSTS - _LASTING
    easier = problem.altered(features=features, costs=None)
    if problem.costs:
        easier.objective = objective_of(problem.size, problem.sinks, 0)
        easier.features = features - {Feature.TARDINESS} | {Feature.MAKESPAN}
    if not problem.features.isdisjoint(_LASTING):
        is_elastic = not problem.features.isdisjoint(_LASTING - {Feature.BATCH})
        is_free = (problem.batch[problem.option_machine] > 0) | is_elastic
        is_free[[] if is_elastic else _apart(problem)] = False
        easier.option_machine = np.where(is_free, NONE, problem.option_machine)
        easier.demands = [() if free else own for own, free in zip(problem.demands, is_free.tolist(), strict=True)]
        unblocked = np.full(problem.size, NONE)
        easier.holdings = replace(rules.holdings_of(easier), until=unblocked, frees=unblocked)
        easier.setups = replace(problem.setups, on_machine=problem.setups.on_machine & (problem.batch == 0))
        easier.links = links(problem.size, *zeros(3, 0))
    return easier


def load_bound(problem: Problem) -> int:
    """On the makespan. If operations could be split, the best loads would take them by falling length (Uzsoy 1994)."""
    best = 0
    for m, recipes in _by_recipe(problem).items():
        work, every = 0, [problem.option_owner[o] for own in recipes.values() for o in own]
        for own in recipes.values():
            room, is_first = 0, True
            for o in own:
                room -= problem.sizes[problem.option_owner[o]]
                if room < 0 or is_first:
                    work, room, is_first = work + int(problem.option_duration[o]), room + int(problem.batch[m]), False
        around = problem.heads[every].min() + problem.tails[every].min()
        best = max(best, int(around - -work // problem.capacity[m]))
    return best


def _by_recipe(problem: Problem) -> dict[int, dict[str | None, list[int]]]:
    """For each machine that works in loads, the options that cannot be avoided, the longest first."""
    found: dict[int, dict[str | None, list[int]]] = {}
    only = problem.option_start[:-1][problem.is_batched & (np.diff(problem.option_start) == 1)]
    for o in only[np.argsort(-problem.option_duration[only], kind="stable")].tolist():
        recipe = problem.steps[problem.option_owner[o]].recipe
        found.setdefault(int(problem.option_machine[o]), {}).setdefault(recipe, []).append(o)
    return found


def _apart(problem: Problem) -> list[int]:
    """Of each recipe, those that fill more than half a load, or else the longest."""
    found = []
    for m, recipes in _by_recipe(problem).items():
        for own in recipes.values():
            found += [o for o in own if 2 * problem.sizes[problem.option_owner[o]] > problem.batch[m]] or own[:1]
    return found
