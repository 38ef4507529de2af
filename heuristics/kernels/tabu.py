"""Tabu search along the critical path."""

from heuristics.kernels.aiming import latest_operation, take_stock
from heuristics.kernels.bundles import Graph, State
from heuristics.kernels.memory import Memory, forbid, open_round
from heuristics.kernels.moving import move
from heuristics.kernels.random import below
from heuristics.kernels.reassigning import reassign, unit_key
from heuristics.kernels.reordering import reorder_block
from heuristics.kernels.timing import sweep_tails, unit_ready
from search.jit import kernel, step


@kernel
def tabu_search(graph: Graph, state: State, memory: Memory, moves: int, patience: int) -> int:
    """Make `moves` moves and return how many: fewer, if `patience` of them in a row bring nothing.

    A search begins with a built state and `tally.best` at FAR, and a further call goes on with it.
    """
    tally = memory.tally[0]
    for made in range(moves + 1):
        if take_stock(graph, state, memory):
            sweep_tails(graph, state, graph.size - 1)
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
def _walk_critical_path(graph: Graph, state: State, memory: Memory) -> None:
    """From the latest operation backwards, proposing the moves of each operation and each block."""
    v = latest_operation(graph, state)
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
def _held_up_by(graph: Graph, state: State, v: int) -> int:
    """The predecessor that lets it start last, ties at random."""
    cause, ready, ties = state.before[v], unit_ready(graph, state, state.before[v], state.option[v]), 1
    for k in range(graph.pred_start[v], graph.pred_start[v + 1]):
        other = graph.pred[k]
        end = state.end[other]
        if graph.rules is not None:
            end += state.wait[v] * (other == graph.first_pred[v])
        if end > ready:
            cause, ready, ties = other, end, 1
        elif end == ready:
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
