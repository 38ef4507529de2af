"""An import report says what each table and column of a file was taken for, what was left out, and what was guessed."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from instances.errors import note

HARMLESS, IGNORED = "harmless", "ignored"
ASKED = "as asked"


class TableUse(NamedTuple):
    """A table's use says what became of the table and of each of its columns."""

    name: str
    use: str
    """It is the table's kind, `HARMLESS` or `IGNORED`."""
    rows: int = 0
    columns: tuple[tuple[str, str], ...] = ()
    """Each heading is paired with its meaning, `HARMLESS` or `IGNORED`."""


@dataclass(frozen=True)
class ImportReport:
    """An import report holds what a reader has to say about a file. It has no bearing on any schedule or bound."""

    format: str = ""
    tables: tuple[TableUse, ...] = ()
    ignored: tuple[str, ...] = ()
    """These lines name what may bear on the plan, and is not used."""
    assumed: tuple[str, ...] = ()
    """Where the file could be read in two ways, these lines say which was taken."""
    peer: object = None
    """If the instance was another library's model, this is the way back to that."""
    notes: tuple[str, ...] = ()
    """These were said while the file was read."""

    @property
    def unasked(self) -> list[str]:
        """List what is ignored though the user did not ask for that."""
        return [line for line in self.ignored if not line.endswith(ASKED)]

    def followed_by(self, later: "ImportReport") -> Self:
        """Join it with the report on a further file."""
        return replace(
            self,
            format=self.format or later.format,
            tables=self.tables + later.tables,
            ignored=tuple(dict.fromkeys(self.ignored + later.ignored)),
            assumed=tuple(dict.fromkeys(self.assumed + later.assumed)),
            notes=self.notes + later.notes,
        )


@dataclass
class ImportLog:
    """An import log is an `ImportReport` in the making, to which the readers of one file add."""

    format: str = ""
    tables: list[TableUse] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)
    """Of the names that the user asked to ignore, these have named something."""
    remedies: dict[str, str] = field(default_factory=dict)
    """There is evidence that what each of these lines says changes the plan. So the user must settle it, like this."""

    def ignore(self, what: str, why: str = "", remedy: str = "") -> None:
        """Record, once, that something is not used. With a `remedy`, the file is refused for it."""
        line = f"{what}: {why}" if why else what
        self.remedies |= {line: remedy} if remedy else {}
        if line not in self.ignored:
            self.ignored.append(line)

    def assume(self, line: str) -> None:
        """Record a guess and tell the user, once."""
        if line not in self.assumed:
            self.assumed.append(line)
            note(line)

    def report(self) -> ImportReport:
        return ImportReport(self.format, tuple(self.tables), tuple(self.ignored), tuple(self.assumed))
