"""What each item of an ERP's tables is made of, and how."""

from collections import Counter
from collections.abc import Collection

from instances.errors import InputError, name_cycle, quote
from instances.material.routing import Step
from instances.ordering import CycleError, topological_order
from instances.plant.bom import TOP, Bom, read_bom
from instances.plant.names import spelling_key
from instances.plant.papers import description_column, descriptions
from instances.plant.plant import Plant
from instances.plant.steps import owners_in, read_routings
from instances.tables.row import Row


class Products:
    def __init__(self, plant: Plant) -> None:
        self.plant, self.spellings = plant, dict[str, str]()
        table, layout = plant.steps("routings")
        items = owners_in(table, "item", lambda row: self.item_in(row, "item"))
        self.routings = read_routings(plant, table, layout, items, has_quantity=True)
        if not self.routings and not plant.faults.count:
            plant.faults.add(f"{table.sheet.place}: there are no steps.")
        place = description_column(table)
        self.descriptions = {item: descriptions(routing, place) for item, routing in self.routings.items()}
        self.bom: Bom = {}
        for own in plant.tables("bom"):
            self.bom = read_bom(own, self.item_in, self.routings.keys())
        steps = [step for routing in self.routings.values() for step in routing.values()]
        self.machines = {name for step in steps for way in step.ways for name in (way.machine, *(way.needs or ()))}
        self.needs = {name for step in steps for way in step.ways for name in way.needs or ()}
        self._check_machines(steps)

    def _check_machines(self, steps: list[Step]) -> None:
        """A table with counts lists all work centres. One without may list only those that differ."""
        tables, listed = [table for table in self.plant.tables("machines") if table.rows], self.plant.machines.counts
        is_whole = any("count" in table or len(table.columns) == 1 for table in tables)
        for step in steps if is_whole else ():
            for name in (way.machine for way in step.ways if way.machine and way.machine not in listed):
                hint = self.plant.faults.suggest(name, listed)
                step.row.fault("machine", f"{quote(name)} is not among the work centres.{hint}")

    def fit_bom(self, ordered: Collection[str]) -> None:
        """The highest rows of a list that begins at level 1 may be the components of the one item ordered."""
        parts = {part.item for own in self.bom.values() for part in own}
        highest, origin = self.bom.pop(TOP, []), self.plant.reading.origin
        if not (parts and ordered) or any(item in self.bom or item in parts for item in ordered):
            return
        title = self.plant.sheets["bom"][0].title
        if highest and len(ordered) == 1:
            (item,) = ordered
            self.bom[item] = highest
            origin.assume(f"{title} has no row for {quote(item)}. Its highest rows were taken as that item's parts.")
        else:
            origin.ignore(title, "none of the ordered items is in it")

    def is_made(self, item: str) -> bool:
        return item in self.routings or item in self.bom

    def item_in(self, row: Row, column: str) -> str | None:
        """Two spellings of one item would silently make the second a bought-in part."""
        item = row.text(column, required=True)
        if item is None:
            return None
        item = item.lstrip(". ") or item if column == "component" and "level" in row.table else item
        usual = self.spellings.setdefault(item.casefold(), item)
        if usual != item:
            row.fault(column, f"{quote(item)} is spelt {quote(usual)} elsewhere. Use one spelling.")
        return usual

    def check_spellings(self) -> None:
        """An item with no routing whose name is nearly that of one with: "Pumps", or 7 for 007."""
        routed = {spelling_key(item): item for item in self.routings}
        for item in self.spellings.values():
            if item not in self.routings and (twin := routed.get(spelling_key(item))):
                self.plant.faults.add(f"item {quote(item)} has no routing. Is it meant to be {quote(twin)}?")

    def sizes(self) -> tuple[Counter[str], Counter[str]]:
        """The operations and jobs in each item's tree, counted without exploding it."""
        items = list(self.spellings.values())
        index = {item: i for i, item in enumerate(items)}
        try:
            order = topological_order([[index[part.item] for part in self.bom.get(item, ())] for item in items])
        except CycleError as cycle:
            names = name_cycle([items[i] for i in cycle.nodes])
            raise InputError(f"{self.plant.sheets['bom'][0].place}: an item contains itself: {names}.") from None
        operations, jobs = Counter[str](), Counter[str]()
        for item in (items[i] for i in order):
            parts = [part.item for part in self.bom.get(item, ()) if self.is_made(part.item)]
            operations[item] = min(2**40, len(self.routings.get(item, ())) + sum(operations[p] for p in parts))
            jobs[item] = min(2**40, 1 + sum(jobs[part] for part in parts))
        return operations, jobs
