"""Read the numbers of steps, as tables write them."""

import re
from typing import Any

from instances.tables import content
from instances.tables.row import Row
from instances.tables.table import Table

_STEP = re.compile(
    r"(?:j(?:ob)?[ ._-]?\d+[ ._/-]*)?(?:operation|op|step|task|stage|seq|o|s|t)[ ._(-]?(?:\d+[_,-] ?)?(\d+)\)?"
    r"|j\d+[_-](\d+)|\d+_(\d+)",
    re.IGNORECASE,
)


def step_number(row: Row) -> float | None:
    """Read the number of a row's step. 10, 10.0, 0010, OP10, O3_10 and J3-O10 are all step 10."""
    cell = row.cell("step")
    if type(cell) is int and 0 <= cell < 10**15:
        return cell
    if type(cell) is str and cell.isdecimal() and len(cell) < 16:
        return int(cell)
    return row.read("step", lambda cell: row.as_number(_digits(cell)), required=True)


def _digits(cell: Any) -> Any:
    """Take the step's digits out of a label such as OP10. Any other cell is left whole."""
    labelled = isinstance(cell, str) and not cell.isdecimal() and _STEP.fullmatch(cell)
    return labelled[labelled.lastindex or 0] if labelled else cell


def is_numbered(table: Table, place: int) -> bool:
    """Tell whether a column mostly holds numbers of steps."""
    cells = table.sample(place)
    return bool(cells) and content.mostly([_digits(cell) for cell in cells], "number")


def step_columns(table: Table) -> list[int]:
    """List the places of the column of steps, and of the others that could be it."""
    return [table.columns["step"], *(match.place for match in table.rivals("step"))] if "step" in table else []
