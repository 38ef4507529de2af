"""Orders and purchase orders that are no longer open."""

from instances.errors import quote, quote_some
from instances.tables import vocabulary
from instances.tables.row import Row
from instances.tables.table import Table


def open_rows(table: Table) -> list[Row]:
    """Without those whose status says that they are over. A status that we do not know is listed as ignored."""
    if "status" not in table:
        return table.rows
    states = {row: vocabulary.plain(row.cell("status")) for row in table}
    if closed := [row for row in table if states[row] in vocabulary.words("closed")]:
        first = f"row {closed[0].number_in_sheet} is {quote(closed[0].cell('status'))}"
        table.assume("status", f"{len(closed):,} of the rows are over, and were left out: {first}.")
    known = vocabulary.words("closed") | vocabulary.words("open") | {""}
    if unknown := dict.fromkeys(str(row.cell("status")) for row in table if states[row] not in known):
        table.reading.origin.ignore(table.name_of("status"), f"rows that are {quote_some(unknown)} count as open")
    return [row for row in table if states[row] not in vocabulary.words("closed")]
