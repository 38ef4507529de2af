"""Properties of replans, late timing and slack, on random shops with every feature."""

import random
from dataclasses import replace

from hypothesis import assume, given

import mlps
from instances.model.resource_calendars import ResourceCalendars
from instances.model.schedule import Progress
from mlps import Instance, Job, Machine, Operation, Schedule
from mlps.replanning.just_in_time import timed
from mlps.replanning.room import room_dates
from tests import shop_oracle
from tests.strategies import chain, random_instance, random_plant, random_shop, seeds

OBJECTIVES = ("makespan", "tardiness", "flow-time", "max-tardiness")
QUICK = {"method": "cpsat", "workers": 1, "evaluations": 200, "time_limit": 0.3}


def any_shop(seed, size=9):
    kind = seed % 4
    return (
        random_instance(seed, size, dated=True)
        if kind == 0
        else (random_plant if kind == 1 else random_shop)(seed, size)
    )


def solved(seed, **asked):
    instance, objective = any_shop(seed), random.Random(seed).choice(OBJECTIVES)
    plan = mlps.solve(instance, objective=objective, **QUICK | asked)
    assume(plan.schedule is not None)
    return instance, objective, plan


def disturbed(instance, plan, seed):
    """With a rush order and perhaps a breakdown, and the moment at which they come."""
    rng, (first, *others) = random.Random(seed), instance.machines
    now = round(rng.uniform(0, 0.6) * plan.makespan)
    stop = now + rng.randint(0, 3)
    broken = replace(first, downtime=[*first.downtime, (stop, stop + rng.randint(1, 4))] if rng.random() < 0.5 else [])
    rush = Job("rush", chain(("B", 1), ("A", 2)), due=now + rng.randint(0, 8), weight=3)
    return replace(instance, jobs=[*instance.jobs, rush], machines=[broken, *others]), now


def is_cut_after_blocking(instance, plan, now):
    """Whether the breakdown meets a running step whose part has left a machine that it blocked."""
    broken = instance.machines[0]
    return any(
        instance.jobs[instance.index[row.job]].operations[row.step - 2].blocks
        for row in plan.schedule
        for start, _ in broken.downtime
        if row.step > 1 and row.machine == broken.id and row.start < now <= start < row.end
    )


def placings(instance, entry, machine, start):
    """The step at that start, with each of its options on the machine and on each unit."""
    options = instance.jobs[instance.index[entry.job]].operations[entry.step - 1].options
    for option in (option for option in options if option.machine == machine):
        own = instance.all_machines.get(machine)
        for unit in range(1, own.count + 1) if own and own.setups else [None]:
            end = ResourceCalendars(instance).end_of(option, start)
            yield replace(entry, machine=machine, start=start, end=end, unit=unit, needs=dict(option.needs))


def verdict_with(instance, schedule, changed):
    rows = [changed if entry.key == changed.key else entry for entry in schedule]
    rows = [e if e.machine and instance.all_machines[e.machine].setups else replace(e, unit=None) for e in rows]
    return mlps.validate(instance, Schedule([replace(entry, needs=entry.needs or {}) for entry in rows]))


def value(holder, objective):
    return getattr(holder, objective.replace("-", "_"))


@given(seeds)
def test_no_moved_operation_could_be_put_back(seed):
    before, objective, old = solved(seed)
    instance, now = disturbed(before, old, seed)
    try:
        new = mlps.replan(instance, old, now, **QUICK)
    except mlps.InputError as error:
        assert "blocks its machine" in str(error) and is_cut_after_blocking(instance, old, now)
        return
    assume(new.schedule is not None)
    assert new.objective == objective
    for was, entry in (move for move in new.changes.moved if move.old.start >= now):
        for back in placings(instance, entry, was.machine, was.start):
            verdict = verdict_with(instance, new.schedule, back)
            assert not verdict or value(verdict, objective) > new.value


