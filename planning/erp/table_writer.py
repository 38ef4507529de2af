"""Write an instance as a workbook to fill in, or as one table of operations."""

import json
import re
from functools import partial
from typing import Any

from instances.errors import InputError, located, quote
from instances.model.calendar import Calendar, date_or_number
from instances.model.document import version_of
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.links import LinkPoint
from instances.model.schedule import RUNNING
from instances.tables.cells import show_needs
from instances.tables.writing import Rows, csv_bytes, workbook_bytes
from instances.text import dates
from planning.erp.plant_tables import OUR_HEADER
from planning.erp.sheets.settings import FORMAT
from planning.plant import as_plant
from planning.progress.work_in_progress import with_implied

_SETTINGS = ("format", "version", "name", "description", "start", "unit", "objective")
_THIRD = ("deadline", "size", "recipe")
"""The columns of the operations table that came with version 3."""
_JSON_ONLY = ("optional", "stretches", "resumes", "no_idle", "budget", "consecutive", "same_order")


def write_workbook(instance: Instance) -> bytes:
    return workbook_bytes(
        {"operations": _rows(instance), **_plant_tables(instance), **_descriptions(instance), **_progress(instance)}
    )


def write_csv(instance: Instance) -> bytes:
    special = any(
        m.count > 1 or m.unlimited or m.downtime or m.setups or m.breaks or m.batch for m in instance.machines
    )
    if special or instance.calendar or instance.links or instance.transport:
        raise InputError(
            "one table cannot hold machine counts, downtime, setups, breaks, batches, links, transport "
            "or a calendar. Use .xlsx or .json."
        )
    header, first, *rows = _rows(instance)
    if instance.objective == "makespan":
        return csv_bytes([header, first, *rows])
    return csv_bytes([(*header, "objective"), (*first, instance.objective), *((*row, None) for row in rows)])


def _rows(instance: Instance) -> Rows:
    """Write the operations table, with only the columns of the instance's version."""
    _check_features(instance)
    _check_names(instance)
    header = (*OUR_HEADER, "family", "needs", "min wait", "max wait", "blocks", *_THIRD)
    width = {1: len(OUR_HEADER), 2: -len(_THIRD)}.get(version_of(instance))
    return [row[:width] for row in (header, *(row for job in instance.jobs for row in _job_rows(job, instance.clock)))]


def _check_features(instance: Instance) -> None:
    """Refuse an instance with a rule that tables cannot hold."""
    lost = [key for key in instance.features if key in _JSON_ONLY]
    if instance.whole_times:
        lost.append("whole_times")
    if any((job.due or 0) < 0 for job in instance.jobs):
        lost.append("a due date before time 0")
    if lost:
        raise InputError(f"tables cannot hold {' or '.join(lost)}. Use .json.")


def _check_names(instance: Instance) -> None:
    """Refuse a name that would not be read back as it is."""
    of_steps = {name for job in instance.jobs for op in job.operations for name in (op.family, op.recipe)}
    of_setups = {family for machine in instance.machines for setup in machine.setups for family in setup[:2]}
    for name in [*instance.index, *instance.all_machines, *filter(None, of_steps | of_setups)]:
        if name != name.strip() or "\r" in name or "\0" in name:
            with located(quote(name)):
                raise InputError("a table cannot hold this name, with blanks at its ends. Use .json.")


def _job_rows(job: Job, clock: Calendar | None) -> list[tuple[Any, ...]]:
    """Write a row for each option, or a single one if there is none. Only the first has the job's own facts."""
    facts = _job_facts(job, clock)
    deadline = None if job.deadline is None else date_or_number(job.deadline, clock, end=True)
    rows: list[tuple[Any, ...]] = []
    for label, op in zip(job.labels, job.operations, strict=True):
        size = None if op.size == 1 else op.size
        for option in op.options:
            rules = op.family, show_needs(option.needs), op.min_wait or None, op.max_wait, "yes" if op.blocks else None
            rows.append((job.id, job.parent, label, *option, *facts, *rules, deadline, size, op.recipe))
            facts = (None,) * len(facts)
            deadline = None
    return rows or [(job.id, job.parent, None, None, None, *facts, *(None,) * 5, deadline, None, None)]


def _job_facts(job: Job, clock: Calendar | None) -> tuple[Any, ...]:
    """Write a job's cells in the columns after, release, due and weight."""
    is_simple = not any(re.search(r'[;,]|^\["', name) for name in job.after)
    after = "; ".join(job.after) if is_simple else json.dumps(job.after, ensure_ascii=False)
    return (
        after or None,
        date_or_number(job.release, clock) if job.release else None,
        None if job.due is None else date_or_number(job.due, clock, end=True),
        None if job.weight == 1 else job.weight,
    )


