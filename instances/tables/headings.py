"""A heading says which column it may be, in what unit, and for how many pieces."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple, Self

from instances.tables import vocabulary
from instances.tables.vocabulary import Words, split, words
from instances.text.import_report import HARMLESS

LOOSE, ALSO, GUESS = 100, 1000, 10_000
"""Ranks begin here for a name with other words around it, a weaker name, and a name inside a longer heading."""

Per = str | int
"""A time is for a number of pieces, a `LOT`, a `BATCH`, or nothing. `TIME` stands for pieces in a unit of time."""
LOT, BATCH, TIME = "lot", "batch", "time"
SLOT = "slot"
"""This is the meaning of a column that is one of several steps on a row."""

_DATE_FORMAT = re.compile(r"\b[dmy]{1,4}([-/.][dmy]{1,4}){2}( h+:mm(:ss)?)?\b")
_SIGNS = {r"\bh+:mm?(:ss)?\b": " hours ", r"\bmm?:ss\b": " minutes ", "#": " number ", "%": " percent ", "/": " slash "}
_SIGNS[r"^min(?= *[(\[])"] = "minimum"
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TIMED = ("time", "moment")


class Heading(NamedTuple):
    """A heading is the name of a column, taken apart.

    "Run hrs per 100 (est.)" has the core "run", the remark "estimated", the unit "hours" and is `per` 100.
    """

    words: Words
    core: Words
    remark: Words
    unit: str
    """It is a unit of time, "percent", "measure" or empty."""
    per: Per
    measure: str = ""
    """This is the unit of quantity, as in "quantity (kg)" or "minutes per kg"."""
    meaning: str = ""
    """This is the column that a mapping says it is, whatever its words."""

    @property
    def time_unit(self) -> str:
        return self.unit if self.unit in vocabulary.section("units") else ""


class Mapped(str):
    """A mapped cell of a header has its meaning from a mapping. Its text stays the user's, for messages."""

    heading: Heading

    def __new__(cls, text: object, heading: Heading) -> Self:
        cell = super().__new__(cls, text)
        cell.heading = heading
        return cell


def heading_of(cell: object) -> Heading:
    """Return the heading in a cell of a header. All that the readers know of a column's name comes from here."""
    return cell.heading if type(cell) is Mapped else _parsed(str(cell)[:100])


def with_unit(cell: object, unit: str) -> str:
    """Add the unit from the row below the header to a cell of the header. A mapping's own unit stays."""
    text = f"{cell} {unit}"
    heading = heading_of(cell)
    if not heading.meaning:
        return text
    below = heading_of(text)
    merged = heading._replace(unit=heading.unit or below.unit, per=heading.per or below.per, measure=below.measure)
    return Mapped(text, merged)


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Heading:
    text = _DATE_FORMAT.sub(" ", vocabulary.folded(text))
    for sign, replacement in _SIGNS.items():
        text = re.sub(sign, replacement, text)
    outside = split(_BRACKETS.sub(" ", text))
    inside = split(" ".join(_BRACKETS.findall(text)))
    core, core_units, core_per = _without_units(outside, bracketed=False)
    remark, remark_units, remark_per = _without_units(inside, bracketed=True)
    units = {*core_units, *remark_units}
    per = core_per or remark_per
    if per == TIME:
        core = _without_counted(core)
        remark = _without_counted(remark)
    unit = "measure" if len(units) > 1 else "".join(units)
    whole = tuple(word for word in split(text) if word != "slash")
    return Heading(whole, core, remark, unit, per, _measure(whole, {*core, *remark, "units"}))


def _without_counted(given: Words) -> Words:
    """Drop the words for what a rate counts, such as "pieces" or "kg"."""
    return tuple(word for word in given if not (word in words("pieces") or vocabulary.measure(word)))


def _measure(whole: Words, kept: set[str]) -> str:
    """Find a heading's last unit of quantity, outside the words that are `kept` for its name."""
    measures = (word for word in reversed(whole) if word in words("measures") and word not in kept)
    return next(measures, "m" if whole[-1:] == ("m",) else "")


