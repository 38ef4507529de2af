"""Break the ties of tardiness as a planner would: by room before due dates, then by waste, then by changes.

Waste is machine time that goes into setups and batches. Each aim is annealed in turn, and no earlier one may get worse.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.general_objectives.search import CostSearch, typical_cost
from heuristics.general_objectives.sequence_changes import old_sequences
from instances.model.objectives import TARDY
from search.arrays import NEVER, Ints, IntTable, ints, zeros
from search.costs import TERM, Costs
from search.features import Feature
from search.objective import objective_of
from search.problem import Problem
from search.run import Run, SubRun
from search.solution import Solution, parts_of_cost

TARDINESS, ROOM, WASTE, CHANGES, RESERVE = range(5)
"""These are the aims, in their order. A first plan has no changes, and seeks a reserve beyond its room instead."""
_RESERVES = (4, 3, 2)
"""The reserve is measured at these multiples of an order's room."""
_STEEPER = 3
"""Each further step into an order's room costs this many times as much, so the tightest orders come first."""
_MOST_RATIO = 20
"""A tick of a short room counts as more than one of a long room, up to this factor."""
_LATENESS = 10
"""While room is sought, a tick of lateness counts as this many times the dearest tick of room."""
_FINEST = 200
"""A typical cost is scaled to at least this, so that a change can cost a small share of it."""
_CHANGE = 0.05
"""A change costs this share of a typical cost."""
_HOT, _COLD = 0.3, 0.01
"""These temperatures are in typical costs, or where there is an old plan, in changes."""
_STEPS = 1500
"""One annealing takes at most so many steps for each operation."""


class Targets(NamedTuple):
    """The targets give each operation's start and option in the plan that is to be kept. The option may be NONE."""

    start: Ints
    option: Ints


