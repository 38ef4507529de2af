"""Read a plan with what has come back from the floor, against the jobs that it was made for."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.errors import located
from instances.model.instance import Instance, with_report
from instances.model.schedule import Schedule, reported, with_search
from instances.schedules import records
from instances.schedules.matching import match
from instances.schedules.reader import ScheduleReader, as_rows
from instances.schedules.records import PROGRESS_COLUMNS
from instances.tables.account import account_for
from instances.tables.book import sheets_of
from instances.tables.sheets import Sheet, sheet_from_rows
from instances.tables.table import Table
from instances.text.documents import as_list, as_object
from instances.text.source import ReadOptions
from instances.text.unpacking import open_source
from planning.plant import as_plant
from planning.progress import by_order, snapshot_file
from planning.progress.opening_work import with_work_in_progress
from planning.progress.renetting import as_planned, with_old_lots, with_rebuilt_pegging
from planning.progress.rows import PROGRESS_SCHEMA, read_reports
from planning.progress.shop_floor import with_floor, with_reports
from planning.progress.snapshot import PlanSnapshot, stored_snapshot, with_snapshot
from planning.written.rows import as_modelled
from planning.written.units import by_work_centre, with_whole_centres

_UNPEGGED = "This file has no pegging, so the lots are those of a first plan. A replan's .json and .xlsx have its own."


class _ProgressReader(ScheduleReader):
    """This reader of schedules also reads the reports and the edits in a plan's tables."""

    def from_table(self, sheet: Sheet, literal: bool, others: Sequence[Sheet] = ()) -> Schedule:
        extract = records.read(sheet, self.instance, self.options)
        if not (literal or self.options.old_plan):
            extract = by_order.with_jobs(extract, self.instance)
        plan, rows = match(extract, self.instance, self.options, literal=literal)
        columns = (*PROGRESS_COLUMNS, "start date", "original") if self.options.old_plan else PROGRESS_COLUMNS
        if rows and (others or any(column in rows[0].table for column in (*columns, "pinned"))):
            return with_floor(plan, rows, list(others), self.instance, rows[0].table.reading)
        return plan


class PlanReader(ScheduleReader):
    """A plan reader reads any schedule. One that has stored a snapshot is read against its lots and its calendar."""

    def from_json(self, content: Any, place: str) -> Schedule:
        snapshot = snapshot_file.from_document(content, is_continued=self.options.old_plan)
        return _with_lineage(self._on_snapshot(lambda reader: reader.from_json(content, place), snapshot), content)

    def from_sheets(self, sheets: list[Sheet]) -> Schedule:
        snapshot = snapshot_file.from_sheets(sheets, records.schedule_sheet(sheets), self.instance, self.options)
        plan = self._on_snapshot(lambda reader: reader.from_sheets(sheets), snapshot)
        return _with_lineage(plan, snapshot_file.hidden_document(sheets))

    def _read_against(self, instance: Instance, read: Callable[[ScheduleReader], Schedule]) -> Schedule:
        plan = read(_ProgressReader(with_whole_centres(as_plant(instance)), self.options))
        return as_modelled(instance, plan, is_old=self.options.old_plan)

    def _on_snapshot(self, read: Callable[[ScheduleReader], Schedule], snapshot: PlanSnapshot | None) -> Schedule:
        """Read a plan against the jobs of its snapshot.

        An old plan that has stored no pegging is read again once its lots are known.
        """
        instance = self.instance
        is_old = self.options.old_plan
        first = with_old_lots(instance, snapshot) if is_old else as_planned(instance, snapshot)
        plan = self._read_against(first, read)
        if snapshot:
            plan = with_snapshot(plan, snapshot)
        if is_old and plan.timed and (rebuilt := with_rebuilt_pegging(instance, plan)) is not plan:
            snapshot = stored_snapshot(rebuilt)
            second = with_old_lots(instance, snapshot)
            assert snapshot
            if second.jobs == first.jobs:
                return rebuilt
            return with_snapshot(self._read_against(second, read), snapshot)
        is_pegged = snapshot and snapshot.pegging
        if not (is_old or is_pegged) and as_plant(instance).can_net and any(row.progress for row in plan):
            return reported(plan, _UNPEGGED)
        return plan


def _with_lineage(plan: Schedule, document: Any) -> Schedule:
    lineage = snapshot_file.lineage_in(document)
    return with_search(plan, replace(plan.search, lineage=lineage)) if lineage else plan


def with_actuals(plan: Schedule, actuals: Any, instance: Instance, options: ReadOptions) -> Schedule:
    """Add to a plan the progress in a file, a list of dicts or a DataFrame."""
    with _opened(actuals, options) as sheets:
        plan = with_rebuilt_pegging(instance, plan)
        instance = with_old_lots(instance, stored_snapshot(plan))
        if not sheets:
            return plan
        if instance.unit_groups:
            plan = replace(plan, operations=by_work_centre(instance, plan.operations))
        plan = with_reports(plan, sheets, instance, records.reading_for(instance, options))
        return as_modelled(instance, plan, is_old=True)


def under_way(instance: Instance, actuals: Any, options: ReadOptions) -> Instance:
    """Add the progress in a file, a list of dicts or a DataFrame to an instance, as its work in progress."""
    with _opened(actuals, options) as sheets:
        reading = records.reading_for(instance, options)
        fitting = [sheet for sheet in sheets if PROGRESS_SCHEMA.fits(sheet)] or sheets[:1]
        tables = [Table(sheet, PROGRESS_SCHEMA, reading) for sheet in fitting]
        reports = [report for table in tables for report in read_reports(table)]
        reading.faults.raise_any()
        for table in tables:
            account_for(table, "progress")
        return with_report(with_work_in_progress(instance, reports, reading.log), reading.log.report())


@contextmanager
def _opened(actuals: Any, options: ReadOptions) -> Iterator[list[Sheet]]:
    """Open the actuals as sheets, and name them in any error. There are none if the first has only a header."""
    is_file = isinstance(actuals, str | os.PathLike)
    with located(str(actuals) if is_file else "the actuals"):
        if is_file:
            sheets = sheets_of(open_source(Path(actuals), options))
        else:
            rows = [as_object(row, "each row") for row in as_list(as_rows(actuals), "it")]
            sheets = [sheet_from_rows(rows, "the actuals", "the actuals")]
        yield sheets if sheets[0].rows[1:] else []
