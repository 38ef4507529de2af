"""Each worker anneals a schedule of its own. Regular objectives that resemble the costs can find the first."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from heuristics.general_objectives import SUPPORT
from heuristics.general_objectives.annealing import STATE, Walk, anneal_costs
from heuristics.general_objectives.batch_moves import with_batches
from heuristics.general_objectives.pricing import new_pricing
from heuristics.general_objectives.sequence_changes import OldSequences, old_sequences
from heuristics.insertion.network import new_network
from heuristics.local_search import new_listed
from instances.model.objectives import EARLY, LATE
from search.arrays import NEVER, Ints, extents, zeros
from search.bundles import new_record
from search.costs import Costs, as_costs
from search.features import COSTS, Feature
from search.objective import objective_of
from search.problem import Problem
from search.random import new_seed
from search.run import Run
from search.solution import Solution, cost_of

_HOT, _COLD = 0.5, 0.01
"""These temperatures are in typical costs of one term."""
_SLICE = 100_000
"""One call times so many operations, which takes some 10 ms."""
_FINEST_WEIGHT = 1000


def improve(problem: Problem, run: Run, first: Solution, hook: Callable[[], object]) -> None:
    """Anneal from the first solution on every worker, until the run is over."""

    def walk(worker: int) -> None:
        search = CostSearch(problem, run, run.generator(worker), first)
        heat = _HOT / 4 ** (worker % 2) * min(1, (100 / problem.size) ** 0.5)
        while not run.over:
            search.anneal(heat * min(1, _COLD / heat) ** run.progress)
            hook()

    run.in_parallel([partial(walk, worker) for worker in range(run.workers)])


def guides(problem: Problem) -> Iterator[Problem]:
    """Yield the same shop for the makespan, for a weighted tardiness, or for one and then the other."""
    assert problem.costs
    costs = problem.costs
    features = problem.features - COSTS - {Feature.MAKESPAN, Feature.TARDINESS}
    is_dated = (np.array(costs.names, str) != "makespan")[costs.terms["group"]]
    terms = costs.terms[is_dated & (costs.terms["kind"] != EARLY)]
    objectives = {}
    if "makespan" in costs.names or not len(terms):
        objectives[Feature.MAKESPAN] = objective_of(problem.size, problem.sinks, 0)
    if len(terms):
        each = terms["weight"] / np.where(terms["kind"] == LATE, _typical_duration(problem), 1)
        weight = np.bincount(terms["operation"], each)
        dated = np.flatnonzero(weight)
        due = np.bincount(terms["operation"], each * terms["due"])[dated] / weight[dated]
        whole = np.ceil(weight[dated] / max(weight[dated].min(), weight.max() / _FINEST_WEIGHT)).astype(np.int64)
        objectives[Feature.TARDINESS] = objective_of(problem.size, dated, due.round().astype(np.int64), whole)
    for feature, objective in objectives.items():
        yield problem.altered(costs=None, objective=objective.within(problem.windows), features=features | {feature})


class CostSearch:
    """A cost search is one worker's annealing of a schedule, for any objective and with batches."""

    def __init__(
        self,
        problem: Problem,
        run: Run,
        generator: np.random.Generator,
        first: Solution,
        old: OldSequences | None = None,
    ) -> None:
        """With `old` sequences, each change from them adds its price to the cost."""
        SUPPORT.check(problem.features)
        self.problem = problem
        self.run = run
        self._best = new_listed(problem.size)
        self.shop, batching = with_batches(problem)
        costs = problem.costs or as_costs(problem.objective)
        self.net = new_network(self.shop)
        wanted = _wanted(problem, costs)
        self.pricing = new_pricing(problem, batching, wanted)
        self._best.take(first)
        self.walk = Walk(
            state=new_record(STATE),
            seed=new_seed(generator),
            current=self._best.cells.copy(),
            best=self._best.cells,
            job=extents(problem.job_start),
            focus=_focus(problem, costs),
            old=old or old_sequences(problem),
        )
        state = self.walk.state
        self._unit = typical_cost(problem, costs)
        state.cost = state.best = NEVER if old else cost_of(problem, first)
        state.typical = _typical_duration(problem)
        state.longest = min(NEVER // 8, 2 * first.makespan + int(wanted.max()))

    @property
    def best(self) -> Solution:
        return self._best.solution()

    def anneal(self, temperature: float) -> None:
        """Anneal for a moment, at a temperature in typical costs, and offer any better schedule to the run."""
        self.take_steps(temperature * self._unit)
        if self.walk.state.best < self.run.cost:
            self.run.offer(self.best)

    def take_steps(self, temperature: float) -> int:
        """Anneal for a moment, at a temperature in the costs' own unit, and return the number of steps."""
        steps = self.run.allow(1 + _SLICE // (self.problem.size + 20))
        anneal_costs(self.shop, self.net, self.pricing, self.walk, steps, temperature)
        self.run.spend(steps)
        return steps


def _focus(problem: Problem, costs: Costs) -> Ints:
    """List the operations whose setups or batches are minimised."""
    has_setups = np.maximum.reduceat(problem.setups.on_machine[problem.option_machine], problem.option_start[:-1])
    return np.flatnonzero(
        (has_setups & (costs.setup_weight[0] > 0)) | (problem.is_batched & (costs.batch_weight[0] > 0))
    )


def _wanted(problem: Problem, costs: Costs) -> Ints:
    """Find the end before which each operation makes a job early.

    A job with no steps cannot wait, so those before do.
    """
    wanted = zeros(problem.size)
    early = costs.terms[costs.terms["kind"] == EARLY]
    np.maximum.at(wanted, early["operation"], early["due"])
    for v in np.flatnonzero(problem.is_milestone)[::-1].tolist():
        for before, _ in problem.preds.of(v):
            wanted[before] = max(wanted[before], wanted[v])
    return wanted * ~problem.is_milestone


def _typical_duration(problem: Problem) -> int:
    return max(1, int(problem.shortest.mean()))


def typical_cost(problem: Problem, costs: Costs) -> float:
    """Estimate the greatest typical cost: of an operation's length in lateness, of a late job, a setup or a batch."""
    terms = costs.terms[costs.part[costs.terms["group"]] == 0]
    table = problem.setups.table
    each = terms["weight"] * np.where(terms["kind"] == LATE, 0.5, _typical_duration(problem))
    setup = float(costs.setup_weight[0] * table.sum() / max(1, np.count_nonzero(table)))
    return max(1.0, float(each.mean()) if len(each) else 0, setup, float(costs.batch_weight[0]))
