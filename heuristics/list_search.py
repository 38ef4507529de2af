"""The local search for a shop with needs: lists of operations, scheduled into the gaps of each machine's timeline."""

from functools import cached_property

import numpy as np

from heuristics.graph import Boundary, flat_calendars, listed_by, network
from heuristics.individual import Individual
from heuristics.kernels.bundles import FAR, Graph, Holds
from heuristics.kernels.timelines.justifying import TALLY, Mirror, Walk, justify
from heuristics.kernels.timelines.recombining import Lists, Mating, breed
from heuristics.kernels.timelines.serial import ANY, Listed, schedule
from heuristics.kernels.timelines.tracks import Tracks
from heuristics.kernels.timing import OVER_CAP
from instances.opening import OpenTime
from search.arrays import Flags, Floats, Ints, Numbers, ints, offsets
from search.problem import Problem
from search.run import Run
from search.solution import Solution

_SLICE = 60_000
"""Operations scheduled in one call: some 10 ms."""
_TEMPERATURE, _TEMPERATURE_WITH_BREAKS = 0.02, 0.2
"""In typical durations."""
_UNBROKEN = 0.8
"""The share of searches in which no operation pauses while one of its needs could work."""


class ListSearch:
    splices = 0.5
    patience_share = 0.002
    """Of the patience that a tabu search would have. A step here costs far more than a move there."""

    def __init__(
        self,
        problem: Problem,
        graph: Graph,
        holds: Holds,
        run: Run,
        generator: np.random.Generator,
        *,
        whole: bool = True,
    ) -> None:
        """What is found for the `whole` problem is offered to the run."""
        assert graph.rules
        self.problem, self.graph, self.run, self.generator = problem, graph, run, generator
        self.holds, self.whole = holds, whole
        self._tracks, self._strands = _new_tracks(problem, holds), _strands_a_need(problem, holds)
        self._bundles = graph, graph.rules, holds, self._tracks
        current, best, forwards, backwards = (_new_listed(graph) for _ in range(4))
        seed = generator.integers(2**63, size=1, dtype=np.uint64)
        self._walk = Walk(current, best, forwards, backwards, np.zeros(1, TALLY), seed)

    @property
    def current(self) -> Listed:
        return self._walk.current

    def decode(self, priority: Numbers, option: Ints) -> Individual:
        listed = self._walk.current
        listed.order[:], listed.option[:] = np.argsort(priority, kind="stable"), option
        self._tracks.unbroken[:] = self._strands & (self.generator.random() < _UNBROKEN)
        return self._scheduled(0)

    def dispatch(self, priority: Numbers, arrival_weight: float = 0, cost_weight: float = 0) -> Individual:
        """An operation counts as arriving at its head."""
        self._walk.current.order[:] = listed_by(self.graph, priority + arrival_weight * self.problem.heads)
        self._walk.current.option[:], self._tracks.unbroken[:] = ANY, self._strands
        return self._scheduled(float(cost_weight))

    def pack(self, priority: Numbers, cost_weight: float = 0) -> Individual:
        return self.dispatch(priority, 0, cost_weight)

    def improve(self, patience: int, moves: int = FAR, until: float = 1) -> Individual:
        walk, run, tally = self._walk, self.run, self._walk.tally[0]
        walk.current.order[:] = walk.current.order[np.argsort(walk.current.start[walk.current.order], kind="stable")]
        _assign(walk.best, walk.current)
        tally["best"], tally["idle"], patience = tally["cost"], 0, 1 + int(patience * self.patience_share)
        temperature = _TEMPERATURE_WITH_BREAKS if self.problem.shop.pauses else _TEMPERATURE
        temperature *= float(self.problem.shortest.mean())
        while True:
            allowed = run.allow(min(moves, 1 + _SLICE // (2 * self.graph.size + 50)))
            made = justify(*self._bundles, self._mirror, walk, allowed, patience, temperature)
            run.spend(made)
            moves -= made
            found = self._found(int(tally["best"]), walk.best)
            if made < allowed or not moves or run.over or run.progress >= until:
                _assign(walk.current, walk.best)
                tally["cost"] = tally["best"]
                return found

    def breed(self, mothers: Lists, fathers: Lists, worst: int) -> Lists:
        """A child of each pair, in its mother's place. Each counts as one iteration."""
        breed(*self._bundles, self._mirror, self._walk, Mating(mothers, fathers, worst, self._work))
        self.run.spend(len(mothers.cost))
        best = mothers.cost.argmin()
        self._found(int(mothers.cost[best]), Listed(*(rows[best] for rows in mothers[:-1])))
        return mothers

    @cached_property
    def _work(self) -> Floats:
        capacity, duration = self.problem.capacity[self.holds.machine], self.problem.option_duration
        shares = np.where(capacity > 0, self.holds.units / capacity.clip(1), 0)
        return np.bincount(_holders(self.holds), shares, len(duration)).astype(float) * duration

    @cached_property
    def _mirror(self) -> Mirror:
        return _mirrored(self.problem, self.graph, 2 * int(self._walk.current.end.max()))

    def _scheduled(self, cost_weight: float) -> Individual:
        listed, problem = self._walk.current, self.problem
        makespan = schedule(*self._bundles, listed, cost_weight)
        self.run.spend(1)
        cost = OVER_CAP + makespan if makespan > problem.makespan_cap else _solution(listed).cost(problem)
        self._walk.tally[0]["cost"] = cost
        return self._found(cost, listed)

    def _found(self, cost: int, listed: Listed) -> Individual:
        found = Individual(cost, _solution(listed))
        if self.whole and cost < self.run.cost:
            self.run.offer(found.solution)
        return found


def _solution(listed: Listed) -> Solution:
    return Solution(
        listed.start.copy(), listed.end[: len(listed.start)].copy(), listed.option.copy(), listed.unit.copy()
    )


def _assign(target: Listed, source: Listed) -> None:
    for own, other in zip(target, source, strict=True):
        own[:] = other


def _new_listed(graph: Graph) -> Listed:
    order, option, start, unit = (np.zeros(graph.size, np.int64) for _ in range(4))
    return Listed(order, option, start, np.concatenate((start, graph.ready)), unit)


def _holders(holds: Holds) -> Ints:
    """The option of each hold."""
    return np.repeat(np.arange(len(holds.start) - 1), np.diff(holds.start))


def _strands_a_need(problem: Problem, holds: Holds) -> Flags:
    """For each option, whether it has breaks in which something that it holds is open."""
    shop, option = problem.shop, _holders(holds)
    is_open_longer = shop.machine_calendar[holds.machine] != shop.option_calendar[option]
    return np.bincount(option, is_open_longer & shop.is_needed[holds.machine], len(holds.start) - 1) > 0


def _new_tracks(problem: Problem, holds: Holds) -> Tracks:
    """Each has room for all that may use it."""
    shop, capacity = problem.shop, problem.capacity
    is_pool, users = (capacity > 1) & ~shop.machine_has_setups[:-1], np.bincount(holds.machine, minlength=len(capacity))
    room = np.repeat(np.where(is_pool, 0, np.minimum(users, problem.size) + 1), capacity)
    room[shop.unit_start[:-1][is_pool]] = (2 * np.minimum(users, problem.size) + capacity + 2)[is_pool]
    first = offsets(room)
    time, until, value, column = np.zeros((4, first[-1]), np.int64)
    return Tracks(is_pool, first, first.copy(), time, until, value, column, np.zeros(len(holds.start) - 1, np.bool_))


def _mirrored(problem: Problem, graph: Graph, origin: int) -> Mirror:
    """It has no releases and no past, so its schedules are good only for the order that they suggest."""
    assert graph.rules
    size, shop = problem.size, problem.shop
    ready = np.zeros(len(graph.ready), np.int64)
    ready[graph.exits], ready[size:] = 1, -FAR
    before = np.repeat(np.arange(size), np.diff(problem.succ_start))
    stops = [(origin - end, origin - start) for own in shop.downtime for start, end in own[::-1]]
    rules = graph.rules._replace(
        calendars=flat_calendars([_mirrored_hours(hours, origin) for hours in shop.calendars]),
        option_row=shop.option_column,
        option_column=shop.option_row,
        unit_row=0 * graph.rules.unit_row,
        min_wait=np.roll(shop.min_wait, -1),
    )
    mirrored = graph._replace(
        rules=rules,
        down_from=ints(start for start, _ in stops),
        down_to=ints(end for _, end in stops),
        **network(size, problem.succ, before, Boundary(ready, graph.deadline)),
    )
    return Mirror(mirrored, rules, origin)


def _mirrored_hours(hours: OpenTime, origin: int) -> OpenTime:
    periods = ((max(opens, 0), min(closes, origin)) for opens, closes in hours.periods(0, origin))
    edges = [0, *(time for period in periods if period[0] < period[1] for time in period), origin]
    return OpenTime([(origin - b, origin - a) for a, b in zip(edges[-2::-2], edges[::-2], strict=True) if a < b])
