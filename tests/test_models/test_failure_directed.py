"""A false proof is the worst fault, so the search is asked at the optimum as well as below it."""

import itertools
import random
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given

import mlps
from mlps_models.bounds import assignment, lower_bound
from mlps_models.fds import guided, search
from mlps_models.fds.branching import REFUTED, SOLVED
from mlps_models.fds.choices import new_choices
from mlps_models.fds.model import SlotModel, is_exact
from mlps_models.fds.proving import Prover
from mlps_models.fds.search import MakespanTrial, Searcher
from search.problem import Problem
from search.run import Run
from search.solution import to_schedule
from search.timing import greedy
from tests import oracle
from tests.strategies import chain, random_instance, random_shop, seeds, with_far_value


def decide(model, trial, seed):
    """Two searchers in turns, with far more restarts and interruptions than usual, and maybe with no choices."""
    rng, choices = random.Random(seed), new_choices(model, np.random.default_rng(seed))
    if model.problem.size < 30 and not model.problem.flexible and rng.random() < 0.3:
        choices.pivot[:] = 0
    with mock.patch.multiple(search, _PATIENCE=rng.choice([1, 3, 100]), _EFFORT=rng.choice([500, 20_000])):
        searchers = itertools.cycle([Searcher(model, choices, trial) for _ in range(2)])
        while (verdict := (searcher := next(searchers)).advance()) not in (REFUTED, SOLVED):
            pass
    return verdict, searcher.windows.limit


