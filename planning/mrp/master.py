"""Master data are an ERP's tables as plain data: all that it takes to net the orders again on a later day."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from instances.model.calendar import Calendar
from instances.model.frozen import FrozenDict
from instances.model.lead_times import LeadTime
from planning.mrp.pegging import Receipt, exact
from planning.mrp.routing import Routing, units_begun


class Component(NamedTuple):
    """A component is a line of a bill of materials: an item, and how much of it one unit of the parent needs."""

    item: str
    quantity: float
    scrap: float
    """How many must be supplied for each that is needed."""
    lead_time: LeadTime | None


@dataclass(frozen=True, slots=True)
class Item:
    """An item holds all that the tables say of it: how it is made, in what lots, and how much of it there is."""

    is_made: bool = False
    routing: Routing = FrozenDict()
    parts: tuple[Component, ...] = ()
    descriptions: Mapping[float, str] = FrozenDict()
    scrap: float | None = None
    greatest_lot: float | None = None
    least_lot: float | None = None
    lot_multiple: float | None = None
    takers: int = 1
    """For a step in a network, the number of steps that follow it. Each of them gets all that it makes."""
    is_joint: bool = False
    """It only holds the steps of a network together, and so needs no routing."""
    family: str | None = None
    lead_time: LeadTime | None = None
    counted: float | None = None
    as_of: float | None = None
    receipts: tuple[Receipt, ...] = ()
    """The open receipts, in the order of arrival."""
    received: tuple[Receipt, ...] = ()
    cancelled: tuple[Receipt, ...] = ()

    def units_for(self, missing: float) -> float:
        """Give the units to begin for what is missing, with the item's scrap and by the rules for its lots."""
        return self.rounded(missing * (self.scrap or 1))

    def rounded(self, units: float) -> float:
        """Round the units up to a size that a lot may have."""
        units = max(units, self.least_lot or 0, self.lot_multiple or 0)
        return math.ceil(round(units / self.lot_multiple, 9)) * self.lot_multiple if self.lot_multiple else units

    def output_of(self, units: float) -> float:
        """Give what a lot of this size supplies to all its takers, after scrap."""
        return exact(units * self.takers / (self.scrap or 1))

    @property
    def is_listed(self) -> bool:
        """Tell whether the tables say how much there is."""
        return self.counted is not None or bool(self.receipts)


class Order(NamedTuple):
    """An order is one line of the table of orders: a quantity of an item, with its dates."""

    key: str
    """ORDER/ITEM, with #2, #3 ... for further lines."""
    name: str
    item: str
    quantity: float
    release: float = 0
    due: float | None = None
    due_date: date | None = None
    deadline: float | None = None
    weight: float = 1
    family: str | None = None
    is_promised: bool = False


@dataclass(frozen=True)
class Master:
    """The master data hold an ERP's items and orders, on one clock."""

    items: Mapping[str, Item]
    orders: Mapping[str, Order]
    """The open orders by key, as their table lists them."""
    shipped: Mapping[str, Order]
    cancelled: Mapping[str, Order]
    has_setups: bool
    has_order_names: bool
    clock: Calendar | None
    calendar: Calendar | None

    def __post_init__(self) -> None:
        for name in ("items", "orders", "shipped", "cancelled"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    def item(self, name: str) -> Item:
        """Look up an item. One that has left the tables, though an old plan knew it, is blank."""
        return self.items.get(name) or Item()

    def needs(self, name: str, units: float) -> list[tuple[Component, float]]:
        """List how much of each component a lot draws."""
        item = self.item(name)
        begun = units_begun(item.routing, units)[0]
        needs = []
        for part in item.parts:
            part_item = self.item(part.item)
            scrap = 1 if part_item.is_made else part_item.scrap or 1
            needs.append((part, begun * part.quantity * part.scrap * scrap))
        return needs

    def with_times(self, moved: Callable[[float], float], clock: Calendar, calendar: Calendar) -> "Master":
        """Copy the master data onto another clock. `moved` converts a time."""

        def due_time(one: Order) -> float | None:
            if one.due_date:
                return clock.to_time(one.due_date, end=True)
            return None if one.due is None else moved(one.due)

        def order(one: Order) -> Order:
            due = due_time(one)
            deadline = None if one.deadline is None else moved(one.deadline)
            return one._replace(release=one.release and moved(one.release), due=due and max(0, due), deadline=deadline)

        def item(one: Item) -> Item:
            lists = (one.receipts, one.received, one.cancelled)
            receipts, received, cancelled = (
                tuple(row._replace(time=moved(row.time)) for row in rows) for rows in lists
            )
            as_of = None if one.as_of is None else moved(one.as_of)
            return replace(one, as_of=as_of, receipts=receipts, received=received, cancelled=cancelled)

        items = {name: item(one) for name, one in self.items.items()}
        orders = {key: order(one) for key, one in self.orders.items()}
        return replace(self, items=items, orders=orders, clock=clock, calendar=calendar)
