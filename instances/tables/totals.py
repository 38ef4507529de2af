"""Rows that add up the rows above them."""

import re
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from instances.errors import InputError
from instances.tables import vocabulary
from instances.tables.content import is_numeric, value_of
from instances.tables.headings import heading_of
from instances.tables.vocabulary import words

Cells = Sequence[Any]


def is_label(cell: Any) -> bool:
    """ "Total", "Total load (h)" or "Average"."""
    if not (isinstance(cell, str) and _hint().search(cell)):
        return False
    return " ".join(word for word in heading_of(cell).core if word not in words("summed")) in words("totals")


@cache
def _hint() -> re.Pattern[str]:
    """Rules out most cells quickly."""
    return re.compile("|".join(word.split()[-1] for word in words("totals")), re.IGNORECASE)


class Totals:
    """`names` are the places of the columns that every other row must fill, and `unsummed` those such as the step."""

    def __init__(self, names: Sequence[int], unsummed: Collection[int], *, wary: bool) -> None:
        self.names, self.unsummed, self.wary = names, {*names, *unsummed}, wary
        self.above: list[Cells] = []
        self._since = 0
        self._sums: dict[tuple[int, str], list[float]] = {}

    def takes(self, cells: Cells) -> bool:
        """Whether this next row is a total. If `wary`, only a plain one that adds up several rows is."""
        named = [cells[at] for at in self.names if at < len(cells) and cells[at] != ""]
        if self.names and (len(named) < len(self.names) or any(map(is_label, named))) and self._is_total(cells, named):
            self._since = len(self.above)
            return True
        self.above.append(cells)
        return False

    def _is_total(self, cells: Cells, named: list[Any]) -> bool:
        if named and not _hint().search(str(cells)):
            return False
        texts = [cell for cell in cells if isinstance(cell, str) and cell and not is_numeric(cell)]
        sums = [
            self._adds_up(at, cell) for at, cell in enumerate(cells) if at not in self.unsummed and is_numeric(cell)
        ]
        is_first, is_gap = any(map(is_label, texts[:1])), len(named) < len(self.names)
        if self.wary:
            steps = (
                self._adds_up(at, cell) for at, cell in enumerate(cells) if at in self.unsummed and is_numeric(cell)
            )
            return is_first and any(sums) and len(self.above) > 1 and all(steps)
        if not (texts or named):
            return bool(sums) and all(sums) and len(sums) == len(cells) - list(cells).count("")
        if not is_first:
            return bool(self.above) and (is_gap or any(map(is_label, named))) and self._is_subtotal(texts) and any(sums)
        if sums and not any(sums) and all(map(is_label, named)):
            raise InputError("is this row the table's total? It is not the sum of those above. Rename or delete it.")
        return any(sums) or (not sums and all(map(is_label, named)))

    def _is_subtotal(self, texts: list[str]) -> bool:
        """ "Pump Total", in one cell or two, below Pump's rows."""
        own = [word for text in texts for word in vocabulary.split(text)]
        rest = tuple(word for word in own if word not in words("totals"))
        return len(rest) < len(own) and (not rest or rest in map(vocabulary.split, self.above[-1]))

    def _adds_up(self, place: int, cell: Any) -> bool:
        """All rows above, or those since the last total."""
        for mark in ("point", "comma") if self.above else ():
            sums = self._sums.setdefault((place, mark), [0])
            for row in self.above[len(sums) - 1 :]:
                sums.append(sums[-1] + (value_of(row[place], mark) or 0 if place < len(row) else 0))
            slack = 0.0051 * len(self.above) ** 0.5
            if any(abs(sums[-1] - sums[first] - (value_of(cell, mark) or 0)) <= slack for first in (0, self._since)):
                return True
        return False
