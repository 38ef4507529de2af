"""Read whom and what a row's step needs beside its machine: operators, tools and fixtures."""

from collections.abc import Collection, Iterable
from itertools import combinations, islice, product

from instances.errors import quote
from instances.tables import content, vocabulary
from instances.tables.cells import parse_needs, resource_name
from instances.tables.headings import rank
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.resources.crews import MOST_CHOICES, Crews
from planning.erp.sheets.names import NameList, lists_in


def names_any(row: Row, column: str) -> bool:
    """Tell whether a cell is filled with anything but a word for nobody."""
    return row.filled(column) and str(row.cell(column)).casefold() not in vocabulary.words("nobody")


class NeedColumns:
    """These columns of a table of steps say which operators and tools each step needs."""

    def __init__(self, table: Table, crews: Crews, known: Collection[str]) -> None:
        self.table = table
        self.crews = crews
        self._settle_crew_size()
        self.named = [*table.all_of("operator"), *table.all_of("tool")]
        self.lists = {column: self._lists(column, [*known, *crews.people]) for column in self.named}
        self.is_used = bool(self.named or "needs" in table or "crew size" in table or crews.by_skill)

    def _settle_crew_size(self) -> None:
        """Set aside the columns of operators, tools and crew sizes that cannot be used."""
        table = self.table
        for column in (*table.all_of("operator"), *table.all_of("tool")):
            cells = table.sample(table.columns[column])
            if not all(map(content.is_numeric, cells)) and all(content.mostly([cell], "flag") for cell in cells):
                table.set_aside(column, "it says whether one is needed, but not which")
            elif set(map(str, cells)) == {"0"}:
                table.drop_repeat(column)
            elif set(map(str, cells)) == {"0", "1"}:
                table.assume(column, "0 and 1 were read as two names, and not as no and yes.")
        if "crew size" in table:
            sizes = {content.value_of(cell) or 0 for cell in table.cells(table.columns["crew size"])}
            if any(size % 1 for size in sizes):
                table.set_aside("crew size", "mlps cannot share one operator between steps")
            elif not self.crews.teams and "operator" not in table:
                table.set_aside("crew size", "no table says how many operators there are", is_idle=True)

    def _lists(self, column: str, known: Collection[str]) -> dict[str, NameList]:
        texts = (cell for cell in self.table.cells(self.table.columns[column]) if isinstance(cell, str) and cell)
        return lists_in(texts, known, plural=self.table.headings[column].words[-1].endswith("s"), teams=True)

    def choices(self, row: Row, machine: str | None, centre: str | None) -> list[dict[str, int]]:
        """List the sets of needs of which any one will do. `centre` is the machine as the row names it."""
        if not (self.is_used and (self.named or self.crews.teams or row.filled("needs"))):
            return [{}]
        size = row.number("crew size")
        stated = row.read("needs", parse_needs) if row.filled("needs") else None
        groups = [[stated or {}]]
        groups += [self._named(row, column, size) for column in self.named if names_any(row, column)]
        if not names_any(row, "operator"):
            groups.append(row.read("machine", lambda _: self.crews.choices({machine, centre}, size)) or [{}])
        mixes = islice(product(*groups), MOST_CHOICES + 1)
        choices = list(map(_together, mixes))
        if len(choices) > MOST_CHOICES:
            row.fault(None, f"there are more than {MOST_CHOICES} ways to man and equip this step.")
        if any(machine in needs for needs in choices):
            row.fault("machine", f"{quote(machine)} is also among the row's needs.")
            return [{}]
        return choices

    def _named(self, row: Row, column: str, size: float | None) -> list[dict[str, int]]:
        """List the choices that a cell of tools or operators gives.

        Listed tools are all needed. Of listed operators, the heading or the crew size must say how many are.
        """
        cell = row.cell(column)
        listed = self.lists[column].get(cell) if isinstance(cell, str) else None
        names = [row.as_text(name) for name in listed.names] if listed else list(filter(None, [row.text(column)]))
        names = [resource_name(name, column) for name in dict.fromkeys(names)]
        joiner = listed.joiner if listed else ""
        if listed and not joiner and "/" in cell:
            joiner = "or"
        crew_size = 1 if size is None else size
        if column != "operator":
            count = 1 if joiner == "or" else len(names)
        elif len(names) < 2:
            return [dict.fromkeys(names, int(crew_size))]
        elif size is not None or joiner or rank(self.table.headings[column], "qualified") is not None:
            count = len(names) if joiner == "and" else min(len(names), int(crew_size))
        else:
            row.fault(column, f'are all of {quote(cell)} needed, or any one? Join them with "and" or "or".')
            return [{}]
        return [dict.fromkeys(team, 1) for team in islice(combinations(names, count), MOST_CHOICES + 1)]


def _together(parts: Iterable[dict[str, int]]) -> dict[str, int]:
    """Add up several sets of needs."""
    needs: dict[str, int] = {}
    for part in parts:
        for name, units in part.items():
            if units > 0:
                needs[name] = needs.get(name, 0) + units
    return needs
