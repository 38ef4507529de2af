"""The changes of a replan say how the new plan differs from the old one."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from instances.model.instance import Instance
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from planning.plant import as_plant


class Move(NamedTuple):
    """A move pairs a step's row in the old plan with its row in the new one."""

    old: ScheduledOperation
    new: ScheduledOperation


@dataclass(frozen=True)
class Changes:
    """The changes list the operations that a replan has moved, redone, added and dropped."""

    now: float
    begun: int
    """So many operations stayed where they had begun."""
    moved: list[Move]
    """These have gone to another start or machine. Those that are `redone` are among them."""
    redone: list[ScheduledOperation]
    added: list[ScheduledOperation]
    dropped: list[ScheduledOperation]
    resequenced: list[Move]
    """These have another machine, or another place in its sequence. The other moves only slide."""
    reasons: Mapping[str, str]
    """For each job with a dropped operation, it says why."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "now": self.now,
            "begun": self.begun,
            "moved": list(map(_move_entry, self.moved)),
            "resequenced": list(map(_move_entry, self.resequenced)),
            "redone": [entry.to_dict() for entry in self.redone],
            "added": [entry.to_dict() for entry in self.added],
            "dropped": [entry.to_dict() | {"reason": self.reasons[entry.job]} for entry in self.dropped],
        }


def _move_entry(move: Move) -> dict[str, Any]:
    return move.new.to_dict() | {"old_machine": move.old.machine, "old_start": move.old.start}


def resequenced(instance: Instance, old: Mapping[Step, ScheduledOperation], plan: Schedule) -> set[Step]:
    """Find the steps on another machine, and the fewest on each that must move to restore the old sequence."""
    centres = {name: centre for centre, names in as_plant(instance).unit_groups.items() for name in names}
    changed = set()
    sequences = defaultdict(list)
    for entry in sorted((one for one in plan if one.key in old), key=lambda one: (one.start, old[one.key].start)):
        was = old[entry.key]
        machine = centres.get(entry.machine or "", entry.machine)
        if centres.get(was.machine or "", was.machine) not in (None, machine):
            changed.add(entry.key)
        elif machine and entry.end > entry.start and not instance.all_machines[machine].unlimited:
            sequences[machine].append(was)
    for sequence in sequences.values():
        kept = _longest_rising([entry.start for entry in sequence])
        changed |= {entry.key for k, entry in enumerate(sequence) if k not in kept}
    return changed


def _longest_rising(values: list[float]) -> set[int]:
    """Find the places of a longest subsequence that never falls, by patience sorting."""
    tops: list[int] = []
    before: list[int | None] = []
    for k, value in enumerate(values):
        pile = bisect_right(tops, value, key=values.__getitem__)
        before.append(tops[pile - 1] if pile else None)
        tops[pile : pile + 1] = [k]
    places = set()
    place: int | None = tops[-1]
    while place is not None:
        places.add(place)
        place = before[place]
    return places