def _descriptions(instance: Instance) -> dict[str, Rows]:
    """Write what the work lists show of each job, and what reports know it by."""
    known = as_plant(instance).job_info
    rows = [
        (job.id, number, text, info.item, info.quantity, info.order, info.lot_of)
        for job in instance.jobs
        if (info := known.get(job.id))
        for number, text in info.descriptions.items() or [(None, None)]
    ]
    header = "job", "step", "description", "item", "quantity", "order", "lot of"
    return {"step descriptions": [header, *rows]} if rows else {}


def _progress(instance: Instance) -> dict[str, Rows]:
    """Write the steps that are running. Their durations are already only what is left of them."""
    plant = as_plant(instance)
    work = with_implied(plant.jobs, plant.job_info, plant.work_done) if plant.has_running_steps else {}
    rows = [(job, step, RUNNING, done.machine) for (job, step), done in work.items() if done.status == RUNNING]
    return {"work in progress": [("job", "step", "status", "machine"), *rows]} if rows else {}


def _plant_tables(instance: Instance) -> dict[str, Rows]:
    """Write the tables beside the operations, if only as a header, so that the workbook shows what can be filled in."""
    version = version_of(instance)
    calendar = instance.calendar
    setups = ((machine.id, *setup) for machine in instance.machines for setup in machine.setups)
    tables: dict[str, Rows] = {
        "machines": _machines(instance, version),
        "downtime": _spans(instance, "downtime"),
        "settings": _settings(instance, version),
        "shifts": _shifts(instance),
        "holidays": [("holiday",), *((day,) for day in (calendar.holidays if calendar else ()))],
        "breaks": _spans(instance, "breaks"),
        "changeovers": [("machine", "from", "to", "duration"), *setups],
    }
    if version > 2:
        tables["overtime"] = _spans(instance, "overtime")
        tables["links"] = _links(instance)
    return tables | _transport(instance)


def _machines(instance: Instance, version: int) -> Rows:
    rows = ((one.id, "unlimited" if one.unlimited else one.count, one.batch) for one in instance.machines)
    return [row if version > 2 else row[:2] for row in (("machine", "count", "batch"), *rows)]


def _spans(instance: Instance, kind: str) -> Rows:
    """Write the machines' downtime, breaks or overtime."""
    spans = ((machine.id, start, end) for machine in instance.machines for start, end in getattr(machine, kind))
    moment = partial(date_or_number, calendar=instance.clock)
    return [("machine", "start", "end"), *((name, moment(start), moment(end, end=True)) for name, start, end in spans)]


def _settings(instance: Instance, version: int) -> Rows:
    calendar = instance.calendar
    start, unit = (calendar.start, calendar.unit) if calendar else (None, instance.unit or None)
    values = [FORMAT, version, instance.name, instance.description or None, start, unit, instance.objective]
    return [("setting", "value"), *zip(_SETTINGS, values, strict=True)]


def _shifts(instance: Instance) -> Rows:
    """Write the plant's shifts, and then those of each machine that has its own."""
    plant_shifts = instance.calendar.shifts if instance.calendar else ()
    owners = [(None, plant_shifts), *((machine.id, machine.shifts) for machine in instance.machines)]
    rows = ((dates.show_weekdays(days), str(a), str(b), name) for name, shifts in owners for days, a, b in shifts)
    return [("days", "start", "end", "machine"), *rows]


def _transport(instance: Instance) -> dict[str, Rows]:
    """Write the ways between machines.

    Each way back is listed too, as one that is left out would take as long as the way there.
    """
    ways = {(second, first): 0 for first, second in instance.transport} | dict(instance.transport)
    rows = [(*way, time) for way, time in sorted(ways.items())]
    return {"transport": [("from", "to", "transport"), *rows]} if rows else {}


def _links(instance: Instance) -> Rows:
    def cells(point: LinkPoint | None) -> tuple[Any, ...]:
        return (point.job, instance.labels.get(point[:2], point.step), point.side) if point else (None,) * 3

    header = [f"{end} {part}" for end in ("from", "to") for part in ("job", "step", "point")]
    return [(*header, "min", "max"), *((*cells(one.from_), *cells(one.to), one.min, one.max) for one in instance.links)]
