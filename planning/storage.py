"""Write the planner's records as JSON and read them back, as their type annotations say.

A field that has its default is left out.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from datetime import date, datetime
from functools import cache, partial
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from instances.errors import InputError, quote
from instances.model.calendar import Calendar, Shift
from instances.model.document import calendar_entry, job_entry, read_calendar, read_job, read_shift, shift_entry
from instances.model.frozen import FrozenDict
from instances.model.job import Job
from instances.text.documents import as_list, as_object
from instances.times import as_number

_Reader = Callable[[Any], Any]
_SPECIAL: dict[Any, tuple[Callable[[Any], Any], _Reader]] = {
    Calendar: (calendar_entry, lambda entry: read_calendar(entry, None)),
    Shift: (shift_entry, read_shift),
    Job: (lambda job: job_entry(job, None), read_job),
    date: (lambda moment: moment.isoformat(), lambda entry: _read_date(_read_plain(str, entry))),
}
"""The types that have a form of their own, each with its writer and its reader."""
_PLAIN = (str, bool, int, float, NoneType)
_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def to_entries(record: Any, names: Iterable[str] | None = None) -> dict[str, Any]:
    """Write a named tuple or a dataclass, or only these of its fields."""
    kind: Any = type(record)
    hints = _hints(kind)
    defaults = _defaults(kind)
    entries = {}
    for name in names or defaults:
        if (value := getattr(record, name)) != defaults[name]:
            entries[name] = _to_entry(hints[name], value)
    return entries


def read_fields(kind: Any, entries: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Read those of a class's fields that the entries have."""
    return {name: read(_hints(kind)[name], entries[name]) for name in names if name in entries}


def read(kind: Any, entry: Any) -> Any:
    """Read a value of that type, or raise an InputError."""
    return _reader(kind)(entry)


@cache
def _reader(kind: Any) -> _Reader:
    """Make the reader of a type. A plan has millions of values, so a type is taken apart only once."""
    if kind is Any:
        return _read_any
    if kind is float:
        return _read_number
    if kind in _PLAIN:
        return partial(_read_plain, kind)
    if kind in _SPECIAL:
        _, reader = _SPECIAL[kind]
        return reader
    origin, arguments = _parts(kind)
    if origin in (UnionType, Union):
        return partial(_read_union, {one: _reader(one) for one in arguments}, _reader(arguments[0]))
    if origin is tuple and arguments[-1] is ...:
        return partial(_read_list, _reader(arguments[0]))
    if origin is tuple:
        return partial(_read_tuple, arguments)
    if origin is Mapping:
        return partial(_read_mapping, *arguments)
    readers = {name: _reader(_hints(kind)[name]) for name in _defaults(kind)}
    return partial(_read_record, kind, readers)


def _to_entry(kind: Any, value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    if kind in _SPECIAL:
        writer, _ = _SPECIAL[kind]
        return writer(value)
    origin, arguments = _parts(kind)
    if origin in (UnionType, Union):
        return _to_entry(arguments[0], value)
    if origin is tuple:
        return [_to_entry(arguments[0], one) for one in value]
    if origin is Mapping and arguments[0] is str:
        return {key: _to_entry(arguments[1], one) for key, one in value.items()}
    if origin is Mapping:
        return [[_to_entry(arguments[0], key), _to_entry(arguments[1], one)] for key, one in value.items()]
    return to_entries(value)


@cache
def _parts(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    return get_origin(kind), get_args(kind)


@cache
def _defaults(kind: Any) -> dict[str, Any]:
    """Give each field's default, or MISSING if it has none."""
    if is_dataclass(kind):
        return {one.name: one.default for one in fields(kind)}
    return {name: kind._field_defaults.get(name, MISSING) for name in kind._fields}


@cache
def _required(kind: Any) -> list[str]:
    return [name for name, default in _defaults(kind).items() if default is MISSING]


def _read_any(entry: Any) -> Any:
    return entry if type(entry) in (str, bool) else _read_number(entry)


def _read_number(entry: Any) -> float:
    return as_number(entry, "a value", signed=True)


def _read_plain(kind: type, entry: Any) -> Any:
    if type(entry) is not kind:
        raise InputError(f"{quote(entry)} is not {'text' if kind is str else 'of the kind that belongs there'}.")
    return entry


def _read_date(text: str) -> date:
    with suppress(ValueError):
        return (datetime if "T" in text else date).fromisoformat(text)
    raise InputError(f"{quote(text)} is not a date.")


def _read_union(readers: dict[Any, _Reader], first: _Reader, entry: Any) -> Any:
    return readers.get(type(entry), first)(entry)


def _read_record(kind: Any, readers: dict[str, _Reader], entry: Any) -> Any:
    entries = as_object(entry, "each entry", _required(kind))
    return kind(**{name: readers[name](value) for name, value in entries.items() if name in readers})


def _read_list(reader: _Reader, entry: Any) -> tuple[Any, ...]:
    return tuple(map(reader, as_list(entry, "each list")))


def _read_tuple(kinds: tuple[Any, ...], entry: Any) -> tuple[Any, ...]:
    entries = as_list(entry, "each list")
    if len(entries) != len(kinds):
        raise InputError(f"{quote(entries)} does not have {len(kinds)} values.")
    return tuple(map(read, kinds, entries))


def _read_mapping(key_kind: Any, kind: Any, entry: Any) -> Mapping[Any, Any]:
    """Read a mapping, which is stored as a list of pairs if its keys are not text."""
    if key_kind is str:
        return FrozenDict((key, read(kind, one)) for key, one in as_object(entry, "each table").items())
    return FrozenDict(
        _read_tuple((key_kind, kind), as_list(pair, "each pair")) for pair in as_list(entry, "each table")
    )
