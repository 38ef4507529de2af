"""It takes turns at forming other loads, each time with a short search, and at a long search with the best loads."""

from collections.abc import Callable
from functools import partial

import numpy as np

from heuristics import dispatch
from heuristics.choosing import local_search_for
from heuristics.costs.search import CostSearch
from heuristics.insertion.search import InsertionSearch
from heuristics.loads.forming import Formed, Former
from heuristics.local_search import Individual
from search.arrays import NEVER, Floats
from search.features import Feature
from search.following import Outline, best_in_order
from search.loads import Merged, loads_in
from search.parameters import NoParameters
from search.problem import Problem
from search.run import Run, Stage
from search.solution import Solution, cost_of
from search.timing import earliest, job_by_job

Search = Callable[[Problem, Run], None]

_FLUID, _FILL = 0.12, 0.8
"""The share of the budget for the fluid shop, and how full a load is expected to be."""
_PATIENCES = (1000, 0, 1, 4)
"""In typical lengths of a load."""
_TURNS = ((0.15, 0.3), (0.25, 0.5), (0.3, 1))
"""Shares of the budget that is left: for forming loads, and then for the long search."""
_MOVES = 300


def improve(problem: Problem, run: Run, search: Search, pause: Callable[[], object]) -> None:
    """`search` takes a problem without loads."""
    loads = _LoadSearch(problem, run, search, pause)
    if run.best is None:
        loads.begin()
    if loads.current is None and not (len(problem.objective.limited) and loads.search_with(None, 1)):
        return
    for forming, searching in _TURNS:
        has_gained = not run.over and loads.form_anew(forming)
        if not run.over:
            loads.search_with(loads.current, searching if has_gained else 1)


class _LoadSearch:
    def __init__(self, problem: Problem, run: Run, search: Search, pause: Callable[[], object]) -> None:
        self.problem, self.run, self.search, self.pause = problem, run, search, pause
        self._current: Individual | None = None
        self._typical = float(problem.shortest[problem.is_batched].mean()) if problem.is_batched.any() else 1
        self._generators = [run.generator(worker) for worker in range(run.workers)]

    @property
    def current(self) -> Individual | None:
        """The run's best, or one that is as good. While no schedule meets the deadlines, that which comes nearest."""
        run = self.run
        if run.best is not None and (self._current is None or run.cost < self._current.cost):
            return Individual(run.cost, run.best)
        return self._current

    def begin(self) -> None:
        """The first guide is a fluid shop, in which each operation takes only its share of a load's time."""
        problem, run, former = self.problem, self.run, Former(self.problem)
        single = Merged(problem, [])
        dispatch.solve(single.problem, Stage(run, single.problem, 0, single.lifted), NoParameters())
        batch, size = problem.batch[problem.option_machine], np.array(problem.sizes)[problem.option_owner]
        share = np.where(batch > 0, np.minimum(1, size / np.maximum(batch, 1) / _FILL), 1)
        fluid = problem.altered(
            option_duration=np.ceil(problem.option_duration * share).astype(np.int64).clip(problem.option_duration > 0),
            features=problem.features - {Feature.BATCH, Feature.DEADLINES},
            objective=problem.objective.within(None),
        )
        stage = Stage(run, fluid, _FLUID, lambda _: None)
        if not run.over:
            self.search(fluid, stage)
        for patience in _PATIENCES:
            for guide in filter(None, (stage.best, self.current and self.current.solution)):
                if not run.over:
                    self._try(former.form(guide, self._for_all(patience), NEVER), guide, self._generators[0])

    def form_anew(self, share: float) -> bool:
        """Whether that has changed the loads for the better."""
        stage, before = Stage(self.run, self.problem, share), self.current

        def walk(generator: np.random.Generator) -> None:
            former = Former(self.problem)
            while not stage.over and former.sharing and (current := self.current):
                patience = self._for_some(former, current.solution, generator)
                self._try(
                    former.form(current.solution, patience, generator.choice([1, 1.5, NEVER])),
                    current.solution,
                    generator,
                )
                stage.spend(_MOVES)
                self.pause()

        stage.in_parallel([partial(walk, generator) for generator in self._generators])
        if before is None or (after := self.current) is None or after.cost == before.cost:
            return False
        return loads_in(self.problem, before.solution) != loads_in(self.problem, after.solution)

    def search_with(self, given: Individual | None, share: float) -> bool:
        """With the loads of that schedule, or with none. Returns whether there is a schedule then."""
        merged = Merged(
            self.problem, loads_in(self.problem, given.solution) if given else [], given and given.solution.option
        )
        stage = Stage(self.run, merged.problem, share, merged.lifted)
        if given and (merged.problem.is_tied or merged.problem.costs):
            stage.offer(
                best_in_order(merged.problem, Outline(*(own.tolist() for own in merged.lowered(given.solution))))
            )
        elif given:
            stage.offer(merged.lowered(given.solution))
        self.search(merged.problem, stage)
        return self.run.best is not None

    def _for_all(self, patience: float) -> Floats:
        return self.problem.is_batched * patience * self._typical

    def _for_some(self, former: Former, guide: Solution, generator: np.random.Generator) -> Floats:
        """One operation, or those of some stretch of time, wait for others. Or one goes sooner, without its load."""
        v, patience = generator.choice(former.sharing), self._for_all(2 ** generator.uniform(-2, 3))
        if generator.random() < 0.5:
            return patience * (np.abs(guide.start - guide.start[v]) <= self._typical * 2 ** generator.uniform(-2, 5))
        return patience * (np.arange(len(patience)) == v) * generator.choice([-1, 1, 1])

    def _try(self, formed: Formed, guide: Solution, generator: np.random.Generator) -> None:
        merged = Merged(self.problem, formed.loads)
        problem, (_, _, option, unit), rank = merged.problem, merged.lowered(guide), formed.rank[merged.source]
        trial = Run(problem, iterations=10 * _MOVES)
        if problem.is_tied or problem.costs:
            found = earliest(problem, rank.tolist(), option.tolist(), unit.tolist())
            trial.offer(found or job_by_job(problem, rank.tolist(), option.tolist()))
            if trial.best is not None:
                (CostSearch if problem.costs else InsertionSearch)(problem, trial, generator, trial.best).anneal(0)
            found = trial.best
        else:
            local = local_search_for(problem)(problem.shop, trial, generator)
            local.decode(rank, option)
            found = local.improve(_MOVES, 1 + 10**6 // problem.size).solution
        if found is not None:
            self.run.offer(lifted := merged.lifted(found))
            if (cost := cost_of(self.problem, lifted)) <= (self.current or (NEVER,))[0]:
                self._current = Individual(cost, lifted)
