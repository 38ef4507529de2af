"""Short summaries for a terminal. The report page shows the same facts and lists."""

from collections.abc import Sequence

from instances.errors import printable
from instances.model import Instance
from instances.objectives import gap
from instances.times import show, tidy
from mlps.reports.plan import Plan
from mlps.reports.tabulation import Listing, counted, percent

_ROWS = 10
_STATUS = {
    "optimal": "proven and validated",
    "feasible": "validated",
    "unknown": "no schedule was found",
    "infeasible": "proven to have no schedule",
}

Fact = tuple[str, str, str]
"""A name, a value and a remark."""


def heading(instance: Instance) -> str:
    sizes = (len(instance.jobs), "job"), (instance.size, "operation"), (len(instance.all_machines), "machine")
    return f"{printable(instance.name)}: {', '.join(counted(*size) for size in sizes)}"


def facts(plan: Plan) -> list[Fact]:
    verdict = counted(len(plan.violations), "violation") if plan.violations else _STATUS[plan.status]
    found = [("status", plan.status, "; ".join(filter(None, (verdict, plan.origin))))]
    if plan.makespan is not None:
        ends = f"{plan.calendar.unit}; ends {plan.when(plan.makespan, end=True)}" if plan.calendar else ""
        found.append(("makespan", show(plan.makespan), ends))
    if plan.tardiness is not None:
        found.append(("tardiness", show(plan.tardiness), counted(len(plan.analysis.late_orders), "late order")))
    if plan.status == "infeasible" and not plan.violations:
        return found
    found.append(("lower bound", show(plan.lower_bound), f"proven, on the {plan.objective}"))
    if not plan.violations:
        found.append(("gap", percent(gap(plan.value, plan.lower_bound)), ""))
    return found


def ignored(instance: Instance, most: int | None = _ROWS) -> list[Fact]:
    lines = instance.origin.ignored
    more = [f"... and {len(lines) - most:,} more, which mlps info lists"] if most and len(lines) > most else []
    return [("ignored", printable(line), "") for line in (*lines[:most], *more)]


def assumed(instance: Instance) -> list[Fact]:
    return [("assumed", printable(line), "") for line in instance.origin.assumed]


def listings(plan: Plan) -> list[Listing]:
    return [*_late_orders(plan), *_changes(plan)]


def summary(plan: Plan) -> str:
    status, *figures = facts(plan)
    parts = [f"{heading(plan.instance)}\n{show_facts([status, *ignored(plan.instance), *figures])}"]
    return "\n\n".join(parts + [listing.text(_ROWS) for listing in listings(plan)])


def show_facts(known: Sequence[Fact]) -> str:
    width = max(len(name) for name, _, _ in known)
    return "\n".join(f"  {name:{width}}  {value}" + f"  ({remark})" * bool(remark) for name, value, remark in known)


def _late_orders(plan: Plan) -> list[Listing]:
    late = plan.analysis.late_orders if plan.tardiness is not None else []
    rows = [
        (job, plan.when(due, end=True), plan.when(end, end=True), show(by), show(weight), machine or "-", show(waited))
        for job, due, end, by, weight, machine, waited in late
    ]
    header = ("order", "due", "ends", "late by", "weight", "held up most by", "waited")
    return [Listing("Late orders", header, rows)] if rows else []


def _changes(plan: Plan) -> list[Listing]:
    if (changes := plan.changes) is None:
        return []
    redone = {entry[:2] for entry in changes.redone}
    moves = sorted(changes.moved, key=lambda m: (m.new[:2] not in redone, -abs(m.new.start - m.old.start)))
    rows = [
        (
            new.job, str(new.step), plan.when(old.start), plan.when(new.start), show(tidy(new.start - old.start)),
            new.machine or "-" if old.machine in (None, new.machine) else f"{old.machine} -> {new.machine or '-'}",
            "done again" * (new[:2] in redone),
        )
        for old, new in moves
    ]  # fmt: skip
    title = (
        f"From {plan.when(changes.now)}: {changes.begun:,} begun and kept, {len(changes.moved):,} moved, "
        f"{len(changes.redone):,} done again, {len(changes.added):,} added, {len(changes.dropped):,} dropped"
    )
    return [Listing(title, ("job", "step", "was", "starts", "shift", "machine", ""), rows)]
