"""Read routings from a table with several steps on a row."""

from collections.abc import Iterator

from instances.errors import quote
from instances.tables.cells import split_list
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.plant_tables import PlantTables
from planning.erp.routings.needs import NeedColumns
from planning.erp.sheets import step_order
from planning.erp.sheets.layouts import SheetLayout
from planning.erp.sheets.routing_drafts import RoutingDraft, StepDraft
from planning.erp.sheets.step_order import Owners
from planning.mrp.routing import Way, Work


class WideSteps:
    """This reads a table in which a row has a whole routing or, with a column "step", one step's options."""

    def __init__(self, plant: PlantTables, table: Table, layout: SheetLayout) -> None:
        self.plant = plant
        self.table = table
        self.slots = layout.slots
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
        by_unit = ", with times for one unit" if self.by_unit else ""
        table.assume_of_all(f"each row was read as {order}{by_unit}.")

    def read(self, owners: Owners) -> dict[str, RoutingDraft]:
        """Read each owner's routing."""
        table = self.table
        routings: dict[str, RoutingDraft] = {}
        self.plant.machines.settle_speeds(has_workload=False)
        numbers = step_order.step_numbers(table, owners, {}) if "step" in table else [None] * len(owners)
        for row, owner, number in zip(table.rows, owners, numbers, strict=True):
            if owner in routings and "step" not in table:
                row.fault(None, f'{quote(owner)} has two rows. If each is a step with options, add a column "step".')
            routing = routings.setdefault(owner or "", {})
            for name, time in self._pairs(row):
                step = routing.setdefault(len(routing) + 1 if number is None else number, StepDraft(row))
                step.add_rules(row, {"family": row.text("family")})
                work = Work(each=time) if self.by_unit else Work(run=time)
                for machine in self.plant.machines.members(name):
                    adjusted = self.plant.machines.work_on(machine, work)
                    choices = self.needs.choices(row, machine, name)
                    step.ways += [Way(machine, needs or None, adjusted) for needs in choices]
        steps = (step for routing in routings.values() for step in routing.values())
        for step in (step for step in steps if not step.ways):
            step.row.fault(None, 'a machine of this row is out of service. Give it a date "available from".')
        return routings

    def _pairs(self, row: Row) -> Iterator[tuple[str | None, float]]:
        """Yield a row's machines and times.

        Under a machine's name, a blank or 0 means that the job does not go there.
        """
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
        """Yield the machines and times of a row that lists them in its cells "route" and "duration"."""
        names, times = (split_list(row.text(c, required=True) or "", arrows=True) for c in ("route", "duration"))
        if len(names) != len(times):
            row.fault("duration", f"there are {len(times)} times for {len(names)} machines.")
        for name, time in zip(names, times, strict=False):
            yield name or None, row.listed_duration("duration", time) or 0
