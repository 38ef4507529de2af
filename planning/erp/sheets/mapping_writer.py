"""Write how each table and column was read, as a mapping for the user to correct."""

import json
import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time
from typing import Any

from instances.errors import InputError, printable, quote_some
from instances.tables import book
from instances.tables.account import adds_nothing
from instances.tables.headings import TIME, heading_of, is_harmless
from instances.tables.mapping import FORMAT, UNKNOWN, VERSION, ColumnMap, Mapping, TableMap, mapping_of
from instances.tables.reading import Reading, reading_of
from instances.tables.schema import Schema
from instances.tables.sheets import Sheet
from instances.tables.table import Table
from instances.text.import_report import HARMLESS
from instances.text.source import Source
from planning.erp.sheets import mapped
from planning.erp.sheets.kinds import sheets_by_kind
from planning.erp.sheets.schemas import SCHEMAS

_PREFACE = (
    'How mlps read these tables. Correct each line with a comment: "GUESS" marks what was guessed, and "UNKNOWN" what '
    'was not understood. Delete the comment of a guess to confirm it. Write "harmless" for what has no bearing on the '
    'plan. Times take a unit and a number of pieces, as in { is = "run", unit = "minutes", per = 100 }. Keep only some '
    'rows with where = { Status = ["open"] }.'
)


def mapping_text(source: Source) -> str:
    """Write the mapping as TOML, after an attempt to read the source, which may have failed."""
    mapping = mapping_of(source)
    sheets = [sheet for sheet in book.sheets_of(source) if not sheet.is_empty]
    maps = mapped.maps_by_sheet(mapping, book.sheets_of(source))
    sorted_out = _kinds(source)
    kinds = {part: kind for kind, sheet in sorted_out for part in sheet.parts or [sheet]}
    parts = {part for _, sheet in sorted_out for part in sheet.parts}
    opened = {table.sheet.title: table for table in reading_of(source).tables}
    uses = {use.name: use.use for use in source.log.tables}
    names = [sheet.name for sheet in sheets]
    lines = list(_opening_lines(mapping))
    for sheet in sheets:
        key, old = maps.get(sheet) or (sheet.name if names.count(sheet.name) == 1 else sheet.title, TableMap())
        table = opened.get(sheet.title)
        use = uses.get(sheet.title, kinds.get(sheet, UNKNOWN))
        kind = sheet.kind or (use if use in (*SCHEMAS, HARMLESS) and (table or sheet not in parts) else UNKNOWN)
        if f"[tables.{_key(key)}]" not in lines:
            lines += _sheet_lines(source, sheet, table, kind, key, old)
    return "\n".join(lines) + "\n"


def _opening_lines(mapping: Mapping) -> Iterator[str]:
    """Write the preface, and what the old mapping says beside its tables."""
    yield from (*_comment(_PREFACE), f'format = "{FORMAT}"', f"version = {VERSION}")
    if mapping.accept:
        yield f"accept = {_toml(mapping.accept)}"
    if mapping.settings:
        yield from ("", "[settings]")
        yield from (f"{_key(key)} = {_toml(value)}" for key, value in mapping.settings.items())


def _sheet_lines(source: Source, sheet: Sheet, table: Table | None, kind: str, key: str, old: TableMap) -> list[str]:
    """Write a sheet's section, and one for its columns if it was read as it stands."""
    is_as_it_stands = table is None or _is_plain(table, sheet)
    table = table or _tried(sheet, kind, source)
    lines = ["", f"[tables.{_key(key)}]", *_table_lines(table, kind if is_as_it_stands else sheet.kind or UNKNOWN, old)]
    if kind != HARMLESS and is_as_it_stands and (columns := list(_column_lines(table, old))):
        lines += [f"[tables.{_key(key)}.columns]", *columns]
    return lines


def _kinds(source: Source) -> list[tuple[str, Sheet]]:
    """List the sheets with their kinds, or none if they cannot be sorted out."""
    with suppress(InputError):
        return [(kind, sheet) for kind, sheets in sheets_by_kind(source).items() for sheet in sheets]
    return []