def check_at_and_below(instance, optimum, seed):
    problem = Problem(instance)
    best = round(optimum / problem.to_time(1))
    prices = np.random.default_rng(seed).choice([0, 0.7, 1, 1, 1], len(problem.machines)) if seed % 3 else None
    model = SlotModel(problem, best + seed % 20, prices)
    loose = MakespanTrial(model.horizon)
    assert decide(model, loose, seed)[0] == SOLVED
    verdict, limits = decide(model, tight := loose.lowered(best // model.grain), seed)
    assert verdict == SOLVED
    if is_exact(problem) and model.grain == 1:
        found = mlps.validate(instance, to_schedule(problem, model.schedule(limits)))
        assert (found.feasible, found.makespan) == (True, optimum)
        assert (
            decide(model, MakespanTrial(best - 1), seed)[0]
            == decide(model, tight.lowered(best - 1), seed)[0]
            == REFUTED
        )


def check_beside_cpsat(instance, seed):
    best = mlps.solve(instance, "cpsat", workers=1, evaluations=1000)
    assume(best.status == "optimal")
    check_at_and_below(instance, best.makespan, seed)


def on_single_machines(instance):
    return replace(instance, machines=[replace(one, count=1, unlimited=False) for one in instance.machines])


@pytest.mark.parametrize("make", [random_instance, lambda seed: on_single_machines(random_instance(seed, 8))])
@given(seeds)
def test_it_agrees_with_brute_force(make, seed):
    check_at_and_below(instance := make(seed), oracle.optimum(instance), seed)


@given(seeds)
def test_times_too_large_for_a_lane_are_rounded_safely(seed):
    check_beside_cpsat(with_far_value(seed), seed)


@pytest.mark.parametrize("waits_only", [False, True])
@given(seeds)
def test_no_rule_of_a_shop_makes_it_refute_the_optimum(waits_only, seed):
    shop = random_shop(seed, 8, features=("min_wait", "max_wait")) if waits_only else random_shop(seed)
    check_beside_cpsat(on_single_machines(shop) if waits_only else shop, seed)


def forest(seed):
    """With up to 20 operations on a machine."""
    rng = random.Random(seed)
    machines, levels = rng.randint(3, 7), rng.choice([1, 1, 2, 3])
    instance = mlps.generate(
        seed, operations=rng.randint(25, 50), levels=levels, children=(1, 3), steps=(machines - 1) // levels + 2,
        machines=machines, options=rng.choice([1, 1, (1, 2)]), downtime=rng.choice([0, 0, 2]), dummies=0.05,
        durations=(1, rng.choice([5, 99, 5000])),
    )  # fmt: skip
    return replace(instance, jobs=[replace(job, release=rng.choice([0, 0, 0, 30])) for job in instance.jobs])


def job_shop(seed):
    """About square, which takes the most search."""
    rng = random.Random(seed)
    machines, longest = [f"M{m}" for m in range(rng.randint(5, 7))], rng.choice([9, 99])
    routings = [rng.sample(machines, len(machines)) for _ in range(rng.randint(6, 9))]
    jobs = [chain(*((m, rng.randint(1, longest)) for m in routing)) for routing in routings]
    return mlps.Instance([mlps.Job(str(j), steps) for j, steps in enumerate(jobs)])


def overloaded(seed):
    """With few machines and many options, so that the workloads decide."""
    rng = random.Random(seed)
    return mlps.generate(
        seed, operations=rng.randint(8, 16), levels=rng.choice([1, 2]), steps=2, machines=3, options=(2, 3),
        downtime=rng.choice([0, 1]), dummies=0.05, durations=(1, rng.choice([5, 99])),
    )  # fmt: skip


def with_twins(seed):
    """With up to three of each machine, of which a few differ in one stop or one duration."""
    rng = random.Random(seed)
    kinds = [[f"{kind}{k}" for k in range(rng.randint(1, 3))] for kind in "ABC"]

    def step():
        durations = rng.choices(range(1, 10), k=rng.choice([1, 1, 1, 2]))
        ways = [(name, d + (rng.random() < 0.02)) for d in durations for name in rng.choice(kinds)]
        return mlps.Operation(options=ways)

    def machine(name):
        return mlps.Machine(name, downtime=[(rng.randint(0, 4), 9)] if rng.random() < 0.2 else [])

    jobs = [mlps.Job(str(j), [step() for _ in range(rng.randint(1, 3))]) for j in range(rng.randint(3, 7))]
    return mlps.Instance(jobs, [machine(name) for kind in kinds for name in kind])


def test_the_longest_operations_keep_to_the_first_twins():
    def ruled_out(machines):
        steps = [mlps.Operation(options=[(name, duration) for name in "ABC"]) for duration in (5, 9, 7)]
        problem = Problem(mlps.Instance([mlps.Job(str(j), [step]) for j, step in enumerate(steps)], machines))
        options = SlotModel(problem, 30).redundant
        return {(problem.option_duration[k], "ABC"[problem.option_machine[k]]) for k in options}

    assert ruled_out([mlps.Machine(name) for name in "ABC"]) == {(9, "B"), (9, "C"), (7, "C")}
    assert ruled_out([mlps.Machine("A", downtime=[(0, 3)]), mlps.Machine("B"), mlps.Machine("C")]) == {(9, "C")}


@pytest.mark.parametrize("make", [forest, job_shop, overloaded, with_twins])
@given(seeds)
def test_it_agrees_with_cpsat(make, seed):
    check_beside_cpsat(make(seed), seed)


@pytest.mark.parametrize("seed", range(8))
def test_the_prover_alone_closes_the_gap_from_both_sides(seed):
    instance = mlps.generate(seed, products=8, levels=1, steps=7, machines=7, dummies=0)
    run = Run(problem := Problem(instance))
    run.prove(lower_bound(problem), "static")
    run.offer(greedy(problem))
    prover = Prover(problem, run)

    def work():
        while not prover.is_spent:
            prover.advance(10)

    run.in_parallel([work, work])
    assert problem.to_time(run.bound) == problem.to_time(run.cost) == mlps.solve(instance, "cpsat", workers=1).makespan


def test_priced_workloads_refute_at_the_root_what_no_one_machine_does():
    """Twenty steps take 10 on the quick machine or 40 on the slow one, so the optimum is 160."""
    step = mlps.Operation(options=[("quick", 10), ("slow", 40)])
    problem = Problem(mlps.Instance([mlps.Job(str(j), [step]) for j in range(20)]))
    prices = assignment.prove(problem, Run(problem), 5).prices
    assert prices / prices.sum() == pytest.approx([0.8, 0.2])

    def is_refuted_at_once(makespan, prices):
        model = SlotModel(problem, makespan, prices)
        searcher = Searcher(model, new_choices(model, np.random.default_rng(0)), MakespanTrial(makespan))
        return searcher.advance() == REFUTED and searcher.windows.state.node == 0

    optimum = round(160 / problem.to_time(1))
    assert is_refuted_at_once(optimum - 1, prices)
    assert not is_refuted_at_once(optimum, prices)
    assert not is_refuted_at_once(optimum - 1, None)


@pytest.mark.parametrize("make", [forest, job_shop, overloaded, with_twins])
@given(seeds)
def test_the_guided_search_alone_descends_to_the_optimum(make, seed):
    instance = make(seed)
    best = mlps.solve(instance, "cpsat", workers=1, evaluations=1000)
    assume(best.status == "optimal" and instance.size < 40)
    run = Run(problem := Problem(instance), time_limit=60, seed=seed)
    run.offer(greedy(problem))
    model = SlotModel(problem, run.cost - 1, np.ones(len(problem.machines)))
    assume(guided.suits(model))
    searching = guided.GuidedSearch(model, run)
    while not run.over:
        searching.advance(1)
    assert problem.to_time(run.bound) == problem.to_time(run.cost) == best.makespan
    assert mlps.validate(instance, to_schedule(problem, run.best)).feasible
