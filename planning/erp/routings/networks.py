"""Read predecessors that are steps, not jobs. Steps that need not be a chain each become a job, JOB/STEP."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from operator import itemgetter

from more_itertools import map_reduce

from instances.errors import InputError, name_cycle, quote
from instances.model.frozen import FrozenDict
from instances.model.job import Job
from instances.tables.cells import split_list
from instances.tables.content import is_nothing
from instances.tables.headings import heading_of, rank
from instances.tables.row import Row
from instances.tables.step_numbers import is_numbered
from instances.tables.table import Table
from planning.erp.plant_tables import PlantTables
from planning.erp.sheets.routing_drafts import RoutingDraft
from planning.erp.sheets.step_order import Owners, description_column
from planning.mrp.job_info import JobInfo
from planning.mrp.master import Component, Item

_KIT = "components"
_CHAINED = ("queue", "move", "min wait", "max wait", "blocks", "transfer batch")


def _predecessors(row: Row) -> list[str]:
    text = row.text("after") if row.filled("after") else None
    return [name for name in split_list(text) if name.strip("[]")] if text else []


def naming_column(table: Table) -> int | None:
    """Find the column by which the predecessors name steps, if they do: a step's number, its name or its machine."""
    if table.reading.ours or "after" not in table:
        return None
    named = Counter(name for row in table for name in _predecessors(row))
    places = [at for at in range(len(table.header[:1000])) if rank(heading_of(table.header[at]), "step") is not None]
    places = [*(table.columns[column] for column in ("step", "step name") if column in table), *places]
    hits = {
        place: sum(named[name] for name in {row.shown(place) for row in table})
        for place in (*places, description_column(table), table.columns.get("machine"))
        if place is not None and named
    }
    return max(hits, key=hits.__getitem__) if 2 * max(hits.values(), default=0) > named.total() else None


def waits_for_steps(table: Table, names: Owners) -> bool:
    """Tell whether the predecessors are steps.

    If their names fit jobs too, they are only if a job would wait for itself.
    """
    return not _names_jobs(table, names) and naming_column(table) is not None


def _names_jobs(table: Table, names: Owners) -> bool:
    if table.reading.ours or "after" not in table:
        return True
    jobs = set(names)
    named = ((name, other) for row, name in zip(table.rows, names, strict=True) for other in _predecessors(row))
    return all(other in jobs and other != name for name, other in named)


def names_rows(table: Table, owners: Owners) -> bool:
    """Tell whether predecessors name steps otherwise than by number, so that rows of one number are all needed."""
    if "step" not in table or _names_jobs(table, owners) or not is_numbered(table, table.columns["step"]):
        return False
    if (place := naming_column(table)) is None:
        return False
    named = {(owner, row.shown(place)) for row, owner in zip(table.rows, owners, strict=True)}
    return place != table.columns["step"] and len(named) == len(table.rows)


def _is_chain(before: dict[str, list[str]]) -> bool:
    """Tell whether each step waits for the one above it, and for none that comes later or is another job's."""
    places = {step: k for k, step in enumerate(before)}
    return all(earlier in before[later] for earlier, later in pairwise(before)) and all(
        places.get(other, len(places)) < places[step] for step, others in before.items() for other in others
    )


def _before(routing: RoutingDraft, place: int) -> dict[str, list[str]]:
    """Give each step's predecessors, by the names in the column at `place`."""
    rows = (routing[label].row for label in sorted(routing))
    return {row.shown(place): [one for one in _predecessors(row) if one != "0"] for row in rows}


def _check_chained(table: Table, columns: tuple[str, ...], routings: Collection[RoutingDraft]) -> None:
    """Refuse these columns if they are in use, and transport, as they need steps in a chain."""
    steps = [step for routing in routings for step in routing.values()]
    for column in (column for column in columns if any(not is_nothing(step.row.cell(column)) for step in steps)):
        heading = quote(table.header[table.columns[column]])
        raise table.refuse(f"{heading} needs steps in a chain, but predecessors name steps. Use --ignore {heading}.")
    if any(step.rules.get("queue") or step.rules.get("transport") for step in steps):
        raise table.refuse("transport needs steps in a chain, but predecessors name steps. Use --ignore on its table.")


