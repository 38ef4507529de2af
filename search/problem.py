"""An instance as the engines see it: primitives in whole ticks, and what follows from them at once."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from instances.errors import InputError
from instances.model import Instance
from instances.objectives import targets
from instances.past import Past
from instances.times import MICRO, from_product, plus, to_micro
from search import features, rules
from search.arcs import start_of
from search.arrays import NEVER, Flags, Ints, groups, ints, owners, zeros
from search.features import Feature
from search.objective import Objective, objective_of, shape_of, with_deliveries
from search.operations import Operations
from search.routings import Routings
from search.shop import Shop


class Problem(Operations):
    """With a `past`, it is the problem of all that has not begun. Its `instance` may have more jobs than that `given`.

    With a sum for an objective, `makespan_cap`, in millionths of the user's unit, rules out longer schedules.
    """

    def __init__(
        self, instance: Instance, objective: str = "makespan", *,
        merge: bool = True, past: Past | None = None, moments: Iterable[float] = (), makespan_cap: int | None = None,
    ) -> None:  # fmt: skip
        self.given, shape = instance, shape_of(objective)
        stated = features.named(instance.features)
        dated = targets(instance, objective) if objective != "makespan" else []
        if objective != "makespan" and not dated:
            raise InputError(f'the objective "{objective}" needs due dates, and no job has a "due".')
        self.offset = _delivery_moment(instance, past) if objective == "max-tardiness" else 0
        """By so much the makespan exceeds the user's objective."""
        instance = with_deliveries(instance, self.offset) if objective == "max-tardiness" else instance
        routings = Routings(instance, past, len(self.given.jobs))
        super().__init__(routings, {*moments, *(due for _, due, _ in dated)}, merge=merge)
        self.preds, self.succs = rules.precedences_of(self)
        self.links, self.windows = rules.links_of(self), rules.windows_of(self)
        self.holdings, self.units = rules.holdings_of(self), rules.units_of(self)
        self.clocks, self.setups = rules.clocks_of(self), rules.setups_of(self)
        self.weight_tick, self.objective = MICRO, objective_of(self.size, self.sinks, 0)
        if shape == Feature.TARDINESS:
            self.objective = self._tardiness(dated, NEVER if makespan_cap is None else makespan_cap // self.tick)
        self.features = self._features({shape, *stated})

    def to_value(self, cost: int) -> float:
        """An objective value in the user's units."""
        return from_product(max(0, int(cost) * self.tick - to_micro(self.offset)) * self.weight_tick)

    @cached_property
    def shop(self) -> Shop:
        machine = (self.option_machine % (len(self.machines) + 1)).astype(np.uint32)
        return Shop(
            not self.features <= features.TEXTBOOK | features.REGULAR_OBJECTIVES, self.size,
            self.option_start, machine, self.option_duration, self.option_duration, self.preds, self.succs, self.links,
            self.windows, self.holdings, self.units, self.clocks, self.setups, self.objective,
        )  # fmt: skip

    @property
    def is_tied(self) -> bool:
        return not self.features.isdisjoint(features.TIES)

    @property
    def dated(self) -> Ints:
        """The operations whose tardiness counts."""
        return self.objective.terms[: None if self.objective.is_sum else 0]

    @cached_property
    def typical_cost(self) -> float:
        """Of ending later by one operation."""
        return float(self.shortest.mean() * (self.objective.weight[self.dated].mean() if len(self.dated) else 1))

    @property
    def sinks(self) -> Ints:
        """The operations that no other waits for."""
        return np.flatnonzero(self.succs.counts == 0)

    @cached_property
    def chain_start(self) -> Ints:
        """A chain is a row of operations that links and holdings tie together. Most are one operation long."""
        blocking = np.flatnonzero(self.holdings.until >= 0)
        pairs = np.column_stack(
            ((self.links.tail // 2, self.links.head // 2), (blocking, self.holdings.until[blocking]))
        )
        reach = np.arange(self.size)
        np.maximum.at(reach, pairs.min(axis=0), pairs.max(axis=0))
        return np.append(0, np.flatnonzero(np.maximum.accumulate(reach) == np.arange(self.size)) + 1)

    @cached_property
    def start_matters(self) -> Flags:
        """For each operation, whether it could pay to start it in a break, although its work cannot begin there."""
        matters = (self.holdings.frees >= 0) | (self.windows.deadline[start_of(np.arange(self.size))] < NEVER)
        matters[self.links.tail[self.links.tail % 2 == 0] // 2] = True
        matters[self.units.until[self.units.until >= 0]] = True
        return matters

    @cached_property
    def least_lags(self) -> Ints:
        """Of the arcs in `preds`, whatever the options."""
        return self.preds.capped(np.maximum.reduceat(self.option_duration, self.option_start[:-1]))

    def arcs(self, *, backwards: bool = False) -> Iterable[tuple[int, int, int]]:
        """Each precedence as (before, after, least lag), ordered by `after`."""
        columns = self.preds.other, owners(self.preds.start), self.least_lags
        return zip(*(column[:: -1 if backwards else 1].tolist() for column in columns), strict=True)

    @property
    def heads(self) -> Ints:
        """The least time before each operation, if no other took its machines."""
        return self._earliest[0]

    @property
    def earliest_ends(self) -> Ints:
        return self._earliest[1]

    @cached_property
    def tails(self) -> Ints:
        """The least time between each operation's end and the makespan."""
        return -self.latest_ends(zeros(self.size))

    @cached_property
    def owners(self) -> tuple[Ints, Ints]:
        """For each operation, the place in `dated` of one that waits for it (or -1), and the least time between."""
        owner, lead, shortest = [-1] * self.size, [0] * self.size, self.shortest.tolist()
        for k, v in enumerate(self.dated.tolist()):
            owner[v] = k
        for before, after, lag in self.arcs(backwards=True):
            if owner[before] < 0 <= owner[after]:
                owner[before], lead[before] = owner[after], lead[after] + max(0, lag + shortest[after])
        return ints(owner), ints(lead)

    def latest_ends(self, deadline: Ints) -> Ints:
        """When each operation must end for all deadlines to be met, by precedences alone."""
        latest, shortest = deadline.tolist(), self.shortest.tolist()
        for before, after, lag in self.arcs(backwards=True):
            if (end := latest[after] - (lag + shortest[after] if lag > -shortest[after] else 0)) < latest[before]:
                latest[before] = end
        return ints(latest)

    @cached_property
    def horizon(self) -> int:
        """No schedule that is shifted left ends later."""
        return self.horizon_for(np.ones(self.size, np.bool_))

    def horizon_for(self, chosen: Flags) -> int:
        """The same, for some of the operations."""
        stays = self.clocks.longest_stay(self.option_duration + self.setups.table.max() * (self.option_duration > 0))
        total = sum(np.maximum.reduceat(stays, self.option_start[:-1])[chosen].tolist())
        total += sum(self.preds.lag[chosen[owners(self.preds.start)] & (self.preds.lag > 0)].tolist())
        settled = max(self.windows.release.max(), self.units.free.max(initial=0), self.clocks.last_event)
        return min(NEVER // 64, int(settled) + total)

    @cached_property
    def _earliest(self) -> tuple[Ints, Ints]:
        heads = self.windows.release.tolist()
        if not (self.clocks.interrupts or self.preds.lag.any() or self.units.free.any()):
            duration = self.shortest.tolist()
            for before, after, _ in self.arcs():
                if (start := heads[before] + duration[before]) > heads[after]:
                    heads[after] = start
            return ints(heads), ints(heads) + self.shortest
        duration, first, opens = self.option_duration.tolist(), self.option_start.tolist(), self._option_opens()
        arcs, ends = (groups(column, self.preds.start) for column in (self.preds.other, self.least_lags)), list[int]()
        for v, (others, lags) in enumerate(zip(*arcs, strict=True)):
            for before, lag in zip(others, lags, strict=True):
                heads[v] = max(heads[v], heads[before], ends[before] + lag)
            spans = [self.clocks.fit(o, max(heads[v], opens[o]), duration[o]) for o in range(first[v], first[v + 1])]
            heads[v] = min(spans)[0]
            ends.append(min(end for _, end in spans))
        return ints(heads), ints(ends)

    def _option_opens(self) -> list[int]:
        """For each option, when the past has left enough units free."""
        if not self.units.free.any():
            return [0] * len(self.options)
        free = [sorted(own) for own in groups(self.units.free, self.units.start)]
        return [max((free[m][k - 1] for m, k in own if free[m]), default=0) for own in self.demands]

    def _tardiness(self, dated: list[tuple[int, float, float]], cap: int) -> Objective:
        counted = [(self.job_last[j], self.ticks[due], to_micro(weight)) for j, due, weight in dated if weight]
        self.weight_tick = math.gcd(*(weight for *_, weight in counted)) or MICRO
        if sum(weight for *_, weight in counted) // self.weight_tick * max(1, self.horizon) >= NEVER // 16:
            raise InputError("weights times lateness could overflow. Use smaller or rounder weights.")
        terms, due = (ints(row[column] for row in counted) for column in range(2))
        return objective_of(self.size, terms, due, ints(weight // self.weight_tick for *_, weight in counted), cap)

    def _features(self, stated: set[Feature]) -> frozenset[Feature]:
        """What the instance states counts, unless the primitives show here that it has no effect."""
        in_effect = {
            Feature.OPTIONS: self.flexible,
            Feature.COUNTS: (self.capacity != 1).any(),
            Feature.DOWNTIME: any(self.clocks.downtime),
            Feature.SETUPS: self.setups.on_machine.any(),
            Feature.NEEDS: self.is_needed.any(),
            Feature.MIN_LAGS: self.preds.lag.any(),
            Feature.MAX_LAGS: len(self.links.lag),
            Feature.BLOCKING: (self.holdings.until >= 0).any(),
            Feature.DEADLINES: (self.windows.deadline < NEVER).any(),
            Feature.BLOCKED_UNITS: (self.units.until >= 0).any(),
            Feature.MAKESPAN_CAP: self.objective.cap < NEVER,
        } | dict.fromkeys(features.PAUSES & stated, self.clocks.pauses)
        return frozenset(feature for feature in stated | in_effect.keys() if in_effect.get(feature, True))


def _delivery_moment(instance: Instance, past: Past | None) -> float:
    """The last due date, and then time for all work that no dated job waits for, so that this never ends last."""
    last_due = max(job.due for job in instance.jobs if job.due is not None)
    is_awaited = np.array([job.due is not None for job in instance.jobs])
    begun = {entry.job for entry in past.begun} if past else set()
    for j in reversed(instance.order):
        is_awaited[instance.waits_for[j]] |= is_awaited[j] and instance.jobs[j].id not in begun
    if is_awaited.all():
        return last_due
    problem = Problem(instance, past=past)
    return plus(last_due, problem.to_time(problem.horizon_for(~is_awaited[problem.job])))
