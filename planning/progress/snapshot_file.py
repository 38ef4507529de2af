"""A plan's file stores its snapshot under keys of the JSON, or as that JSON on a hidden sheet of the workbook."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from instances.errors import InputError, located
from instances.model.calendar import UNITS, Calendar
from instances.model.document import calendar_entry, read_calendar
from instances.model.frozen import FrozenDict
from instances.model.instance import Instance
from instances.model.schedule import Schedule
from instances.schedules import records
from instances.schedules.document import VERSION, to_document
from instances.tables.sheets import Sheet
from instances.tables.table import Table
from instances.text.dates import as_datetime
from instances.text.documents import as_list, as_object
from instances.text.source import ReadOptions
from planning import storage
from planning.mrp.pegging import Delivery, Lot, Pegging, Store
from planning.plant import WorkDone, as_plant
from planning.progress.lineage import Lineage
from planning.progress.snapshot import PlanSnapshot, snapshot_of
from planning.written.rows import written_rows

SHEET = "basis"
_CELL = 30_000
_SAMPLE = 300


def plan_document(
    instance: Instance,
    schedule: Schedule,
    facts: dict[str, Any],
    slack: Sequence[float] | None = None,
    lineage: Lineage | None = None,
) -> dict[str, Any]:
    """Make the content of a schedule file, with the instance's snapshot."""
    facts = facts | to_entries(snapshot_of(instance), lineage)
    plant = as_plant(instance)
    if not (plant.waits or plant.unit_groups):
        return to_document(instance, schedule, facts, slack)
    rows = written_rows(plant, schedule)
    written = Schedule(rows.values(), search=schedule.search)
    return to_document(instance, written, facts, slack and [slack[k] for k in rows]) | {"version": VERSION}


def to_entries(snapshot: PlanSnapshot | None, lineage: Lineage | None) -> dict[str, Any]:
    """Make the JSON entries for a snapshot's pegging and work in progress, and for a lineage, where there are any."""
    entries: dict[str, Any] = {"lineage": storage.to_entries(lineage)} if lineage else {}
    if snapshot and snapshot.pegging:
        entries["pegging"] = _pegging_entry(snapshot.pegging)
    if snapshot and snapshot.work_done:
        entries["work_in_progress"] = [
            {"job": job, "step": step} | storage.to_entries(work) for (job, step), work in snapshot.work_done.items()
        ]
    return entries


def _pegging_entry(pegging: Pegging) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "now": pegging.now,
        "orders": [storage.to_entries(order) for order in pegging.orders.values()],
        "lots": [storage.to_entries(lot) for lot in pegging.lots.values()],
        "stores": [{"item": item} | storage.to_entries(store) for item, store in pegging.stores.items()],
    }
    if pegging.shipped:
        entry["shipped"] = dict(pegging.shipped)
    return entry


def to_rows(snapshot: PlanSnapshot | None, lineage: Lineage | None) -> list[tuple[str]]:
    """Cut a snapshot's JSON into the rows of its sheet.

    The bars keep a cell's spaces, and nothing in it looks like one of a workbook's escapes.
    """
    calendar = {"calendar": calendar_entry(snapshot.calendar)} if snapshot and snapshot.calendar else {}
    text = json.dumps(calendar | to_entries(snapshot, lineage), separators=(",", ":")).replace("_x", "\\u005fx")
    return [("for mlps replan",), *((f"|{text[k : k + _CELL]}|",) for k in range(0, len(text), _CELL))]


def from_document(document: Any, *, is_continued: bool) -> PlanSnapshot | None:
    """Read the snapshot of a schedule file.

    A first plan's calendar counts only for a replan that `is_continued` from it.
    """
    if not (isinstance(document, dict) and "format" in document):
        return None
    with located("calendar"):
        calendar = read_calendar(document["calendar"], None) if document.get("calendar") else None
    with located("pegging"):
        pegging = None if document.get("pegging") is None else _pegging(document["pegging"])
    with located("work_in_progress"):
        rows = (as_object(row, "each row", ("job", "step")) for row in as_list(document.get("work_in_progress"), "it"))
        work = {
            (storage.read(str, row["job"]), storage.read(float, row["step"])): storage.read(WorkDone, row)
            for row in rows
        }
    is_replan = "changes" in document or bool(pegging and pegging.now)
    return PlanSnapshot(calendar if is_continued or is_replan else None, pegging, FrozenDict(work))


