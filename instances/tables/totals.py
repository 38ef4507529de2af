"""Recognise the rows that add up the rows above them."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any

from instances.errors import InputError
from instances.tables import vocabulary
from instances.tables.content import is_numeric, value_of
from instances.tables.headings import heading_of
from instances.tables.vocabulary import words

Cells = Sequence[Any]


@lru_cache(maxsize=4096)
def _is_label_text(text: str) -> bool:
    if not _hint().search(text):
        return False
    return " ".join(word for word in heading_of(text).core if word not in words("summed")) in words("totals")


def is_label(cell: Any) -> bool:
    """Tell whether a cell labels a total, as "Total", "Total load (h)" and "Average" do."""
    return isinstance(cell, str) and _is_label_text(cell)


@cache
def _hint() -> re.Pattern[str]:
    """Compile a pattern that every label of a total has, which rules out most cells quickly."""
    return re.compile("|".join(word.split()[-1] for word in words("totals")), re.IGNORECASE)


def _is_labelled_total(named: list[Any], sums: list[bool]) -> bool:
    """Judge a row whose first text labels a total. It is an error if it has no other name, yet no number adds up."""
    if any(sums):
        return True
    has_only_labels = all(map(is_label, named))
    if sums and has_only_labels:
        raise InputError("is this row the table's total? It is not the sum of those above. Rename or delete it.")
    return has_only_labels


class Totals:
    """This follows a table row by row, and tells its totals from its data.

    `names` are the places of the columns that every other row must fill, and `unsummed` those such as the step.
    """

    def __init__(self, names: Sequence[int], unsummed: Collection[int], *, wary: bool) -> None:
        self.names = names
        self.unsummed = {*names, *unsummed}
        self.wary = wary
        self.above: list[Cells] = []
        self._since = 0
        self._sums: dict[tuple[int, str], list[float]] = {}

    def takes(self, cells: Cells) -> bool:
        """Tell whether this next row is a total. If `wary`, only a plain one that adds up several rows is."""
        named = [cells[at] for at in self.names if at < len(cells) and cells[at] != ""]
        if self.names and (len(named) < len(self.names) or any(map(is_label, named))) and self._is_total(cells, named):
            self._since = len(self.above)
            return True
        self.above.append(cells)
        return False

    def _is_total(self, cells: Cells, named: list[Any]) -> bool:
        """Judge a row that lacks a name or has a total's label for one. `named` are the names that it has."""
        if named and not _hint().search(str(cells)):
            return False
        texts = [cell for cell in cells if isinstance(cell, str) and cell and not is_numeric(cell)]
        sums = list(self._sums_match(cells, unsummed=False))
        is_labelled = any(map(is_label, texts[:1]))
        if self.wary:
            return is_labelled and any(sums) and len(self.above) > 1 and all(self._sums_match(cells, unsummed=True))
        if not (texts or named):
            return bool(sums) and all(sums) and len(sums) == len(cells) - list(cells).count("")
        if is_labelled:
            return _is_labelled_total(named, sums)
        return self._may_be_subtotal(named) and self._is_subtotal(texts) and any(sums)

    def _sums_match(self, cells: Cells, *, unsummed: bool) -> Iterator[bool]:
        """Tell for each number, in the unsummed columns or else in the others, whether it adds up those above."""
        numbers = ((place, cell) for place, cell in enumerate(cells) if is_numeric(cell))
        return (self._adds_up(place, cell) for place, cell in numbers if (place in self.unsummed) == unsummed)

    def _may_be_subtotal(self, named: list[Any]) -> bool:
        return bool(self.above) and (len(named) < len(self.names) or any(map(is_label, named)))

    def _is_subtotal(self, texts: list[str]) -> bool:
        """Tell whether the texts label a subtotal, as "Pump Total" does, in one cell or two, below Pump's rows."""
        row_words = [word for text in texts for word in vocabulary.split(text)]
        rest = tuple(word for word in row_words if word not in words("totals"))
        return len(rest) < len(row_words) and (not rest or rest in map(vocabulary.split, self.above[-1]))

    def _adds_up(self, place: int, cell: Any) -> bool:
        """Tell whether a cell is the sum of all rows above, or of those since the last total."""
        for mark in ("point", "comma") if self.above else ():
            sums = self._sums.setdefault((place, mark), [0])
            for row in self.above[len(sums) - 1 :]:
                value = value_of(row[place], mark) if place < len(row) else None
                sums.append(sums[-1] + (value or 0))
            slack = 0.0051 * len(self.above) ** 0.5
            if any(abs(sums[-1] - sums[first] - (value_of(cell, mark) or 0)) <= slack for first in (0, self._since)):
                return True
        return False
