"""A source holds tables: a text file has one, a workbook has its sheets, and a folder has those of its files."""

import re
from pathlib import PurePath

from instances.errors import InputError, located, quote
from instances.tables import delimited, vocabulary
from instances.tables.mapping import mapping_of
from instances.tables.sheets import Sheet, sheet_from_rows
from instances.text.import_report import ASKED, IGNORED, TableUse
from instances.text.source import Source, once_per_source
from instances.text.unpacking import unpacked

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm")
_UNREAD = (".txt", ".dat", ".json", ".xls", ".ods", ".xml", ".parquet", ".zip", ".yaml", ".yml")
"""Files with these suffixes may hold more of the plant."""
NO_DATA = (".md", ".py", ".sol", ".png", ".svg", ".pdf", ".html", ".log", ".toml")


@once_per_source
def sheets_of(source: Source) -> list[Sheet]:
    """Read all the tables of a source."""
    if source.is_folder:
        return [sheet for member in source.members for sheet in _of_member(member)]
    if source.is_workbook:
        from instances.tables import workbook

        return workbook.read(source)
    if is_records(source):
        return [sheet_from_rows(source.json, str(source.path), source.name.name)]
    return [delimited.read(source)]


def is_records(source: Source) -> bool:
    """Tell whether the source is a table as JSON, which is a list of objects."""
    return source.is_json and isinstance(source.json, list) and {type(row) for row in source.json} == {dict}


def titles_in(name: str) -> dict[str, list[str]]:
    """Find the kinds of table that a name suggests, the nearest first, each with the name's leftover words."""
    words = [word.removesuffix("s") for word in vocabulary.split(name)]
    words_around = {
        "".join(words[start:end]): words[:start] + words[end:]
        for start in range(len(words))
        for end in range(start + 1, len(words) + 1)
    }
    kinds = {}
    for kind, titles in vocabulary.section("titles").items():
        keys = ("".join(word.removesuffix("s") for word in vocabulary.split(title)) for title in titles)
        if leftovers := [words_around[key] for key in keys if key in words_around]:
            kinds[kind] = min(leftovers, key=len)
    return dict(sorted(kinds.items(), key=lambda pair: len(pair[1])))


def _suffix(member: Source) -> str:
    """Return a file's suffix in lower case, looking past a .gz."""
    return PurePath(member.name.name.lower().removesuffix(".gz")).suffix


def is_asked_out(table: Sheet | Source, source: Source) -> bool:
    """Tell whether --ignore names this table or file, and log the names that do as heeded."""
    names = {table.name, table.title} if isinstance(table, Sheet) else {table.name.name, table.name.stem}
    asked = {
        one for one in source.options.ignore if one in names or vocabulary.plain(one) in map(vocabulary.plain, names)
    }
    source.log.heeded.update(asked)
    return bool(asked)


def has_tables(folder: Source) -> bool:
    return any(map(_is_table, folder.members))


def is_beside_the_point(member: Source) -> bool:
    """Tell whether a file holds no data of the plant, as a read-me, a picture or a plan does not."""
    suffix = _suffix(member)
    if suffix in NO_DATA or titles_in(member.name.name.partition(".")[0]).get("harmless") == []:
        return True
    return suffix == ".json" and bool(re.search(rb'"mlps-(?!instance)', member.data[:100]))


def _of_member(member: Source) -> list[Sheet]:
    """Read the tables of a file in a folder. A file that is not read, but may matter, is logged as ignored."""
    with located(str(member.path)):
        if _is_table(member):
            if is_asked_out(member, member) and _suffix(member) != ".csv":
                member.log.ignore(member.name.name, ASKED)
                return []
            member = unpacked(member)
            sheets = sheets_of(member) if member.data.strip() else [Sheet("", str(member.path), [])]
            return _named_after(member, sheets)
        is_harmless = _suffix(member) not in _UNREAD or is_beside_the_point(member)
    if not (is_harmless or is_asked_out(member, member)):
        is_ours = [] in titles_in(member.name.name.partition(".")[0]).values()
        remedy = f"Save it as one of those, or use --ignore {quote(member.name.name)}." if is_ours else ""
        member.log.ignore(member.name.name, "a folder's tables are read from .csv, .tsv, .txt and .xlsx", remedy)
        member.log.tables.append(TableUse(member.name.name, IGNORED))
    return []


def _is_table(member: Source) -> bool:
    """Tell whether a file in a folder is to be read as a table.

    A .txt or .dat is one if the mapping names it, or if it has a header and no other table has its name.
    """
    if _suffix(member) not in (".txt", ".dat") or is_beside_the_point(member):
        return _suffix(member) in _TABLES
    if member.folder and {member.name.name, member.name.stem} & set(mapping_of(member.folder).tables):
        return True
    if any(member.beside(member.name.stem + suffix) for suffix in _TABLES):
        return False
    try:
        inner = unpacked(member)
        return inner.is_plain and delimited.has_header(inner)
    except InputError:
        return False


def _named_after(member: Source, sheets: list[Sheet]) -> list[Sheet]:
    """Name a file's sheets after the file, or drop them if they are a plan."""
    if [sheet.name for sheet in sheets[:2]] in (["schedule", "summary"], ["front", "point 1"]):
        return []  # a plan, saved beside the instance
    for sheet in sheets:
        if len(sheets) == 1:
            sheet.name = member.name.stem
            sheet.title = member.name.name
        else:
            sheet.title = f"{member.name}, {sheet.title}"
    return sheets