def with_progress(instance, plan, rng):
    """What a floor might report: the plan run with other durations, as far as it has come by some moment."""

    def slower(op):
        return replace(op, options=[replace(o, duration=o.duration * rng.choice([1, 1, 2, 0.5])) for o in op.options])

    real = replace(instance, jobs=[replace(job, operations=list(map(slower, job.operations))) for job in instance.jobs])
    run = mlps.replan(real, plan.schedule, 0, objective="makespan", **QUICK)
    assume(run.schedule is not None)
    now, rows = round(rng.uniform(0.1, 0.9) * run.makespan, 1), []
    for entry in (entry for entry in run.schedule if entry.start < now):
        row = {"job": entry.job, "step": entry.step, "actual start": entry.start, "entry": entry}
        rows.append(
            row | ({"actual end": entry.end} if entry.end <= now else {"remaining": rng.choice([None, 1, 2.5])})
        )
    return now, rows


@given(seeds)
def test_reported_progress_never_changes(tmp_path_factory, seed):
    instance, _, old = solved(seed)
    rng = random.Random(seed)
    now, rows = with_progress(instance, old, rng)
    ran = {row["entry"].key: row.pop("entry") for row in rows}
    plan = Schedule(
        [
            replace(e, machine=r.machine, unit=r.unit, needs=r.needs) if (r := ran.get(e.key)) else e
            for e in old.schedule
        ]
    )
    rows = [row for row in rows if rng.random() < 0.8 or "blocks" in instance.features]
    assume(rows)
    asked = {"timing": rng.choice(["early", "late"]), "freeze": rng.choice([0, 3]), "objective": old.objective}
    new = mlps.replan(instance, plan, now, actuals=rows, **QUICK | asked)
    if new.schedule is None:
        assert {"max_wait", "blocks"} & set(instance.features)
        return
    path = tmp_path_factory.mktemp("plan") / rng.choice(["new.json", "new.csv", "new.xlsx"])
    new.write(path)
    assert mlps.validate(instance, path)
    for result in (new, mlps.replan(instance, path, now, **QUICK | {"objective": old.objective})):
        found = {entry.key: entry for entry in result.schedule}
        for row in rows:
            entry = found[row["job"], row["step"]]
            assert entry.span == (row["actual start"], row.get("actual end", entry.end))
        begun = {entry.key for entry in result.schedule if entry.start < now}
        assert begun <= ran.keys() or "max_wait" in instance.features


def deadlines(instance, early, objective, buffer):
    rules, placed = shop_oracle.Rules(instance), {entry.key: entry for entry in early.schedule}
    found = {}
    for job in instance.jobs:
        end = rules.done(job, placed)
        if job.due is not None:
            found[job.id] = max(end, job.due - buffer)
        elif job.parent is None:
            found[job.id] = early.makespan
    return found


def is_in_time(instance, schedule, limits):
    rules, placed = shop_oracle.Rules(instance), {entry.key: entry for entry in schedule}
    return all(rules.done(job, placed) <= limits.get(job.id, 1e18) + 1e-9 for job in instance.jobs)


@given(seeds)
def test_after_late_timing_no_step_could_start_later(seed):
    instance, objective, early = solved(seed)
    buffer = random.Random(seed).choice([0, 0, 2])
    late = timed(instance, early.schedule, objective, room_dates(instance, buffer), ())
    limits = deadlines(instance, early, objective, buffer)
    verdict = mlps.validate(instance, late)
    assert verdict and value(verdict, objective) <= early.value and is_in_time(instance, late, limits)
    ends = {time for entry in late for time in entry.span} | set(limits.values())
    for entry in late:
        starts = {entry.start + 0.05, entry.start + 1, *ends, *(end - entry.end + entry.start for end in ends)}
        for start in (round(start, 6) for start in starts if start > entry.start + 1e-6):
            for later in placings(instance, entry, entry.machine, start):
                if is_in_time(instance, [later if e.key == later.key else e for e in late], limits):
                    verdict = verdict_with(instance, late, later)
                    assert not verdict or value(verdict, objective) > early.value, (entry, later)


@given(seeds)
def test_slack_is_the_delay_that_just_keeps_every_deadline(seed):
    instance = random_instance(seed, 10, dated=True)
    instance = replace(instance, machines=[Machine(name) for name in "ABC"])
    plan = mlps.solve(instance, "dispatch", objective="tardiness")
    limits, rules = deadlines(instance, plan, "tardiness", 0), shop_oracle.Rules(instance)

    def delayed(step, by):
        placed = {entry.key: entry for entry in plan.schedule}
        for _ in plan.schedule:
            for e in plan.schedule:
                before = [
                    placed[o.key].end
                    for o in plan.schedule
                    if e.machine and o.machine == e.machine and o.start < o.end <= e.start < e.end
                ]
                ready = placed[e.job, e.step - 1].end if e.step > 1 else rules.ready(rules.by_id[e.job], placed)
                start = max(e.start + by * (e.key == step), ready, *before)
                placed[e.key] = replace(e, start=start, end=start + e.end - e.start)
        return placed.values()

    for row in plan.to_dict()["operations"]:
        step = row["job"], row["step"]
        assert is_in_time(instance, delayed(step, row["slack"]), limits)
        assert not is_in_time(instance, delayed(step, row["slack"] + 0.01), limits)


