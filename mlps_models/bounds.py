"""Lower bounds that need no search. Every result has at least these."""

import heapq
from collections.abc import Iterator

import numpy as np

from mlps_models.lateness import tardiness_bound
from search.arrays import Ints
from search.problem import Problem


def lower_bound(problem: Problem) -> int:
    if problem.objective == "tardiness":
        return tardiness_bound(problem)
    return max(makespan_bounds(problem).values())


def makespan_bounds(problem: Problem) -> dict[str, int]:
    """Each bound by name, in ticks."""
    bounds = {"critical path": int((problem.heads + problem.shortest + problem.tails).max())}
    bounds["one machine"] = max(
        (_one_machine(problem, m, operations) for m, operations in _bound_to_machine(problem)), default=0
    )
    if problem.flexible:
        bounds["load"] = _load(problem)
    return bounds


def _bound_to_machine(problem: Problem) -> Iterator[tuple[int, Ints]]:
    """Each machine with the operations that have no other option."""
    first = problem.option_start[:-1]
    operations = np.flatnonzero((np.diff(problem.option_start) == 1) & problem.option_holds[first])
    operations = operations[np.argsort(problem.option_machine[first[operations]], kind="stable")]
    machines, starts = np.unique(problem.option_machine[first[operations]], return_index=True)
    return zip(machines.tolist(), np.split(operations, starts[1:]), strict=False)


def _one_machine(problem: Problem, m: int, operations: Ints) -> int:
    heads, work, tails = problem.heads[operations], problem.shortest[operations], problem.tails[operations]
    if problem.capacity[m] > 1:
        return _shared_load(heads, work, tails, int(problem.capacity[m]))
    return _preemptive(heads, work, tails, problem.downtime[m])


def _preemptive(heads: Ints, work: Ints, tails: Ints, stops: list[tuple[int, int]]) -> int:
    """Jackson's rule, which is optimal if operations may be interrupted: always run the longest tail."""
    urgent = 2**62  # a stop is work that goes before all else, and that counts for nothing itself
    arrivals = list(zip(heads.tolist(), (-tails).tolist(), work.tolist(), strict=True))
    arrivals = sorted([*arrivals, *((start, -urgent, end - start) for start, end in stops), (urgent, 0, 0)])
    waiting: list[tuple[int, int]] = []
    now = bound = 0
    for head, priority, duration in arrivals:
        while waiting and now < head:
            key, left = heapq.heappop(waiting)
            if now + left > head:
                heapq.heappush(waiting, (key, left - (head - now)))
                break
            now += left
            if key != -urgent:
                bound = max(bound, now - key)
        now = head
        heapq.heappush(waiting, (priority, duration))
    return bound


def _shared_load(heads: Ints, work: Ints, tails: Ints, count: int) -> int:
    """Work spread evenly over `count` machines, for each set of operations with the latest heads or tails."""
    bound = 0
    for before, after in ((heads, tails), (tails, heads)):
        order = np.argsort(-before)
        spans = before[order] + -(-np.cumsum(work[order]) // count) + np.minimum.accumulate(after[order])
        bound = max(bound, int(spans.max(initial=0)))
    return bound


def _load(problem: Problem) -> int:
    """`_shared_load` for all machines, and for each of the commonest sets that operations choose among."""
    machines, starts = problem.option_machine.tolist(), problem.option_start.tolist()
    by_set: dict[frozenset[int], list[int]] = {}
    for v in np.flatnonzero(np.minimum.reduceat(problem.option_holds, problem.option_start[:-1])).tolist():
        by_set.setdefault(frozenset(machines[starts[v] : starts[v + 1]]), []).append(v)
    commonest = sorted(by_set, key=lambda group: -len(by_set[group]))[: max(2, min(64, 200_000 // problem.size))]
    bound = 0
    for group in [frozenset().union(*by_set), *commonest] if by_set else []:
        inside = [v for other, operations in by_set.items() if other <= group for v in operations]
        count = int(problem.capacity[list(group)].sum())
        bound = max(bound, _shared_load(problem.heads[inside], problem.shortest[inside], problem.tails[inside], count))
    return bound
