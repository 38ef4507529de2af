"""Random instances that use every feature, and a few fixed ones."""

import random
from dataclasses import replace
from datetime import date, datetime
from datetime import time as clock

from hypothesis import strategies as st

from mlps import Calendar, Instance, Job, Link, Machine, Operation, Shift

seeds = st.integers(0, 2**32)


def random_instance(seed, size=7, *, dated=False):
    """Jobs wait only for later ones, so there is no cycle."""
    rng = random.Random(seed)
    unit = rng.choice([1, 1, 0.25, 0.1, 1000])

    def time(low, high):
        return round(unit * rng.randint(low, high), 6)

    def option():
        return rng.choice(["A", "A", "A", "B", "B", "C", None]), time(0 if rng.random() < 0.2 else 1, 9)

    def machine(name):
        kind, starts = rng.random(), [time(0, 3 * size) for _ in range(rng.choice([0, 0, 1, 2]))]
        stops = [(start, start + time(1, 5)) for start in starts]
        return Machine(name, 1 + (kind < 0.2), kind > 0.9, stops)

    count = rng.randint(2, size - 1)
    owners = [rng.randrange(count) for _ in range(size)]
    jobs = [
        Job(
            f"J{j}",
            [Operation(options=[option() for _ in range(rng.choice([1, 1, 2]))]) for _ in range(owners.count(j))],
            parent=f"J{rng.randrange(j)}" if j and rng.random() < 0.45 else None,
            after=[f"J{k}" for k in range(j + 1, count) if rng.random() < 0.4 / size],
            release=time(0, 8) * (rng.random() < 0.25),
            due=time(0, 2 * size) if dated and (not j or rng.random() < 0.7) else None,
            weight=rng.choice([1, 1, 2, 5, 0.5, 0]),
        )
        for j in range(count)
    ]
    rng.shuffle(jobs)
    return Instance(jobs, [machine(name) for name in "ABC"])


def mostly_dummies(seed):
    """A few long jobs, in which most steps take no time or wait for no machine. Such neighbours are merged."""
    rng = random.Random(seed)

    def step():
        machine, duration = rng.choice("AB"), rng.randint(1, 9)
        kinds = [(machine, duration), (machine, 0), (None, duration), ("ample", duration)]
        return Operation(options=rng.choices(kinds, [3, 3, 2, 1], k=rng.choice([1, 1, 1, 1, 2])))

    jobs = [Job(name, [step() for _ in range(rng.randint(2, 4))], due=rng.randint(0, 12)) for name in "xyz"]
    return Instance(jobs, [Machine("A", downtime=[(4, 7)] * rng.randint(0, 1)), Machine("ample", unlimited=True)])


def chain(*steps):
    return [Operation(*step) for step in steps]


def bracket():
    """Its optimum is 25.5 = release 2 + 5 + 12 + 2.5 + 4."""
    plate = [*chain(("RM", 5), (None, 12)), Operation(options=[("PM", 3), ("DM", 2.5)])]
    jobs = [Job("frame", chain(("PM", 4)), due=30, weight=2), Job("plate", plate, "frame", release=2)]
    return Instance(jobs, [Machine("RM", downtime=[(40, 48)]), Machine("lathe", unlimited=True)], "bracket")


def shop():
    """Three jobs on three machines, numbered from 0."""
    routings = [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3), (0, 1)]]
    return Instance([Job(str(j), chain(*steps)) for j, steps in enumerate(routings)], name="shop")


SHOP_STARTS = [[0, 4, 6], [3, 5, 6], [0, 8, 11]]
"""A feasible schedule of `shop`, of makespan 12."""
NASTY_NAMES = [
    "=SUM(A1)",
    "<script>alert(1)</script>",
    "$x^2$ & 50%_#",
    "007",
    "齿轮 é",
    "</script><!--",
    "@a,'b\"",
    "-1",
]


def nasty():
    jobs = [Job(name, chain((NASTY_NAMES[k - 1], 3), (name, 2)), due=1) for k, name in enumerate(NASTY_NAMES)]
    return Instance(jobs, name="<img src=x onerror=alert(1)>")


