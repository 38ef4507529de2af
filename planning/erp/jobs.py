"""Read the jobs of an operations table, with what a table of orders or jobs adds to them."""

import json
import re
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from typing import Any

from more_itertools import map_reduce

from instances.errors import InputError, located, quote, quote_some
from instances.model.job import Job
from instances.model.values import as_name
from instances.tables import content
from instances.tables.cells import split_list
from instances.tables.headings import LOOSE
from instances.tables.mapping import ACCEPT
from instances.tables.row import Row, is_ticked
from instances.tables.sheets import Sheet
from instances.tables.table import Table
from planning.erp.plant_tables import PlantTables
from planning.erp.routings import job_info, networks
from planning.erp.routings.steps import owners_in, read_routings, set_quantity_aside
from planning.erp.sheets import step_order
from planning.erp.sheets.kinds import named_kinds
from planning.erp.sheets.measures import Measures
from planning.erp.sheets.names import look_of
from planning.erp.sheets.routing_drafts import RoutingDraft, finished
from planning.erp.sheets.schemas import JOB_COLUMNS, SCHEMAS
from planning.erp.sheets.status import OPEN, with_states
from planning.erp.step_status import finished_steps, without_cancelled
from planning.mrp.job_info import JobInfo, setups_in
from planning.mrp.routing import lot_sizes, to_operations, wait_steps


@dataclass(slots=True)
class _JobDraft:
    """A draft gathers what the tables say of a job. Its `row` is the job's first."""

    row: Row
    order: str | None
    is_part: bool
    """Whether its name was put together from its order's and its own."""
    facts: dict[str, Any] = field(default_factory=dict)
    dates: dict[str, date | None] = field(default_factory=dict)
    """The due date and the promised one, as they were given."""


def read_jobs(plant: PlantTables) -> list[Job]:
    """Read the open jobs, split into lots or into their steps where the tables call for that."""
    table, layout = plant.steps("operations")
    _take_order_as_step(table)
    _take_work_order_as_step(table)
    names, prefixes = _names(table)
    drafts = _drafts(table, names, prefixes)
    lists = _job_lists(plant, drafts)
    has_quantity = any("quantity" in one for one in (table, *lists))
    is_network = not layout and networks.waits_for_steps(table, names)
    owners = without_cancelled(table, names)
    over = {name for name in names if name} - set(owners)
    over.update(name for job_list in lists for name in _over(job_list, drafts))
    routings = read_routings(plant, table, layout, owners, has_quantity=has_quantity)
    plant.reports += [report for report in finished_steps(table, routings) if report.names.job not in over]
    _add_row_facts(table, drafts, names, prefixes, is_network=is_network)
    _add_list_facts(plant, table, lists, drafts)
    _add_job_info(plant, table, drafts, routings)
    for draft in drafts.values():
        _check_references(draft, drafts)
    jobs, sizes = _make_jobs(plant, table, _without(drafts, over), routings)
    _say_doubts(table, jobs)
    if any(len(lots) > 1 for lots in sizes.values()):
        if is_network:
            raise table.refuse("lots can be split only where the steps form a chain, but predecessors name steps.")
        return _in_lots(plant, jobs, routings, sizes)
    return networks.split_up(plant, jobs, table, routings, names) if is_network else jobs


def _drafts(table: Table, names: list[str | None], prefixes: list[str]) -> dict[str, _JobDraft]:
    drafts: dict[str, _JobDraft] = {}
    for row, name, prefix in zip(table.rows, names, prefixes, strict=True):
        if name is not None and name not in drafts:
            drafts[name] = _JobDraft(row, row.text("order" if "order" in table else "job"), is_part=bool(prefix))
    return drafts


def _job_lists(plant: PlantTables, drafts: dict[str, _JobDraft]) -> list[Table]:
    """Open the tables of orders or jobs that name any of our jobs."""
    sheets = (sheet for kind in ("orders", "jobs") for sheet in plant.sheets.get(kind, ()))
    return [table for sheet in sheets if (table := _joined(plant, sheet, drafts))]


def _add_row_facts(
    table: Table, drafts: dict[str, _JobDraft], names: list[str | None], prefixes: list[str], *, is_network: bool
) -> None:
    """Add what the operations table itself says of whole jobs, such as their due dates."""
    columns = [column for column in JOB_COLUMNS if column in table and not (is_network and column == "after")]
    columns = [c for c in columns if f"{c} date" in table or any(cell != "" for cell in table.cells(table.columns[c]))]
    columns = [column for column in columns if _may_be_fact(table, column, names)]
    for row, name, prefix in zip(table.rows, names, prefixes, strict=True):
        if columns and name is not None:
            _add_facts(drafts[name], row, columns, prefix)


