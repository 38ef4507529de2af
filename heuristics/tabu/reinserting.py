"""Propose to move a critical operation to each near gap on each unit of each option, with the best for its needs."""

from heuristics.resource_sequences import ResourceSequences, bypass, setup_on, slots_of
from heuristics.tabu.graph import Graph
from heuristics.tabu.memory import Memory, is_forbidden, propose
from heuristics.tabu.slots import earliest_end, latest_start
from heuristics.tabu.timing import job_due, job_ready, may_follow, may_precede, might_lead_to
from search.arrays import NEVER, NONE, Ints
from search.bundles import Bundle
from search.jit import step
from search.random import below
from search.shop import Shop
from search.steps import count, fit, span

REACH = 6
"""So many neighbours on each side have their times corrected for the operation's absence."""
_GAPS = 16
_SURCHARGE = 0.25
"""This share of an option's cost counts against a move to it."""
Reinsertion = tuple[int, int, int, int]
"""A move has an operation, an option, a gap for its first slot, and a bit for each slot on the critical path."""


class Gaps(Bundle):
    """This is the work space for trying the gaps in the units' sequences. A gap is known by the slot before it."""

    rings: ResourceSequences
    listed: Ints
    """These are each unit's slots in their order, from `listed_start[u]` up to `listed_end[u]`."""
    listed_start: Ints
    listed_end: Ints
    tried: Ints
    """The move in hand has a gap for each slot, and then NONE. `chosen` has those of the round's best."""
    chosen: Ints
    end: Ints
    """These ends, like `latest`, are with the operation in its place. The graph has the times without it."""
    latest: Ints
    corrected: Ints


@step
def propose_moves(shop: Shop, graph: Graph, gaps: Gaps, memory: Memory, v: int, tight: int) -> None:
    """Take v out, propose its moves, and put it back. `tight` has a bit for each of its slots on the critical path."""
    rings = gaps.rings
    ready = job_ready(shop, graph, v)
    due = job_due(shop, graph, v)
    now = graph.end[v] - graph.duration[v] - graph.latest[v]
    corrected, left_behind = _take_out(shop, graph, gaps, v)
    for option in span(shop.option_start, v):
        surcharge = int((shop.option_cost[option] - shop.option_cost[graph.option[v]]) * _SURCHARGE)
        if max(ready + shop.option_duration[option] - due, left_behind) + surcharge > memory.state.score:
            continue
        holds = count(shop.holdings.start, option) > 0
        first = shop.holdings.start[option]
        for unit in span(shop.units.start, shop.holdings.machine[first]) if holds else range(1):
            gap = _first_gap(graph, gaps, v, unit, ready) if holds else NONE
            for _ in range(_GAPS):
                most = memory.state.score - surcharge
                lateness = _lateness(shop, graph, gaps, (v, option, gap, tight), ready, due, most)
                is_void = lateness == NEVER or (option == graph.option[v] and lateness == now and not tight & -2)
                if max(lateness, left_behind) <= most and not is_void:
                    _propose(shop, graph, gaps, memory, v, option, max(lateness, left_behind), surcharge)
                if (
                    gap == NONE
                    or rings.behind[gap] >= rings.slots
                    or graph.latest[rings.node[rings.behind[gap]]] >= due
                ):
                    break
                gap = rings.behind[gap]
    for slot in slots_of(rings, v):
        rings.behind[rings.before[slot]] = rings.before[rings.behind[slot]] = slot
    for other in gaps.corrected[:corrected]:
        graph.end[other], graph.latest[other] = gaps.end[other], gaps.latest[other]


@step
def _take_out(shop: Shop, graph: Graph, gaps: Gaps, v: int) -> tuple[int, int]:
    """Take v out. Return how many neighbours' times were corrected, and the lateness across the gaps that it leaves."""
    rings = gaps.rings
    done = 0
    lateness = -NEVER
    for slot in slots_of(rings, v):
        bypass(rings, slot)
    for slot in slots_of(rings, v):
        before, behind = rings.before[slot], rings.behind[slot]
        one, other = rings.node[before], rings.node[behind]
        setup = setup_on(shop, rings.unit[slot], graph.row[one], graph.column[other])
        lateness = max(lateness, gaps.end[one] + setup - gaps.latest[other])
        for _ in range(REACH):
            other = rings.node[behind]
            end = earliest_end(shop, graph, rings, other) if other < shop.size else NEVER
            if end >= graph.end[other]:
                break
            graph.end[other] = end
            gaps.corrected[done] = other
            behind = rings.behind[behind]
            done += 1
        for _ in range(REACH):
            other = rings.node[before]
            start = latest_start(shop, graph, rings, other) if other < shop.size else -NEVER
            if start <= graph.latest[other]:
                break
            graph.latest[other] = start
            gaps.corrected[done] = other
            before = rings.before[before]
            done += 1
    return done, lateness


