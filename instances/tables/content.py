"""The look of a column's cells tells what a doubtful heading means."""

import re
from collections.abc import Sequence
from datetime import date, time
from typing import Any

from instances.errors import InputError
from instances.tables import durations, vocabulary
from instances.tables.cells import split_list
from instances.tables.headings import heading_of
from instances.tables.sheets import Measured, Unreadable
from instances.text import dates
from instances.text.numerals import is_number, readings

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?|\d\d? ?[ap]m", re.IGNORECASE)
_AMOUNT = re.compile(r"([-+]?\d[\d.,' ]{0,20}?) ?([^\W\d].{0,20})")


def is_blank(cell: Any) -> bool:
    """Tell whether a cell is empty, or holds a dash or the like."""
    return isinstance(cell, str) and (not cell or cell.casefold() in vocabulary.words("blanks"))


def is_error(cell: Any) -> bool:
    """Tell whether a cell is unreadable, or holds a spreadsheet's error."""
    return isinstance(cell, Unreadable) or (isinstance(cell, str) and cell in vocabulary.words("errors"))


def is_numeric(cell: Any) -> bool:
    return is_number(cell) if isinstance(cell, str) else isinstance(cell, int | float) and not isinstance(cell, bool)


def value_of(cell: Any, mark: str = "point") -> float | None:
    """Return a cell's number, if it has one. This is for comparing columns, not for reading them."""
    if isinstance(cell, str):
        by_mark = readings(cell)
        return by_mark.get(mark, next(iter(by_mark.values()), None))
    return cell if is_numeric(cell) else None


def is_nothing(cell: Any) -> bool:
    """Tell whether a cell is blank, 0 or no. A column of these asks for nothing."""
    return is_blank(cell) or cell == 0 or bool(re.fullmatch(r"0+([.,:]0+)* ?%?|no|false", str(cell), re.IGNORECASE))


def with_measure(cell: Any) -> tuple[Any, str]:
    """Split a cell such as "500 g" into its number and its unit. Any other cell is left whole."""
    if type(cell) is Measured:
        return cell, cell.unit
    match = _AMOUNT.fullmatch(cell) if isinstance(cell, str) and not is_number(cell) else None
    return (match[1], match[2]) if match and vocabulary.measure(match[2]) else (cell, "")


def is_flag(cell: Any) -> bool:
    """Tell whether a cell says yes or no."""
    return vocabulary.says(str(cell).removesuffix(".0"), "yes", "no")


def is_time(cell: Any) -> bool:
    """Tell whether a cell holds a length of time, or a list of them."""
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


def is_basis(cell: Any) -> bool:
    """Tell whether a cell says what a time means, as "hours/100" and "pieces per minute" do."""
    heading = heading_of(f"({cell})") if isinstance(cell, str) and ("/" in cell or " " in cell) else None
    return bool(heading and heading.time_unit and heading.per and not heading.remark)


def shows_basis(cell: Any) -> bool:
    """Tell whether a number has a format such as "min/pc"."""
    return type(cell) is Measured and is_basis(cell.unit)


def _names_time(cell: str) -> bool:
    """Tell whether a cell is a unit of time, alone or for some pieces."""
    return mostly([cell], "unit") or is_basis(cell)


def mostly(cells: Sequence[Any], holds: str, *, has_calendar: bool = True) -> bool:
    """Tell whether at least half of the cells are what such a column holds.

    An error could be anything, so it counts. In a column of ticks, every cell must say yes or no.
    """
    if holds == "tick":
        return all(map(is_flag, cells))
    tests = {
        "time": is_time,
        "moment": lambda cell: is_time(cell) or (has_calendar and is_date(cell)),
        "share": lambda cell: is_numeric(cell.removesuffix("%").strip() if isinstance(cell, str) else cell),
        "count": lambda cell: is_numeric(cell) or str(cell).casefold() in vocabulary.words("unlimited"),
        "flag": is_flag,
        "source": lambda cell: vocabulary.says(cell, "make", "buy"),
        "basis": lambda cell: vocabulary.says(cell, "fixed", "variable"),
        "measure": lambda cell: isinstance(cell, str) and not is_number(cell) and not _names_time(cell),
        "quantity": lambda cell: is_numeric(with_measure(cell)[0]),
        "unit": lambda cell: str(cell).casefold() in vocabulary.time_units().keys() - {"m"},  # or metres
        **dict.fromkeys(("number", "rate"), is_numeric),
    }
    return holds not in tests or 2 * sum(is_error(cell) or tests[holds](cell) for cell in cells) >= len(cells)
