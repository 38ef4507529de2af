"""Look for evidence that what was left out changes the plan. With such evidence, the user must say what it is."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from instances.errors import quote, quote_some
from instances.tables import content, durations, vocabulary
from instances.tables.account import adds_nothing, telling_cell, why_ignored
from instances.tables.cells import split_list
from instances.tables.headings import ALSO, Heading, contains, heading_of, is_harmless, rank
from instances.tables.mapping import UNLESS_HARMLESS
from instances.tables.sheets import Sheet
from instances.tables.table import Table
from instances.tables.vocabulary import words
from planning.erp.sheets.kinds import named_kinds

_WITHHELD = ("unusable", "exceptions")


class Evidence:
    """This judges the unused columns and sheets by their headings, their cells, and the names of the plant."""

    def __init__(self, tables: list[Table], lists: list[Sheet]) -> None:
        """The `lists` name operators or tools, even if no step was found to need them."""
        self.tables = tables
        self.lists = lists

    @cached_property
    def names(self) -> set[str]:
        """Collect the names of jobs, items, steps, machines, families and operators."""
        places = ((table, at) for table in self.tables for name, at in table.columns.items() if name in words("naming"))
        listed = (row[0] for sheet in self.lists for row in sheet.rows[1:] if row)
        return _names({*listed, *(cell for table, at in places for cell in table.cells(at))})

    def check_columns(self, table: Table) -> None:
        """Ask the user to settle each unused column of which there is evidence."""
        for place in (at for at in table.free() if at not in table.idle and at not in table.sheet.filtered):
            if (cell := self._telling(table, place)) is not None:
                row = table.rows[table.cells(place).index(cell)].number_in_sheet
                why = why_ignored(table, place).rstrip("?") or "it was not understood"
                meanings = [
                    column for column in table.schema.columns if column not in table and _could_be(table, place, column)
                ]
                table.reading.log.remedies[f"{table.name_of(place)}: {why}. Row {row} has {quote(cell)}"] = (
                    UNLESS_HARMLESS.format(table.key_of(place))
                    + f" Otherwise say there what it is, such as {quote_some(meanings, 10)}." * bool(meanings)
                )

    def _telling(self, table: Table, place: int) -> Any:
        """Find a cell by which a column shows that it bears on the plan."""
        heading = heading_of(table.header[place])
        cells = [cell for cell in dict.fromkeys(table.cells(place)) if not content.is_blank(cell)][:1000]
        if adds_nothing(table, place):
            is_free_text = not words("remarks").isdisjoint(heading.words) or heading.meaning
            return None if is_free_text else _of_other_rows(table, place)
        if telling := telling_cell(table, place):
            return telling
        if 2 * len(named := [cell for cell in cells if self._is_named(cell)]) >= len(cells):
            return None if table.cells(place) in map(table.cells, table.columns.values()) else next(iter(named), None)
        is_rival = any(
            table.ranks[c] >= ALSO and contains(heading, c) for c in ("job", "item", "machine") if c in table
        )
        lacks_stock = "stock" in named_kinds(table.sheet)[0] and "stock" not in table
        if is_rival or (lacks_stock and content.mostly(cells, "quantity")):
            return cells[0]
        return next((cell for cell in cells if _bears(heading, cell, has_dates="due" in table.schema.columns)), None)

    def _is_named(self, cell: Any) -> bool:
        return isinstance(cell, str) and bool(cell) and (cell in self.names or self.names.issuperset(split_list(cell)))

    def is_telling(self, sheet: Sheet, *, has_known_name: bool) -> bool:
        """Tell whether an unused sheet is between names of the plant, gives them times, or has quantities."""
        rows = [row for row in sheet.rows[:1000] if any(row)]
        most_names = max(sum(map(self._is_named, set(row))) for row in rows)
        header, *body = _without_titles(rows)
        pairs = (pair for row in body for pair in zip(map(heading_of, header), row, strict=False))
        has_figures = any(char.isdecimal() for row in rows[1:] for cell in row for char in str(cell))
        is_timed = any(
            (most_names or "quantity" in name.words) and _bears(name, cell, has_dates=False) for name, cell in pairs
        )
        return most_names > 1 or is_timed or (has_known_name and has_figures)


def _without_titles(rows: list[list[Any]]) -> list[list[Any]]:
    """Leave out the lines above a header, which fill at most half as many cells as the fullest row."""
    counts = [len(row) - row.count("") for row in rows]
    fullest = max(counts)
    return rows[next(r for r, count in enumerate(counts) if 2 * count > fullest) :]


def _names(cells: Iterable[Any]) -> set[str]:
    """Keep the cells that are text, as any number could be a name by chance."""
    return {one for one in cells if isinstance(one, str) and not (content.is_blank(one) or content.is_numeric(one))}


def _of_other_rows(table: Table, place: int) -> Any:
    """Find a cell that names the job or the order of another row, as a source document does."""
    own = table.cells(table.columns.get("job", table.columns.get("order", place)))
    names = _names(own)
    return next(
        (cell for cell, name in zip(table.cells(place), own, strict=True) if cell != name and cell in names), None
    )


def _bears(heading: Heading, cell: Any, *, has_dates: bool) -> bool:
    """Tell whether a cell is a time, a quantity or a rule. Any date counts in a table that `has_dates` of its jobs."""
    if is_harmless(heading) or content.is_blank(cell) or not words("beside").isdisjoint(heading.words):
        return False
    if content.is_flag(cell) and _is_one_of(heading, "rules"):
        return True
    if content.is_nothing(cell) or (content.value_of(cell) == 1 and not heading.time_unit):
        return False
    if content.is_numeric(content.with_measure(cell)[0]) and not durations.has_unit(cell):
        is_worded = any(word.endswith(tuple(words("amounts"))) for word in heading.core)
        return bool(heading.time_unit or heading.per or is_worded) or _is_one_of(heading, "figures")
    if content.is_date(cell):
        return has_dates or _is_one_of(heading, "figures")
    is_status = vocabulary.says(cell, "cancelled", "closed") or all(vocabulary.says(cell, kind) for kind in _WITHHELD)
    is_share = str(cell).endswith("%") and content.mostly([cell], "share")
    return is_share or durations.has_unit(cell) or is_status


def _is_one_of(heading: Heading, kind: str) -> bool:
    """Tell whether a heading surely names one of these columns of the vocabulary."""
    return any(score is not None and score < ALSO for score in (rank(heading, column) for column in words(kind)))


def _could_be(table: Table, place: int, column: str) -> bool:
    """Tell whether a column holds what the cells are. One of names is offered only for text that is no date."""
    holds = table.schema.entry(column).holds
    cells = table.sample(place)
    if holds in ("name", "any", "step", "measure"):
        return not any(content.mostly(cells, kind) for kind in ("moment", "tick", "share"))
    return content.mostly(cells, holds)
