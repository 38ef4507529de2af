"""Deadlines, links, loads and the further objectives: brute force, all methods and the validator agree."""

import random
from dataclasses import replace

import pytest
from hypothesis import assume, given

import mlps
from heuristics.batching.forming import Former
from heuristics.general_objectives.search import CostSearch
from instances.model.objective_parser import ranks
from instances.model.schedule import ScheduledOperation
from instances.model.unit_assignment import with_units
from mlps import Instance, Job, Link, Machine, Operation, Schedule
from mlps_models.bounds import lower_bound
from search.batches import Merged
from search.features import Feature
from search.problem import Problem
from search.run import Run
from search.solution import cost_of, to_schedule
from search.timing import greedy
from search.warm_start import as_given, from_schedule
from tests import oracle, works_oracle
from tests.conftest import LONG
from tests.strategies import NEW_OBJECTIVES, chain, mostly_dummies, random_works, seeds

OBJECTIVES = (*NEW_OBJECTIVES, "makespan", "makespan", "tardiness", "flow-time", "max-tardiness")
UNBROKEN = ("setups", "needs", "min_wait", "max_wait", "blocks")


def best_of(result):
    return None if result.schedule is None else ranks(result.objective, result.values)


def check_methods_agree(seed, size):
    instance, objective = random_works(seed, size), random.Random(seed).choice(OBJECTIVES)
    exact = mlps.solve(instance, "cpsat", objective=objective, workers=1, time_limit=60)
    if size == 3 and (horizon := max(10, exact.makespan or 0) + 2) <= 16:
        assert works_oracle.optimum(instance, objective, horizon) == best_of(exact)
    for method in ["auto"] * (not exact.caveats) + ["milp"] * (not instance.pauses):
        result = mlps.solve(instance, method, objective=objective, workers=1, time_limit=60)
        assert (result.status, best_of(result)) == (exact.status, best_of(exact)), method
    found = mlps.solve(instance, "tcea", objective=objective, workers=1, evaluations=300)
    assert best_of(found) is None or found.lower_bound <= exact.value <= found.value


@pytest.mark.parametrize("size", [3, 5])
@given(seeds)
def test_brute_force_and_all_methods_agree(size, seed):
    check_methods_agree(seed, size)


@LONG
@pytest.mark.parametrize("size", [3, 6])
def test_they_agree_on_many(size):
    for seed in range(500):
        check_methods_agree(seed, size)


@given(seeds)
def test_one_objective_then_another_is_exact_with_merged_dummies(seed):
    instance = mostly_dummies(seed)
    result = mlps.solve(instance, objective="tardiness then makespan", workers=1)
    assert (result.status, best_of(result)) == ("optimal", min(both[::-1] for both in oracle.outcomes(instance)))


@pytest.mark.parametrize("make", [mostly_dummies, random_works])
@given(seeds)
def test_a_start_from_another_objective_leaves_the_optimum_as_it_is(make, seed):
    instance, objective = make(seed), random.Random(seed).choice([*OBJECTIVES, "earliness then makespan"])
    start = mlps.solve(instance, "cpsat", objective="earliness", workers=1).schedule
    alone, started = (mlps.solve(instance, "cpsat", objective=objective, start=own, workers=1) for own in (None, start))
    assert (started.status, best_of(started)) == (alone.status, best_of(alone))


def test_a_given_schedule_keeps_the_end_of_its_merged_dummies():
    instance = Instance([Job("j", chain((None, 1), (None, 2)), due=9)])
    schedule = Schedule([ScheduledOperation("j", 1, None, 0, 1), ScheduledOperation("j", 2, None, 5, 7)])
    problem = Problem(instance, "earliness")
    found = as_given(problem, schedule)
    assert problem.to_value(cost_of(problem, found)) == 9 - 7
    assert [row.end for row in to_schedule(problem, found)] == [5, 7]


def test_a_step_in_a_longer_load_does_not_take_the_needs_of_a_slower_option():
    either = Operation(options=[("oven", 1), ("oven", 2, {"crew": 1})])
    jobs = [Job("a", [either], due=3), Job("b", [Operation("oven", 3, needs={"crew": 1})], due=3)]
    instance = Instance(jobs, [Machine("oven", batch=2)])
    plan = mlps.solve(instance, "cpsat", objective="makespan then earliness", workers=1)
    for result in (plan, mlps.replan(instance, plan, 1, "cpsat", workers=1)):
        assert [(row.start, row.end, row.needs) for row in result.schedule] == [(0, 3, None), (0, 3, {"crew": 1})]


