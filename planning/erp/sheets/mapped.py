"""Apply a mapping: a sheet gets its kind, loses the rows that are filtered out, and has its header named."""

import re
from collections import Counter
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Any

from instances.errors import InputError, choose, located, quote, quote_some, suggest
from instances.tables import book, vocabulary
from instances.tables.headings import ALSO, SLOT, TIME, Heading, Mapped, heading_of, rank
from instances.tables.mapping import UNKNOWN, ColumnMap, Mapping, TableMap, key_of
from instances.tables.schema import Schema, units_below
from instances.tables.sheets import HEADER_DEPTH, Sheet
from instances.text.import_report import HARMLESS
from planning.erp.sheets.schemas import SCHEMAS

KINDS = (*SCHEMAS, "time matrix", "machine matrix", HARMLESS)
_SLOT = re.compile(r"(machine|time) \d{1,4}|time on machine")
_DAYS = ("working days", "calendar days")


def maps_by_sheet(mapping: Mapping, sheets: list[Sheet]) -> dict[Sheet, tuple[str, TableMap]]:
    """Find each sheet's part of the mapping, with its key.

    A mapping that only lies beside the file counts only if it names the file's tables.
    """
    maps: dict[Sheet, tuple[str, TableMap]] = {}
    for key, table in mapping.tables.items():
        named = [sheet for sheet in sheets if key in (sheet.name, sheet.title)] or [
            sheet for sheet in sheets if _is_called(sheet, key)
        ]
        if not (named or mapping.is_shared):
            with located(key_of(key)):
                choose("table", key, [sheet.name for sheet in sheets[:50]])
        for sheet in named:
            if maps.setdefault(sheet, (key, table))[0] != key:
                raise InputError(f"{key_of(key)}: {key_of(maps[sheet][0])} is about {sheet.title} too.")
    if mapping.is_shared and not maps:
        mapping.settings, mapping.accept = {}, []
    return maps


def _is_called(sheet: Sheet, pattern: str) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in (sheet.name, sheet.title))


def prepare(sheet: Sheet, key: str, table: TableMap) -> None:
    """Apply a table's mapping as far as that can be done before the kinds are known. `name_columns` completes it."""
    with located(key_of(key, "is")):
        sheet.kind = _kind(table.kind)
    sheet.alternatives = table.alternatives
    top, _ = _header(sheet, key, table)
    first = top + 1 + bool(sheet.rows and units_below(sheet, top))
    for r, row in enumerate(sheet.rows if table.constants else ()):
        is_data = r >= first and any(cell != "" for cell in row)
        row[:0] = table.constants if r == top else [value if is_data else "" for value in table.constants.values()]
    _, places = _header(sheet, key, table)
    _filter_rows(sheet, table, places, first)
    for heading, column in table.columns.items():
        meant = {key_of_cell(cell): value for cell, value in column.values}
        place = places[heading]
        for row in (row for row in sheet.rows[first:] if meant and place < len(row)):
            row[place] = meant.get(key_of_cell(row[place]), row[place])
    name_columns(sheet, key, table, sheet.kind)


def _filter_rows(sheet: Sheet, table: TableMap, places: dict[str, int], first: int) -> None:
    """Empty the rows from `first` on that the mapping leaves out, and remark on them."""
    filled = [r for r in range(first, len(sheet.rows)) if any(cell != "" for cell in sheet.rows[r])]
    dropped = set(sheet.hidden) if table.hidden == "skip" else set()
    sheet.filtering = []
    for heading, (values, keeps) in table.where.items():
        cells = {r: key_of_cell(_cell(sheet.rows[r], places[heading])) for r in filled}
        wanted = set(map(key_of_cell, values))
        failing = [r for r in filled if (cells[r] in wanted) != keeps]
        dropped.update(failing)
        sheet.filtering += _remarks(heading, wanted, [cells[r] for r in failing], set(cells.values()))
    for r in dropped.intersection(filled):
        sheet.rows[r] = []
    if filled and dropped.issuperset(filled):
        sheet.filtering.append(("the mapping keeps none of its rows.", True))
    if table.hidden:
        sheet.hidden = ()
    sheet.filtered = {places[heading] for heading in table.where}


def _remarks(heading: str, wanted: set[str], dropped: list[str], present: set[str]) -> list[tuple[str, bool]]:
    """Say what a filter has left out, each remark with whether it is a doubt.

    A value that no row has may be absent only today. It is a doubt if some row has nearly that value.
    """
    values = quote_some(dict.fromkeys(dropped))
    said = f"the mapping leaves out {len(dropped):,} of the rows, whose {quote(heading)} is {values}."
    return [(said, False)] * bool(dropped) + [
        (f"no row has the mapping's {quote(value)} in {quote(heading)}, but some have {quote(near)}.", True)
        for value in sorted(wanted - present)
        for near in get_close_matches(value, sorted(present - wanted)[:1000], 1, 0.75)
    ]


def name_columns(sheet: Sheet, key: str, table: TableMap, kind: str) -> None:
    """Replace each heading that the mapping names with one that carries its meaning."""
    top, places = _header(sheet, key, table)
    schema = SCHEMAS.get(kind)
    owners: dict[str, str] = {}
    counts = Counter[str]()
    for heading, column in sorted(table.columns.items(), key=lambda pair: places[pair[0]]):
        cell = sheet.rows[top][places[heading]]
        with located(key_of(key, "columns", heading)):
            named = _heading(heading_of(str(cell)), column, schema, kind)
            meaning = " ".join(named.words) if named.meaning == SLOT else named.meaning
            counts[meaning] += 1
            if counts[meaning] > 1 and meaning not in ("", HARMLESS, "time on machine"):
                if not (schema and meaning in schema.columns and schema.entry(meaning).additive):
                    raise InputError(
                        f"{quote(owners[meaning])} is the {meaning} too. Keep one, and make the other "
                        f'"harmless" or one of: {", ".join(name for name in meanings_in(kind) if name not in owners)}.'
                    )
                named = named._replace(meaning=f"{meaning}#{counts[meaning]}")
        owners[meaning] = heading
        sheet.rows[top][places[heading]] = Mapped(cell, named)
    sheet.headers = [top] if places else None


