"""In a mapping file, the user says what an export's tables and columns are."""

import json
import re
import tomllib
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, NamedTuple

from instances.errors import InputError, choose, located, quote
from instances.tables import vocabulary
from instances.tables.headings import Per
from instances.text.documents import check_version
from instances.text.source import Source, once_per_source

FORMAT, VERSION, FILE_NAME = "mlps-mapping", 1, "mapping.toml"
UNKNOWN = "unknown"
"""A table or column of this kind is left to the vocabulary."""
_GUESS = re.compile(rb"\s*[^#\s].*# GUESS")
UNLESS_HARMLESS = 'If it has no bearing on the plan, put this line into a mapping: {} = "harmless".'
ACCEPT = "To plan in spite of that, put this line at the top of a mapping: accept = [WORDS]."
"""The first words of the line that this is the remedy for go in place of WORDS."""
REMEDY = "A mapping can say what each table and column is: `mlps info INSTANCE --write-mapping FILE` writes one."


class ColumnMap(NamedTuple):
    """A column map says what one column means, and in which unit it is."""

    meaning: str = UNKNOWN
    unit: str = ""
    per: Per = ""
    values: tuple[tuple[str, Any], ...] = ()
    """Each pair is a cell and the value that replaces it."""


class Filter(NamedTuple):
    """A filter selects rows by their values in one column."""

    values: list[Any]
    keeps: bool = True
    """If true, the rows with these values are kept. If false, all others are."""


@dataclass
class TableMap:
    """A table map says what one table and its columns are, and which of its rows are read."""

    kind: str = UNKNOWN
    columns: dict[str, ColumnMap] = field(default_factory=dict)
    where: dict[str, Filter] = field(default_factory=dict)
    hidden: str = ""
    constants: dict[str, Any] = field(default_factory=dict)
    """These are the columns that the table lacks, each with its value in all rows."""
    alternatives: list[str] | None = None
    """Rows that agree in these columns are the options of one step."""


@dataclass
class Mapping:
    """A mapping holds the content of a mapping file."""

    tables: dict[str, TableMap] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    accept: list[str] = field(default_factory=list)
    """`strict` lets a note pass if it contains one of these texts."""
    place: str = ""
    guesses: list[int] = field(default_factory=list)
    """These lines still have the mark of a guess."""
    is_shared: bool = False
    """A shared mapping lies beside the file, unasked, and may be about other files."""


@once_per_source
def mapping_of(source: Source) -> Mapping:
    """Read the mapping that was asked for, or else the one in the instance's folder. With neither, it is empty."""
    asked = source.options.mapping
    find = source.inside if source.is_folder else source.beside
    file = source.holding(asked) if asked else find(FILE_NAME)
    mapping = _read(file) if file else Mapping()
    mapping.is_shared = not (asked or source.is_folder)
    return mapping


def _read(file: Source) -> Mapping:
    with located(str(file.path)):
        try:
            document = tomllib.loads(file.data.decode("utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML in UTF-8: {error}.") from None
        check_version(document, FORMAT, VERSION)
        _check_shape(document)
        known = list(vocabulary.section("settings"))[2:]
        settings = {choose("setting", key, known): value for key, value in document.get("settings", {}).items()}
    tables = {name: _table_map(entry) for name, entry in document.get("tables", {}).items()}
    guesses = [number for number, line in enumerate(file.data.splitlines(), 1) if _GUESS.match(line)]
    return Mapping(tables, settings, document.get("accept", []), str(file.path), guesses)


def _check_shape(document: dict[str, Any]) -> None:
    from jsonschema import Draft202012Validator

    schema = tomllib.loads(files(__package__).joinpath("mapping_schema.toml").read_text("utf-8"))
    for error in Draft202012Validator(schema).iter_errors(document):
        with located(_dotted(*map(str, error.path)) or "its top"):
            rule: Any = error.schema
            if "enum" in rule:
                choose("word", str(error.instance), rule["enum"])
            raise InputError(f"it must be {rule['title']}, not {quote(error.instance)}.")


def _dotted(*keys: str) -> str:
    return ".".join(
        key if key.isidentifier() and key.isascii() else json.dumps(key, ensure_ascii=False) for key in keys
    )


def key_of(table: str, *keys: str) -> str:
    """Write the dotted key of an entry under a table, as an error calls it and as a mapping may have it."""
    return _dotted("tables", table, *keys)


def _table_map(entry: dict[str, Any]) -> TableMap:
    return TableMap(
        kind=entry.get("is") or UNKNOWN,
        columns={heading: _column_map(column) for heading, column in entry.get("columns", {}).items()},
        where={heading: _filter(values) for heading, values in entry.get("where", {}).items()},
        hidden=entry.get("hidden", ""),
        constants=entry.get("constants", {}),
        alternatives=entry.get("alternatives"),
    )


def _filter(values: Any) -> Filter:
    """Read a value or a list of values to keep, or a table { not = ... } of those to leave out."""
    listed = values.get("not", []) if isinstance(values, dict) else values
    return Filter(listed if isinstance(listed, list) else [listed], keeps=not isinstance(values, dict))


def _column_map(column: Any) -> ColumnMap:
    entry: dict[str, Any] = {"is": column} if isinstance(column, str) else column
    per = entry.get("per", "")
    per = 1 if per in ("unit", "piece") else int(per) if isinstance(per, float) else per
    return ColumnMap(entry.get("is") or UNKNOWN, entry.get("unit", ""), per, tuple(entry.get("values", {}).items()))