def _without_units(given: Words, *, bracketed: bool) -> tuple[Words, list[str], Per]:
    """Part the words into those of the name, the units, and what a time is for."""
    kept: list[str] = []
    units: list[str] = []
    rest = list(given)
    per: Per = ""
    while rest:
        word = rest.pop(0)
        if word in ("per", "slash") and rest and (kept or units or bracketed) and (stated_per := _per(rest, units)):
            per = stated_per
        elif unit := _unit(word, kept, rest, bracketed=bracketed):
            units.append(unit)
        elif word != "slash":
            kept.append(word)
    return tuple(kept), units, per


def _per(rest: list[str], units: list[str]) -> Per:
    """Take what follows "per" out of `rest`, and return what it means. A unit of time is added to `units`."""
    if rest[0] in vocabulary.time_units():
        units.append(vocabulary.time_units()[rest.pop(0)])
        return TIME
    if rest[0].isdecimal() and len(rest[0]) < 7 and (count := int(rest[0])):
        del rest[0]
        if rest and rest[0] in words("pieces") | words("measures"):
            del rest[0]
        return count
    for kind, per in (("pieces", 1), ("measures", 1), ("lots", LOT), ("batches", BATCH)):
        if rest[0] in words(kind):
            del rest[0]
            return per
    return ""


def _unit(word: str, before: list[str], after: list[str], *, bracketed: bool) -> str:
    """Return the unit that a word stands for among its neighbours, or an empty string."""
    ends = not after or after[0] in ("per", "slash")
    if word == "percent":
        return word
    if unit := vocabulary.time_units().get(word):
        if word == "min":  # in front, it is a minimum
            is_unit = ends or bool(before)
        elif len(word) == 1:  # "M 1" is a machine
            is_unit = ends and bool(before or bracketed or after)
        else:  # a "due week" is not a number of weeks
            is_unit = bracketed or word not in ("day", "week")
        return unit if is_unit else ""
    is_rate = after[1:] and after[1] in vocabulary.time_units()
    return "measure" if word in words("measures") and ends and (before or bracketed) and not is_rate else ""


@lru_cache(maxsize=2**16)
def rank(heading: Heading, column: str) -> float | None:
    """Rate how well a heading names a column, lower being better, or return None if it does not.

    "job id" is a little worse than "job".
    """
    entry = vocabulary.column(column)
    known = _ranks(column)
    if heading.meaning in (HARMLESS, SLOT):
        return None
    if entry.holds == "rate":
        core = tuple(word for word in heading.core if word not in words("qualifiers"))
        if not (heading.per == TIME and heading.time_unit):
            return None
        return known.get("".join(core)) if core else 0
    ranks = [
        known[key] + penalty + extra
        for penalty, form, is_owned in _forms(heading, entry.holds)
        for key, extra in (("".join(form), 0), (" ".join(sorted(form)), LOOSE))
        if key in known and not (is_owned and known[key] >= ALSO)
    ]
    return min(ranks, default=None)


@cache
def _ranks(column: str) -> dict[str, float]:
    """Rank a column's names. Each is a key twice: run together, and with its words sorted to match in any order."""
    entry = vocabulary.column(column)
    ranks: dict[str, float] = {}
    for first, names in ((0, entry.names), (ALSO, entry.also)):
        for k, name in enumerate(map(split, names)):
            ranks.setdefault("".join(name), first + k)
            if entry.holds != "name":  # a job's parent is no parent's job
                ranks.setdefault(" ".join(sorted(name)), first + k)
    return ranks


def _forms(heading: Heading, holds: str) -> Iterator[tuple[float, Words, bool]]:
    """Yield the ways to read a heading.

    Each comes after its penalty, and before whether an owner such as "job" was taken from its front.
    """
    yield 0, heading.words, False
    yield LOOSE, ("".join(heading.words).removesuffix("s"),), False
    if not _suits(heading, holds):
        return
    for penalty, stem in _stems(heading):
        loose = tuple(word for word in stem if word not in words("qualifiers"))
        for form, cost in ((stem, penalty), (loose, penalty + LOOSE)):
            yield cost, form, False
            if holds in ("name", "step", "any"):
                yield from ((cost + more, short, False) for more, short in _without_id(form))
            elif heading.time_unit and "time" not in form:
                yield cost + 0.1, (*form, "time"), False
        if holds not in ("name", "step", "any", "number") and loose[1:] and loose[0] in words("owners"):
            yield penalty + LOOSE, loose[1:], True
        yield penalty + LOOSE, ("".join(loose).removesuffix("s"),), False


