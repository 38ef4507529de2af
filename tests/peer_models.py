"""Random PyJobShop models, which between them use every `add_*` method and every weight of the objective."""

import random
from itertools import pairwise

from pyjobshop import Model

SIDES = ("start", "end")
TIMINGS = [f"add_{one}_{how}_{other}" for how in ("before", "at") for one in SIDES for other in SIDES]
WEIGHTS = (
    "makespan", "tardy_jobs", "total_tardiness", "total_flow_time", "total_earliness", "max_tardiness",
    "total_setup_time",
)  # fmt: skip
_PARTS = (
    "breaks", "idle", "optional", "windows", "renewable", "consumable", "zero", "several", "timings", "setups",
    "resources", "consecutive", "same sequence", "no idle", "dependencies", "deadlines", "chains", "chains", "modes",
)  # fmt: skip


def random_model(seed):
    """With a few kinds of rule each, so that most have a schedule."""
    return _Maker(seed).model


class _Maker:
    def __init__(self, seed):
        self.rng, self.model = random.Random(seed), Model()
        self.parts = set(self.rng.sample(_PARTS, self.rng.randint(1, 6)))
        rng, model = self.rng, self.model
        self.machines = [self.machine() for _ in range(rng.randint(2, 3))]
        self.pools = [model.add_renewable(rng.randint(0, 3), self.breaks()) for _ in range(2 * self.has("renewable"))]
        self.pools += [model.add_consumable(rng.randint(2, 6), self.breaks())] if self.has("consumable") else []
        self.tasks, self.modes = [], []
        for job in [*(self.job() for _ in range(rng.randint(1, 3))), *[None] * (rng.random() < 0.2)]:
            self.chain([self.task(job) for _ in range(rng.randint(1, 3))])
        if len(self.tasks) > 1:
            self.pairs()
        self.sequences()
        self.selections()
        weights = rng.sample(WEIGHTS[: None if model.constraints.setup_times else -1], rng.choice([1, 1, 2, 3]))
        model.set_objective(**{f"weight_{name}": rng.randint(1, 3) for name in weights})

    def has(self, part, share=1.0):
        return part in self.parts and self.rng.random() < share

    def breaks(self):
        starts = sorted(self.rng.sample(range(0, 20, 4), self.rng.randint(1, 2))) if self.has("breaks", 0.6) else []
        return [(start + 1, start + self.rng.randint(2, 4)) for start in starts]

    def machine(self):
        no_idle = self.has("no idle", 0.5)
        return self.model.add_machine([] if no_idle else self.breaks(), no_idle)

    def job(self):
        rng, deadline = self.rng, {"deadline": self.rng.randint(8, 20)} if self.has("deadlines", 0.6) else {}
        return self.model.add_job(rng.randint(0, 3), rng.choice([0, 0, 2, 5]), due_date=rng.randint(-2, 14), **deadline)

    def task(self, job):
        rng, edges = self.rng, {"earliest_start": 0, "earliest_end": 3, "latest_start": 8, "latest_end": 12}
        windows = {edge: least + rng.randint(0, 6) for edge, least in edges.items() if self.has("windows", 0.2)}
        allows_breaks = self.has("breaks") and (len(self.parts) % 2 or rng.random() < 0.5)
        flags = {"allow_idle": self.has("idle", 0.5), "allow_breaks": bool(allows_breaks)}
        self.tasks.append(task := self.model.add_task(job, optional=self.has("optional", 0.5), **flags, **windows))
        for k in range(1 + self.has("modes", 0.6) + self.has("dependencies", 0.6)):
            machines = rng.sample(self.machines, rng.choice([0, 1, 2]) if self.has("several") else 1)
            pools = [pool for pool in self.pools if rng.random() < 0.5]
            demands = [0] * len(machines) + [rng.randint(0, min(2, pool.capacity + k)) for pool in pools]
            duration = 0 if self.has("zero", 0.25) else rng.randint(1, 5)
            self.modes.append(self.model.add_mode(task, machines + pools, duration, demands))
        return task

    def chain(self, tasks):
        for first, second in pairwise(tasks) if self.has("chains") else ():
            if first.allow_idle or self.rng.random() < 0.2:
                self.model.add_end_at_start(first, second)
            else:
                self.model.add_end_before_start(first, second, self.rng.choice([0, 0, 2]))

    def pairs(self):
        rng, model = self.rng, self.model
        for _ in range(rng.randint(1, 3) * self.has("timings")):
            getattr(model, rng.choice(TIMINGS))(*rng.sample(self.tasks, 2), rng.randint(-4, 4))
        if self.has("resources"):
            rng.choice([model.add_identical_resources, model.add_different_resources])(*rng.sample(self.tasks, 2))
        for _ in range(2 * self.has("consecutive")):
            model.add_consecutive(*rng.sample(self.tasks, 2))
        for _ in range(2 * self.has("dependencies")):
            first = rng.choice(self.modes)
            others = [mode for mode in self.modes if mode.task != first.task]
            model.add_mode_dependency(first, rng.sample(others, min(2, len(others))))

    def sequences(self):
        rng, model = self.rng, self.model
        users = [sorted({mode.task for mode in self.modes if m in mode.resources}) for m in range(len(self.machines))]
        for machine, own in zip(self.machines, users, strict=True):
            for first, second in ((a, b) for a in own for b in own if self.has("setups", 0.6)):
                model.add_setup_time(machine, self.tasks[first], self.tasks[second], rng.randint(0, 4))
        for one, other in pairwise(range(len(users))) if self.has("same sequence") else ():
            if len(users[one]) == len(users[other]):
                lists = ([self.tasks[k] for k in rng.sample(users[m], len(users[m]))] for m in (one, other))
                model.add_same_sequence(self.machines[one], self.machines[other], *lists)

    def selections(self):
        rng, model = self.rng, self.model
        for _ in range(2 * self.has("optional")):
            add = rng.choice(
                [model.add_select_all_or_none, model.add_select_at_least_one, model.add_select_exactly_one]
            )
            among = [task for task in self.tasks if task.optional or rng.random() < 0.2] or self.tasks
            add(rng.sample(among, min(len(among), rng.randint(2, 3))), rng.choice([None, rng.choice(self.tasks)]))