def from_sheets(sheets: list[Sheet], main: Sheet, instance: Instance, options: ReadOptions) -> PlanSnapshot | None:
    """Read the snapshot on a workbook's hidden sheet. Without one, infer a calendar from the `main` sheet."""
    document = hidden_document(sheets)
    if document.keys() - {"format", "lineage"}:
        return from_document(document, is_continued=options.old_plan)
    calendar = _calendar_of(main, instance, options) if instance.clock else None
    return PlanSnapshot(calendar) if calendar else None


def hidden_document(sheets: Iterable[Sheet]) -> dict[str, Any]:
    """Read the JSON on a workbook's hidden sheet, which is empty if there is none."""
    sheet = next((sheet for sheet in sheets if sheet.name == SHEET and sheet.rows[:1] == [["for mlps replan"]]), None)
    if sheet is None:
        return {}
    try:
        return as_object(json.loads("".join(str(row[0])[1:-1] for row in sheet.rows[1:] if row)), "it") | {"format": ""}
    except (ValueError, RecursionError):
        raise InputError(f"{sheet.place}: it is damaged. Delete it, and the pegging will be rebuilt.") from None


def lineage_in(document: Any) -> Lineage | None:
    """Read the lineage of a schedule file, or of a workbook's hidden sheet."""
    if not (isinstance(document, dict) and "format" in document and document.get("lineage")):
        return None
    with located("lineage"):
        return storage.read(Lineage, document["lineage"])


def _calendar_of(sheet: Sheet, instance: Instance, options: ReadOptions) -> Calendar | None:
    """Infer a plan's calendar: the instance's from an earlier start, if the times and their dates agree on one."""
    assert instance.clock
    clock = instance.clock
    table = Table(replace(sheet, rows=sheet.rows[:_SAMPLE]), records.SCHEMA, records.reading_for(instance, options))
    if not (options.old_plan or any(row.filled("status") for row in table)):
        return None
    pairs = _starts_with_dates(table)
    if not pairs or any(abs(clock.to_time(day) - time) * UNITS[clock.unit] <= 60 for time, day in pairs):
        return None
    with suppress(InputError, OverflowError):
        time, day = min(pairs)
        far = replace(clock, start=min(day, clock.start) - timedelta(30, 30 * time * UNITS[clock.unit]))
        zeros = Counter(round((far.to_time(day) - time) * UNITS[clock.unit] / 60) for time, day in pairs)
        (minutes, count), *_ = zeros.most_common(1)
        start = far.to_date(minutes * 60 / UNITS[clock.unit])
        return replace(clock, start=start) if 2 * count > len(pairs) and start < clock.start else None
    return None


def _starts_with_dates(table: Table) -> list[tuple[float, datetime]]:
    """List the starts that are given both as a time and as a date."""
    pairs = []
    for row in table:
        if row.is_date("start date") and not row.is_date("start"):
            with suppress(InputError):
                pairs.append((row.as_number(row.cell("start")), as_datetime(row.as_date(row.cell("start date")))))
    return pairs


def _pegging(entry: Any) -> Pegging:
    entry = as_object(entry, "it", ("now", "orders", "lots", "stores"))
    orders = storage.read(tuple[Delivery, ...], entry["orders"])
    lots = storage.read(tuple[Lot, ...], entry["lots"])
    rows = (as_object(row, "each store", ["item"]) for row in as_list(entry["stores"], "stores"))
    stores = {storage.read(str, row["item"]): storage.read(Store, row) for row in rows}
    shipped = {key: storage.read(float, total) for key, total in as_object(entry.get("shipped", {}), "shipped").items()}
    deliveries = {order.key: order if order.order else _with_order_name(order) for order in orders}
    pegging = Pegging(storage.read(float, entry["now"]), deliveries, {lot.job: lot for lot in lots}, stores, shipped)
    pegging.check_acyclic()
    return pegging


def _with_order_name(delivery: Delivery) -> Delivery:
    """Take an order's name from its key, as a plan of mlps 1.2 has it only there.

    The key is ORDER/ITEM, with perhaps a number.
    """
    return delivery._replace(order=delivery.key.rpartition(f"/{delivery.item}")[0])
