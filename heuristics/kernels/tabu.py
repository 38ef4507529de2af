"""Tabu search along the critical path."""

from heuristics.kernels.building import set_deadlines
from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.memory import Memory, forbid, open_round
from heuristics.kernels.moving import move
from heuristics.kernels.random import below
from heuristics.kernels.reassigning import reassign, unit_key
from heuristics.kernels.reordering import reorder_block
from heuristics.kernels.timing import OVER_CAP, cost_of, last_on, sweep_tails
from search.jit import kernel, step

_AIM_FOR = 200
"""With tardiness, the moves after which the search turns to other late jobs."""


@kernel
def tabu_search(graph: Graph, state: State, memory: Memory, moves: int, patience: int) -> int:
    """Make `moves` moves and return how many: fewer, if `patience` of them in a row bring nothing.

    A search begins with a built state and `tally.best` at FAR, and a further call goes on with it.
    """
    tally = memory.tally[0]
    for made in range(moves + 1):
        cost = cost_of(graph, state)
        if cost < tally.best:
            _remember(graph, state, memory, cost)
        if tally.aimed < tally.improved or (len(graph.dated) and tally.clock - tally.aimed >= _AIM_FOR):
            _aim(graph, state, memory)
        if made == moves or tally.clock - tally.improved >= patience:
            return made
        open_round(memory)
        _walk_critical_path(graph, state, memory)
        if tally.operation >= 0:
            _forbid_return(graph, state, memory)
            move(graph, state, tally.operation, tally.option, tally.unit, tally.at)
        elif not len(graph.dated):
            tally.improved -= patience // 8 + 1  # another critical path may still have a move
        tally.clock += 1
    return moves


@step
def _remember(graph: Graph, state: State, memory: Memory, cost: int) -> None:
    tally = memory.tally[0]
    tally.best, tally.improved, tally.aimed = cost, tally.clock, -FAR
    for v in range(graph.size):
        memory.best_start[v] = state.end[v] - state.duration[v]
        memory.best_option[v] = state.option[v]


@step
def _aim(graph: Graph, state: State, memory: Memory) -> None:
    """Set deadlines such that a schedule that meets them is a better one.

    They lie below the best cost, not at it: before a stop, only then do they show how much must be gained.
    """
    tally = memory.tally[0]
    tally.aimed = tally.clock
    if len(graph.dated) == 0:
        set_deadlines(graph, state, tally.best - 1)
        return
    set_deadlines(graph, state, min(graph.makespan_cap, OVER_CAP))
    if tally.best < OVER_CAP:
        _aim_at_late_jobs(graph, state, memory)


@step
def _aim_at_late_jobs(graph: Graph, state: State, memory: Memory) -> None:
    """One late job, drawn by weight, is to end sooner; the others no later than they do or are due."""
    total, chosen, lateness = 0, 0, 0
    for k in range(len(graph.dated)):
        v = graph.dated[k]
        end = memory.best_start[v] + graph.option_duration[memory.best_option[v]]
        state.latest[graph.size + v] = min(state.latest[graph.size + v], max(end, graph.due[k]))
        if end > graph.due[k]:
            share = min(graph.weight[k], 2**10)
            total += share
            if below(state.seed, total) < share:
                chosen, lateness = v, end - graph.due[k]
    state.latest[graph.size + chosen] -= min(lateness, 1 + below(state.seed, min(state.duration[chosen], 2**30) + 1))
    sweep_tails(graph, state, graph.size - 1)


@step
def _walk_critical_path(graph: Graph, state: State, memory: Memory) -> None:
    """From the latest operation backwards, proposing the moves of each operation and each block."""
    v = _latest_operation(graph, state)
    block_end = v
    while v < graph.size:
        if _has_choice(graph, state, v):
            reassign(graph, state, memory, v)
        cause = _held_up_by(graph, state, v)
        if cause != state.before[v] or cause >= graph.size:
            if v != block_end:
                reorder_block(graph, state, memory, state.place[v], state.place[block_end])
            block_end = cause
        v = cause


@step
def _has_choice(graph: Graph, state: State, v: int) -> bool:
    machine = graph.option_machine[state.option[v]]
    return (
        graph.option_start[v + 1] - graph.option_start[v] > 1
        or graph.unit_start[machine + 1] - graph.unit_start[machine] > 1
    )


@step
def _latest_operation(graph: Graph, state: State) -> int:
    """The one that passes its deadline furthest, ties at random."""
    worst, chosen, ties = -2 * FAR, 0, 0
    for k in range(len(graph.exits) + graph.units):
        if k < len(graph.exits):
            v, boundary = graph.exits[k] + 0, graph.size + graph.exits[k]
        else:
            v, boundary = last_on(graph, state, k - len(graph.exits)), unit_key(graph, k - len(graph.exits))
        late = state.end[v] - state.latest[boundary]
        if v >= 0 and late >= worst:
            ties = ties + 1 if late == worst else 1
            worst = late
            if ties == 1 or not below(state.seed, ties):
                chosen = v
    return chosen


@step
def _held_up_by(graph: Graph, state: State, v: int) -> int:
    """The predecessor that ends last, ties at random."""
    cause, ties = state.before[v], 1
    for k in range(graph.pred_start[v], graph.pred_start[v + 1]):
        other = graph.pred[k]
        if state.end[other] > state.end[cause]:
            cause, ties = other, 1
        elif state.end[other] == state.end[cause]:
            ties += 1
            if not below(state.seed, ties):
                cause = other
    return cause


@step
def _forbid_return(graph: Graph, state: State, memory: Memory) -> None:
    tally = memory.tally[0]
    v, place = tally.operation, state.place[tally.operation]
    moves = tally.tenure + below(state.seed, tally.tenure + 1)
    if tally.unit != state.unit[v]:
        forbid(memory, v, unit_key(graph, state.unit[v]), moves)
        return
    for passed in range(place + 1, tally.at):
        forbid(memory, v, state.sequence[passed], moves)
    for passed in range(tally.at, place):
        forbid(memory, state.sequence[passed], v, moves)