def _add_list_facts(plant: PlantTables, steps: Table, lists: list[Table], drafts: dict[str, _JobDraft]) -> None:
    """Add what the tables of orders or jobs say of the jobs."""
    for table in lists:
        plant.changeovers.find_family(table, drafts)
        if not plant.changeovers.families:
            table.drop_repeat("family")
        _add_listed(table, drafts, steps, counts_units=plant.counts_units)


def _make_jobs(
    plant: PlantTables, table: Table, drafts: dict[str, _JobDraft], routings: dict[str, RoutingDraft]
) -> tuple[list[Job], dict[str, list[float]]]:
    """Make each job with the operations of its first lot, and give the sizes of all its lots."""
    jobs = []
    sizes = {}
    for name, draft in drafts.items():
        units = draft.facts.pop("quantity", 1)
        family = draft.facts.pop("family", None)
        info = plant.job_info.get(name, JobInfo())
        if "promised" in draft.facts:
            draft.facts["due"] = draft.facts.pop("promised")
            info = info._replace(is_promised=True)
        if draft.facts.pop("hard", False):
            draft.facts["deadline"] = draft.facts.get("due")
        try:
            routing = finished(routings.get(name, {}))
            sizes[name] = lot_sizes(routing, units)
            jobs.append(Job(name, to_operations(routing, sizes[name][0], family), **draft.facts))
            info = info._replace(waits=wait_steps(routing), setups=setups_in(routing) if plant.counts_units else ())
            if info != JobInfo():
                plant.job_info[name] = info
            if due_date := draft.dates.get("promised" if info.is_promised else "due"):
                plant.due_dates[name] = due_date
        except InputError:
            with located(f"{table.sheet.place}, job {quote(name)}"):
                raise
    return jobs, sizes


def _over(table: Table, drafts: dict[str, _JobDraft]) -> list[str]:
    """List the jobs that a table of orders or jobs says are closed or cancelled."""
    names = {row.text("job") for row, state in with_states(table) if state != OPEN}
    return [name for name, draft in drafts.items() if name in names or draft.order in names] if names else []


def _without(drafts: dict[str, _JobDraft], over: set[str]) -> dict[str, _JobDraft]:
    """Leave out the jobs that are over, so that no job waits for one."""
    for facts in (draft.facts for draft in drafts.values() if over):
        facts["after"] = [name for name in facts.get("after", ()) if name not in over]
        facts["parent"] = None if facts.get("parent") in over else facts.get("parent")
    return {name: draft for name, draft in drafts.items() if name not in over}


def _in_lots(
    plant: PlantTables, jobs: list[Job], routings: dict[str, RoutingDraft], sizes: dict[str, list[float]]
) -> list[Job]:
    """Split jobs into lots, JOB#1, JOB#2 and so on. The job stays as their parent, with its due date."""
    children = map_reduce(jobs, lambda job: job.parent, lambda job: job.id)
    split = []
    for job in jobs:
        if len(sizes[job.id]) < 2:
            split.append(job)
            continue
        split.append(replace(job, operations=()))
        for k, units in enumerate(sizes[job.id], 1):
            steps = to_operations(finished(routings[job.id]), units, job.id if plant.changeovers.families else None)
            lot = Job(f"{job.id}#{k}", steps, job.id, [*job.after, *children.get(job.id, ())], job.release)
            split.append(lot)
            info = plant.job_info.get(job.id, JobInfo())
            plant.job_info[lot.id] = info._replace(quantity=units, lot_of=job.id, is_promised=False)
    return split


def _add_job_info(
    plant: PlantTables, table: Table, drafts: dict[str, _JobDraft], routings: dict[str, RoutingDraft]
) -> None:
    infos = plant.job_info
    columns = job_info.InfoColumns(table)
    for name, draft in drafts.items():
        if columns.is_any or plant.counts_units:
            infos[name] = columns.info(draft.row, draft.facts.get("quantity"), routings.get(name, {}))
        if draft.is_part:
            infos[name] = infos.get(name, JobInfo())._replace(order=draft.order)
    for descriptions in plant.tables("descriptions"):
        infos |= job_info.read_job_info(descriptions)


