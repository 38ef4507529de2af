"""Cells that hold more than a name or a number: needs, and yes or no."""

import json
import re
from typing import Any

from instances.errors import InputError, quote
from instances.operation import Needs, as_needs

_COUNTED = re.compile(r"(?P<name>.+?)\s*(?:[:=×*]|\sx)\s*(?P<units>\d{1,9})|(?P<name2>.+?)\s*\((?P<units2>\d{1,9})\)")
_COUNT_FIRST = re.compile(r"(\d{1,9})\s*(?:[×*]|x\s)\s*(.+)")
_ANSWERS = {
    "yes": True,
    "y": True,
    "true": True,
    "x": True,
    "1": True,
    "no": False,
    "n": False,
    "false": False,
    "0": False,
}


def parse_needs(cell: Any) -> dict[str, int]:
    """ "fitter: 2; jig", "2 x fitter", "fitter (2)", or JSON's {"fitter": 2}."""
    if isinstance(cell, dict | list):
        return as_needs(cell)
    if (text := str(cell)).startswith("{"):
        try:
            return as_needs(json.loads(text))
        except (json.JSONDecodeError, RecursionError):
            raise InputError(f'{quote(text)} is not a list of needs, such as "fitter: 2; jig".') from None
    found: dict[str, int] = {}
    for part in filter(None, map(str.strip, re.split("[;,]", text))):
        name, units = part, "1"
        if counted := _COUNTED.fullmatch(part[:300]):
            name, units = counted["name"] or counted["name2"], counted["units"] or counted["units2"]
        elif counted := _COUNT_FIRST.fullmatch(part):
            units, name = counted.groups()
        elif re.search(r"[:=×]|^[\d.]+\s", part):
            raise InputError(f'{quote(part)} is not a name with a whole number of units, such as "fitter: 2".')
        found[name] = found.get(name, 0) + int(units)
    return as_needs(found)


def show_needs(needs: Needs | None) -> str | None:
    """As JSON if a name could be misread."""
    if not needs:
        return None
    if any(re.search(r"[;,:=×*({]|\sx|^\d|^\s|\s$", name) or len(name) > 200 for name in needs):
        return json.dumps(dict(needs), ensure_ascii=False)
    return "; ".join(name if units == 1 else f"{name}: {units}" for name, units in needs.items())


def parse_answer(cell: Any) -> bool:
    if (answer := _ANSWERS.get(str(cell).casefold().removesuffix(".0"))) is None:
        raise InputError(f"{quote(cell)} is neither yes nor no.")
    return answer