def test_the_milp_counts_the_loads_that_it_has_no_choice_about():
    jobs = [Job("a", [Operation("oven", 2)] * 3), Job("b", [Operation("oven", 2)])]
    result = mlps.solve(Instance(jobs, [Machine("oven", batch=2)]), "milp", objective="loads", workers=1)
    assert (result.status, result.value, result.lower_bound) == ("optimal", 3, 3)


def test_a_start_with_loads_is_priced_by_its_maximum_tardiness():
    jobs = [Job("a", [Operation("oven", 2, recipe="x")], due=9), Job("b", [Operation("oven", 2, recipe="y")], due=1)]
    start = Schedule([ScheduledOperation("a", 1, "oven", 0, 2), ScheduledOperation("b", 1, "oven", 2, 4)])
    result = mlps.solve(Instance(jobs, [Machine("oven", batch=2)]), objective="max-tardiness", start=start, workers=1)
    assert (result.status, result.value, result.lower_bound) == ("optimal", 1, 1)


@pytest.mark.parametrize("method", ["milp", "cpsat"])
def test_a_load_stays_whole_if_its_steps_have_different_downtime(method):
    jobs = [Job("a", [Operation("oven", 2)], release=3), Job("b", [Operation("oven", 1, needs={"crew": 1})])]
    instance = Instance(jobs, [Machine("oven", batch=2), Machine("crew", downtime=[(0, 3)])])
    result = mlps.solve(instance, method, workers=1)
    assert (result.status, result.makespan) == ("optimal", 5)


def altered(instance, schedule, rng):
    """One row is shifted, or given the times of another on its machine."""
    rows = [replace(row, load=None) for row in schedule]
    one = rng.choice(rows)
    other = rng.choice([row for row in rows if row.machine == one.machine])
    shift = other.start - one.start or rng.choice([-2, -1, 1, 2, 3])
    end = other.end if other is not one and one.load is None and rng.random() < 0.5 else one.end + shift
    rows[rows.index(one)] = replace(one, start=max(0, one.start + shift), end=max(0, one.start + shift, end))
    return Schedule(with_units(instance, rows))


@given(seeds)
def test_the_validator_agrees_with_the_oracle_and_the_milp_on_altered_schedules(seed):
    instance, rng = random_works(seed, 5, features=UNBROKEN), random.Random(seed)
    schedule = mlps.solve(instance, "cpsat", workers=1).schedule
    assume(schedule is not None)
    for own in (schedule, *(altered(instance, schedule, rng) for _ in range(8))):
        verdict = mlps.validate(instance, own, model=True)
        assert (not verdict.violations) == works_oracle.is_feasible(instance, own), verdict
        assert verdict.model is None or (not verdict.model.violations) == (not verdict.violations), verdict


@given(seeds)
def test_each_step_of_the_annealing_is_valid_and_costs_what_the_validator_says(seed):
    instance, objective = random_works(seed, 12), random.Random(seed).choice(NEW_OBJECTIVES[:5] + OBJECTIVES[-3:-1])
    instance = replace(instance, jobs=[replace(job, deadline=None) for job in instance.jobs])
    problem = Problem(instance, objective)
    assume(not problem.routings.obstacle and (first := greedy(problem)) and cost_of(problem, first) < 2**50)
    search = CostSearch(problem, Run(problem, evaluations=10**6), Run(problem, seed=seed).generator(0), first)
    for _ in range(10):
        search.run.evaluations = search.run.spent + 50
        search.anneal(3)
        search.net.now.cells[:] = search.walk.current
        verdict = mlps.validate(instance, to_schedule(problem, search.net.now.solution()), objective=objective)
        assert verdict.feasible, verdict
        assert problem.to_value(lower_bound(problem)) <= verdict.value == problem.to_value(search.walk.state.cost)


