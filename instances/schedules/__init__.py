"""Schedules from any solver, read against the instance that they are meant for."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.collector import collector_paused
from instances.documents import as_list, as_object, check_version
from instances.errors import InputError, choose, located, quote
from instances.model import Instance
from instances.problem import OBJECTIVES
from instances.schedule import Schedule
from instances.schedules import matrices, records
from instances.schedules.matching import match
from instances.source import ReadOptions, Source
from instances.tables.sheets import Sheet, has_header, sheet_from_rows, sheets_of
from instances.times import as_number

FORMAT, VERSION = "mlps-schedule", 1
KINDS = ("json", "table", "starts", "orders")


def read_schedule(path: Path, instance: Instance, options: ReadOptions) -> Schedule:
    with located(str(path)), collector_paused():
        source = Source(path, options)
        kind = choose("schedule format", options.format, KINDS) if options.format else None
        if kind == "json" or (kind is None and source.is_json):
            return from_document(source.json, instance, options, str(path))
        if kind == "table" or (kind is None and (source.is_workbook or has_header(source))):
            return _from_sheet(records.schedule_sheet(sheets_of(source)), instance, options)
        return matrices.read(source, instance, kind)


def from_rows(rows: Any, instance: Instance, options: ReadOptions) -> Schedule:
    """From a list of dicts or a DataFrame, or from a parsed schedule file."""
    if hasattr(rows, "columns") and hasattr(rows, "to_dict"):
        table = rows.reset_index() if any(rows.index.names) else rows
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
    if not isinstance(rows, Iterable):
        raise InputError(f"a schedule must be a path, a list of dicts or a DataFrame, not {quote(rows)}.")
    if not isinstance(rows, Mapping):
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    with located("the schedule"):
        return from_document(rows, instance, options, "the schedule")


def from_document(document: Any, instance: Instance, options: ReadOptions, place: str) -> Schedule:
    """A file that states our format is taken at its word: nothing is renumbered."""
    document = as_object({"operations": document} if isinstance(document, list) else document, "the schedule")
    check_version(document, FORMAT, VERSION)
    listed = as_list(as_object(document, "the schedule", ["operations"])["operations"], "operations")
    rows = [as_object(row, f"operation {k}") for k, row in enumerate(listed, 1)]
    schedule = Schedule([])
    if rows:
        schedule = _from_sheet(sheet_from_rows(rows, place), instance, options, literal="format" in document)
    stated, objective = document.get("makespan"), document.get("objective")
    return replace(
        schedule,
        stated_makespan=None if stated is None else as_number(stated, "the makespan", signed=True),
        objective=objective if objective in OBJECTIVES else "makespan",
        trace=tuple(map(_trace_point, as_list(document.get("trace"), "trace"))),
    )


def _trace_point(point: Any) -> tuple[float, float]:
    if not (isinstance(point, list | tuple) and len(point) == 2):
        raise InputError(f"each point of the trace must be [seconds, objective], not {quote(point)}.")
    return as_number(point[0], "a time in the trace"), as_number(point[1], "a value in the trace")


def _from_sheet(sheet: Sheet, instance: Instance, options: ReadOptions, *, literal: bool = False) -> Schedule:
    listing = records.read(sheet, instance, options)
    return match(listing, instance, options.index_base, literal=literal)
