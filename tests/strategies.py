"""Random instances that use every feature, and a few fixed ones."""

import random

from hypothesis import strategies as st

from mlps import Instance, Job, Machine, Operation

seeds = st.integers(0, 2**32)


def random_instance(seed, size=7, *, dated=False):
    """Jobs wait only for later ones, so there is no cycle."""
    chance = random.Random(seed)
    unit = chance.choice([1, 1, 0.25, 0.1, 1000])

    def time(low, high):
        return round(unit * chance.randint(low, high), 6)

    def option():
        return chance.choice(["A", "A", "A", "B", "B", "C", None]), time(0 if chance.random() < 0.2 else 1, 9)

    def machine(name):
        kind, starts = chance.random(), [time(0, 3 * size) for _ in range(chance.choice([0, 0, 1, 2]))]
        stops = [(start, start + time(1, 5)) for start in starts]
        return Machine(name, 1 + (kind < 0.2), kind > 0.9, stops)

    count = chance.randint(2, size - 1)
    owners = [chance.randrange(count) for _ in range(size)]
    jobs = [
        Job(
            f"J{j}",
            [Operation(options=[option() for _ in range(chance.choice([1, 1, 2]))]) for _ in range(owners.count(j))],
            parent=f"J{chance.randrange(j)}" if j and chance.random() < 0.45 else None,
            after=[f"J{k}" for k in range(j + 1, count) if chance.random() < 0.4 / size],
            release=time(0, 8) * (chance.random() < 0.25),
            due=time(0, 2 * size) if dated and (not j or chance.random() < 0.7) else None,
            weight=chance.choice([1, 1, 2, 5, 0.5, 0]),
        )
        for j in range(count)
    ]
    chance.shuffle(jobs)
    return Instance(jobs, [machine(name) for name in "ABC"])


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
