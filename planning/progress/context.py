"""Bring the instance and the old plan up to now, with what has been drawn, made, shipped and counted since."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace

from instances.errors import note, quote_some
from instances.model.empty_shop import earliest_ends
from instances.model.instance import Instance, with_report
from instances.model.schedule import ASSUMED, DONE, NOT_STARTED, RUNNING, Progress, Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.text.import_report import ImportReport
from instances.times import plus
from planning.mrp import remarks
from planning.mrp.ledger import Ledger, ShopFloorStatus, Times, not_delivered
from planning.mrp.losses import with_losses
from planning.mrp.master import Order
from planning.mrp.netting import net
from planning.mrp.pegging import Pegging, PieceCount
from planning.plant import Plant, WorkDone, as_plant
from planning.progress.lineage import unsaid
from planning.progress.old_plan import OldPlan, part_plan
from planning.progress.renetting import aligned, joined, on_clock, restated, with_old_lots, with_rebuilt_pegging
from planning.progress.snapshot import PlanSnapshot, stored_snapshot, with_snapshot
from planning.progress.work_in_progress import PAUSED, counts_in, with_implied


class ReplanContext:
    """A replan's context holds the plant and its old plan at the moment of the replan.

    All its times count from the old plan's start, which `offset` is before the instance's own.
    """

    def __init__(self, instance: Instance, plan: Schedule, now: float) -> None:
        self._lineage = plan.search.lineage
        plan = with_rebuilt_pegging(instance, plan)
        self.snapshot = stored_snapshot(plan) or PlanSnapshot()
        self.given = aligned(instance, self.snapshot)
        if counts := _piece_counts(instance, plan):
            self._take_losses(counts)
            plan = with_snapshot(plan, self.snapshot)
        self.before = with_old_lots(instance, stored_snapshot(plan))
        self.offset = self.given.offset - as_plant(instance).offset
        self.now = plus(now, self.offset)
        self.plan = self._without_undelivered(self._with_work_in_progress(self._with_pinned_dates(plan)))
        self._old = part_plan(self.before, self.plan, self.now)

    def netted(self, added: Order | None = None) -> tuple[Instance, OldPlan]:
        """Net the plant's orders again at `now`, with the quoted order if there is one."""
        given = self.given
        master = given.master
        if not (master and given.can_net and self.snapshot.pegging):
            return self._unnetted(), self._old
        if added:
            master = replace(master, orders={**master.orders, added.key: added})
            given = given.with_facts(master=master)
        floor = self._floor()
        ledger = Ledger(master, self._old_pegging(floor), floor)
        plant = restated(given, net(ledger), self.before.work_done)
        if late := self._late_in_an_empty_shop(plant, _newly_dated(ledger)):
            other = restated(given, net(ledger, late), self.before.work_done)
            if sum(self._late_in_an_empty_shop(other, late).values()) < sum(late.values()):
                plant = other
        reasons = remarks.why_dropped(ledger, plant.pegging or Pegging())
        return self._with_remarks(plant, ledger), self._old.within(plant, ledger.old.orders.keys(), reasons)

    def _take_losses(self, counts: dict[str, list[PieceCount]]) -> None:
        """Cut the old plan's lots down to the pieces that the floor has reported."""
        if self.given.master and self.given.can_net and self.snapshot.pegging:
            self.snapshot = self.snapshot._replace(
                pegging=with_losses(self.given.master, self.snapshot.pegging, counts)
            )
        elif scrapped := [job for job, job_counts in counts.items() if any(count.scrap for count in job_counts)]:
            note(
                f"Scrap on {quote_some(scrapped)} is not made up, as only an ERP's orders are netted. Add a job for it."
            )

    def _with_pinned_dates(self, plan: Schedule) -> Schedule:
        """Keep the dates of the pinned steps, where the calendar has changed since the old plan."""
        old, new = self.snapshot.calendar, self.given.clock
        if not (old and new) or old == new or not any(entry.pinned for entry in plan):
            return plan
        rows = [replace(row, start=new.to_time(old.to_date(row.start))) if row.pinned else row for row in plan]
        return replace(plan, operations=rows)

    def _with_remarks(self, plant: Plant, ledger: Ledger) -> Plant:
        """Add the replan's assumptions to the plant's report, and tell the user the remarks that are new."""
        assert plant.pegging
        lines = (*self.snapshot.assumed, *remarks.of_replan(ledger, plant.pegging))
        said = set(self.given.report.assumed)
        for line in unsaid((*lines, *plant.netting_remarks), self._lineage):
            if line not in said:
                note(line)
        return with_report(plant, ImportReport(assumed=lines))

    def _unnetted(self) -> Instance:
        """Return the instance to replan where material cannot be netted again."""
        if self.snapshot.pegging in (None, self.before.pegging) or self.before.master is None:
            return self.before.simplest()
        note("The jobs were changed after they were read, so material is not netted again, and no pegging is kept.")
        return self.before.with_facts(pegging=None)

    def _floor(self) -> ShopFloorStatus:
        """Work out when each job was planned to start, and when those that have begun did start and end."""
        planned = _by_job(self.plan, self.before.waits)
        begun = self._begun_jobs(planned)
        for job in self.before.whole_jobs:
            lot = self.snapshot.pegging and self.snapshot.pegging.lots.get(job)
            start = lot.start if lot and lot.start is not None else max(0, plus(self.now, -1e-6))
            begun.setdefault(job, (start, None))
        planned_starts = {job: min(entry.start for entry in steps) for job, steps in planned.items()}
        return ShopFloorStatus(self.now, begun, planned_starts)

    def _begun_jobs(self, planned: dict[str, list[ScheduledOperation]]) -> dict[str, Times]:
        """Find the start of each planned job that has begun, and its end if it is finished.

        A job that the tables no longer have steps for has gone to plan.
        """
        begun_steps = _by_job(self._old.past.begun, self.before.waits)
        waits = Counter(job for job, _ in self.before.waits)
        counts = {job.id: len(job.operations) - waits[job.id] for job in self.before.jobs}
        begun: dict[str, Times] = {}
        for job, steps in planned.items():
            known = begun_steps[job] if counts.get(job) else [entry for entry in steps if entry.start < self.now]
            if known:
                start = min(entry.start for entry in known)
                end = max(entry.end for entry in known)
                is_finished = len(known) == (counts.get(job) or len(steps)) and end <= self.now
                begun[job] = (start, end if is_finished else None)
        return begun

    def _old_pegging(self, floor: ShopFloorStatus) -> Pegging:
        """Return the old plan's pegging, with the new orders that have begun already."""
        old = on_clock(self.snapshot, self.given)
        new = self.before.pegging or Pegging()
        begun = {lot.order or "" for job, lot in new.lots.items() if job in floor.begun and job not in old.lots}
        return joined(old, new, begun)

    def _late_in_an_empty_shop(self, instance: Plant, keys: Collection[str]) -> dict[str, float]:
        """Find which of these orders would be late even in an empty shop, and by how much."""
        if not keys or not (pegging := instance.pegging):
            return {}
        ends = earliest_ends(instance, lambda _: self.now, {entry.key: entry.end for entry in self._old.past.begun})
        late = {key: ends[instance.index[pegging.orders[key].job]].end - (pegging.orders[key].due or 0) for key in keys}
        return {key: by for key, by in late.items() if by > 0}

    def _without_undelivered(self, plan: Schedule) -> Schedule:
        """Mark the lots whose material has not come as not started, if there is no word from the floor."""
        if not (self.snapshot.pegging and self.given.master and self.given.can_net):
            return plan
        if any(entry.progress and entry.progress.status != ASSUMED for entry in plan):
            return plan
        comes = not_delivered(self.given.master, on_clock(self.snapshot, self.given))
        waiting = {
            entry.key for entry in plan if entry.step == 1 and entry.start < min(self.now, comes.get(entry.job, 0))
        }
        if waiting:
            note(f"Taken as not begun, as its material has not come: {quote_some(job for job, _ in sorted(waiting))}.")
        denied = Progress(status=NOT_STARTED)
        return replace(plan, operations=[replace(e, progress=denied) if e.key in waiting else e for e in plan])

    def _with_work_in_progress(self, plan: Schedule) -> Schedule:
        """Put the instance's own table of work in progress into the plan.

        What is new in that table counts as a report. What was running before needs none.
        """
        instance = self.before
        if not instance.work_done:
            return plan
        news = {
            step: work_done
            for step, work_done in instance.work_done.items()
            if not self.now or self.snapshot.work_done.get(step) != work_done
        }
        known = {
            step
            for step, work_done in with_implied(instance.jobs, instance.job_info, instance.work_done).items()
            if work_done.status != PAUSED
        }
        rows = {entry.key: entry for entry in plan}
        for step, entry in rows.items():
            if not entry.progress and (entry.job, instance.labels.get(step, entry.step)) in known:
                rows[step] = replace(entry, progress=Progress(status=ASSUMED))
        for (name, label), work in with_implied(instance.jobs, instance.job_info, news).items():
            job = instance.jobs[instance.index[name]]
            k = job.labels.index(label) + 1
            option = job.operations[k - 1].options[0]
            entry = rows.get((name, k)) or ScheduledOperation(name, k, option.machine, self.now, self.now)
            if all(entry.machine != one.machine for one in job.operations[k - 1].options):
                entry = replace(entry, machine=option.machine, unit=None, needs=None)
            rows[name, k] = replace(entry, progress=_progress(entry, work, option.duration))
        return replace(plan, operations=list(rows.values()))


