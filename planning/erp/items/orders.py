"""Read the table of orders, and with it all that netting needs."""

from collections import Counter
from collections.abc import Iterator, Mapping

from instances.errors import note, quote, quote_some
from instances.tables.content import is_nothing
from instances.tables.headings import ALSO, heading_of
from instances.tables.mapping import ACCEPT
from instances.tables.row import Row, is_ticked
from instances.tables.table import Table
from instances.text import limits
from planning.erp.items.item_tables import read_items
from planning.erp.items.products import Products
from planning.erp.sheets.status import CANCELLED, DELIVERED, OPEN, STILL_OPEN, with_states
from planning.mrp.master import Item, Master, Order

_FOR_LAPSED = (
    'To use it from a date, give the orders that date as their "release", and put this line into a mapping: '
    '{} = "harmless". ' + ACCEPT
)
_FOR_KIT = "If so, put this line into a mapping: {} = {{ not = [{}] }}. " + ACCEPT


def read_master(products: Products) -> Master:
    """Read the orders and the items, and check that they do not explode into too many jobs or operations."""
    plant = products.plant
    (table,) = plant.tables("orders")
    orders: dict[str, dict[str, Order]] = {OPEN: {}, DELIVERED: {}, CANCELLED: {}}
    for order, state in _orders(table, products):
        orders[state][order.key] = order
    ordered = [order.item for order in orders[OPEN].values()]
    products.fit_bom(set(ordered))
    products.check_spellings()
    master = Master(
        read_items(products),
        orders[OPEN],
        orders[DELIVERED],
        orders[CANCELLED],
        has_setups=bool(plant.changeovers.families),
        has_order_names="order" in table,
        clock=plant.reading.clock,
        calendar=plant.reading.calendar,
    )
    if not plant.faults.count:
        for sizes, what in zip(products.sizes(), ("operations", "jobs"), strict=True):
            limits.check_count(sum(sizes[item] for item in ordered), what)
        _say_what_is_not_used(products, master, ordered)
        _doubt_items(products, master.items, ordered)
    return master


def _orders(table: Table, products: Products) -> Iterator[tuple[Order, str]]:
    """Yield each order with its state.

    Without a column of names, the open ones are numbered. A key counts the others too, so that it stays.
    """
    components = {part.item for parts in products.bom.values() for part in parts} | products.bought
    _settle_columns(table, products)
    lines = Counter[str]()
    count = 0
    for position, (row, state) in enumerate(with_states(table), 1):
        is_open = state == OPEN
        count += is_open
        with table.faults.unless(not is_open):
            number = count if is_open else position
            name = row.text("order", required=True) if "order" in table else str(number)
            item, quantity = _item_and_quantity(row, products, is_open=is_open)
            order = _order(row, name or "", item or "", quantity)
        if is_open and item:
            _check_item(row, item, products, components)
        key = f"{name if 'order' in table else position}/{item}"
        lines[key] += 1
        if name and item and (order.quantity or not is_open):
            yield order._replace(key=f"{key}#{lines[key]}" if lines[key] > 1 else key), state


def _settle_columns(table: Table, products: Products) -> None:
    """Settle which columns have the family, the item and the quantity."""
    if not any("family" in step.rules for routing in products.routings.values() for step in routing.values()):
        products.plant.changeovers.find_family(table, products.routings)
    table.prefer("item", {*products.routings, *products.bom})
    _settle_quantity_done(table, has_progress="progress" in products.plant.sheets)


def _item_and_quantity(row: Row, products: Products, *, is_open: bool) -> tuple[str | None, float]:
    """Read the version of the item that a row asks for, and how much of it is still to be made."""
    item = products.item_in(row, "item") if is_open else row.text("item")
    ordered = products.measures.quantity(row, "quantity", item or "", required=True) or 0
    done = products.measures.quantity(row, "quantity done", item or "") or 0
    return item and products.versions.item_of(row, item), max(0, ordered - done)


