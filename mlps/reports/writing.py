"""Write a plan in the format that a file's suffix names."""

import math
from dataclasses import replace
from datetime import date
from pathlib import Path

from instances.errors import InputError, located
from instances.model.instance import Instance
from instances.text.documents import dump
from instances.text.saving import check_suffix, write_atomically
from mlps.reports import tables
from mlps.reports.plan import PlanView
from planning.timing import as_moment

PICTURES = (".png", ".svg", ".pdf")
SUFFIXES = (".json", ".csv", ".xlsx", *PICTURES, ".html")


Moment = float | date | str


def write_plan(plan: PlanView, path: Path, since: Moment | None = None, until: Moment | None = None) -> None:
    """Write a plan. The work lists have only the steps between `since` and `until`."""
    suffix = check_suffix(path, SUFFIXES)
    if (since, until) != (None, None):
        plan = replace(plan, period=period_of(plan.instance, since, until))
    with located(str(path)):
        if plan.makespan is None and not plan.violations and suffix != ".json":
            raise InputError("there is no schedule to write.")
        write_atomically(path, _content(plan, suffix))


def period_of(instance: Instance, since: Moment | None, until: Moment | None) -> tuple[float, float]:
    """Convert two moments to times. A day alone counts from its start, and to its end."""
    start = 0 if since is None else as_moment(since, instance, what="since")
    end = math.inf if until is None else as_moment(until, instance, what="until")
    if end < start:
        raise InputError("the period of the work lists ends before it starts.")
    return start, end


def _content(plan: PlanView, suffix: str) -> bytes:
    if suffix == ".json":
        return dump(plan.document())
    if suffix == ".csv":
        return tables.csv_file(plan)
    if suffix == ".xlsx":
        return tables.workbook(plan)
    if suffix == ".html":
        from mlps.reports.page import report_page

        return report_page(plan)
    from mlps.reports.gantt import gantt_picture

    return gantt_picture(plan, suffix)
