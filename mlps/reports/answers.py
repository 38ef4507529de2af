"""Answer the planner's questions: which orders are late and why, and how full the machines are.

Each answer is there as entries for the JSON, and as a listing for the summary, the workbook and the page.
"""

from datetime import date
from typing import Any

from instances.model.instance import Instance
from instances.model.schedule import ROW_FIELDS, Schedule
from instances.model.wording import Wording
from instances.text.dates import show_date
from instances.times import brief, plus, show
from mlps.reports.causes import MACHINE, MATERIAL, OPERATOR, PIN, RELEASE
from mlps.reports.material import shortage_entries
from mlps.reports.orders import OrderOutcome, orders_of
from mlps.reports.plan import PlanView
from mlps.reports.tabulation import Listing, unless_empty
from mlps.reports.weeks import weeks_of
from planning.plant import as_plant


def entries(plan: PlanView) -> dict[str, Any]:
    """Gather the answers that a plan has, by their keys in the JSON."""
    if plan.makespan is None:
        return {}
    answers: dict[str, Any] = {}
    if plan.lead_time is not None:
        answers["mean_lead_time"] = plan.lead_time
    if plan.unit:
        answers["unit"] = plan.unit
    if dated := [order for order in plan.orders if order.due is not None]:
        answers["on_time"] = on_time(plan)
        answers["orders"] = [order_entry(plan, order) | _why(plan, order) for order in dated]
    if plan.promised:
        answers["broken_promises"] = [order.job for order in plan.late_orders if order.job in plan.promised]
    if (dated or plan.calendar) and (others := _other_products(plan)):
        answers["other_products"] = [order_entry(plan, order) for order in others]
    if as_plant(plan.instance).pegging:
        answers["shortages"] = shortage_entries(plan)
    if weeks := weeks_of(plan):
        answers["weeks"] = [week._asdict() | {"monday": week.monday.isoformat()} for week in weeks]
    return answers


def _other_products(plan: PlanView) -> list[OrderOutcome]:
    """List the products without a due date, except for lots that are no order's job."""
    pegged = as_plant(plan.instance).pegging
    surplus = pegged.lots.keys() - {delivery.job for delivery in pegged.orders.values()} if pegged else set()
    return [order for order in plan.orders if order.due is None and order.job not in surplus]


def on_time(plan: PlanView) -> float:
    """Return the share of the orders with a due date that are on time."""
    dated = [order for order in plan.orders if order.due is not None]
    return 1 - sum(bool(order.late) or order.job in plan.unfinished for order in dated) / max(1, len(dated))


def ends_in(instance: Instance, schedule: Schedule) -> dict[str, float]:
    """Return each order's end in a schedule, by its job."""
    return {order.job: order.end for order in orders_of(instance, schedule)}


def order_entry(plan: PlanView, order: OrderOutcome, offset: float = 0) -> dict[str, Any]:
    """Describe an order for the JSON. Its times, but not its dates, count from `offset`."""
    entry: dict[str, Any] = {"job": order.job, "end": plus(order.end, -offset)} | plan.date_entry("end", order.end)
    if order.due is not None:
        entry |= {"due": plus(order.due, -offset), "late": order.late}
        if order.job in plan.promised:
            entry["promised"] = True
        if isinstance(due := plan.due(order.job), date):
            entry |= {"due_date": show_date(due), "days_late": plan.days_late(order)}
    return entry


def _why(plan: PlanView, order: OrderOutcome) -> dict[str, Any]:
    """Return the entries of a late order's cause and chain, or nothing if the schedule has violations."""
    if not order.late or plan.violations:
        return {}
    chain = []
    for wait in (wait for wait in plan.causes.chain(order.job) if wait.operation in plan.written):
        row = dict(zip(ROW_FIELDS, plan.written[wait.operation], strict=True))
        chain.append(row | {"waited": wait.time, "waited_for": wait.machine})
    return {"cause": plan.causes.of(order.job).to_dict(), "chain": chain}


