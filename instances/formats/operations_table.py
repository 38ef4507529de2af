"""One table with a row for each operation. A repeated job and step is another option."""

import json
import re
from dataclasses import dataclass, field
from typing import Any

from instances.errors import InputError, located, note, quote
from instances.formats import plant
from instances.formats import steps as step_columns
from instances.formats.native import version_of
from instances.formats.steps import Step, Steps, to_operations
from instances.model import Instance, Job
from instances.tables.cells import show_needs
from instances.tables.columns import plain
from instances.tables.sheets import has_header, sheets_of
from instances.tables.table import Row
from instances.tables.writing import Rows, csv_bytes, workbook_bytes
from instances.text import dates
from instances.text.source import Source
from instances.values import as_name

_TOTALS = ("total", "totals", "grandtotal", "sum")


@dataclass
class _Draft:
    row: Row
    steps: Steps = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)


def confidence(source: Source) -> float:
    if source.is_json or (source.is_plain and not has_header(source)):
        return 0
    return 1 if "operations" in plant.sheets_by_kind(source) else 0.55


def read(source: Source) -> Instance:
    tables = plant.Plant(source)
    if "operations" not in tables.sheets:
        if len(sheets := sheets_of(source)) != 1:
            raise InputError("there is neither an operations table, nor tables of orders and routings.")
        tables.sheets = {"operations": sheets[0]}  # to say which columns it lacks
    _check_other_tables(tables)
    drafts, rows = dict[str, _Draft](), tables.rows("operations")
    if rows and plain(rows[-1].cell("job")) in _TOTALS and rows[-1].cell("machine") == rows[-1].cell("parent") == "":
        rows[-1].fault("job", "is this row a job, or the table's total? Rename it, or delete it.")
    by_order, has_rules = _needs_orders(rows), step_columns.has_columns(rows)
    for row in rows:
        if (name := row.text("job", required=True)) is not None:
            prefix = f"{row.text('order', required=True)}/" if by_order else ""
            draft = drafts.setdefault(prefix + name, _Draft(row))
            _add_facts(draft, row, prefix)
            _add_option(draft.steps, row, has_rules=has_rules)
    for draft in drafts.values():
        _check_references(draft, drafts)
        if has_rules:
            step_columns.check_rules(draft.steps)
    jobs = [Job(name, to_operations(draft.steps), **draft.facts) for name, draft in drafts.items()]
    return tables.instance(jobs, names_used(jobs))


def _check_other_tables(tables: plant.Plant) -> None:
    if {"orders", "routings"} <= set(tables.sheets) and tables.source.options.format is None:
        raise InputError(
            f"there are both operations ({tables.sheets['operations'].place}) and orders with routings. "
            "Say which count with --format table or --format erp."
        )
    for kind in {"orders", "bom", "routings"} & set(tables.sheets):
        note(f"{tables.sheets[kind].place}: ignored, as the operations table is used.")


def _needs_orders(rows: list[Row]) -> bool:
    """Whether one part's step comes up in several orders, so that jobs must be named ORDER/PART."""
    if not rows or "order" not in rows[0].table:
        return False
    orders: dict[tuple[str, str], Any] = {}
    for row in (row for row in rows if row.cell("order") != ""):
        if orders.setdefault((str(row.cell("job")), str(row.cell("step"))), row.cell("order")) != row.cell("order"):
            if "step" not in row.table:
                row.fault("order", 'is this a sales order, or the order of steps? Give a column "step".')
            return True
    return False


def _add_facts(draft: _Draft, row: Row, prefix: str) -> None:
    """What holds for the whole job may stand on any of its rows, but not differently on two."""
    parent, after = row.text("parent"), row.text("after") and row.read("after", _job_list)
    facts = {
        "parent": parent and prefix + parent,
        "after": after and [prefix + name for name in after],
        "release": row.moment("release"),
        "due": row.moment("due", end=True),
        "weight": row.number("weight"),
    }
    for column, value in facts.items():
        if value is not None and draft.facts.setdefault(column, value) != value:
            row.fault(column, f"an earlier row of this job says {quote(draft.facts[column])}.")


def _job_list(cell: Any) -> list[str]:
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    if text.startswith('["'):
        try:
            return [as_name(name, "each job") for name in json.loads(text)]
        except (ValueError, RecursionError):
            raise InputError(f"{quote(text)} is not a list of jobs.") from None
    return [name.strip() for name in re.split("[;,]", text) if name.strip()]


def _add_option(steps: Steps, row: Row, *, has_rules: bool) -> None:
    if all(row.cell(column) == "" for column in ("step", "machine", "duration")):
        return  # a job with no operations
    step = plant.step_number(row) if "step" in row.table else len(steps) + 1
    duration = row.number("duration", required=True)
    if step is not None and duration is not None:
        draft = steps.setdefault(round(step, 6), Step(row))
        draft.options.append((row.text("machine"), duration, step_columns.needs_of(row) if has_rules else None))
        if has_rules:
            draft.add_rules(row)


def names_used(jobs: list[Job]) -> set[str | None]:
    return {name for job in jobs for op in job.operations for o in op.options for name in (o.machine, *o.needs)}


def _check_references(draft: _Draft, drafts: dict[str, _Draft]) -> None:
    for column, names in (("parent", [draft.facts.get("parent")]), ("after", draft.facts.get("after", []))):
        for name in names:
            if name is not None and name not in drafts:
                hint = draft.row.table.faults.suggest(name, drafts)
                draft.row.fault(column, f"there is no job {quote(name)}.{hint}")


def write_workbook(instance: Instance) -> bytes:
    return workbook_bytes({"operations": _rows(instance), **plant.to_tables(instance)})


def write_csv(instance: Instance) -> bytes:
    if instance.calendar or any(
        m.count > 1 or m.unlimited or m.downtime or m.setups or m.breaks for m in instance.machines
    ):
        raise InputError(
            "one table cannot hold machine counts, downtime, setups, breaks or a calendar. Use .xlsx or .json."
        )
    return csv_bytes(_rows(instance))


def _rows(instance: Instance) -> Rows:
    families = {op.family for job in instance.jobs for op in job.operations} | {
        f for m in instance.machines for s in m.setups for f in s[:2]
    }
    for name in [*instance.index, *instance.all_machines, *filter(None, families)]:
        if name != name.strip() or "\r" in name or "\0" in name:
            with located(quote(name)):
                raise InputError("a table cannot hold this name, with blanks at its ends. Use .json.")
    header = ("job", "parent", "step", "machine", "duration", "after", "release", "due", "weight")
    rows: list[tuple[Any, ...]] = [(*header, "family", "needs", "min wait", "max wait", "blocks")]
    for job in instance.jobs:
        simple = not any(re.search(r'[;,]|^\["', name) for name in job.after)
        facts = (
            ("; ".join(job.after) if simple else json.dumps(job.after, ensure_ascii=False)) or None,
            dates.date_or_number(job.release, instance.clock) if job.release else None,
            None if job.due is None else dates.date_or_number(job.due, instance.clock, end=True),
            None if job.weight == 1 else job.weight,
        )
        options = [(label, op, o) for label, op in zip(job.labels, job.operations, strict=True) for o in op.options]
        for k, (label, op, option) in enumerate(options):
            rules = op.family, show_needs(option.needs), op.min_wait or None, op.max_wait, "yes" if op.blocks else None
            rows.append((job.id, job.parent, label, *option, *((None,) * 4 if k else facts), *rules))
        rows += [(job.id, job.parent, None, None, None, *facts, *(None,) * 5)] * (not options)
    return rows if version_of(instance) > 1 else [row[: len(header)] for row in rows]
