"""Read what comes back from the floor with a plan: progress and edits, on its schedule, work lists or other tables."""

import math
import re
from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

from instances.errors import InputError, note, printable, quote, quote_some
from instances.model.instance import Instance
from instances.model.objective_parser import is_objective
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import DONE, Schedule, ScheduledOperation, SearchRecord, reported, with_search
from instances.model.side_rules import Step
from instances.model.wording import Wording
from instances.schedules.records import PROGRESS_COLUMNS
from instances.tables.headings import ALSO, heading_of, is_harmless
from instances.tables.reading import Reading
from instances.tables.row import Row, is_ticked
from instances.tables.schema import Schema
from instances.tables.sheets import Sheet
from instances.tables.step_numbers import step_number
from instances.tables.table import Table
from planning.plant import as_plant
from planning.progress import actuals
from planning.progress.edits import Edits
from planning.progress.rows import SCRAP_IN_PIECES, names_in, status_of
from planning.progress.work_in_progress import JobFinder

SHARED_LIST = "work lists"
"""One sheet of this name has all the work lists, where there are too many for a sheet each."""
DETAILS = ("item", "description", "quantity", "due", "slack", "unit", "operator", "changeover")
LOAD_DETAILS = ("load", "recipe", "size", "together with")
"""These columns of a work list, like the `DETAILS`, only inform."""
_TIMES = ("start", "end", "start date", "end date")
_REPORTS = (*PROGRESS_COLUMNS, "quantity done")
_SCHEMA = Schema(("job", "step"), (*_REPORTS, "label", "machine", *_TIMES, "order", "item", "scrap"), SCRAP_IN_PIECES)


def sheet_stem(machine: str) -> str:
    """Return how the name of a machine's work list begins, within the limits of Excel, which counts UTF-16 units."""
    units = re.sub(r"[\[\]:*?/\\']", "_", printable(machine)).encode("utf-16-le", "replace")
    return units[: 2 * 26].decode("utf-16-le", "ignore").strip() or "machine"


def with_floor(plan: Schedule, rows: list[Row], others: list[Sheet], instance: Instance, reading: Reading) -> Schedule:
    """Add to a plan the progress and the edits in its own tables.

    `rows` are those of the plan's operations, in their order, and `others` the workbook's further sheets.
    """
    summary = next((sheet for sheet in others if sheet.name == "summary" and sheet.rows[:1]), None)
    lists = _work_lists(plan, others, instance) if summary else []
    reports = _progress_sheets(sheet for sheet in others if sheet not in lists)
    places = _Places(instance, plan)
    on_lists = places.rows_by_step(Table(sheet, _SCHEMA, reading) for sheet in lists)
    further = places.rows_by_step(Table(sheet, _SCHEMA, reading) for sheet in reports)
    edits = Edits(instance, plan)
    say = Wording(instance)
    entries = []
    for entry, row in zip(plan, rows, strict=True):
        copies = on_lists.get(entry.key, [])
        if reading.options.old_plan:
            entry = edits.applied(entry, row, copies, is_redated=plan.report.redated is not None)
        elif copies and _is_edited_elsewhere(entry, row, copies, edits):
            plan = reported(
                plan, "A work list has been edited, and only replan reads that. This is about the schedule."
            )
        entry = actuals.on_reported_machine(entry, further.get(entry.key, []))
        if is_ticked(row, "pinned"):
            entry = replace(entry, pinned=True)
        entries.append(actuals.with_progress(entry, [row, *copies, *further.get(entry.key, ())], say))
    entries += places.unplanned(further, say)
    if reading.options.old_plan:
        read = list(chain(*on_lists.values(), *further.values()))
        if summary:
            read += rows
        for line in (*actuals.unknown_statuses([*rows, *read]), *_unread_columns(read)):
            plan = reported(plan, line)
    reading.faults.raise_any()
    return _with_summary(_finished(plan, entries, instance, reading), summary)


def _work_lists(plan: Schedule, sheets: list[Sheet], instance: Instance) -> list[Sheet]:
    """Pick the sheets that are work lists, by their names and their columns."""
    stems = _list_stems(plan, instance)
    named = [sheet for sheet in sheets if not stems.isdisjoint((sheet.name, sheet.name.rpartition(" ")[0]))]
    return [sheet for sheet in named if _SCHEMA.fits(sheet) and _has_any(sheet, _TIMES) and sheet.name != "changes"]


