"""How a file was understood: what each table and column was taken for, what was left out, and what was guessed."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from instances.errors import note

HARMLESS, IGNORED = "harmless", "ignored"
ASKED = "as asked"
Roster = list[tuple[str, list[Any]]]
"""Who fills one place in a team, and in which shifts."""


class TableUse(NamedTuple):
    name: str
    use: str
    """Its kind, `HARMLESS` or `IGNORED`."""
    rows: int = 0
    columns: tuple[tuple[str, str], ...] = ()
    """Each heading with its meaning, `HARMLESS` or `IGNORED`."""


class Paper(NamedTuple):
    """What a work list says of a job, though it has no bearing on the plan."""

    item: str | None
    quantity: float | None
    descriptions: dict[float, str]
    """By the steps' numbers in the routing."""


@dataclass
class Origin:
    format: str = ""
    unit: str = ""
    """Of time, if a heading or a setting names one."""
    tables: list[TableUse] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    """What may bear on the plan, and is not used."""
    assumed: list[str] = field(default_factory=list)
    """Where the file could be read in two ways, which was taken."""
    papers: dict[str, Paper] = field(default_factory=dict)
    """By job."""
    rosters: dict[str, list[Roster]] = field(default_factory=dict)
    """By the name of a team whose people take turns, one for each of its units."""
    peer: Any = None
    """If it was another library's model, the way back to that."""

    def ignore(self, what: str, why: str = "") -> None:
        if (line := f"{what}: {why}" if why else what) not in self.ignored:
            self.ignored.append(line)

    def to_dict(self) -> dict[str, list[str]]:
        return {"ignored": list(self.ignored)} | ({"assumed": list(self.assumed)} if self.assumed else {})

    def assume(self, line: str) -> None:
        if line not in self.assumed:
            self.assumed.append(line)
            note(line)
