"""Search along the critical path, in a shop whose operations hold one unit each."""

from functools import cached_property

import numpy as np

from heuristics.lists.search import SerialDecoder
from heuristics.local_search import Individual, LocalSearch
from heuristics.tabu.building import Queues, build, dispatch, new_queues
from heuristics.tabu.graph import Graph, new_graph
from heuristics.tabu.memory import Memory, close_round, forbid, latest_operation, new_memory, open_round, take_stock
from heuristics.tabu.moving import move
from heuristics.tabu.reassigning import reassign
from heuristics.tabu.reordering import reorder_block
from heuristics.tabu.timing import last_predecessor, sweep_tails, unit_ready
from search.arrays import NEVER, NONE, Ints, Numbers
from search.jit import kernel_with_fast_path, step
from search.random import below
from search.shop import Shop
from search.steps import count

TENURE = 5
_THRIFTS = (1, 2, 4)
"""Each search counts one of these halves of a move's waste. The fuller the machines are, the more pays."""
_SLICE = 4_000_000
"""One call sweeps so many operations, which takes some 10 ms. Then the run is asked if it is over."""


class TabuSearch(LocalSearch):
    """A tabu search builds schedules in a disjunctive graph, and improves them by moves on the critical path."""

    tenure = TENURE
    cost_of_move = 1

    @cached_property
    def graph(self) -> Graph:
        return new_graph(self.shop, self.generator)

    def decode(self, priority: Numbers, option: Ints) -> Individual:
        self.graph.order[:] = np.argsort(priority, kind="stable")
        self.graph.option[:] = option
        return self.build()

    def dispatch(self, priority: Numbers, arrival_weight: float = 0, cost_weight: float = 0) -> Individual:
        dispatch(self.shop, self.graph, self._queues, priority.astype(np.int64), arrival_weight, cost_weight)
        return self.build()

    def pack(self, priority: Numbers, cost_weight: float = 0) -> Individual:
        self._decoder.decode(priority, cost_weight=cost_weight)
        return self.decode(self._decoder.listed.start, self._decoder.listed.option)

    def build(self) -> Individual:
        """Build the schedule of the graph's order and options."""
        self.run.spend(1)
        return self._report(build(self.shop, self.graph), self.graph.recorded)

    def improve(self, patience: int, moves: int = NEVER, until: float = 1) -> Individual:
        state = self.memory.state
        each = max(10, _SLICE // (self.cost_of_move * (self.shop.size + 100)))
        state.best = NEVER
        state.tenure = self.tenure
        if len(self.shop.option_cost) > self.shop.size:
            state.thrift = self.generator.choice(_THRIFTS)
        state.clock += 100 * self.tenure  # which outlasts all that an earlier search forbade
        return self._in_slices(
            lambda n: (self._search(n, patience), state.best), self.graph.recorded, each, moves, until
        )

    def _search(self, moves: int, patience: int) -> int:
        return tabu_search(self.shop, self.graph, self.memory, moves, patience)

    @cached_property
    def memory(self) -> Memory:
        return new_memory()

    @cached_property
    def _queues(self) -> Queues:
        return new_queues(self.shop)

    @cached_property
    def _decoder(self) -> SerialDecoder:
        return SerialDecoder(self.shop)


@kernel_with_fast_path
def tabu_search(shop: Shop, graph: Graph, memory: Memory, moves: int, patience: int) -> int:
    """Make `moves` moves and return how many: fewer, if `patience` of them in a row bring nothing.

    A search begins with a built graph and `state.best` at NEVER, and a further call goes on with it.
    """
    state = memory.state
    for made in range(moves + 1):
        if take_stock(shop, graph, memory):
            sweep_tails(shop, graph, shop.size - 1)
        if made == moves or state.clock - state.improved >= patience:
            return made
        open_round(memory)
        _walk_critical_path(shop, graph, memory)
        if state.operation != NONE:
            _forbid_return(shop, graph, memory)
            _make_move(shop, graph, memory)
        close_round(shop, memory, patience)
    return moves


@step
def _make_move(shop: Shop, graph: Graph, memory: Memory) -> None:
    """Move the round's operation, and then its partner in an exchange to where it was."""
    state = memory.state
    v = state.operation
    option = state.option
    unit = state.unit
    at = state.at
    old_unit = graph.unit[v]
    behind = graph.behind[v]
    for _ in range(1 if state.partner == NONE else 2):
        move(shop, graph, v, option, unit, at)
        v = state.partner
        option = state.partner_option
        unit = old_unit
        at = graph.place[behind] if behind < shop.size else graph.sequence_start[old_unit + 1]


@step
def _walk_critical_path(shop: Shop, graph: Graph, memory: Memory) -> None:
    """Walk back from the latest operation, and propose the moves of each operation and each block."""
    v = block_end = latest_operation(shop, graph)
    while v < shop.size:
        if count(shop.option_start, v) > 1 or count(shop.units.start, shop.option_machine[graph.option[v]]) > 1:
            reassign(shop, graph, memory, v)
        cause = last_predecessor(shop, graph, v, unit_ready(shop, graph, graph.before[v], graph.option[v]))
        cause = graph.before[v] if cause == NONE else cause
        if cause != graph.before[v] or cause >= shop.size:
            if v != block_end:
                reorder_block(shop, graph, memory, graph.place[v], graph.place[block_end])
            block_end = cause
        v = cause


@step
def _forbid_return(shop: Shop, graph: Graph, memory: Memory) -> None:
    """Forbid, for a random tenure, what would undo the round's chosen move."""
    state = memory.state
    v = memory.state.operation
    moves = state.tenure + below(graph.seed, state.tenure + 1)
    if state.partner != NONE:
        forbid(memory, state.partner, 2 * shop.size + state.unit, moves)
    if state.unit != graph.unit[v]:
        forbid(memory, v, 2 * shop.size + graph.unit[v], moves)
        return
    for passed in range(graph.place[v] + 1, state.at):
        forbid(memory, v, graph.sequence[passed], moves)
    for passed in range(state.at, graph.place[v]):
        forbid(memory, graph.sequence[passed], v, moves)
