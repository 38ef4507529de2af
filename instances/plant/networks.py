"""Predecessors that are steps, not jobs. Steps that need not be a chain each become a job, JOB/STEP."""

from dataclasses import replace

from instances.errors import quote
from instances.material.routing import Routing
from instances.model import Job
from instances.plant.step_order import Owners
from instances.tables.cells import split_list
from instances.tables.row import Row
from instances.tables.table import Table

_CHAINED = ("queue", "move", "min wait", "max wait", "blocks", "transfer batch")


def _predecessors(row: Row) -> list[str]:
    text = row.text("after") if row.filled("after") else None
    return [name for name in split_list(text) if name.strip("[]")] if text else []


def waits_for_steps(table: Table, names: Owners) -> bool:
    """Whether the column names steps. If its names fit jobs too, it does only if a job would wait for itself."""
    if table.reading.ours or "after" not in table or "step" not in table:
        return False
    named = [(name, other) for row, name in zip(table.rows, names, strict=True) for other in _predecessors(row)]
    steps, jobs = {row.text("step") for row in table}, set(names)
    fits_jobs = all(other in jobs and other != name for name, other in named)
    return not fits_jobs and 2 * sum(other in steps for _, other in named) > len(named)


def split_up(jobs: list[Job], table: Table, routings: dict[str, Routing], *, has_setups: bool) -> list[Job]:
    """The job itself stays as the parent of its steps, with its due date."""
    for column in (column for column in _CHAINED if column in table):
        heading = quote(table.header[table.columns[column]])
        raise table.refuse(f"{heading} needs steps in a chain, but predecessors name steps. Use --ignore {heading}.")
    rows = {job.id: [step.row for _, step in sorted(routings.get(job.id, {}).items())] for job in jobs}
    owners: dict[str | None, list[str]] = {}
    for name, own in rows.items():
        for row in own:
            owners.setdefault(row.text("step"), []).append(name)
    children: dict[str | None, list[str]] = {}
    for job in jobs:
        children.setdefault(job.parent, []).append(job.id)
    found = []
    for job in jobs:
        found.append(replace(job, operations=()))
        for row, operation in zip(rows[job.id], job.operations, strict=True):
            after = [*job.after, *children.get(job.id, ()), *_resolved(row, job.id, owners)]
            step = replace(operation, label=None, family=operation.family or (job.id if has_setups else None))
            found.append(Job(f"{job.id}/{row.text('step')}", [step], job.id, after, job.release))
    table.assume("after", "it names steps, so each step is a job of its own, and waits only for those.")
    return found


def _resolved(row: Row, job: str, owners: dict[str | None, list[str]]) -> list[str]:
    found = []
    for name in _predecessors(row):
        if job in (own := owners.get(name, [])) or len(own) == 1:
            found.append(f"{job if job in own else own[0]}/{name}")
        elif name != "0":
            row.fault("after", f"job {quote(job)} has no step {quote(name)}.")
    return found
