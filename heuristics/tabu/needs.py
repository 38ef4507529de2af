"""Search a shop whose operations hold a few needs, after Dauzère-Pérès, Roux and Lasserre (1998).

A move may not join two operations on a unit that a recent one has parted. It takes turns with justification.
"""

from functools import cached_property

import numpy as np

from heuristics.lists.search import ListSearch
from heuristics.local_search import Individual
from heuristics.resource_sequences import bypass, link, link_all, new_rings, slots_of
from heuristics.tabu.graph import Graph
from heuristics.tabu.memory import Memory, close_round, forbid, latest_operation, open_round, take_stock
from heuristics.tabu.reinserting import REACH, Gaps, propose_moves
from heuristics.tabu.search import TabuSearch
from heuristics.tabu.slots import reorder, slot_ready, sweep
from heuristics.tabu.timing import last_predecessor, take_option
from search.arrays import NEVER, NONE, offsets, zeros
from search.jit import kernel, step
from search.random import below
from search.shop import Shop
from search.solution import Solution
from search.steps import copy, count

_RELAXED, _WITH_NEEDS = 0.3, 0.02
"""The shop without its needs, on which every third search begins, and that with them get these shares of patience."""


class NeedsSearch(ListSearch):
    """This search lets justification and the tabu search with needs take turns, for as long as they gain."""

    _searches = 0

    def improve(self, patience: int, moves: int = NEVER, until: float = 1) -> Individual:
        self._searches += 1
        if self._searches % 3 == 2:
            self._relaxed.decode(self.decoder.listed.start, self.decoder.listed.option)
            relaxed = self._relaxed.improve(int(patience * _RELAXED)).solution
            self.decode(relaxed.start, relaxed.option)
        best = super().improve(patience, moves, until)
        while not self.run.over:
            self._tabu.follow(best.solution)
            by_tabu = self._tabu.improve(int(patience * _WITH_NEEDS))
            self.decode(by_tabu.solution.start, by_tabu.solution.option)
            justified = super().improve(patience, moves, until)
            better = min(justified, by_tabu, key=lambda one: one.cost)
            if better.cost >= best.cost:
                return better
            best = better
        return best

    @cached_property
    def _relaxed(self) -> TabuSearch:
        return TabuSearch(self.shop, self.run, self.generator, whole=False)

    @cached_property
    def _tabu(self) -> "SlotSearch":
        return SlotSearch(self.shop, self.run, self.generator)


class SlotSearch(TabuSearch):
    """This tabu search moves an operation in the sequences of all units that it holds."""

    tenure = 12
    cost_of_move = 5

    def follow(self, solution: Solution) -> None:
        """Take the solution as the schedule to search from."""
        graph = self.graph
        graph.recorded.take(solution)
        graph.order[:] = graph.recorded.order
        graph.option[:] = solution.option
        graph.rank[:] = np.argsort(graph.recorded.order)
        link_all(self.shop, self.gaps.rings, graph.recorded, graph.last, graph.seed)

    def _search(self, moves: int, patience: int) -> int:
        return tabu_search_with_needs(self.shop, self.graph, self.gaps, self.memory, moves, patience)

    @cached_property
    def gaps(self) -> Gaps:
        shop = self.shop
        rings = new_rings(self.shop)
        capacity = np.diff(self.shop.units.start)
        start = offsets(np.repeat(np.bincount(shop.holdings.machine, None, len(capacity)).clip(0, shop.size), capacity))
        widest = int(np.diff(rings.first).max()) + 1
        nodes = len(self.graph.end)
        return Gaps(
            rings=rings,
            listed=zeros(start[-1]),
            listed_start=start,
            listed_end=start.copy(),
            tried=zeros(widest),
            chosen=zeros(widest),
            end=zeros(nodes),
            latest=zeros(nodes),
            corrected=zeros(2 * REACH * widest),
        )


