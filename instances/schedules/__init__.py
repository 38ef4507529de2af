"""Schedules from any solver, read against the instance that they are meant for."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from instances.errors import InputError, choose, located, quote
from instances.model import Instance
from instances.schedule import Schedule, ScheduledOperation
from instances.schedules import matrices, records
from instances.schedules.document import from_document
from instances.schedules.floor import with_reports
from instances.schedules.matching import match
from instances.tables.book import sheets_of
from instances.tables.delimited import has_header
from instances.tables.sheets import sheet_from_rows
from instances.text.documents import as_list, as_object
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
            main = records.schedule_sheet(sheets_of(source))
            others = [sheet for sheet in sheets_of(source) if sheet is not main]
            return match(records.read(main, instance, options), instance, options, literal=False, others=others)
        return matrices.read(list(lines_of(source)), instance, options)


def with_actuals(plan: Schedule, actuals: Any, instance: Instance, options: ReadOptions) -> Schedule:
    """With the progress in a file, a list of dicts or a DataFrame."""
    is_file = isinstance(actuals, str | os.PathLike)
    with located(str(actuals) if is_file else "the actuals"):
        if is_file:
            sheets = sheets_of(open_source(Path(actuals), options))
        else:
            rows = [as_object(row, "each row") for row in as_list(_listed(actuals), "it")]
            sheets = [sheet_from_rows(rows, "the actuals", "the actuals")]
        return (
            with_reports(plan, sheets, instance, records.reading_for(instance, options)) if sheets[0].rows[1:] else plan
        )


def _listed(rows: Any) -> Any:
    if hasattr(rows, "columns") and hasattr(rows, "to_dict"):
        table = rows.reset_index() if any(rows.index.names) else rows
        return table.astype(object).where(table.notna(), None).to_dict("records")
    return rows.tolist() if hasattr(rows, "tolist") else rows


def from_rows(rows: Any, instance: Instance, options: ReadOptions) -> Schedule:
    """From a list of dicts or of rows, a DataFrame or an array, or from a parsed schedule file."""
    rows = _listed(rows)
    if not isinstance(rows, Iterable):
        raise InputError(f"a schedule must be a path, a list of dicts or a DataFrame, not {quote(rows)}.")
    if not isinstance(rows, Mapping):
        rows = [_as_dict(row) for row in rows]
    with located("the schedule"):
        return from_document(rows, instance, options, "the schedule")


def _as_dict(row: Any) -> Any:
    return row.to_dict() if isinstance(row, ScheduledOperation) else row._asdict() if hasattr(row, "_asdict") else row
