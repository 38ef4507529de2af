"""A plan as CSV, or as a workbook with a work list for each machine."""

import re
from collections import defaultdict
from typing import Any

from instances.errors import printable
from instances.schedule import ScheduledOperation
from instances.schedules.numbering import natural
from instances.tables.writing import Rows, csv_bytes, workbook_bytes
from mlps.reports.plan import Plan
from mlps.reports.summary import facts, listings

_SHEETS = 250
"""With more machines than this, their work lists share one sheet."""


def schedule_rows(plan: Plan) -> list[tuple[Any, ...]]:
    """With the routing's own step numbers and with dates, if the instance has them."""
    labels, calendar = plan.instance.labels, plan.calendar

    def row(entry: ScheduledOperation) -> tuple[Any, ...]:
        dates = calendar.to_dates(entry.start, entry.end) if calendar else ()
        return *entry, *dates, *(labels.get(entry[:2], entry.step),) * bool(labels)

    header = (*ScheduledOperation._fields, *("start date", "end date") * bool(calendar), *("label",) * bool(labels))
    return [header, *map(row, plan.schedule)]


def csv_file(plan: Plan) -> bytes:
    return csv_bytes(schedule_rows(plan))


def workbook(plan: Plan) -> bytes:
    header, *rows = schedule_rows(plan)
    known = [(name, _cell(value), remark) for name, value, remark in facts(plan)]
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
    for row in sorted((row for row in rows if row[2] is not None), key=lambda row: row[3:5]):
        work[row[2]].append(row)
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
