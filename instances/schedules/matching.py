"""A table's rows are matched to the instance's operations, under the numbering that fits them best."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from instances.errors import InputError, quote, quote_some
from instances.model.instance import Instance
from instances.model.operation import Operation, Option
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import Schedule, ScheduledOperation, ScheduleReport
from instances.schedules.numbering import Naming, Stepping, label_stepping, namings, steppings
from instances.schedules.records import PROGRESS_COLUMNS, Extract, Record
from instances.tables.row import Row
from instances.text.source import ReadOptions

_SAMPLE = 2000
_LOOK_AHEAD = 100
_FULL_FIT = 2
_SLIPS, _STRANGE = 3, 0.25
"""So many rows that do not fit, or so large a share, are violations. More make the file bad input."""
_ELASTIC = frozenset({"breaks", "shifts", "batch", "stretches", "resumes"})
"""Under these rules a row may last longer than its step."""
_HANDICAP = 1.5
"""Where all names are known as they stand, another reading must explain more than one slip."""


class _Reading(NamedTuple):
    """A reading is one way to understand the columns of jobs, steps and machines together."""

    jobs: Naming
    steps: Stepping | None
    machines: Naming


class _Row(NamedTuple):
    """A row is a record in the instance's names, under one reading."""

    job: str
    step: int
    machine: str | None
    start: float
    end: float | None
    unit: int | None
    needs: dict[str, int] | None
    place: int
    """This is its place among the records."""


class Matched(NamedTuple):
    """A matched schedule comes with the table's row for each of its operations."""

    schedule: Schedule
    rows: list[Row]


def match(extract: Extract, instance: Instance, options: ReadOptions, *, literal: bool) -> Matched:
    """Find each record's operation. With `literal`, nothing is renumbered."""
    if not extract.records:
        return Matched(Schedule([]), [])
    labelled = _by_labels(extract, instance)
    records = labelled or extract.records
    readings = _readings(records, instance, options, by_labels=bool(labelled))
    reading = readings[0] if literal else _best(readings, records, instance, options.index_base)
    if options.old_plan:
        _check_not_renumbered(readings[0].jobs, reading.jobs)
    notes = extract.notes + _notes(reading)
    rows = _apply(reading, records, instance)
    if not (literal or options.old_plan):
        _check_matched(rows, instance)
        _check_fit(rows, instance, has_actual_times=any(map(_has_progress, extract.rows[:1])))
    calendars = ResourceCalendars(instance)
    entries = [_completed(row, calendars, extract.has_machines) for row in rows]
    if "batch" in instance.features or "budget" in instance.features:
        for k, row in enumerate(rows):
            record = records[row.place]
            entries[k] = replace(entries[k], load=record.load, option=record.option)
    report = ScheduleReport(tuple(notes), precision=extract.precision, redated=extract.redated)
    return Matched(Schedule(entries, report=report), [extract.rows[row.place] for row in rows])


def _readings(records: list[Record], instance: Instance, options: ReadOptions, *, by_labels: bool) -> list[_Reading]:
    """List every combination of the ways to read jobs, steps and machines. The most literal comes first."""
    jobs = namings({r.job for r in records if r.job is not None}, list(instance.index), "Jobs")
    if options.old_plan and options.index_base is not None:
        jobs = [naming for naming in jobs if naming.base == options.index_base] or jobs
    machines = namings({r.machine for r in records if r.machine is not None}, list(instance.all_machines), "Machines")
    steps: Sequence[Stepping | None]
    if by_labels:
        steps = [label_stepping(instance)._replace(note="")]
    elif records[0].step is None:
        steps = [None]
    else:
        steps = steppings(instance, has_jobs=records[0].job is not None)
    return [_Reading(*parts) for parts in product(jobs, steps, machines)]


def _check_not_renumbered(first: Naming, best: Naming) -> None:
    """Refuse to guess that an old plan numbers its jobs otherwise, as jobs may have come and gone since."""
    if best != first and first.names and None not in (first.base, best.base):
        raise InputError(
            f"jobs may have come and gone, or be numbered otherwise. Say which: --index-base {first.base} takes "
            f"their names as they stand, and --index-base {best.base} renumbers them."
        )