@step
def _first_gap(graph: Graph, gaps: Gaps, v: int, unit: int, time: int) -> int:
    """Find the unit's gap after all that ends by `time`."""
    first = gaps.listed_start[unit] - 1
    length = gaps.listed_end[unit] - gaps.listed_start[unit] + 1
    while length > 1:
        half = length >> 1
        first += half * (graph.end[gaps.rings.node[gaps.listed[first + half]]] <= time)
        length -= half
    gap = gaps.listed[first] if first >= gaps.listed_start[unit] else gaps.rings.slots + unit
    return gaps.rings.before[gap] if gaps.rings.node[gap] == v else gap


@step
def _lateness(shop: Shop, graph: Graph, gaps: Gaps, move: Reinsertion, start: int, end: int, most: int) -> int:
    """Estimate the move's lateness within that window, or return NEVER if it is over `most`. Fill `gaps.tried`."""
    v, option, gap, tight = move
    rings = gaps.rings
    setups = shop.setups
    slot = 0
    stays = option == graph.option[v]
    for k in span(shop.holdings.start, option):
        for _ in range(shop.holdings.units[k]):
            if slot:
                old = rings.before[rings.first[v] + slot] if stays and tight >> min(slot, 60) & 1 else NONE
                gap = _best_gap(shop, graph, gaps, (v, slot, old), shop.holdings.machine[k], start, end)
                if gap == NONE:
                    return NEVER
            stays = stays and gap == rings.before[rings.first[v] + slot]
            before = rings.node[gap]
            behind = rings.node[rings.behind[gap]]
            unit = rings.unit[gap]
            start = max(start, graph.end[before] + setup_on(shop, unit, graph.row[before], setups.column[option]))
            end = min(end, graph.latest[behind] - setup_on(shop, unit, setups.row[option], graph.column[behind]))
            gaps.tried[slot] = gap
            slot += 1
            if start + shop.option_duration[option] - end > most:
                return NEVER
    gaps.tried[slot] = NONE
    return NEVER if stays else fit(shop, option, start)[1] - end


@step
def _best_gap(
    shop: Shop, graph: Graph, gaps: Gaps, request: tuple[int, int, int], machine: int, start: int, end: int
) -> int:
    """Find the gap that narrows the window least.

    The request has an operation, its slot's number and a gap to avoid.
    """
    v, slot, excluded = request
    rings = gaps.rings
    best = NONE
    widest = -2 * NEVER
    ties = 0
    for unit in span(shop.units.start, machine):
        is_taken = False
        for k in range(slot):
            is_taken |= rings.unit[gaps.tried[k]] == unit
        gap = _first_gap(graph, gaps, v, unit, start)
        while not is_taken:
            needed = graph.latest[rings.node[rings.behind[gap]]]
            width = min(end, needed) - max(start, graph.end[rings.node[gap]])
            if width >= widest and gap != excluded:
                ties = ties + 1 if width == widest else 1
                best = gap if ties == 1 or not below(graph.seed, ties) else best
                widest = width
            if needed >= end or rings.behind[gap] >= rings.slots:
                break
            gap = rings.behind[gap]
    return best


@step
def _propose(shop: Shop, graph: Graph, gaps: Gaps, memory: Memory, v: int, option: int, late: int, extra: int) -> None:
    """Propose the move in `gaps.tried` unless it might close a cycle, and copy it to `gaps.chosen` if it is kept."""
    rings = gaps.rings
    slots = 0
    forbidden = False
    while gaps.tried[slots] != NONE:
        before, behind = rings.node[gaps.tried[slots]], rings.node[rings.behind[gaps.tried[slots]]]
        if before < shop.size and _closes_a_cycle(shop, graph, gaps, v, before):
            return
        if behind < shop.size and not may_precede(shop, graph, gaps.end, gaps.latest, v, behind):
            return
        slots += 1
        forbidden = forbidden or is_forbidden(memory, before, v) or is_forbidden(memory, v, behind)
    for slot in slots_of(rings, v):
        forbidden |= is_forbidden(memory, rings.node[rings.before[slot]], rings.node[rings.behind[slot]])
    if propose(graph, memory, late + extra, forbidden and late > 0, (v, option, 0, 0)):
        for k in range(slots + 1):
            gaps.chosen[k] = gaps.tried[k]


@step
def _closes_a_cycle(shop: Shop, graph: Graph, gaps: Gaps, v: int, before: int) -> bool:
    """Tell whether something that would come after the operation might lead to the one that would come before it."""
    for gap in gaps.tried:
        if gap == NONE:
            break
        behind = gaps.rings.node[gaps.rings.behind[gap]]
        if behind < shop.size and might_lead_to(shop, graph, gaps.end, gaps.latest, behind, before):
            return True
    return not may_follow(shop, graph, gaps.end, gaps.latest, v, before)
