"""Describe an instance as far as that is possible before any search."""

from collections import Counter
from typing import Any

from instances.errors import printable
from instances.model.instance import Instance
from instances.model.machine import Machine
from instances.model.resource_calendars import ResourceCalendars
from instances.text.import_report import TableUse
from instances.times import from_micro, show, tidy, to_micro
from mlps.reports.summary import Fact, heading, ignored, show_facts
from mlps.reports.tabulation import Listing, counted
from mlps_models.bounds import all_makespan_bounds, lower_bound
from search.problem import Problem

_ROWS = 20
_LEVELS = 12
"""The text counts the jobs on at most this many levels."""


def overview(problem: Problem, engines: list[str]) -> dict[str, Any]:
    """Gather the facts that `mlps info --json` prints. The `engines` are those that `auto` would use."""
    instance = problem.given
    workloads = _workload_rows(problem)
    levels = Counter(level for level, job in zip(instance.levels, instance.jobs, strict=True) if job.operations)
    bounds = {name: problem.to_time(ticks) for name, ticks in all_makespan_bounds(problem).items()}
    facts = {
        "name": instance.name,
        "description": instance.description,
        "jobs": len(instance.jobs),
        "operations": instance.size,
        "operations_after_preprocessing": problem.size,
        "features": list(instance.features),
        "levels": len(levels),
        "jobs_by_level": [levels[level] for level in sorted(levels)],
        "machines": workloads,
        "bottleneck": workloads[0]["machine"] if workloads and workloads[0]["load_each"] else None,
        "bounds": bounds,
        "lower_bound": max(bounds.values()),
        "engines": engines,
        "format": instance.report.format or None,
        **instance.remarks(),
        "tables": [
            {**table._asdict(), "columns": [{"heading": heading, "use": use} for heading, use in table.columns]}
            for table in instance.report.tables
        ],
    }
    if problem.routings.obstacle:
        facts["obstacle"] = problem.routings.obstacle
    if any(job.due is not None for job in instance.jobs):
        dated = problem.for_tardiness()
        facts["tardiness_bound"] = dated.to_value(lower_bound(dated))
    return facts


def _workloads(instance: Instance) -> dict[str | None, float]:
    """Sum the work on each machine. An operation with k options puts a k-th of each duration on its machine.

    In a batch, an operation counts with its share of the machine's capacity.
    """
    workloads: dict[str | None, float] = dict.fromkeys([None, *instance.all_machines], 0)
    for operation in (operation for job in instance.jobs for operation in job.operations):
        for option in operation.options:
            for name, units in ((option.machine, 1), *option.needs.items()):
                capacity = name and instance.all_machines[name].batch
                share = operation.size / capacity if capacity else units
                workloads[name] += share * option.duration / len(operation.options)
    return workloads


def _workload_rows(problem: Problem) -> list[dict[str, Any]]:
    """Describe each machine with its workload, the busiest first."""
    instance = problem.instance
    workloads = _workloads(instance)
    rows = []
    for name, machine in instance.all_machines.items():
        row: dict[str, Any] = {
            "machine": name,
            "count": None if machine.unlimited else machine.count,
            "load": tidy(workloads[name]),
            "load_each": 0 if machine.unlimited else tidy(workloads[name] / machine.count),
            "downtime": tidy(sum(end - start for start, end in machine.downtime)),
        }
        if "setups" in instance.features:
            row["setups"] = len(machine.setups)
        if problem.clocks.pauses:
            row["done_by"] = _done_by(problem.routings.calendars, machine, workloads[name])
        rows.append(row)
    return sorted(rows, key=lambda row: -row.get("done_by", row["load_each"]))


def _done_by(calendars: ResourceCalendars, machine: Machine, workload: float) -> float:
    """Find when a machine's workload could be done in its open time."""
    each = 0 if machine.unlimited else to_micro(tidy(workload / machine.count))
    return from_micro(calendars.of((machine.id,)).end_from(0, each))


def overview_text(problem: Problem, engines: list[str]) -> str:
    """Lay the facts of `overview` out for a terminal."""
    instance = problem.given
    facts = overview(problem, engines)
    lines = heading(instance), printable(instance.description), show_facts(_headline_facts(instance, facts))
    parts = ["\n".join(filter(None, lines))]
    if facts["machines"]:
        parts.append(_workload_listing(instance, facts["machines"]).text(_ROWS))
    parts += map(_understood, instance.report.tables)
    return "\n\n".join(parts)


def _headline_facts(instance: Instance, facts: dict[str, Any]) -> list[Fact]:
    by_level = ", ".join(f"{count:,}" for count in facts["jobs_by_level"][:_LEVELS])
    if facts["levels"] > _LEVELS:
        by_level += ", ..."
    known = [("levels", f"{facts['levels']:,}", f"jobs on each: {by_level}" if by_level else "")]
    if instance.features:
        known.append(("uses", ", ".join(instance.features), ""))
    bounds = ", ".join(f"{name} {show(bound)}" for name, bound in facts["bounds"].items())
    known += [
        ("preprocessed", counted(facts["operations_after_preprocessing"], "operation"), ""),
        ("bottleneck", printable(facts["bottleneck"] or "none"), ""),
        ("lower bound", show(facts["lower_bound"]), bounds),
        ("engines", ", ".join(facts["engines"]), "those that auto uses for the makespan"),
        *ignored(instance, None),
    ]
    if obstacle := facts.get("obstacle"):
        known.append(("no schedule", obstacle, ""))
    if "tardiness_bound" in facts:
        known.append(("tardiness", f"at least {show(facts['tardiness_bound'])}", ""))
    if calendar := instance.calendar:
        kind = "of work" if calendar is instance.clock else "on the wall clock"
        known.append(("calendar", f"{calendar.unit} {kind} from {calendar.start:%Y-%m-%d %H:%M}", ""))
    return known


def _workload_listing(instance: Instance, machines: list[dict[str, Any]]) -> Listing:
    rows = []
    for machine in machines:
        name, count, *figures = machine.values()
        rows.append((name, str(count or "unlimited"), *(show(round(figure, 2)) for figure in figures)))
    whose = "Machine and operator" if instance.operators else "Machine"
    title = f"{whose} loads (an operation is shared evenly among its options)"
    return Listing(title, [key.replace("_", " ") for key in machines[0]], rows)


def _understood(table: TableUse) -> str:
    """Say how a table and each of its columns was read."""
    title = f"{printable(table.name)}: {table.use}"
    if table.columns:
        title += f", {counted(table.rows, 'row')}"
    return Listing(title, ("column", "read as"), table.columns).text(100)
