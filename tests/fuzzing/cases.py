"""Hypothesis strategies over the whole product: rules, objectives, methods, first plans and replans, and workers.

Each value is drawn by itself, with the plainest first, so that a failing case shrinks.
"""

from dataclasses import dataclass, replace
from datetime import datetime, time

from hypothesis import reject
from hypothesis import strategies as st

from instances.model.objective_parser import OBJECTIVES
from instances.model.schedule import RUNNING
from instances.model.side_rules import Budget, Consecutive, SameOrder
from mlps import Calendar, InputError, Instance, Job, Link, Machine, Operation, Shift
from mlps.running.methods import METHODS
from planning.plant import WorkDone, as_plant

RULES = (
    "options", "count", "downtime", "release", "tree", "after", "dummies", "setups", "needs", "breaks", "shifts",
    "min_wait", "max_wait", "blocks", "transport", "deadline", "links", "batch",
)  # fmt: skip
RARE_RULES = ("optional", "stretches", "resumes", "no_idle", "budget", "consecutive", "same_order", "large needs")
MACHINES = ("A", "B", "C")
WEIGHTS = (1, 2, 3, 0, 0.5, 0.1, 0.142857, 2.718282, 1000)
UNITS = (1, 1, 0.5, 0.1, 1000, "jitter", "jitter")
"""With "jitter", each time gets six decimals of its own."""


@dataclass(frozen=True)
class Replan:
    now: float
    """As a share of the old plan's makespan."""
    is_report: bool
    """Whether the steps that have begun get their actual times."""
    overrun: int
    """By so many units the last of them has taken longer."""
    has_new_job: bool
    """If so, the old plan lacks the instance's last job."""
    timing: str | None = None
    freeze: int = 0


@dataclass(frozen=True)
class Case:
    instance: Instance
    unit: float | None
    """All times are small multiples of it, unless it is None."""
    objective: str
    methods: tuple[str, ...]
    workers: int
    seed: int
    replan: Replan | None
    is_late: bool = False
    running: tuple[tuple[str, int], ...] = ()
    """In a first plan, the steps that the instance says are running."""

    def __repr__(self):
        fields = vars(self) | {"instance": self.instance.to_dict()}
        return "Case(" + ", ".join(f"{name}={value!r}" for name, value in fields.items()) + ")"


@st.composite
def objectives(draw):
    def term():
        factor = draw(st.sampled_from((1, *WEIGHTS)))
        return ("" if factor == 1 else f"{factor}*") + draw(st.sampled_from(OBJECTIVES))

    def part():
        return " + ".join(term() for _ in range(draw(st.sampled_from((1, 1, 2, 2, 3)))))

    if draw(st.integers(0, 2)) == 0:
        return draw(st.sampled_from((*OBJECTIVES[:4], "delivery")))
    return " then ".join(part() for _ in range(draw(st.sampled_from((1, 1, 1, 2, 2, 3)))))


