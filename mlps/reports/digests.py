"""Read what a plan's file says of its figures and its orders, without its instance."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

from instances.errors import InputError
from instances.model.document import read_calendar
from instances.model.values import as_name
from instances.schedules.document import FORMAT, VERSION
from instances.tables.book import sheets_of
from instances.tables.sheets import Sheet
from instances.text import dates
from instances.text.documents import as_list, as_object, check_version
from instances.text.source import Source
from instances.times import as_number, brief
from planning.mrp.netting import WHOLE
from planning.progress.lineage import Lineage
from planning.progress.snapshot_file import hidden_document, lineage_in

Moment = datetime | float


class Ending(NamedTuple):
    """An ending says when an order ends, and how late that is."""

    end: Moment
    late: float | None = None
    """It is in the plan's own unit, and None without a due date."""
    days_late: float | None = None
    due: str = "-"
    bearing: str = ""
    """This stands for all that bears on the order, if the plan says."""


class Digest(NamedTuple):
    """A digest holds as much of a plan as a comparison needs."""

    name: str
    unit: str
    figures: dict[str, Any]
    """The figures go by their keys in the JSON."""
    orders: dict[str, Ending]
    lineage: Lineage | None


_FIGURES = ("makespan", "tardiness", "mean_lead_time", "lower_bound")


def from_source(name: str, source: Source) -> Digest:
    """Read the digest of a plan that mlps wrote as JSON or as a workbook."""
    if source.is_json:
        return from_document(name, source.json)
    sheets = {sheet.name: sheet for sheet in sheets_of(source)} if source.is_workbook else {}
    if not {"summary", "orders"} <= sheets.keys():
        raise InputError("this is no plan that mlps wrote as .json or .xlsx. To make one of it, use mlps report.")
    facts = {str(row.get("figure")): row for row in _records(sheets["summary"])}
    lineage = lineage_in(hidden_document(sheets.values()))
    orders = _endings_in(sheets["orders"], lineage.bearing if lineage else {})
    figures: dict[str, Any] = {}
    for key in _FIGURES:
        title = key.replace("mean_", "").replace("_", " ")
        figures[key] = _number(facts.get(title, {}).get("value"))
    figures["status"] = str(facts.get("status", {}).get("value"))
    unit, _, _ = str(facts.get("makespan", {}).get("remark", "")).partition(";")
    return Digest(name, unit, figures, orders, lineage)


def _endings_in(sheet: Sheet, bearing: Mapping[str, str]) -> dict[str, Ending]:
    endings = {}
    for row in _records(sheet):
        slack = _number(row.get("slack"))
        late = None if slack is None else max(0, -slack)
        cell = row.get("end")
        end = dates.as_datetime(cell) if isinstance(cell, date) else as_number(cell, "an order's end")
        job = str(row.get("order"))
        due = _due_text(row.get("due"))
        endings[job.removesuffix(WHOLE)] = Ending(end, late, _number(row.get("days late")), due, bearing.get(job, ""))
    return endings


def from_document(name: str, document: Any) -> Digest:
    """Read the digest of a plan's JSON. If it lists no orders, as an earlier mlps wrote it, each job stands for one."""
    document = as_object(document, "a plan", ("format", "operations"))
    check_version(document, FORMAT, VERSION)
    if document.get("makespan") is None:
        raise InputError("it has no schedule.")
    clock = read_calendar(document["calendar"], None) if document.get("calendar") else None
    lineage = lineage_in(document)
    orders = {}
    for end, row in _rows_by_end(document):
        late = _number(row.get("late"))
        days_late = _number(row.get("days_late"))
        moment = clock.to_date(end, end=True) if clock else end
        job = as_name(row["job"], "a job")
        due = _due_text(row.get("due_date", row.get("due")))
        orders[job.removesuffix(WHOLE)] = Ending(
            moment, late, days_late, due, lineage.bearing.get(job, "") if lineage else ""
        )
    figures = {key: _number(document.get(key)) for key in _FIGURES} | {"status": str(document.get("status"))}
    unit = document.get("unit") or (clock.unit if clock else "")
    return Digest(name, str(unit), figures, orders, lineage)


def _rows_by_end(document: Any) -> list[tuple[float, Any]]:
    """List the rows of the orders and other products, or else of the operations, each with its end and by that."""
    listed = [*as_list(document.get("orders"), "orders"), *as_list(document.get("other_products"), "other_products")]
    rows = []
    for given in listed or as_list(document["operations"], "operations"):
        row = as_object(given, "each row", ("job", "end"))
        rows.append((as_number(row["end"], "an end", signed=True), row))
    return sorted(rows, key=lambda pair: pair[0])


def _records(sheet: Sheet) -> list[dict[str, Any]]:
    """Return each row that is not blank as a dict by the sheet's headings."""
    header, *rows = sheet.rows or [[]]
    return [dict(zip(map(str, header), row, strict=False)) for row in rows if any(cell != "" for cell in row)]


def _due_text(due: Any) -> str:
    if isinstance(due, date):
        return dates.show_date(dates.as_day(due) if dates.is_midnight(due) else due)
    return brief(due) if isinstance(due, int | float) else str(due or "-")


def _number(value: Any) -> float | None:
    return None if value in (None, "") else as_number(value, "a figure", signed=True)
