"""Giving times to machine orders."""

from dataclasses import replace

from instances.model import Instance
from instances.schedule import Schedule
from search.problem import Problem
from search.solution import from_schedule, to_schedule


def with_times(instance: Instance, orders: Schedule) -> Schedule:
    """Each operation starts as early as it can. One that needs a machine and is in no order is left out."""
    ranked, surplus = orders.operations[: instance.size], orders.operations[instance.size :]
    problem, machine_of = Problem(instance), {entry[:2]: entry.machine for entry in ranked}
    held = {machine for machine, count in zip(problem.machines, problem.capacity, strict=True) if count}
    listed = [
        entry._replace(machine=machine_of[entry[:2]] or entry.machine)
        for entry in to_schedule(problem, from_schedule(problem, Schedule(ranked)))
        if machine_of[entry[:2]] or entry.machine not in held or entry.start == entry.end
    ]
    return replace(orders, operations=[*listed, *surplus], timed=True)
