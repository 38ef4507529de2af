"""Answer the planner's questions: which orders are late and why, what to buy, and where material comes from.

Each answer is there as entries for the JSON, and as a listing for the summary, the workbook and the page.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, NamedTuple

from instances.model.instance import Instance
from instances.model.lead_times import LeadTime
from instances.model.schedule import ROW_FIELDS, Schedule
from instances.model.wording import Wording
from instances.text.dates import show_date
from instances.times import brief, plus, show, tidy
from mlps.reports.causes import MACHINE, MATERIAL, OPERATOR, PIN, RELEASE
from mlps.reports.orders import OrderOutcome, orders_of
from mlps.reports.plan import PlanView
from mlps.reports.tabulation import Listing
from mlps.reports.weeks import weeks_of
from planning.mrp.pegging import LOT, PURCHASE, RECEIPT, Delivery, Draw, Lot, Pegging
from planning.plant import as_plant

_NAMED_ORDERS = 4
"""A shortage's row names at most this many orders."""


class Shortage(NamedTuple):
    """A shortage is a quantity of an item that must be bought, with the orders that wait for it."""

    item: str
    quantity: float
    needed: float
    """This is the first start that waits for it, less the time by which that order is late."""
    arrives: float | None
    """This is when the last of it could be there, if it is ordered at once. It is None with no lead time to tell."""
    order_by: float | datetime
    """This is the time of need less the lead time."""
    orders: list[str]


class _Purchase(NamedTuple):
    """A purchase is a draw that must be bought, with when it is needed and the job of its order."""

    draw: Draw
    needed: float
    order_by: float | datetime
    order: str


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
    entry: dict[str, Any] = {"job": order.job, "end": plus(order.end, -offset)} | _date(plan, "end", order.end)
    if order.due is not None:
        entry |= {"due": plus(order.due, -offset), "late": order.late}
        if order.job in plan.promised:
            entry["promised"] = True
        if isinstance(due := plan.due(order.job), date):
            entry |= {"due_date": show_date(due), "days_late": plan.days_late(order)}
    return entry


def _date(plan: PlanView, name: str, time: float) -> dict[str, str]:
    """Return a time as the entry `<name>_date`, or nothing if it has no date."""
    cell = plan.cell(time, end=name == "end")
    return {f"{name}_date": show_date(cell)} if isinstance(cell, date) else {}


def _why(plan: PlanView, order: OrderOutcome) -> dict[str, Any]:
    """Return the entries of a late order's cause and chain, or nothing if the schedule has violations."""
    if not order.late or plan.violations:
        return {}
    chain = []
    for wait in (wait for wait in plan.causes.chain(order.job) if wait.operation in plan.written):
        row = dict(zip(ROW_FIELDS, plan.written[wait.operation], strict=True))
        chain.append(row | {"waited": wait.time, "waited_for": wait.machine})
    return {"cause": plan.causes.of(order.job).to_dict(), "chain": chain}


def _unless_empty(listing: Listing) -> list[Listing]:
    return [listing] if listing.rows else []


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
    return _unless_empty(Listing("Late orders", header, rows))


def broken_promises(plan: PlanView) -> list[Listing]:
    """Tabulate the late orders whose date the customer was given, if there are any."""
    broken = (order for order in plan.late_orders if order.job in plan.promised)
    rows = [(order.job, plan.due_text(order.job), plan.when(order.end, end=True)) for order in broken]
    return _unless_empty(Listing("Broken promises", ("order", "promised", "ends"), rows))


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
    return _unless_empty(Listing("The chain of steps behind each late order", header, rows))


def shortages_of(plan: PlanView, only: str | None = None, *, by_date: bool = False) -> list[Shortage]:
    """List the shortages, the most urgent first, for all orders or `only` for the order with that job.

    There is one for each item, or `by_date` for each item and time of arrival.
    """
    if (pegging := as_plant(plan.instance).pegging) is None:
        return []
    groups = defaultdict(list)
    for purchase in _purchases(plan, pegging, only):
        arrival = purchase.draw.time if by_date else 0
        groups[purchase.draw.item, arrival].append(purchase)
    rows = (
        Shortage(
            item,
            quantity=tidy(sum(purchase.draw.quantity for purchase in purchases)),
            needed=min(purchase.needed for purchase in purchases),
            arrives=max(purchase.draw.time for purchase in purchases) or None,
            order_by=min(purchase.order_by for purchase in purchases),
            orders=list(dict.fromkeys(purchase.order for purchase in purchases)),
        )
        for (item, _), purchases in groups.items()
    )
    return sorted(rows, key=lambda row: (row.needed, row.item))


def _purchases(plan: PlanView, pegging: Pegging, only: str | None) -> Iterator[_Purchase]:
    """Yield what must be bought. If the tables say nothing of stock, only an item with a lead time is known to lack."""
    starts = {entry.job: entry.start for entry in plan.schedule if entry.step == 1}
    orders = {order.job: order for order in plan.orders}
    has_stock = any(store.counted is not None or store.receipts for store in pegging.stores.values())
    for taker, job in _takers(plan, pegging.waiting()):
        if only not in (None, job):
            continue
        for draw in taker.draws:
            if draw.source == PURCHASE and (has_stock or draw.time):
                start = starts.get(taker.job, plan.analysis.done[plan.instance.index[taker.job]])
                needed = max(pegging.now, plus(start, -orders[job].late))
                order_by = _lead_time(plan, taker, draw.item).before(needed, plan.calendar, plan.instance.calendar)
                yield _Purchase(draw, needed, order_by, job)


