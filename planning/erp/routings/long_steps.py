"""Read routings from a table with a row for each step, or for each of its options."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from instances.errors import quote
from instances.tables.cells import is_bracketed, parse_answer, split_list
from instances.tables.content import is_numeric
from instances.tables.headings import rank
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.plant_tables import PlantTables
from planning.erp.routings import networks, waits
from planning.erp.routings.alternatives import check_alternatives
from planning.erp.routings.needs import NeedColumns, names_any
from planning.erp.routings.work import WorkColumns
from planning.erp.sheets import step_order
from planning.erp.sheets.names import NameList, joined_names, lists_in
from planning.erp.sheets.routing_drafts import RoutingDraft, StepDraft
from planning.erp.sheets.scrap import scrap_factor
from planning.erp.sheets.step_order import Owners
from planning.mrp.routing import Way, Work

_RULE_READERS: dict[str, Callable[[Row], Any]] = {
    "family": lambda row: row.text("family"),
    "min wait": lambda row: row.wait("min wait", signed=True),
    "max wait": lambda row: row.wait("max wait", signed=True),
    "blocks": lambda row: row.read("blocks", parse_answer) if row.filled("blocks") else None,
    "transfer batch": lambda row: row.number("transfer batch") or None,
}
_BATCH_RULES = ("size", "recipe", "greatest lot")
_RULES = (*_RULE_READERS, *_BATCH_RULES, "queue", "move", "scrap", "yield")


class LongSteps:
    """This reads a table of steps in the long layout, in which a row has one step or one option."""

    def __init__(self, plant: PlantTables, table: Table, has_quantity: bool) -> None:
        self.plant = plant
        self.table = table
        self.work = WorkColumns(table, by_unit="job" not in table, has_quantity=has_quantity)
        self.counts_units = self.work.counts_units or (has_quantity and "transfer batch" in table)
        self._set_aside_unusable(has_quantity)
        if not plant.machines.settle_speeds(has_workload=self.work.main == "workload") and self.work.main == "workload":
            raise table.refuse('the steps give an amount of work, so a table of machines must give each a "speed".')
        self.needs = NeedColumns(table, plant.crews, plant.machines.counts)
        self.machine_columns = ["machine", *table.all_of("alternative")]
        self.lists = {column: self._lists(column) for column in self.machine_columns}
        self.has_rules = any(column in table for column in _RULES) or bool(plant.machines.batches)
        self._sizes_by_unit = has_quantity and bool(plant.machines.batches)
        self.counts_units |= self._sizes_by_unit
        extras = self.needs.is_used or plant.machines.changes_steps or "efficiency" in table or "split" in table
        self._in_days = waits.columns_in_working_days(plant, table)
        kinds = (kind for kind in ("queue", "move") if table.all_of(kind))
        self._waits = {kind: [c for c in table.all_of(kind) if c not in self._in_days] for kind in kinds}
        self._rule_readers = {rule: read for rule, read in _RULE_READERS.items() if rule in table}
        if "scrap" in table or "yield" in table:
            self._rule_readers["scrap"] = scrap_factor
        self._has_batch_rules = self._sizes_by_unit or any(column in table for column in _BATCH_RULES)
        self._without_machine: list[Row] = []
        self._down: dict[Row, str] = {}
        """What a row names that is out of service."""
        self.is_plain = not (extras or self.machine_columns[1:] or self.lists["machine"])

    def _set_aside_unusable(self, has_quantity: bool) -> None:
        """Set aside the columns that need a quantity, or a batch machine, where there is none."""
        table = self.table
        if not (self.counts_units and has_quantity):
            for column in ("transfer batch", "scrap", "yield", "greatest lot"):
                table.set_aside(column, "no time depends on a quantity" if has_quantity else "there is no quantity")
        if not (self.plant.machines.batches or table.reading.ours):
            for column in ("size", "recipe"):
                table.set_aside(column, "no machine has a batch capacity", is_idle=True)

    def _lists(self, column: str) -> dict[str, NameList]:
        """Find the cells of a column that list several machines, and say which of that is a guess."""
        table = self.table
        heading = table.headings[column]
        plural = rank(heading, "eligible") is not None or heading.words[-1].endswith("s")
        texts = {cell for cell in table.cells(table.columns[column]) if isinstance(cell, str) and cell}
        lists = lists_in(texts, self.plant.machines.counts, plural=plural, literal=table.reading.ours)
        if not table.reading.ours:
            unsplit = texts - {*lists, *self.plant.machines.counts}
            for text in sorted(text for text in unsplit if "," in text)[:1]:
                table.assume(column, f"{quote(text)} was taken as one machine. Part a list with semicolons.")
            for text in joined_names(unsplit, texts)[:1]:
                table.assume(column, f"{quote(text)} was taken as one machine. If both are needed, join them with +.")
        unmarked = (text for text in sorted(lists) if not (plural or is_bracketed(text) or re.search("[;|]", text)))
        for text in islice(unmarked, 1):
            table.assume(column, f"{quote(text)} was taken as several. If it is one, list it in a table of machines.")
        return lists

    def read(self, owners: Owners) -> dict[str, RoutingDraft]:
        """Read each owner's routing. Rows of one owner and number are the options of one step."""
        table = self.table
        routings: dict[str, RoutingDraft] = {}
        owners = [None if self._is_no_step(row) else owner for row, owner in zip(table.rows, owners, strict=True)]
        numbers = step_order.step_numbers(
            table, owners, self.plant.machines.groups, in_turn=networks.names_rows(table, owners)
        )
        rows: dict[tuple[str, float], list[Row]] = {}
        for row, owner, number in zip(table.rows, owners, numbers, strict=True):
            ways = self._ways(row) if owner else []
            if owner and number is not None and ways:
                routing = routings.setdefault(owner, {})
                if (step := routing.get(number)) is None:
                    step = routing[number] = StepDraft(row, ways)
                else:
                    step.ways += ways
                    rows.setdefault((owner, number), [step.row]).append(row)
                if self.has_rules:
                    step.add_rules(row, self._rules(row))
                if self._has_batch_rules:
                    step.add_rules(row, self._batch_rules(row, ways))
        if self._without_machine:
            self._check_in_service(owners, numbers, routings)
        if rows and not table.reading.ours and table.sheet.alternatives is None:
            check_alternatives(table, owners, rows)
        if self._in_days:
            for routing in routings.values():
                waits.add_working_days(self.plant, routing)
        return routings

    def _check_in_service(self, owners: Owners, numbers: list[float | None], routings: dict[str, RoutingDraft]) -> None:
        """Refuse the steps all of whose options are out of service."""
        steps = dict(zip(self.table.rows, zip(owners, numbers, strict=True), strict=True))
        for row in self._without_machine:
            owner, number = steps[row]
            if number not in routings.get(owner or "", ()):
                name = self._down.get(row)
                row.fault("machine", f'{quote(name)} is out of service. Give it a date "available from".')

    def _is_no_step(self, row: Row) -> bool:
        """Tell whether a row stands for a job with no operations."""
        if row.cell("machine") != "" or "job" not in self.table:
            return False
        return all(row.cell(column) == "" for column in ("step", self.work.main, *self.work.added))

    def _ways(self, row: Row) -> list[Way]:
        """List a row's ways to do its step: each machine in service, with each choice of needs."""
        if self.is_plain:
            machine = row.text("machine")
            work = self.work.read(row, self.work.main, is_outside=self._is_outside(row))
            return [Way(machine, None, work)] if work else []
        efficiency = row.share("efficiency", whole_below=5) or None
        machines = self.plant.machines
        choices = list(self._choices(row))
        ways = [
            Way(machine, {**dict.fromkeys(with_it, 1), **needs} or None, machines.work_on(machine, work, efficiency))
            for name, with_it, work in choices
            for machine in machines.members(name)
            for needs in self.needs.choices(row, machine, name)
        ]
        if machines.down:
            ways = self._in_service(row, [name for name, _, _ in choices], ways)
        if choices and not ways:
            self._without_machine.append(row)
        if self.work.main == "workload":
            for way in ways:
                if not machines.has_speed(way.machine):
                    row.fault("machine", f"{quote(way.machine)} has no speed in the table of machines.")
        return [self._split(row, way) for way in ways] if "split" in self.table else ways

    def _is_outside(self, row: Row) -> bool:
        """Tell whether a row's step waits for no machine and keeps the plant's hours, as a subcontractor's does."""
        machine = row.cell("machine")
        return machine == "" or (
            self.plant.machines.counts.get(machine, 1) is None and machine not in self.plant.shifts
        )

    def _in_service(self, row: Row, machines: list[str | None], ways: list[Way]) -> list[Way]:
        """Keep the ways whose needs are in service, and remember what the row names that is not."""
        down = self.plant.machines.down
        named = [*machines, *(need for way in ways for need in way.needs or ())]
        self._down[row] = next((name for name in reversed(named) if name in down), row.cell("machine"))
        return [way for way in ways if down.isdisjoint(way.needs or ())]

    def _split(self, row: Row, way: Way) -> Way:
        """Split a step over several units of its machine, which share the run, and each of which is set up."""
        if (units := row.number("split") or 1) == 1 or way.machine is None:
            return way
        if type(units) is not int:
            row.fault("split", f"{units} is not a whole number of machines.")
        if (count := self.plant.machines.counts.get(way.machine, 1) or units) < units:
            self.table.assume("split", f"{quote(way.machine)} has only {count}, so its lots are split that many ways.")
        if (units := int(min(units, count))) < 2:
            return way
        work = way.work.at(units)._replace(setup=way.work.setup, lead_in=way.work.lead_in)
        return Way(None, {way.machine: units, **(way.needs or {})}, work)

    def _choices(self, row: Row) -> Iterator[tuple[str | None, list[str], Work]]:
        """Yield each machine of a row, with those that must work together with it, and its work."""
        for column in self.machine_columns:
            if column != "machine" and not names_any(row, column):
                continue
            name = row.text(column)
            time = self.work.main
            if column == "alternative" and row.filled("alternative time"):
                time = "alternative time"
            listed = self.lists[column].get(row.cell(column)) if isinstance(row.cell(column), str) else None
            names: list[Any] = [row.as_text(part) for part in listed.names] if listed else [name]
            if listed and listed.joiner == "and":
                if work := self.work.read(row, time):
                    yield names[0], names[1:], work
            else:
                works = self._works(row, time, len(names))
                yield from ((name, [], work) for name, work in zip(names, works, strict=False) if work)

    def _works(self, row: Row, column: str, count: int) -> list[Work | None]:
        """Read the work on each of `count` machines. A list of machines may have a list of times beside it."""
        cell = row.cell(column)
        is_list = isinstance(cell, str) and cell and (count > 2 or not is_numeric(cell) or self._is_pair(row, column))
        parts = split_list(cell) if is_list else [cell]
        if len(parts) != count or parts == [cell]:
            single = parts[0] if len(parts) == 1 and parts != [cell] else None
            return [self.work.read(row, column, single, is_outside=self._is_outside(row))] * count
        if "step" not in self.table and rank(self.table.headings["machine"], "eligible") is None and count > 1:
            row.fault(
                "machine",
                'are these a job\'s steps, or one step\'s options? Head the column "route" or "eligible machines".',
            )
        return [self.work.read(row, column, part) for part in parts]

    def _is_pair(self, row: Row, column: str) -> bool:
        """Tell whether 4,6 beside "M1,M2" is two times."""
        sheet = self.table.sheet
        mark = self.table.reading.options.decimal
        is_listed = row.cell("machine") in self.lists["machine"] and "," in row.cell("machine")
        if not (is_listed and "," in row.cell(column)) or mark == "comma":
            return False
        if not (mark or (sheet.is_csv and sheet.decimal)):
            row.fault(column, "is this one time, or two? Say which with --decimal comma or --decimal point.")
        return True

    def _batch_rules(self, row: Row, ways: list[Way]) -> dict[str, Any]:
        """Read a row's recipe, size and greatest lot.

        With quantities, a size is that of one piece, and a lot must fit in a batch.
        """
        size = row.number("size")
        batches = self.plant.machines.batches
        rules = {"recipe": row.text("recipe"), "greatest lot": row.number("greatest lot") or None}
        if not (
            self._sizes_by_unit and (capacities := [batches[way.machine] for way in ways if way.machine in batches])
        ):
            return rules | {"size": size}
        if size is None:
            self.table.reading.log.assume("A batch capacity was taken in pieces. If not, give the steps a size.")
        return rules | {"size of one": 1 if size is None else size, f"batch on {ways[0].machine}": min(capacities)}

    def _rules(self, row: Row) -> dict[str, Any]:
        """Read a row's rules, other than those for batches."""
        rules = {rule: read(row) for rule, read in self._rule_readers.items()}
        for kind, columns in self._waits.items():
            rules[kind] = sum(row.wait(column) or 0 for column in columns) or None
        if self._in_days:
            rules |= waits.working_days_in(self.plant, row, self._in_days)
        return rules
