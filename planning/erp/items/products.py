"""Read what each item of an ERP's tables is made of, and how."""

from collections import Counter
from collections.abc import Collection
from itertools import compress

from instances.errors import InputError, name_cycle, note, quote, quote_some
from instances.model.ordering import CycleError, topological_order
from instances.tables import vocabulary
from instances.tables.headings import ALSO
from instances.tables.mapping import ACCEPT
from instances.tables.row import Row, is_ticked
from instances.tables.table import Table
from planning.erp.items.bom import TOP, Bom, read_bom
from planning.erp.items.versions import Versions
from planning.erp.plant_tables import PlantTables
from planning.erp.resources.machines import says_more_than_names
from planning.erp.routings.job_info import descriptions
from planning.erp.routings.steps import owners_in, read_routings
from planning.erp.sheets.measures import Measures
from planning.erp.sheets.names import naming_columns, other_names, rename, spelling_key
from planning.erp.sheets.routing_drafts import StepDraft
from planning.erp.sheets.selection import out_of_use
from planning.erp.sheets.step_order import description_column


class Products:
    """The products are an ERP's items with their routings and bills of materials, in the versions that count."""

    def __init__(self, plant: PlantTables) -> None:
        self.plant = plant
        self.spellings: dict[str, str] = {}
        """Each item's name, by that name in lower case."""
        table, layout = plant.steps("routings")
        self.steps = table
        self._join_tables()
        self.versions = Versions([*plant.tables("items"), *plant.tables("orders")[:1]])
        self.measures = Measures(self.versions.variants)
        items = self._in_force(table, owners_in(table, "item", lambda row: self.item_in(row, "item")))
        self.measures.note_routings(table, items)
        self.routings = self.versions.by_item(read_routings(plant, table, layout, items, has_quantity=True))
        if not self.routings and not plant.faults.count:
            plant.faults.add(f"{table.sheet.place}: there are no steps.")
        self._note_units()
        self.bom: Bom = {}
        for bom_table in plant.tables("bom"):
            self.bom = self.versions.by_item(read_bom(bom_table, self, self.routings.keys()))
        self.routings = self.versions.for_variants(self.routings)
        place = description_column(table)
        self.descriptions = {item: descriptions(routing, place) for item, routing in self.routings.items()}
        self.bought = self._take_out_bought()
        self.spellings |= {item.casefold(): item for item in (*self.routings, *self.bom) if item != TOP}
        steps = [step for routing in self.routings.values() for step in routing.values()]
        self.machines = {name for step in steps for way in step.ways for name in (way.machine, *(way.needs or ()))}
        self.needs = {name for step in steps for way in step.ways for name in way.needs or ()}
        self._check_machines(steps)

    def _note_units(self) -> None:
        for table in (*self.plant.tables("items"), *self.plant.tables("orders")):
            if "quantity" in table:
                self.measures.note_orders(table)
            else:
                self.measures.note_items(table)

    def _join_tables(self) -> None:
        """Make all tables call an item the same. Where the table of items has an id and a name, they may use either."""
        routed = set(map(str, self.steps.cells(self.steps.columns["item"])))
        for table in self.plant.tables("items"):
            places = naming_columns(table, "item")
            table.take("item", max(places, key=lambda at: len(routed.intersection(map(str, table.cells(at))))))
            names = {other: name for other, name in other_names(table, "item", places).items() if other not in routed}
            for kind in (kind for kind in ("orders", "bom", "stock", "receipts") if names):
                for other in self.plant.tables(kind):
                    rename(other, ("item", "parent", "component"), names)
        for table in self.plant.tables("orders"):
            keys = [table.columns[column] for column in table.all_of("version")]
            if not any(routed.intersection(map(str, table.cells(place))) for place in keys):
                table.prefer("item", routed)

    def _in_force(self, table: Table, items: list[str | None]) -> list[str | None]:
        """Keep the steps that are in force, and give their items.

        An item that loses its whole routing is reported, as it may then be taken as bought.
        """
        out = out_of_use(table)
        last_rows = dict(zip(items, table.rows, strict=True))
        items = [item for row, item in zip(table.rows, items, strict=True) if row not in out]
        table.rows = [row for row in table if row not in out]
        self.lapsed = {item: last_rows[item] for item in last_rows.keys() - set(items) if item}
        for item in sorted(self.lapsed):
            table.reading.log.ignore(f"the routing of {quote(item)}", "none of its rows is in force")
        return self.versions.select(table, items, "step")

    def _take_out_bought(self) -> set[str]:
        """Find the items that the tables say are bought, and drop any routing and bill that they have."""
        bought = {
            item for kind in ("items", "stock") for table in self.plant.tables(kind) for item in _bought_in(table)
        }
        if both := [item for item in (*self.routings, *self.bom) if item in bought]:
            note(f"bought in, as the items say, and so not made: {quote_some(dict.fromkeys(both), 12)}.")
        self.routings = {item: routing for item, routing in self.routings.items() if item not in bought}
        self.bom = {item: parts for item, parts in self.bom.items() if item not in bought}
        return bought

    def _check_machines(self, steps: list[StepDraft]) -> None:
        """Check that the steps' machines are listed, if their table is whole.

        A table with counts lists all work centres. One without may list only those that differ.
        """
        tables = [table for table in self.plant.tables("machines") if table.rows]
        if not any("count" in table or not says_more_than_names(table) for table in tables):
            return
        listed = self.plant.machines.counts
        for step in steps:
            for name in (way.machine for way in step.ways if way.machine and way.machine not in listed):
                hint = self.plant.faults.suggest(name, listed)
                step.row.fault("machine", f"{quote(name)} is not among the work centres.{hint}")

    def fit_bom(self, ordered: Collection[str]) -> None:
        """Fit a bill that has none of the ordered items to the orders, or say that it is ignored.

        The highest rows of a list that begins at level 1 may be the components of the one item ordered.
        """
        parts = {part.item for components in self.bom.values() for part in components}
        highest = self.bom.pop(TOP, [])
        log = self.plant.reading.log
        if not (parts and ordered) or any(item in self.bom or item in parts for item in ordered):
            return
        title = self.plant.sheets["bom"][0].title
        if highest and len(ordered) == 1:
            (item,) = ordered
            self.bom[item] = highest
            log.assume(f"{title} has no row for {quote(item)}. Its highest rows were taken as that item's parts.")
        else:
            log.ignore(title, "none of the ordered items is in it", ACCEPT)

    def is_made(self, item: str) -> bool:
        return item in self.routings or item in self.bom

    def item_in(self, row: Row, column: str) -> str | None:
        """Read an item's name. A second spelling is a fault, as it would silently become a bought-in part."""
        item = row.text(column, required=True)
        if item is None:
            return None
        if column == "component" and "level" in row.table:
            item = item.lstrip(". ") or item
        usual = self.spellings.setdefault(item.casefold(), item)
        if usual != item:
            row.fault(column, f"{quote(item)} is spelt {quote(usual)} elsewhere. Use one spelling.")
        return usual

    def check_spellings(self) -> None:
        """Refuse an item with no routing whose name is nearly that of one with: "Pumps", or 7 for 007."""
        routed = {spelling_key(item): item for item in self.routings}
        for item in self.spellings.values():
            if item not in self.routings and item not in self.bought and (twin := routed.get(spelling_key(item))):
                self.plant.faults.add(f"item {quote(item)} has no routing. Is it meant to be {quote(twin)}?")

    def sizes(self) -> tuple[Counter[str], Counter[str]]:
        """Count the operations and the jobs in each item's tree, without exploding it."""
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


def _bought_in(table: Table) -> list[str]:
    """List the items that a table says are bought.

    Under a heading such as "type", a single letter could mean anything.
    """
    is_weak = "make or buy" in table and table.ranks["make or buy"] >= ALSO
    if is_weak and any(len(str(cell)) == 1 for cell in table.sample(table.columns["make or buy"])):
        table.set_aside("make or buy", "it may not say whether an item is bought")
    rows = table.rows if "make or buy" in table or "bought" in table else []
    is_bought = [vocabulary.says(row.cell("make or buy"), "buy") or is_ticked(row, "bought") for row in rows]
    return [str(row.cell("item")) for row in compress(rows, is_bought)]
