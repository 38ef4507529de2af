"""The vocabulary holds the words of vocabulary.toml, ready to be looked up."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from more_itertools import flatten

from instances.tables.translation import languages, translated
from instances.tables.word_files import PACKAGES, merged_tables

_CAMEL = re.compile(r"(?<=[a-z])(?!(?<=[BU]o)M(?![a-z]{2}))(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
"""This matches where a capital begins a word, which it does not in UoM and BoM."""
_WORD = re.compile(r"[^\W\d_]+|\d+")
_PACK = re.compile(r"(?:[^\W\d]+ (?:of )?)?(\d{1,9}(?:\.\d+)?) ?([^\W\d]*)")

_FOREIGN = {"gesamt", "summe"}
"""These label a total, and are no English."""

Words = tuple[str, ...]


class Column(NamedTuple):
    """A column of the vocabulary says what it holds, and which headings name it surely or more weakly."""

    holds: str
    names: list[str]
    also: list[str]
    strict: bool = False
    additive: bool = False
    eager: bool = False


class Measure(NamedTuple):
    """A measure is a unit of quantity, with its size among those of its kind."""

    kind: str
    size: float


def add_words(package: str) -> None:
    """Let a package's own vocabulary.toml and languages/ add to ours. This must come before any word is looked up."""
    PACKAGES.append(package)


@cache
def _data() -> dict[str, Any]:
    return merged_tables("vocabulary.toml")


def section(name: str) -> dict[str, list[str]]:
    return _data()[name]


@cache
def words(kind: str) -> frozenset[str]:
    return frozenset(_data()["words"][kind])


@cache
def time_units() -> dict[str, str]:
    """Map each way to write a unit of time to its full name."""
    english = {word: unit for unit, spellings in section("units").items() for word in spellings}
    foreign = {word: term for language in languages() for word, term in language.words.items() if term in english}
    return foreign | english


@lru_cache(maxsize=1024)
def measure(text: str) -> Measure | None:
    """Parse a unit of quantity such as "kg", "Dozen(s)", "100 pcs" or "box of 12". An unknown one gives None."""
    text = folded(text.casefold().replace("(s)", "")).strip(" .")
    pack = None if text.replace(".", "").isdecimal() else _PACK.fullmatch(text)
    count, name = (float(pack[1]), pack[2] or "piece") if pack else (1, text)
    sizes = ((kind, own.get(name) or own.get(name.removesuffix("s"))) for kind, own in _data()["measures"].items())
    return next((Measure(kind, count * size) for kind, size in sizes if count and size), None)


@cache
def _plain_words(kind: str) -> frozenset[str]:
    return frozenset(map(plain, words(kind)))


def says(cell: object, *kinds: str) -> bool:
    """Tell whether a cell is one of these kinds of word, in any language."""
    word = _meant(str(cell)[:100])
    return any(word in _plain_words(kind) for kind in kinds)


@lru_cache(maxsize=1024)
def _meant(text: str) -> str:
    """Return the word that a code in the text stands for, or else the text in its plain form."""
    codes = set(text.split())
    return next((word for word, its_codes in section("codes").items() if codes.intersection(its_codes)), None) or plain(
        text
    )


@cache
def column(name: str) -> Column:
    """Look a column up. A name that begins with @ stands for all the names of another column."""
    entry = _data()["columns"][name]
    sure, weak = ([_column_or_name(one) for one in entry.get(key, ())] for key in ("names", "also"))
    also = [*flatten(one.also for one in sure), *flatten(one.names + one.also for one in weak)]
    return Column(**entry | {"names": list(flatten(one.names for one in sure)), "also": also})


def _column_or_name(heading: str) -> Column:
    return column(heading[1:]) if heading.startswith("@") else Column("", [heading], [])


def folded(text: object) -> str:
    """Put a text into English and lower case, with a space where a capital began a word."""
    return _folded(str(text)[:100])


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    text = _CAMEL.sub(" ", unicodedata.normalize("NFKC", text)).casefold()
    return translated(text, _english(), time_units())


@cache
def _english() -> frozenset[str]:
    """Collect the English words that the vocabulary uses, which need no translation."""
    data: dict[str, Any] = _data() | {"codes": {}, "words": _data()["words"] | {"errors": []}}
    return frozenset(word for word in _WORD.findall(str(data).casefold()) if word.isascii()) - _FOREIGN


def split(text: object) -> Words:
    """Split a text into English words, with abbreviations spelt out."""
    spelt = _data()["abbreviations"]
    return tuple(part for word in _WORD.findall(folded(text)) for part in spelt.get(word, word).split())


def plain(text: object) -> str:
    """Run a text's words together, so that its spellings compare equal."""
    return "".join(split(text))
