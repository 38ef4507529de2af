"""Synthetic product trees of any shape and size. One seed and shape give one instance."""

import random
from collections import Counter
from dataclasses import dataclass, replace

from instances import limits
from instances.errors import InputError, quote
from instances.model import Instance, Job, Machine, Operation
from instances.times import as_number

Range = int | tuple[int, int]

_NAMED_LEVELS = 8
"""Down to here a job's name is its path, as in A1-2-3. In deeper trees such names would grow too long."""


@dataclass(frozen=True)
class Shape:
    """A range is a number, or the least and the greatest."""

    products: int = 3
    levels: int = 3
    children: Range = (2, 4)
    steps: Range = (2, 5)
    machines: int = 4
    durations: Range = (1, 99)
    options: Range = 1
    dummies: float = 0.2
    """The share of steps that need no machine."""
    operations: int | None = None
    """If given, products are added until there are exactly this many operations."""
    due: float | None = None
    """If given, the products' mean due date, as a share of the busiest machine's load."""
    downtime: int = 0
    """Stops on each machine."""

    def __post_init__(self) -> None:
        least = {"products": 1, "levels": 1, "children": 0, "steps": 1, "machines": 1, "durations": 0}
        for name, low in (least | {"options": 1, "operations": 1, "downtime": 0}).items():
            value = getattr(self, name)
            ends = _ends(value) if name in ("children", "steps", "durations", "options") else (value, value)
            high = 10**9 if name == "durations" else limits.OPERATIONS
            whole = len(ends) == 2 and all(type(end) is int for end in ends)
            if not (whole and low <= ends[0] <= ends[1] <= high) and (name, value) != ("operations", None):
                raise InputError(
                    f"{name} takes whole numbers from {low} to {high:,}, the least first, not {quote(value)}."
                )
        if as_number(self.dummies, "dummies") > 1:
            raise InputError(f"dummies is a share from 0 to 1, not {self.dummies}.")
        as_number(self.due or 0, "due")
        limits.check_count(self.machines * self.downtime, "stops")
        limits.check_count(self.operations or int(min(self._expected_size(), 1e18)))

    def _expected_size(self) -> float:
        branching = sum(_ends(self.children)) / 2
        jobs = self.levels if branching == 1 else (branching ** min(self.levels, 40) - 1) / (branching - 1)
        return self.products * jobs * sum(_ends(self.steps)) / 2


def _ends(value: Range) -> tuple[int, int]:
    return tuple(value) if isinstance(value, tuple | list) else (value, value)  # type: ignore[return-value]


def generate(seed: int, shape: Shape) -> Instance:
    rng = random.Random(as_number(seed, "the seed"))
    jobs = _Forest(shape, rng).jobs
    load = Counter[str | None]()
    for operation in (operation for job in jobs for operation in job.operations):
        for machine, duration in operation.options:
            load[machine] += int(duration) // len(operation.options) * bool(machine)
    busiest = max(1, *load.values())
    if shape.due is not None:
        jobs = [job if job.parent else _dated(job, shape.due * busiest, rng) for job in jobs]
    stopping = range(1, shape.machines + 1) if shape.downtime else ()
    machines = [Machine(f"M{m}", downtime=_stops(shape, busiest, rng)) for m in stopping]
    return Instance(jobs, machines, f"tree-{seed}", "Synthetic: made by mlps generate.")


def _dated(job: Job, mean: float, rng: random.Random) -> Job:
    return replace(job, due=round(mean * rng.uniform(0.4, 1.6)), weight=rng.randint(1, 4))


def _stops(shape: Shape, horizon: int, rng: random.Random) -> list[tuple[int, int]]:
    starts = [rng.randrange(horizon) for _ in range(shape.downtime)]
    return [(start, start + rng.randint(*_ends(shape.durations))) for start in starts]


class _Forest:
    def __init__(self, shape: Shape, rng: random.Random) -> None:
        self.shape, self.rng = shape, rng
        self.jobs: list[Job] = []
        self.size = product = 0
        while self.size < shape.operations if shape.operations else product < shape.products:
            product += 1
            self._add_product(f"A{product}")

    def _add_product(self, product: str) -> None:
        pending: list[tuple[str, str | None, int]] = [(product, None, 1)]
        while pending and self.size != self.shape.operations:
            name, parent, level = pending.pop()
            if level > _NAMED_LEVELS:
                name = f"{product}.{len(self.jobs)}"
            steps = min(self._draw(self.shape.steps), (self.shape.operations or 2**62) - self.size)
            self.size += steps
            limits.check_count(self.size)
            self.jobs.append(Job(name, [self._operation() for _ in range(steps)], parent))
            children = self._draw(self.shape.children) if level < self.shape.levels else 0
            pending += [(f"{name}-{k}", name, level + 1) for k in range(children, 0, -1)]

    def _operation(self) -> Operation:
        shape, duration = self.shape, self._draw(self.shape.durations)
        if self.rng.random() < shape.dummies:
            return Operation(duration=duration)
        first, *others = self.rng.sample(range(1, shape.machines + 1), min(shape.machines, self._draw(shape.options)))
        slower = [(f"M{m}", round(duration * self.rng.uniform(1, 1.5))) for m in others]
        return Operation(options=[(f"M{first}", duration), *slower])

    def _draw(self, values: Range) -> int:
        return self.rng.randint(*_ends(values))
