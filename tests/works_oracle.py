"""Brute force over whole start times, for format 3 and any objective. It uses nothing of mlps but the fields."""

import math
from collections import defaultdict
from dataclasses import replace

from tests import shop_oracle


class Rules(shop_oracle.Rules):
    def __init__(self, instance):
        super().__init__(instance)
        self.links = instance.links

    def is_loaded(self, option):
        return bool(option.machine and option.duration and self.machines[option.machine].batch)

    def step_of(self, one):
        return self.by_id[one.job].operations[one.step - 1]

    def placings(self, job, step, start):
        """In a load, it ends when it or any other operation there would."""
        for one in super().placings(job, step, start):
            if not self.is_loaded(one.option):
                yield one
                continue
            options = (o for other in self.jobs for operation in other.operations for o in operation.options)
            ends = {self.end_from(option, start) for option in options if option.machine == one.option.machine}
            for unit in [one.unit] if one.unit else range(1, self.machines[one.option.machine].count + 1):
                recipe = self.step_of(one).recipe or ""
                yield from (one._replace(end=end, unit=unit, family=recipe) for end in ends if end >= one.end)

    def loads(self, placed):
        found = defaultdict(list)
        for one in (one for one in placed.values() if self.is_loaded(one.option)):
            found[one.option.machine, one.unit, one.start].append(one)
        return list(found.values())

    def loads_fit(self, placed):
        return all(
            len({(one.end, one.family) for one in load}) == 1
            and sum(self.step_of(one).size for one in load) <= self.machines[load[0].option.machine].batch
            for load in self.loads(placed)
        )

    def as_held(self, placed):
        """Only the one that leaves a load last holds the machine."""
        held = dict(placed)
        for load in self.loads(placed):
            for one in sorted(load, key=lambda one: self.leaves(one, placed))[:-1]:
                held[one[:2]] = one._replace(option=replace(one.option, machine=None), unit=None)
        return held

    def links_hold(self, placed):
        def time(point):
            return getattr(placed[point[:2]], point[2]) if point else 0

        known = (link for link in self.links if all(not p or p[:2] in placed for p in (link.from_, link.to)))
        return all(
            (link.min is None or time(link.to) - time(link.from_) >= link.min)
            and (link.max is None or time(link.to) - time(link.from_) <= link.max)
            for link in known
        )

    def may_go_on(self, placed):
        return self.links_hold(placed) and self.loads_fit(placed) and self.machines_suffice(self.as_held(placed))

    def is_whole(self, placed):
        lasts = all(any(one.end == self.end_from(one.option, one.start) for one in load) for load in self.loads(placed))
        in_time = all(job.deadline is None or self.done(job, placed) <= job.deadline for job in self.jobs)
        return lasts and in_time and self.setups_fit(self.as_held(placed))

    def setup_time(self, placed):
        last, total = {}, 0
        for one in sorted(
            (o for o in self.as_held(placed).values() if o.unit and o.option.duration), key=lambda o: o.start
        ):
            times = {(a, b): time for a, b, time in self.machines[one.option.machine].setups}
            total += times.get((last.get((one.option.machine, one.unit)), one.family), 0)
            last[one.option.machine, one.unit] = one.family
        return total

    def value(self, objective, placed):
        ends = [(job, self.done(job, placed)) for job in self.jobs]
        late = [(job.weight, end - job.due) for job, end in ends if job.due is not None]
        values = {
            "makespan": max(end for _, end in ends),
            "tardiness": sum(weight * max(0, by) for weight, by in late),
            "flow-time": sum(job.weight * (end - job.release) for job, end in ends if job.parent is None),
            "max-tardiness": max(max(0, by) for _, by in late),
            "weighted-max-tardiness": max(weight * max(0, by) for weight, by in late),
            "late-jobs": sum(weight for weight, by in late if by > 0),
            "earliness": sum(weight * max(0, -by) for weight, by in late),
            "setup-time": self.setup_time(placed) if "setup-time" in objective else 0,
            "loads": len(self.loads(placed)),
        }
        parts = ([term.strip().rpartition("*") for term in part.split("+")] for part in objective.split(" then "))
        return tuple(sum(float(factor or 1) * values[name] for factor, _, name in part) for part in parts)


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
        best = max(fitting, key=lambda one: one.option.duration)
        placed[entry.key] = best._replace(unit=entry.unit or best.unit)
    in_time = all(rules.follows_in_time(one, placed) for one in placed.values())
    return in_time and rules.may_go_on(placed) and rules.is_whole(placed)


def optimum(instance, objective, horizon):
    """The least value, part by part, of any schedule that ends by the horizon, or None."""
    rules, best = Rules(instance), [(math.inf,)]
    steps = [(instance.jobs[j], k + 1) for j in instance.order for k in range(len(instance.jobs[j].operations))]
    placings = [[one for start in range(horizon + 1) for one in rules.placings(*step, start)] for step in steps]

    def explore(placed):
        if len(placed) == len(steps):
            if (value := rules.value(objective, placed)) < best[0] and rules.is_whole(placed):
                best[0] = value
            return
        for one in (one for one in placings[len(placed)] if one.end <= horizon):
            if rules.follows_in_time(one, placed) and rules.may_go_on(further := placed | {one[:2]: one}):
                explore(further)

    explore({})
    return None if best[0] == (math.inf,) else best[0]
