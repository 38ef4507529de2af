"""From the rows of an operations table, or of an ERP's routings, to each job's or item's routing."""

from collections.abc import Iterator
from typing import Any

from instances.errors import quote
from instances.plant import step_order
from instances.plant.layouts import Layout
from instances.plant.names import Listed, lists_in
from instances.plant.needs import NeedColumns
from instances.plant.plant import Plant
from instances.plant.routing import Routing, Step, Way, Work, check_rules
from instances.plant.step_order import Owners
from instances.plant.work import WorkColumns
from instances.tables.cells import parse_answer, split_list
from instances.tables.content import is_numeric
from instances.tables.headings import rank
from instances.tables.row import Row
from instances.tables.table import Table

_RULES = ("family", "min wait", "max wait", "blocks", "queue", "move", "transfer batch", "scrap", "yield")


def read_routings(
    plant: Plant, table: Table, layout: Layout | None, owners: Owners, *, has_quantity: bool
) -> dict[str, Routing]:
    """The column "quantity" is set aside if no time depends on it."""
    plant.changeovers.find_family(table, {owner for owner in owners if owner})
    reader = _Across(plant, table, layout) if layout else _Down(plant, table, has_quantity)
    routings = reader.read(owners)
    if not reader.counts_units:
        table.set_aside("quantity", 'the times are taken as the whole lot\'s. If not, add "per unit" to their heading')
    for routing in routings.values() if reader.has_rules else ():
        check_rules(routing)
    plant.counts_units = reader.counts_units
    return routings


def scrap_factor(row: Row) -> float | None:
    """How many must be begun for each good one."""
    scrap, kept = row.share("scrap", whole_below=1), row.share("yield", whole_below=1.5)
    if kept is not None and not 0 < kept <= 1:
        row.fault("yield", "a yield is above 0, and at most 100%.")
        kept = None
    return None if scrap is None and kept is None else (1 + (scrap or 0)) / (kept or 1)


class _Down:
    """A row for each step, or for each of its options."""

    def __init__(self, plant: Plant, table: Table, has_quantity: bool) -> None:
        self.plant, self.table = plant, table
        self.work = WorkColumns(table, by_unit="job" not in table, has_quantity=has_quantity)
        self.counts_units = self.work.counts_units or (has_quantity and "transfer batch" in table)
        for column in () if self.counts_units and has_quantity else ("transfer batch", "scrap", "yield"):
            table.set_aside(column, "no time depends on a quantity" if has_quantity else "there is no quantity")
        self.needs = NeedColumns(table, plant.crews, plant.machines.counts)
        self.machine_columns = ["machine", *table.all_of("alternative")]
        self.lists = {column: self._lists(column) for column in self.machine_columns}
        self.has_rules = any(column in table for column in _RULES)
        extras = self.needs.is_used or plant.machines.changes_steps or "efficiency" in table
        self.is_plain = not (extras or self.machine_columns[1:] or self.lists["machine"])

    def _lists(self, column: str) -> dict[str, Listed]:
        table, heading = self.table, self.table.headings[column]
        plural = rank(heading, "eligible") is not None or heading.words[-1].endswith("s")
        texts = {cell for cell in table.cells(table.columns[column]) if isinstance(cell, str) and cell}
        found = lists_in(texts, self.plant.machines.counts, plural=plural, literal=table.reading.ours)
        unsplit = sorted(text for text in texts if "," in text and text not in {*found, *self.plant.machines.counts})
        if unsplit and not table.reading.ours:
            table.assume(column, f"{quote(unsplit[0])} was taken as one machine. Part a list with semicolons.")
        return found

    def read(self, owners: Owners) -> dict[str, Routing]:
        table, routings = self.table, dict[str, Routing]()
        owners = [None if self._is_no_step(row) else owner for row, owner in zip(table.rows, owners, strict=True)]
        repeated = None
        for row, owner, number in zip(table.rows, owners, step_order.step_numbers(table, owners), strict=True):
            ways = self._ways(row) if owner else []
            if owner and number is not None and ways:
                routing = routings.setdefault(owner, {})
                if (step := routing.get(number)) is None:
                    step = routing[number] = Step(row, ways)
                else:
                    step.ways += ways
                    repeated = repeated or (owner, step.row, row)
                if self.has_rules:
                    step.add_rules(row, self._rules(row))
        if repeated and not table.reading.ours:
            owner, first, second = repeated
            table.reading.origin.assume(
                f"{table.sheet.title}: rows that repeat a step were taken as alternatives, of which one is done: "
                f"rows {first.number_in_sheet} and {second.number_in_sheet} of {quote(owner)}, for instance."
            )
        return routings

    def _is_no_step(self, row: Row) -> bool:
        """Such a row is a job with no operations."""
        if row.cell("machine") != "" or "job" not in self.table:
            return False
        return all(row.cell(column) == "" for column in ("step", self.work.main, *self.work.added))

    def _ways(self, row: Row) -> list[Way]:
        if self.is_plain:
            machine, work = row.text("machine"), self.work.read(row, self.work.main)
            return [Way(machine, None, work)] if work else []
        own = row.share("efficiency", whole_below=5) or None
        return [
            Way(machine, {**dict.fromkeys(with_it, 1), **needs} or None, work.at(own or efficiency))
            for name, with_it, work in self._choices(row)
            for machine, efficiency in self.plant.machines.members(name)
            for needs in self.needs.choices(row, machine, name)
        ]

    def _choices(self, row: Row) -> Iterator[tuple[str | None, list[str], Work]]:
        """Each machine, with those that must work together with it."""
        for column in self.machine_columns:
            if column != "machine" and not row.filled(column):
                continue
            name, time = row.text(column), self.work.main
            if column == "alternative" and row.filled("alternative time"):
                time = "alternative time"
            listed = self.lists[column].get(row.cell(column)) if isinstance(row.cell(column), str) else None
            names: list[Any] = [row.as_text(part) for part in listed.names] if listed else [name]
            if listed and listed.joiner == "and":
                yield from ((names[0], names[1:], work) for work in filter(None, [self.work.read(row, time)]))
            else:
                works = self._works(row, time, len(names))
                yield from ((name, [], work) for name, work in zip(names, works, strict=False) if work)

    def _works(self, row: Row, column: str, count: int) -> list[Work | None]:
        """A list of machines may have a list of times beside it."""
        cell = row.cell(column)
        parts = split_list(cell) if isinstance(cell, str) and cell and (count > 2 or not is_numeric(cell)) else [cell]
        if len(parts) != count or parts == [cell]:
            single = parts[0] if len(parts) == 1 and parts != [cell] else None
            return [self.work.read(row, column, single)] * count
        if "step" not in self.table and rank(self.table.headings["machine"], "eligible") is None and count > 1:
            row.fault(
                "machine",
                'are these a job\'s steps, or one step\'s options? Head the column "route" or "eligible machines".',
            )
        return [self.work.read(row, column, part) for part in parts]

    def _rules(self, row: Row) -> dict[str, Any]:
        return {
            "family": row.text("family"),
            "min wait": row.wait("min wait", signed=True),
            "max wait": row.wait("max wait", signed=True),
            "blocks": row.read("blocks", parse_answer) if row.filled("blocks") else None,
            "queue": sum(row.wait(column) or 0 for column in self.table.all_of("queue")) or None,
            "move": sum(row.wait(column) or 0 for column in self.table.all_of("move")) or None,
            "transfer batch": row.number("transfer batch") or None,
            "scrap": scrap_factor(row),
        }


