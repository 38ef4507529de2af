"""A tabu search remembers forbidden moves, the round's best move, and the deadlines that would beat its best."""

from typing import Annotated, Any

from heuristics.tabu.graph import Graph
from heuristics.tabu.timing import graph_cost, last_on, record
from search.arrays import NEVER, NONE, Ints, fields, zeros
from search.bundles import Bundle, new_record
from search.jit import step
from search.objective import OVER_CAP
from search.random import below, uniform
from search.shop import Shop

_SLOTS = 2**15
_KEPT_FOR = 100
"""With a sum for an objective, the search turns to other late jobs after so many moves."""
_TRADES, _BOLDER = 0.7, 4.0
"""In this share of those turns another job may pay for the gain, which is then up to so many times as large."""
_STATE = fields(
    "clock best improved deadlines_set tenure thrift "
    "score ties forbidden operation option unit at partner partner_option"
)


class Memory(Bundle):
    """The memory holds the tabu list and the state of one search."""

    state: Annotated[Any, _STATE, 0]
    """`clock` counts moves. The fields from `score` on are those of the round. An exchange has a `partner`."""
    until: Ints
    """Each arc or assignment may come back at this move. It is hashed: a rare clash forbids a move in vain."""


def new_memory() -> Memory:
    return Memory(new_record(_STATE), zeros(_SLOTS))


@step
def _slot(first: int, second: int) -> int:
    return (first * 40_503 + second * 181) & (_SLOTS - 1)


@step
def forbid(memory: Memory, first: int, second: int, moves: int) -> None:
    """For some moves, `first` may not come before `second`. A unit's boundary node stands for that unit."""
    memory.until[_slot(first, second)] = memory.state.clock + moves


@step
def is_forbidden(memory: Memory, first: int, second: int) -> bool:
    return memory.until[_slot(first, second)] > memory.state.clock


@step
def open_round(memory: Memory) -> None:
    state = memory.state
    state.score = NEVER
    state.ties = 0
    state.forbidden = 0
    state.operation = NONE


@step
def close_round(shop: Shop, memory: Memory, patience: int) -> None:
    """Count the round. One with no move is not the end, as another critical path may have one."""
    memory.state.clock += 1
    if memory.state.operation == NONE and not shop.objective.is_sum:
        memory.state.improved -= patience // 8 + 1


@step
def waste_of(shop: Shop, graph: Graph, v: int, option: int) -> int:
    """Return how much more priced machine time the option takes than the operation's present one."""
    return shop.option_cost[option] - shop.option_cost[graph.option[v]]


@step
def surcharge_for(memory: Memory, waste: int) -> int:
    """Return what a move's waste adds to its score. The search's `thrift` is in halves."""
    return waste * memory.state.thrift >> 1


@step
def propose(graph: Graph, memory: Memory, score: int, forbidden: bool, move: tuple[int, int, int, int]) -> bool:
    """Offer a move, and return whether it is kept.

    The round keeps the allowed move with the least score, ties at random, or else any forbidden one.
    """
    state = memory.state
    if forbidden:
        state.forbidden += 1
        if state.ties or below(graph.seed, state.forbidden):
            return False
    else:
        state.ties = state.ties + 1 if score == state.score else 1
        state.score = score
        if state.ties > 1 and below(graph.seed, state.ties):
            return False
    state.operation, state.option, state.unit, state.at = move
    state.partner = NONE
    return True


@step
def take_stock(shop: Shop, graph: Graph, memory: Memory) -> bool:
    """Record the schedule if it is the best. True if there are new deadlines, and so latest starts to work out.

    They lie below the best cost, not at it: before a stop, only then do they show how much must be gained.
    """
    state = memory.state
    cost = graph_cost(shop, graph)
    is_sum = shop.objective.is_sum
    if cost < state.best:
        state.best = cost
        state.improved = state.clock
        record(shop, graph)
    elif not is_sum or state.clock - state.deadlines_set < _KEPT_FOR:
        return False
    state.deadlines_set = state.clock
    set_deadlines(shop, graph, min(shop.objective.cap, OVER_CAP) if is_sum else state.best - 1)
    if is_sum and state.best < OVER_CAP:
        _hurry_a_late_job(shop, graph)
    excess = max(0, state.best - OVER_CAP - shop.objective.cap % NEVER - 1)
    for k, v in enumerate(shop.objective.limited):
        graph.latest[shop.size + v] = min(graph.latest[shop.size + v], shop.objective.limit[k] + excess)
    for node in range(shop.size, shop.size + graph.units * is_sum):
        graph.latest[shop.size + node] = min(NEVER, graph.deadline[node] + excess)
    return True


@step
def set_deadlines(shop: Shop, graph: Graph, allowance: int) -> None:
    """Let the boundary nodes pass the graph's own deadlines by the `allowance`."""
    for k, deadline in enumerate(graph.deadline):
        graph.latest[shop.size + k] = NEVER if deadline == NEVER else deadline + allowance


@step
def _hurry_a_late_job(shop: Shop, graph: Graph) -> None:
    """One late job, drawn by weight, is to end sooner; the others no later than they do or are due."""
    total = 0
    chosen = 0
    lateness = 0
    objective = shop.objective
    for v in objective.terms:
        end = graph.recorded.end[v]
        graph.latest[shop.size + v] = min(graph.latest[shop.size + v], max(end, objective.due[v]))
        if end > objective.due[v]:
            share = min(objective.weight[v], 2**10)
            total += share
            if below(graph.seed, total) < share:
                chosen = v
                lateness = end - objective.due[v]
    gain = min(lateness, 1 + below(graph.seed, min(graph.duration[chosen], 2**30) + 1))
    if gain and uniform(graph.seed) < _TRADES:
        gain = min(lateness, int(gain * _BOLDER ** uniform(graph.seed)))
        _let_another_pay(shop, graph, chosen, gain)
    graph.latest[shop.size + chosen] -= gain


@step
def _let_another_pay(shop: Shop, graph: Graph, hurried: int, gain: int) -> None:
    """Let a job that ends near the hurried one be later, by a little less than that one's gain is worth."""
    objective = shop.objective
    end = graph.recorded.end
    one = objective.terms[below(graph.seed, len(objective.terms))]
    other = objective.terms[below(graph.seed, len(objective.terms))]
    if one == hurried or (other != hurried and abs(end[other] - end[hurried]) < abs(end[one] - end[hurried])):
        one = other
    if one != hurried and objective.cap == NEVER:
        graph.latest[shop.size + one] += (gain * objective.weight[hurried] - 1) // max(1, objective.weight[one])


@step
def latest_operation(shop: Shop, graph: Graph) -> int:
    """Find the operation that passes its deadline furthest, ties at random."""
    worst = -2 * NEVER
    chosen = 0
    ties = 0
    for k in range(graph.units + len(graph.exits)):
        v = last_on(graph, k) if k < graph.units else graph.exits[k - graph.units] + 0
        late = graph.end[max(0, v)] - graph.latest[shop.size + (shop.size + k if k < graph.units else v)]
        if v != NONE and late >= worst:
            ties = ties + 1 if late == worst else 1
            worst = late
            chosen = v if ties == 1 or not below(graph.seed, ties) else chosen
    return chosen
