"""Summarise a plan for a terminal. The report page shows the same facts and lists."""

from collections import Counter
from collections.abc import Sequence

from instances.errors import printable
from instances.model.instance import Instance
from instances.model.objective_parser import DELIVERY, OBJECTIVES, first_part
from instances.model.objectives import gap
from instances.times import brief, show, tidy
from mlps.reports import answers, material
from mlps.reports.plan import PlanView
from mlps.reports.tabulation import Listing, counted, percent

_ROWS = 10
_STATUS = {
    "optimal": "proven and validated",
    "feasible": "validated",
    "unknown": "no schedule was found",
    "infeasible": "proven to have no schedule",
}
_FURTHER = {
    "flow-time": "weighted, over all products",
    "max-tardiness": "of any one order",
    "late-jobs": "their summed weight",
    "earliness": "weighted",
    "setup-time": "on all machines",
    "loads": "on the machines that work in loads",
    "weighted-max-tardiness": "of any one order",
}

Fact = tuple[str, str, str]
"""A fact is a name, a value and a remark."""


def heading(instance: Instance) -> str:
    """Name an instance and its size in one line."""
    operators = len(instance.operators)
    sizes = [
        counted(len(instance.jobs), "job"),
        counted(instance.size, "operation"),
        counted(len(instance.all_machines) - operators, "machine"),
    ]
    if operators:
        tools = "tools" if operators > 1 else "tool"
        sizes.append(f"{counted(operators, 'operator')} or {tools}")
    return f"{printable(instance.name)}: {', '.join(sizes)}"


def facts(plan: PlanView) -> list[Fact]:
    """List a plan's headline facts, its status first."""
    verdict = counted(len(plan.violations), "violation") if plan.violations else _STATUS[plan.status]
    remark = "; ".join(filter(None, (verdict, plan.origin, as_read(plan.instance))))
    known = [("status", plan.status, remark), *_figures(plan)]
    caveats = [("caveat", caveat, "") for caveat in plan.caveats]
    if plan.status == "infeasible" and not plan.violations:
        if plan.conflict:
            known.append(("conflict", plan.conflict, ""))
        return known + caveats
    known.append(("lower bound", brief(plan.lower_bound), f"proven, on the {first_part(plan.objective)}"))
    if not plan.violations:
        known.append(("gap", percent(gap(plan.value, plan.lower_bound)), ""))
    known += caveats
    if plan.lead_time is not None:
        known.append(("lead time", brief(plan.lead_time), "mean, from a product's first start to its end"))
    if plan.late_buffer is not None:
        known.append(("timing", "late", ""))
    if plan.buffer or (plan.buffer == 0 and plan.objective == DELIVERY):
        known.append(("buffer", show(plan.buffer), "before due dates"))
    if plan.objective == "makespan" and plan.late_orders and plan.origin:
        known.append(("advice", "The makespan ignores due dates. To meet them, ask for --objective delivery.", ""))
    return known


def _figures(plan: PlanView) -> list[Fact]:
    """List the makespan, the tardiness and the other objectives' values, as far as the plan has them."""
    figures = []
    if plan.makespan is not None:
        ends = f"{plan.unit}; ends {plan.when(plan.makespan, end=True)}" if plan.calendar else ""
        figures.append(("makespan", brief(plan.makespan), ends))
    if plan.tardiness is not None:
        figures.append(("tardiness", brief(plan.tardiness), counted(len(plan.late_orders), "late order")))
        days = max((plan.days_late(order) or 0 for order in plan.late_orders), default=0)
        latest = f"the latest is {counted(days, 'day')} late" if days else ""
        figures.append(("on time", f"{answers.on_time(plan):.0%}", latest))
    for name, value in plan.values.items():
        if name in _FURTHER:
            figures.append((name.replace("-", " "), brief(value), _FURTHER[name]))
    if plan.objective == DELIVERY and plan.is_feasible:
        figures += [("objective", DELIVERY, "tardiness, then room, then setups and loads"), *_waste(plan)]
    elif plan.objective not in OBJECTIVES and plan.value is not None:
        figures.append(("objective", plan.objective, ""))
        figures.append(("value", brief(plan.value), f"of the {first_part(plan.objective)}"))
    return figures


def _waste(plan: PlanView) -> list[Fact]:
    """List the setups and the loads, if the plan has any."""
    analysis = plan.analysis
    waste = []
    if analysis.setups:
        waste.append(
            ("setup time", brief(tidy(sum(analysis.setups.values()))), counted(len(analysis.setups), "changeover"))
        )
    if fills := [answers.fill_of(plan, batch) for k, (_, batch) in analysis.loads.items() if k == batch[0]]:
        waste.append(("loads", f"{len(fills):,}", f"{sum(fills) / len(fills):.0%} full"))
    return waste


