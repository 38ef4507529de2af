"""Model a problem as slots and arcs, for the kernels of failure-directed search."""

import numpy as np

from mlps_models.fds import SUPPORT
from mlps_models.fds.lanes import WIDTH, Tick
from mlps_models.fds.symmetry import redundant_options
from mlps_models.fds.windows import NO_GROUP, Groups, SlotNetwork, Workloads
from search.arrays import Floats, Ints, offsets, owners, zeros
from search.problem import Problem
from search.solution import Solution
from search.timing import earliest

_GREATEST = 2**29
"""A makespan plus all that a machine could be given must stay below this, or lanes could overflow."""
_ALL_PRICES = 2**24
"""The prices are whole numbers that add up to about this, so that no sum of costs can overflow."""
PAIRS = 30_000_000
"""The machines may have this many pairs of options or stops. Past this, filtering each once would take too long."""


def is_exact(problem: Problem) -> bool:
    """Tell whether the model keeps all of the problem's rules."""
    return SUPPORT.is_exact(problem.features) and not (problem.flexible and (problem.preds.lag < 0).any())


def takes(problem: Problem) -> bool:
    """Tell whether the search supports the problem, and its single machines have some work, but not too many pairs."""
    machines = len(problem.machines)
    stops = np.diff(problem.clocks.stop_start)
    slots = np.bincount(problem.option_machine[problem.option_holds], minlength=machines) + stops[:machines]
    return SUPPORT.takes(problem.features) and 0 < int(slots**2 @ (problem.capacity == 1)) <= PAIRS


def grain_for(problem: Problem, horizon: int) -> int:
    """Return the ticks in a grain. Above 1, times are rounded, and a bound falls a little short of the optimum."""
    work = np.minimum(problem.option_duration, horizon + 1) * problem.option_holds
    return int(2 * horizon + np.bincount(problem.option_machine + 1, work).max()) // _GREATEST + 1