def _may_be_fact(table: Table, column: str, names: list[str | None]) -> bool:
    """Tell whether a column is about whole jobs, and set it aside if not.

    Under a weak heading, what differs between a job's rows or names no job is something else.
    """
    if table.ranks[column] >= LOOSE:
        pairs = {pair for pair in zip(names, map(str, table.cells(table.columns[column])), strict=True) if pair[1]}
        if len(dict(pairs)) < len(pairs):
            table.set_aside(column, "it differs between a job's rows")
        elif column == "after" and set(names).isdisjoint(name for _, cell in pairs for name in split_list(cell)):
            table.set_aside(column, "it names no job")
    return column in table


def _say_doubts(table: Table, jobs: list[Job]) -> None:
    """Point out the jobs that may be a slip of the pen, or a footer."""
    looks: dict[str, str] = {}
    parents = {name for job in jobs for name in (job.parent, *job.after)}
    twins = ((other, job.id) for job in jobs if (other := looks.setdefault(look_of(job.id), job.id)) != job.id)
    for one, other in islice(twins, 3):
        table.assume("job", f"{quote(one)} and {quote(other)} were taken as two jobs.")
    idle = [job.id for job in jobs if not (job.operations or job.parent or job.after or job.id in parents)]
    if idle and not table.reading.ours:
        table.assume("job", f"{quote_some(idle)}: taken as a job with nothing to do.")


def _take_order_as_step(table: Table) -> None:
    """Take a column "order" as the order of steps, if it counts each job's different rows from 0 or 1."""
    if "order" not in table or any(step_order.is_numbered(table, place) for place in step_order.step_columns(table)):
        return
    rows = map_reduce(table, lambda row: str(row.cell("job")))
    counts = [sorted({content.value_of(row.cell("order")) or 0 for row in job_rows}) for job_rows in rows.values()]
    differ = any(len({(row.cell("machine"), row.cell("step")) for row in job_rows}) > 1 for job_rows in rows.values())
    is_counted = all(numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1))) for numbers in counts)
    if differ and is_counted and sum(map(len, counts)) == len(table.rows):
        table.take("step", table.columns.pop("order"))
        table.assume("step", "taken as the order of each job's steps.")


def _take_work_order_as_step(table: Table) -> None:
    """Take a work order as a step of its manufacturing order, as Odoo means it."""
    if "order" in table and "step" not in table and not table.is_mapped("job"):
        job, order = (table.headings[column].core for column in ("job", "order"))
        if job == ("work", "order") and order[:1] in (("manufacturing",), ("production",)):
            table.take("step", table.columns["job"])
            table.take("job", table.columns.pop("order"))
            table.assume("step", "taken as the steps of each manufacturing order.")


def _names(table: Table) -> tuple[list[str | None], list[str]]:
    """Give each row's job, and what stands before the names of its parent and predecessors.

    A job is ORDER/PART where one part's step comes up in several orders, or one order's in several parts.
    """
    rows = table.rows
    names = owners_in(table, "job", lambda row: row.text("job", required=True))
    prefixes = [""] * len(rows)
    if "order" in table and _tells_apart(table, "order", names):
        prefixes = [f"{row.text('order', required=True)}/" for row in rows]
        names = [name and prefix + name for prefix, name in zip(prefixes, names, strict=True)]
    if "item" in table and "material" not in table.headings["item"].core and _tells_apart(table, "item", names):
        table.assume("item", "each of a job's items is made on its own, as a job JOB/ITEM.")
        prefixes = [f"{name}/" for name in names]
        names = [name and f"{name}/{row.text('item', required=True)}" for row, name in zip(rows, names, strict=True)]
    elif "item" in table and len(set(zip(names, table.cells(table.columns["item"]), strict=True))) > len(set(names)):
        table.set_aside("item", "it differs between a job's steps. If each is a job, name the jobs apart")
    return names, prefixes


def _tells_apart(table: Table, column: str, names: list[str | None]) -> bool:
    """Tell whether the column parts rows of the same job and step, and so belongs in the jobs' names."""
    seen: dict[tuple[str | None, str], Any] = {}
    for row, name in zip(table.rows, names, strict=True):
        if (cell := row.cell(column)) != "" and seen.setdefault((name, str(row.cell("step"))), cell) != cell:
            if "step" not in table and column == "order":
                row.fault("order", 'is this a sales order, or the order of steps? Give a column "step".')
            return "step" in table or column == "order" or "job" not in table.headings["job"].words
    return False