def with_far_value(seed):
    """A random instance in hundredths, with one kind of value far larger than the rest."""
    rng = random.Random(seed)
    far, kind = (
        10 ** rng.randint(2, 11) - 1,
        rng.choice(["option", "duration", "stop", "long stop", "release", "due", "weight"]),
    )

    def time(high):
        return rng.randint(10, 100 * high) / 100

    def operation():
        options = [(rng.choice("AAB"), time(9)) for _ in range(rng.choice([1, 1, 2]))]
        return Operation(options=options + [(rng.choice("AB"), far)] * (kind == "option"))

    jobs = [
        Job(str(j), [operation() for _ in range(rng.randint(2, 3))], release=time(9), due=time(25), weight=1 + j)
        for j in range(3)
    ]
    changes = {
        "duration": {"operations": [*jobs[0].operations, Operation("A", far)]},
        "weight": {"weight": min(far, 10**6)},
    }
    jobs[0] = replace(jobs[0], **changes.get(kind, {kind: far} if kind in ("release", "due") else {}))
    stops = {"stop": [(far, far + 5)], "long stop": [(time(60), far)]}.get(kind, [])
    return Instance(jobs, [Machine("A", downtime=[(time(3), 3), *stops]), Machine("B", rng.randint(1, 2))])


FEATURES = ("setups", "needs", "breaks", "min_wait", "max_wait", "blocks")


