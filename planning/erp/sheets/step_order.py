"""Find the columns that tell a job's steps apart, and the order of the steps: by numbers, or else as they stand."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from more_itertools import map_reduce

from instances.errors import choose, located, note, quote
from instances.tables import content, vocabulary
from instances.tables.account import adds_nothing
from instances.tables.book import titles_in
from instances.tables.headings import ALSO, heading_of, rank
from instances.tables.mapping import UNLESS_HARMLESS, key_of
from instances.tables.step_numbers import _digits, is_numbered, step_columns, step_number
from instances.tables.table import Table

Owners = Sequence[str | None]
"""The job or item of each row. None for a row that is no step."""

Groups = Mapping[str | None, list[str]]
_WORK = ("operation", "step", "task", "work", "process", "activity")
_COUNTINGS = ((0, 1), (1, 1), (1, 10))
"""The usual ways to number steps, each as the first multiple and the gap: 0, 1, 2 or 1, 2, 3 or 10, 20, 30."""


def step_numbers(table: Table, owners: Owners, groups: Groups, *, in_turn: bool = False) -> list[float | None]:
    """Number each row's step.

    Rows of one owner and number are the options of one step, unless each is to be numbered `in_turn`.
    """
    group_of = {machine: group for group, machines in groups.items() for machine in machines}
    if table.sheet.alternatives:
        return _by_agreement(table, owners, table.sheet.alternatives, group_of)
    _set_aside_weak(table, owners)
    places = [place for place in step_columns(table) if place not in table.reasons]
    numbered = [place for place in places if is_numbered(table, place)]
    named = [place for place in places if place not in numbered and table.sample(place)]
    if "step" not in table and not vocabulary.words("eligibility").isdisjoint(vocabulary.split(table.sheet.name)):
        return [1 if owner else None for owner in owners]
    if not numbered and table.sheet.alternatives is None and not table.reading.ours:
        _doubt_row_order(table, owners, group_of)
    if not numbered or in_turn:
        return _by_row_order(table, owners, in_turn)
    table.take("step", _chosen(table, numbered, owners) if numbered[1:] else numbered[0])
    table.repeats.update(place for place in places if place != table.columns["step"])
    read = (owner and step_number(row) for row, owner in zip(table.rows, owners, strict=True))
    numbers = [round(number, 6) if isinstance(number, int | float) else None for number in read]
    for place in named[:1]:
        _check_names(table, place, owners, numbers)
    return numbers


def _by_agreement(
    table: Table, owners: Owners, columns: list[str], group_of: Mapping[str, str | None]
) -> list[float | None]:
    """Number the steps as they first come up. The rows that agree in the mapping's columns are one step."""
    places = {str(heading): place for place, heading in enumerate(table.header)} | table.columns
    with located(key_of(table.sheet.name, "alternatives")):
        places = {column: places.get(choose("column", column, [*places, "group"]), -1) for column in columns}
    groups = [group_of.get(name, name) for name in map(str, table.cells(table.columns["machine"]))]
    keys = zip(*(groups if place < 0 else table.cells(place) for place in places.values()), strict=True)
    table.repeats.update(places.values())
    steps: dict[str | None, dict[object, int]] = defaultdict(dict)
    return [
        steps[owner].setdefault(key, len(steps[owner]) + 1) if owner else None
        for owner, key in zip(owners, keys, strict=True)
    ]


def _doubt_row_order(table: Table, owners: Owners, group_of: Mapping[str, str | None]) -> None:
    """Ask the user to settle rows with no step's number, if they may be in another order, or be alternatives."""
    sheet = table.sheet
    for place in (place for place in table.free() if is_numbered(table, place) and not adds_nothing(table, place)):
        lists = _by_owner(table, place, owners).values()
        if (
            _count_steps(lists)
            and any(one != sorted(set(one)) for one in lists)
            and max(len(set(one)) for one in lists) > 1
        ):
            remedy = UNLESS_HARMLESS.format(table.key_of(place))
            table.reading.log.remedies[f"{table.name_of(place)}: it may number the steps"] = (
                f'{remedy} Otherwise write "step".'
            )
    if "step" in table or "job" in table or len(set(owners)) == len(owners):
        return
    kinds = {
        (owner, group_of.get(str(row.cell("machine")), row)) for row, owner in zip(table.rows, owners, strict=True)
    }
    is_routing = (sheet.is_confirmed and sheet.kind) or {"routings", "operations"} & titles_in(sheet.name).keys()
    if len(kinds) == len(owners) and (is_routing or description_column(table) is not None):
        note(f"{sheet.title}: there is no column of steps, so an item's rows are its steps, in turn.")
        return
    table.guesses[-1] = "there is no column of steps, so an item's rows could be its steps, or alternatives."
    table.reading.log.remedies[f"{sheet.title}: {table.guesses[-1]}"] = (
        f'Put a line into a mapping: {key_of(sheet.name, "alternatives")} = ["item"] if one of the rows will do, '
        '["item", "group"] if one from each "group" in the table of machines will, or [] if all are needed.'
    )


def _set_aside_weak(table: Table, owners: Owners) -> None:
    """Set aside numbers that may be codes, under a heading such as "process".

    They are steps if each job's count from 1 or 10.
    """
    places = [] if table.is_mapped("step") else step_columns(table)
    weak = [place for place in places if (rank(heading_of(table.header[place]), "step") or 0) >= ALSO]
    for place in (place for place in weak if is_numbered(table, place)):
        counts = _count_steps(_by_owner(table, place, owners).values())
        if not counts or any(other not in weak and is_numbered(table, other) for other in places):
            table.reasons[place] = "it was not taken as the order of steps"
    if table.columns.get("step") in table.reasons:
        del table.columns["step"]


