"""Arrange people who can stand in for each other, on different shifts, in layers.

The k-th layer is open while k of them are there. So a step that one began is carried on by the next shift.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import time
from itertools import pairwise
from typing import NamedTuple

from instances.model.calendar import Shift
from planning.plant import Roster, Turn

_DAY = 86400
_WEEK = 7 * _DAY
Stretch = tuple[int, int]
"""A start and an end, in seconds from Monday's midnight."""


class Layer(NamedTuple):
    """A layer is one place in a team, with the shifts in which it is filled, and by whom."""

    shifts: list[Shift]
    roster: Roster


def layers_of(people: Sequence[tuple[str, Sequence[Shift]]]) -> list[Layer]:
    """Arrange people in layers, each staying in one for as long as that is open. No shifts mean round the clock."""
    spans = [_stretches(shifts or [Shift(tuple(range(7)), time(), time())]) for _, shifts in people]
    edges = sorted({edge % _WEEK for stretches in spans for stretch in stretches for edge in stretch})
    filled: list[dict[int, list[Stretch]]] = [defaultdict(list) for _ in people]
    seats: list[int] = []
    for start, end in pairwise([*edges, edges[0] + _WEEK]):
        present = [person for person, stretches in enumerate(spans) if _covers(stretches, start)]
        seats = _reseated(seats, present)
        for layer, person in zip(filled, seats, strict=False):
            layer[person].append((start, end))
    names = [name for name, _ in people]
    return [_layer(by_person, names) for by_person in filled if by_person]


def weekly_seconds(shifts: Sequence[Shift]) -> int:
    """Measure the time in a week that some of the shifts cover."""
    stretches = _stretches(shifts)
    edges = sorted({0, _WEEK, *(edge % _WEEK for stretch in stretches for edge in stretch)})
    return sum(end - start for start, end in pairwise(edges) if _covers(stretches, start))


def _covers(stretches: list[Stretch], moment: int) -> bool:
    return any((moment - start) % _WEEK < end - start for start, end in stretches)


def _reseated(seats: list[int], present: list[int]) -> list[int]:
    """Seat those who are present in the lowest layers. Whoever already sits in one of those stays there."""
    staying = [person if person in present else None for person in seats[: len(present)]]
    staying += [None] * (len(present) - len(staying))
    coming = (person for person in present if person not in staying)
    return [next(coming) if person is None else person for person in staying]


def _layer(by_person: dict[int, list[Stretch]], names: list[str]) -> Layer:
    shifts = _shifts([stretch for stretches in by_person.values() for stretch in stretches])
    roster = tuple(Turn(names[person], tuple(_shifts(stretches))) for person, stretches in by_person.items())
    return Layer(shifts, roster)


def _stretches(shifts: Sequence[Shift]) -> list[Stretch]:
    stretches = []
    for days, *clocks in shifts:
        start, end = (clock.hour * 3600 + clock.minute * 60 + clock.second for clock in clocks)
        stretches += [(day * _DAY + start, (day + (end <= start)) * _DAY + end) for day in days]
    return stretches


def _shifts(stretches: list[Stretch]) -> list[Shift]:
    """Turn stretches into weekly shifts. No stretch is longer than a day, as each lies within someone's shift."""
    days = defaultdict(list)
    for stretch in sorted(stretches):
        start, end = (time(edge % _DAY // 3600, edge % 3600 // 60, edge % 60) for edge in stretch)
        days[start, end].append(stretch[0] // _DAY)
    return [Shift(tuple(weekdays), *clocks) for clocks, weekdays in sorted(days.items())]