def _check_item(row: Row, item: str, products: Products, components: set[str]) -> None:
    if not products.is_made(item) and item not in components:
        hint = products.plant.faults.suggest(item, [*products.routings, *products.bom])
        row.fault("item", f"{quote(item)} is in neither the routings nor the bom.{hint}")


def _settle_quantity_done(table: Table, *, has_progress: bool) -> None:
    """Prefer a column of open quantities, and settle whether what is done is to be taken off the quantity."""
    rivals = [] if has_progress or table.is_mapped("quantity") else table.free()
    for place in rivals:
        core = set(heading_of(table.header[place]).core)
        if core - STILL_OPEN == {"quantity"} and core & STILL_OPEN and table.sample(place):
            table.repeats.add(table.columns["quantity"])
            table.take("quantity", place)
            table.assume("quantity", "taken as what is still to be made.")
            break
    if has_progress or STILL_OPEN & set(table.headings["quantity"].core):
        table.drop_repeat("quantity done")
    elif "quantity done" in table and table.ranks["quantity done"] >= ALSO:
        table.set_aside("quantity done", 'if it is to be taken off the quantity, head it "quantity done"')
    elif any(not is_nothing(row.cell("quantity done")) for row in table):
        table.assume("quantity done", "taken off the quantity.")


def _order(row: Row, name: str, item: str, quantity: float) -> Order:
    weight = row.number("weight")
    due = "promised" if row.filled("promised") else "due"
    return Order(
        key="",
        name=name,
        item=item,
        quantity=quantity,
        release=row.moment("release") or 0,
        due=row.moment(due, end=True),
        due_date=row.due_date(due),
        deadline=row.moment(due if is_ticked(row, "hard") else "deadline", end=True),
        weight=1 if weight is None else weight,
        family=row.text("family"),
        is_promised=due == "promised",
    )


def _say_what_is_not_used(products: Products, master: Master, ordered: list[str]) -> None:
    log = products.plant.reading.log
    items = master.items
    if "bom" not in products.plant.sheets:
        note('there is no "bom" table, so no item has components.')
    if bought := [name for name, item in items.items() if not item.is_made]:
        note(f"bought in, having no routing and no components: {quote_some(bought, 12)}.")
    for (name, item), lines in Counter((one.name, one.item) for one in master.orders.values()).most_common(3):
        if lines > 1:
            note(f"order {quote(name)} has {quote(item)} on {lines} lines, which only their order tells apart.")
    lead_times = [(part.item, part.lead_time) for item in items.values() for part in item.parts]
    lead_times += [(name, item.lead_time) for name, item in items.items()]
    if timed := dict.fromkeys(name for name, time in lead_times if time and any(time[:2]) and items[name].is_made):
        log.ignore(f"the lead time of {quote_some(timed)}", "a made item takes the time of its routing")
    if expected := dict.fromkeys(name for name in ordered if items[name].is_made and items[name].receipts):
        log.ignore(f"receipts of {quote_some(expected)}", "an order for a made item is met from stock, or made", ACCEPT)


def _doubt_items(products: Products, items: Mapping[str, Item], ordered: list[str]) -> None:
    """Ask the user to settle a needed routing that is not in force, and the stock of what may be a kit."""
    plant = products.plant
    needed = {*ordered, *(part.item for item in items.values() for part in item.parts)}
    for name in sorted(products.lapsed.keys() & needed - products.bought):
        row = products.lapsed[name]
        column = next(filter(row.filled, ("valid from", "valid to", "active", "inactive", "status")))
        doubt = (
            f"the routing of {quote(name)}: it is not in force, as {row.place(column)} has {quote(row.cell(column))}"
        )
        plant.reading.log.remedies[doubt] = _FOR_LAPSED.format(products.steps.key_of(column))
    for name, item in items.items():
        if not item.routing and (item.counted or 0) > 0 and any(items[part.item].counted for part in item.parts):
            table = next(table for table in (*plant.tables("stock"), *plant.tables("items")) if "stock" in table)
            doubt = f"the stock of {quote(name)}: with no routing it may be a kit, whose stock is that of its parts"
            plant.reading.log.remedies[doubt] = _FOR_KIT.format(table.key_of("item", "where"), quote(name))