def _joined(plant: PlantTables, sheet: Sheet, drafts: dict[str, _JobDraft]) -> Table | None:
    """Open a table of orders or jobs, if it names any of ours."""
    top, columns = SCHEMAS["jobs"].header_of(sheet)
    if "job" not in columns:
        return None
    place = columns["job"].place
    ours = {*drafts, *(draft.order for draft in drafts.values())}
    is_joined = any(place < len(cells) and str(cells[place]) in ours for cells in sheet.rows[top + 1 :])
    if is_joined and not {"jobs", "orders"} & set(named_kinds(sheet)[0]):
        plant.reading.log.assume(f"{sheet.title}: taken as facts about the jobs, by its columns.")
    return plant.open(sheet, "jobs") if is_joined else None


def _add_listed(table: Table, drafts: dict[str, _JobDraft], steps: Table, *, counts_units: bool) -> None:
    """Add the facts of a table of orders or jobs.

    An order's due date and weight go to those of its jobs that have no parent.
    """
    if not counts_units:
        set_quantity_aside(table, steps)
    by_order = map_reduce(drafts.values(), lambda draft: draft.order)
    unknown = []
    for row in table:
        name = row.text("job", required=True)
        columns = [column for column in (*JOB_COLUMNS, "family") if column in table]
        if name in drafts:
            _add_facts(drafts[name], row, columns, "")
            continue
        if name not in by_order:
            unknown.append(name)
        for draft in by_order.get(name, ()):
            shared = ["release", "quantity", "family"]
            if not draft.facts.get("parent"):
                shared += ["due", "promised", "hard", "deadline", "weight"]
            _add_facts(draft, row, [column for column in columns if column in shared], "")
            for column in {"parent", "after"} & set(columns):
                table.reading.log.ignore(table.name_of(column), "it is about orders, not jobs", ACCEPT)
    if unknown:
        table.reading.log.ignore(f"{table.sheet.title}, {quote_some(unknown)}", "they have no operations")


def _add_facts(draft: _JobDraft, row: Row, columns: list[str], prefix: str) -> None:
    """Add a row's facts about the whole job. One may stand on any of the job's rows, but not differently on two."""
    for column in columns:
        if row.cell(column) != "" or f"{column} date" in row.table:
            value = _quantity(row, draft) if column == "quantity" else _fact(row, column, prefix)
            if value is not None and draft.facts.setdefault(column, value) != value:
                row.fault(column, f"an earlier row of this job says {quote(draft.facts[column])}.")
            elif value is not None and column in ("due", "promised"):
                draft.dates[column] = draft.dates.get(column) or row.due_date(column)


def _quantity(row: Row, draft: _JobDraft) -> float | None:
    job = str(row.cell("job"))
    return Measures.of_job(draft.row.table, job).quantity(row, "quantity", job)


def _fact(row: Row, column: str, prefix: str) -> Any:
    if column in ("family", "hard"):
        return row.text(column) if column == "family" else is_ticked(row, column)
    if column == "parent":
        return (parent := row.text("parent")) and prefix + parent
    if column == "after":
        names = row.read("after", _job_list) if row.text("after") else None
        return [prefix + row.as_text(name) for name in names] if names else None
    return row.number(column) if column == "weight" else row.moment(column, end=column != "release")


def _job_list(cell: Any) -> list[str]:
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if text.startswith('["'):
        try:
            return [as_name(name, "each job") for name in json.loads(text)]
        except (ValueError, RecursionError):
            raise InputError(f"{quote(text)} is not a list of jobs.") from None
    return [name.strip() for name in re.split("[;,]", text) if name.strip()]


def _check_references(draft: _JobDraft, drafts: dict[str, _JobDraft]) -> None:
    """Check that a job's parent and predecessors exist.

    What names no job may be a dash, or a list in another form, such as [1 2].
    """
    facts = draft.facts
    prefix = f"{draft.order}/"
    if not all(name in drafts for name in facts.get("after", ())):
        text = ",".join(name.removeprefix(prefix) for name in facts["after"])
        listed = [] if content.is_blank(text.strip("[] ")) else split_list(text)
        listed = [prefix + name if prefix + name in drafts else name for name in listed]
        facts["after"] = listed if all(name in drafts for name in listed) else facts["after"]
    if "parent" in facts and facts["parent"] not in drafts and content.is_blank(facts["parent"].removeprefix(prefix)):
        del facts["parent"]
    for column, names in (("parent", [facts.get("parent")]), ("after", facts.get("after", []))):
        for name in names:
            if name is not None and name not in drafts:
                hint = draft.row.table.reading.faults.suggest(name, drafts)
                draft.row.fault(column, f"there is no job {quote(name)}.{hint}")
