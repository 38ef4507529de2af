"""Names in tables that are probably slips, and would silently stand for something new."""

import re
from collections.abc import Collection, Iterator

from instances.errors import quote

_BLANKS = ("-", "–", "n/a", "none", "null")


def spelling_key(name: str) -> str:
    """The same for names that differ only in case, spaces, a plural or leading zeros."""
    key = "".join(name.casefold().split())
    return key.lstrip("0") if key.isdecimal() else key.removesuffix("s") if len(key) > 3 else key


def machine_slips(used: Collection[str], listed: Collection[str]) -> Iterator[str]:
    """A name that the table of machines lists is taken as meant."""
    spellings = {spelling_key(name): name for name in [*sorted(used), *listed]}
    for name in sorted(set(used) - set(listed)):
        parts = [part.strip() for part in re.split("[,;/]", name)]
        if (other := spellings[spelling_key(name)]) != name:
            fault = f"is spelt {quote(other)} elsewhere. Use one spelling"
        elif name.casefold() in _BLANKS:
            fault = "looks like no machine. Leave the cell empty"
        elif len(parts) > 1 and all(part in used or part in listed for part in parts):
            fault = "looks like several. Give each option a row of its own"
        else:
            continue
        yield f"machine {quote(name)} {fault}, or list it in a table of machines."