@given(seeds)
def test_a_freeze_holds_all_that_it_can_and_claims_no_false_bound(seed):
    instance, _, old = solved(seed)
    rng = random.Random(seed)
    now, freeze = round(rng.uniform(0, 0.5) * old.makespan), rng.uniform(0.1, 0.5) * old.makespan
    rushed = replace(instance, jobs=[*instance.jobs, Job("rush", chain(("B", 1), ("A", 2)), due=0, weight=9)])
    new, free = (mlps.replan(rushed, old, now, freeze=length, **QUICK) for length in (freeze, 0))
    assert [move for move in new.changes.moved if move.old.start < now + freeze] == []
    assert new.lower_bound <= free.value and (new.status == "feasible" or new.value <= free.value)


def line(*dues):
    return Instance([Job(f"J{k}", chain(("M", 4), ("N", 2)), due=due) for k, due in enumerate(dues)])


def test_a_rush_order_moves_only_the_order_that_has_time():
    old = mlps.read_schedule(line(6, 99, 14, 18), [[4 * k, 4 * k + 4] for k in range(4)])
    new = mlps.replan(line(6, 99, 14, 18, 10), old, 1, objective="tardiness", **QUICK)
    assert (new.tardiness, {move.new.job for move in new.changes.moved}) == (0, {"J1"})


def test_a_rush_order_takes_a_gap_among_frozen_steps():
    old = mlps.read_schedule(line(99, 99), [[0, 4], [10, 14]])
    new = mlps.replan(line(99, 99, 10), old, 1, objective="tardiness", freeze=50, **QUICK)
    assert (new.tardiness, new.changes.moved, new.status) == (0, [], "optimal")


def test_a_late_plan_stays_late_and_keeps_its_buffer(here):
    old = mlps.solve(line(20, 40), objective="tardiness", timing="late", buffer=3, **QUICK)
    assert [entry.end for entry in old.schedule] == [15, 17, 35, 37]
    assert [row["slack"] for row in old.to_dict()["operations"]] == [3] * 4 and old.to_dict()["mean_lead_time"] == 6
    for name in ("plan.json", "plan.xlsx"):
        old.write(name)
        new = mlps.replan(line(20, 40, 30), name, 1, **QUICK)
        assert (new.objective, new.changes.moved, new.changes.added[-1].end) == ("tardiness", [], 27)


def test_a_buffer_changes_the_order_if_the_objective_allows():
    jobs = [Job("a", [Operation("M", 4)], due=20), Job("b", [Operation("M", 4)], due=8)]
    start = [("a", 1, "M", 0, 4), ("b", 1, "M", 4, 8)]
    plan = mlps.solve(Instance(jobs), objective="tardiness", start=start, buffer=3, **QUICK)
    assert [entry.end for entry in plan.schedule] == [8, 4]


def test_a_plan_with_progress_is_checked_by_its_actual_times():
    first, second = mlps.solve(Instance([Job("a", chain(("M", 4), ("N", 2)))]), **QUICK).schedule
    instance, longer = Instance([Job("a", chain(("M", 4), ("N", 2)))]), replace(first, end=5, progress=Progress(0, 5))
    assert [v.constraint for v in mlps.validate(instance, Schedule([longer, second])).violations] == ["routing"]
    assert mlps.validate(instance, Schedule([longer, replace(second, start=5, end=7)]))


@given(seeds)
def test_a_freeze_gives_way_to_a_breakdown(seed):
    before, _, old = solved(seed)
    instance, now = disturbed(before, old, seed)
    new = mlps.replan(instance, old, now, freeze=random.Random(seed + 1).uniform(0.2, 0.7) * old.makespan, **QUICK)
    assert new.schedule is None or (mlps.validate(instance, new) and new.lower_bound <= new.value)
