"""Read the tables of items, stock and receipts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from instances.errors import quote
from instances.model.frozen import FrozenDict
from instances.tables import content, vocabulary
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.items.products import Products
from planning.erp.resources.machines import says_more_than_names
from planning.erp.routings import networks
from planning.erp.sheets.names import spelling_key
from planning.erp.sheets.routing_drafts import finished
from planning.erp.sheets.scrap import scrap_factor
from planning.erp.sheets.selection import out_of_use
from planning.erp.sheets.status import CANCELLED, OPEN, STILL_OPEN, with_states
from planning.mrp.master import Item
from planning.mrp.pegging import Receipt

_FACTS: dict[str, Callable[[Row], object]] = {
    "lead time": lambda row: row.lead_time("lead time"),
    "scrap": scrap_factor,
    "family": lambda row: row.text("family"),
}
_LOT_SIZES = ("greatest lot", "least lot", "lot multiple")


def read_items(products: Products) -> dict[str, Item]:
    """Read all items that the orders, the bom or the routings name."""
    plant = products.plant
    spellings = {spelling_key(name): name for name in products.spellings.values()}
    items = {name: _bare_item(products, name) for name in products.spellings.values()}
    as_of = row.past_moment("value") if (row := plant.settings.rows.get("as of")) else None
    for table in (*plant.tables("items"), *plant.tables("stock")):
        plant.changeovers.find_family(table, items)
        _drop_blocked_quantity(table)
        blocked = out_of_use(table)
        for name, row, _ in _rows(table, items, spellings):
            items[name] = _with_facts(items[name], row, partial(products.measures.quantity, row, item=name))
            if (units := products.measures.quantity(row, "stock", name, signed=True)) is not None:
                items[name] = _with_stock(items[name], row, 0 if row in blocked else units, as_of)
    for table in plant.tables("receipts"):
        for name, row, state in _rows(table, items, spellings):
            items[name] = _with_receipt(items[name], row, state, partial(products.measures.quantity, row, item=name))
    _share_facts_with_variants(products, items)
    items |= {
        name: replace(item, receipts=tuple(sorted(item.receipts))) for name, item in items.items() if item.receipts
    }
    if "after" in products.steps:
        networks.split_items(items, products.steps, products.routings)
    return items


def _bare_item(products: Products, name: str) -> Item:
    """Make an item of its routing and its components alone."""
    return Item(
        is_made=products.is_made(name),
        routing=finished(products.routings.get(name, {})),
        parts=tuple(products.bom.get(name, ())),
        descriptions=FrozenDict(products.descriptions.get(name, {})),
    )


def _share_facts_with_variants(products: Products, items: dict[str, Item]) -> None:
    """Give each version that is an item of its own the usual item's facts and lot sizes, but not its stock."""
    for name, usual in products.versions.variants.items():
        if name not in items or usual not in items:
            continue
        facts = (column.replace(" ", "_") for column in (*_FACTS, *_LOT_SIZES))
        items[name] = replace(items[name], **{fact: getattr(items[usual], fact) for fact in facts})
        if (items[usual].counted or 0) > 0:
            log = products.plant.reading.log
            log.assume(f"The stock of {quote(usual)} was not used for its version {quote(name)}.")


def _drop_blocked_quantity(table: Table) -> None:
    """Drop a column of blocked stock beside the unrestricted stock, as it is a further quantity and not a tick."""
    if "stock" in table and "unrestricted" in table.headings["stock"].words and not table.is_mapped("inactive"):
        table.reasons = {at: why for at, why in table.reasons.items() if not _is_withheld(table, at)}
        table.repeats.update(place for place in table.free() if _is_withheld(table, place))
        if "inactive" in table and _is_withheld(table, table.columns["inactive"]):
            table.drop_repeat("inactive")


def _is_withheld(table: Table, place: int) -> bool:
    return vocabulary.says(table.header[place], "unusable") and content.mostly(table.sample(place), "number")


def _rows(table: Table, items: dict[str, Item], spellings: dict[str, str]) -> list[tuple[str, Row, str]]:
    """List the rows about items that the plan knows, by whichever column names them, each with its item and state."""
    table.prefer("item", items.keys())
    rows = []
    states = with_states(table) if "arrival" in table else [(row, OPEN) for row in table]
    for row, state in states:
        if not any(row.filled(column) for column in table.columns if not column.startswith(("item", "other name"))):
            continue
        if (name := row.text("item", required=state == OPEN) or "") in items:
            rows.append((name, row, state))
        elif state == OPEN and (usual := spellings.get(spelling_key(name))):
            row.fault("item", f"{quote(name)} is spelt {quote(usual)} elsewhere. Use one spelling.")
    if says_more_than_names(table) and table.rows and not any(row.text("item") in items for row in table):
        table.reading.log.ignore(table.sheet.title, "none of its items is in the orders, the bom or the routings")
    return rows


def _with_stock(item: Item, row: Row, units: float, as_of: float | None) -> Item:
    """Add a row's stock. Stock on several rows, as in several stores, adds up, and is as old as the newest of them."""
    moments = [item.as_of, row.past_moment("as of") if row.filled("as of") else as_of]
    newest = max((moment for moment in moments if moment is not None), default=None)
    return replace(item, counted=(item.counted or 0) + units, as_of=newest)


def _with_facts(item: Item, row: Row, quantity: Callable[..., float | None]) -> Item:
    """Add a row's lead time, scrap, family and lot sizes."""
    values = {column: read(row) for column, read in _FACTS.items() if column in row.table or column == "scrap"}
    values |= _lot_sizes(row, quantity)
    for column, value in values.items():
        if value is None:
            continue
        name = column.replace(" ", "_")
        if getattr(item, name) not in (None, value):
            row.fault(column, "an earlier row of this item says otherwise.")
        item = replace(item, **{name: value})  # type: ignore[arg-type]
    if item.is_made and item.greatest_lot and item.rounded(0) > item.greatest_lot and "greatest lot" in row.table:
        row.fault("greatest lot", "it is less than the item's minimum lot, or its lot multiple.")
    return item


def _lot_sizes(row: Row, quantity: Callable[..., float | None]) -> dict[str, float | None]:
    """Read a row's rules for lots, by column. A fixed lot overrides the others."""
    sizes = {column: quantity(column) or None for column in _LOT_SIZES if column in row.table}
    if "fixed lot" in row.table and (fixed := quantity("fixed lot")):
        return {"greatest lot": fixed, "least lot": fixed}
    return sizes


def _with_receipt(item: Item, row: Row, state: str, quantity: Callable[..., float | None]) -> Item:
    """Add a receipt. One that is over only tells a replan what became of it, so its cells may be anything."""
    with row.table.reading.faults.unless(state != OPEN):
        time = row.past_moment("arrival", required=True)
        units = quantity("quantity", required=True)
        is_net = STILL_OPEN & set(row.table.headings["quantity"].core)
        received = quantity("received") or 0
        name = str(row.cell("purchase order"))
    left = max(0, (units or 0) - (0 if is_net else received))
    receipt = Receipt(time or 0, left or units or 0, name, received)
    if state == CANCELLED:
        return replace(item, cancelled=(*item.cancelled, receipt))
    if state == OPEN and left:
        return replace(item, receipts=(*item.receipts, receipt._replace(is_overdue=_is_overdue(row, receipt.time))))
    return replace(item, received=(*item.received, receipt))


def _is_overdue(row: Row, time: float) -> bool:
    """Tell whether a time lies on a day before the tables' start."""
    clock = row.table.reading.clock
    return bool(clock and time < 0 and clock.to_date(time).date() < clock.start.date())
