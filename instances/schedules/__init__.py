"""Schedules from any solver, read against the instance that they are meant for."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.continuing import as_planned, can_net, with_old_lots, with_rebuilt_pegging, with_work_in_progress
from instances.errors import InputError, choose, located, quote
from instances.model import Instance, with_origin
from instances.plant.progress import read_reports
from instances.plant.schemas import SCHEMAS
from instances.schedule import Basis, Schedule, ScheduledOperation
from instances.schedules import basis, matrices, records
from instances.schedules.document import from_document
from instances.schedules.floor import with_reports
from instances.schedules.matching import match
from instances.tables.account import account_for
from instances.tables.book import sheets_of
from instances.tables.delimited import has_header
from instances.tables.sheets import Sheet, sheet_from_rows
from instances.tables.table import Table
from instances.text.documents import as_list, as_object
from instances.text.number_lines import lines_of
from instances.text.source import ReadOptions
from instances.text.unpacking import open_source

KINDS = ("json", "table", "starts", "orders")
_UNPEGGED = "This file has no pegging, so the lots are those of a first plan. A replan's .json and .xlsx have its own."


def read_schedule(path: Path, instance: Instance, options: ReadOptions) -> Schedule:
    with located(str(path)):
        source = open_source(path, options)
        kind = choose("schedule format", options.format, KINDS) if options.format else None
        if kind == "json" or (kind != "table" and source.is_json):
            return _from_json(source.json, instance, options, str(path))
        if kind == "table" or (kind is None and (not source.is_plain or has_header(source))):
            return _from_sheets(sheets_of(source), instance, options)
        return matrices.read(list(lines_of(source)), instance, options)


def _from_json(document: Any, instance: Instance, options: ReadOptions, place: str) -> Schedule:
    stated = basis.from_document(document, is_continued=options.old_plan)
    return _on_basis(lambda own: from_document(document, own, options, place), instance, stated, options)


def _from_sheets(sheets: list[Sheet], instance: Instance, options: ReadOptions) -> Schedule:
    main = records.schedule_sheet(sheets)
    others = [sheet for sheet in sheets if sheet is not main]

    def read(own: Instance) -> Schedule:
        return match(records.read(main, own, options), own, options, literal=False, others=others)

    return _on_basis(read, instance, basis.from_sheets(sheets, main, instance, options), options)


def _on_basis(
    read: Callable[[Instance], Schedule], instance: Instance, own: Basis | None, options: ReadOptions
) -> Schedule:
    """An old plan that has stored no pegging is read again once its lots are known."""
    first = (with_old_lots if options.old_plan else as_planned)(instance, own)
    plan = replace(read(first), basis=own) if own else read(first)
    if options.old_plan and plan.timed and (rebuilt := with_rebuilt_pegging(instance, plan)) is not plan:
        second = with_old_lots(instance, rebuilt.basis)
        return rebuilt if second.jobs == first.jobs else replace(read(second), basis=rebuilt.basis)
    if not (options.old_plan or (own and own.pegging)) and can_net(instance) and any(row.progress for row in plan):
        return replace(plan, notes=(*plan.notes, _UNPEGGED))
    return plan


def with_actuals(plan: Schedule, actuals: Any, instance: Instance, options: ReadOptions) -> Schedule:
    """With the progress in a file, a list of dicts or a DataFrame."""
    with _opened(actuals, options) as sheets:
        instance = with_old_lots(instance, (plan := with_rebuilt_pegging(instance, plan)).basis)
        return with_reports(plan, sheets, instance, records.reading_for(instance, options)) if sheets else plan


def under_way(instance: Instance, actuals: Any, options: ReadOptions) -> Instance:
    """With the same as its work in progress."""
    with _opened(actuals, options) as sheets:
        instance = with_origin(instance, instance.origin.copy())
        schema, reading = SCHEMAS["progress"], replace(records.reading_for(instance, options), origin=instance.origin)
        tables = [Table(sheet, schema, reading) for sheet in [s for s in sheets if schema.fits(s)] or sheets[:1]]
        reports = [report for table in tables for report in read_reports(table)]
        reading.faults.raise_any()
        for table in tables:
            account_for(table, "progress")
        return with_work_in_progress(instance, reports)


@contextmanager
def _opened(actuals: Any, options: ReadOptions) -> Iterator[list[Sheet]]:
    is_file = isinstance(actuals, str | os.PathLike)
    with located(str(actuals) if is_file else "the actuals"):
        if is_file:
            sheets = sheets_of(open_source(Path(actuals), options))
        else:
            rows = [as_object(row, "each row") for row in as_list(_listed(actuals), "it")]
            sheets = [sheet_from_rows(rows, "the actuals", "the actuals")]
        yield sheets if sheets[0].rows[1:] else []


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
        return _from_json(rows, instance, options, "the schedule")


def _as_dict(row: Any) -> Any:
    return row.to_dict() if isinstance(row, ScheduledOperation) else row._asdict() if hasattr(row, "_asdict") else row