class _Shop:
    def __init__(self, draw, rules, unit):
        self.draw, self.rules, self.unit = draw, rules, unit

    def uses(self, rule, odds=2):
        return rule in self.rules and self.draw(st.integers(1, odds)) == odds

    def pick(self, values):
        return self.draw(st.sampled_from(list(values)))

    def time(self, least, most):
        whole = self.pick(sorted(range(least, most + 1), key=abs))
        if self.unit == "jitter":
            return round(whole + self.draw(st.integers(0, 999_999)) / 10**6, 6) if whole else 0
        return round(whole * self.unit, 6)

    def spans(self, rule):
        starts = [self.time(0, 10) for _ in range(2) if self.uses(rule)]
        return [(start, round(start + self.time(1, 3), 6)) for start in starts]

    def option(self):
        machine = None if self.uses("dummies", 4) else self.pick(MACHINES)
        needs = {"crew": self.pick((1, 2))} if self.uses("needs") else {}
        needs |= {"C": 1} if machine != "C" and self.uses("needs", 5) else {}
        needs |= {"power": self.pick((30_001, 50_003, 7))} if self.uses("large needs") else {}
        return machine, 0 if self.uses("dummies", 5) else self.time(1, 4), needs

    def operation(self, is_first, is_last):
        least = self.time(-3, 2) if not is_first and self.uses("min_wait") else 0
        most = (
            round(max(least, min(0, least + 1)) + self.time(0, 2), 6)
            if not is_first and self.uses("max_wait")
            else None
        )
        is_elastic = "batch" not in self.rules
        return Operation(
            options=[self.option() for _ in range(1 + self.uses("options"))],
            family=self.pick((None, "x", "y")) if "setups" in self.rules else None,
            min_wait=least,
            max_wait=most,
            blocks=not is_last and self.uses("blocks"),
            size=1 + self.uses("batch", 4),
            recipe=self.pick((None, None, "x", "y")) if "batch" in self.rules else None,
            stretches=is_elastic and self.uses("stretches"),
            resumes=is_elastic and self.uses("resumes"),
        )

    def jobs(self, most):
        lengths = [self.draw(st.integers(1, min(3, most)))]
        while sum(lengths) < most and len(lengths) < most:
            lengths.append(0 if self.uses("dummies", 6) else self.draw(st.integers(1, min(3, most - sum(lengths)))))
        return [self.job(j, length) for j, length in enumerate(lengths)]

    def job(self, j, length):
        return Job(
            f"J{j}",
            [self.operation(k == 0, k == length - 1) for k in range(length)],
            parent=f"J{self.pick(range(j))}" if j and self.uses("tree") else None,
            after=[f"J{self.pick(range(j))}"] if j and self.uses("after") else [],
            release=self.time(0, 5) if self.uses("release") else 0,
            due=self.time(0, 12) if not j or self.draw(st.booleans()) else None,
            weight=self.pick((1, *WEIGHTS)),
            deadline=self.time(5, 18) if self.uses("deadline") else None,
            optional=length == 1 and self.uses("optional"),
        )

    def machine(self, name):
        is_plain = name == "C"  # it may be a need
        pairs = [(a, b) for a in (None, "x", "y", "J0") for b in ("x", "y", "J0")]
        setups = [(*pair, self.time(1, 4)) for pair in pairs if not is_plain and self.uses("setups", 3)]
        count = 1 + self.uses("count")
        batch = self.pick((2, 3, 3.5)) if not is_plain and self.uses("batch") else None
        opens = self.pick(range(4)) if self.uses("shifts") else None
        return Machine(
            name,
            count,
            unlimited=is_plain and count == 1 and self.uses("count", 4),
            downtime=self.spans("downtime"),
            setups=setups,
            breaks=self.spans("breaks"),
            shifts=[] if opens is None else [Shift(tuple(range(7)), time(opens), time(opens + self.pick((20, 6, 12))))],
            batch=batch,
            no_idle=not is_plain and count == 1 and not batch and self.uses("no_idle"),
        )

    def link(self, steps):
        first, second = ((*self.pick(steps), self.pick(("start", "end"))) for _ in range(2))
        first, least = (None, self.time(0, 6)) if self.uses("links", 5) else (first, self.time(-4, 4))
        most = round(least + self.time(0, 6), 6)
        return Link(first, second, *self.pick([(least, None), (least, most), (None, most)]))

    def side_rules(self, steps):
        found = []
        if "budget" in self.rules:
            found.append(
                Budget("gas", [(*self.pick(steps), 1, self.pick((1, 2, -1))) for _ in range(3)], self.pick((2, 1, 0)))
            )
        if "consecutive" in self.rules and len(steps) > 1:
            found.append(Consecutive("A", self.draw(st.permutations(steps))[:2]))
        if "same_order" in self.rules and len(steps) > 3:
            chosen = self.draw(st.permutations(steps))
            found.append(SameOrder(("A", "B"), chosen[:2], chosen[2:4]))
        return found

    def instance(self, most):
        jobs = self.jobs(most)
        steps = [(job.id, k) for job in jobs for k in range(1, len(job.operations) + 1)]
        machines = [self.machine(name) for name in MACHINES]
        machines += [Machine("crew", 2, downtime=self.spans("downtime"), breaks=self.spans("breaks"))]
        machines += [Machine("power", 80_003)] * ("large needs" in self.rules)
        ways = [(a, b) for a in MACHINES for b in MACHINES]
        return Instance(
            jobs,
            machines,
            calendar=Calendar(datetime(2027, 1, 4), "hours") if "shifts" in self.rules else None,
            links=[self.link(steps) for _ in range(self.pick((1, 2, 3)) if "links" in self.rules else 0)],
            rules=self.side_rules(steps),
            whole_times=not self.rules.isdisjoint({"stretches", "resumes"}),
            transport={way: self.time(1, 3) for way in ways if self.uses("transport")},
        )


