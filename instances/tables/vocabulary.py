"""The words of vocabulary.toml, ready to be looked up."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_WORD = re.compile(r"[^\W\d_]+|\d+")

Words = tuple[str, ...]


class Column(NamedTuple):
    holds: str
    names: list[str]
    also: list[str]
    strict: bool = False
    additive: bool = False
    eager: bool = False


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))


def section(name: str) -> dict[str, list[str]]:
    return _data()[name]


@cache
def words(kind: str) -> frozenset[str]:
    return frozenset(_data()["words"][kind])


@cache
def time_units() -> dict[str, str]:
    """Each way to write a unit of time, with its full name."""
    return {word: unit for unit, spellings in section("units").items() for word in spellings}


@cache
def column(name: str) -> Column:
    entry = _data()["columns"][name]
    names, also = list[str](), list[str]()
    for own, listed in ((names, entry["names"]), (also, entry.get("also", ()))):
        for heading in listed:
            other = column(heading[1:]) if heading.startswith("@") else Column("", [heading], [])
            own += other.names
            also += other.also
    return Column(**entry | {"names": names, "also": also})


def folded(text: object) -> str:
    """In lower case, with a space where a capital began a word."""
    return _CAMEL.sub(" ", unicodedata.normalize("NFKC", str(text)[:100])).casefold()


def split(text: object) -> Words:
    """Into words, with abbreviations spelt out."""
    spelt = _data()["abbreviations"]
    return tuple(part for word in _WORD.findall(folded(text)) for part in spelt.get(word, word).split())


def plain(text: object) -> str:
    return "".join(split(text))
