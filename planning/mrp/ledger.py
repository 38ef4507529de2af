"""Work out from an old plan's pegging what there is now: the lots that have begun, and each item's store."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from instances.model.lead_times import LeadTime
from planning.mrp.lines import group_of, shipped_totals
from planning.mrp.master import Master
from planning.mrp.pegging import BEFORE, LOT, NO_STORE, Delivery, Lot, Movement, Pegging, Receipt, Store, exact

Times = tuple[float, float | None]
"""A job's start, and its end if it is finished."""
_NEXT_DAY = LeadTime(days=1, are_working_days=True)


class ShopFloorStatus(NamedTuple):
    """The shop floor's status says what is known of the old plan's jobs."""

    now: float
    begun: Mapping[str, Times]
    planned_starts: Mapping[str, float]
    """The old plan's start of every job that has steps."""


class Ledger:
    """A ledger brings an old plan's lots and stores up to the present.

    `lots` are the old ones that are still listed, with their progress. `remarks` has names by what was assumed of them.
    """

    def __init__(self, master: Master, old: Pegging, floor: ShopFloorStatus | None) -> None:
        """Without a `floor`, no time has passed since the old plan."""
        self.master = master
        self.old = old
        self.floor = floor
        self.now = floor.now if floor else old.now
        self.remarks: dict[str, list[str]] = defaultdict(list)
        self.lots = self._progressed(floor) if floor else dict(old.lots)
        self._events: dict[str, list[Movement]] = defaultdict(list)
        for order in (order for order in old.orders.values() if order.key not in master.orders):
            self._close(order)
        self._ship_unplanned()
        for lot in [lot for lot in self.lots.values() if lot.order not in master.orders]:
            self._retire(lot)
        names = (name for name, item in master.items.items() if item.is_listed)
        self.stores = {name: self._store(name) for name in dict.fromkeys([*names, *old.stores, *self._events])}
        for name, store in self.stores.items():
            if self.is_recounted(name) and any(self.arrival(name, receipt) is None for receipt in store.receipts):
                self.remarks["counted"].append(name)

    def on_hand(self) -> dict[str, float]:
        """Give each item's stock, with the finished lots and without the open receipts.

        If it is below 0, some of those receipts have been drawn.
        """
        stock: dict[str, float] = defaultdict(int)
        for name, store in self.stores.items():
            stock[name] = max(0, store.counted or 0) + sum(quantity for _, quantity in store.settled)
        for lot in self.lots.values():
            if lot.end is not None and not self.was_counted(lot):
                stock[lot.item] += lot.output
            if lot.start is None:
                continue
            for draw in lot.draws:
                is_after_count = self.store(draw.item).counted_at <= max(0, lot.start or 0)
                stock[draw.item] -= draw.quantity * is_after_count
        return stock

    def store(self, item: str) -> Store:
        return self.stores.get(item) or NO_STORE

    def is_in_count(self, item: str, time: float) -> bool:
        """Tell whether the item's count includes what came in at this time. The first count includes none of it."""
        return time <= self.store(item).counted_at > 0

    def arrival(self, item: str, receipt: Receipt) -> float | None:
        """Return when an open receipt comes, or None if the item's count has it. An overdue one comes tomorrow."""
        is_past = self.is_in_count(item, receipt.time)
        if is_past and not receipt.is_overdue and receipt.quantity <= (self.store(item).counted or 0):
            return None
        if is_past or receipt.is_overdue:
            return _NEXT_DAY.after(self.now, self.master.clock, self.master.calendar)
        return max(0, receipt.time)

    def was_counted(self, lot: Lot) -> bool:
        """Tell whether the item's count includes this lot's output."""
        if lot.start is None or lot.end is None:
            return False
        return self.is_in_count(lot.item, lot.end) and lot.start < self.store(lot.item).counted_at

    def is_recounted(self, name: str) -> bool:
        """Tell whether the tables have another count of the item than the old plan had."""
        item, old = self.master.item(name), self.old.stores.get(name) or NO_STORE
        return (item.counted or 0) != (old.counted or 0) or item.as_of not in (None, old.as_of)

    def settle(self, item: str, quantity: float) -> None:
        """Book a quantity into the item's store, at the present moment."""
        store = self.store(item)
        self.stores[item] = store._replace(settled=(*store.settled, Movement(self.now, exact(quantity))))

    def _progressed(self, floor: ShopFloorStatus) -> dict[str, Lot]:
        """Give the old lots their starts and ends. A lot with no steps is made in the moment in which it is drawn."""
        lots = {}
        for name, lot in self.old.lots.items():
            start, end = floor.begun.get(name, (None, None))
            if lot.start == BEFORE:
                start, end = BEFORE, 0 if lot.end == 0 else end
            lots[name] = lot._replace(start=start, end=end)
        for lot in list(lots.values()):
            if lot.start is not None:
                self._finish_sources(lot, lots, lot.start)
        return lots

    def _finish_sources(self, taker: Lot | Delivery, lots: dict[str, Lot], by: float) -> None:
        """Mark the unfinished lots that a taker draws on, directly or not, as finished at the time `by`."""
        pending = list(taker.draws)
        while pending:
            draw = pending.pop()
            if draw.source == LOT and (lot := lots.get(draw.name)) and lot.end is None:
                lots[lot.job] = lot._replace(start=by if lot.start is None else lot.start, end=by)
                pending += lot.draws

    def _close(self, order: Delivery) -> None:
        """Book an order that is no longer open as shipped or as cancelled."""
        is_shipped = order.key in self.master.shipped
        if not is_shipped and order.key not in self.master.cancelled:
            is_shipped = self._should_be_done(order)
            self.remarks["shipped" if is_shipped else "cancelled"].append(order.key)
        if is_shipped:
            self._finish_sources(order, self.lots, self.now)
            for draw in order.draws:
                self._events[draw.item].append(Movement(self.now, -draw.quantity))

    def _ship_unplanned(self) -> None:
        """Book unplanned shipments: part of an order, or an order that has come and gone since the old plan."""
        totals = shipped_totals(self.master)
        items = {}
        for key, line in self.master.shipped.items():
            group = group_of(self.master, line.name, line.item)
            items[group] = line.item
            if key in self.old.orders:
                totals[group] -= self.old.orders[key].quantity
        if not (self.old.orders and self.floor):
            return
        for group, total in totals.items():
            if (quantity := exact(total - self.old.shipped.get(group, 0))) > 0:
                self._events[items[group]].append(Movement(self.now, -quantity))
                self.remarks["unplanned"].append(group)

    def _should_be_done(self, order: Delivery) -> bool:
        """Tell whether all that the order takes is there, or was to be under way."""
        starts = self.floor.planned_starts if self.floor else {}
        pending = list(order.draws)
        while pending:
            draw = pending.pop()
            lot = self.lots.get(draw.name) if draw.source == LOT else None
            if lot and lot.start is None and lot.job not in starts:
                pending += lot.draws
            elif draw.time > self.now or (lot and lot.start is None and starts[lot.job] >= self.now):
                return False
        return self.now > self.old.now

    def _retire(self, lot: Lot) -> None:
        """Take a lot whose order is over off the list. If it is under way, it stays, and is finished for stock."""
        if lot.start is not None and lot.end is None:
            self.lots[lot.job] = lot._replace(order=None)
            return
        del self.lots[lot.job]
        if lot.start is not None and lot.end is not None:
            self._events[lot.item].append(Movement(lot.end, lot.output))
            for draw in lot.draws:
                self._events[draw.item].append(Movement(lot.start, -draw.quantity))

    def _store(self, name: str) -> Store:
        """Work out an item's store as it is now."""
        item = self.master.item(name)
        old = self.old.stores.get(name) or NO_STORE
        is_recounted = self.is_recounted(name)
        if not (self.now or name in self.old.stores or name in self._events):
            return Store(item.counted, item.as_of, 0, (), tuple(item.receipts))
        if is_recounted:
            as_of = item.as_of
            counted_at = max(0, min(self.now, self.now if as_of is None else as_of))
        else:
            as_of = old.as_of
            counted_at = old.counted_at
        unknown = list(item.receipts)
        events = [*self._events.get(name, ()), *self._arrivals(name, old.receipts, unknown)]
        settled = self._settled(old, events, counted_at, is_recounted)
        uncounted = [purchase for purchase in old.purchases if not purchase.time <= counted_at > 0]
        purchases = _less(uncounted, sum(receipt.quantity for receipt in unknown))
        return Store(item.counted, as_of, counted_at, tuple(settled), tuple(item.receipts), purchases)

    def _settled(self, old: Store, events: list[Movement], counted_at: float, is_recounted: bool) -> list[Movement]:
        """List what has come and gone since the count. The new events become one movement."""
        if is_recounted and counted_at >= self.now:
            return []
        change = sum(
            quantity
            for time, quantity in events
            if not counted_at or time > counted_at or (time == counted_at and quantity < 0)
        )
        settled = [movement for movement in old.settled if not is_recounted or movement.time > counted_at]
        if exact(change):
            settled.append(Movement(self.now, exact(change)))
        return settled

    def _arrivals(self, name: str, expected: tuple[Receipt, ...], unknown: list[Receipt]) -> Iterator[Movement]:
        """Yield what has come of the receipts that the old plan expected. Those that are still open leave `unknown`."""
        if not expected:
            return
        item = self.master.item(name)
        left = list(expected)
        for old, new in _pairs(left, unknown):
            if old.quantity > new.quantity and (new.received > old.received or old.time <= self.now):
                yield Movement(min(old.time, self.now), old.quantity - new.quantity)
        _pairs(left, list(item.cancelled))
        yield from (Movement(min(old.time, self.now), old.quantity) for old, _ in _pairs(left, list(item.received)))
        for old in (old for old in left if old.time <= self.now):
            self.remarks["arrived"] += [] if self.is_recounted(name) else [name]
            yield Movement(old.time, old.quantity)


