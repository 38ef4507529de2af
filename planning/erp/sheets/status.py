"""Find the orders and purchase orders that are no longer open."""

from instances.errors import quote
from instances.tables import vocabulary
from instances.tables.row import Row, is_ticked
from instances.tables.table import Table
from planning.erp.sheets.selection import say_unknown_status

OPEN, DELIVERED, CANCELLED = "open", "closed", "cancelled"
STILL_OPEN = frozenset({"open", "outstanding", "remaining"})
"""In a heading, they say that what is done has been taken off the quantity."""
_COLUMNS = ("closed", "status", "inactive")
"""Where they disagree, the last counts."""


def with_states(table: Table) -> list[tuple[Row, str]]:
    """List the rows with their states. A status that we do not know counts as open, and is listed as ignored."""
    states = dict.fromkeys(table.rows, OPEN)
    for column in (column for column in _COLUMNS if column in table):
        if over := {row: state for row in table if (state := _state(row, column)) != OPEN}:
            row = next(iter(over))
            first = f"row {row.number_in_sheet} is {quote(row.cell(column))}"
            table.assume(column, f"closed and cancelled rows were left out, {len(over):,} in all: {first}.")
            states |= over
    if "status" in table:
        say_unknown_status(table, (OPEN, DELIVERED, CANCELLED, "running"), OPEN)
    return list(states.items())


def is_open(row: Row) -> bool:
    return all(_state(row, column) == OPEN for column in _COLUMNS if column in row.table)


def _state(row: Row, column: str) -> str:
    if column == "status":
        return next((state for state in (CANCELLED, DELIVERED) if vocabulary.says(row.cell(column), state)), OPEN)
    if not is_ticked(row, column):
        return OPEN
    return DELIVERED if column == "closed" else CANCELLED
