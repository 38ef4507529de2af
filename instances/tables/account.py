"""Once a table has been read, the import report is told what became of each of its columns."""

from itertools import islice

from instances.errors import quote
from instances.tables import content, vocabulary
from instances.tables.headings import Heading, heading_of, is_harmless
from instances.tables.table import Table
from instances.tables.totals import is_label
from instances.text.import_report import ASKED, HARMLESS, IGNORED, TableUse

_KINDS = frozenset({"type", "category", "location", "warehouse", "bin", "unit", "uom", "measure"})


def account_for(table: Table, kind: str) -> None:
    """Log the use of each column of a table that has been read as this kind."""
    reading = table.reading
    meanings = {place: name for name, place in table.columns.items()}
    uses = []
    reading.unitless += [table.name_of(column) for column in table.columns if column in table.unitless]
    for place, heading in enumerate(table.header[:1000]):
        if place in meanings:
            uses.append((str(heading), _meaning(table, meanings[place])))
        elif place in table.left_out:
            uses.append((str(heading), f"{IGNORED}, {ASKED}"))
            if table.left_out[place]:
                reading.log.ignore(table.name_of(place), ASKED)
        elif place in table.sheet.filtered:
            uses.append((str(heading), "selects rows"))
        elif heading != "" or table.sample(place):
            uses.append((str(heading), use := HARMLESS if adds_nothing(table, place) else IGNORED))
            if use == IGNORED and heading == "":
                reading.log.ignore(f"{table.sheet.title}, column {place + 1}", "it has no heading")
            elif use == IGNORED:
                reading.log.ignore(table.name_of(place), why_ignored(table, place))
    reading.log.tables.append(TableUse(table.sheet.title, kind, len(table.rows), tuple(uses)))


def _meaning(table: Table, column: str) -> str:
    """Say what a column was read as, and in which unit of time."""
    unit = table.headings[column].time_unit
    name = table.meanings.get(column, column.partition("#")[0])
    return f"{name}, in {unit}" if unit and column not in ("days", "rate") else name


def adds_nothing(table: Table, place: int) -> bool:
    """Tell whether an unused column is harmless, because it cannot bear on the plan or repeats one in use."""
    if place in table.repeats or place in table.sheet.filtered:
        return True
    cells = table.cells(place)
    if all(map(content.is_nothing, cells)):
        return True
    if table.header[place] == "":  # a remark, or a running number
        return not content.mostly(table.sample(place), "number") or _counts_rows(cells)
    heading = heading_of(table.header[place])
    if is_label(table.header[place]) and "duration#0" in table:  # of the machines' columns beside it
        return True
    if _is_a_time(heading) and content.mostly(table.sample(place), "number"):
        return any(cells == table.cells(other) for other in table.columns.values())
    if telling_cell(table, place):
        return False
    if heading.core[-1:] in (("name",), ("description",)) or (is_harmless(heading) and place not in table.reasons):
        return True
    if "".join(heading.core) in vocabulary.words("ids") and _counts_rows(cells):
        return True
    return any(cells == table.cells(other) and _are_rivals(table, name, place) for name, other in table.columns.items())


def telling_cell(table: Table, place: int) -> str:
    """Find a cell that sets its row apart, or says what a time means, under a heading such as "type" or "location"."""
    heading = heading_of(table.header[place])
    if heading.meaning or not _KINDS.intersection(heading.core) or vocabulary.words("remarks") & set(heading.words):
        return ""
    cells = dict.fromkeys(cell for cell in table.cells(place) if isinstance(cell, str))
    telling = (cell for cell in islice(cells, 1000) if vocabulary.says(cell, "exceptions") or content.is_basis(cell))
    return next(telling, "")


def _is_a_time(heading: Heading) -> bool:
    """Tell whether a heading names a time though it ends in a harmless word, as "time after product" does."""
    is_remark = bool(heading.meaning) or not vocabulary.words("remarks").isdisjoint(heading.words)
    return heading.core[:1] in (("time",), ("duration",)) and is_harmless(heading) and not is_remark


def _are_rivals(table: Table, column: str, place: int) -> bool:
    """Tell whether the heading at this place could also have named the column."""
    known = column in table.schema.columns
    return known and any(match.place == place for match in table.schema.candidates(table.header, column))


def _counts_rows(cells: list[object]) -> bool:
    """Tell whether the cells are a running number from 0 or from 1."""
    return any(list(map(str, cells)) == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def why_ignored(table: Table, place: int) -> str:
    """Say why a column is not used, if that is known."""
    if cell := telling_cell(table, place):
        return f"it holds {quote(cell)}"
    meant = table.meant_as(place)
    return table.reasons.get(place) or (f'is it meant to be "{meant}"?' if meant else "")
