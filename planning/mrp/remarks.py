"""Say what netting has had to assume, in the planner's words."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from instances.errors import quote, quote_some
from instances.times import show, tidy
from planning.mrp.ledger import Ledger
from planning.mrp.master import Master
from planning.mrp.pegging import PURCHASE, RECEIPT, Delivery, Pegging

_NAMED = 20
_TEXTS = {
    "shipped": "No longer among the orders, and taken as shipped, as it was to be ready or under way: {}.",
    "cancelled": "No longer among the orders, and taken as cancelled: {}. If it was shipped, give it that status.",
    "unplanned": "Shipped, though the old plan had no such line, and taken from stock or finished lots: {}.",
    "arrived": "A receipt of {} has left the table after its date, and was taken as arrived.",
    "counted": "An open receipt of {} is dated before the new count, and was taken to be in it. If not, date it anew.",
    "uncounted": "The new count of {} is less than its finished lots, and was taken to be without them.",
    "surplus": "No order needs {} any longer. It has begun, and is finished for stock.",
}


def of_pegging(master: Master, pegging: Pegging) -> Iterator[str]:
    """Say what was assumed of overdue receipts, of shortages, of odd counts, and of made items that have no routing."""
    yield from _of_overdue_receipts(pegging)
    yield from _of_shortages(master, pegging)
    if below := [name for name, item in master.items.items() if (item.counted or 0) < 0]:
        yield f"The stock of {quote_some(below)} is negative, and was taken as 0."
    if ahead := [name for name, item in master.items.items() if (item.as_of or 0) > pegging.now]:
        yield f"The count of {quote_some(ahead)} is dated in the future, and was taken as today's."
    made = {lot.item: master.item(lot.item) for lot in pegging.lots.values()}
    if idle := [name for name, item in made.items() if not (item.routing or item.is_joint)]:
        yield f"{quote_some(idle, _NAMED)}: it has components but no routing, and was taken to be made in no time."


def _of_overdue_receipts(pegging: Pegging) -> Iterator[str]:
    """Name the open receipts that are past their dates, with the orders that rest on each."""
    dates = {
        (item, max(0, one.time))
        for item, store in pegging.stores.items()
        for one in store.receipts
        if not one.is_overdue
    }
    resting: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    for taker in pegging.waiting():
        delivery = taker if isinstance(taker, Delivery) else pegging.orders.get(taker.order or "")
        for draw in (draw for draw in taker.draws if draw.source == RECEIPT):
            if (draw.item, draw.time) not in dates:
                assumed = "It is overdue, and was taken to come on the next working day"
            elif 0 < draw.time < pegging.now:
                assumed = "It is still open after its date, and was taken to have come"
            else:
                continue
            resting[draw.name, draw.item, assumed][delivery.order if delivery else taker.job] = None
    for (name, item, assumed), orders in islice(resting.items(), _NAMED):
        receipt = f"The receipt {quote(name)}" if name else "A receipt"
        yield f"{receipt} of {quote(item)} is for {quote_some(orders, _NAMED)}. {assumed}. Give it a new date."
    if len(resting) > _NAMED:
        yield f"{len(resting) - _NAMED:,} more open receipts are past their dates. The plan's pegging names them."


def _of_shortages(master: Master, pegging: Pegging) -> Iterator[str]:
    """Say when the purchases that have no lead time were taken to come."""
    short: dict[str, float] = defaultdict(int)
    for taker in pegging.waiting():
        timed = {part.item for part in master.item(taker.item).parts if part.lead_time}
        for draw in (draw for draw in taker.draws if draw.source == PURCHASE and draw.item not in timed):
            short[draw.item] += draw.quantity
    lacking = [name for name in short if (item := master.item(name)).is_listed and not item.lead_time]
    for name in lacking[:_NAMED]:
        when = "with its last receipt" if master.item(name).receipts else "at once"
        lack = f"{quote(name)} is short by {show(tidy(short[name]))}, and has no lead time."
        yield f"{lack} The rest was taken to come {when}."
    if lacking[_NAMED:]:
        yield f"So it is with {len(lacking) - _NAMED:,} more items, which the plan lists as shortages."


def of_replan(ledger: Ledger, pegging: Pegging) -> Iterator[str]:
    """Say what was assumed of the orders, receipts and lots that have changed since the old plan."""
    drawn = {draw.name for taker in pegging.waiting() for draw in taker.draws}
    surplus = [job for job, lot in pegging.lots.items() if lot.end is None and job not in drawn]
    for kind, names in (ledger.remarks | {"surplus": surplus}).items():
        if names:
            yield _TEXTS[kind].format(quote_some(dict.fromkeys(names)))
    kept = ((one, ledger.master.orders.get(key)) for key, one in ledger.old.orders.items())
    if not ledger.master.has_order_names and any(
        not new or (old.quantity, old.due) != (new.quantity, new.due) for old, new in kept
    ):
        yield 'The orders have no names, so they were matched by item, quantity and due date. Add a column "order".'


def why_dropped(ledger: Ledger, pegging: Pegging) -> dict[str, str]:
    """Say, by job, why each lot of the old plan that the new one lacks has gone."""
    master = ledger.master
    fates = dict.fromkeys(master.orders, "stock, receipts or other lots now cover its order")
    fates |= dict.fromkeys(master.shipped, "its order is shipped")
    fates |= dict.fromkeys(master.cancelled, "its order is cancelled")
    for fate in ("shipped", "cancelled"):
        fates |= dict.fromkeys(ledger.remarks.get(fate, ()), f"its order has left the table, and was taken as {fate}")
    gone = (lot for job, lot in ledger.old.lots.items() if job not in pegging.lots)
    return {lot.job: fates.get(lot.order or "", "it is finished, and in stock") for lot in gone}
