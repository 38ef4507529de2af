"""Read the columns `actual start`, `actual end`, `remaining` and `status`, wherever they stand."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, timedelta

from instances.errors import quote_some
from instances.model.calendar import UNITS
from instances.model.instance import Instance
from instances.model.resolved import option_taken
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import ASSUMED, DONE, EDITED, NOT_STARTED, RUNNING, Progress, ScheduledOperation
from instances.model.wording import Wording
from instances.tables.row import Row
from instances.text.dates import as_day, is_midnight
from instances.times import tidy
from planning.plant import as_plant
from planning.progress.cell_claims import CellClaim, agreed, moment_claim
from planning.progress.rows import status_of
from planning.progress.work_in_progress import time_for_rest

_CLOCK_OR_DAY = re.compile(r"([0-2]?\d|3[01])[.,][0-5]?\d")
_AT_MIDNIGHT = re.compile(r"(?<![\d:])0?0:00|12:00(:00)? ?am", re.IGNORECASE)
_EXAMPLE = "2027-03-05 09:30"


def has_progress(row: Row) -> bool:
    """Tell whether a row reports anything: a time, remaining work, a known status or a quantity done."""
    if any(row.filled(column) for column in ("actual start", "actual end", "remaining")):
        return True
    return bool(status_of(row) or row.number("quantity done") or row.number("scrap"))


def unknown_statuses(rows: Iterable[Row]) -> list[str]:
    """Word a remark on the statuses that are not known, if there are any."""
    words = dict.fromkeys(str(row.cell("status")) for row in rows if row.filled("status") and not status_of(row))
    known = f'Only "{DONE}", "{RUNNING}" and "{NOT_STARTED}" count.'
    return [f"The status {quote_some(words)} was read as blank. {known}"] if words else []


def with_progress(entry: ScheduledOperation, rows: list[Row], say: Wording) -> ScheduledOperation:
    """Give a step the progress that its rows report.

    What is said on any of the rows holds. The status that mlps wrote gives way to all that is new.
    """
    rows = [row for row in rows if has_progress(row)]
    if not rows:
        return entry
    name = say.step(entry)
    old = entry.progress or Progress()
    starts = _moment_claims(rows, "actual start")
    ends = _moment_claims(rows, "actual end")
    left = _remaining_claims(entry, rows, say.instance, has_ended=bool(ends))
    start = _actual_time(starts, entry, entry.start, say, f"the actual start of {name}")
    end = _actual_time(ends, entry, entry.end, say, f"the actual end of {name}")
    if start is None:
        start = old.start
    if old.status == EDITED:
        _check_against_edit(name, starts, old.start, say)
        _check_against_edit(name, ends, old.end, say)
        if not (ends or left or (starts and old.end is None)):
            return replace(entry, progress=old._replace(start=start))
    elif end is None:
        end = old.end
    is_new = bool(left) or (start, end) not in ((None, None), (entry.start, entry.end), (entry.start, None))
    status = _status(rows, old.status, is_new=is_new)
    remaining = agreed(left, f"the work remaining of {name}")
    place = f"{rows[-1].table.sheet.place}, row {rows[-1].number_in_sheet}"
    good, scrap = _pieces(rows, is_done=status == DONE or end is not None or remaining == 0)
    return replace(entry, progress=Progress(start, end, remaining, status, place, good, scrap))


def _pieces(rows: list[Row], *, is_done: bool) -> tuple[float | None, float]:
    """Read the good pieces of a step that is done, and its scrap. A 0 beside no scrap is a cell that nobody filled."""
    scrap = max(row.number("scrap") or 0 for row in rows)
    good = max((row.number("quantity done") or 0 for row in rows if row.filled("quantity done")), default=None)
    return good if is_done and (good or scrap) else None, scrap


def _moment_claims(rows: list[Row], column: str) -> list[CellClaim]:
    return [claim for row in rows for claim in moment_claim(row, column)]


def _remaining_claims(
    entry: ScheduledOperation, rows: list[Row], instance: Instance, *, has_ended: bool
) -> list[CellClaim]:
    """Collect what the rows say is left of a step: the work remaining, or else what the quantity done implies."""
    stated = [CellClaim(work, row, "remaining") for row in rows if (work := row.duration("remaining")) is not None]
    if stated or has_ended:
        return stated
    return [claim for row in rows for claim in _left_by_quantity(entry, row, instance)]


def _status(rows: list[Row], old_status: str, *, is_new: bool) -> str:
    """Choose the status that counts among the old one and those of the rows. `ASSUMED` gives way to a new report."""
    statuses = {status_of(row) for row in rows} | {old_status}
    status = next((status for status in (NOT_STARTED, DONE, RUNNING, ASSUMED) if status in statuses), "")
    return "" if status == ASSUMED and is_new else status


def _left_by_quantity(entry: ScheduledOperation, row: Row, instance: Instance) -> list[CellClaim]:
    """Work out the time that is left of a step from the row's quantity done, if it gives one."""
    pieces = row.number("quantity done")
    if not pieces or status_of(row) == DONE or entry.job not in instance.index:
        return []
    plant = as_plant(instance)
    info = plant.job_info.get(entry.job)
    if not (info and info.quantity):
        row.fault("quantity done", "the job has no quantity. Give the work that is remaining.")
        return []
    job = plant.whole_jobs.get(entry.job) or instance.jobs[instance.index[entry.job]]
    option = option_taken(entry, job.operations[entry.step - 1], ResourceCalendars(instance))
    left = time_for_rest(info, job.labels[entry.step - 1], option, pieces + (row.number("scrap") or 0))
    return [CellClaim(tidy(left), row, "quantity done")]


