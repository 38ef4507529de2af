"""These checks make sure that an instance's parts fit each other."""

import math
from collections.abc import Iterator
from typing import Any

from instances.errors import Faults, InputError, quote
from instances.model.side_rules import Budget, Step
from instances.times import MICRO, TICKS, show, to_micro

Instance = Any
"""This stands for the class in `instances.model.instance`, which calls these checks as it is made."""


def check_whole(instance: Instance) -> None:
    """Raise an InputError if the instance's jobs, machines and rules do not fit each other."""
    _check_names(instance)
    _check_shop(instance)
    if instance.features:
        faults = Faults()
        for check in (_link_faults, _batch_faults, _side_rule_faults, _sequence_faults, _elastic_step_faults):
            for fault in check(instance):
                faults.add(fault)
        faults.raise_any()
    _check_horizon(instance)


def _check_shop(instance: Instance) -> None:
    """Check that a machine's own hours have a calendar, and that no machine with setups is a need."""
    for machine in instance.machines:
        if (machine.shifts or machine.overtime) and instance.calendar is None:
            has = "shifts" if machine.shifts else "overtime"
            raise InputError(f"machine {quote(machine.id)} has {has}, so the instance needs a calendar's start.")
        if machine.setups and machine.id in instance.needed:
            raise InputError(
                f"machine {quote(machine.id)} has setups and is also a need. Setups are between the operations "
                "that run on a machine: make it their machine, or take the setups away."
            )


def _check_names(instance: Instance) -> None:
    """Check that no id is repeated, and that each parent and each job in `after` exists."""
    faults = Faults()
    for kind, things in (("job", instance.jobs), ("machine", instance.machines)):
        seen: set[str] = set()
        for thing in things:
            if thing.id in seen:
                faults.add(f"{kind} id {quote(thing.id)} is repeated.")
            seen.add(thing.id)
    for job in instance.jobs:
        for role, others in (("parent", (job.parent,)), ("after", job.after)):
            for other in others:
                if other is not None and other not in instance.index:
                    faults.add(
                        f"job {quote(job.id)} names {role} {quote(other)}, which does not exist."
                        + faults.suggest(other, instance.index)
                    )
    faults.raise_any()


def _check_horizon(instance: Instance) -> None:
    """Check that the times are whole if they must be, and that their sum fits in 15 digits with its decimals."""
    durations = {option.duration for job in instance.jobs for op in job.operations for option in op.options}
    moments = [time for job in instance.jobs for time in (job.release, abs(job.due or 0))]
    moments += [time for machine in instance.machines for span in machine.downtime for time in span]
    moments += map(abs, instance.shop_times())
    places = _decimal_places({*durations, *moments})
    horizon = max(moments) + _serial_length(instance)
    if instance.whole_times and places:
        raise InputError("with whole_times, all times of the instance must be whole numbers.")
    if horizon * 10**places >= TICKS:
        raise InputError(
            f"the times add up to {horizon:.3g} with {places} decimal places, and the limit "
            "is 15 digits in all. Use a larger unit of time, or fewer decimals."
        )


def _decimal_places(times: set[float]) -> int:
    """Return the fewest decimal places that hold all the times."""
    common = math.gcd(MICRO, *map(to_micro, times))
    return next(places for places in range(7) if common % 10 ** (6 - places) == 0)


def _serial_length(instance: Instance) -> float:
    """Add up every operation at its longest, with the longest setup and transport, and all waits and lags."""
    work = sum(max(option.duration for option in op.options) for job in instance.jobs for op in job.operations)
    if instance.features:
        setup = max((setup.duration for machine in instance.machines for setup in machine.setups), default=0)
        waits = sum(max(0, op.min_wait) for job in instance.jobs for op in job.operations)
        work += instance.size * setup + waits
        work += instance.size * max(instance.transport.values(), default=0)
        work += sum(max(0, lag) for link in instance.links for *_, lag in link.arcs())
    return work


def _unknown(instance: Instance, steps: list[Step]) -> Iterator[str]:
    """Yield a fault for each of the steps that the instance does not have."""
    for job, step in steps:
        if job not in instance.index:
            yield f"there is no job {quote(job)}."
        elif step > (count := len(instance.jobs[instance.index[job]].operations)):
            yield f"job {quote(job)} has no step {step}. Steps count from 1, and it has {count}."


def _link_faults(instance: Instance) -> Iterator[str]:
    for number, link in enumerate(instance.links, 1):
        for fault in _unknown(instance, [(point.job, point.step) for point in link.points]):
            yield f"link {number}: {fault}"


def _batch_faults(instance: Instance) -> Iterator[str]:
    batches = {machine.id: machine.batch for machine in instance.machines if machine.batch}
    if not batches:
        return
    for name in batches.keys() & instance.needed.keys():
        yield f"machine {quote(name)} works in loads and is also a need. Make it the machine of those operations."
    for job in instance.jobs:
        for label, operation in zip(job.labels, job.operations, strict=True):
            place = f"job {quote(job.id)} step {show(label)}"
            for name in (option.machine for option in operation.options if option.machine in batches):
                if operation.size > batches[name]:
                    yield f"{place}: its size {operation.size} is above the batch {batches[name]} of {quote(name)}."
                if operation.stretches or operation.resumes:
                    yield f"{place} ends with its load on {quote(name)}, so it can neither stretch nor resume."


def _side_rule_faults(instance: Instance) -> Iterator[str]:
    for number, rule in enumerate(instance.rules, 1):
        faults = list(_unknown(instance, rule.steps))
        if isinstance(rule, Budget) and not faults:
            for job, step, option, _ in rule.uses:
                if option and option > len(instance.operation(job, step).options):
                    faults.append(f"job {quote(job)} step {step} has no option {option}.")
        yield from (f"rule {number}: {fault}" for fault in faults)


def _sequence_faults(instance: Instance) -> Iterator[str]:
    """Yield the faults of rules on a machine's order, which need the machine to have a single order."""
    named = [name for rule in instance.rules if not isinstance(rule, Budget) for name in rule.machines]
    for name in dict.fromkeys([*named, *(machine.id for machine in instance.machines if machine.no_idle)]):
        if (machine := instance.all_machines.get(name)) is None:
            yield f"a rule names the machine {quote(name)}, which does not exist."
        elif machine.count > 1 or machine.unlimited or machine.batch or name in instance.needed:
            yield f"machine {quote(name)} has a rule on its order, so it must be one unit, with no loads, and no need."
        elif machine.no_idle and (machine.breaks or "shifts" in instance.features):
            yield f"machine {quote(name)} has no_idle, which does not go with breaks or shifts."


def _elastic_step_faults(instance: Instance) -> Iterator[str]:
    """Yield the faults of steps that stretch or resume."""
    for key in {"stretches", "resumes"} & set(instance.features):
        if instance.pauses:
            yield f"steps with {key} do not go with breaks or shifts. Use downtime."
        if not instance.whole_times:
            yield f"steps with {key} need whole_times."
