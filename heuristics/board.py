"""A schedule on a planning board, where single operations can be moved in time under all rules of the shop."""

from collections.abc import Callable, Container, Mapping

import numpy as np

from heuristics.graph import flat_calendars
from heuristics.kernels.board import records
from heuristics.kernels.board.annealing import lay_out
from heuristics.kernels.board.records import NONE, Board
from heuristics.kernels.board.sliding import delay, tidy_up
from instances.schedule import Schedule, ScheduledOperation, Step
from instances.times import from_micro, to_micro
from instances.units import with_units
from search.arrays import NEVER, Ints, Records, offsets
from search.following import option_of
from search.problem import Problem

_SLICE = 2000
"""Operations for one call of a kernel."""


class PlanningBoard:
    """`problem` has the whole instance, with no steps merged. All times on the board are whole ticks of it."""

    def __init__(self, problem: Problem, now: float = 0) -> None:
        self.problem, self.instance = problem, (instance := problem.instance)
        places = zip(problem.job.tolist(), problem.first_step.tolist(), strict=True)
        self.number: dict[Step, int] = {
            (instance.jobs[j].id, step + 1): v for v, (j, step) in enumerate(places) if instance.jobs[j].operations
        }
        self.arrays = _empty_board(problem)
        self.operations, self.tally = self.arrays.operations, self.arrays.tally[0]
        self.is_real = np.zeros(problem.size, np.bool_)
        self.is_real[list(self.number.values())] = True
        self.operations["floats"] = ~self.is_real
        self.operations["release"] = np.maximum(problem.release, self.ticks(now) * self.is_real)
        self._rows: list[ScheduledOperation] = []

    def ticks(self, time: float) -> int:
        return to_micro(time) // self.problem.tick

    def fix(self, steps: Container[Step]) -> None:
        self.operations["is_fixed"][[v for step, v in self.number.items() if step in steps]] = True

    def set_homes(self, homes: Mapping[Step, ScheduledOperation], firm: Container[Step]) -> None:
        """One whose machine is no longer an option has none."""
        problem, options = self.problem, self.arrays.options
        for step, entry in homes.items():
            own = range(*problem.option_start[(v := self.number[step]) : v + 2])
            if fitting := [o for o in own if entry.machine in (None, problem.options[o].machine)]:
                options["is_home"][fitting] = True
                o = o if (o := option_of(problem, own, entry)) in fitting else fitting[0]
                home = self.ticks(entry.start), o, self._track(o, entry), step in firm
                self.operations[["home", "home_option", "home_track", "is_firm"]][v] = home

    def load(self, schedule: Schedule) -> None:
        """A feasible one. What floats is put where it can first be."""
        problem, places, self._rows = self.problem, np.zeros(self.problem.size, records.PLACE), list(schedule)
        first, rows = problem.option_start.tolist(), {}
        for entry in schedule:
            v = self.number[entry[:2]]
            o = max(first[v], option_of(problem, range(first[v], first[v + 1]), entry))
            rows[v] = self.ticks(entry.start), self.ticks(entry.end), o, self._track(o, entry)
        places[list(rows)] = list(rows.values())
        for v in np.flatnonzero(~self.is_real).tolist():
            before = problem.pred[problem.pred_start[v] : problem.pred_start[v + 1]]
            time = places["end"][before].max(initial=problem.release[v])
            places[v] = time, time, first[v], NONE
        lay_out(self.arrays, places)

    def schedule(self) -> Schedule:
        problem, entries = self.problem, []
        places = self.operations[["start", "end", "option", "track", "is_fixed"]].tolist()
        first_track = self.arrays.options["first_track"].tolist()
        for entry in self._rows:
            start, end, o, track, is_fixed = places[self.number[entry[:2]]]
            if not is_fixed:
                option, times = problem.options[o], (from_micro(start * problem.tick), from_micro(end * problem.tick))
                unit = entry.unit if option.machine == entry.machine else None
                if track >= len(problem.machines) and self.instance.all_machines[option.machine or ""].count > 1:
                    unit = track - first_track[o] + 1
                entry = ScheduledOperation(*entry[:2], option.machine, *times).using(unit, dict(option.needs) or None)
            entries.append(entry)
        return Schedule(with_units(self.instance, entries))

    def tidy_up(self, *, advances: bool) -> None:
        """After this, no operation could go home alone with the tardiness still within the budget."""
        self._until_still(lambda board, order: tidy_up(board, order, advances), 1)

    def delay(self, horizon: int = NEVER // 2, sweeps: int = NEVER) -> None:
        """With sweeps enough, none that is away from home could then start later alone, and end by its `due`."""
        self._until_still(lambda board, order: delay(board, order, horizon), -1, sweeps)

    def _until_still(self, sweep: Callable[[Board, Ints], int], direction: int, sweeps: int = NEVER) -> None:
        for _ in range(sweeps):
            order = np.argsort(self.operations["start"], kind="stable")[::direction].copy()
            if not sum(sweep(self.arrays, order[k : k + _SLICE]) for k in range(0, len(order), _SLICE)):
                return

    def _track(self, o: int, entry: ScheduledOperation) -> int:
        first, last = self.arrays.options[["first_track", "last_track"]][o].tolist()
        return first + min(max(0, (entry.unit or 1) - 1), last - first - 1)


def _filled(kind: np.dtype, size: int, **columns: object) -> Records:
    array = np.zeros(size, kind)
    for name, values in columns.items():
        array[name] = values
    return array


def _empty_board(problem: Problem) -> Board:
    shop, size, count = problem.shop, problem.size, len(problem.machines)
    has_own = problem.option_machine >= 0
    needs = [own[int(is_own) :] for own, is_own in zip(shop.demands, has_own.tolist(), strict=True)]
    need_start, flat_needs = (
        offsets([len(own) for own in needs]),
        np.array([n for own in needs for n in own], records.NEED),
    )
    by_unit, machine = shop.machine_has_setups[problem.option_machine], problem.option_machine
    first_track = np.where(by_unit, count + shop.unit_start[machine], machine)
    users = np.bincount(np.concatenate((machine[has_own], flat_needs["machine"])), minlength=count)
    room = np.concatenate((users, np.repeat(users * shop.machine_has_setups[:-1], problem.capacity)))
    operations = _filled(
        records.OPERATION, size, min_wait=shop.min_wait, max_wait=shop.max_wait, blocks=shop.blocks, due=NEVER,
        first_option=problem.option_start[:-1], last_option=problem.option_start[1:], home=NONE, latest=NEVER // 2,
    )  # fmt: skip
    options = _filled(
        records.OPTION, len(machine), machine=machine, duration=problem.option_duration, calendar=shop.option_calendar,
        row=shop.option_row, column=shop.option_column, first_need=need_start[:-1], last_need=need_start[1:],
        first_track=first_track, last_track=first_track + np.where(by_unit, np.append(problem.capacity, 1)[machine], 1),
    )  # fmt: skip
    machines = _filled(
        records.MACHINE, count, calendar=shop.machine_calendar[:-1],
        first_stop=shop.down_start[:-1], last_stop=shop.down_start[1:],
    )  # fmt: skip
    tracks = _filled(
        records.TRACK, len(room), first=offsets(room)[:-1], row=np.concatenate((0 * users, shop.unit_row)),
        capacity=np.concatenate((problem.capacity, np.ones_like(shop.unit_row))),
    )  # fmt: skip
    return Board(
        operations, options, flat_needs, machines, tracks, np.zeros(room.sum() + 1, records.HOLD),
        _filled(records.STOP, len(shop.down_from), start=shop.down_from, end=shop.down_to),
        problem.pred_start, problem.pred, problem.succ_start, problem.succ, shop.setup, flat_calendars(shop.calendars),
        _filled(records.TALLY, 1, move=1, scale=1 + 10 * problem.shortest.mean()),
        *np.zeros((2, size), records.PLACE), *np.zeros((3, size + 1), np.int64), np.zeros(1, np.uint64),
    )  # type: ignore[call-arg]  # fmt: skip
