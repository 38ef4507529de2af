"""Search a shop with needs by lists of operations, which are scheduled into the gaps of each machine's timeline."""

from functools import cached_property

import numpy as np

from heuristics.lists import genetic, serial
from heuristics.lists.batches import new_batches
from heuristics.lists.justification import STATE, Walk, justify, mirrored
from heuristics.lists.timelines import new_timelines
from heuristics.local_search import Individual, LocalSearch, new_listed
from search.arrays import NEVER, Flags, Floats, Ints, Numbers, owners, zeros
from search.bundles import new_record
from search.random import new_seed
from search.shop import Shop

_REACH = 0.08
"""A product moves by at most this share of the makespan."""
_SLICE = 60_000
"""One call schedules so many operations, which takes some 10 ms."""
_TEMPERATURE, _TEMPERATURE_WITH_BREAKS = 0.02, 0.2
"""These temperatures are in typical durations."""
_UNBROKEN = 0.8
"""In this share of the searches, no operation pauses while one of its needs could work."""
_PATIENCE = 0.002
"""The search has this share of a tabu search's patience, as a step here costs far more than a move there."""


class SerialDecoder:
    """A serial decoder runs the serial scheme in work space of its own."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        self.timelines = new_timelines(shop)
        self.listed = new_listed(shop.size)
        self._priorities = serial.new_priorities(shop.size)

    def decode(self, priority: Numbers, option: Ints | int = serial.ANY, cost_weight: float = 0) -> int:
        """Schedule the operations by priority into `listed`, and return the cost."""
        self._priorities.listed[:] = np.argsort(priority, kind="stable")
        self.listed.option[:] = option
        return serial.decode(self.shop, self.timelines, self._priorities, self.listed, cost_weight)


class ListSearch(LocalSearch):
    """A list search builds schedules by the serial scheme, and improves them by justification or by breeding."""

    splices = 0.5

    def decode(self, priority: Numbers, option: Ints) -> Individual:
        self.decoder.timelines.unbroken[:] = self._strands_a_need & (self.generator.random() < _UNBROKEN)
        return self._scheduled(priority, option, 0)

    def dispatch(self, priority: Numbers, arrival_weight: float = 0, cost_weight: float = 0) -> Individual:
        """Pack by priority, with each operation counting as arriving at its head."""
        return self.pack(priority + arrival_weight * self.run.problem.heads, cost_weight)

    def pack(self, priority: Numbers, cost_weight: float = 0) -> Individual:
        self.decoder.timelines.unbroken[:] = self._strands_a_need
        return self._scheduled(priority, serial.ANY, cost_weight)

    def improve(self, patience: int, moves: int = NEVER, until: float = 1) -> Individual:
        shop = self.shop
        walk = self._walk
        current = self.decoder.listed
        current.order[:] = current.order[np.argsort(current.start[current.order], kind="stable")]
        walk.best.cells[:] = current.cells
        walk.state.idle = 0
        walk.state.cost = walk.state.best = shop.objective.value(current.end)
        heat = self.run.problem.shortest.mean() * (_TEMPERATURE_WITH_BREAKS if shop.clocks.pauses else _TEMPERATURE)
        idle_steps = 1 + int(patience * _PATIENCE)
        best = self._in_slices(
            lambda steps: justify(shop, self.decoder.timelines, walk, steps, idle_steps, heat),
            walk.best,
            each=1 + _SLICE // (2 * shop.size + 50),
            moves=moves,
            until=until,
        )
        current.cells[:] = walk.best.cells
        return best

    def begin_walk(self, start: Individual) -> None:
        """Take a schedule from which `walk_on` anneals."""
        walk = self._walk
        walk.current.take(start.solution)
        walk.best.take(start.solution)
        walk.state.cost = walk.state.best = start.cost
        walk.state.idle = 0

    def walk_on(self, temperature: float) -> Individual:
        """Anneal for a moment, with moves of whole products too, and return the best of the walk."""
        self.decoder.timelines.unbroken[:] = self._strands_a_need & (self.generator.random() < _UNBROKEN)
        walk = self._walk
        walk.state.reach = _REACH * walk.best.end.max()
        steps = self.run.allow(1 + _SLICE // (2 * self.shop.size + 50))
        _, cost = justify(self.shop, self.decoder.timelines, walk, steps, NEVER, temperature)
        walk.state.reach = 0
        self.run.spend(steps)
        return self._report(cost, walk.best)

    def breed(self, mothers: genetic.Lists, fathers: genetic.Lists, worst: int) -> None:
        """Breed a child of each pair, in its mother's place. Each counts as one iteration."""
        genetic.breed(self.shop, self.decoder.timelines, self._walk, mothers, fathers, self._work, worst)
        self.run.spend(len(mothers.cost))
        self._walk.best.cells[:] = mothers.cells[mothers.cost.argmin()]
        self._report(mothers.cost.min(), self._walk.best)

    @cached_property
    def decoder(self) -> SerialDecoder:
        return SerialDecoder(self.shop)

    @cached_property
    def _walk(self) -> Walk:
        problem = self.run.problem
        origin = 2 * int((self.run.best or self.decoder.listed).end.max())
        batches = new_batches(problem)
        state = new_record(STATE)
        state.batch_time = problem.shortest[batches.operations].mean() if len(batches.operations) else 0
        return Walk(
            state=state,
            mirror=mirrored(self.shop, origin),
            origin=origin,
            exits=np.union1d(problem.sinks, problem.dated),
            owner=problem.owners[0],
            key=zeros(problem.size),
            batches=batches,
            seed=new_seed(self.generator),
            current=self.decoder.listed,
            best=new_listed(problem.size),
            forwards=new_listed(problem.size),
            backwards=new_listed(problem.size),
        )

    @cached_property
    def _work(self) -> Floats:
        """Compute each option's duration, times the shares of the machines that it holds."""
        holdings = self.shop.holdings
        duration = self.shop.option_duration
        shares = holdings.units / np.diff(self.shop.units.start)[holdings.machine]
        return np.bincount(owners(holdings.start), shares, len(duration)).astype(float) * duration

    @cached_property
    def _strands_a_need(self) -> Flags:
        """Tell for each option whether it has breaks in which something that it holds is open."""
        clocks = self.shop.clocks
        machine = self.shop.holdings.machine
        option = owners(self.shop.holdings.start)
        is_open_longer = clocks.machine_calendar[machine] != clocks.option_calendar[option]
        return np.bincount(option, is_open_longer & self.run.problem.is_needed[machine], len(clocks.hours)) > 0

    def _scheduled(self, priority: Numbers, option: Ints | int, cost_weight: float) -> Individual:
        self.run.spend(1)
        return self._report(self.decoder.decode(priority, option, cost_weight), self.decoder.listed)
