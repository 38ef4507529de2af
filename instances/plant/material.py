"""What is in stock or on order, and how long the rest takes to come."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from instances.errors import quote, quote_some
from instances.plant.names import spelling_key
from instances.plant.plant import Plant
from instances.plant.scrap import scrap_factor
from instances.plant.status import open_rows
from instances.tables.row import Row
from instances.tables.table import Table
from instances.times import show, tidy


class Receipt(NamedTuple):
    time: float
    units: float


@dataclass
class _Store:
    """Of one item."""

    stock: float = 0
    receipts: list[Receipt] = field(default_factory=list)
    """The latest first."""
    last_receipt: float | None = None
    short: float = 0


class Material:
    """Each call of `draw` or `buy` takes from what the earlier ones have left."""

    def __init__(self, plant: Plant, items: Collection[str]) -> None:
        self._origin, self._items = plant.reading.origin, set(items)
        self._spellings = {spelling_key(item): item for item in items}
        self._stores: dict[str, _Store] = defaultdict(_Store)
        self.facts: dict[str, dict[str, Any]] = {"lead time": {}, "scrap": {}, "family": {}, "greatest lot": {}}
        for table in (*plant.tables("items"), *plant.tables("stock")):
            plant.changeovers.find_family(table, items)
            for item, row in self._rows(table):
                self._add_item(item, row)
        for item, row in (pair for table in plant.tables("receipts") for pair in self._rows(table)):
            time, units = row.moment("arrival", required=True), row.number("quantity", required=True)
            is_open = {"open", "outstanding", "remaining"} & set(row.table.headings["quantity"].core)
            received = 0 if is_open else row.number("received") or 0
            self._stores[item].receipts.append(Receipt(time or 0, max(0, (units or 0) - received)))
        for store in self._stores.values():
            store.receipts = sorted((receipt for receipt in store.receipts if receipt.units), reverse=True)
            store.last_receipt = store.receipts[0].time if store.receipts else None

    def _rows(self, table: Table) -> list[tuple[str, Row]]:
        """Those about items that the plan knows, by whichever column names them."""
        table.prefer("item", self._items)
        found: list[tuple[str, Row]] = []
        for row in (row for row in open_rows(table) if any(row.filled(c) for c in table.columns if c != "item")):
            if (item := row.text("item", required=True) or "") in self._items:
                found.append((item, row))
            elif usual := self._spellings.get(spelling_key(item)):
                row.fault("item", f"{quote(item)} is spelt {quote(usual)} elsewhere. Use one spelling.")
        if len(table.columns) > 1 and table.rows and self._items.isdisjoint(row.text("item") for row in table):
            self._origin.ignore(table.sheet.title, "none of its items is in the orders, the bom or the routings")
        return found

    def _add_item(self, item: str, row: Row) -> None:
        """Stock on several rows, as in several stores, adds up."""
        if (units := row.number("stock", signed=True)) is not None:
            self._stores[item].stock += units
        values = {"lead time": row.from_start("lead time"), "scrap": scrap_factor(row), "family": row.text("family")}
        values["greatest lot"] = row.number("greatest lot") or None
        for column, value in values.items():
            if value is not None and (earlier := self.facts[column].setdefault(item, value)) != value:
                row.fault(column, f"an earlier row of this item says {quote(earlier)}.")

    def draw(self, item: str, units: float, *, receipts: bool = True) -> tuple[float, float]:
        """From stock, and then from receipts as they arrive: the units still missing, and when the others are there."""
        if (store := self._stores.get(item)) is None:
            return units, 0
        taken, ready = min(units, max(0, store.stock)), 0.0
        store.stock, units = store.stock - taken, round(units - taken, 9)
        while units and receipts and store.receipts:
            ready, arriving = store.receipts.pop()
            if (left := round(arriving - units, 9)) > 0:
                store.receipts.append(Receipt(ready, left))
            units = max(0, -left)
        return units, ready

    def buy(self, item: str, units: float, lead_time: float | None = None) -> float:
        """When that many of a bought item are there."""
        missing, ready = self.draw(item, units)
        lead_time = self.facts["lead time"].get(item) if lead_time is None else lead_time
        if missing and lead_time is None and (store := self._stores.get(item)):
            store.short += missing
            return store.last_receipt or 0
        return max(ready, lead_time or 0) if missing else ready

    def report(self, made: Collection[str], ordered: Collection[str], with_lead_time: Collection[str]) -> None:
        for item, store in self._stores.items():
            if store.short:
                when = "at once" if store.last_receipt is None else "with its last receipt"
                lack = f"{quote(item)} is short by {show(tidy(store.short))}, and has no lead time."
                self._origin.assume(f"{lack} The rest was taken to come {when}.")
        if own := [item for item in made if item in with_lead_time or self.facts["lead time"].get(item)]:
            self._origin.ignore(f"the lead time of {quote_some(own)}", "a made item takes the time of its routing")
        if own := [item for item in ordered if item in made and item in self._stores and self._stores[item].receipts]:
            self._origin.ignore(f"receipts of {quote_some(own)}", "an order for a made item is met from stock, or made")
