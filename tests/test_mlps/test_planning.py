import random
from dataclasses import replace

import pytest
from hypothesis import given

import mlps
from mlps import Instance, Job, Machine, Schedule
from tests import oracle
from tests.strategies import bracket, chain, random_instance, seeds, shop


@given(seeds)
def test_the_front_is_that_of_brute_force(seed):
    instance = random_instance(seed, dated=True)
    for method in ("milp", "cpsat", "auto"):
        front = mlps.tradeoff(instance, method, workers=1)
        assert [point[:2] for point in front.points] == oracle.front(instance), method
        assert front.complete and all(point.proven for point in front.points)


def test_a_heuristics_front_is_not_called_proven():
    instance = mlps.generate(4, products=8, levels=2, machines=8, due=0.5)
    front = mlps.tradeoff(instance, "tcea", time_limit=1)
    makespans, late = zip(*(point[:2] for point in front.points), strict=True)
    assert list(makespans) == sorted(set(makespans)) and list(late) == sorted(set(late), reverse=True)
    assert not front.complete and not front.points[-1].proven


def test_tardiness_needs_due_dates():
    with pytest.raises(mlps.InputError, match="needs due dates"):
        mlps.solve(shop(), objective="tardiness")


def test_a_late_order_names_the_machine_that_held_it_up():
    jobs = [Job("order", chain(("N", 1)), due=5), Job("part", chain(("M", 2)), "order")]
    result = mlps.solve(Instance(jobs, [Machine("M", downtime=[(0, 7)])]), objective="tardiness")
    assert str(result).splitlines()[-1].split() == ["order", "5", "10", "5", "1", "M", "7"]


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@given(seeds)
def test_a_replan_never_moves_the_past(objective, seed):
    chance, before = random.Random(seed), random_instance(seed, 14, dated=True)
    old = mlps.solve(before, "dispatch")
    now = round(chance.uniform(0, 1.1) * old.makespan, 2)
    broken, *others = before.machines
    stop = (now, round(now + old.makespan / 4, 2))
    rush = Job("rush", chain(("B", 1), ("A", 2)), due=0)
    after = Instance([*before.jobs, rush], [replace(broken, downtime=[*broken.downtime, stop]), *others])
    method = chance.choice(["auto", "tcea", "ga", "sa", "hierarchical", "dispatch", "cpsat", "milp"])
    new = mlps.replan(after, old, now, method, iterations=200, workers=1, objective=objective)
    cut = {e for e in old.schedule if e.machine == broken.id and e.start < now < e.end and stop[1] > now}
    assert mlps.validate(after, new).feasible
    assert {e for e in new.schedule if e.start < now} == {e for e in old.schedule if e.start < now} - cut
    assert {e[:2] for e in new.changes.redone} == {e[:2] for e in cut}
    assert new.lower_bound <= new.value


@given(seeds)
def test_an_optimal_plan_is_kept(seed):
    instance = random_instance(seed)
    old = mlps.solve(instance, "cpsat", workers=1)
    new = mlps.replan(instance, old, old.makespan / 3, "cpsat", workers=1)
    assert (new.schedule, new.changes.moved, new.status) == (old.schedule, [], "optimal")


def test_a_replan_takes_new_durations_and_drops_cancelled_orders():
    jobs = [Job(name, chain(("M", 4))) for name in "abc"]
    old = [{"job": name, "step": 1, "start": 4 * k} for k, name in enumerate("abc")]
    plan = mlps.read_schedule(Instance(jobs), old)
    new = mlps.replan(Instance([Job("a", chain(("M", 5))), jobs[2]]), plan, 2)
    assert [entry[3:] for entry in new.schedule] == [(0, 5), (5, 9)]
    assert [entry.job for entry in new.changes.dropped] == ["b"]


def test_a_past_that_cannot_have_happened_is_refused():
    at_once = Schedule([entry._replace(start=0) for entry in mlps.solve(bracket()).schedule])
    with pytest.raises(mlps.InputError, match="cannot stay where it is"):
        mlps.replan(bracket(), at_once, 1)