def as_read(instance: Instance) -> str:
    """Word a reservation for the headline, if the tables hold something that was not understood."""
    names = [printable(line.partition(": ")[0]) for line in instance.report.unasked]
    if not names:
        return ""
    more = f", and {len(names) - 2:,} more" if len(names) > 2 else ""
    return f"for what was read, which leaves out {' and '.join(names[:2])}{more}"


def ignored(instance: Instance, most: int | None = _ROWS) -> list[Fact]:
    """List what was ignored in reading the instance, up to `most` lines and a count of the rest."""
    lines = instance.report.ignored
    more = [f"... and {len(lines) - most:,} more, which mlps info lists"] if most and len(lines) > most else []
    return [("ignored", printable(line), "") for line in (*lines[:most], *more)]


def assumed(instance: Instance) -> list[Fact]:
    """List what was assumed in reading the instance."""
    return [("assumed", printable(line), "") for line in instance.assumed]


def listings(plan: PlanView) -> list[Listing]:
    """Tabulate the late orders, the shortages and a replan's changes, as far as the plan has them."""
    late = [*answers.late_orders(plan), *answers.broken_promises(plan)]
    return [*late, *material.shortages(plan), *changes(plan), *dropped(plan)]


def summary(plan: PlanView) -> str:
    """Lay a plan's facts and the first rows of its lists out for a terminal."""
    status, *figures = facts(plan)
    parts = [f"{heading(plan.instance)}\n{show_facts([status, *ignored(plan.instance), *figures])}"]
    return "\n\n".join(parts + [listing.text(_ROWS) for listing in listings(plan)])


def show_facts(known: Sequence[Fact]) -> str:
    """Lay facts out one to a line, with their values aligned."""
    width = max(len(name) for name, _, _ in known)
    lines = []
    for name, value, remark in known:
        line = f"  {name:{width}}  {value}"
        lines.append(f"{line}  ({remark})" if remark else line)
    return "\n".join(lines)


def orders(plan: PlanView) -> Listing:
    """Tabulate all the orders, with their times."""
    rows = []
    for order in plan.orders:
        moments = plan.when(order.start), plan.when(order.end, end=True), plan.due_text(order.job)
        slack = "-" if order.slack is None else brief(order.slack)
        if order.job in plan.unfinished:
            rows.append((order.job, moments[0], "never: a step is missing", moments[2], "-", "-"))
        else:
            rows.append((order.job, *moments, slack, brief(order.lead_time)))
    header = ("order", "start", "end", "due", plan.with_unit("slack"), plan.with_unit("lead time"))
    return Listing("Orders", header, rows)


def changes(plan: PlanView) -> list[Listing]:
    """Tabulate a replan's changes: steps done again, those in another sequence, those that slide, and new ones."""
    if (known := plan.changes) is None:
        return []
    labels = plan.instance.labels
    redone = {entry.key for entry in known.redone}
    remarks = {move.new.key: "resequenced" for move in known.resequenced} | dict.fromkeys(redone, "done again")
    moves = sorted(known.moved, key=lambda move: -abs(move.new.start - move.old.start))
    moves.sort(key=lambda move: remarks.get(move.new.key, "slides"))
    rows = []
    for old, new in moves:
        step = show(labels.get(new.key, new.step))
        shift = brief(tidy(new.start - old.start))
        machine = new.machine or "-"
        if old.machine not in (None, new.machine):
            machine = f"{old.machine} -> {machine}"
        remark = remarks.get(new.key, "slides")
        rows.append((new.job, step, plan.when(old.start), plan.when(new.start), shift, machine, remark))
    for new in sorted(known.added, key=lambda entry: entry.start):
        step = show(labels.get(new.key, new.step))
        rows.append((new.job, step, "-", plan.when(new.start), "-", new.machine or "-", "added"))
    title = (
        f"From {plan.when(known.now)}: {known.begun:,} begun and kept, {len(known.moved):,} moved, "
        f"{len(known.redone):,} done again, {len(known.added):,} added, {len(known.dropped):,} dropped; "
        f"{len(known.resequenced):,} in another sequence or on another machine"
    )
    return [Listing(title, ("job", "step", "was", "starts", plan.with_unit("shift"), "machine", ""), rows)]


def dropped(plan: PlanView) -> list[Listing]:
    """Tabulate the jobs of which a replan has dropped steps, each with the reason."""
    if not (plan.changes and plan.changes.dropped):
        return []
    steps = Counter(entry.job for entry in plan.changes.dropped)
    rows = [(job, f"{count:,}", plan.changes.reasons[job]) for job, count in steps.items()]
    return [Listing("Dropped", ("job", "steps", "why"), sorted(rows, key=lambda row: "shipped" in row[2]))]
