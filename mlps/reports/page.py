"""Make HTML pages that work offline. The templates and the chart's script are in templates/."""

from collections import defaultdict
from datetime import datetime
from functools import cache
from itertools import groupby
from typing import Any

import jinja2
import numpy as np

from instances.errors import printable
from instances.model.calendar import UNITS
from instances.model.schedule import ScheduledOperation
from instances.tables.cells import show_needs
from instances.times import brief, from_micro
from mlps.reports import answers, layout, material
from mlps.reports.analysis import Analysis
from mlps.reports.axis import Axis
from mlps.reports.critical_path import critical_path
from mlps.reports.marks import marks
from mlps.reports.orders import order_above
from mlps.reports.plan import PlanView
from mlps.reports.summary import facts, heading, listings, orders, summary
from mlps.reports.tabulation import percent
from mlps.reports.weeks import weeks_of
from mlps.reports.work_lists import batch_cells
from planning.mrp.job_info import JobInfo
from planning.plant import as_plant

_ROWS = 1000
"""Each list on a page shows at most this many rows."""
_WEEKS = 60
_TIMED = {
    "tardiness", "flow time", "max tardiness", "weighted max tardiness", "earliness", "setup time", "lead time",
    "buffer",
}  # fmt: skip
"""These facts are lengths of time, and do not name their unit."""


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mlps.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters |= {"percent": percent, "brief": brief, "printable": printable}
    templates.globals["most"] = _ROWS
    return templates


def fill(template: str, **content: Any) -> bytes:
    """Fill in a template, and return the page in UTF-8."""
    return _templates().get_template(template).render(content).encode(errors="replace")


def report_page(plan: PlanView) -> bytes:
    """Make a plan's report, with its facts, its lists and an interactive Gantt chart."""
    from plotly.offline import get_plotlyjs

    uses = plan.analysis.utilisation()
    is_bound_timed = plan.objective.replace("-", " ") in {"makespan", *_TIMED}
    return fill(
        "report.html",
        title=plan.instance.name,
        subtitle=heading(plan.instance).rpartition(": ")[2],
        plan=plan,
        facts=facts(plan),
        remarks=plan.instance.remarks(),
        listings=[*plan.further, *listings(plan)],
        orders=orders(plan),
        by_order=[*answers.chains(plan), *material.pegging(plan)],
        loads=answers.loads(plan),
        names=_names_to_find(plan),
        weeks=[list(weeks)[:_WEEKS] for _, weeks in groupby(weeks_of(plan), key=lambda week: week.machine)],
        timed={*_TIMED, "lower bound"} if is_bound_timed else _TIMED,
        uses={
            "Machine utilisation": [use for use in uses if use.machine not in plan.instance.operators],
            "Operators and tools": [use for use in uses if use.machine in plan.instance.operators],
        },
        data=_chart_data(plan),
        plotly=get_plotlyjs(),
    )


def notebook_html(plan: PlanView) -> str:
    """Show a plan in a notebook. The chart is a picture, as the interactive one would add 5 MB to each cell."""
    from mlps.reports.figures import data_address
    from mlps.reports.gantt import gantt_picture

    chart = data_address(gantt_picture(plan, ".png"), ".png") if len(plan.schedule) else None
    return fill("notebook.html", summary=summary(plan), chart=chart).decode()


def _chart_data(plan: PlanView) -> dict[str, Any]:
    """Gather what the page's scripts read as `data`."""
    entries = plan.schedule.operations
    instance = plan.instance
    views = {"machine": layout.by_machine(plan), "tree": layout.by_tree(plan)}
    colourings = layout.colourings(plan)
    row = {band.name: band.top + 0.5 for band in views["tree"].bands}
    axis = Axis(plan)
    labels = instance.labels
    dues = [(job.id, job.due) for job in instance.jobs if job.due is not None and job.due <= 2 * axis.until]
    return {
        "operations": [(e.job, labels.get(e.key, e.step), e.machine, *axis.span(e.start, e.end)) for e in entries],
        "lengths": _lengths(plan.analysis),
        "backwards": [k for k, entry in enumerate(entries) if entry.end < entry.start],
        "missing": _missing(plan, axis, views),
        "keywords": _keywords(plan),
        "units": {"plan": plan.unit, "work": plan.work_unit},
        "slack": plan.slack,
        "orders": _order_data(plan),
        "moved": _moves(plan, axis),
        "views": {name: _rounded(view) for name, view in views.items()},
        "colourings": {name: colouring._asdict() for name, colouring in colourings.items()},
        "colouring": next(iter(colourings)),
        "colours": layout.COLOURS,
        "span": axis.range,
        "marks": marks(plan, views["machine"], axis),
        "details": _details(plan),
        "dues": [(axis.at(due, end=True), row[job], job) for job, due in dues],
        "critical": [] if plan.violations or plan.late_buffer is not None else critical_path(plan.analysis),
        "faults": layout.faults(plan),
        "violations": [str(violation) for violation in plan.violations],
        "now": plan.changes and axis.at(plan.changes.now),
        "calendar": _calendar_data(plan),
        "search": {"trace": plan.trace, "seconds": plan.seconds, "bound": plan.lower_bound, "name": plan.objective},
    }