def not_delivered(master: Master, old: Pegging) -> dict[str, float]:
    """Find the lots that wait for a receipt which has since been put off or cancelled, each with when it now comes."""
    moved: dict[tuple[str, str, float], float] = {}
    for name, store in old.stores.items():
        item = master.item(name)
        left = list(store.receipts)
        later = [(one, new.time) for one, new in _pairs(left, list(item.receipts)) if new.quantity >= one.quantity]
        later += [(one, math.inf) for one, _ in _pairs(left, list(item.cancelled))]
        moved |= {(name, one.name, max(0, one.time)): time for one, time in later if time > one.time}
    draws = ((lot.job, (d.item, d.name, d.time)) for lot in old.lots.values() if lot.start is None for d in lot.draws)
    return dict(sorted(((job, moved[key]) for job, key in draws if key in moved), key=lambda pair: pair[1]))


def _pairs(old: list[Receipt], new: list[Receipt]) -> list[tuple[Receipt, Receipt]]:
    """Pair the receipts that are the same, and take them out of both lists.

    They match by name and date, or else by name and quantity, or by name.
    """
    keys = (
        lambda receipt: (receipt.time, receipt.quantity, receipt.name),
        lambda receipt: (receipt.name, receipt.time),
        lambda receipt: (receipt.quantity, receipt.name),
        lambda receipt: receipt.name or object(),
    )
    matches = []
    for key in keys:
        if not (old and new):
            break
        by_key = defaultdict(list)
        for receipt in reversed(new):
            by_key[key(receipt)].append(receipt)
        pairs = [(one, by_key[key(one)].pop() if by_key.get(key(one)) else None) for one in old]
        matches += [(one, other) for one, other in pairs if other]
        old[:] = [one for one, other in pairs if not other]
        new[:] = [receipt for unmatched in by_key.values() for receipt in unmatched]
    return matches


def _less(purchases: list[Movement], ordered: float) -> tuple[Movement, ...]:
    """Take what has been newly ordered off the old plan's purchases, as a new purchase order stands for those."""
    remaining = []
    for time, quantity in purchases:
        remaining.append(Movement(time, exact(max(0, quantity - ordered))))
        ordered = max(0, ordered - quantity)
    return tuple(one for one in remaining if one.quantity)