class TieBreaker:
    """A tie breaker ranks and improves the solutions of a problem for tardiness, by all the aims."""

    def __init__(self, problem: Problem, room_dates: IntTable, old: Targets | None, *, saves_waste: bool) -> None:
        """`room_dates` has a row for each operation: the dates by which it keeps all its room, and ever less of it."""
        self.problem = problem
        self.old = old
        self._typical = max(1, int(problem.shortest.mean()))
        self._tardiness = self._tardiness_terms()
        self._room = self._room_terms(room_dates)
        due = problem.objective.due[:, None]
        self._reserve = self._room_terms(due - (due - room_dates[:, :1]) * ints(_RESERVES))
        self._setup_weight = int(saves_waste)
        batched = problem.shortest[problem.is_batched]
        self._batch_weight = max(1, int(batched.mean())) if saves_waste and len(batched) else 0
        self._measures = self._costs(CHANGES, ints([NEVER] * 3))
        self.least = self._measures.parts(problem.earliest_ends, 0, 0)[1:]
        """No solution is better by any aim than this, which is its value in an empty shop."""

    def values(self, solution: Solution) -> tuple[int, ...]:
        """Measure a solution's tardiness, lack of room and waste."""
        return tuple(parts_of_cost(self.problem, self._measures, solution)[1:].tolist())

    def lacking_reserve(self, solution: Solution) -> int:
        """Measure by how much a solution has less reserve than an empty shop would give."""
        costs = self._costs(RESERVE, ints([NEVER] * 3))
        return int(parts_of_cost(self.problem, costs, solution)[0] - costs.parts(self.problem.earliest_ends, 0, 0)[0])

    def improved(self, aim: int, starts: Sequence[Solution], run: Run, share: float) -> list[Solution]:
        """Anneal each start for one aim, within a share of the run's budget, and return the best of each annealing."""
        stage = SubRun(run, self.problem, share)
        count = max(len(starts), run.workers)
        searches = [self._search(aim, starts[k % len(starts)], stage, k) for k in range(count)]
        tasks = [partial(self._anneal, aim, searches[k :: run.workers], stage, k) for k in range(run.workers)]
        run.in_parallel(tasks)
        return [search.best for search in searches]

    def _search(self, aim: int, start: Solution, stage: Run, stream: int) -> CostSearch:
        problem = self.problem
        limits = ints(value if part < aim else NEVER for part, value in enumerate(self.values(start)))
        costs = self._costs(aim, limits)
        no_terms = objective_of(problem.size, zeros(0), 0, zeros(0)).within(problem.windows)
        costed = problem.altered(costs=costs, objective=no_terms, features=problem.features | {Feature.THEN})
        price = math.ceil(_CHANGE * self._unit(aim, costed))
        old = old_sequences(problem, price, *self.old) if self.old else old_sequences(problem)
        return CostSearch(costed, stage, stage.generator(stream), start, old)

    def _unit(self, aim: int, costed: Problem) -> float:
        """Return a typical cost of the aim."""
        assert costed.costs
        if aim in (ROOM, RESERVE):
            return float(self._fineness * self._typical * self._room["weight"].min(initial=_MOST_RATIO))
        return typical_cost(costed, costed.costs)

    def _anneal(self, aim: int, searches: Sequence[CostSearch], stage: Run, worker: int) -> None:
        """Let one worker's searches take turns, until the budget is spent or one can get no better."""
        most = _STEPS * self.problem.size * len(searches)
        floor = int(searches[0].pricing.costs.parts(self.problem.earliest_ends, 0, 0)[0])
        steps = 0
        while not stage.over and steps < most:
            cooling = (_COLD / _HOT) ** max(stage.progress, steps / most)
            for search in searches:
                unit = search.walk.old.price or self._unit(aim, search.problem) / 2 ** (worker % 2)
                steps += search.take_steps(_HOT * cooling * unit)
                if search.walk.state.best <= floor:
                    stage.stop()

    @property
    def _fineness(self) -> int:
        return math.ceil(_FINEST / self._typical)

    def _costs(self, aim: int, limits: Ints) -> Costs:
        """State the costs whose first part is the aim, and whose further parts are tardiness, room and waste."""
        groups = [(self._tardiness, 1), (self._room, 2)]
        if aim == ROOM:
            groups.append((self._refined(np.concatenate((self._room, self._lateness_terms()))), 0))
        elif aim == RESERVE:
            groups.append((self._refined(self._reserve.copy()), 0))
        terms = np.concatenate([rows for rows, _ in groups])
        terms["group"] = np.repeat(np.arange(len(groups)), [len(rows) for rows, _ in groups])
        waste = ints((self._fineness * (aim == WASTE), 0, 0, 1))
        return Costs(
            terms=terms,
            is_maximum=np.zeros(len(groups), np.bool_),
            part=ints(part for _, part in groups),
            setup_weight=self._setup_weight * waste,
            batch_weight=self._batch_weight * waste,
            limit=np.append(NEVER, limits),
            names=[],
            unit=None,
            spent=None,
        )

    def _tardiness_terms(self) -> np.ndarray:
        objective = self.problem.objective
        return np.array([(v, TARDY, objective.due[v], objective.weight[v], 0) for v in self.problem.dated], TERM)

    def _room_terms(self, room_dates: IntTable) -> np.ndarray:
        """Make a term for each of an order's dates. Together they rise ever more steeply up to its due date."""
        dated = self.problem.dated
        rooms = self.problem.objective.due[dated] - room_dates[dated, 0]
        terms = []
        for v, room in zip(dated.tolist(), rooms.tolist(), strict=True):
            if room > 0:
                ratio = min(_MOST_RATIO, round(rooms.max() / room))
                terms += [(v, TARDY, date, ratio * _STEEPER**level, 0) for level, date in enumerate(room_dates[v])]
        return np.array(terms, TERM)

    def _lateness_terms(self) -> np.ndarray:
        """Weigh the terms of tardiness so that they outweigh those of room in one sum."""
        lateness = self._tardiness.copy()
        steepest = self._room["weight"].max(initial=1)
        lateness["weight"] = np.ceil(_LATENESS * steepest * (lateness["weight"] / lateness["weight"].mean()))
        return lateness

    def _refined(self, terms: np.ndarray) -> np.ndarray:
        """Scale the weights up to the fineness, as far as they cannot overflow."""
        excess = 64.0 * self._fineness * terms["weight"].sum() * self.problem.horizon / NEVER
        terms["weight"] = np.ceil(self._fineness * terms["weight"] / max(1, excess))
        return terms
