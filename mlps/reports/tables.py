"""Write a plan as CSV, or as a workbook with its orders and work lists."""

import re
from typing import Any

from instances.model.schedule import ROW_FIELDS
from instances.schedules.records import PROGRESS_COLUMNS
from instances.tables.cells import show_needs
from instances.tables.writing import Page, Rows, csv_bytes, workbook_bytes
from instances.times import brief
from mlps.reports import answers, material
from mlps.reports.plan import PlanView
from mlps.reports.summary import assumed, changes, dropped, facts, ignored
from mlps.reports.tabulation import Listing
from mlps.reports.work_lists import progress_cells, work_lists
from planning.mrp.job_info import JobInfo
from planning.plant import as_plant
from planning.progress import snapshot_file
from planning.progress.edits import original_of
from planning.progress.snapshot import snapshot_of

_LISTED = {
    "late orders": answers.late_orders, "chains": answers.chains, "shortages": material.shortages,
    "pegging": material.pegging, "load by week": answers.weeks, "changes": changes, "dropped": dropped,
    "broken promises": answers.broken_promises, "loads": answers.loads,
}  # fmt: skip


def schedule_rows(plan: PlanView, *, with_slack: bool = True, with_progress: bool = False) -> list[tuple[Any, ...]]:
    """Tabulate a schedule under a header, with dates, the routing's step numbers, units, needs and progress, if any."""
    entries = list(plan.written.values())
    columns = _date_columns(plan) | _detail_columns(plan)
    if with_slack and plan.slack:
        columns["slack"] = [_cell(brief(slack)) for slack in map(plan.slack.__getitem__, plan.written)]
    if with_progress or any(entry.is_actual for entry in entries) or (with_slack and plan.changes):
        columns |= _progress_columns(plan)
    if with_slack:
        columns |= _order_columns(plan)
    if with_progress or any(entry.pinned for entry in entries) or "order" in columns:
        columns["pinned"] = ["yes" if entry.pinned else None for entry in entries]
    rows = zip(entries, *columns.values(), strict=True)
    return [(*ROW_FIELDS, *columns), *((*entry, *more) for entry, *more in rows)]


def _date_columns(plan: PlanView) -> dict[str, list[Any]]:
    if not (calendar := plan.calendar):
        return {}
    dates = [calendar.to_dates(entry.start, entry.end) for entry in plan.written.values()]
    return {"start date": [first for first, _ in dates], "end date": [last for _, last in dates]}


def _detail_columns(plan: PlanView) -> dict[str, list[Any]]:
    """Make the columns of labels, units, batches, options and needs, each only if the plan has any."""
    entries = list(plan.written.values())
    columns: dict[str, list[Any]] = {}
    if labels := plan.instance.labels:
        columns["label"] = [labels.get(entry.key, entry.step) for entry in entries]
    if any(entry.unit is not None for entry in entries):
        columns["unit"] = [entry.unit for entry in entries]
    if "batch" in plan.instance.features and plan.analysis.loads:
        numbers = {k: number for k, (number, _) in plan.analysis.loads.items()}
        columns["load"] = [entry.load or numbers.get(k) for k, entry in plan.written.items()]
    if any(entry.option for entry in entries):
        columns["option"] = [entry.option for entry in entries]
    if plan.instance.needed:
        columns["needs"] = [show_needs(entry.needs) for entry in entries]
    return columns


def _order_columns(plan: PlanView) -> dict[str, list[Any]]:
    """Make the columns by which an ERP knows each row's lot, if the plan has any of them."""
    known = as_plant(plan.instance).job_info
    infos = [known.get(entry.job, JobInfo()) for entry in plan.written.values()] if known else []
    columns = {name: [getattr(info, name) for info in infos] for name in ("order", "item", "quantity")}
    return {name: cells for name, cells in columns.items() if any(cells)}


def _progress_columns(plan: PlanView) -> dict[str, list[Any]]:
    rows = [progress_cells(plan, entry) for entry in plan.written.values()]
    return {name: [row[k] for row in rows] for k, name in enumerate(PROGRESS_COLUMNS)}


def csv_file(plan: PlanView) -> bytes:
    return csv_bytes(schedule_rows(plan))


def workbook(plan: PlanView) -> bytes:
    """Write the schedule, the summary, the orders, the lists, the work lists and a hidden snapshot as a workbook."""
    sheets: dict[str, Rows | Page] = {"schedule": _schedule_page(plan), "summary": _summary_page(plan)}
    if plan.violations:
        sheets["violations"] = [("violation",), *((str(violation),) for violation in plan.violations)]
    sheets["orders"] = Page(_order_rows(plan))
    for name, listings in _LISTED.items():
        for listing in listings(plan):
            if listing.rows:
                sheets[name] = _listing_page(listing)
    taken = {*sheets, *_LISTED, "violations", snapshot_file.SHEET}
    for name, page in work_lists(plan, taken).items():
        sheets[name] = page._replace(to_fill=_to_fill(plan))
    snapshot, lineage = snapshot_of(plan.instance), plan.lineage()
    if snapshot or lineage:
        sheets[snapshot_file.SHEET] = Page(snapshot_file.to_rows(snapshot, lineage), is_hidden=True)
    return workbook_bytes(sheets)


def _schedule_page(plan: PlanView) -> Page:
    header, *rows = schedule_rows(plan, with_progress=True)
    with_originals = [(*row, original_of(entry)) for row, entry in zip(rows, plan.written.values(), strict=True)]
    return Page([(*header, "original"), *with_originals], hidden=("original",), to_fill=_to_fill(plan))


def _summary_page(plan: PlanView) -> Page:
    status, *figures = [(name, _cell(value), remark) for name, value, remark in facts(plan)]
    known = [status, *ignored(plan.instance, None), *assumed(plan.instance), *figures]
    return Page([("figure", "value", "remark"), ("instance", plan.instance.name, None), *known])


def _listing_page(listing: Listing) -> Page:
    """Make a sheet of a listing, with no units in its headings. Figures become numbers, except in the first column."""
    kinds = [_cell if is_figure else str for is_figure in (False, *listing.numeric[1:])]
    header = [heading.partition(" (")[0] for heading in listing.header]
    rows = [[kind(cell) for kind, cell in zip(kinds, row, strict=True)] for row in listing.rows]
    return Page([header, *rows])


def _to_fill(plan: PlanView) -> dict[str, str]:
    """Say what each column of progress takes when it is filled in."""
    moment = "moment" if plan.calendar else "number"
    return dict(zip(PROGRESS_COLUMNS, (moment, moment, "number", "text"), strict=True))


def _order_rows(plan: PlanView) -> Rows:
    header = ["order", "start", "end", "due", "slack", "lead time"]
    if plan.calendar:
        header.append("days late")
    rows: list[tuple[Any, ...]] = [tuple(header)]
    for order in plan.orders:
        moments = plan.cell(order.start), plan.cell(order.end, end=True), plan.due(order.job)
        slack = None if order.slack is None else _cell(brief(order.slack))
        lead_time = _cell(brief(order.lead_time))
        days_late = [plan.days_late(order)] if plan.calendar else []
        rows.append((order.job, *moments, slack, lead_time, *days_late))
    return rows


def _cell(text: str) -> str | float:
    """Turn text into a number if it is a plain decimal, with no zeros that the number would lose."""
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", text) else text
