"""Read rows of progress, in a plant's table of work in progress or beside a plan."""

from functools import lru_cache

from instances.errors import quote
from instances.model.schedule import ASSUMED, DONE, NOT_STARTED, RUNNING
from instances.tables import vocabulary
from instances.tables.row import Row, is_ticked
from instances.tables.schema import Schema
from instances.tables.step_numbers import step_number
from instances.tables.table import Table
from planning.plant import WorkDone
from planning.progress.work_in_progress import PAUSED, JobNames, ProgressRow

SCRAP_IN_PIECES = {"scrap": "scrap quantity"}
PROGRESS_SCHEMA = Schema(
    ("job", "step", "status|quantity done|remaining|actual start|actual end"),
    ("order", "item", "machine", "quantity", "scrap"),
    SCRAP_IN_PIECES,
)


def status_of(row: Row) -> str:
    """Read a row's status, which is empty for a word that is not known."""
    if is_ticked(row, "done"):
        return DONE
    return known_status(str(row.cell("status"))) if row.filled("status") else ""


@lru_cache(maxsize=64)
def known_status(text: str) -> str:
    """Return the status that a text means in any language, or an empty string."""
    return next((status for status in (DONE, RUNNING, NOT_STARTED, ASSUMED) if vocabulary.says(text, status)), "")


def names_in(row: Row) -> JobNames:
    return JobNames(row.text("job") or "", row.text("order"), row.text("item"))


def read_reports(table: Table) -> list[ProgressRow]:
    """Read the reports on the steps that have begun, and log the statuses that are not known."""
    reports = []
    unknown: dict[str, None] = {}
    for row in table:
        start = row.past_moment("actual start")
        end = row.past_moment("actual end", end=True)
        remaining = row.duration("remaining")
        pieces = row.number("quantity done")
        status = status_of(row)
        is_paused = vocabulary.plain(row.cell("status")) in map(vocabulary.plain, vocabulary.words(PAUSED))
        if row.filled("status") and not (status or is_paused):
            unknown[quote(row.cell("status"))] = None
        if status == DONE or end is not None or remaining == 0:
            status = DONE
        elif is_paused or (status == NOT_STARTED and pieces):
            status = PAUSED
        elif status == NOT_STARTED or not (status or pieces or (start, remaining) != (None, None)):
            continue
        else:
            status = RUNNING
        work = WorkDone(status, remaining, pieces, row.text("machine"), start, end, scrap=row.number("scrap") or 0)
        place = f"{table.sheet.place}, row {row.number_in_sheet}"
        row.text("job", required=True)  # records a fault if the cell is empty
        reports.append(ProgressRow(names_in(row), step_number(row) or 0, work, row.number("quantity"), place))
    if unknown:
        table.reading.log.ignore(table.name_of("status"), f"{', '.join(list(unknown)[:6])} is read as blank")
    return reports
