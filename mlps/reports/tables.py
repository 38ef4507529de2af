"""A plan as CSV, or as a workbook with a work list for each machine and operator."""

import re
from collections import defaultdict
from typing import Any

from instances.errors import printable
from instances.schedule import ScheduledOperation
from instances.schedules.numbering import natural
from instances.tables.cells import show_needs
from instances.tables.writing import Rows, csv_bytes, workbook_bytes
from mlps.reports.plan import Plan
from mlps.reports.summary import assumed, facts, ignored, listings

_SHEETS = 250
"""With more machines than this, their work lists share one sheet."""


def schedule_rows(plan: Plan) -> list[tuple[Any, ...]]:
    """With dates, the routing's own step numbers, units and needs, if the instance has them."""
    labels, calendar, has_needs = plan.instance.labels, plan.calendar, bool(plan.instance.needed)
    has_units = any(entry.unit is not None for entry in plan.schedule)

    def row(entry: ScheduledOperation) -> tuple[Any, ...]:
        dates = calendar.to_dates(entry.start, entry.end) if calendar else ()
        label = (labels.get(entry[:2], entry.step),) * bool(labels)
        return *entry, *dates, *label, *(entry.unit,) * has_units, *(show_needs(entry.needs),) * has_needs

    more = {"start date": calendar, "end date": calendar, "label": labels, "unit": has_units, "needs": has_needs}
    return [(*ScheduledOperation._fields, *(name for name, there in more.items() if there)), *map(row, plan.schedule)]


def csv_file(plan: Plan) -> bytes:
    return csv_bytes(schedule_rows(plan))


def workbook(plan: Plan) -> bytes:
    header, *rows = schedule_rows(plan)
    status, *figures = [(name, _cell(value), remark) for name, value, remark in facts(plan)]
    known = [status, *ignored(plan.instance, None), *assumed(plan.instance), *figures]
    sheets: dict[str, Rows] = {
        "schedule": [header, *rows],
        "summary": [("figure", "value", "remark"), ("instance", plan.instance.name, None), *known],
    }
    if plan.violations:
        sheets["violations"] = [("violation",), *((str(violation),) for violation in plan.violations)]
    for title, columns, listed in (listing for listing in listings(plan) if listing.rows):
        cells = [(name, *map(_cell, rest)) for name, *rest in listed]
        sheets["late orders" if title == "Late orders" else "changes"] = [columns, *cells]
    work: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for entry, row in sorted(zip(plan.schedule, rows, strict=True), key=lambda pair: pair[0][3:]):
        for name in filter(None, (entry.machine, *(entry.needs or ()))):
            work[name].append(row)
    machines = sorted(work, key=natural)
    if len(machines) > _SHEETS:
        sheets["work lists"] = [header, *(row for machine in machines for row in work[machine])]
    else:
        for machine in machines:
            sheets[_sheet_name(machine, sheets)] = [header, *work[machine]]
    return workbook_bytes(sheets)


def _cell(text: str) -> str | float:
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", text) else text


def _sheet_name(machine: str, taken: dict[str, Rows]) -> str:
    """As Excel allows it."""
    stem = re.sub(r"[\[\]:*?/\\']", "_", printable(machine))[:26].strip() or "machine"
    used = {name.casefold() for name in taken} | {"history"}
    names = (f"{stem} {k}" if k > 1 else stem for k in range(1, len(used) + 2))
    return next(name for name in names if name.casefold() not in used)