def late_orders(plan: PlanView) -> list[Listing]:
    """Tabulate the late orders with their causes, if there are any."""
    rows = []
    for order in plan.late_orders:
        times = plan.due_text(order.job), plan.when(order.end, end=True), brief(order.late)
        days = [str(plan.days_late(order))] if plan.calendar else []
        weight = plan.instance.jobs[plan.instance.index[order.job]].weight
        rows.append((order.job, *times, *days, brief(weight), why(plan, order)))
    days_heading = ["days late"] if plan.calendar else []
    header = ("order", "due", "ends", plan.with_unit("late by"), *days_heading, "weight", "cause")
    return unless_empty(Listing("Late orders", header, rows))


def broken_promises(plan: PlanView) -> list[Listing]:
    """Tabulate the late orders whose date the customer was given, if there are any."""
    broken = (order for order in plan.late_orders if order.job in plan.promised)
    rows = [(order.job, plan.due_text(order.job), plan.when(order.end, end=True)) for order in broken]
    return unless_empty(Listing("Broken promises", ("order", "promised", "ends"), rows))


def why(plan: PlanView, order: OrderOutcome) -> str:
    """Say in a few words why an order is late."""
    if plan.violations:
        return "-"
    cause = plan.causes.of(order.job)
    if cause.kind in (MACHINE, OPERATOR):
        return f"{cause}: waited {brief(plan.causes.waited(order.job, cause.name))} {plan.work_unit}".rstrip()
    if cause.kind in (MATERIAL, RELEASE):
        word = "comes" if cause.kind == MATERIAL else "at"
        return f"{cause}: {word} {plan.when(plan.causes.arrival(order.job) or 0)}"
    if cause.kind == PIN and (entry := plan.causes.pin(order.job)):
        return f"pin: {Wording(plan.instance).step(entry)} is pinned to {plan.when(entry.start)}"
    return str(cause)


def chains(plan: PlanView) -> list[Listing]:
    """Tabulate the chain of steps behind each late order, unless the schedule has violations."""
    if plan.violations:
        return []
    rows = []
    for order in plan.late_orders:
        for wait in (wait for wait in plan.causes.chain(order.job) if wait.operation in plan.written):
            entry = plan.written[wait.operation]
            step = entry.job, show(plan.instance.labels.get(entry.key, entry.step)), entry.machine or "-"
            times = plan.when(entry.start), plan.when(entry.end, end=True)
            rows.append((order.job, *step, *times, brief(wait.time), wait.machine or ""))
    header = ("order", "job", "step", "on", "starts", "ends", plan.with_unit("waited", is_work=True), "for")
    return unless_empty(Listing("The chain of steps behind each late order", header, rows))


def fill_of(plan: PlanView, batch: list[int]) -> float:
    """Return the share of its machine's capacity that a batch takes."""
    entries = [plan.schedule.operations[k] for k in batch]
    capacity = plan.instance.all_machines[entries[0].machine or ""].batch or 1
    return sum(plan.instance.operation(*entry.key).size for entry in entries) / capacity


def loads(plan: PlanView) -> list[Listing]:
    """Tabulate the loads of the machines that work in loads, if there are any."""
    rows = []
    for k, (number, batch) in plan.analysis.loads.items():
        if k == batch[0]:
            entry = plan.written.get(k, plan.schedule.operations[k])
            recipe = plan.instance.operation(*entry.key).recipe or "-"
            times = plan.when(entry.start), plan.when(entry.end, end=True)
            jobs = ", ".join(plan.schedule.operations[member].job for member in batch)
            rows.append(
                (entry.machine or "", str(entry.load or number), *times, recipe, f"{fill_of(plan, batch):.0%}", jobs)
            )
    header = "machine", "load", "starts", "ends", "recipe", "full", "jobs"
    return unless_empty(Listing("Loads", header, sorted(rows, key=lambda row: row[0])))


def weeks(plan: PlanView) -> list[Listing]:
    """Tabulate each machine's workload against its capacity by week, if the plan has weeks."""
    rows = [
        (name, str(monday), brief(workload), brief(capacity), f"{workload / capacity:.0%}" if capacity else "-")
        for name, monday, workload, capacity in weeks_of(plan)
    ]
    times = plan.with_unit("load", is_work=True), plan.with_unit("capacity", is_work=True)
    header = ("machine or operator", "week of", *times, "share")
    return unless_empty(Listing("Load by week", header, rows))