def split_items(items: dict[str, Item], table: Table, routings: dict[str, RoutingDraft]) -> None:
    """Make each step of a routing that is no chain an item ITEM/STEP, made of the steps before it."""
    if (place := naming_column(table)) is None:
        table.set_aside("after", "it names no step")
        return
    for name, routing in routings.items():
        labels = {step.row.shown(place): label for label, step in sorted(routing.items())}
        before = _before(routing, place)
        for step_name, label in labels.items():
            for other in (other for other in before[step_name] if other not in labels):
                routing[label].row.fault("after", f"item {quote(name)} has no step {quote(other)}.")
        if any(before.values()) and not _is_chain(before) and not table.faults.count:
            _check_chained(table, (*_CHAINED, "scrap", "yield", "greatest lot"), [routing])
            _check_network(table, name, before, len(routing))
            items |= _step_items(name, items[name], labels, before)
            table.assume("after", "it names steps, so each step is a job of its own, and waits only for those.")


def _check_network(table: Table, item: str, before: dict[str, list[str]], steps: int) -> None:
    """Refuse a network that has two steps of one name, or a cycle."""
    if len(before) < steps:
        raise table.refuse(f"{quote(item)} has two steps of one name, so its predecessors must name them by number.")
    try:
        TopologicalSorter(before).prepare()
    except CycleError as cycle:
        raise InputError(
            f"{table.sheet.place}: steps of {quote(item)} wait for each other: {name_cycle(cycle.args[1][1:])}."
        ) from None


def _step_items(name: str, item: Item, labels: dict[str, float], before: dict[str, list[str]]) -> dict[str, Item]:
    """Make an item of each step. The item's own components go into a kit, which each first step needs."""

    def parts(steps: Iterable[str]) -> tuple[Component, ...]:
        return tuple(Component(f"{name}/{step}", 1, 1, None) for step in dict.fromkeys(steps))

    kit = [_KIT] if item.parts else []
    before = {step: others or kit for step, others in before.items()}
    takers = Counter(other for others in before.values() for other in set(others))
    items = {}
    if item.parts:
        items[f"{name}/{_KIT}"] = Item(is_made=True, parts=item.parts, takers=takers[_KIT], is_joint=True)
    for step, label in labels.items():
        items[f"{name}/{step}"] = Item(
            is_made=True,
            routing=FrozenDict({label: item.routing[label]}),
            parts=parts(before[step]),
            descriptions=item.descriptions,
            family=item.family or name,
            takers=takers[step] or 1,
        )
    last = parts(step for step in labels if not takers[step])
    return items | {name: replace(item, routing=FrozenDict(), parts=last, is_joint=True)}


def split_up(
    plant: PlantTables, jobs: list[Job], table: Table, routings: dict[str, RoutingDraft], names: Owners
) -> list[Job]:
    """Make each step a job.

    The job itself stays as the parent of its steps, with its due date. Chains that have waits stay whole.
    """
    place = naming_column(table) or 0
    has_setups = bool(plant.changeovers.families)
    try:
        _check_chained(table, _CHAINED, routings.values())
    except InputError:
        if all(_is_chain(_before(routing, place)) for routing in routings.values()):
            return jobs
        raise
    every = {(name, row.shown(place)): row for row, name in zip(table.rows, names, strict=True)}
    rows = {job.id: [step.row for _, step in sorted(routings.get(job.id, {}).items())] for job in jobs}
    steps = ((row.shown(place), name) for name, job_rows in rows.items() for row in job_rows)
    owners = map_reduce(steps, itemgetter(0), itemgetter(1))
    children = map_reduce(jobs, lambda job: job.parent, lambda job: job.id)
    split = []
    for job in jobs:
        split.append(replace(job, operations=()))
        for label, row, operation in zip(sorted(routings.get(job.id, ())), rows[job.id], job.operations, strict=True):
            after = [*job.after, *children.get(job.id, ()), *_resolved(row, job.id, owners, every)]
            step = replace(operation, label=None, family=operation.family or (job.id if has_setups else None))
            split.append(Job(f"{job.id}/{row.shown(place)}", [step], job.id, after, job.release))
            plant.step_jobs[job.id, label] = split[-1].id
            plant.job_info[split[-1].id] = JobInfo(order=plant.job_info.get(job.id, JobInfo()).order or job.id)
    table.assume("after", "it names steps, so each step is a job of its own, and waits only for those.")
    return split


def _resolved(row: Row, job: str, owners: dict[str, list[str]], every: dict[tuple[str | None, str], Row]) -> list[str]:
    """List the jobs of a row's predecessors. In place of a step that is cancelled, it waits for what that one did."""
    after = []
    names = list(dict.fromkeys(_predecessors(row)))
    for name in names:
        its_jobs = owners.get(name, [])
        if job not in its_jobs and (job, name) in every:
            names += [other for other in _predecessors(every[job, name]) if other not in names]
        elif job in its_jobs or len(its_jobs) == 1:
            after.append(f"{job if job in its_jobs else its_jobs[0]}/{name}")
        elif name != "0":
            row.fault("after", f"job {quote(job)} has no step {quote(name)}.")
    return after