def _is_plain(table: Table, sheet: Sheet) -> bool:
    """Tell whether a table's header is the user's own, and names columns. A matrix's names its data."""
    return table.sheet is sheet and bool(table.schema.required)


def _tried(sheet: Sheet, kind: str, source: Source) -> Table:
    """Open a table that the reader did not get to, even if its header is at fault."""
    reading = Reading(source.options)
    with suppress(InputError):
        Table(sheet, SCHEMAS.get(kind, Schema(())), reading)
    return reading.tables[0]


def _table_lines(table: Table, kind: str, old: TableMap) -> Iterator[str]:
    if kind == UNKNOWN and not table.columns:
        yield from _comment(f"UNKNOWN. Choose from: {', '.join(mapped.KINDS)}.")
        yield from _comment("Once it has a kind, write a draft again with --mapping, to see which columns it can have.")
    yield f'is = "{kind}"' + (f"  # GUESS: {printable(table.guesses[-1])}" if -1 in table.guesses else "")
    if old.where:
        filters = {name: one.values if one.keeps else {"not": one.values} for name, one in old.where.items()}
        yield f"where = {_toml(filters)}"
    kept = {"hidden": old.hidden or None, "constants": old.constants or None, "alternatives": old.alternatives}
    yield from (f"{key} = {_toml(value)}" for key, value in kept.items() if value is not None)
    if kind in SCHEMAS:
        if missing := table.schema.missing(table.columns) if "duration#0" not in table else []:
            yield from _comment(f"MISSING: {'; '.join(names.replace('|', ' or ') for names in missing)}.")
        if any(not adds_nothing(table, place) for place in table.free()):
            yield from _comment(f"A column can be: {', '.join(mapped.meanings_in(kind))}.")


def _column_lines(table: Table, old: TableMap) -> Iterator[str]:
    header = table.sheet.rows[table.top]
    columns = {place: name for name, place in table.columns.items()}
    places = mapped.places_in(header)
    given = {places.get(mapped.key_of_cell(heading)): column for heading, column in old.columns.items()}
    for key, place in list(places.items())[len(old.constants) :]:
        text = str(header[place]).strip()
        name = text + key.removeprefix(mapped.key_of_cell(text))
        column, remark = _understood(table, place, columns.get(place))
        if (stated := given.get(place)) and stated != ColumnMap():
            column, remark = stated, ""
        entry = {"is": column.meaning, "unit": column.unit, "per": column.per, "values": dict(column.values)}
        value = {field: value for field, value in entry.items() if value} if any(column[1:]) else column.meaning
        line = f"{_key(name)} = {_toml(value)}"
        yield f"{line}  # {printable(remark)}" if remark else line


def _understood(table: Table, place: int, column: str | None) -> tuple[ColumnMap, str]:
    """Say how a column was read, with a remark. What is harmless only while it is empty is left to the vocabulary."""
    if column is None:
        is_always = place in table.repeats or place in table.left_out or is_harmless(heading_of(table.header[place]))
        if place in table.left_out or adds_nothing(table, place):
            return ColumnMap(HARMLESS if is_always else UNKNOWN), ""
        examples = quote_some(dict.fromkeys(map(str, table.sample(place))), 3)
        return ColumnMap(), f"UNKNOWN: {table.reasons.get(place) or f'it holds {examples}'}"
    heading = table.headings[column]
    guess = table.guesses.get(place)
    remark = f"GUESS: {guess}" if guess else ""
    if column.startswith(("duration#", "machine#")) and not column.endswith(" unit"):
        meaning = re.sub("^time on .*", "time on machine", table.meanings[column], flags=re.DOTALL)
    else:
        meaning = column if column.endswith(" unit") else column.partition("#")[0]
    if list(table.columns.values()).count(place) > 1 or not (column in table.meanings or table.sample(place)):
        return ColumnMap(), ""
    return ColumnMap(meaning, heading.time_unit, "" if heading.per == TIME else heading.per), remark


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 120, initial_indent="# ", subsequent_indent="# ")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(entry)}' for key, entry in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
