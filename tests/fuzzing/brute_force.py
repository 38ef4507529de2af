"""Looks for a schedule that beats a claim, among all whose starts are multiples of the case's unit.

The tests' own oracle prunes the search and prices each schedule. The validator has the last word on what is found.
"""

import math
from dataclasses import replace

import mlps
from instances.model.schedule import ScheduledOperation
from tests import works_oracle
from tests.shop_oracle import Placed

NODES = 30_000
"""After so many placings, the search gives up."""
_RISING = ("makespan", "tardiness", "flow-time", "max-tardiness", "weighted-max-tardiness", "late-jobs")


def in_units(instance, unit):
    """The instance with whole times, and with its shifts as breaks. It keeps only the rules that the oracle knows."""

    def whole(time):
        return None if time is None else round(time / unit)

    def spans(pairs):
        return [(whole(start), whole(end)) for start, end in pairs]

    def closed(shifts):
        days = range(0, 24 * 12, 24)
        return [span for _, a, b in shifts for day in days for span in ((day, day + a.hour), (day + b.hour, day + 24))]

    def operation(own):
        options = [(one.machine, whole(one.duration), one.needs) for one in own.options]
        return replace(own, options=options, min_wait=whole(own.min_wait), max_wait=whole(own.max_wait))

    def job(own):
        times = {name: whole(getattr(own, name)) for name in ("release", "due", "deadline")}
        return replace(own, operations=list(map(operation, own.operations)), **times)

    def machine(own):
        setups = [(before, after, whole(time)) for before, after, time in own.setups]
        breaks = spans(own.breaks) + closed(own.shifts)
        count = 99 if own.unlimited else own.count
        return mlps.Machine(own.id, count, False, spans(own.downtime), setups, breaks, batch=own.batch)

    links = [mlps.Link(link.from_, link.to, whole(link.min), whole(link.max)) for link in instance.links]
    return mlps.Instance(
        list(map(job, instance.jobs)),
        list(map(machine, instance.machines)),
        links=links,
        whole_times=instance.whole_times,
        transport={way: whole(time) for way, time in instance.transport.items()},
    )


class Rules(works_oracle.Rules):
    """With the rarer rules only as far as is needed to try each schedule and to price it."""

    def __init__(self, instance, unit, horizon):
        super().__init__(instance)
        self.unit, self.horizon = unit, horizon
        self.is_elastic = bool({"stretches", "resumes"} & set(instance.features))

    def done(self, job, placed):
        if job.optional and (job.id, 1) not in placed:
            return self.ready(job, placed)
        return super().done(job, placed)

    def placings(self, job, step, start):
        operation = job.operations[step - 1]
        for one in super().placings(job, step, start):
            longest = self.horizon if operation.stretches or operation.resumes else one.end
            yield from (one._replace(end=end) for end in range(one.end, longest + 1))

    def is_left_out(self, job, placed):
        if job.operations:
            return (job.id, 1) not in placed
        return bool(self.waits_for(job)) and all(self.is_left_out(other, placed) for other in self.waits_for(job))

    def values(self, placed, ends):
        """By each objective, of the jobs that have `ends`."""
        late = [(job, self.unit * (end - job.due)) for job, end in ends if job.due is not None]
        early = [
            (job, by)
            for job, by in late
            if not (job.optional or not job.operations) or not self.is_left_out(job, placed)
        ]
        return {
            "makespan": self.unit * max((end for _, end in ends), default=0),
            "tardiness": sum(job.weight * max(0, by) for job, by in late),
            "flow-time": sum(job.weight * self.unit * (end - job.release) for job, end in ends if job.parent is None),
            "max-tardiness": max((max(0, by) for _, by in late), default=0),
            "weighted-max-tardiness": max((job.weight * max(0, by) for job, by in late), default=0),
            "late-jobs": sum(job.weight for job, by in late if by > 0),
            "earliness": sum(job.weight * max(0, -by) for job, by in early),
        }