@kernel
def tabu_search_with_needs(shop: Shop, graph: Graph, gaps: Gaps, memory: Memory, moves: int, patience: int) -> int:
    """Search as `tabu_search` does. A search begins with the rings linked, and the graph's order and options."""
    state = memory.state
    if state.best == NEVER:
        for v in range(shop.size):
            take_option(shop, graph, v, graph.option[v])
        sweep(shop, graph, gaps.rings, 0, NONE)
    for made in range(moves + 1):
        _list_slots(graph, gaps)
        if take_stock(shop, graph, memory):
            sweep(shop, graph, gaps.rings, shop.size, shop.size - 1)
        if made == moves or state.clock - state.improved >= patience:
            return made
        copy(graph.end, gaps.end)
        copy(graph.latest, gaps.latest)
        open_round(memory)
        _walk_critical_path(shop, graph, gaps, memory)
        if state.operation != NONE:
            _move(shop, graph, gaps, memory)
        close_round(shop, memory, patience)
    return moves


@step
def _list_slots(graph: Graph, gaps: Gaps) -> None:
    """List each unit's slots in their order, and note each operation's unit in the graph."""
    copy(gaps.listed_start, gaps.listed_end)
    for v in graph.order:
        graph.unit[v] = gaps.rings.unit[gaps.rings.first[v]]
        for slot in slots_of(gaps.rings, v):
            gaps.listed[gaps.listed_end[gaps.rings.unit[slot]]] = slot
            gaps.listed_end[gaps.rings.unit[slot]] += 1


@step
def _walk_critical_path(shop: Shop, graph: Graph, gaps: Gaps, memory: Memory) -> None:
    """Walk back from the latest operation, and propose the moves of each that waits on a unit or has a choice."""
    v = latest_operation(shop, graph)
    tight = 0
    rings = gaps.rings
    while v < shop.size:
        cause, slot = _held_up_by(shop, graph, gaps, v)
        tight |= 1 << min(60, slot - rings.first[v]) if slot != NONE else 0
        if tight or count(shop.option_start, v) > 1:
            propose_moves(shop, graph, gaps, memory, v, tight)
        tight = 1 << min(60, rings.before[slot] - rings.first[cause]) if slot != NONE and cause < shop.size else 0
        v = cause


@step
def _held_up_by(shop: Shop, graph: Graph, gaps: Gaps, v: int) -> tuple[int, int]:
    """Find the node that lets v start last, ties at random, and the slot through which it does so or NONE."""
    through = NONE
    ready = -1
    ties = 0
    rings = gaps.rings
    for slot in slots_of(rings, v):
        time = slot_ready(shop, graph, rings, v, slot)
        if time >= ready:
            ties = ties + 1 if time == ready else 1
            ready = time
            through = slot if ties == 1 or not below(graph.seed, ties) else through
    cause = last_predecessor(shop, graph, v, ready)
    return (rings.node[rings.before[through]], through) if cause == NONE else (cause, NONE + 0)


@step
def _move(shop: Shop, graph: Graph, gaps: Gaps, memory: Memory) -> None:
    """Make the round's chosen move, forbid the arcs that it breaks, and repair the order and the times."""
    state = memory.state
    rings = gaps.rings
    v = state.operation
    moves = state.tenure + below(graph.seed, state.tenure + 1)
    for slot in slots_of(rings, v):
        bypass(rings, slot)
        if rings.before[slot] != gaps.chosen[slot - rings.first[v]]:
            forbid(memory, rings.node[rings.before[slot]], v, moves)
            forbid(memory, v, rings.node[rings.behind[slot]], moves)
    take_option(shop, graph, v, state.option)
    rings.linked[v] = 0
    while gaps.chosen[rings.linked[v]] != NONE:
        link(rings, v, gaps.chosen[rings.linked[v]])
    first, last = reorder(shop, graph, rings, v)
    sweep(shop, graph, rings, first, last)
