"""Rows that add up the rows above them."""

import re
from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

from instances.errors import InputError
from instances.tables import vocabulary
from instances.tables.content import is_numeric, value_of


def is_label(cell: Any) -> bool:
    """ "Total", "Total hours:" or "Pump Total"."""
    if not (isinstance(cell, str) and _hint().search(cell)):
        return False
    words = vocabulary.split(cell)
    return any(" ".join(part) in vocabulary.words("totals") for part in (words, words[:1], words[-1:]) if part)


@cache
def _hint() -> re.Pattern[str]:
    """Rules out most cells quickly."""
    return re.compile("|".join(word.split()[-1] for word in vocabulary.words("totals")), re.IGNORECASE)


def is_total(cells: Sequence[Any], names: Collection[int], above: Sequence[Sequence[Any]], since: int) -> bool:
    """`names` are the places of the columns that every other row must fill. A subtotal adds the rows from `since`."""
    filled = [place for place, cell in enumerate(cells) if cell != ""]
    texts = [place for place in filled if isinstance(cells[place], str) and not is_numeric(cells[place])]
    label = next((place for place in texts[:2] if is_label(cells[place])), None)
    named = [place for place in names if place in filled and place != label]
    if label is None:
        return not named and not texts and len(above) > 1 and _adds_up(cells, above)
    if len(named) == len(names) or any(place > label for place in named):
        return False
    numbers = [place for place in filled if place > label and is_numeric(cells[place])]
    is_exact = " ".join(vocabulary.split(cells[label])) in vocabulary.words("totals")
    if _adds_up(cells, above[since:]) or (label == filled[0] and _adds_up(cells, above)):
        return is_exact or len(named) + (label in names) < len(names)
    if is_exact and numbers and label == filled[0]:
        raise InputError("is this row the table's total? It is not the sum of those above. Rename it, or delete it.")
    return is_exact and not numbers


def _adds_up(cells: Sequence[Any], above: Sequence[Sequence[Any]]) -> bool:
    for place, cell in enumerate(cells):
        for mark in ("point", "comma") if above and is_numeric(cell) else ():
            total = sum(value_of(row[place], mark) or 0 for row in above if place < len(row))
            if abs(total - (value_of(cell, mark) or 0)) <= 0.0051 * len(above) ** 0.5:
                return True
    return False
