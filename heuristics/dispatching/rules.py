"""A named rule gives each candidate a score, and the least goes first. Ties go to the first in the instance."""

import math

from heuristics.dispatching import SUPPORT
from heuristics.dispatching.outlook import Outlook, outlook_of
from heuristics.dispatching.scheme import CANDIDATES, READY, PartialSchedule, begin, new_partial, take
from heuristics.evaluator.reading import steps_of
from instances.errors import InputError, quote
from search.jit import kernel_with_fast_path, step
from search.problem import Problem
from search.random import RandomState, new_seed, uniform
from search.run import Run
from search.shop import Shop
from search.solution import Solution

RULES = ("spt", "lpt", "fifo", "mwkr", "lwkr", "mor", "random", "edd", "slack", "cr", "odd", "atc")
_SPT, _LPT, _FIFO, _MWKR, _LWKR, _MOR, _RANDOM, _EDD, _SLACK, _CR, _ODD, _ATC = range(len(RULES))
_LOOK_AHEAD = 2
"""The apparent tardiness cost looks so many mean durations ahead, as Vepsalainen and Morton (1987) advise."""
_SLICE = 1_000_000
"""One call looks at so many ready steps, which takes some 10 ms."""


def by_rule(problem: Problem, rule: str, scheme: str, run: Run) -> Solution | None:
    """Build the schedule of a named rule, unless the run is stopped first."""
    SUPPORT._replace(name=f"the rule {quote(rule)}").check(problem.features)
    if RULES.index(rule) >= _EDD and all(job.due is None for job in problem.given.jobs):
        raise InputError(f'the rule {quote(rule)} needs due dates, and no job has a "due".')
    shop = problem.shop
    outlook = outlook_of(problem, steps_of(problem))
    partial = new_partial(shop, scheme)
    seed = new_seed(run.generator(0))
    begin(shop, outlook, partial)
    while follow_rule(shop, outlook, partial, RULES.index(rule), seed):
        if run.is_stopped:
            return None
    return partial.listed.solution()


@kernel_with_fast_path
def follow_rule(shop: Shop, outlook: Outlook, partial: PartialSchedule, rule: int, seed: RandomState) -> int:
    """Place operations by the rule for a slice of work, and return how many candidates there are then."""
    work = 0
    while partial.counters[CANDIDATES] and work < _SLICE:
        work += partial.counters[READY]
        best = _best_candidate(partial, rule, seed)
        take(shop, outlook, partial, partial.candidates[best], partial.chosen[best])
    return partial.counters[CANDIDATES]


@step
def _best_candidate(partial: PartialSchedule, rule: int, seed: RandomState) -> int:
    candidates = partial.counters[CANDIDATES]
    mean_duration = 0.0
    for k in range(candidates if rule == _ATC else 0):
        mean_duration += partial.features[k].duration / candidates
    best = 0
    least = math.inf
    for k in range(candidates):
        score = uniform(seed) if rule == _RANDOM else _score(partial, k, rule, mean_duration)
        if score < least:
            least = score
            best = k
    return best


@step
def _score(partial: PartialSchedule, candidate: int, rule: int, mean_duration: float) -> float:
    row = partial.features[candidate]
    if rule == _SPT:
        return row.duration
    if rule == _LPT:
        return -row.duration
    if rule == _FIFO:
        return row.ready
    if rule == _MWKR:
        return -row.work_left
    if rule == _LWKR:
        return row.work_left
    if rule == _MOR:
        return -row.operations_left
    if rule == _EDD:
        return row.due
    if rule == _SLACK:
        return row.slack
    if rule == _CR:
        return (row.due - row.start) / row.work_left
    if rule == _ODD:
        return row.operation_due
    # This is minus the logarithm of the apparent tardiness cost, which unlike that does not underflow.
    return math.log(row.duration / row.weight) + max(0, row.slack) / (_LOOK_AHEAD * mean_duration)