class _Across:
    """A row with several steps. With a column "step", it has one step's options instead."""

    def __init__(self, plant: Plant, table: Table, layout: Layout) -> None:
        self.plant, self.table, self.slots = plant, table, layout.slots
        for k, (machine, time) in enumerate(self.slots):
            table.claim(f"duration#{k}", time, f"time on {machine}" if isinstance(machine, str) else f"time {k + 1}")
            if isinstance(machine, int):
                table.claim(f"machine#{k}", machine, f"machine {k + 1}")
        heading = table.headings["duration#0" if self.slots else "duration"]
        table.reading.unit = table.reading.unit or heading.time_unit
        self.by_unit = self.counts_units = "job" not in table or heading.per == 1
        self.has_rules = False
        self.needs = NeedColumns(table, plant.crews, plant.machines.counts)
        order = "one step's options" if "step" in table else "its steps, from left to right"
        by_unit = ", with times for one unit" * self.by_unit
        table.reading.origin.assume(f"{table.sheet.title}: each row was read as {order}{by_unit}.")

    def read(self, owners: Owners) -> dict[str, Routing]:
        table, routings = self.table, dict[str, Routing]()
        numbers = step_order.step_numbers(table, owners) if "step" in table else [None] * len(owners)
        for row, owner, number in zip(table.rows, owners, numbers, strict=True):
            if owner in routings and "step" not in table:
                row.fault(None, f'{quote(owner)} has two rows. If each is a step with options, add a column "step".')
            routing = routings.setdefault(owner or "", {})
            for name, time in self._pairs(row):
                step = routing.setdefault(len(routing) + 1 if number is None else number, Step(row))
                step.add_rules(row, {"family": row.text("family")})
                work = Work(each=time) if self.by_unit else Work(run=time)
                for machine, efficiency in self.plant.machines.members(name):
                    choices = self.needs.choices(row, machine, name)
                    step.ways += [Way(machine, needs or None, work.at(efficiency)) for needs in choices]
        return routings

    def _pairs(self, row: Row) -> Iterator[tuple[str | None, float]]:
        """Under a machine's name, a blank or 0 means that the job does not go there."""
        if not self.slots:
            yield from self._listed(row)
        for k, (machine, _) in enumerate(self.slots):
            if isinstance(machine, str):
                if time := row.duration(f"duration#{k}"):
                    yield row.as_text(machine), time
            elif row.filled(f"machine#{k}") or row.filled(f"duration#{k}"):
                name = row.text(f"machine#{k}", required=True)
                yield name, row.duration(f"duration#{k}", required=True) or 0

    def _listed(self, row: Row) -> Iterator[tuple[str | None, float]]:
        names, times = (split_list(row.text(c, required=True) or "", arrows=True) for c in ("route", "duration"))
        if len(names) != len(times):
            row.fault("duration", f"there are {len(times)} times for {len(names)} machines.")
        for name, time in zip(names, times, strict=False):
            yield name or None, row.listed_duration("duration", time) or 0