@st.composite
def shops(draw, rules=RULES + RARE_RULES, sizes=(2, 3, 4, 4, 4, 5, 5, 5, 7, 9)):
    """An instance, with the unit of its times."""
    odds = draw(st.sampled_from((2, 3, 2, 5)))
    used = {rule for rule in rules if rule in RULES and draw(st.integers(1, odds)) == odds}
    if (rare := [rule for rule in rules if rule in RARE_RULES]) and draw(st.integers(0, 5)) == 5:
        used |= {draw(st.sampled_from(rare)), draw(st.sampled_from(rare))}
    used |= {"options"} if "transport" in used else set()
    is_elastic = not used.isdisjoint({"stretches", "resumes"})
    used -= {"breaks", "shifts"} if is_elastic or "no_idle" in used else set()
    used -= {"shifts"} if draw(st.booleans()) else set()  # they hold the unit of time to 1
    used -= {"count", "batch"} if used & {"consecutive", "same_order"} else set()
    unit = 1 if is_elastic or "shifts" in used else draw(st.sampled_from(UNITS))
    try:
        return _Shop(draw, used, unit).instance(draw(st.sampled_from(sizes))), None if unit == "jitter" else unit
    except InputError as error:
        if "cycle" not in str(error):
            raise
        reject()


def instances(rules=RULES + RARE_RULES, **keywords):
    return shops(rules, **keywords).map(lambda shop: shop[0])


replans = st.builds(
    Replan,
    now=st.sampled_from((0.5, 0.2, 0.35, 0.7, 0.9, 0, 1.2)),
    is_report=st.booleans(),
    overrun=st.sampled_from((0, 0, 1, 3, -1)),
    has_new_job=st.booleans(),
    timing=st.sampled_from((None, None, None, "late")),
    freeze=st.sampled_from((0, 0, 0, 3)),
)


@st.composite
def cases(draw, is_replan=None):
    instance, unit = draw(shops())
    others = [name for name in METHODS if name != "auto"]
    methods = ["auto", *draw(st.sets(st.sampled_from(others), max_size=2))]
    methods += [name for name in ("cpsat", "milp", "tcea") if name not in methods and draw(st.booleans())]
    case = Case(
        instance,
        unit,
        draw(objectives()),
        tuple(sorted(methods)),
        workers=draw(st.sampled_from((1, 2))),
        seed=draw(st.integers(0, 3)),
        replan=draw(replans) if (draw(st.booleans()) if is_replan is None else is_replan) else None,
    )
    if case.replan:
        return case
    if draw(st.integers(0, 3)) == 3:
        return _with_a_running_step(case)
    return replace(case, is_late=draw(st.integers(0, 7)) == 7)


def _with_a_running_step(case):
    """It is the first step of a job that waits for nothing."""
    for job, waits in zip(case.instance.jobs, case.instance.waits_for, strict=True):
        if job.operations and not (waits or job.release or job.optional):
            plant = as_plant(case.instance).with_facts(work_done={(job.id, job.labels[0]): WorkDone(RUNNING)})
            return replace(case, instance=plant, running=((job.id, 1),))
    return case