class Search:
    """`begun` are the rows that stay, and no other step starts before `now`."""

    def __init__(self, instance, unit, objective, horizon, begun=(), now=0):
        self.instance, self.unit, self.begun = instance, unit, list(begun)
        objective = objective.replace("delivery", "tardiness")
        self.parts = [[term.strip().rpartition("*") for term in part.split("+")] for part in objective.split(" then ")]
        whole = in_units(instance, unit)
        self.rules = Rules(whole, unit, horizon)
        self.past = {row.key: self._placed(row) for row in begun}
        self.actual = {row.key for row in begun if row.is_actual}
        self.instant_loads = len({(row.machine, row.load) for row in begun if row.load and row.end == row.start})
        """A load that is reported to have taken no time holds nothing, but was one."""
        steps = [(whole.jobs[j], k + 1) for j in whole.order for k in range(len(whole.jobs[j].operations))]
        self.steps = [(job, step) for job, step in steps if (job.id, step) not in self.past]
        self.starts = range(math.ceil(round(now / unit, 6)), horizon + 1)
        self.nodes, self.found = 0, None

    def below(self, limit):
        """A feasible schedule whose values are less than `limit` part by part, with those values, or None."""
        self.limit = limit
        self.placings = [
            [one for start in self.starts for one in self.rules.placings(*step, start) if one.end <= self.rules.horizon]
            for step in self.steps
        ]
        self._explore(self.past, 0)
        return self.found

    @property
    def is_complete(self):
        return self.nodes <= NODES

    def value_of(self, schedule):
        """The oracle's own values for a feasible schedule in whole units."""
        return self._whole_value({row.key: self._placed(row) for row in schedule})

    def _placed(self, row):
        job = self.rules.by_id[row.job]
        step, start, end = job.operations[row.step - 1], round(row.start / self.unit), round(row.end / self.unit)
        options = [one for one in step.options if one.machine == row.machine and one.needs == (row.needs or {})]
        lasts = min(
            options,
            key=lambda one: abs(self.rules.end_from(one, start) - end) + 99 * (end > start) * (not one.duration),
        )
        if row.is_actual and end == start:
            lasts = replace(lasts, duration=0)
        machine = self.rules.machines.get(row.machine)
        unit = (row.unit or 1) if machine and (machine.setups or machine.batch) else None
        family = (step.recipe or "") if machine and machine.batch else step.family or job.id
        return Placed(row.job, row.step, lasts, unit, start, end, family)

    def _ranks(self, values):
        """Each value is rounded half up to six places before its factor applies."""
        values = {name: math.floor(value * 10**6 + 0.5001) / 10**6 for name, value in values.items()}
        return tuple(sum(float(factor or 1) * values.get(name, 0) for factor, _, name in part) for part in self.parts)

    def _whole_value(self, placed):
        values = self.rules.values(placed, [(job, self.rules.done(job, placed)) for job in self.rules.jobs])
        loads = len(self.rules.loads(placed)) + self.instant_loads
        values |= {"setup-time": self.unit * self.rules.setup_time(placed), "loads": loads}
        return self._ranks(values)

    def _least_value(self, placed):
        ends = [
            (job, placed[job.id, len(job.operations)].end)
            for job in self.rules.jobs
            if (job.id, len(job.operations)) in placed
        ]
        return self._ranks(self.rules.values(placed, ends))

    def _explore(self, placed, depth):
        if depth == len(self.steps):
            return self._judge(placed)
        if self.steps[depth][0].optional:
            self._explore(placed, depth + 1)
        for one in self.placings[depth]:
            if self.found or not self.is_complete:
                return None
            self.nodes += 0.1
            if self.rules.follows_in_time(one, placed):
                self.nodes += 1
                further = placed | {one[:2]: one}
                if is_less(self._least_value(further), self.limit) and self._may_go_on(further):
                    self._explore(further, depth + 1)
        return None

    def _may_go_on(self, placed):
        """The validator alone judges steps that pause in downtime, and those that really ran."""
        judged = {step: one for step, one in placed.items() if step not in self.actual}
        return self.rules.links_hold(judged) and (self.rules.is_elastic or self._has_room(judged, placed))

    def _has_room(self, judged, placed):
        waiting = (step for step in self.actual if self.rules.step_of(placed[step]).blocks)
        leaves = {step: placed[step]._replace(start=placed[step].end) for step in waiting}
        blocked = {
            step: one._replace(start=max(one.start, self.starts[0]), end=max(one.end, self.starts[0]))
            for step, one in leaves.items()
        }
        blocked = {step: one for step, one in blocked.items() if (step[0], step[1] + 1) not in self.past}
        return self.rules.loads_fit(judged) and self.rules.machines_suffice(self.rules.as_held(judged) | blocked)

    def _judge(self, placed):
        if not is_less(value := self._whole_value(placed), self.limit):
            return
        self.nodes += 10
        rows = [*self.begun, *(self._row(one) for step, one in placed.items() if step not in self.past)]
        if mlps.validate(self.instance, mlps.Schedule(rows)).feasible:
            self.found = rows, value

    def _row(self, one):
        start, end = (round(time * self.unit, 6) for time in (one.start, one.end))
        number = self.rules.step_of(one).options.index(one.option) + 1
        unit = one.unit if one.unit and self.rules.machines[one.option.machine].count > 1 else None
        return ScheduledOperation(
            *one[:2], one.option.machine, start, end, unit=unit, needs=dict(one.option.needs), option=number
        )


def is_less(first, second):
    """Part by part, and by more than rounding to six places can explain. A part that is barely greater is no tie."""
    for one, other in zip(first, second, strict=False):
        if other == math.inf or abs(one - other) > 2e-3 * (other > 100) + 1e-5:
            return one < other
        if round(one, 6) > round(other, 6):
            return False
    return False
