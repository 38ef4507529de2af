"""Calculate formulas that no spreadsheet program has calculated.

A program that writes a formula stores nothing for its result, or 0.
"""

import re
from collections.abc import Callable
from typing import Any

from simpleeval import InvalidExpression, simple_eval

_ARITHMETIC = re.compile(r"(?!.*(\*\*|//|\dE\d))(?:[A-Z]{1,3}\d{1,7}|[\d.+\-*/() ]){1,200}")


def calculate(formula: str, value_at: Callable[[str], Any]) -> float | None:
    """Calculate plain arithmetic on numbers and cells. Return None for any other formula."""
    text = formula.replace("$", "")
    try:
        return float(simple_eval(text, names=lambda cell: +value_at(cell.id))) if _ARITHMETIC.fullmatch(text) else None
    except (InvalidExpression, SyntaxError, TypeError, ValueError, ArithmeticError):
        return None
