"""Read the table of operators: who there is, which machines each can run, and when."""

from collections import Counter
from collections.abc import Collection
from itertools import combinations_with_replacement, islice

from instances.errors import InputError, quote_some
from instances.tables import vocabulary
from instances.tables.table import Table
from planning.erp.resources.hours import HoursReader
from planning.erp.resources.machines import MachineReader
from planning.erp.resources.teams import Team, teams_of, ways_to_man
from planning.erp.sheets.names import lists_in, spelling_key

MOST_CHOICES = 500


class Crews:
    """The crews are a plant's operators.

    Where the steps name their operators, each person stays apart. Otherwise those who are alike form teams.
    """

    def __init__(self, tables: list[Table], machines: MachineReader, hours: HoursReader, *, by_name: bool) -> None:
        self.tables = tables
        self.people: dict[str, Team] = {}
        for table in tables:
            if by_name:
                table.set_aside("machine", "the steps name their operators")
            self._read(table, machines, hours)
        self.teams = {} if by_name else teams_of(self.people, hours.shifts.get(None, []))
        self.machines = self.people if by_name else dict(self.teams)
        if not self.teams:
            pools = (name for name in machines.counts if name.casefold() in vocabulary.words("crews"))
            self.teams = {name: Team(machines.counts[name] or 10**4) for name in islice(pools, 1)}
        self.by_skill = any(team.skills for team in self.teams.values())
        self.unmanned: dict[str, None] = {}
        self._choices: dict[tuple[frozenset[str | None], float | None], list[dict[str, int]]] = {}

    def _read(self, table: Table, machines: MachineReader, hours: HoursReader) -> None:
        texts = (cell for row in table if isinstance(cell := row.cell("machine"), str) and cell)
        lists = lists_in(texts, machines.counts, plural=True)
        for row in table:
            if name := row.text("operator", required=True):
                person = self.people.setdefault(f"operator {name}" if name.isdecimal() else name, Team())
                if row.filled("count"):
                    person.count = machines.count_in(row) or person.count
                skill = row.text("machine") if row.filled("machine") else None
                if skill and skill.casefold() not in vocabulary.words("any"):
                    listed = lists.get(row.cell("machine"))
                    person.skills.update(map(row.as_text, listed.names) if listed else [skill])
                person.shifts += [shift for shift in hours.of_row(row) if shift not in person.shifts]

    def choices(self, names: Collection[str | None], size: float | None) -> list[dict[str, int]]:
        """List the ways to man a machine that has these names.

        With no `size`, one operator is needed if anyone is listed for it.
        """
        if (key := (frozenset(names), size)) not in self._choices:
            self._choices[key] = self._manned(set(filter(None, names)), size)
        return self._choices[key]

    def _manned(self, names: set[str], size: float | None) -> list[dict[str, int]]:
        able = [name for name, team in self.teams.items() if not team.members and team.can_run(names)]
        if size is None:
            size = int(any(self.teams[name].skills for name in able))
        if size and not able:
            self.unmanned |= dict.fromkeys(sorted(names))
        if not (size and able):
            return [{}]
        ways = ways_to_man(self.teams, able)
        if ways == [{able[0]: 1}]:
            return [{able[0]: int(size)}]
        if size > sum(self.teams[name].count for name in able) or size > 100:
            raise InputError(f"the step needs {size} operators, and there are not so many for it.")
        crews = islice(combinations_with_replacement(ways, int(size)), 100 * MOST_CHOICES)
        mixes = (sum(crew, Counter[str]()) for crew in crews)
        return [dict(mix) for mix in mixes if all(n <= self.teams[name].count for name, n in mix.items())]

    def report(self, used: Collection[str]) -> None:
        """Report machines that nobody can run, skills that are misspelt, and a table that no step needs."""
        for table in self.tables[:1]:
            log = table.reading.log
            keys = {spelling_key(name): name for name in used}
            if self.unmanned:
                log.ignore(f"operators on {quote_some(self.unmanned)}", f"{table.sheet.title} lists nobody for them")
            skills = sorted({skill for team in self.teams.values() for skill in team.skills} - set(used))
            if unknown := [skill for skill in skills if spelling_key(skill) in keys]:
                table.faults.add(
                    f"{table.sheet.place}: {quote_some(unknown)} is spelt otherwise elsewhere. Use one spelling."
                )
            elif not any(name in used for name in self.machines):
                log.ignore(table.sheet.title, "no step needs any of these operators")