def _stems(heading: Heading) -> Iterator[tuple[float, Words]]:
    """Yield a heading's words with and without its remark, each with a penalty.

    A remark in brackets may be dropped, unless it makes another name, as in "time (setup)".
    """
    whole = heading.core + heading.remark
    yield 0, whole
    if heading.remark and " ".join(sorted(whole)) not in _all_names():
        yield (0.05 if words("doubtful").isdisjoint(heading.remark) else ALSO), heading.core


def _suits(heading: Heading, holds: str) -> bool:
    """Tell whether such a column can have the heading's unit.

    "capacity (h)" is no count, and "weight (kg)" is no weight.
    """
    if heading.per and not (holds == "time" and heading.per != TIME) and (holds, heading.per) != ("quantity", 1):
        return False
    if (holds, heading.words[-1:]) in (("quantity", ("m",)), ("count", ("units",)), ("count", ("pieces",))):
        return True
    return not heading.unit or holds in {"percent": ("share",), "measure": ("quantity",)}.get(heading.unit, _TIMED)


def _without_id(form: Words) -> Iterator[tuple[float, Words]]:
    """Yield the words without one such as "id" or "name" at either end, each time with a penalty."""
    joined = "".join(form)
    for suffix in (one for one in words("ids") if joined.endswith(one) and joined != one):
        yield 0.5 if suffix == "name" else 0.25, (joined.removesuffix(suffix),)
    if form[1:] and form[0] in ("id", "name"):
        yield LOOSE, form[1:]


def contains(heading: Heading, column: str) -> bool:
    """Tell whether a longer heading contains a column's name, as "CNC machine" and "laser time" do."""
    entry = vocabulary.column(column)
    core = (*heading.core, "time") if heading.time_unit else heading.core
    if is_known(heading) or not _suits(heading, entry.holds) or not words("remarks").isdisjoint(core):
        return False
    if entry.holds == "name" and core[1:] and core[-1] in words("ids"):
        core = core[:-1]
    doubtful = words("doubtful") | (words("ids") | {"type"} if entry.holds == "time" else set())
    if not doubtful.isdisjoint(core + heading.remark):
        return False
    text = f" {' '.join(core)} "
    if entry.holds == "time":
        return any(f" {name} " in text for name in (*entry.names, *{"time"} & set(entry.also)))
    return any(text.endswith(f" {name} ") for name in entry.names)


@cache
def _all_names() -> frozenset[str]:
    return frozenset(key for column in vocabulary.section("columns") for key in _ranks(column))


@cache
def _beginnings() -> frozenset[str]:
    """Collect the first letters of the words in columns' names. They rule out most cells of data quickly."""
    return frozenset(word[:k] for name in _all_names() for word in name.split() for k in (1, 2, 3))


@lru_cache(maxsize=4096)
def is_known(heading: Heading) -> bool:
    """Tell whether a heading names any column of any table."""
    if heading.meaning:
        return True
    if not any(word[:3] in _beginnings() for word in heading.words[:1] + heading.core[-2:]):
        return False
    forms = (form for holds in ("name", "time", "quantity", "share") for _, form, _ in _forms(heading, holds))
    return any("".join(form) in _all_names() or " ".join(sorted(form)) in _all_names() for form in forms)


def is_harmless(heading: Heading) -> bool:
    """Tell whether a column of this name says nothing about when work can be done."""
    if heading.meaning:
        return heading.meaning == HARMLESS
    if not words("remarks").isdisjoint(heading.words) or "".join(heading.words) in words("harmless"):
        return True
    if heading.unit == "measure" and heading.core[-1:] in (("weight",), ("length",)):
        return True
    core = heading.core
    if heading.time_unit or heading.per or not core or (core[0] in ("number", "priority") and core[1:]):
        return False
    if core[1:] and core[-1] in words("ids") and core[-1] != "name":
        core = core[:-1]
    if core[-1] == "level":
        return len(core) == 1
    return any(" ".join(core[-k:]) in words("harmless") and words("doubtful").isdisjoint(core[:-k]) for k in (1, 2))