def random_shop(seed, size=5, *, features=FEATURES, longest=4):
    """Small whole numbers, and each of the features with a chance of two in three."""
    rng = random.Random(seed)
    used = {feature for feature in features if rng.random() < 0.67}

    def sometimes(feature, share=0.5):
        return feature in used and rng.random() < share

    def spans(count):
        return [(start, start + rng.randint(1, 3)) for start in (rng.randint(0, 3 * size) for _ in range(count))]

    def option():
        name = rng.choice(["A", "A", "B", "B", "C", None])
        needs = {
            need: rng.randint(1, 1 + (need == "crew"))
            for need in ("crew", "C")
            if need != name and sometimes("needs", 0.4)
        }
        return name, rng.randint(0 if rng.random() < 0.1 else 1, longest), needs

    def operation(first, last):
        least = rng.randint(-3, 2) if not first and sometimes("min_wait") else 0
        return Operation(
            options=[option() for _ in range(rng.choice([1, 1, 2]))],
            family=rng.choice(["x", "y", None]),
            min_wait=least,
            max_wait=max(least, rng.randint(-1, 2) * (least < 0), 0 if least >= 0 else -9) + rng.randint(0, 1)
            if not first and sometimes("max_wait")
            else None,
            blocks=not last and sometimes("blocks"),
        )

    def machine(name):
        pairs = [
            (a, b) for a in (None, "x", "y", "J0") for b in ("x", "y", "J0") if name in "AB" and sometimes("setups")
        ]
        count = 1 + (rng.random() < 0.3 or name == "crew")
        return Machine(
            name, count, False, spans(rng.random() < 0.3), [(*pair, rng.randint(1, 4)) for pair in pairs],
            spans(sum(sometimes("breaks") for _ in range(3 + size // 5))),
        )  # fmt: skip

    count = rng.randint(2, max(2, size // 2 + 1))
    owners = [rng.randrange(count) for _ in range(size)]
    jobs = [
        Job(
            f"J{j}",
            [operation(k == 0, k == owners.count(j) - 1) for k in range(owners.count(j))],
            parent=f"J{rng.randrange(j)}" if j and rng.random() < 0.25 else None,
            release=rng.randint(0, 4) * (rng.random() < 0.25),
            due=rng.randint(0, 2 * size) if not j or rng.random() < 0.7 else None,
            weight=rng.randint(1, 3),
        )
        for j in range(count)
    ]
    return Instance(jobs, [machine(name) for name in ("A", "B", "C", "crew")])


def random_plant(seed, size=8):
    """A `random_shop` in hours, in which some machines have shifts of their own."""
    rng, shop = random.Random(seed), random_shop(seed, size)

    def shifts():
        start = rng.choice([0, 6, 8, 22])
        return [
            Shift(tuple(sorted({0, *rng.sample(range(7), 4)})), clock(start), clock((start + rng.randint(9, 24)) % 24))
        ]

    machines = [replace(one, shifts=shifts() * (one.id == "A" or rng.random() < 0.4)) for one in shop.machines]
    calendar = Calendar(datetime(2027, 1, 4, 6), "hours", shifts() * rng.randint(0, 1), [date(2027, 1, 5)] * (seed % 2))
    return replace(shop, machines=machines, calendar=calendar)


def door():
    """It has each feature but shifts. Its optimum is 13 = 5 + 3 - 1 + 6."""
    bake = Operation(options=[("kiln", 4, {"fitter": 1}), ("oven", 6)], min_wait=-1, max_wait=4)
    steps = [Operation("mill", 5, needs={"fitter": 2}, blocks=True), Operation("booth", 3, family="black"), bake]
    machines = [
        Machine("booth", setups=[("white", "black", 2), (None, "white", 1)]),
        Machine("kiln", breaks=[(8, 24)]),
        Machine("fitter", 3),
    ]
    return Instance([Job("door", steps), Job("lid", [Operation("booth", 1, family="white")])], machines, "door")


def changeover_shop(seed, jobs, machines):
    """A job shop in which a setup is the distance between two jobs' points on a line."""
    rng = random.Random(seed)
    names = [f"M{m}" for m in range(machines)]
    routings = [[Operation(name, rng.randint(1, 99)) for name in rng.sample(names, machines)] for _ in range(jobs)]

    def setups():
        points = [rng.randint(0, 30) for _ in range(jobs)]
        return [(f"J{a}", f"J{b}", abs(x - y)) for a, x in enumerate(points) for b, y in enumerate(points) if a != b]

    return Instance(
        [Job(f"J{j}", steps) for j, steps in enumerate(routings)], [Machine(n, setups=setups()) for n in names]
    )


def sliver():
    """In whole units its optimum is 12. With a start at 0.5 it ends at 11.5, and no schedule ends by 11."""
    steps = [Operation("A", 4), Operation("B", 1, max_wait=0)]
    return Instance([Job("j", steps)], [Machine("A", breaks=[(4, 10)]), Machine("B", downtime=[(0, 10)])])


def one_bad_job():
    """The changeover of the job "bad" cannot fit in its wait."""
    good = [Job(f"ok{k}", chain(("X", 3), ("M", 2))) for k in range(4)]
    bad = Job("bad", [Operation("M", 2, family="a"), Operation("M", 2, family="b", max_wait=1)])
    return Instance(
        [*good[:2], bad, *good[2:]], [Machine("M", setups=[("a", "b", 5), ("b", "a", 1)], downtime=[(30, 40)])]
    )


NEW_RULES = ("deadline", "links", "batch")
NEW_OBJECTIVES = (
    "late-jobs", "earliness", "setup-time", "loads", "makespan + 3*loads", "loads then tardiness",
    "2*tardiness + earliness", "makespan + 0.5*earliness + setup-time",
    "tardiness then setup-time", "makespan then tardiness", "late-jobs then flow-time then earliness",
    "weighted-max-tardiness + late-jobs", "3*max-tardiness",
)  # fmt: skip


def random_works(seed, size=4, *, rules=NEW_RULES, features=FEATURES, longest=3):
    """A `random_shop` of format 3, with each of the `rules` by a chance of two in three, and fewer of the features."""
    rng = random.Random(f"works {seed}")
    used = {rule for rule in rules if rng.random() < 0.67} or set(rules[:1])
    shop = random_shop(seed, size, features=[one for one in features if rng.random() < 0.6], longest=longest)
    batches = {name: rng.choice([2, 3, 3.5]) for name in "AB" if "batch" in used and rng.random() < 0.7}
    steps = [(job.id, k) for job in shop.jobs for k in range(1, len(job.operations) + 1)]

    def operation(own):
        return (
            replace(own, size=rng.choice([1, 1, 1, 2]), recipe=rng.choice(["x", "x", "x", "y", None]))
            if batches
            else own
        )

    def job(own):
        deadline = rng.randint(size, 4 * size) if "deadline" in used and rng.random() < 0.5 else None
        return replace(own, operations=list(map(operation, own.operations)), deadline=deadline)

    def link():
        first, second = ((*rng.choice(steps), rng.choice(["start", "end"])) for _ in range(2))
        first, least = (None, rng.randint(0, 6)) if rng.random() < 0.25 else (first, rng.randint(-4, 3))
        return Link(first, second, *rng.choice([(least, None), (least, least + rng.randint(0, 6)), (None, least + 4)]))

    return replace(
        shop,
        jobs=list(map(job, shop.jobs)),
        machines=[replace(machine, batch=batches.get(machine.id)) for machine in shop.machines],
        links=[link() for _ in range(rng.randint(1, 1 + size // 3) * ("links" in used))],
    )
