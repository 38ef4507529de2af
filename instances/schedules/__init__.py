"""Schedules from any solver, read against the instance that they are meant for."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from instances.errors import InputError, choose, located, quote
from instances.model import Instance
from instances.schedule import Schedule, ScheduledOperation
from instances.schedules import matrices, records
from instances.schedules.document import from_document
from instances.schedules.matching import match
from instances.tables.book import sheets_of
from instances.tables.delimited import has_header
from instances.text.number_lines import lines_of
from instances.text.source import ReadOptions
from instances.text.unpacking import open_source

KINDS = ("json", "table", "starts", "orders")


def read_schedule(path: Path, instance: Instance, options: ReadOptions) -> Schedule:
    with located(str(path)):
        source = open_source(path, options)
        kind = choose("schedule format", options.format, KINDS) if options.format else None
        if kind == "json" or (kind != "table" and source.is_json):
            return from_document(source.json, instance, options, str(path))
        if kind == "table" or (kind is None and (not source.is_plain or has_header(source))):
            extract = records.read(records.schedule_sheet(sheets_of(source)), instance, options)
            return match(extract, instance, options, literal=False)
        return matrices.read(list(lines_of(source)), instance, options)


def from_rows(rows: Any, instance: Instance, options: ReadOptions) -> Schedule:
    """From a list of dicts or of rows, a DataFrame or an array, or from a parsed schedule file."""
    if hasattr(rows, "columns") and hasattr(rows, "to_dict"):
        table = rows.reset_index() if any(rows.index.names) else rows
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    if not isinstance(rows, Iterable):
        raise InputError(f"a schedule must be a path, a list of dicts or a DataFrame, not {quote(rows)}.")
    if not isinstance(rows, Mapping):
        rows = [_as_dict(row) for row in rows]
    with located("the schedule"):
        return from_document(rows, instance, options, "the schedule")


def _as_dict(row: Any) -> Any:
    return row.to_dict() if isinstance(row, ScheduledOperation) else row._asdict() if hasattr(row, "_asdict") else row
