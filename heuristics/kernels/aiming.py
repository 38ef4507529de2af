"""What a tabu search aims at: deadlines such that a schedule that meets them is better than the best."""

from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.memory import Memory
from heuristics.kernels.random import below
from heuristics.kernels.timing import OVER_CAP, cost_of, last_on
from search.jit import step

_AIM_FOR = 200
"""With tardiness, the moves after which the search turns to other late jobs."""


@step
def take_stock(graph: Graph, state: State, memory: Memory) -> bool:
    """Remember the schedule if it is the best. True if there are new deadlines, and so latest starts to work out.

    They lie below the best cost, not at it: before a stop, only then do they show how much must be gained.
    """
    tally, cost = memory.tally[0], cost_of(graph, state)
    if cost < tally.best:
        tally.best, tally.improved = cost, tally.clock
        for v in range(graph.size):
            memory.best_end[v], memory.best_option[v], memory.best_unit[v] = (
                state.end[v],
                state.option[v],
                state.unit[v],
            )
    elif len(graph.dated) == 0 or tally.clock - tally.aimed < _AIM_FOR:
        return False
    tally.aimed, allowance = tally.clock, min(graph.makespan_cap, OVER_CAP) if len(graph.dated) else tally.best - 1
    for k in range(len(graph.deadline)):
        state.latest[graph.size + k] = FAR if graph.deadline[k] == FAR else graph.deadline[k] + allowance
    if len(graph.dated) and tally.best < OVER_CAP:
        _aim_at_late_jobs(graph, state, memory)
    return True


@step
def _aim_at_late_jobs(graph: Graph, state: State, memory: Memory) -> None:
    """One late job, drawn by weight, is to end sooner; the others no later than they do or are due."""
    total, chosen, lateness = 0, 0, 0
    for k in range(len(graph.dated)):
        v = graph.dated[k]
        end = memory.best_end[v]
        state.latest[graph.size + v] = min(state.latest[graph.size + v], max(end, graph.due[k]))
        if end > graph.due[k]:
            share = min(graph.weight[k], 2**10)
            total += share
            if below(state.seed, total) < share:
                chosen, lateness = v, end - graph.due[k]
    state.latest[graph.size + chosen] -= min(lateness, 1 + below(state.seed, min(state.duration[chosen], 2**30) + 1))


@step
def latest_operation(graph: Graph, state: State) -> int:
    """The one that passes its deadline furthest, ties at random."""
    worst, chosen, ties = -2 * FAR, 0, 0
    for k in range(len(graph.exits) + graph.units):
        if k < len(graph.exits):
            v, boundary = graph.exits[k] + 0, graph.size + graph.exits[k]
        else:
            v, boundary = last_on(graph, state, k - len(graph.exits)), 2 * graph.size + k - len(graph.exits)
        late = state.end[v] - state.latest[boundary]
        if v >= 0 and late >= worst:
            ties = ties + 1 if late == worst else 1
            worst = late
            if ties == 1 or not below(state.seed, ties):
                chosen = v
    return chosen
