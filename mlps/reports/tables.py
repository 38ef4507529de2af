"""A plan as CSV, or as a workbook with its orders and work lists."""

import re
from typing import Any

from instances.schedule import ScheduledOperation
from instances.schedules import actuals
from instances.schedules.edits import original_of
from instances.tables.cells import show_needs
from instances.tables.writing import Page, Rows, csv_bytes, workbook_bytes
from instances.times import brief
from mlps.reports.plan import Plan
from mlps.reports.summary import assumed, changes, facts, ignored, late_orders
from mlps.reports.work_lists import progress_cells, work_lists


def schedule_rows(plan: Plan, *, with_slack: bool = True, with_progress: bool = False) -> list[tuple[Any, ...]]:
    """With dates, the routing's own step numbers, units, needs and progress, if there are any."""
    labels, calendar, entries = plan.instance.labels, plan.calendar, plan.schedule.operations
    columns: dict[str, Any] = {}
    if calendar:
        dates = [calendar.to_dates(entry.start, entry.end) for entry in entries]
        columns |= {"start date": [first for first, _ in dates], "end date": [last for _, last in dates]}
    if labels:
        columns["label"] = [labels.get(entry[:2], entry.step) for entry in entries]
    if any(entry.unit is not None for entry in entries):
        columns["unit"] = [entry.unit for entry in entries]
    if plan.analysis.loads if "batch" in plan.instance.features else ():
        columns["load"] = [plan.analysis.loads.get(k, [None])[0] for k in range(len(entries))]
    if any(entry.option for entry in entries):
        columns["option"] = [entry.option for entry in entries]
    if plan.instance.needed:
        columns["needs"] = [show_needs(entry.needs) for entry in entries]
    if with_slack and plan.slack:
        columns["slack"] = [_cell(brief(slack)) for slack in plan.slack]
    if with_progress or any(entry.is_actual for entry in entries) or (with_slack and plan.changes):
        cells = [progress_cells(plan, entry) for entry in entries]
        columns |= {name: [own[k] for own in cells] for k, name in enumerate(actuals.COLUMNS)}
    rows = zip(entries, *columns.values(), strict=True)
    return [(*ScheduledOperation._fields, *columns), *((*entry, *more) for entry, *more in rows)]


def csv_file(plan: Plan) -> bytes:
    return csv_bytes(schedule_rows(plan))


def workbook(plan: Plan) -> bytes:
    header, *rows = schedule_rows(plan, with_progress=True)
    originals = [(*row, original_of(entry)) for row, entry in zip(rows, plan.schedule, strict=True)]
    status, *figures = [(name, _cell(value), remark) for name, value, remark in facts(plan)]
    known = [status, *ignored(plan.instance, None), *assumed(plan.instance), *figures]
    sheets: dict[str, Rows | Page] = {
        "schedule": Page([(*header, "original"), *originals], hidden=("original",), to_fill=_to_fill(plan)),
        "summary": Page([("figure", "value", "remark"), ("instance", plan.instance.name, None), *known]),
    }
    if plan.violations:
        sheets["violations"] = [("violation",), *((str(violation),) for violation in plan.violations)]
    sheets["orders"] = Page(_order_rows(plan))
    for name, listings in (("late orders", late_orders(plan)), ("changes", changes(plan))):
        for _, columns, listed in (listing for listing in listings if listing.rows):
            sheets[name] = Page([columns, *((job, *map(_cell, rest)) for job, *rest in listed)])
    taken = {*sheets, "violations", "late orders", "changes"}
    lists = {name: page._replace(to_fill=_to_fill(plan)) for name, page in work_lists(plan, taken).items()}
    return workbook_bytes(sheets | lists)


def _to_fill(plan: Plan) -> dict[str, str]:
    moment = "moment" if plan.calendar else "number"
    return dict(zip(actuals.COLUMNS, (moment, moment, "number", "text"), strict=True))


def _order_rows(plan: Plan) -> Rows:
    rows = [
        (
            order.job, plan.cell(order.start), plan.cell(order.end, end=True), plan.due(order.due),
            *(None if time is None else _cell(brief(time)) for time in (order.slack, order.lead_time)),
        )
        for order in plan.orders
    ]  # fmt: skip
    return [("order", "start", "end", "due", "slack", "lead time"), *rows]


def _cell(text: str) -> str | float:
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", text) else text
