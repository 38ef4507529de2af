"""Downtime stops all of a machine's units. So a work centre of which only some are down becomes several machines.

Its k-th unit from the last is down whenever k units are, and units that are down at the same times stay together.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, groupby, pairwise, product
from typing import Any, NamedTuple

from instances.model.frozen import FrozenDict
from instances.model.job import Job
from instances.model.machine import Machine
from instances.model.operation import Needs, Operation
from planning.mrp.master import Item
from planning.mrp.routing import Way
from planning.plant import Plant, Roster


class Outage(NamedTuple):
    """An outage is a span in which so many of a work centre's units are down."""

    start: float
    end: float
    units: int


Outages = Mapping[str, Sequence[Outage]]
Groups = Mapping[str, Sequence[Machine]]


def with_outages(plant: Plant, outages: Outages) -> Plant:
    """Part each work centre that has outages into machines, and let each step on it take any of them."""
    if not outages:
        return plant
    groups = {name: _parted(plant.all_machines.get(name) or Machine(name), spans) for name, spans in outages.items()}
    kept = [machine for machine in plant.machines if machine.id not in groups]
    jobs = tuple(_job(job, groups) for job in plant.jobs)
    master = plant.master and replace(
        plant.master, items={name: _item(item, groups) for name, item in plant.master.items.items()}
    )
    ways = plant.transport.items()
    return replace(
        plant,
        jobs=jobs,
        machines=[*kept, *(machine for group in groups.values() for machine in group)],
        transport={pair: time for way, time in ways for pair in product(*(_names(end, groups) for end in way))},
        job_info={
            job: info._replace(
                setups=tuple(one._replace(machine=name) for one in info.setups for name in _names(one.machine, groups))
            )
            for job, info in plant.job_info.items()
        },
        rosters={**plant.rosters, **dict(_rosters(plant, groups))},
        unit_groups={name: tuple(one.id for one in group) for name, group in groups.items() if group[1:]},
        master=master,
        netted_jobs=jobs if plant.netted_jobs else (),
    )


def _parted(machine: Machine, outages: Sequence[Outage]) -> list[Machine]:
    edges = sorted({time for outage in outages for time in outage[:2]})
    down = [(span, sum(one.units for one in outages if one.start <= span[0] < one.end)) for span in pairwise(edges)]
    stops = ([span for span, units in down if units >= k] for k in range(machine.count, 0, -1))
    machines: list[Machine] = []
    for spans, alike in groupby(stops):
        first = sum(one.count for one in machines) + 1
        count = len(list(alike))
        units = f"unit {first}" if count == 1 else f"units {first} to {first + count - 1}"
        name = f"{machine.id} ({units})" if machines else machine.id
        machines.append(replace(machine, id=name, count=count, downtime=[*machine.downtime, *spans]))
    return machines


def _rosters(plant: Plant, groups: Groups) -> Iterator[tuple[str, tuple[Roster, ...]]]:
    for name in plant.rosters.keys() & groups.keys():
        units = iter(plant.rosters[name])
        yield from ((machine.id, tuple(next(units) for _ in range(machine.count))) for machine in groups[name])


def _names(name: str | None, groups: Groups) -> list[Any]:
    return [machine.id for machine in groups[name]] if name and name in groups else [name]


def _mixes(needs: Needs, groups: Groups) -> Iterator[Needs]:
    """Yield each way to take the needed units from the machines that their work centres have become."""
    choices = []
    for name, units in needs.items():
        room = {machine.id: machine.count for machine in groups.get(name, ())}
        mixes = map(Counter, combinations_with_replacement(room, units)) if room else ()
        choices.append([mix for mix in mixes if mix <= Counter(room)] or [Counter({name: units})])
    return (FrozenDict(sum(parts, Counter[str]())) for parts in product(*choices))


def _job(job: Job, groups: Groups) -> Job:
    return replace(job, operations=[_operation(operation, groups) for operation in job.operations])


def _operation(operation: Operation, groups: Groups) -> Operation:
    if all(groups.keys().isdisjoint((option.machine, *option.needs)) for option in operation.options):
        return operation
    options = [
        (machine, option.duration, needs)
        for option in operation.options
        for machine, needs in product(_names(option.machine, groups), _mixes(option.needs, groups))
    ]
    return replace(operation, options=options)  # type: ignore[arg-type]


def _item(item: Item, groups: Groups) -> Item:
    def ways(way: Way) -> Iterator[Way]:
        pairs = product(_names(way.machine, groups), _mixes(way.needs or {}, groups))
        return (Way(machine, needs or None, way.work) for machine, needs in pairs)

    steps = item.routing.items()
    routing = {label: step._replace(ways=tuple(one for way in step.ways for one in ways(way))) for label, step in steps}
    return replace(item, routing=FrozenDict(routing))
