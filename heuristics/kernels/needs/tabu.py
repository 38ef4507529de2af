"""The search itself. A move may not join two operations on a unit that a recent one has parted."""

from heuristics.kernels.aiming import latest_operation, take_stock
from heuristics.kernels.bundles import Graph, Rules, State
from heuristics.kernels.memory import Memory, forbid, open_round
from heuristics.kernels.needs.reinserting import NO_GAP, Gaps, propose_moves
from heuristics.kernels.needs.slots import Slots, link, reorder, setup_on, sweep_heads, sweep_tails, unlink
from heuristics.kernels.random import below
from heuristics.kernels.timing import take_rules
from search.jit import kernel, step


@kernel
def tabu_search(
    graph: Graph, rules: Rules, state: State, slots: Slots, gaps: Gaps, memory: Memory, moves: int, patience: int
) -> int:
    """As for the textbook shop. A search begins with the slots chained and the heads swept."""
    tally = memory.tally[0]
    for made in range(moves + 1):
        if take_stock(graph, state, memory):
            sweep_tails(graph, rules, state, slots, graph.size - 1)
        if made == moves or tally.clock - tally.improved >= patience:
            return made
        for node in range(len(state.end)):
            gaps.end[node], gaps.latest[node] = state.end[node], state.latest[node]
        open_round(memory)
        _walk_critical_path(graph, rules, state, slots, gaps, memory)
        if tally.operation >= 0:
            _move(graph, rules, state, slots, gaps, memory)
        elif not len(graph.dated):
            tally.improved -= patience // 8 + 1
        tally.clock += 1
    return moves


@step
def _walk_critical_path(graph: Graph, rules: Rules, state: State, slots: Slots, gaps: Gaps, memory: Memory) -> None:
    v, tight = latest_operation(graph, state), 0
    while v < graph.size:
        cause, slot = _held_up_by(graph, rules, state, slots, v)
        tight |= 1 << min(60, slot - slots.first[v]) if slot >= 0 else 0
        if tight or graph.option_start[v + 1] - graph.option_start[v] > 1:
            propose_moves(graph, rules, state, slots, gaps, memory, v, tight)
        tight = 1 << min(60, slots.before[slot] - slots.first[cause]) if slot >= 0 and cause < graph.size else 0
        v = cause


@step
def _held_up_by(graph: Graph, rules: Rules, state: State, slots: Slots, v: int) -> tuple[int, int]:
    """The node that lets it start last, ties at random, and the slot through which it does so or -1."""
    cause, through, ready, ties, arcs = graph.size, -1, -1, 0, graph.pred_start[v + 1] - graph.pred_start[v]
    for k in range(arcs + slots.beyond[v] - slots.first[v]):
        slot = slots.first[v] + k - arcs if k >= arcs else -1
        other = slots.node[slots.before[slot]] if k >= arcs else graph.pred[graph.pred_start[v] + k] + 0
        delay = (
            setup_on(rules, slots.unit[slot], state.row[other], state.column[v])
            if k >= arcs
            else state.wait[v] * (k == 0)
        )
        if state.end[other] + delay >= ready:
            ties = ties + 1 if state.end[other] + delay == ready else 1
            ready = state.end[other] + delay
            if ties == 1 or not below(state.seed, ties):
                cause, through = other, slot
    return cause, through


@step
def _move(graph: Graph, rules: Rules, state: State, slots: Slots, gaps: Gaps, memory: Memory) -> None:
    tally = memory.tally[0]
    v, moves = tally.operation, tally.tenure + below(state.seed, tally.tenure + 1)
    unlink(slots, v)
    for slot in range(slots.first[v], slots.beyond[v]):
        if slots.before[slot] != gaps.chosen[slot - slots.first[v]]:
            forbid(memory, slots.node[slots.before[slot]], v, moves)
            forbid(memory, v, slots.node[slots.behind[slot]], moves)
    slots.beyond[v], state.option[v], state.duration[v] = (
        slots.first[v],
        tally.option,
        graph.option_duration[tally.option],
    )
    take_rules(graph, rules, state, v)
    for gap in gaps.chosen:
        if gap == NO_GAP:
            break
        link(slots, v, gap)
    first, last = reorder(graph, state, slots, v)
    sweep_heads(graph, rules, state, slots, first)
    sweep_tails(graph, rules, state, slots, last)