def _list_stems(plan: Schedule, instance: Instance) -> set[str]:
    """Collect how the names of a plan's work lists may begin."""
    resources = {name for entry in plan for name in (entry.machine, *(entry.needs or ())) if name}
    rostered = {name for units in as_plant(instance).rosters.values() for unit in units for name, _ in unit}
    return {SHARED_LIST, *map(sheet_stem, resources | rostered)}


def _progress_sheets(sheets: Iterable[Sheet]) -> list[Sheet]:
    """Pick the sheets that name jobs and steps, and have a column of progress."""
    return [sheet for sheet in sheets if _SCHEMA.fits(sheet) and _has_any(sheet, _REPORTS)]


def with_reports(plan: Schedule, sheets: list[Sheet], instance: Instance, reading: Reading) -> Schedule:
    """Add to a plan the progress in tables of its own."""
    fitting = _progress_sheets(sheets)
    if not fitting:
        raise InputError(
            'a table of progress needs the columns "job" (or "order" and "item") and "step", and one of '
            '"actual start", "actual end", "remaining", "quantity done" and "status".'
        )
    places = _Places(instance, plan)
    say = Wording(instance)
    rows = places.rows_by_step(Table(sheet, _SCHEMA, reading) for sheet in fitting)
    entries = []
    for entry in plan:
        step_rows = rows.get(entry.key, [])
        entries.append(actuals.with_progress(actuals.on_reported_machine(entry, step_rows), step_rows, say))
    read = list(chain(*rows.values()))
    for line in (*actuals.unknown_statuses(read), *_unread_columns(read)):
        note(line)
    entries += places.unplanned(rows, say)
    reading.faults.raise_any()
    return replace(plan, operations=entries)


def _unread_columns(rows: list[Row]) -> list[str]:
    """Word a remark on filled columns that were not read, as someone may have reported progress in her own."""
    tables = [table for table in dict.fromkeys(row.table for row in rows) if isinstance(table, Table)]
    filled = dict.fromkeys(str(table.header[at]) for table in tables for at in table.free() if table.sample(at))
    unread = [
        heading
        for heading in filled
        if heading not in (*DETAILS, *LOAD_DETAILS, "order") and not is_harmless(heading_of(heading))
    ]
    if not unread:
        return []
    return [f"Not read: column {quote_some(unread)}. Progress goes in {quote_some(PROGRESS_COLUMNS)}."]


def _has_any(sheet: Sheet, columns: Iterable[str]) -> bool:
    """Tell whether a sheet has a column of jobs and one of these columns, under headings that are sure."""
    return Schema(("job", "|".join(columns))).fits(sheet, ALSO)


def _is_edited_elsewhere(entry: ScheduledOperation, row: Row, copies: list[Row], edits: Edits) -> bool:
    """Tell whether a step's work lists have an edit that its row of the schedule has not."""
    if all(copy.cell(column) == row.cell(column) for copy in copies for column in _TIMES):
        return False
    with_lists = edits.applied(entry, row, copies, is_redated=False).progress
    alone = edits.applied(entry, row, [], is_redated=False).progress
    return (
        with_lists is not None
        and with_lists != alone
        and (with_lists.start, with_lists.end) != (entry.start, entry.end)
        and with_lists.start != entry.start
    )


def _finished(plan: Schedule, entries: list[ScheduledOperation], instance: Instance, reading: Reading) -> Schedule:
    """Give the plan these rows, at their actual times unless it is read as an old plan."""
    if not reading.options.old_plan:
        calendars = ResourceCalendars(instance)
        entries = [actuals.at_actual_times(entry, instance, calendars) for entry in entries]
    return replace(plan, operations=entries)


def _with_summary(plan: Schedule, summary: Sheet | None) -> Schedule:
    """Give the plan the objective, the timing and the buffer that its summary states.

    The objective has a row of its own, or is named beside the lower bound.
    """
    rows = summary.rows if summary else [[]]
    first = rows[0].index("figure") if "figure" in rows[0] else 0
    facts = {str(row[first]): [*row[first + 1 :], "", ""] for row in rows if row[first:]}
    beside_bound = str(facts.get("lower bound", ["", ""])[1])
    objective = facts["objective"][0] if "objective" in facts else beside_bound.rpartition(" ")[2]
    cell: Any = facts.get("buffer", [None])[0]
    buffer = cell if isinstance(cell, int | float) else None
    late_buffer = (buffer or 0) if facts.get("timing", [""])[0] == "late" else None
    return with_search(plan, SearchRecord(objective if is_objective(objective) else None, (), late_buffer, buffer))