def _lengths(analysis: Analysis) -> list[float]:
    """List the open time of each operation, even of one that ends before it starts."""
    lengths = analysis.open_times(np.arange(len(analysis.entries)), analysis.starts, analysis.ends)
    return list(map(from_micro, abs(lengths).tolist()))


def _missing(plan: PlanView, axis: Axis, views: dict[str, layout.View]) -> list[dict[str, Any]]:
    """Place a mark for each missing step: on its first machine and on its job, where the step before it ends."""
    middles = {name: {band.name: band.top + band.height / 2 for band in view.bands} for name, view in views.items()}
    marked = []
    for job, step in plan.missing[:_ROWS]:
        before = (plan.analysis.place.get((job, k)) for k in range(step - 1, 0, -1))
        k = next((k for k in before if k is not None), None)
        time = plan.instance.jobs[plan.instance.index[job]].release if k is None else plan.schedule.operations[k].end
        machine = plan.instance.operation(job, step).options[0].machine
        numbers = [n for n, violation in enumerate(plan.violations[:_ROWS]) if (job, step) in violation.operations]
        text = f"{job}, step {plan.instance.labels.get((job, step), step)}, is missing"
        rows = {"machine": middles["machine"].get(machine or "(no machine)", 0.5), "tree": middles["tree"][job]}
        marked.append(
            {"time": axis.at(min(time, axis.until), end=True), "rows": rows, "text": text, "violations": numbers}
        )
    return marked


def _keywords(plan: PlanView) -> dict[str, list[int]]:
    """List the operations that each item, machine and operator stands for in a search."""
    known = as_plant(plan.instance).job_info
    operations = defaultdict(list)
    for k, entry in enumerate(plan.schedule):
        info = known.get(entry.job)
        for name in {info and info.item, entry.machine, *plan.analysis.needs[k]}:
            if name:
                operations[name].append(k)
    return operations


def _names_to_find(plan: PlanView) -> list[str]:
    items = (info.item for info in as_plant(plan.instance).job_info.values() if info.item)
    return list(dict.fromkeys([*(order.job for order in plan.orders[:_ROWS]), *plan.instance.all_machines, *items]))


def _details(plan: PlanView) -> dict[int, str]:
    """Describe each operation of which there is more to say than where and when."""
    known = as_plant(plan.instance).job_info
    details = {}
    for k, entry in enumerate(plan.schedule):
        if parts := _details_of(plan, k, entry, known.get(entry.job)):
            details[k] = ", ".join(parts)
    return details


def _details_of(plan: PlanView, k: int, entry: ScheduledOperation, info: JobInfo | None) -> list[str]:
    analysis = plan.analysis
    parts = []
    if info and (description := info.descriptions.get(plan.instance.labels.get(entry.key, entry.step))):
        parts.append(str(description))
    if entry.progress and entry.is_actual:
        parts.append(f"{entry.progress.status or 'begun'}, by actual times")
    if entry.pinned:
        parts.append("pinned")
    if entry.unit:
        parts.append(f"unit {entry.unit}")
    if k in analysis.loads:
        parts.append(_batch_text(plan, k))
    if analysis.needs[k]:
        parts.append(f"with {show_needs(analysis.needs[k])}")
    if k in analysis.setups:
        parts.append(f"after a changeover of {brief(analysis.setups[k])} {plan.work_unit}".rstrip())
    if analysis.held_until[k] > entry.end:
        parts.append(f"blocks until {plan.when(analysis.held_until[k])}")
    return parts


def _batch_text(plan: PlanView, k: int) -> str:
    number, recipe, _, others = batch_cells(plan, k)
    of_recipe = f" of recipe {recipe}" if recipe else ""
    company = f" with {others}" if others else ", alone"
    return f"load {number}{of_recipe}{company}"


def _rounded(view: layout.View) -> dict[str, Any]:
    top = [round(value, 4) for value in view.top]
    height = [round(value, 4) for value in view.height]
    return {"bands": view.bands, "top": top, "height": height, "needs": view.needs}


def _order_data(plan: PlanView) -> dict[str, Any]:
    """Return the orders' names, and for each operation the number of its order."""
    instance = plan.instance
    above = order_above(instance)
    number = {instance.index[order.job]: n for n, order in enumerate(plan.orders)}
    order_of = [number.get(above[instance.index[e.job]]) if e.job in instance.index else None for e in plan.schedule]
    return {"names": [order.job for order in plan.orders], "of": order_of}


def _moves(plan: PlanView, axis: Axis) -> dict[int, tuple[Any, ...] | None]:
    """Return the machine, start and end that each moved operation had, and None for each new operation."""
    if plan.changes is None:
        return {}
    old = {new.key: (was.machine, *axis.span(was.start, was.end)) for was, new in plan.changes.moved}
    changed = old.keys() | {entry.key for entry in plan.changes.added}
    return {k: old.get(entry.key) for k, entry in enumerate(plan.schedule) if entry.key in changed}


def _calendar_data(plan: PlanView) -> dict[str, float] | None:
    """Return the calendar's unit and start, in milliseconds of the plant's wall clock."""
    if plan.calendar is None:
        return None
    start = (plan.calendar.start - datetime(1970, 1, 1)).total_seconds()
    return {"unit": UNITS[plan.calendar.unit] * 1000, "start": start * 1000}
