"""The model itself: one short method for each rule."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from mlps_models.cpsat import SUPPORT, clocks
from mlps_models.cpsat.clocks import Expression
from search.arrays import NEVER, NONE, IntTable, ints, zeros
from search.problem import Problem
from search.resources import UNLIMITED
from search.setups import shortest_gaps
from search.solution import Solution


class OutOfTimeError(Exception):
    pass


class _Use(NamedTuple):
    """An option's hold on a machine."""

    operation: int
    option: int
    units: int
    interval: cp_model.IntervalVar
    until: Expression


class IntervalModel:
    """All schedules in whole ticks whose cost lies from `floor` to `ceiling`.

    With `slivers`, also all others, rounded down. Those may break a rule, so that model serves only for a bound.
    """

    def __init__(
        self, problem: Problem, floor: int, ceiling: int, over: Callable[[], bool], *, slivers: bool = False
    ) -> None:
        SUPPORT.check(problem.features)
        self.problem, self._over, self.model = problem, over, cp_model.CpModel()
        self._slivers = slivers
        self.horizon = min(problem.horizon, problem.objective.cap, NEVER if problem.objective.is_sum else ceiling)
        self.latest = self._latest_ends(ceiling)
        self.makespan = self.model.new_int_var(0, self.horizon, "")
        self.start: list[cp_model.IntVar] = []
        self.end: list[Expression] = []
        self.chosen: dict[int, cp_model.IntVar] = {}
        self.on_unit: dict[tuple[int, int], Any] = {}
        """By option and unit, on machines with setups."""
        self.follows: dict[tuple[int, int, int], cp_model.IntVar] = {}
        """By unit, and two options or -1 for either end."""
        self.before: dict[tuple[int, int, int], cp_model.IntVar] = {}
        """By unit and two options."""
        self.late: dict[int, cp_model.IntVar] = {}
        self._uses: list[list[_Use]] = [[] for _ in problem.machines]
        self._worked: dict[tuple[int, int, str], Expression] = {}
        for rule, count in (
            (self._times, problem.size),
            (self._holds, problem.size),
            (self._precedences, problem.size),
            (self._links_and_deadlines, 1),
            (self._one_at_a_time, len(problem.machines)),
            (self._load_fits, len(problem.machines)),
            (self._setups, len(problem.machines)),
        ):
            for k in range(count):
                self._check_time()
                rule(k)
        self._objective(floor, ceiling)

    def hint(self, solution: Solution) -> None:
        start, end, option, unit = (array.tolist() for array in solution)
        owner = self.problem.option_owner.tolist()
        values = [(self.makespan, solution.makespan), *zip(self.start + self.end, start + end, strict=True)]
        values += [(x, option[owner[o]] == o) for o, x in self.chosen.items()]
        values += [(x, (option[owner[o]], unit[owner[o]]) == (o, u)) for (o, u), x in self.on_unit.items()]
        values += [(x, max(0, end[v] - int(self.problem.objective.due[v]))) for v, x in self.late.items()]
        last, arcs = dict.fromkeys(range(len(self.problem.units.free)), -1), set()
        for v in sorted(range(len(start)), key=start.__getitem__):
            if (option[v], unit[v]) in self.on_unit:
                arcs.add((unit[v], last[unit[v]], option[v]))
                last[unit[v]] = option[v]
        values += [(x, key in arcs or key == (key[0], last[key[0]], -1)) for key, x in self.follows.items()]
        values += [(x, start[owner[first]] < start[owner[second]]) for (_, first, second), x in self.before.items()]
        hints = {x.index: int(value) for x, value in values if isinstance(x, cp_model.IntVar)}
        self.model.proto.solution_hint.vars.extend(hints.keys())
        self.model.proto.solution_hint.values.extend(hints.values())

    def read(self, value: Callable[[Any], int]) -> Solution:
        owner, option, unit = self.problem.option_owner, self.problem.option_start[:-1].copy(), zeros(len(self.start))
        for o, chosen in self.chosen.items():
            if value(chosen):
                option[owner[o]] = o
        for (o, u), taken in self.on_unit.items():
            if value(taken):
                unit[owner[o]] = u
        return Solution(ints(map(value, self.start)), ints(map(value, self.end)), option, unit)

    def _check_time(self) -> None:
        if self._over():
            raise OutOfTimeError

    def _latest_ends(self, ceiling: int) -> list[int]:
        """Each break within a window costs variables, so there the ceiling on tardiness is made to narrow them."""
        problem, deadline = self.problem, np.full(self.problem.size, self.horizon)
        if self.problem.clocks.pauses and len(dated := problem.dated):
            deadline[dated] = np.minimum(
                self.horizon, problem.objective.due[dated] + max(0, ceiling) // problem.objective.weight[dated]
            )
        return np.maximum(problem.latest_ends(deadline), problem.earliest_ends).tolist()

    def _duration(self, v: int) -> Expression:
        options = self.problem.options_of(v)
        durations = self.problem.option_duration[options.start : options.stop].tolist()
        if min(durations) == max(durations):
            return durations[0]
        return cp_model.LinearExpr.weighted_sum([self.chosen[o] for o in options], durations)

    def _pauses(self, v: int) -> bool:
        options = self.problem.options_of(v)
        return self.problem.clocks.pauses and bool(
            self.problem.clocks.option_calendar[options.start : options.stop].any()
        )

    def _times(self, v: int) -> None:
        problem, model, options = self.problem, self.model, self.problem.options_of(v)
        head, shortest = int(problem.heads[v]), int(problem.shortest[v])
        self.start.append(start := model.new_int_var(head, self.latest[v] - shortest, ""))
        if len(options) > 1:
            self.chosen |= {o: model.new_bool_var("") for o in options}
            model.add_exactly_one(self.chosen[o] for o in options)
        if self._pauses(v):
            self.end.append(model.new_int_var(int(problem.earliest_ends[v]), self.latest[v], ""))
            self._open_time(v)
        elif isinstance(duration := self._duration(v), int):
            self.end.append(start + duration)
        else:
            durations = problem.option_duration[options.start : options.stop].tolist()
            size = model.new_int_var_from_domain(cp_model.Domain.from_values(durations), "")
            model.add(size == duration)
            self.end.append(model.new_int_var(head + shortest, self.latest[v], ""))
            model.new_interval_var(start, size, self.end[v], "")

    def _open_time(self, v: int) -> None:
        """The open time from start to end is the duration. A start in a break helps only after a tied step."""
        model, problem, window = self.model, self.problem, (int(self.problem.heads[v]), self.latest[v])
        is_tied = problem.start_matters[v]
        model.add(self.end[v] >= self.start[v] + self._duration(v))
        for o in self.problem.options_of(v):
            c, duration = int(problem.clocks.option_calendar[o]), int(self.problem.option_duration[o])
            begun, done = self._worked_by(c, v, "start", self.start[v]), self._worked_by(c, v, "end", self.end[v])
            rules = [model.add(done - begun == duration)]
            for time, ends in [(self.end[v], True), *[(self.start[v], False)] * (not is_tied)] if c else ():
                rules.append(
                    model.add_linear_expression_in_domain(
                        time, clocks.moments(problem.clocks.calendars[c], *window, ends=ends, slivers=self._slivers)
                    )
                )
            for rule in rules if o in self.chosen else ():
                rule.only_enforce_if(self.chosen[o])

    def _worked_by(self, calendar: int, v: int, name: str, time: Expression) -> Expression:
        if (key := (calendar, v, name)) not in self._worked:
            last = (
                max(self.latest[v], self.latest[self.problem.holdings.until[v]]) if name == "leaves" else self.latest[v]
            )
            hours = self.problem.clocks.calendars[calendar]
            self._worked[key] = (
                clocks.worked_by(self.model, hours, time, int(self.problem.heads[v]), last) if calendar else time
            )
        return self._worked[key]

    def _holds(self, v: int) -> None:
        """Needs are held to the end. The machine of a step that blocks is held until the next starts."""
        problem, leaves, until = self.problem, self.end[v], self.problem.holdings.until[v]
        if until != NONE:
            leaves = self.model.new_int_var(0, max(self.latest[v], self.latest[until]), "")
            self.model.add_max_equality(leaves, [self.end[v], self.start[until]])
        for o in (o for o in problem.options_of(v) if problem.demands[o]):
            work = self._interval(v, o, self.end[v], fixed=not problem.clocks.option_calendar[o])
            for m, units in problem.demands[o]:
                if until != NONE and m == problem.option_machine[o]:
                    self._uses[m].append(_Use(v, o, units, self._interval(v, o, leaves, fixed=False), leaves))
                else:
                    self._uses[m].append(_Use(v, o, units, work, self.end[v]))

    def _interval(self, v: int, o: int, until: Expression, *, fixed: bool) -> cp_model.IntervalVar:
        duration, present = int(self.problem.option_duration[o]), self.chosen.get(o, True)
        if fixed:
            return self.model.new_optional_fixed_size_interval_var(self.start[v], duration, present, "")
        size = self.model.new_int_var(duration, max(duration, self.horizon), "")
        return self.model.new_optional_interval_var(self.start[v], size, until, present, "")

    def _time(self, point: int) -> Expression:
        return (self.end if point % 2 else self.start)[point // 2]

    def _precedences(self, v: int) -> None:
        """Rows (2) to (6) with their lags, and the makespan after every product."""
        for before, lag in self.problem.preds.of(v):
            self.model.add(self.start[v] >= self.end[before] + lag)
            for overlapping in (before, v) if lag < 0 else ():
                self.model.add(self.start[v] >= self.end[before] - self._duration(overlapping))
        if self.problem.succs.start[v] == self.problem.succs.start[v + 1]:
            self.model.add(self.makespan >= self.end[v])

    def _links_and_deadlines(self, _: int) -> None:
        for tail, head, lag in self.problem.links.rows():
            self.model.add(self._time(head) >= self._time(tail) + lag)
        for point, deadline in self.problem.windows.deadlines():
            self.model.add(self._time(point) <= deadline)

    def _one_at_a_time(self, m: int) -> None:
        """Rows (7) to (15), and needs. A stop is an interval that takes the whole machine."""
        model, alike = self.model, defaultdict(list)
        for use in self._uses[m]:
            alike[use.operation, use.units, use.until is self.end[use.operation]].append(use)
        work, units = [self._either(uses) for uses in alike.values()], [uses[0].units for uses in alike.values()]
        stops = [
            model.new_fixed_size_interval_var(a, b - a, "")
            for a, b in self.problem.clocks.downtime[m]
            if a < self.horizon
        ]
        count = int(self.problem.capacity[m]) or sum(units)
        if count == 1:
            model.add_no_overlap(work + stops)
        elif work:
            model.add_cumulative(work + stops, units + [count] * len(stops), count)
        taken = [
            model.new_interval_var(0, until, until, "")
            for u in self.problem.units.of(m)
            if self.problem.units.free[u] or self.problem.units.until[u] != NONE
            for until in [self._first_free(u)]
        ]
        if taken:
            model.add_cumulative(work + taken, units + [1] * len(taken), count)

    def _either(self, uses: list[_Use]) -> cp_model.IntervalVar:
        """One interval for an operation's options that hold a machine alike, as with a choice of workers.

        It takes part in propagation as soon as the machine is chosen, while the rest is still open.
        """
        if len(uses) == 1:
            return uses[0].interval
        model, v, until = self.model, uses[0].operation, uses[0].until
        model.add((present := model.new_bool_var("")) == sum(self.chosen[use.option] for use in uses))
        least = min(int(self.problem.option_duration[use.option]) for use in uses)
        size = model.new_int_var(least, max(least, self.horizon), "")
        return model.new_optional_interval_var(self.start[v], size, until, present, "")

    def _first_free(self, unit: int) -> Expression:
        """When the past lets go of it."""
        free, blocker = int(self.problem.units.free[unit]), self.problem.units.until[unit]
        if blocker == NONE:
            return free
        until = self.model.new_int_var(free, max(free, self.latest[blocker]), "")
        self.model.add_max_equality(until, [free, self.start[blocker]])
        return until

    def _load_fits(self, m: int) -> None:
        """Redundant, but it gives the linear relaxation its grip where operations have options."""
        problem, count = self.problem, int(self.problem.capacity[m])
        if count == UNLIMITED or (count == 1 and not problem.flexible):
            return
        load = sum(int(problem.option_duration[o]) * units * self.chosen.get(o, 1) for _, o, units, *_ in self._uses[m])
        self.model.add(load <= count * self.makespan)

    def _setups(self, m: int) -> None:
        """Each operation is on one unit, and each unit has a sequence."""
        if not self.problem.setups.on_machine[m]:
            return
        units, uses = self.problem.units.of(m), self._uses[m]
        for _, o, *_ in uses:
            present = self.chosen.get(o, self.model.new_constant(1))
            self.on_unit |= {(o, u): present if len(units) == 1 else self.model.new_bool_var("") for u in units}
            if len(units) > 1:
                self.model.add(sum(self.on_unit[o, u] for u in units) == present)
        for u in units:
            self._sequence(m, u, uses)

    def _sequence(self, m: int, u: int, uses: list[_Use]) -> None:
        """Booleans keep each pair apart by the shortest way, which is enough if setups keep the triangle inequality."""
        problem, setups, options = self.problem, self.problem.setups, ints(use.option for use in uses)
        c, freed = int(problem.clocks.machine_calendar[m]), self._first_free(u)
        hours, rows = problem.clocks.calendars[c], np.append(setups.row[options], setups.first_row[u])
        free = (
            hours.worked_by(freed)
            if isinstance(freed, int)
            else clocks.worked_by(self.model, hours, freed, 0, self.horizon)
        )
        leaves = [*(use.until for use in uses), freed]
        kinds = ["leaves" if problem.holdings.until[use.operation] != NONE else "end" for use in uses]
        left = [
            *(self._worked_by(c, use.operation, kind, use.until) for use, kind in zip(uses, kinds, strict=True)),
            free,
        ]

        def keep_apart(gaps: IntTable, a: int, b: int, *literals: Any) -> None:
            """The unit's first state is the last row."""
            start, gap = self.start[v := uses[b].operation], int(gaps[a, b])
            self.model.add(self._worked_by(c, v, "start", start) >= left[a] + gap).only_enforce_if(literals)
            if c:  # within a break, open time stands still
                self.model.add(start >= leaves[a] + gap).only_enforce_if(literals)

        direct = setups.table[rows[:, None] + setups.column[options]]
        shortest = shortest_gaps(setups, rows, options, problem.option_duration[options])
        self._pairs(u, uses, partial(keep_apart, shortest))
        if (shortest < direct)[~np.eye(len(rows), len(uses), dtype=np.bool_)].any():
            self._circuit(u, uses, partial(keep_apart, direct))

    def _pairs(self, u: int, uses: list[_Use], keep_apart: Callable[..., None]) -> None:
        present = [self.on_unit[use.option, u] for use in uses]
        for b, second in enumerate(uses):
            self._check_time()
            keep_apart(len(uses), b, present[b])
            for a, first in enumerate(uses[:b]):
                if first.operation != second.operation:
                    self.before[u, first.option, second.option] = before = self.model.new_bool_var("")
                    keep_apart(a, b, before, present[a], present[b])
                    keep_apart(b, a, ~before, present[a], present[b])

    def _circuit(self, u: int, uses: list[_Use], keep_apart: Callable[..., None]) -> None:
        """Through the unit's operations and its first state, so that neighbours are known."""
        problem, owner, options = self.problem, self.problem.option_owner, [*(use.option for use in uses), -1]
        arcs: list[tuple[int, int, Any]] = [(k, k, ~self.on_unit[use.option, u]) for k, use in enumerate(uses)]
        for a, first in enumerate(options):
            self._check_time()
            for b, second in enumerate(options):
                v, w = owner[first], owner[second]
                if min(first, second) >= 0 and (v == w or problem.earliest_ends[v] >= self.latest[w]):
                    continue
                self.follows[u, first, second] = literal = self.model.new_bool_var("")
                arcs.append((a, b, literal))
                if second >= 0:
                    keep_apart(a, b, literal)
        self.model.add_circuit(arcs)

    def _objective(self, floor: int, ceiling: int) -> None:
        """Row (1), or the total weighted tardiness."""
        problem = self.problem
        cost: Expression = self.makespan
        if problem.objective.is_sum:
            for v in problem.dated.tolist():
                self.late[v] = self.model.new_int_var(0, self.horizon, "")
                self.model.add(self.late[v] >= self.end[v] - int(problem.objective.due[v]))
            cost = cp_model.LinearExpr.weighted_sum(
                list(self.late.values()), problem.objective.weight[problem.dated].tolist()
            )
        self.model.add_linear_constraint(cost, floor, ceiling)
        self.model.minimize(cost)
