"""Which local search a problem takes."""

from heuristics.graph import holds_of, whole_graph
from heuristics.individual import LocalSearch
from heuristics.kernels.bundles import Graph
from heuristics.list_search import ListSearch
from heuristics.needs_search import NeedsSearch
from heuristics.tabu_search import TENURE, TabuSearch
from search.problem import Problem
from search.run import Run


def local_searches(
    problem: Problem, run: Run, count: int, graph: Graph | None = None, tenure: int = TENURE
) -> list[LocalSearch]:
    """For a problem whose steps are not tied."""
    graph = graph or whole_graph(problem)
    if not problem.shop.has_needs:
        return [TabuSearch(graph, run, run.generator(k), tenure) for k in range(count)]
    holds, kind = holds_of(problem), ListSearch if problem.shop.has_many_needs else NeedsSearch
    return [kind(problem, graph, holds, run, run.generator(k)) for k in range(count)]