class SlotModel:
    """The model holds all schedules that end by the `horizon`.

    It keeps precedences, waits, options, and single machines with their downtime.

    Other rules are left out, and times are rounded down to a `grain` if they would not fit a lane. Both only let more
    schedules in, so what is refuted here is refuted for the problem. Makespans are given in grains.
    """

    def __init__(self, problem: Problem, horizon: int, prices: Floats | None = None) -> None:
        """If the machines' time has `prices`, their workloads are weighed together."""
        SUPPORT.check(problem.features)
        self.problem = problem
        self.machines = len(problem.machines)
        durations = np.minimum(problem.option_duration, horizon + 1)
        self.grain = grain_for(problem, horizon)
        self.horizon = horizon // self.grain
        stops = self._stops(horizon)
        self._add_slots(durations // self.grain, *stops)
        self.redundant = redundant_options(
            self.machine[self.option], problem.option_owner, self.duration[self.option], stops, self.machines
        )
        self.network = self._network(prices)

    def limits(self, makespan: int, *, breaks_symmetry: bool = False) -> Ints:
        """Return the windows before any propagation. Breaking the symmetry of twin machines rules some options out."""
        problem = self.problem
        earliest, latest = np.zeros((2, self.slots), np.int64)
        for slots, owner in ((self.option, problem.option_owner), (self.start, ...), (self.end, ...)):
            earliest[slots] = problem.heads[owner] // self.grain
            latest[slots] = makespan - problem.tails[owner] // self.grain
        earliest[self.stop] = self._stop_from
        latest[self.stop] = self._stop_from + self.duration[self.stop]
        latest[self.flag] = 1
        if breaks_symmetry:
            latest[self.flag[self.redundant]] = 0
        earliest[self.always] = 1
        latest[self.always] = 1
        return np.concatenate((earliest, -latest)).astype(Tick)

    def makespan(self, limits: Ints) -> int:
        """Return the makespan of solved windows."""
        return int((limits[self.end] + self.duration[self.end]).max())

    def schedule(self, limits: Ints) -> Solution | None:
        """Return a schedule with the options and orders of solved windows, under all of the problem's rules."""
        option = np.flatnonzero(limits[self.flag] > 0)
        return earliest(self.problem, limits[self.start].tolist(), option.tolist())

    def starts(self, solution: Solution) -> Ints:
        """Return where a solution has the slots that are branched on, which are the starts and the flags."""
        starts = zeros(self.slots)
        starts[self.start] = solution.start // self.grain
        starts[self.flag[solution.option]] = 1
        return starts

    def _stops(self, horizon: int) -> Ints:
        """Return the stops as rows of machines, starts and lengths.

        A unit that the past still holds is stopped until it is free.
        """
        problem = self.problem
        stops = []
        for m in np.flatnonzero(self.problem.capacity == 1).tolist():
            done = 0
            for start, end in [(0, int(problem.units.free[problem.units.start[m]])), *problem.clocks.downtime[m]]:
                start = max(done, start // self.grain)
                end = min(end, horizon) // self.grain
                if start < end:
                    stops.append((m, start, end - start))
                    done = end
        return np.array(stops, np.int64).reshape(-1, 3).T

    def _add_slots(self, durations: Ints, stop_machine: Ints, stop_from: Ints, stop_length: Ints) -> None:
        """Number the slots: options and stops by machine, then starts, flags, ends, and the flag that is always 1."""
        problem = self.problem
        counts = np.diff(self.problem.option_start)
        is_single = (np.append(problem.capacity, 0)[problem.option_machine] == 1) & (durations > 0)
        machine = np.concatenate((np.where(is_single, problem.option_machine, self.machines), stop_machine))
        self._members = np.bincount(machine, minlength=self.machines + 1)
        self._first_slot = offsets(_padded(self._members))
        order = np.argsort(machine, kind="stable")
        slot = np.empty_like(machine)
        slot[order] = np.arange(len(slot)) + (self._first_slot - offsets(self._members))[machine[order]]
        self.option = slot[: len(durations)]
        self.stop = slot[len(durations) :]
        self._stop_from = stop_from
        self.flexible = np.flatnonzero(counts > 1)
        self.optional = np.flatnonzero(np.repeat(counts > 1, counts))
        sizes = [len(self.flexible), len(self.optional), len(self.flexible)]
        starts, flags, ends, self.always = (self._first_slot[-1] + offsets(sizes)).tolist()
        self.slots = int(_padded(np.array(self.always + 1)))
        self.start = self.option[problem.option_start[:-1]]
        self.end = self.start.copy()
        self.start[self.flexible] = np.arange(starts, flags)
        self.end[self.flexible] = np.arange(ends, self.always)
        self.flag = np.full(len(durations), self.always)
        self.flag[self.optional] = np.arange(flags, ends)
        self.duration = np.zeros(self.slots, np.int64)
        self.machine = np.full(self.slots, self.machines)
        self.duration[slot] = np.concatenate((durations, stop_length))
        self.machine[slot] = machine

    def _network(self, prices: Floats | None) -> SlotNetwork:
        slots = self.slots
        options = self.option[self.optional]
        flags = self.flag[self.optional]
        flag = np.full(slots, self.always)
        group = np.full(slots, NO_GROUP)
        flag[self.option] = self.flag
        group[self.start[self.flexible]] = group[self.end[self.flexible]] = np.arange(len(self.flexible))
        machine = np.tile(self.machine, 2)
        leader = np.arange(2 * slots)
        machine[flags] = machine[options]
        for limits in (options, flags, options + slots, flags + slots):
            leader[limits] = self.start[self.problem.option_owner[self.optional]]
        before, after, lag = self._arcs()
        order = np.argsort(before, kind="stable")
        return SlotNetwork(
            slots=slots,
            first_slot=self._first_slot,
            members=self._members[:-1],
            has_options=np.isin(np.arange(self.machines), machine[options]),
            duration=np.tile(self.duration, 2).astype(Tick),
            opposite=np.roll(np.arange(2 * slots, dtype=np.uint32), slots),
            flag=np.tile(flag, 2).astype(np.uint32),
            machine=machine.astype(np.uint32),
            leader=leader.astype(np.uint32),
            group=np.tile(group, 2).astype(np.int32),
            arc_start=offsets(np.bincount(before, minlength=2 * slots)).astype(np.uint32),
            arc_to=after[order].astype(np.uint32),
            arc_lag=lag[order],
            groups=Groups(
                self.start[self.flexible],
                self.end[self.flexible],
                offsets(np.diff(self.problem.option_start)[self.flexible]),
                options,
            ),
            workloads=self._workloads(prices),
        )

    def _workloads(self, prices: Floats | None) -> Workloads:
        price = zeros(self.machines + 1)
        if prices is None or not prices.any():
            return Workloads(price, zeros(1), zeros(0))
        price[:-1] = np.round(prices / prices.sum() * _ALL_PRICES)
        counts = np.append(np.diff(self.problem.option_start), np.ones_like(self.stop))
        return Workloads(price, offsets(counts), np.append(self.option, self.stop))

    def _arcs(self) -> tuple[Ints, Ints, Ints]:
        """Return each least time from one slot's start to another's, and its mirror image between their latest ends."""
        problem = self.problem
        duration = self.duration
        links = self.problem.links
        ends = self.end[problem.preds.other]
        arcs = [(ends, self.start[owners(problem.preds.start)], duration[ends] + problem.least_lags // self.grain)]
        if self.grain == 1 and not problem.clocks.pauses:  # otherwise a step may last longer than it does here
            slot = np.column_stack((self.start, self.end)).ravel()
            offset = duration[slot] * (np.arange(len(slot)) % 2)
            arcs.append((slot[links.tail], slot[links.head], offset[links.tail] + links.lag - offset[links.head]))
        before, after, lag = map(np.concatenate, zip(*arcs, strict=True))
        return (
            np.concatenate((before, after + self.slots)),
            np.concatenate((after, before + self.slots)),
            np.concatenate((lag, lag + duration[after] - duration[before])),
        )


def widths(network: SlotNetwork, limits: Ints) -> Ints:
    """Return by how much each limit could rise."""
    return -limits[network.opposite].astype(np.int64) - network.duration - limits


def _padded(counts: Ints) -> Ints:
    """Round each count up to whole registers."""
    return -(-counts // WIDTH) * WIDTH