class _Places:
    """This finds the step that a row is about: by the routing's number, or failing that by its position."""

    def __init__(self, instance: Instance, plan: Schedule) -> None:
        self.instance = instance
        self.planned = {entry.key: entry for entry in plan}
        self.jobs = {entry.job for entry in plan}

    @cached_property
    def _finder(self) -> JobFinder:
        """Make the finder of jobs. An order's lots of one item are in the order in which they were to start."""
        starts = {entry.job: entry.start for entry in self.planned.values() if entry.step == 1}
        names = {*self.jobs, *(job.id for job in self.instance.jobs if job.operations)}
        return JobFinder(
            sorted(names, key=lambda name: (starts.get(name, math.inf), name)), as_plant(self.instance).job_info
        )

    def rows_by_step(self, tables: Iterable[Table]) -> dict[Step, list[Row]]:
        rows: dict[Step, list[Row]] = defaultdict(list)
        for row in (row for table in tables for row in table):
            name = row.text("job") or ""
            is_ours = name in self.instance.index and "order" not in row.table
            lots = [name] if is_ours else self._finder.find(names_in(row)) or [name]
            if steps := [step for lot in lots if (step := self._step(row, lot))]:
                meant = self._meant(row, steps, rows) if len(steps) > 1 else steps[0]
                rows[meant].append(row)
        return rows

    def _meant(self, row: Row, steps: list[Step], taken: Container[Step]) -> Step:
        """Choose which of several lots a row is about.

        It is the first that no other row is about, unless that is known to be done at other times.
        """
        times = row.moment("actual start"), row.moment("actual end", end=True)

        def is_other(entry: ScheduledOperation | None) -> bool:
            if not (entry and entry.is_actual and entry.progress and entry.progress.end is not None):
                return False
            pairs = [
                (time, known) for time, known in zip(times, (entry.start, entry.end), strict=True) if time is not None
            ]
            return all(abs(time - known) > 0.02 for time, known in pairs) if pairs else status_of(row) != DONE

        step = min(steps, key=lambda step: (step in taken, is_other(self.planned.get(step))))
        note(f"{row.table.sheet.title}, row {row.number_in_sheet}: of several lots, taken for {quote(step[0])}.")
        return step

    def _step(self, row: Row, name: str) -> Step | None:
        """Find a row's step in the job of this name.

        A row that reports progress must be found, unless its job was in the plan and has been cancelled.
        """
        is_report = actuals.has_progress(row)
        if name not in self.instance.index:
            if is_report and name not in self.jobs:
                name = "/".join(filter(None, (row.text("order"), name)))
                row.fault("job", f"there is no job {quote(name)}.{row.table.reading.faults.suggest(name, self.jobs)}")
            return None
        labels = self.instance.jobs[self.instance.index[name]].labels
        number = row.number("label") if row.filled("label") else step_number(row)
        if number in labels:
            return name, labels.index(number) + 1
        if type(number) is int and 1 <= number <= len(labels) and not row.filled("label"):
            return name, number
        if is_report and number is not None and (name, 0) not in self.planned:
            row.fault("step", f"job {quote(name)} has no step {quote(row.cell('step'))}.")
        return None

    def unplanned(self, rows: dict[Step, list[Row]], say: Wording) -> list[ScheduledOperation]:
        """Make rows for the steps that have begun though they are not in the plan, as a rush order's may have."""
        entries = []
        for (job, step), step_rows in rows.items():
            if (job, step) in self.planned:
                continue
            operation = self.instance.jobs[self.instance.index[job]].operations[step - 1]
            machines = [option.machine for option in operation.options]
            named = [row.text("machine") for row in step_rows if row.filled("machine")]
            entry = actuals.with_progress(ScheduledOperation(job, step, (named or machines)[0], 0, 0), step_rows, say)
            progress = entry.progress
            if progress and progress.start is not None and (named or len(set(machines)) == 1):
                entries.append(replace(entry, start=progress.start, end=progress.start))
            elif progress and (progress.start, progress.end, progress.remaining) != (None, None, None):
                step_rows[0].fault(
                    None, f"{say.step(entry)} is not in the plan. Give its actual start and its machine."
                )
        return entries
