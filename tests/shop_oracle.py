"""Brute force over whole start times, for format 2. It uses nothing of mlps but the instance's fields."""

from collections import Counter, namedtuple

Placed = namedtuple("Placed", "job step option unit start end family")


class Rules:
    def __init__(self, instance):
        self.jobs, self.machines = instance.jobs, {machine.id: machine for machine in instance.machines}
        self.by_id = {job.id: job for job in self.jobs}
        self.transport = instance.transport

    def site(self, option):
        return option.machine or next(
            (name for name in sorted(option.needs) if any(name in way for way in self.transport)), None
        )

    def is_open(self, names, tick):
        return not any(a <= tick < b for name in names for a, b in self.machines[name].breaks)

    def end_from(self, option, start):
        left, names = option.duration, [*filter(None, [option.machine]), *option.needs]
        while left:
            left, start = left - self.is_open(names, start), start + 1
        return start

    def waits_for(self, job):
        return [other for other in self.jobs if other.parent == job.id or other.id in job.after]

    def ready(self, job, placed):
        return max([job.release, *(self.done(other, placed) for other in self.waits_for(job))])

    def done(self, job, placed):
        return placed[job.id, len(job.operations)].end if job.operations else self.ready(job, placed)

    def follows_in_time(self, one, placed):
        job = self.by_id[one.job]
        if one.step == 1:
            return one.start >= self.ready(job, placed)
        before, step = placed[one.job, one.step - 1], job.operations[one.step - 1]
        wait, way = one.start - before.end, self.transport.get((self.site(before.option), self.site(one.option)), 0)
        least = max(step.min_wait + way, -min(one.option.duration, before.option.duration))
        return wait >= least and (step.max_wait is None or wait <= step.max_wait)

    def leaves(self, one, placed):
        following = placed.get((one.job, one.step + 1))
        return (
            max(one.end, following.start)
            if following and self.by_id[one.job].operations[one.step - 1].blocks
            else one.end
        )

    def machines_suffice(self, placed):
        used = Counter()
        for one in (one for one in placed.values() if one.option.duration):
            for tick in range(one.start, self.leaves(one, placed)) if one.option.machine else ():
                used[one.option.machine, tick, None] += 1
                used[one.option.machine, tick, one.unit] += bool(one.unit)
            for name, units in one.option.needs.items():
                used.update({(name, tick, None): units for tick in range(one.start, one.end)})
        return all(
            count <= (1 if unit else self.machines[name].count)
            and not any(a <= tick < b for a, b in self.machines[name].downtime)
            for (name, tick, unit), count in used.items()
        )

    def setups_fit(self, placed):
        last = {}
        for one in sorted(
            (one for one in placed.values() if one.unit and one.option.duration), key=lambda one: one.start
        ):
            name, before = one.option.machine, last.get((one.option.machine, one.unit))
            needed = {(a, b): time for a, b, time in self.machines[name].setups}.get(
                (before and before.family, one.family), 0
            )
            if (
                sum(self.is_open([name], t) for t in range(self.leaves(before, placed) if before else 0, one.start))
                < needed
            ):
                return False
            last[name, one.unit] = one
        return True

    def placings(self, job, step, start):
        operation = job.operations[step - 1]
        for option in operation.options:
            machine = self.machines.get(option.machine)
            for unit in range(1, machine.count + 1) if machine and machine.setups else [None]:
                yield Placed(
                    job.id, step, option, unit, start, self.end_from(option, start), operation.family or job.id
                )


def ends_in_a_break(instance, entry):
    names = [*filter(None, [entry.machine]), *(entry.needs or ())]
    return entry.end > entry.start and not Rules(instance).is_open(names, entry.end - 1)


def is_feasible(instance, schedule):
    rules, placed = Rules(instance), {}
    for entry in schedule:
        fitting = [
            one
            for one in rules.placings(rules.by_id[entry.job], entry.step, entry.start)
            if (one.option.machine, one.option.needs, one.end) == (entry.machine, entry.needs or {}, entry.end)
            and one.unit in (None, entry.unit or 1)
        ]
        if not fitting:
            return False
        placed[entry.key] = fitting[0]._replace(unit=entry.unit or fitting[0].unit)
    in_time = all(rules.follows_in_time(one, placed) for one in placed.values())
    return in_time and rules.machines_suffice(placed) and rules.setups_fit(placed)


def optimum(instance, objective, below, horizon):
    """The least cost under `below` of any schedule that ends by the horizon, or None."""
    rules, best = Rules(instance), [below]
    steps = [(instance.jobs[j], k + 1) for j in instance.order for k in range(len(instance.jobs[j].operations))]

    def cost(ends):
        if objective == "makespan":
            return max((end for _, end in ends), default=0)
        return sum(job.weight * max(0, end - job.due) for job, end in ends if job.due is not None)

    def explore(placed):
        if len(placed) == len(steps):
            if rules.setups_fit(placed):
                best[0] = min(best[0], cost([(job, rules.done(job, placed)) for job in rules.jobs]))
            return
        job, step = steps[len(placed)]
        for one in (one for start in range(horizon + 1) for one in rules.placings(job, step, start)):
            further = placed | {(job.id, step): one}
            ends = {other.job: other.end for other in further.values()}
            if one.end > horizon or cost([(rules.by_id[name], end) for name, end in ends.items()]) >= best[0]:
                continue
            if rules.follows_in_time(one, placed) and rules.machines_suffice(further):
                explore(further)

    explore({})
    return best[0] if best[0] < below else None