def _check_matched(rows: list[_Row], instance: Instance) -> None:
    """Refuse a schedule most of whose jobs or machines are unknown. A few unknown names are only violations."""
    machines = {row.machine for row in rows if row.machine is not None}
    for kind, names, known in (
        ("job", {r.job for r in rows}, instance.index),
        ("machine", machines, instance.all_machines),
    ):
        unknown = sorted(name for name in names if name not in known)
        if 2 * len(unknown) > len(names):
            raise InputError(
                f"the schedule has the {kind}s {quote_some(unknown, 3)}, and the instance {quote_some(known, 3)}. "
                "Is it a schedule of this instance?"
            )


def _check_fit(rows: list[_Row], instance: Instance, *, has_actual_times: bool) -> None:
    """Refuse a schedule many of whose rows are no operation, or not on its machines, or not of its duration.

    A solver's slip makes a few such rows. Many mean another numbering, another unit of time, or another instance.
    """
    pairs = [(row, instance.find_operation(row.job, row.step)) for row in rows]
    strange = [row for row, operation in pairs if operation is None or not _is_on(operation, row)]
    cause = "are no step of the instance, or are on a machine that their step cannot take"
    if len(strange) <= _STRANGE * len(rows) and _ELASTIC.isdisjoint(instance.features) and not has_actual_times:
        strange = [row for row, op in pairs if op and not any(_lasts(row, option) for option in op.options)]
        strange = strange if len(strange) > 2 * _STRANGE * len(rows) else []
        cause = "do not last as long as their steps"
    if len(strange) > max(_SLIPS, _STRANGE * len(rows)):
        first = strange[0]
        raise InputError(
            f"{len(strange):,} of the {len(rows):,} rows {cause}, such as job {quote(first.job)} step {first.step}. "
            "Is it a schedule of this instance, with its numbering and its unit of time?"
        )


def _has_progress(row: Row) -> bool:
    return any(column in row.table for column in PROGRESS_COLUMNS)


def _is_on(operation: Operation, row: _Row) -> bool:
    return row.machine is None or any(option.machine in (None, row.machine) for option in operation.options)


def _by_labels(extract: Extract, instance: Instance) -> list[Record]:
    """Return the records with their labels as steps, or an empty list unless at least half of the labels are known.

    Labels hold where positions do not: after a step has been added to a routing, or taken from it.
    """
    if not extract.labels:
        return []
    records = [record._replace(step=label) for record, label in zip(extract.records, extract.labels, strict=True)]
    locate = label_stepping(instance).locate
    known = [locate(record.job, record.step or 0)[1] > 0 for record in records if record.job in instance.index]
    return records if known and 2 * sum(known) >= len(known) else []


def _notes(reading: _Reading) -> list[str]:
    """List what a reading assumes, for the user."""
    notes = [part.note for part in reading if part and part.note]
    if reading.steps is None:
        notes.append("There is no column of steps, so each job's rows were matched by machine and time.")
        if not reading.jobs.note and reading.jobs.base is not None:
            notes.append(f"Jobs were read as numbered from {reading.jobs.base}.")
    return notes


