"""Explain why an order ends when it does: by its material, its release, its own work, or what it has waited for."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from instances.errors import printable
from instances.model.empty_shop import Earliest, earliest_ends
from instances.model.schedule import ScheduledOperation
from instances.model.side_rules import Step
from instances.times import from_micro, tidy, to_micro
from mlps.reports.analysis import Analysis
from mlps.reports.waits import Wait, Waits
from planning.mrp.pegging import Delivery
from planning.plant import as_plant

MATERIAL, RELEASE, OWN_WORK, MACHINE, OPERATOR = "material", "release", "own work", "machine", "operator"
PIN = "pin"
LONGEST_CHAIN = 100
"""A chain lists at most this many steps, back from an order's end."""


class Cause(NamedTuple):
    """A cause is the main reason why an order does not end sooner."""

    kind: str
    name: str
    """It names the item, the machine or the operator, or else the job."""

    def to_dict(self) -> dict[str, str]:
        return self._asdict()

    def __str__(self) -> str:
        return self.kind if self.kind in (RELEASE, OWN_WORK) else f"{self.kind} {printable(self.name)}"


class Causes:
    """This class explains the ends of a plan's jobs, from their ends in an empty shop and their steps' waits."""

    def __init__(self, analysis: Analysis, since: Callable[[str], float]) -> None:
        """`since` tells when each job came into the plan."""
        self.analysis = analysis
        self.instance = analysis.instance
        self.since = since
        self._totals: dict[int | None, Counter[str]] = {None: Counter()}

    def of(self, job: str) -> Cause:
        """Find why a late job is late."""
        j = self.instance.index[job]
        due = self.instance.jobs[j].due or 0
        alone = self._released[j]
        work_end = max(self._unreleased[j].end, self._workload_end(j))
        release_outweighs_work = alone.end - work_end >= work_end - due and alone.end > work_end
        if alone.end > due and alone.released is not None and release_outweighs_work:
            return self._release_of(alone.released)
        if max(work_end, alone.end) > due:
            return Cause(OWN_WORK, job)
        if (pinned := self.pin(job)) and self._pinned[j].end > due:
            return Cause(PIN, pinned.job)
        return self._longest_wait(j) or self._alone(j)

    def pin(self, job: str) -> ScheduledOperation | None:
        """Find the last pinned step in the job's chain."""
        k = self.analysis.last_of_job[self.instance.index[job]] if self._pins else None
        while k is not None and not self.analysis.entries[k].pinned:
            k = self.analysis.ready[k].after
        return None if k is None else self.analysis.entries[k]

    def limit(self, job: str) -> Cause:
        """Find what most keeps a job from ending sooner."""
        j = self.instance.index[job]
        alone_end = self._released[j].end
        work_end = self._unreleased[j].end
        is_held_up = self.analysis.done[j] - alone_end > alone_end - work_end
        if is_held_up and (cause := self._longest_wait(j)):
            return cause
        return self._alone(j)

    def chain(self, job: str) -> list[Wait]:
        """List the waits of the job's steps and of the children that ended last, from the first on."""
        waits: list[Wait] = []
        k = self.analysis.last_of_job[self.instance.index[job]]
        while k is not None and len(waits) < LONGEST_CHAIN:
            waits.append(self._waits[k])
            k = self.analysis.ready[k].after
        return waits[::-1]

    def arrival(self, job: str) -> float | None:
        """Return the time of the material's arrival, or of the release, that holds the job up in an empty shop."""
        released = self._released[self.instance.index[job]].released
        return None if released is None else self.instance.jobs[released].release

    def waited(self, job: str, machine: str) -> float:
        """Sum the time that the job's chain has waited for a machine."""
        return tidy(self._total(self.instance.index[job])[machine])

    @cached_property
    def _released(self) -> list[Earliest]:
        """Find each job's earliest end in an empty shop."""
        return earliest_ends(self.instance, self.since)

    @cached_property
    def _pins(self) -> dict[Step, float]:
        return {entry.key: entry.end for entry in self.analysis.entries if entry.pinned}

    @cached_property
    def _pinned(self) -> list[Earliest]:
        """Find each job's earliest end in an empty shop, with the pinned steps where they are."""
        return earliest_ends(self.instance, self.since, self._pins)

    @cached_property
    def _unreleased(self) -> list[Earliest]:
        """Find each job's earliest end in an empty shop, as if no job had a release."""
        has_releases = any(job.release for job in self.instance.jobs)
        return earliest_ends(self.instance, self.since, releases=False) if has_releases else self._released

    @cached_property
    def _products(self) -> list[int]:
        """Find the product at the root of each job's tree."""
        jobs = self.instance.jobs
        products = list(range(len(jobs)))
        for j in reversed(self.instance.order):
            if (parent := jobs[j].parent) is not None:
                products[j] = products[self.instance.index[parent]]
        return products

    @cached_property
    def _workloads(self) -> dict[int, dict[str, float]]:
        """Sum, for each product, the work that each machine must do for it. Steps with a choice do not count."""
        workloads: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(int))
        for job, product in zip(self.instance.jobs, self._products, strict=True):
            for step in job.operations:
                if len(step.options) > 1:
                    continue
                (option,) = step.options
                for name in option.resources:
                    workloads[product][name] += option.duration * option.needs.get(name, 1)
        return workloads

    def _workload_end(self, j: int) -> float:
        """Find when a product's busiest machine could be done with it."""
        since = to_micro(self.since(self.instance.jobs[j].id))
        ends = [0]
        for name, work in self._workloads.get(j, {}).items():
            hours = self.analysis.calendars.of((name,))
            machine = self.instance.all_machines[name]
            if not (machine.unlimited or machine.batch or hours.is_never_open):
                ends.append(hours.end_from(since, to_micro(tidy(work / machine.count))))
        return from_micro(max(ends))

    def _alone(self, j: int) -> Cause:
        """Find what limits the job in an empty shop."""
        released = self._released[j].released
        return Cause(OWN_WORK, self.instance.jobs[j].id) if released is None else self._release_of(released)

    def _release_of(self, j: int) -> Cause:
        """Blame the job's last material if that sets its release, and otherwise the release itself."""
        job = self.instance.jobs[j]
        pegging = as_plant(self.instance).pegging
        taker = pegging and (pegging.lots.get(job.id) or self._deliveries.get(job.id))
        last = max(taker.draws, key=lambda draw: draw.time, default=None) if taker else None
        if last and last.time >= job.release:
            return Cause(MATERIAL, last.item)
        return Cause(RELEASE, job.id)

    @cached_property
    def _deliveries(self) -> dict[str, Delivery]:
        pegging = as_plant(self.instance).pegging
        return {delivery.job: delivery for delivery in pegging.orders.values()} if pegging else {}

    def _longest_wait(self, j: int) -> Cause | None:
        """Find the machine or operator for which the job's chain has waited longest, if it has waited at all."""
        longest = self._total(j).most_common(1)
        if not longest:
            return None
        name, _ = longest[0]
        return Cause(OPERATOR if name in self.instance.operators else MACHINE, name)

    def _total(self, j: int) -> Counter[str]:
        """Sum the waits along the job's chain, by machine."""
        waits = Counter[str]()
        last = self.analysis.last_of_job[j]
        k = last
        while k is not None and k not in self._totals:
            if (wait := self._waits[k]).machine:
                waits[wait.machine] += wait.time  # type: ignore[assignment]
            k = self.analysis.ready[k].after
        self._totals[last] = waits + self._totals[k]
        return self._totals[last]

    @cached_property
    def _waits(self) -> Waits:
        return Waits(self.analysis, self._products, self.since)
