"""Orders and purchase orders that are no longer open."""

from instances.errors import quote, quote_some
from instances.tables import vocabulary
from instances.tables.row import Row
from instances.tables.table import Table

OPEN, DELIVERED, CANCELLED = "open", "closed", "cancelled"


def with_states(table: Table) -> list[tuple[Row, str]]:
    """A status that we do not know counts as open, and is listed as ignored."""
    if "status" not in table:
        return [(row, OPEN) for row in table]
    known = {word: state for state in (OPEN, DELIVERED, CANCELLED) for word in vocabulary.words(state)} | {"": OPEN}
    states = [(row, known.get(vocabulary.plain(row.cell("status")))) for row in table]
    if over := [row for row, state in states if state not in (None, OPEN)]:
        first = f"row {over[0].number_in_sheet} is {quote(over[0].cell('status'))}"
        table.assume("status", f"{len(over):,} of the rows are over, and were left out: {first}.")
    if unknown := dict.fromkeys(str(row.cell("status")) for row, state in states if state is None):
        table.reading.origin.ignore(table.name_of("status"), f"rows that are {quote_some(unknown)} count as open")
    return [(row, state or OPEN) for row, state in states]
