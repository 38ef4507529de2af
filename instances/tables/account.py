"""After a table has been read: what became of each of its columns."""

from instances.origin import ASKED, HARMLESS, IGNORED, TableUse
from instances.tables import content, vocabulary
from instances.tables.headings import heading_of, is_harmless
from instances.tables.table import Table
from instances.tables.totals import is_label


def account_for(table: Table, kind: str) -> None:
    reading, meanings, uses = table.reading, {place: name for name, place in table.columns.items()}, []
    reading.unitless += [table.name_of(column) for column in table.columns if column in table.unitless]
    for place, heading in enumerate(table.header[:1000]):
        if place in meanings:
            uses.append((str(heading), _meaning(table, meanings[place])))
        elif place in table.left_out:
            uses.append((str(heading), f"{IGNORED}, {ASKED}"))
            if table.left_out[place]:
                reading.origin.ignore(table.name_of(place), ASKED)
        elif heading != "" or table.sample(place):
            uses.append((str(heading), HARMLESS if _is_harmless(table, place) else _ignored(table, place)))
    reading.origin.tables.append(TableUse(table.sheet.title, kind, len(table.rows), tuple(uses)))


def _meaning(table: Table, column: str) -> str:
    heading = table.headings[column]
    name = table.meanings.get(column, column.partition("#")[0])
    return name + f", in {heading.time_unit}" * bool(heading.time_unit and column not in ("days", "rate"))


def _is_harmless(table: Table, place: int) -> bool:
    if place in table.repeats or all(map(content.is_nothing, cells := table.cells(place))):
        return True
    if table.header[place] == "":  # a remark, or a running number
        return not content.mostly(table.sample(place), "number") or _counts_rows(cells)
    heading = heading_of(table.header[place])
    if is_label(table.header[place]) and "duration#0" in table:  # of the machines' columns beside it
        return True
    if heading.core[-1:] in (("name",), ("description",)) or (is_harmless(heading) and place not in table.reasons):
        return True
    if "".join(heading.core) in vocabulary.words("ids") and _counts_rows(cells):
        return True
    return any(cells == table.cells(other) and _are_rivals(table, name, place) for name, other in table.columns.items())


def _are_rivals(table: Table, column: str, place: int) -> bool:
    known = column in table.schema.columns
    return known and any(match.place == place for match in table.schema.candidates(table.header, column))


def _counts_rows(cells: list[object]) -> bool:
    return any(list(map(str, cells)) == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _ignored(table: Table, place: int) -> str:
    reason, name = table.reasons.get(place, ""), table.name_of(place)
    if table.header[place] == "":
        name, reason = f"{table.sheet.title}, column {place + 1}", "it has no heading"
    elif not reason and (meant := table.meant_as(place)):
        reason = f'is it meant to be "{meant}"?'
    table.reading.origin.ignore(name, reason)
    return IGNORED
