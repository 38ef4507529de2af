"""A problem is an instance as the engines see it: primitives in whole ticks, and what follows from them at once."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from instances.errors import InputError
from instances.model.instance import Instance
from instances.model.objective_parser import Sum, first_part, parts_of
from instances.model.objectives import check_objective, targets
from instances.model.past import Past
from instances.times import MICRO, from_product, plus, to_micro
from search import features, linking
from search.arcs import start_of
from search.arrays import NEVER, Flags, Ints, Numbers, ints, owners, zeros
from search.costs import Costs, Limit, costs_of
from search.features import Feature
from search.network import Network
from search.objective import Objective, features_of, objective_of, with_deliveries
from search.routings import Routings
from search.shop import Shop


class Problem(Network):
    """A problem holds an instance's operations, rules and objective as arrays of ticks.

    With a `past`, it is the problem of all that has not begun. Its `instance` may have more jobs than that `given`.

    Of an objective with "then", it minimises the first part. `limits` rule out the schedules that are worse by others.
    A regular objective is the `objective`. Any other is in the `costs`, and the `objective` then has no terms.
    """

    def __init__(
        self,
        instance: Instance,
        objective: str = "makespan",
        *,
        merge: bool = True,
        fold: bool = True,
        past: Past | None = None,
        moments: Iterable[float] = (),
        limits: Sequence[Limit] = (),
        left_out: str = "",
    ) -> None:
        check_objective(instance, objective)
        self.left_out = left_out
        """This engine must not be used, so that its worth can be measured."""
        minimised = parts_of(objective)[0]
        caps = [value for part, value in limits if part == (("makespan", 1),)]
        names = _objective_names(minimised, limits)
        shapes = _objective_features(objective, names, len(limits), len(caps))
        name, factor = minimised[0] if shapes.isdisjoint(features.COSTS) else ("", 1)
        self.given = instance
        stated = features.named(instance.features)
        self.has_slivers = _has_slivers(instance, shapes)
        """It is true if a start between two ticks could be better than any on them."""
        self.offset = _delivery_moment(instance, past) if name == "max-tardiness" else 0
        """By so much the makespan exceeds the user's objective."""
        if name == "max-tardiness":
            instance = with_deliveries(instance, self.offset)
        dues = {due for one in names if one != "makespan" for _, due, _ in targets(self.given, one)}
        moments = {*moments, *dues, 0, int(self.has_slivers or instance.whole_times)}
        order = linking.job_order(instance) if fold else instance.order
        super().__init__(Routings(instance, past, len(self.given.jobs)), moments, order, merge=merge)
        self._add_primitives(fold=fold)
        self._last_due = 0
        if Feature.EARLINESS in shapes:
            self._last_due = max((self.ticks[due] for due in dues), default=0)
        self.weight_tick = MICRO
        self.factor = factor
        self.costs: Costs | None = None
        if not name:
            self.costs = costs_of(self, minimised, limits, self.horizon)
            regular = objective_of(self.size, zeros(0), 0, zeros(0))
        elif Feature.TARDINESS in shapes:
            regular = self._tardiness(targets(instance, name), min((cap // self.tick for cap in caps), default=NEVER))
        else:
            regular = objective_of(self.size, self.sinks, 0)
        self.objective = regular.within(self.windows)
        self.features = self.features_among({*shapes, *stated})
        self.has_rules = not self.features.isdisjoint(
            features.ARCS_AND_WINDOWS - features.TEXTBOOK - {Feature.DEADLINES}
        )
        """It is false if the kernels may take their fast path."""

    def to_value(self, cost: int) -> float:
        """Convert a cost to the objective's value in the user's units."""
        if self.costs:
            return from_product((int(cost) * (self.costs.unit or 0) + (self.costs.spent or 0)) // MICRO)
        value = from_product(max(0, int(cost) * self.tick - to_micro(self.offset)) * self.weight_tick)
        return from_product(to_micro(value) * to_micro(self.factor))

    def allows(self, engine: str) -> bool:
        """Tell whether the engine may be used, which it may unless it is `left_out`."""
        return engine != self.left_out

    def altered(self, **changes: Any) -> Self:
        """Return a copy with these attributes, in which all that follows from them is worked out anew."""
        other = copy(self)
        for name in [name for name in vars(other) if isinstance(getattr(type(self), name, None), cached_property)]:
            del vars(other)[name]
        vars(other).update(changes)
        return other

    def for_tardiness(self) -> "Problem":
        """Turn the plain problem of the makespan into that of the tardiness. Its arrays serve if its ticks do."""
        dated = targets(self.given, "tardiness")
        if any(to_micro(due) % self.tick for _, due, _ in dated):
            return Problem(self.given, "tardiness")
        other = self.altered(ticks=self.ticks | {due: to_micro(due) // self.tick for _, due, _ in dated})
        other.objective = other._tardiness(dated, NEVER).within(self.windows)
        other.features = self.features - {Feature.MAKESPAN} | {Feature.TARDINESS}
        return other

    @cached_property
    def shop(self) -> Shop:
        """Bundle the primitives for kernels."""
        machine = (self.option_machine % (len(self.machines) + 1)).astype(np.uint32)
        return Shop(
            self.has_rules,
            self.size,
            self.option_start,
            machine,
            self.option_duration,
            self.option_duration,
            self.preds,
            self.succs,
            self.transport,
            self.links,
            self.windows,
            self.holdings,
            self.units,
            self.clocks,
            self.setups,
            self.objective,
        )

    @property
    def has_backward_arcs(self) -> bool:
        return not self.features.isdisjoint(features.TIES)

    @property
    def dated(self) -> Ints:
        """Return the operations whose tardiness counts."""
        return self.objective.terms[: None if self.objective.is_sum else 0]

    @cached_property
    def typical_cost(self) -> float:
        """Estimate the cost of ending later by the length of one operation."""
        weight = self.objective.weight[self.dated].mean() if len(self.dated) else 1
        return float(self.shortest.mean() * weight)

    @property
    def length_over_workload(self) -> float:
        """Compare the dated jobs' mean earliest end with a unit's mean workload. It is 0 if no job is dated."""
        if not len(self.dated):
            return 0
        workload = self.shortest.sum() / max(1, self.capacity.sum())
        return float(self.earliest_ends[self.dated].mean() / max(workload, 1e-9))

    @cached_property
    def start_matters(self) -> Flags:
        """Tell for each operation whether it could pay to start it in a break, although its work cannot begin there."""
        matters = (self.holdings.frees >= 0) | (self.windows.deadline[start_of(np.arange(self.size))] < NEVER)
        matters[self.links.tail[self.links.tail % 2 == 0] // 2] = True
        matters[self.units.until[self.units.until >= 0]] = True
        return matters | self.is_batched | (Feature.OPTIONAL in self.features and bool(self.instance.links))

    @cached_property
    def owners(self) -> tuple[Ints, Ints]:
        """Find for each operation the place in `dated` of one that waits for it (or -1), and the least time between."""
        owner = [-1] * self.size
        lead = [0] * self.size
        shortest = self.shortest.tolist()
        for k, v in enumerate(self.dated.tolist()):
            owner[v] = k
        for before, after, lag in self.arcs(backwards=True):
            if owner[before] < 0 <= owner[after]:
                owner[before] = owner[after]
                lead[before] = lead[after] + max(0, lag + shortest[after])
        return ints(owner), ints(lead)

    def latest_starts(self, dates: Numbers) -> Ints:
        """Compute when each operation must start for the `dated` operations to end by these dates."""
        ends = np.full(self.size, int(dates.max()) + self.horizon)
        ends[self.dated] = dates
        return self.latest_ends(ends) - self.shortest

    def latest_starts_by(self, dates: Numbers, stretch: float) -> Numbers:
        """Turn dates for the `dated` operations into priorities: each is wanted `stretch` times its lead earlier.

        What no dated job waits for comes last. Work for several jobs, such as a batch, goes by the most urgent.
        """
        if self.succs.counts.max() > 1:
            return self.latest_starts(dates)
        owner, lead = self.owners
        return np.append(dates, dates.max() + self.horizon)[owner] - stretch * (lead + self.shortest)

    @cached_property
    def horizon(self) -> int:
        """Return a time by which every schedule ends that is shifted left."""
        return self.horizon_for(np.ones(self.size, np.bool_))

    def horizon_for(self, chosen: Flags) -> int:
        """Return the `horizon` of the chosen operations alone."""
        stays = self.clocks.longest_stay(self.option_duration + self.setups.table.max() * (self.option_duration > 0))
        total = sum(np.maximum.reduceat(stays, self.option_start[:-1])[chosen].tolist())
        total += sum(self.preds.lag[chosen[owners(self.preds.start)] & (self.preds.lag > 0)].tolist())
        total += int(self.transport.times.max(initial=0)) * int(chosen.sum())
        total += sum(max(0, self.ticks[lag]) for link in self.instance.links for *_, lag in link.arcs())
        events = self.windows.release.max(), self.windows.least_end.max(), self.units.free.max(initial=0)
        settled = max(*events, self.clocks.last_event, self._last_due)
        return min(NEVER // 64, int(settled) + total)

    def _tardiness(self, dated: list[tuple[int, float, float]], cap: int) -> Objective:
        """Build the weighted tardiness of the dated jobs, and set `weight_tick` to the unit of its weights."""
        counted = [(self.job_last[j], self.ticks[due], to_micro(weight)) for j, due, weight in dated if weight]
        self.weight_tick = math.gcd(*(weight for *_, weight in counted)) or MICRO
        total_weight = sum(weight for *_, weight in counted) // self.weight_tick
        reach = max(1, self.horizon, *(-due for _, due, _ in counted))
        if total_weight * reach >= NEVER // 16:
            raise InputError("weights times lateness could overflow. Use smaller or rounder weights.")
        terms = ints(v for v, _, _ in counted)
        dues = ints(due for _, due, _ in counted)
        weights = ints(weight // self.weight_tick for *_, weight in counted)
        return objective_of(self.size, terms, dues, weights, cap)

    def features_among(self, stated: set[Feature]) -> frozenset[Feature]:
        """Return the problem's features. A stated one counts unless the primitives show that it has no effect."""
        blocking = np.flatnonzero(self.holdings.until >= 0)
        is_blocked_afar = (self.job[blocking] != self.job[self.holdings.until[blocking]]).any()
        in_effect = {
            Feature.OPTIONS: self.flexible,
            Feature.COUNTS: (self.capacity != 1).any(),
            Feature.DOWNTIME: any(self.clocks.downtime),
            Feature.SETUPS: self.setups.on_machine.any(),
            Feature.NEEDS: self.is_needed.any(),
            Feature.MIN_LAGS: self.preds.lag.any(),
            Feature.MAX_LAGS: self.is_wait.any(),
            Feature.LINKS: not self.is_wait.all() or self.windows.least_end.any() or is_blocked_afar,
            Feature.BLOCKING: (self.holdings.until >= 0).any(),
            Feature.DEADLINES: len(self.objective.limited),
            Feature.LATEST_STARTS: (self.windows.deadline[::2] < NEVER).any(),
            Feature.BLOCKED_UNITS: (self.units.until >= 0).any(),
            Feature.MAKESPAN_CAP: self.objective.cap < NEVER,
        } | dict.fromkeys(features.PAUSES & stated, self.clocks.pauses)
        return frozenset(feature for feature in stated | in_effect.keys() if in_effect.get(feature, True))


def _objective_names(minimised: Sum, limits: Sequence[Limit]) -> list[str]:
    """List each objective that is minimised or limited, once."""
    parts = [minimised, *(part for part, _ in limits)]
    return list(dict.fromkeys(name for part in parts for name, _ in part))


def _objective_features(objective: str, names: list[str], limit_count: int, cap_count: int) -> set[Feature]:
    """Return the features of an objective's first part and of its limits.

    A limit needs costs, unless it is a cap on the makespan and the objective is plain tardiness.
    """
    shapes = features_of(first_part(objective))
    regular_limits = cap_count if shapes == {Feature.TARDINESS} else 0
    if limit_count > regular_limits:
        shapes.add(Feature.THEN)
    return shapes | {feature for name in names for feature in features_of(name) & features.COSTS}


def _has_slivers(instance: Instance, shapes: set[Feature]) -> bool:
    """Tell whether a start between two ticks could be better than any on them."""
    if instance.whole_times or Feature.EARLINESS not in shapes:
        return instance.has_slivers
    return instance.pauses or Feature.WEIGHTED_MAXIMUM in shapes  # there, the best compromise may be a fraction


def _delivery_moment(instance: Instance, past: Past | None) -> float:
    """Choose the moment to which deliveries last.

    It is the last due date plus time for all work that no dated job waits for, so that such work never ends last.
    """
    last_due = max(0, *(job.due for job in instance.jobs if job.due is not None))
    is_awaited = np.array([job.due is not None for job in instance.jobs])
    begun = {entry.job for entry in past.begun} if past else set()
    for j in reversed(instance.order):
        is_awaited[instance.waits_for[j]] |= is_awaited[j] and instance.jobs[j].id not in begun
    if is_awaited.all():
        return last_due
    problem = Problem(instance, past=past)
    return plus(last_due, problem.to_time(problem.horizon_for(~is_awaited[problem.job])))