def _lead_time(plan: PlanView, taker: Delivery | Lot, item: str) -> LeadTime:
    """Find an item's lead time. That on the taker's bill of materials goes before the item's own."""
    if (master := as_plant(plan.instance).master) is None:
        return LeadTime()
    times = (part.lead_time for part in master.item(taker.item).parts if part.item == item)
    return next(filter(None, times), master.item(item).lead_time or LeadTime())


def _takers(plan: PlanView, takers: list[Delivery | Lot]) -> list[tuple[Delivery | Lot, str]]:
    """Pair each taker of material with the job of its order, if the instance has both their jobs."""
    orders = (as_plant(plan.instance).pegging or Pegging()).orders
    pairs = []
    for taker in takers:
        key = taker.key if isinstance(taker, Delivery) else taker.order
        job = orders[key].job if key else taker.job
        if taker.job in plan.instance.index and job in plan.instance.index:
            pairs.append((taker, job))
    return pairs


def shortage_entries(plan: PlanView, only: str | None = None, offset: float = 0) -> list[dict[str, Any]]:
    """Describe each item's shortage for the JSON, with its purchases by date. Times count from `offset`."""
    rows = shortages_of(plan, only)
    purchases = defaultdict(list)
    for part in shortages_of(plan, only, by_date=True):
        purchases[part.item].append(_purchase_entry(plan, part, offset))
    return [
        {"item": row.item, "status": "to buy", **_purchase_entry(plan, row, offset)}
        | {"orders": row.orders, "purchases": purchases[row.item]}
        for row in rows
    ]


def _purchase_entry(plan: PlanView, row: Shortage, offset: float) -> dict[str, Any]:
    entry: dict[str, Any] = {"quantity": row.quantity, "needed": plus(row.needed, -offset)}
    entry |= _date(plan, "needed", row.needed)
    if isinstance(row.order_by, datetime) and plan.calendar:
        entry |= {
            "order_by": plus(plan.calendar.to_time(row.order_by), -offset),
            "order_by_date": show_date(row.order_by),
        }
    elif not isinstance(row.order_by, datetime):
        entry["order_by"] = plus(row.order_by, -offset)
    if row.arrives is None:
        return entry | {"arrives": None}
    return entry | {"arrives": plus(row.arrives, -offset)} | _date(plan, "arrives", row.arrives)


def shortages(plan: PlanView, only: str | None = None) -> list[Listing]:
    """Tabulate the shortages by item and time of arrival, if there are any."""
    rows = []
    for item, quantity, needed, arrives, order_by, orders in shortages_of(plan, only, by_date=True):
        named = ", ".join(orders[:_NAMED_ORDERS])
        if len(orders) > _NAMED_ORDERS:
            named += f" and {len(orders) - _NAMED_ORDERS:,} more"
        last_day = f"{order_by:%Y-%m-%d %H:%M}" if isinstance(order_by, datetime) else brief(order_by)
        soonest = "-" if arrives is None else plan.when(arrives)
        rows.append((item, brief(quantity), last_day, plan.when(needed), soonest, named))
    header = "item", "quantity", "order by", "needed", "soonest", "orders"
    return _unless_empty(Listing("Shortages, to buy", header, rows))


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
    return _unless_empty(Listing("Loads", header, sorted(rows, key=lambda row: row[0])))


def pegging(plan: PlanView) -> list[Listing]:
    """Tabulate where the material comes from, order by order, if the plan has a pegging."""
    if (pegged := as_plant(plan.instance).pegging) is None:
        return []
    takers = _takers(plan, [*pegged.orders.values(), *pegged.lots.values()])
    rows = []
    for taker, job in sorted(takers, key=lambda pair: plan.instance.index[pair[1]]):
        purpose = "delivery" if isinstance(taker, Delivery) else taker.job
        drawn = "yes" if isinstance(taker, Lot) and taker.start is not None else ""
        for draw in taker.draws:
            rows.append((job, purpose, draw.item, brief(tidy(draw.quantity)), _source(plan, draw), drawn))
    return [Listing("Pegging", ("order", "for", "item", "quantity", "from", "drawn"), rows)]


def _source(plan: PlanView, draw: Draw) -> str:
    if draw.source == RECEIPT:
        return f"receipt {draw.name} of {plan.when(draw.time)}".replace("  ", " ")
    if draw.source == LOT:
        return f"lot {draw.name}"
    if draw.source == PURCHASE:
        return f"to buy, for {plan.when(draw.time)} at the soonest" if draw.time else "to buy"
    return draw.source


def weeks(plan: PlanView) -> list[Listing]:
    """Tabulate each machine's workload against its capacity by week, if the plan has weeks."""
    rows = [
        (name, str(monday), brief(workload), brief(capacity), f"{workload / capacity:.0%}" if capacity else "-")
        for name, monday, workload, capacity in weeks_of(plan)
    ]
    times = plan.with_unit("load", is_work=True), plan.with_unit("capacity", is_work=True)
    header = ("machine or operator", "week of", *times, "share")
    return _unless_empty(Listing("Load by week", header, rows))