def _best(readings: list[_Reading], records: list[Record], instance: Instance, index_base: int | None) -> _Reading:
    """Choose the reading that fits best. Among equals, the literal one wins, or the one that `index_base` points to."""
    sample = records if len(records) <= _SAMPLE else records[: _SAMPLE // 2] + records[-_SAMPLE // 2 :]
    outcomes = [_apply(reading, sample, instance) for reading in readings]
    plausible = _plausible_columns(readings[0], outcomes[0], records, instance)
    fits = [
        _agreement(rows, instance) + (len(reading.jobs.names) + len(reading.machines.names)) / 1024
        for reading, rows in zip(readings, outcomes, strict=True)
    ]
    scores = [fit - _handicap(reading, plausible) for reading, fit in zip(readings, fits, strict=True)]
    best = scores.index(max(scores))
    tied = [k for k, fit in enumerate(fits) if fit == fits[best] and outcomes[k] != outcomes[best]]
    if index_base is not None:
        candidates = [readings[k] for k in (best, *tied)]
        return max(candidates, key=lambda reading: sum(part.base == index_base for part in reading if part))
    if tied and fits[best] >= 1 and any(part and part.note for part in readings[best]):
        raise InputError(
            "the numbering could start at 0 or at 1: both fit equally well. "
            "Say which with --index-base 0 or --index-base 1."
        )
    return readings[best]


def _plausible_columns(
    literal: _Reading, rows: list[_Row], records: list[Record], instance: Instance
) -> tuple[bool, bool, bool]:
    """Tell for the jobs, the steps and the machines whether the literal reading knows them all."""
    return (
        all(record.job is None or record.job in literal.jobs.names for record in records),
        all(instance.find_operation(row.job, row.step) for row in rows),
        all(record.machine is None or record.machine in literal.machines.names for record in records),
    )


def _handicap(reading: _Reading, plausible: tuple[bool, bool, bool]) -> float:
    """Penalise a reading for each column that it renumbers although that is plausible as it stands."""
    renumbered = [is_plausible for part, is_plausible in zip(reading, plausible, strict=True) if part and part.note]
    return _HANDICAP * sum(renumbered)


def _apply(reading: _Reading, records: list[Record], instance: Instance) -> list[_Row]:
    """Translate the records into the instance's names under one reading."""
    jobs = reading.jobs.names
    machines = reading.machines.names
    rows = []
    for k, (job, number, machine, start, end, unit, needs, _, _) in enumerate(records):
        if job:
            clash = reading.jobs.note and job in instance.index
            job = jobs.get(job, f"{job} (renumbered)" if clash else job)
        place = reading.steps.locate(job, number or 0) if reading.steps else (job or "", 0)
        if machine is not None:
            clash = reading.machines.note and machine in instance.all_machines
            machine = machines.get(machine, f"{machine} (renumbered)" if clash else machine)
        rows.append(_Row(*place, machine, start, end, unit, needs, k))
    return rows if reading.steps else _in_time_order(rows, instance)


def _in_time_order(rows: list[_Row], instance: Instance) -> list[_Row]:
    """Give the rows their steps in the order of time. Each gets the first open step of its job that it fits best."""
    by_job: dict[str, list[_Row]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.start + (row.start if row.end is None else row.end)):
        by_job[row.job].append(row)
    matched = []
    for job, job_rows in by_job.items():
        operations = instance.jobs[instance.index[job]].operations if job in instance.index else ()
        open_steps = list(range(len(operations), 0, -1))
        for row in job_rows:
            ahead = range(len(open_steps) - 1, max(-1, len(open_steps) - _LOOK_AHEAD), -1)
            fits = []
            for k in ahead:
                fit = _fit(operations[open_steps[k] - 1], row)
                fits.append((fit, k))
                if fit == _FULL_FIT:
                    break
            step = open_steps.pop(max(fits)[1]) if fits else len(operations) + 1
            matched.append(row._replace(step=step))
    return matched


def _lasts(row: _Row, option: Option) -> bool:
    """Tell whether a row lasts as long as an option, or has no end."""
    return row.end is None or abs(row.end - row.start - option.duration) <= 1e-3


def _fit(operation: Operation, row: _Row) -> int:
    """Score a row against an operation's best option, with a point each for the machine and the duration."""
    return max((option.machine == row.machine) + _lasts(row, option) for option in operation.options)


def _agreement(rows: list[_Row], instance: Instance) -> int:
    """Score all rows, with a point for each that is an operation, and its points for fitting that."""
    return sum(1 + _fit(operation, row) for row in rows if (operation := instance.find_operation(row.job, row.step)))


def _completed(row: _Row, calendars: ResourceCalendars, has_machines: bool) -> ScheduledOperation:
    """Make a schedule's row, and take its machine and its end from the instance if the table leaves them out."""
    job, step, machine, start, end, unit, needs, _ = row
    is_complete = has_machines and end is not None
    if not is_complete and (operation := calendars.instance.find_operation(job, step)):
        option = _implied_option(row, operation, calendars, has_machines)
        if not has_machines:
            machine = option.machine
        if end is None:
            end = calendars.end_of(option, start)
    return ScheduledOperation(job, step, machine, start, start if end is None else end, unit, needs)


def _implied_option(row: _Row, operation: Operation, calendars: ResourceCalendars, has_machines: bool) -> Option:
    """Find the option that agrees with what a row states, or else the first. Refuse a row that leaves a choice."""
    options = [option for option in operation.options if row.needs in (None, option.needs)]
    if has_machines:
        options = [option for option in options if option.machine == row.machine]
    elif row.end is not None:
        options = [option for option in options if abs(row.end - calendars.end_of(option, row.start)) <= 1e-3]
    if len({(option.machine, calendars.end_of(option, row.start)) for option in options}) > 1:
        lacking = "end" if has_machines else "machine"
        raise InputError(f"job {quote(row.job)} step {row.step} has several options, so its {lacking} must be given.")
    return (options or operation.options)[0]
