"""Find the names in tables that are probably slips, and the cells that list several."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from instances.errors import quote
from instances.tables import vocabulary
from instances.tables.cells import are_numbered, is_bracketed, split_list
from instances.tables.headings import heading_of
from instances.tables.table import Table
from planning.erp.sheets.layouts import sounds_like_machine

_AND = re.compile(r"\s*[&+]\s*|\sand\s")
_OR = re.compile(r"\||\sor\s")


def look_of(name: str) -> str:
    """Make a key that is the same for names that differ only in case, spaces or a full stop."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def spelling_key(name: str) -> str:
    """Make a key that ignores a name's case, spaces, full stop, plural and leading zeros."""
    key = look_of(name)
    if key.isdecimal():
        return key.lstrip("0")
    return key.removesuffix("s") if len(key) > 3 else key


def machine_slips(used: Collection[str], listed: Collection[str], *, literal: bool) -> Iterator[str]:
    """Yield a fault for each machine's name that looks like a slip. One that their table lists is taken as meant."""
    spellings = {spelling_key(name): name for name in [*sorted(used), *listed]}
    for name in sorted(set(used) - set(listed)):
        if (other := spellings[spelling_key(name)]) != name:
            fault = f"is spelt {quote(other)} elsewhere. Use one spelling"
        elif name.casefold() in vocabulary.words("blanks") - {"na", "nan"}:
            fault = "looks like no machine. Leave the cell empty"
        elif re.search("->|→", name) and not literal:
            fault = 'looks like a whole route. Head its column "route"'
        else:
            continue
        yield f"machine {quote(name)} {fault}, or list it in a table of machines."


class NameList(NamedTuple):
    """This holds the names that one cell lists, and the word that joins them."""

    names: list[str]
    joiner: str = ""
    """It is "and", "or", or empty where the cell does not say."""


def lists_in(
    cells: Iterable[str], known: Collection[str], *, plural: bool, literal: bool = False, teams: bool = False
) -> dict[str, NameList]:
    """Find the cells of a column that list several names.

    "Saw, large" may be one name, so a list needs a sign that it is one. Under a `plural` heading any separator is such
    a sign. If the cells are `literal`, only known names are. Where cells name `teams`, "and" is one too.
    """
    texts = set(cells)
    parts = {text: _parts(text) for text in texts if text not in known}
    alone = {*known, *(text for text, listed in parts.items() if len(listed.names) == 1)}
    mentions = Counter(name for listed in parts.values() for name in set(listed.names))
    has_brackets = any(is_bracketed(text) and (plural or len(listed.names) > 1) for text, listed in parts.items())

    def is_list(text: str, names: list[str], joiner: str) -> bool:
        are_known = len(names) > 1 and all(name in alone for name in names)
        if literal:
            return are_known and bool(re.search("[,;/]", text)) and not is_bracketed(text)
        if len(names) == 1:
            return has_brackets and names != [text]
        if are_known or are_numbered(names) or ("/" not in text and all(mentions[name] > 1 for name in names)):
            return True
        is_likely = any(name in alone for name in names) or all(map(_is_a_machine, names))
        is_marked = plural or is_bracketed(text) or joiner == "or" or bool(re.search(r"[;\n]", text))
        is_team = teams or ("+" in text and any(name in alone for name in names))
        return is_team if joiner == "and" else is_marked or ("," in text and is_likely)

    return {text: listed for text, listed in parts.items() if is_list(text, *listed)}


def joined_names(texts: Iterable[str], known: Collection[str]) -> list[str]:
    """List the texts that may be one machine or two, such as "vat & filler" where there is a vat."""
    return sorted(text for text in texts if (parts := _AND.split(text))[1:] and any(part in known for part in parts))


def _is_a_machine(name: str) -> bool:
    """Tell whether a part of a cell names a machine by itself. "Lathe, Mill" are two, but "Lathe, CNC" is one."""
    return sounds_like_machine(name) and not (name.isupper() and name.isalpha())


def _parts(text: str) -> NameList:
    if len(together := _AND.split(text)) > 1 and all(together):
        return NameList(together, "and")
    names = split_list(text)
    return NameList(names, "or" if _OR.search(text) else "")


def naming_columns(table: Table, column: str) -> list[int]:
    """List the places by which other tables may name this one's rows: an id, a code, a name or a description."""
    places = [table.columns[name] for name in (column, *table.all_of("other name"))]
    places += [match.place for match in table.rivals(column)]
    words = {*vocabulary.words("ids"), "name", "description", "code"}
    return places + [
        at for at in table.free() if at not in places and set(heading_of(table.header[at]).core[-1:]) & words
    ]


def other_names(table: Table, column: str, places: Iterable[int]) -> dict[str, str]:
    """Map each name at these places to its row's name in `column`. One that stands for two is left out."""
    places = [place for place in places if place != table.columns[column]]
    for k, place in enumerate(at for at in places if at not in table.columns.values()):
        table.claim(f"other name#{k + 100}", place, "other name")
    names = list(map(str, table.cells(table.columns[column])))
    pairs = {pair for place in places for pair in zip(map(str, table.cells(place)), names, strict=True)}
    uses = Counter(other for other, _ in pairs) + Counter([*names, ""])
    return {other: name for other, name in sorted(pairs) if name and uses[other] == 1}


def rename(table: Table, columns: Iterable[str], names: Mapping[str, str]) -> None:
    """Replace the cells of these columns that are among `names` with what those stand for."""
    for column in (column for column in columns if names and column in table):
        for row in (row for row in table if str(row.cell(column)) in names):
            row.cells = [*row.cells]
            row.cells[table.columns[column]] = names[str(row.cell(column))]
