"""Match the work in progress of a first plan to its jobs."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from instances.errors import Faults, note, quote, quote_some
from instances.model.instance import Instance
from instances.model.schedule import DONE, RUNNING
from instances.text.import_report import ImportLog
from instances.times import show
from planning.mrp import rebuilding
from planning.mrp.job_info import JobInfo
from planning.mrp.jobs import jobs_of
from planning.mrp.ledger import Ledger
from planning.mrp.losses import with_losses
from planning.mrp.netting import net
from planning.mrp.pegging import Pegging
from planning.plant import Plant, WorkDone, as_plant
from planning.progress.renetting import restated
from planning.progress.work_in_progress import JobFinder, ProgressRow, WorkByStep, counts_in


def with_work_in_progress(instance: Instance, reports: Sequence[ProgressRow], log: ImportLog) -> Plant:
    """Take the reported work off its jobs. A lot that has begun is made whatever the stock, and needs no components."""
    plant = as_plant(instance)
    if not reports:
        return plant
    gross = rebuilding.gross_pegging(plant.master) if plant.master and plant.can_net else None
    matching = _Matching(plant, gross, log)
    for report in reports:
        matching.add(report)
    matching.faults.raise_any()
    work = {**plant.work_done, **matching.work}
    sizes = matching.sizes
    if not (plant.master and plant.pegging and gross):
        return restated(plant, None, work)
    opening = rebuilding.opening_pegging(plant.master, plant.pegging, gross, sizes, matching.finished_lots())
    netted = (job for job, lot in opening.lots.items() if lot.quantity != gross.lots.get(job, lot).quantity)
    if doubtful := [job for job in netted if not sizes[job]]:
        log.assume(f'The size of {quote_some(doubtful)} was taken to be its demand less the stock. Give a "quantity".')
    opening = with_losses(plant.master, opening, counts_in(work))
    return restated(plant, net(Ledger(plant.master, opening, None)), work)


class _Matching:
    """A matching finds each report's step. Rows that name the same order, item and step are about its lots in turn."""

    def __init__(self, plant: Plant, gross: Pegging | None, log: ImportLog) -> None:
        """A report may also be on a lot of the `gross` pegging, which the stock has made needless."""
        self.log = log
        self.faults = Faults()
        self.steps = {job.id: job.operations for job in plant.jobs}
        self.known = dict(plant.job_info)
        self.closed: set[str] = set()
        if plant.master:
            self.closed = {order.name for order in (*plant.master.shipped.values(), *plant.master.cancelled.values())}
        if plant.master and gross:
            jobs, job_info, _ = jobs_of(plant.master, gross)
            for job in jobs:
                if job.id in gross.lots and not self.steps.get(job.id):
                    self.steps[job.id] = job.operations
                    self.known[job.id] = job_info[job.id]
        self.finder = JobFinder((job for job, steps in self.steps.items() if steps), self.known)
        self._units: dict[str | None, Iterator[str]] = {
            centre: cycle([name for name in names for _ in range(plant.all_machines[name].count)])
            for centre, names in plant.unit_groups.items()
        }
        """Running steps take a work centre's units in turn, those that stay up first."""
        self.work = WorkByStep()
        self.sizes: dict[str, float | None] = {}
        """Each lot that has begun has its quantity here, if a report gives it."""

    def add(self, report: ProgressRow) -> None:
        lots = self.finder.find(report.names)
        alike = lots or self.finder.find_like(report.names)
        if not alike:
            self._unknown(report)
        elif (label := self._label(report, alike[0])) is not None:
            work = report.work._replace(order=self._info(alike[0]).order)
            if work.status == RUNNING and work.machine in self._units:
                work = work._replace(machine=next(self._units[work.machine]))
            if lots:
                self._add_to_first_free(report, lots, label, work)
            else:
                self.log.ignore(report.place, f"only a replan may have the lot {quote(report.names.job)}")
                self.work[report.names.job, label] = work

    def finished_lots(self) -> list[str]:
        return [job for job in self.sizes if self._is_finished(job)]

    def _info(self, job: str) -> JobInfo:
        return self.known.get(job, JobInfo())

    def _unknown(self, report: ProgressRow) -> None:
        """Record a fault for a report that names no job, or only a note if its order is closed."""
        job, order, _ = report.names
        if any(name in (order, job) or job.startswith(f"{name}/") for name in self.closed):
            note(f"{report.place}: this order is closed, so the row is left out.")
            return
        name = "/".join(filter(None, (order, job)))
        self.faults.add(
            f"{report.place}: there is no job {quote(name)} with steps.{self.faults.suggest(name, self.steps)}"
        )

    def _label(self, report: ProgressRow, job: str) -> float | None:
        """Find the step by the routing's number, or else by its position. None if the report does not fit it."""
        steps = self.steps[job]
        labels = [k if step.label is None else step.label for k, step in enumerate(steps, 1)]
        position = labels.index(report.step) + 1 if report.step in labels else report.step
        if position not in range(1, len(labels) + 1):
            self.faults.add(f"{report.place}: job {quote(job)} has no step {show(report.step)}.")
        elif report.work.machine not in (None, *(option.machine for option in steps[int(position) - 1].options)):
            self.faults.add(f"{report.place}: this step cannot run on {quote(report.work.machine)}.")
        elif report.work.pieces and report.work.status != DONE and not self._info(job).quantity:
            self.faults.add(f"{report.place}: job {quote(job)} has no quantity. Give the work that is remaining.")
        else:
            return labels[int(position) - 1]
        return None

    def _add_to_first_free(self, report: ProgressRow, lots: list[str], label: float, work: WorkDone) -> None:
        """Give the work to the first lot that has no report on this step yet, and update that lot's size."""
        job = next((job for job in lots if (job, label) not in self.work), None)
        if job is None:
            self.faults.add(f"{report.place}: an earlier row is about this step of {quote(lots[0])}.")
            return
        self.work[job, label] = work
        self.sizes[job] = report.quantity or self.sizes.get(job)
        pieces = work.pieces or 0
        if pieces > (self.sizes[job] or self._info(job).quantity or pieces):
            self.sizes[job] = pieces

    def _is_finished(self, job: str) -> bool:
        steps = self.steps[job]
        last = self.work.get((job, steps[-1].label or len(steps)))
        quantity = self.sizes[job] or self._info(job).quantity or 1
        return last is not None and (last.status == DONE or (last.pieces or 0) >= quantity)
