"""What a column's cells look like, which tells what a doubtful heading means."""

import re
from collections.abc import Sequence
from datetime import date, time
from typing import Any

from instances.errors import InputError
from instances.tables import durations, vocabulary
from instances.tables.cells import split_list
from instances.tables.sheets import Unreadable
from instances.text import dates
from instances.text.numerals import is_number, readings

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?|\d\d? ?[ap]m", re.IGNORECASE)


def is_blank(cell: Any) -> bool:
    """Empty, or a dash or the like."""
    return isinstance(cell, str) and (not cell or cell.casefold() in vocabulary.words("blanks"))


def is_error(cell: Any) -> bool:
    return isinstance(cell, Unreadable) or (isinstance(cell, str) and cell in vocabulary.words("errors"))


def is_numeric(cell: Any) -> bool:
    return is_number(cell) if isinstance(cell, str) else isinstance(cell, int | float) and not isinstance(cell, bool)


def value_of(cell: Any, mark: str = "point") -> float | None:
    """For comparing columns, not for reading them."""
    if isinstance(cell, str):
        return (found := readings(cell)).get(mark, next(iter(found.values()), None))
    return cell if is_numeric(cell) else None


def is_nothing(cell: Any) -> bool:
    """Blank, 0 or no: a column of these asks for nothing."""
    return is_blank(cell) or cell == 0 or bool(re.fullmatch(r"0+([.,:]0+)* ?%?|no|false", str(cell), re.IGNORECASE))


def is_time(cell: Any) -> bool:
    parts = split_list(cell) if isinstance(cell, str) and not is_number(cell) else [cell]
    return durations.has_unit(cell) or all(is_numeric(part) or durations.has_unit(part) for part in parts)


def is_time_of_day(cell: Any) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and bool(_TIME_OF_DAY.fullmatch(cell)))


def is_date(cell: Any) -> bool:
    if not isinstance(cell, str) or is_number(cell):
        return isinstance(cell, date)
    try:
        return bool(dates.parse_date(cell, dates.date_order([cell]) or "dmy"))
    except InputError:
        return False


def mostly(cells: Sequence[Any], holds: str, *, has_calendar: bool = True) -> bool:
    """Whether at least half of them are what such a column holds. An error value could be anything."""
    tests = {
        "time": is_time,
        "moment": lambda cell: is_time(cell) or (has_calendar and is_date(cell)),
        "share": lambda cell: is_numeric(cell.removesuffix("%").strip() if isinstance(cell, str) else cell),
        "count": lambda cell: is_numeric(cell) or str(cell).casefold() in vocabulary.words("unlimited"),
        "flag": lambda cell: str(cell).casefold() in vocabulary.words("yes") | vocabulary.words("no"),
        "unit": lambda cell: str(cell).casefold() in vocabulary.time_units().keys() - {"m"},  # or metres
        **dict.fromkeys(("number", "quantity", "rate"), is_numeric),
    }
    return holds not in tests or 2 * sum(is_error(cell) or tests[holds](cell) for cell in cells) >= len(cells)
