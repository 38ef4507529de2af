"""Once a problem's batches are chosen, each becomes one operation of an ordinary shop, which any engine can take."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from instances.model.ordering import topological_order
from search.arcs import Transport, Windows, links, precedences, strictest
from search.arrays import NEVER, NONE, Ints, ints, offsets, owners, some_groups, zeros
from search.features import Feature
from search.objective import Objective, objective_of
from search.problem import Problem
from search.resources import Holdings
from search.solution import Solution

Batch = list[int]
"""A batch is the list of its operations."""
OptionGroup = list[int]
"""An option group is one way to run a batch on one machine: it has an option for each of the operations."""


def ways_of(problem: Problem, batch: Batch) -> list[OptionGroup]:
    """List the ways to run a batch.

    There is one on each machine where its operations fit together, keep the same hours, and leave enough of what they
    need.
    """
    ways: dict[tuple[int, int, int], OptionGroup] = defaultdict(list)
    for k, v in enumerate(batch):
        for o in sorted(problem.options_of(v), key=problem.option_duration.__getitem__):
            key = int(problem.option_machine[o]), problem.clocks.option_calendar[o], problem.clocks.option_downtime[o]
            if len(ways[key]) == k:
                ways[key].append(o)
    return [way for way in ways.values() if len(way) == len(batch) and is_way(problem, way)]


def batch_kinds(problem: Problem) -> Ints:
    """Number the options so that those of one number may share a batch. Those that run alone have NONE.

    They must have the same machine, hours, downtime and recipe.
    """
    kind = np.full(len(problem.option_machine), NONE)
    if Feature.BATCH not in problem.features:
        return kind
    numbers: dict[object, int] = {}
    clocks = problem.clocks
    for o in np.flatnonzero(problem.batch[problem.option_machine]).tolist():
        recipe = problem.steps[problem.option_owner[o]].recipe
        key = problem.option_machine[o], clocks.option_calendar[o], clocks.option_downtime[o], recipe
        kind[o] = numbers.setdefault(key, len(numbers))
    return kind


def loads_in(problem: Problem, solution: Solution) -> list[Batch]:
    """List the solution's batches that have more than one operation."""
    by_unit_and_start = defaultdict(list)
    for v in np.flatnonzero(problem.batch[problem.option_machine[solution.option]]).tolist():
        by_unit_and_start[solution.unit[v], solution.start[v]].append(v)
    return [batch for batch in by_unit_and_start.values() if len(batch) > 1]


def with_load_units(problem: Problem, solution: Solution, leader: Ints) -> Solution:
    """Give each batch a unit of its machine.

    Without setups no search names a unit, but it is the unit that tells two batches apart.
    """
    machine = problem.option_machine[solution.option]
    is_open = (problem.batch[machine] > 0) & ~problem.setups.on_machine[machine]
    unit = np.where(is_open, problem.units.start[machine], solution.unit)
    has_several_units = np.append(problem.capacity, 0)[machine] > 1
    leaders = np.flatnonzero(is_open & has_several_units & (leader == np.arange(len(unit))))
    if len(leaders):
        until = problem.holdings.until
        leaves = solution.end.copy()
        np.maximum.at(leaves, leader[until >= 0], solution.start[until[until >= 0]])
        blocker = problem.units.until
        free = np.where(blocker < 0, problem.units.free, np.maximum(problem.units.free, solution.start[blocker]))
        for v in leaders[np.argsort(solution.start[leaders], kind="stable")].tolist():
            unit[v] = min(problem.units.of(machine[v]), key=free.__getitem__)
            free[unit[v]] = leaves[v]
    return solution._replace(unit=unit[leader])