def on_reported_machine(entry: ScheduledOperation, rows: list[Row]) -> ScheduledOperation:
    """Move a step to the machine that its rows in a table of progress name."""
    named = [row.text("machine") for row in rows if row.filled("machine") and has_progress(row)]
    return replace(entry, machine=named[0], unit=None, needs=None) if named and named[0] != entry.machine else entry


def _plausible(claim: CellClaim, entry: ScheduledOperation, planned: float, say: Wording) -> CellClaim:
    """Check a reported time against the planned one, and record a fault if it is in doubt.

    A day with no time stands for the planned time on that day. A small number may be a time of day, as 9.30 is.
    """
    row, column = claim.row, claim.column
    clock = say.clock
    if not clock or claim.says(planned):
        return claim
    if not row.is_date(column):
        is_far = (planned - claim.value) * UNITS[clock.unit] > UNITS["days"] / 2
        is_typed = isinstance(row.cell(column), str) or (row.table.sheet.first_row and not row.table.sheet.is_csv)
        if (
            is_far
            and is_typed
            and _CLOCK_OR_DAY.fullmatch(str(row.cell(column)))
            and not row.table.headings[column].unit
        ):
            row.fault(column, f"is this a time of day, or {clock.unit} from the start? Write it as in {_EXAMPLE}.")
    elif is_midnight(day := row.moment_at(column)) and _is_only_a_day(claim, day, entry, say.instance):
        if as_day(day) == clock.to_date(planned, end="end" in column).date():
            return claim._replace(value=planned)
        row.fault(column, f"this day is not the planned one, so add the time of day, as in {_EXAMPLE}.")
    return claim


def _is_only_a_day(claim: CellClaim, midnight: date, entry: ScheduledOperation, instance: Instance) -> bool:
    """Tell whether a cell at midnight gives no time of day.

    Text that has a time means it, unless a whole column is at midnight. A workbook stores each day as its midnight.
    """
    row, column = claim.row, claim.column
    if isinstance(midnight, datetime) and isinstance(row.cell(column), str):
        texts = [str(cell) for cell in row.table.sample(row.table.columns[column])]  # type: ignore[attr-defined]
        return len(texts) > 2 and all(_AT_MIDNIGHT.search(text) for text in texts)
    return not _works_at(midnight, entry, instance)


def _works_at(midnight: date, entry: ScheduledOperation, instance: Instance) -> bool:
    """Tell whether the step's machine works within an hour of this midnight. A bare day is no midnight."""
    if not (isinstance(midnight, datetime) and instance.calendar):
        return False
    machine = instance.all_machines.get(entry.machine or "")
    hours = replace(instance.calendar, shifts=(machine and machine.shifts) or instance.calendar.shifts)
    return max(0, hours.to_time(midnight - timedelta(hours=1))) < hours.to_time(midnight + timedelta(hours=1))


def _actual_time(
    claims: list[CellClaim], entry: ScheduledOperation, planned: float, say: Wording, about: str
) -> float | None:
    """Return the time on which the claims agree, but not below 0, or None if there are none.

    A date that is the planned one, but for its rounding, stands for the planned time.
    """
    claims = [_plausible(claim, entry, planned, say) for claim in claims]
    time = agreed(claims, about)
    if claims and all(claim.says(planned) for claim in claims):
        return planned
    return time and max(0, time)


def _check_against_edit(name: str, claims: list[CellClaim], edited: float | None, say: Wording) -> None:
    """Record a fault if an actual time differs from the one to which the plan was edited."""
    if claims and edited is not None and not claims[0].says(edited):
        claims[0].row.table.reading.faults.add(
            f"two edits of {name} disagree: {claims[0]}, but the planned time was changed to {say.moment(edited)}. "
            "Make them agree, or empty one."
        )


def at_actual_times(entry: ScheduledOperation, instance: Instance, calendars: ResourceCalendars) -> ScheduledOperation:
    """Move a step to its actual times, for checking and drawing.

    A step that began at another time and has not ended takes the instance's duration.
    """
    progress = entry.progress
    if not progress or progress.status == EDITED or (progress.start is None and progress.end is None):
        return entry
    start, end = progress.start, progress.end
    if start is None:
        start = min(entry.start, end or 0)
    if end is None and (j := instance.index.get(entry.job)) is not None and start != entry.start:
        steps = instance.jobs[j].operations[max(0, entry.step - 1) : entry.step]
        fitting = [step for step in steps if any(option.machine == entry.machine for option in step.options)]
        if fitting:
            end = calendars.end_of(option_taken(entry, fitting[0], calendars), start)
    if end is None:
        end = entry.end
    return replace(entry, start=start, end=end, progress=progress._replace(start=start))
