"""Answer the planner's questions on material: what to buy, and where the rest comes from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from instances.model.lead_times import LeadTime
from instances.text.dates import show_date
from instances.times import brief, plus, tidy
from mlps.reports.plan import PlanView
from mlps.reports.tabulation import Listing, unless_empty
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


def _shortages_of(to_buy: Iterable[_Purchase], *, by_date: bool) -> list[Shortage]:
    """List the shortages, the most urgent first.

    There is one for each item, or `by_date` for each item and time of arrival.
    """
    groups = defaultdict(list)
    for purchase in to_buy:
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


def _purchases(plan: PlanView, only: str | None) -> Iterator[_Purchase]:
    """Yield what must be bought, for all orders or `only` for the order with that job.

    If the tables say nothing of stock, only an item with a lead time is known to lack.
    """
    if (pegging := as_plant(plan.instance).pegging) is None:
        return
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
    to_buy = list(_purchases(plan, only))
    rows = _shortages_of(to_buy, by_date=False)
    purchases = defaultdict(list)
    for part in _shortages_of(to_buy, by_date=True):
        purchases[part.item].append(_purchase_entry(plan, part, offset))
    return [
        {"item": row.item, "status": "to buy", **_purchase_entry(plan, row, offset)}
        | {"orders": row.orders, "purchases": purchases[row.item]}
        for row in rows
    ]


def _purchase_entry(plan: PlanView, row: Shortage, offset: float) -> dict[str, Any]:
    entry: dict[str, Any] = {"quantity": row.quantity, "needed": plus(row.needed, -offset)}
    entry |= plan.date_entry("needed", row.needed)
    if isinstance(row.order_by, datetime) and plan.calendar:
        entry |= {
            "order_by": plus(plan.calendar.to_time(row.order_by), -offset),
            "order_by_date": show_date(row.order_by),
        }
    elif not isinstance(row.order_by, datetime):
        entry["order_by"] = plus(row.order_by, -offset)
    if row.arrives is None:
        return entry | {"arrives": None}
    return entry | {"arrives": plus(row.arrives, -offset)} | plan.date_entry("arrives", row.arrives)


def shortages(plan: PlanView, only: str | None = None) -> list[Listing]:
    """Tabulate the shortages by item and time of arrival, if there are any."""
    rows = []
    for item, quantity, needed, arrives, order_by, orders in _shortages_of(_purchases(plan, only), by_date=True):
        named = ", ".join(orders[:_NAMED_ORDERS])
        if len(orders) > _NAMED_ORDERS:
            named += f" and {len(orders) - _NAMED_ORDERS:,} more"
        last_day = f"{order_by:%Y-%m-%d %H:%M}" if isinstance(order_by, datetime) else brief(order_by)
        soonest = "-" if arrives is None else plan.when(arrives)
        rows.append((item, brief(quantity), last_day, plan.when(needed), soonest, named))
    header = "item", "quantity", "order by", "needed", "soonest", "orders"
    return unless_empty(Listing("Shortages, to buy", header, rows))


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