@given(seeds)
def test_any_loads_that_are_formed_give_a_valid_schedule(seed):
    instance, rng = random_works(seed, 30, rules=["batch"], features=UNBROKEN[:3]), random.Random(seed)
    problem = Problem(instance, rng.choice(["makespan", "tardiness"]))
    assume(not problem.routings.obstacle)
    formed = Former(problem).form(greedy(problem), problem.is_batched * rng.choice([0.0, 3, 100]), rng.choice([0, 9]))
    merged = Merged(problem, formed.loads)
    found = greedy(merged.problem)
    schedule = to_schedule(problem, lifted := merged.lifted(found))
    assert mlps.validate(instance, schedule).feasible
    assert cost_of(problem, lifted) == cost_of(merged.problem, found)
    assert mlps.validate(instance, to_schedule(problem, from_schedule(problem, schedule))).feasible


def kiln():
    """The design's example: the gear and the shaft can share the furnace from 3 to 9."""
    gear = Job("gear", [Operation("hob", 3), Operation("furnace", 6, size=4, recipe="850")], deadline=40)
    shaft = Job("shaft", [Operation("furnace", 5, size=6, recipe="850")])
    links = [Link(("gear", 1, "end"), ("shaft", 1, "start"), -1, 3), Link(None, ("gear", 1, "start"), 2)]
    return Instance([gear, shaft], [Machine("furnace", batch=10)], links=links)


@pytest.mark.parametrize("method", ["auto", "tcea", "cpsat", "milp"])
def test_a_load_lasts_as_long_as_its_longest(method):
    result = mlps.solve(kiln(), method, evaluations=2000 if method == "tcea" else None, workers=1)
    assert [(*(row.machine, row.start, row.end), row.load) for row in result.schedule] == [
        ("hob", 2, 5, None),
        *[("furnace", 5, 11, 1)] * 2,
    ]


def test_links_that_are_only_precedences_leave_the_textbook_shop():
    jobs = [Job(name, chain(("M", 2))) for name in "cba"]
    links = [Link(("a", 1, "start"), ("b", 1, "start"), 2), Link(("b", 1, "end"), ("c", 1, "end"), 2)]
    problem = Problem(Instance(jobs, links=[*links, Link(None, ("a", 1, "end"), 5)]))
    assert (problem.features, problem.heads.tolist()) == ({Feature.MAKESPAN}, [3, 5, 7])


@pytest.mark.parametrize("method", ["tcea", "cpsat", "milp"])
def test_with_earliness_waiting_pays_but_a_job_without_steps_cannot_wait(method):
    jobs = [Job("order", due=9), Job("part", chain(("M", 2)), "order"), Job("other", chain(("M", 3)), due=9, weight=2)]
    budget = {"evaluations": 3000} if method == "tcea" else {}
    result = mlps.solve(Instance(jobs), method, objective="3*tardiness + earliness", workers=1, **budget)
    assert (result.value, result.values) == (3, {"tardiness": 0, "earliness": 3})
    assert [row.span for row in result.schedule] == [(4, 6), (6, 9)]


def test_an_end_that_is_stated_within_a_break_hides_no_earliness():
    instance = Instance([Job("j", chain(("M", 2)), due=9)], [Machine("M", breaks=[(2, 8)])])
    assert mlps.validate(instance, [("j", 1, "M", 0, 8)], objective="earliness").value == 7


def test_tabu_search_meets_tight_deadlines():
    shop = mlps.generate(1, products=10, levels=1, steps=8, machines=8, dummies=0)
    good = mlps.solve(shop, "tcea", evaluations=30_000, workers=1, seed=1).schedule
    ends = {row.job: row.end for row in good}
    instance = replace(shop, jobs=[replace(job, deadline=int(1.03 * ends[job.id])) for job in shop.jobs])
    assert mlps.solve(instance, "dispatch").status == "unknown"
    assert mlps.solve(instance, "tcea", evaluations=30_000, workers=1).schedule is not None


def test_a_later_part_that_is_not_proven_leaves_the_result_feasible():
    instance = mlps.generate(0, operations=60, families=4, due=50)
    result = mlps.solve(instance, "tcea", objective="tardiness then setup-time", evaluations=50, workers=1)
    assert (result.status, result.value, result.lower_bound) == ("feasible", 0, 0)
    assert result.caveats[0].startswith("The tardiness is proven optimal. The setup-time is")