def meanings_in(kind: str) -> list[str]:
    """List what a column can be in a table of this kind."""
    of_steps = ["route", "machine 1", "time 1", "time on machine", "description"]
    return SCHEMAS[kind].columns + (of_steps if kind in ("operations", "routings") else [])


def _kind(text: str) -> str:
    if text in (UNKNOWN, *KINDS):
        return "" if text == UNKNOWN else text
    titled = (kind for kind, left in book.titles_in(text).items() if kind in KINDS and not left)
    return next(titled, None) or choose("kind of table", text, KINDS)


def _header(sheet: Sheet, key: str, table: TableMap) -> tuple[int, dict[str, int]]:
    """Find the row that has most of the mapping's headings, and the place of each."""
    wanted = dict.fromkeys(table.columns, "columns") | dict.fromkeys(table.where, "where")
    rows = [places_in(row) for row in sheet.rows[: HEADER_DEPTH if wanted or table.constants else 0]] or [{}]
    top = max(range(len(rows)), key=lambda r: (sum(key_of_cell(one) in rows[r] for one in wanted), -r))
    if rows[top].keys().isdisjoint(map(key_of_cell, wanted)):
        top = max(range(len(rows)), key=lambda r: (len(rows[r]), -r))
    for heading in (heading for heading in wanted if key_of_cell(heading) not in rows[top]):
        headings = [str(sheet.rows[top][place]) for place in rows[top].values()]
        raise InputError(
            f"{key_of(key, wanted[heading], heading)}: {sheet.title} has no such column.{suggest(heading, headings)} "
            f"Choose from: {quote_some(headings, 40)}."
        )
    return top, {heading: rows[top][key_of_cell(heading)] for heading in wanted}


def places_in(header: list[Any]) -> dict[str, int]:
    """Give each heading's place by its key. The second column with the heading "unit" is "unit#2"."""
    places = {}
    counts = Counter[str]()
    for place, key in enumerate(map(key_of_cell, header[:1000])):
        if key:
            counts[key] += 1
            places[f"{key}#{counts[key]}" if counts[key] > 1 else key] = place
    return places


def _cell(row: list[Any], place: int) -> Any:
    return row[place] if place < len(row) else ""


def key_of_cell(cell: Any) -> str:
    """Make a key that ignores a cell's case, its extra spaces, and a whole number's decimals."""
    return " ".join(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).casefold().split())


def _heading(heading: Heading, column: ColumnMap, schema: Schema | None, kind: str) -> Heading:
    """Give a heading its mapped meaning.

    Its own words stay if the vocabulary reads them the same way, and so do its unit and its "per".
    """
    text = column.meaning
    said = heading_of(text)
    if text in (UNKNOWN, HARMLESS):
        named = heading._replace(meaning=HARMLESS if text == HARMLESS else "")
    elif text == "description" and kind != "descriptions":
        named = heading_of("step description")._replace(meaning=HARMLESS)
    elif _SLOT.fullmatch(text):
        named = heading._replace(words=tuple(text.split()), meaning=SLOT)
    else:
        meaning = _meaning(text, schema, kind) if schema else ""
        agrees = schema and meaning in schema.columns and rank(heading, schema.words.get(meaning, meaning)) is not None
        named = heading if agrees else heading._replace(words=said.words, core=said.core, remark=())
        named = named._replace(meaning=meaning, unit=heading.unit or said.unit, per=heading.per or said.per)
        named = named._replace(per=TIME) if meaning == "rate" else named
        if meaning == "rate" and not (named.time_unit or column.unit):
            raise InputError('a rate needs the unit of time that it is for, as in unit = "hours".')
    return _in_unit(named._replace(per=column.per or named.per), column.unit)


def _meaning(text: str, schema: Schema, kind: str) -> str:
    """Resolve a meaning: a column of the schema, the unit or the date of one, or a heading that surely names one."""
    of, _, part = text.rpartition(" ")
    if text in meanings_in(kind) or (part in ("unit", "date") and of.partition("#")[0] in schema.columns):
        return text
    ranks = ((rank(heading_of(text), schema.words.get(column, column)), column) for column in schema.columns)
    sure = {column: score for score, column in ranks if score is not None and score < ALSO}
    if sure:
        return min(sure, key=sure.__getitem__)
    return choose("meaning", text, [*meanings_in(kind), HARMLESS, UNKNOWN])


def _in_unit(heading: Heading, unit: str) -> Heading:
    """Give a heading the unit that the mapping states, if any."""
    if not unit:
        return heading
    if unit in _DAYS:
        others = tuple(word for word in heading.words if word not in ("working", "business", "calendar"))
        return heading._replace(unit="days", words=(*others, *unit.split()))
    if unit in ("percent", "%"):
        return heading._replace(unit="percent")
    if unit != "m" and unit.casefold() in vocabulary.time_units():
        return heading._replace(unit=vocabulary.time_units()[unit.casefold()])
    if not vocabulary.measure(unit):
        choose("unit", unit, [*vocabulary.section("units"), *_DAYS, "percent", "pieces", "dozen", "g", "kg", "l", "m"])
    return heading._replace(measure=unit)