def _count_steps(lists: Iterable[list[float]]) -> bool:
    """Tell whether the different numbers of every list count up in one of the usual ways."""
    numbers = [sorted(set(one)) for one in lists]
    return any(
        all(one == [gap * k for k in range(first, first + len(one))] for one in numbers) for first, gap in _COUNTINGS
    )


def _by_row_order(table: Table, owners: Owners, in_turn: bool) -> list[float | None]:
    """Number the rows as they stand.

    Those that follow each other with one name, on different machines, are one step.
    """
    last: dict[str, tuple[int, Any, set[Any]]] = {}
    numbers: list[float | None] = []
    merges = "step" in table and (rank(table.headings["step"], "step") or 0) < ALSO
    for row, owner in zip(table.rows, owners, strict=True):
        number, name, machines = last.get(owner or "", (0, "", set()))
        if in_turn or name == "" or row.cell("step") != name or row.cell("machine") in machines:
            number += 1
            machines = set()
        elif not merges:
            number += 1
            table.assume("step", "rows that repeat a name are done in turn, and not as alternatives.")
        machines.add(row.cell("machine"))
        last[owner or ""] = number, row.cell("step"), machines
        numbers.append(number if owner else None)
    if "step" in table:
        table.meanings["step"] = "the step's name; steps are in row order"
    return numbers


def _check_names(table: Table, place: int, owners: Owners, numbers: list[float | None]) -> None:
    """Refuse rows that have the same number, but different names in the column at `place`."""
    if (rank(heading_of(table.header[place]), "step") or 0) >= ALSO:
        return
    names: dict[tuple[str | None, float | None], Any] = {}
    for row, name, key in zip(table.rows, table.cells(place), zip(owners, numbers, strict=True), strict=True):
        if name != "" and None not in key and (other := names.setdefault(key, name)) != name:
            row.fault(
                "step",
                f"{quote(other)} and {quote(name)} have the same number. If both are needed, give each its own, or "
                f"make one a part of its own to run them side by side. If one will do, use --ignore "
                f"{quote(table.header[place])}.",
            )


def _chosen(table: Table, places: list[int], owners: Owners) -> int:
    """Choose, of several columns of numbers, the one that gives the order."""
    values = {place: _by_owner(table, place, owners) for place in places}
    places = [p for p in places if any(len(set(numbers)) > 1 for numbers in values[p].values())] or places[:1]
    best = places[0]
    for other in places[1:]:
        orders = [[_ranks(numbers) for numbers in values[place].values()] for place in (best, other)]
        if orders[0] == orders[1]:
            continue
        ties = [[_first_places(numbers) for numbers in order] for order in orders]
        winner = _by_kind(table, (best, other), [_is_id(values[p]) for p in (best, other)], ties[0] == ties[1])
        if winner is None:
            one, two = (quote(table.header[place]) for place in (best, other))
            raise table.refuse(
                f"columns {one} and {two} could both be the step, and they disagree. "
                f"Leave one out, with --ignore {one} or --ignore {two}."
            )
        loser = table.header[best + other - winner]
        table.reading.log.assume(f"{table.name_of(winner)}: taken as the order of steps, and {quote(loser)} as an id.")
        best = winner
    return best


def _by_kind(table: Table, places: tuple[int, int], are_ids: list[bool], same_rows: bool) -> int | None:
    """Choose the column that is a sequence and not an id, or None if that cannot be told.

    An id is never used twice, whereas a sequence begins again in each job.
    """
    headings = [heading_of(table.header[place]) for place in places]
    sequences = [rank(heading, "sequence") is not None for heading in headings]
    if not same_rows:
        return places[0] if are_ids == [False, True] and not sequences[1] else None
    for one, other in ((0, 1), (1, 0)):
        is_plain_id = are_ids[other] and not are_ids[one] and not sequences[other]
        outranks = sequences[one] and not sequences[other] and "step" not in headings[other].core
        if is_plain_id or (outranks and (are_ids[other] or not are_ids[one])):
            return places[one]
    return None


def _by_owner(table: Table, place: int, owners: Owners) -> dict[str, list[float]]:
    pairs = ((owner, cell) for owner, cell in zip(owners, table.cells(place), strict=True) if owner)
    return map_reduce(pairs, lambda pair: pair[0], lambda pair: content.value_of(_digits(pair[1])) or 0)


def _ranks(values: list[float]) -> list[int]:
    ranks = {value: k for k, value in enumerate(sorted(set(values)))}
    return [ranks[value] for value in values]


def _is_id(values: dict[str, list[float]]) -> bool:
    """Tell whether there are several owners, and no two of them share a number."""
    sets = [set(numbers) for numbers in values.values()]
    return len(sets) > 1 and sum(map(len, sets)) == len(set().union(*sets))


def _first_places(values: list[int]) -> list[int]:
    """Give each value's first position, which is the same for two columns that group the rows alike."""
    first: dict[int, int] = {}
    return [first.setdefault(value, k) for k, value in enumerate(values)]


def description_column(table: Table) -> int | None:
    """Find the place of the steps' descriptions. A column about the step goes before one about the item."""
    if "step name" in table:
        return table.columns["step name"]
    headings = {place: heading_of(table.header[place]).words for place in range(min(1000, len(table.header)))}
    texts = [at for at, words in headings.items() if "description" in words or words[-1:] == ("text",)]
    texts += [at for at, words in headings.items() if words[:1] and words[0] in _WORK and words[1:] in ((), ("name",))]
    texts = [at for at in texts if not content.mostly(table.sample(at), "number") and at not in table.columns.values()]
    return min(texts, key=lambda at: len(headings[at]) > 1 and headings[at][0] not in _WORK, default=None)
