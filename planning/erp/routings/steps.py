"""Turn the rows of an operations table, or of an ERP's routings, into each job's or item's routing."""

from collections.abc import Callable

from instances.tables.content import is_error
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.plant_tables import PlantTables
from planning.erp.routings.long_steps import LongSteps
from planning.erp.routings.waits import add_transport
from planning.erp.routings.wide_steps import WideSteps
from planning.erp.sheets.layouts import SheetLayout
from planning.erp.sheets.routing_drafts import RoutingDraft, check_rules
from planning.erp.sheets.step_order import Owners


def read_routings(
    plant: PlantTables, table: Table, layout: SheetLayout | None, owners: Owners, *, has_quantity: bool
) -> dict[str, RoutingDraft]:
    """Read each owner's routing, in either layout. The column "quantity" is set aside if no time depends on it."""
    plant.changeovers.find_family(table, {owner for owner in owners if owner})
    if "family" in table and not plant.changeovers.families and any(is_error(row.cell("family")) for row in table):
        table.drop_repeat("family")
    reader = WideSteps(plant, table, layout) if layout else LongSteps(plant, table, has_quantity)
    routings = reader.read(owners)
    if not reader.counts_units:
        set_quantity_aside(table, table)
    if reader.has_rules:
        for routing in routings.values():
            check_rules(routing)
    if tables := plant.tables("transport"):
        add_transport(plant, tables, routings)
    plant.counts_units = reader.counts_units
    return routings


def set_quantity_aside(table: Table, steps: Table) -> None:
    """Set a quantity aside as no time depends on it. That is certain only for a duration, a total or a lot's time."""
    times = (heading for column, heading in steps.headings.items() if column.startswith(("duration", "run", "total")))
    is_certain = any(one.per or one.meaning or not {"duration", "total"}.isdisjoint(one.words) for one in times)
    why = 'the times are taken as the whole lot\'s. If not, add "per unit" to their heading'
    table.set_aside("quantity", why, is_idle=is_certain)
    table.drop_repeat("unit of measure")


def owners_in(table: Table, column: str, read: Callable[[Row], str | None]) -> list[str | None]:
    """Read each row's job or item. It may stand on the first of its rows alone, if every one does."""
    cells = table.cells(table.columns[column])
    filled = [cell for cell in cells if cell != ""]
    if len(filled) == len(cells) or cells[0] == "" or len(set(map(str, filled))) < len(filled) or table.reading.ours:
        return list(map(read, table.rows))
    table.assume(column, "a row with an empty cell belongs to the one above.")
    owners: list[str | None] = []
    for row, cell in zip(table.rows, cells, strict=True):
        owners.append(owners[-1] if cell == "" else read(row))
    return owners
