"""Propose to exchange a critical operation with one on another unit.

Where all machines are full, moving an operation alone overloads one by its whole duration. An exchange does not.
"""

from heuristics.tabu.graph import Graph
from heuristics.tabu.memory import Memory, is_forbidden, propose, surcharge_for, waste_of
from heuristics.tabu.timing import end_behind, job_due, job_ready, may_follow, may_precede, unit_due
from search.jit import step
from search.shop import Shop
from search.steps import span


@step
def exchange(shop: Shop, graph: Graph, memory: Memory, v: int, option: int, unit: int, first: int) -> None:
    """Propose that v take the option in place of each of the unit's operations from `first` on, while that can pay."""
    ready = job_ready(shop, graph, v)
    due = job_due(shop, graph, v)
    saving = max(0, -waste_of(shop, graph, v, option))
    for other in graph.sequence[first : graph.sequence_start[unit + 1]]:
        end = end_behind(shop, graph, graph.before[other], option, ready)
        if end - due - saving > memory.state.score:
            return
        lateness = end - min(due, unit_due(shop, graph, option, graph.behind[other]))
        if lateness - saving <= memory.state.score:
            _propose_pair(shop, graph, memory, v, option, other, lateness)


@step
def _propose_pair(shop: Shop, graph: Graph, memory: Memory, v: int, option: int, other: int, lateness: int) -> None:
    """Propose the exchange for each option that the other has on v's machine. In its new place, v has that lateness."""
    state = memory.state
    for its_option in span(shop.option_start, other):
        if shop.option_machine[its_option] != shop.option_machine[graph.option[v]]:
            continue
        estimate = max(lateness, _lateness_in_place(shop, graph, other, its_option, v))
        waste = waste_of(shop, graph, v, option) + waste_of(shop, graph, other, its_option)
        score = estimate + surcharge_for(memory, waste)
        if score <= state.score and _are_unrelated(shop, graph, v, other):
            forbidden = estimate > 0 and _undoes_a_move(shop, graph, memory, v, other)
            if propose(graph, memory, score, forbidden, (v, option, graph.unit[other], graph.place[other])):
                state.partner = other
                state.partner_option = its_option


@step
def _lateness_in_place(shop: Shop, graph: Graph, v: int, option: int, of: int) -> int:
    """Estimate the lateness of v if it took the option, and the place `of` another operation."""
    end = end_behind(shop, graph, graph.before[of], option, job_ready(shop, graph, v))
    return end - min(job_due(shop, graph, v), unit_due(shop, graph, option, graph.behind[of]))


@step
def _are_unrelated(shop: Shop, graph: Graph, one: int, other: int) -> bool:
    """Tell whether no path between the two can begin or end with a precedence. Then their exchange makes no cycle."""
    end = graph.end
    latest = graph.latest
    return (
        may_follow(shop, graph, end, latest, one, other)
        and may_precede(shop, graph, end, latest, one, other)
        and may_follow(shop, graph, end, latest, other, one)
        and may_precede(shop, graph, end, latest, other, one)
    )


@step
def _undoes_a_move(shop: Shop, graph: Graph, memory: Memory, one: int, other: int) -> bool:
    units = 2 * shop.size
    return is_forbidden(memory, one, units + graph.unit[other]) or is_forbidden(memory, other, units + graph.unit[one])