class Merged:
    """A merged problem has one operation for each batch of the `whole` problem, and is kept in `problem`.

    A batch is taken apart if its operations have no way to share a machine, or if it blocks or ends a blocking.
    Merging raises CycleError if the batches wait for each other.
    """

    def __init__(self, whole: Problem, batches: list[Batch], option: Ints | None = None) -> None:
        """Merge the batches. Each may keep the `option` that its operations have."""
        self.whole = whole
        self._ways: dict[int, list[OptionGroup]] = {}
        self.leader = np.arange(whole.size)
        for batch in batches:
            ways = ways_of(whole, batch)
            if option is not None and (given := option[batch].tolist()) not in ways and is_way(whole, given):
                ways.append(given)
            if ways and can_share(whole, batch):
                self._ways[batch[0]] = ways
                self.leader[batch] = batch[0]
        self._number()
        self.problem = whole.altered(costs=None, **self._operations(), **self._options(), **self._arcs())
        self.problem.objective = self._objective().within(self.problem.windows)
        self.problem.features = self.problem.features_among(set(whole.features) - {Feature.BATCH})

    def lifted(self, solution: Solution) -> Solution:
        """Turn a solution of the merged problem into one of the whole problem."""
        start, end, merged_option, unit = (array[self.number] for array in solution)
        option = self._source_option[merged_option]
        for v, ways in self._ways.items():
            way = ways[merged_option[v] - self.problem.option_start[self.number[v]]]
            option[self.whole.option_owner[way]] = way
        return with_load_units(self.whole, Solution(start, end, option, unit), self.leader)

    def lowered(self, solution: Solution) -> Solution:
        """Turn a solution of the whole problem into one of the merged. It is feasible only if it had these batches."""
        start, end, whole_option, unit = (array[self.source] for array in solution)
        option = whole_option - self.whole.option_start[self.source] + self.problem.option_start[:-1]
        for v, ways in self._ways.items():
            kept = [sum(solution.option[self.whole.option_owner[way]] == way) for way in ways]
            option[self.number[v]] = self.problem.option_start[self.number[v]] + kept.index(max(kept))
        option[self._is_echo] = self.problem.option_start[:-1][self._is_echo]
        start[self._is_echo] = end[self._is_echo]
        return Solution(start, end, option, unit)

    def _number(self) -> None:
        """Number the merged problem's operations, piece by piece.

        A piece is a row of a job's steps that nothing leads into, and it is a job here. A sum has at most one term for
        an operation, so a batch's further terms get echoes: steps of length 0 behind it.
        """
        whole, leader = self.whole, self.leader
        every = np.arange(whole.size)
        is_shared = np.bincount(leader, minlength=whole.size)[leader] > 1
        follows = (whole.preds.counts == 1) & (np.append(whole.preds.other, 0)[whole.preds.start[:-1]] == every - 1)
        follows &= ~is_shared & ~np.roll(is_shared, 1) & (whole.job == np.roll(whole.job, 1))
        start = np.append(np.flatnonzero(~follows), whole.size)
        piece = np.cumsum(~follows) - 1
        waits: list[list[int]] = [[] for _ in start[1:]]
        for before, after in zip(whole.preds.other.tolist(), owners(whole.preds.start).tolist(), strict=True):
            if not follows[after]:
                waits[piece[leader[after]]].append(piece[leader[before]])
        for v in np.flatnonzero(leader != every).tolist():
            waits[piece[v]].append(piece[leader[v]])
        is_kept = (leader == every) | np.isin(every, whole.dated)
        order = ints(topological_order(waits))
        self._job_start, self.source = some_groups(start, order[is_kept[start[order]]])
        self._new_number = np.full(whole.size, NONE)
        self._new_number[self.source] = np.arange(len(self.source))
        self.number = self._new_number[leader]
        self._is_echo = leader[self.source] != self.source

    def _renumbered(self, operations: Ints) -> Ints:
        """Give operations of the whole problem the numbers that they have here, and leave NONE as it is."""
        return np.where(operations < 0, NONE, self.number[operations])

    def _operations(self) -> dict[str, object]:
        """Return the merged problem's attributes that describe operations, jobs and machines."""
        whole, source = self.whole, self.source
        start = self._job_start
        job = owners(start)
        return {
            "size": len(source),
            "steps": [whole.steps[v] for v in source.tolist()],
            "level": whole.level[source],
            "job": job,
            "job_start": start,
            "job_first": start[:-1],
            "job_last": start[1:] - 1,
            "resumed": job[self.number[whole.job_first[whole.resumed]]],
            "is_milestone": whole.is_milestone[source],
            "units": replace(whole.units, until=self._renumbered(whole.units.until)),
            "horizon": whole.horizon,
            "batch": 0 * whole.batch,
        }

    def _option_groups(self) -> tuple[list[int], list[OptionGroup]]:
        """Return each operation's number of options, and the group that each option stands for. An echo's is empty."""
        first = self.whole.option_start.tolist()
        counts = []
        ways: list[OptionGroup] = []
        for v, is_echo in zip(self.source.tolist(), self._is_echo.tolist(), strict=True):
            choices = [[]] if is_echo else self._ways.get(v) or [[o] for o in range(first[v], first[v + 1])]
            counts.append(len(choices))
            ways += choices
        return counts, ways

    def _options(self) -> dict[str, object]:
        """Return the merged problem's attributes that describe options."""
        whole = self.whole
        counts, ways = self._option_groups()
        self._source_option = source = ints(way[0] if way else 0 for way in ways)
        is_real = np.array([bool(way) for way in ways])
        duration = whole.option_duration.tolist()
        demands = [whole.demands[way[0]] if len(way) == 1 else _held(whole, way) for way in ways]
        clocks, setups = whole.clocks, whole.setups
        return {
            "option_start": offsets(counts),
            "options": [whole.options[o] for o in source.tolist()],
            "demands": demands,
            "option_machine": np.where(is_real, whole.option_machine[source], NONE),
            "option_duration": ints(max((duration[o] for o in way), default=0) for way in ways),
            "holdings": self._holdings(demands),
            "transport": self._transport(source, ints(map(len, ways))),
            "setups": replace(setups, row=setups.row[source] * is_real, column=setups.column[source] * is_real),
            "clocks": replace(
                clocks,
                option_calendar=clocks.option_calendar[source] * is_real,
                option_downtime=np.where(is_real, clocks.option_downtime[source], len(whole.machines)),
            ),
        }

    def _holdings(self, demands: list[tuple[tuple[int, int], ...]]) -> Holdings:
        whole = self.whole
        held = [[(m, units) for m, units in demand if whole.capacity[m]] for demand in demands]
        return Holdings(
            start=offsets([len(pairs) for pairs in held]),
            machine=ints(m for pairs in held for m, _ in pairs),
            units=ints(units for pairs in held for _, units in pairs),
            until=self._renumbered(whole.holdings.until)[self.source],
            frees=self._renumbered(whole.holdings.frees)[self.source],
        )

    def _transport(self, source: Ints, members: Ints) -> Transport:
        """Return the transport, in which a batch is next to no step. Its precedences have the longest ways instead."""
        transport = self.whole.transport.of(source)
        return replace(transport, place=np.where(members == 1, transport.place, -2)) if transport.is_used else transport

    def _lags(self) -> Ints:
        """Return the lags of the whole problem's precedences, with the longest way added next to a batch."""
        whole = self.whole
        lag = whole.preds.lag.copy()
        is_shared = np.bincount(self.leader)[self.leader] > 1
        before, after = whole.preds.other, owners(whole.preds.start)
        for k in np.flatnonzero((is_shared[before] | is_shared[after]) & whole.transport.is_used).tolist():
            lag[k] += whole.transport.detour(*np.ix_(whole.options_of(before[k]), whole.options_of(after[k]))).max()
        return lag

    def _arcs(self) -> dict[str, object]:
        """Return the merged problem's precedences, links and windows.

        An overlap is kept only within a piece, as the searches know it only between steps in a row.
        """
        whole, number = self.whole, self.number
        size = len(self.source)
        job = owners(self._job_start)
        before = number[whole.preds.other]
        after = number[owners(whole.preds.start)]
        echoes = np.flatnonzero(self._is_echo)
        lag = self._lags()
        lag = np.where(job[before] == job[after], lag, lag.clip(0))
        pairs = zip([*before.tolist(), *number[self.source[echoes]]], [*after.tolist(), *echoes], strict=True)
        before, after, lag = strictest(zip(pairs, [*lag.tolist(), *zeros(len(echoes))], strict=True))
        point = (2 * number[:, None] + np.arange(2)).ravel()
        windows = Windows(zeros(size), np.full(2 * size, NEVER), zeros(size))
        np.maximum.at(windows.release, number, whole.windows.release)
        np.maximum.at(windows.least_end, number, whole.windows.least_end)
        np.minimum.at(windows.deadline, point, whole.windows.deadline)
        return {
            "preds": precedences(size, after, before, lag),
            "succs": precedences(size, before, after, lag),
            "links": links(size, point[whole.links.tail], point[whole.links.head], whole.links.lag),
            "windows": windows,
        }

    def _objective(self) -> Objective:
        old = self.whole.objective
        size = len(self.source)
        if not old.is_sum:
            return objective_of(size, self.problem.sinks, 0)
        return objective_of(size, self._new_number[old.terms], old.due[old.terms], old.weight[old.terms], old.cap)


def can_share(problem: Problem, batch: Batch) -> bool:
    """Tell whether no blocking involves these operations, as the searches know one only between two operations."""
    return all(problem.holdings.until[v] == problem.holdings.frees[v] == NONE for v in batch)


def is_way(problem: Problem, way: OptionGroup) -> bool:
    """Tell whether the searches can time these options as one batch. They must have the same hours and downtime."""
    clocks = problem.clocks
    batch = problem.option_owner[way]
    room = problem.batch[problem.option_machine[way[0]]]
    keys = {(problem.option_machine[o], clocks.option_calendar[o], clocks.option_downtime[o]) for o in way}
    if len(keys) > 1 or len({problem.steps[v].recipe for v in batch}) > 1:
        return False
    has_needs = all(units <= (problem.capacity[m] or units) for m, units in _held(problem, way))
    return bool(has_needs and room and sum(problem.sizes[v] for v in batch) <= room)


def _held(problem: Problem, way: OptionGroup) -> tuple[tuple[int, int], ...]:
    """List what a batch holds: one unit of its machine, and the needs of all its operations."""
    needs = Counter[int]()
    for o in way:
        needs.update(dict(problem.demands[o][1:]))
    return (*(problem.demands[way[0]][:1] if way else ()), *needs.items())