def _by_job(entries: Schedule, waits: Collection[Step]) -> defaultdict[str, list[ScheduledOperation]]:
    """List each job's rows. A wait neither draws a lot's material, nor keeps it from being booked to stock."""
    steps = defaultdict(list)
    for entry in entries:
        if entry.key not in waits:
            steps[entry.job].append(entry)
    return steps


def _piece_counts(instance: Instance, plan: Schedule) -> dict[str, list[PieceCount]]:
    """Collect by job what the work in progress, and then the reports in the plan, say of good pieces and scrap."""
    counts = counts_in(as_plant(instance).work_done)
    told = [
        (row, row.progress) for row in plan if row.progress and (row.progress.good is not None or row.progress.scrap)
    ]
    labels = with_old_lots(instance, stored_snapshot(plan)).labels if told else {}
    for row, progress in told:
        counts.setdefault(row.job, []).append(PieceCount(labels.get(row.key, row.step), progress.good, progress.scrap))
    return counts


def _progress(entry: ScheduledOperation, work: WorkDone, left: float) -> Progress:
    """Turn a step's work in progress into a report on its row of the plan."""
    old = entry.progress or Progress()
    start = old.start if work.start is None else max(0, work.start)
    if work.status == DONE:
        return Progress(start, old.end if work.end is None else max(0, work.end), None, DONE)
    if work.status == RUNNING:
        return Progress(start, None, left if work.pieces or work.remaining else None, RUNNING)
    return Progress(status=NOT_STARTED)


def _newly_dated(ledger: Ledger) -> list[str]:
    """List the orders that are new, or due sooner than they were."""
    old = {key: order.due for key, order in ledger.old.orders.items()}
    dated = ((key, order.due, old.get(key)) for key, order in ledger.master.orders.items())
    return [key for key, due, was in dated if due is not None and (was is None or due < was)]
