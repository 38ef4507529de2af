"""Form teams of the people who can stand in for each other, and relays of those who can take a step over."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from more_itertools import map_reduce

from instances.model.calendar import Shift
from planning.erp.resources.layers import layers_of, weekly_seconds
from planning.plant import Roster, Turn

_LONGEST_RELAY = 3
"""Any two groups of two or more of so many people have one in common, which is what keeps their steps apart."""


@dataclass
class Team:
    """A team is people who can stand in for each other. It becomes a machine with a count."""

    count: int = 1
    skills: set[str] = field(default_factory=set)
    """The machines that it can run. It is empty if it can run all."""
    shifts: list[Shift] = field(default_factory=list)
    roster: list[Roster] = field(default_factory=list)
    """A roster for each unit, if people on different shifts take turns at it."""
    members: tuple[str, ...] = ()
    """A relay has a unit for each of these teams of one, and is open while any of them is there.

    A step that is handed over takes all its units, and a step of one member takes that member and one unit.
    """

    def can_run(self, machines: Collection[str]) -> bool:
        return not self.skills or not self.skills.isdisjoint(machines)


class _Place(NamedTuple):
    """A place is one unit of a team. One person fills it, or several with the same skills do in turn."""

    name: str
    skills: frozenset[str]
    shifts: tuple[Shift, ...]
    roster: Roster


def teams_of(people: dict[str, Team], usual: list[Shift]) -> dict[str, Team]:
    """Form the teams and the relays. Those who give no shifts work the `usual` ones."""
    places = list(_places(people, usual))
    relays = _relays(places, usual)
    in_relays = {k for relay in relays for k in relay}
    alike = map_reduce(
        range(len(places)), lambda k: k if k in in_relays else (places[k].skills, frozenset(places[k].shifts))
    )
    teams: dict[str, Team] = {}
    names = {}
    for group in alike.values():
        first = places[group[0]]
        rosters = [places[k].roster for k in group if first.roster]
        name = _any_of(list(dict.fromkeys(places[k].name for k in group)))
        names[group[0]] = _add(teams, name, Team(len(group), set(first.skills), list(first.shifts), rosters))
    for relay in (part for whole in relays for part in _parts(places, whole)):
        members = [places[k] for k in relay]
        shifts = list(dict.fromkeys(shift for place in members for shift in place.shifts or usual))
        rosters = [place.roster or (Turn(place.name, tuple(place.shifts or usual)),) for place in members]
        team = Team(len(relay), set(_shared(members) or ()), shifts, rosters, tuple(names[k] for k in relay))
        _add(teams, "/".join(place.name for place in members), team)
    return teams


def ways_to_man(teams: dict[str, Team], able: list[str]) -> list[Counter[str]]:
    """List the needs with which one operator's work can be done by the `able` teams, alone or in a relay."""
    relays = {name: set(team.members) for name, team in teams.items() if team.members}
    groups = [{name} for name in able] + [members for members in relays.values() if members.issubset(able)]
    ways = []
    for group in groups:
        needs = Counter(group if len(group) == 1 else ())
        ways.append(needs + Counter({name: len(group) for name, members in relays.items() if members >= group}))
    return ways


def _places(people: dict[str, Team], usual: list[Shift]) -> Iterator[_Place]:
    everyone = (name for name, person in people.items() for _ in range(person.count))
    for skills, names in map_reduce(everyone, lambda name: frozenset(people[name].skills)).items():
        if len({frozenset(people[name].shifts) for name in names}) == 1:
            yield from (_Place(name, skills, tuple(people[name].shifts), ()) for name in names)
            continue
        for shifts, roster in layers_of([(name, people[name].shifts or usual) for name in names]):
            yield _Place("/".join(dict(roster)), skills, tuple(shifts), roster)


def _relays(places: list[_Place], usual: list[Shift]) -> list[list[int]]:
    """Group places on different shifts that share some skill. Each joins the relay with which it shares most."""
    if len({place.skills for place in places}) < 2:
        return []
    relays: list[list[int]] = []
    for k, place in enumerate(places):
        fits = [(_gain([places[other] for other in relay], place, usual), relay) for relay in relays]
        gain, relay = max(fits, key=lambda fit: fit[0], default=(0, []))
        if gain:
            relay.append(k)
        else:
            relays.append([k])
    return [relay for relay in relays if relay[1:]]


def _gain(relay: list[_Place], place: _Place, usual: list[Shift]) -> float:
    """Count the skills that a place shares with a relay, or give 0 if it is there at much the same times."""
    if len(relay) >= _LONGEST_RELAY or any(other.skills == place.skills for other in relay):
        return 0
    own = list(place.shifts or usual)
    others = [shift for other in relay for shift in other.shifts or usual]
    overlap = weekly_seconds(own) + weekly_seconds(others) - weekly_seconds([*own, *others])
    if not (own and others) or 2 * overlap >= min(weekly_seconds(own), weekly_seconds(others)):
        return 0
    return sum(len(_shared([other, place]) or ()) for other in relay)


def _parts(places: list[_Place], relay: list[int]) -> Iterator[Sequence[int]]:
    """Yield a relay, and each pair in it that shares a further skill."""
    yield relay
    common = _shared([places[k] for k in relay])
    yield from (pair for pair in combinations(relay, 2) if _shared([places[k] for k in pair]) != common)


def _shared(places: Sequence[_Place]) -> frozenset[str] | None:
    """Find the skills that all have, or None if all can run every machine."""
    skills = [place.skills for place in places if place.skills]
    return frozenset.intersection(*skills) if skills else None


def _add(teams: dict[str, Team], name: str, team: Team) -> str:
    """Add a team under a name that is still free, and return that."""
    while name in teams:
        name += "'"
    teams[name] = team
    return name


def _any_of(names: list[str]) -> str:
    """Name a team after its first three members."""
    first = " or ".join(names[:3])
    return f"{first} or {len(names) - 3} more" if len(names) > 3 else first
