"""Some cells hold more than a plain name or number: lists, needs, and yes or no."""

import json
import re
import unicodedata
from functools import lru_cache
from typing import Any

from instances.errors import InputError, quote
from instances.model.operation import Needs, as_needs
from instances.tables import vocabulary

_COUNTED = re.compile(r"(?P<name>.+?)\s*(?:[:=×*]|\sx)\s*(?P<units>\d{1,9})|(?P<name2>.+?)\s*\((?P<units2>\d{1,9})\)")
_COUNT_FIRST = re.compile(r"(\d{1,9})\s*(?:[×*]|x\s)\s*(.+)")
_INVISIBLE = dict.fromkeys("\xa0\u2007\u2009\u202f", " ") | dict.fromkeys("\xad\u200b\u2060\ufeff", "")
_SPACES = str.maketrans(_INVISIBLE)
_LISTED = re.compile(r"\s*(?:[,;|/\n]|\sor\s)\s*")


def plain_spaces(name: str) -> str:
    """Remove the differences between names that no eye can see."""
    return unicodedata.normalize("NFC", name.translate(_SPACES)).strip()


def is_bracketed(text: str) -> bool:
    return text[:1] + text[-1:] in ("[]", "{}", "()") and not re.search(r"[][(){}]", text[1:-1])


def split_list(text: str, *, arrows: bool = False) -> list[str]:
    """Split a list such as "[1 2]", "['a', 'b']", "a; b" or "a or b".

    Outside brackets, spaces part only names such as M1 and numbers.
    """
    inner = text[1:-1].strip() if is_bracketed(text) else text
    if arrows:
        inner = re.sub(r"->|→|>|(?<=\d)-", ";", inner)
    parts = [part for part in _LISTED.split(inner[:10_000]) if part]
    if len(parts) == 1:
        quoted = re.findall(r"['\"]([^'\"]+)['\"]", inner)
        spaced = inner.split()
        is_marked_as_list = inner != text
        if is_marked_as_list and quoted:
            parts = quoted
        elif are_numbered(spaced) or (is_marked_as_list and not any(word.isdecimal() for word in spaced)):
            parts = spaced
    return [part.strip("'\"") for part in parts] or [text]


def are_numbered(names: list[str]) -> bool:
    """Tell whether the names differ only in a number at their end, as M1, M2 and M10 or plain numbers do."""
    matches = [re.fullmatch(r"(\D*)\d+(\.\d+)?", name) for name in names]
    return all(matches) and len({match[1] for match in matches if match}) == 1


def parse_needs(cell: Any) -> dict[str, int]:
    """Parse needs such as "fitter: 2; jig", "2 x fitter", "fitter (2)", or JSON's {"fitter": 2}."""
    if isinstance(cell, dict | list):
        return as_needs(cell)
    return dict(_needs_in(str(cell)))


@lru_cache(maxsize=1024)
def _needs_in(text: str) -> dict[str, int]:
    if text.startswith("{"):
        try:
            return as_needs(json.loads(text))
        except (json.JSONDecodeError, RecursionError):
            raise InputError(f'{quote(text)} is not a list of needs, such as "fitter: 2; jig".') from None
    needs: dict[str, int] = {}
    for part in filter(None, map(str.strip, re.split("[;,]", text))):
        name = part
        units = "1"
        if counted := _COUNTED.fullmatch(part[:300]):
            name = counted["name"] or counted["name2"]
            units = counted["units"] or counted["units2"]
        elif counted := _COUNT_FIRST.fullmatch(part):
            units, name = counted.groups()
        elif re.search(r"[:=×]|^[\d.]+\s", part):
            raise InputError(f'{quote(part)} is not a name with a whole number of units, such as "fitter: 2".')
        needs[name] = needs.get(name, 0) + int(units)
    return as_needs(needs)


def show_needs(needs: Needs | None) -> str | None:
    """Write needs for a cell, as JSON if a name could be misread."""
    if not needs:
        return None
    if any(re.search(r"[;,:=×*({]|\sx|^\d|^\s|\s$", name) or len(name) > 200 for name in needs):
        return json.dumps(dict(needs), ensure_ascii=False)
    return "; ".join(name if units == 1 else f"{name}: {units}" for name, units in needs.items())


def parse_answer(cell: Any) -> bool:
    """Parse a yes or a no, in any language."""
    word = str(cell).removesuffix(".0")
    if not vocabulary.says(word, "yes", "no"):
        raise InputError(f"{quote(cell)} is neither yes nor no.")
    return vocabulary.says(word, "yes")


def resource_name(name: str, column: str) -> str:
    """Put the column's name before a bare number, as operator 1 is not machine 1."""
    return f"{column.partition('#')[0]} {name}" if name.isdecimal() else name
