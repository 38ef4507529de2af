from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given

import mlps
from heuristics.lists.search import SerialDecoder
from heuristics.tabu import smoothing
from heuristics.tabu.search import TabuSearch
from heuristics.tcea.flow import Flow
from heuristics.tcea.twin_screw import TwinScrew
from search.batch_units import with_batches_as_units
from search.problem import Problem
from search.run import Run
from tests import oracle
from tests.strategies import chain, random_instance, seeds

HEURISTICS = ["auto", "tcea", "tcea-paper", "ga", "sa", "hierarchical", "dispatch"]


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@given(seeds)
def test_no_heuristic_beats_brute_force(objective, seed):
    instance = random_instance(seed, dated=objective == "tardiness")
    best = oracle.optimum(instance, objective)
    for method in HEURISTICS:
        result = mlps.solve(instance, method, evaluations=1000, workers=1 + seed % 2, objective=objective)
        assert result.lower_bound <= best <= result.value, method
        assert (result.status == "optimal") == (result.value == result.lower_bound)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@given(seeds)
def test_tabu_search_keeps_its_cost_true_on_larger_instances(objective, seed):
    instance = random_instance(seed, 60, dated=True)
    problem = Problem(instance, objective)
    assume(objective == "makespan" or len(problem.dated))  # with no weight at all, any first schedule ends the run
    run = Run(problem)
    local = TabuSearch(problem.shop, run, run.generator(seed))
    first = local.dispatch(run.generator(0).integers(100, size=problem.size))
    cost, solution = local.improve(500)
    assert problem.objective.value(solution.end) == cost <= first.cost
    assert mlps.solve(instance, "tcea", evaluations=5000, workers=2, objective=objective).schedule


def test_tcea_finds_nearly_all_small_optima():
    instances = [random_instance(seed, 8) for seed in range(60)]
    found = [mlps.solve(one, "tcea", evaluations=5000, workers=1).makespan for one in instances]
    assert sum(value == oracle.optimum(one) for value, one in zip(found, instances, strict=True)) >= 58


@pytest.mark.parametrize("method", HEURISTICS)
def test_one_seed_and_one_worker_give_one_schedule(method):
    instance = mlps.generate(5, products=14, levels=2, children=1, machines=9, options=(1, 2))
    first, again = (mlps.solve(instance, method, evaluations=5000, workers=1, seed=7) for _ in range(2))
    assert first.schedule == again.schedule


def test_rescan_reaches_an_optimum_that_levels_cannot():
    """The assembly x must take M before the part z, which is released late: 1 + 1 + 10 against 5 + 1 + 1 + 10."""
    instance = mlps.Instance([
        mlps.Job("x", chain(("M", 1), (None, 10))), mlps.Job("x1", chain(("N", 1)), "x"),
        mlps.Job("y", chain(("N", 1))), mlps.Job("z", chain((None, 5), ("M", 1)), "y"),
    ])  # fmt: skip
    rescan, levels = (
        mlps.solve(instance, "tcea-paper", evaluations=5000, params={"decoding": name}).makespan
        for name in ("rescan", "levels")
    )
    assert (rescan, levels, oracle.optimum(instance)) == (12, 17, 12)
    assert mlps.solve(instance, "hierarchical", evaluations=500).makespan == 17


def test_crossover_and_mutation_keep_each_job_as_often_as_it_has_operations():
    problem = Problem(mlps.example("satellite"))
    coding = TwinScrew(problem, Run(problem), "rescan", 0)
    parents, born = coding.generation(20), coding.generation(200)
    coding.randomize(parents, 0)
    coding.breed(parents, np.linspace(0, 0.95, 20), (1.0, 0.5), born)
    for genes in born.genes[1:]:
        assert np.array_equal(np.bincount(genes[: problem.size]), np.diff(problem.job_start))
    assert len(np.unique(born.genes, axis=0)) > 150


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_search_improves_on_dispatching_in_a_large_instance(objective):
    instance = mlps.generate(1, operations=5000, machines=60, options=(1, 2), downtime=1, due=0.6)
    first, best = (
        mlps.solve(instance, m, evaluations=30_000, workers=3, objective=objective) for m in ("dispatch", "tcea")
    )
    assert best.value < first.value


@pytest.mark.parametrize("method", HEURISTICS)
def test_with_no_time_there_still_is_a_schedule_of_a_deep_chain(method):
    instance = mlps.generate(0, products=1, levels=3000, children=1, steps=1)
    work = sum(job.operations[0].options[0].duration for job in instance.jobs)
    assert mlps.solve(instance, method, time_limit=0).makespan == work


def test_many_workers_share_one_search():
    result = mlps.solve(mlps.generate(2, products=15, levels=1, steps=12, machines=12), evaluations=40_000, workers=64)
    assert result.lower_bound <= result.makespan < result.trace[0][1]


def test_a_machine_waits_for_the_long_operation_that_just_fits_before_a_stop():
    """Taking the filler first, as the machine is free, would put the long step off until after the stop."""
    jobs = [mlps.Job("long", chain(("N", 1), ("M", 50), (None, 30))), mlps.Job("filler", chain(("M", 5), ("N", 20)))]
    jobs += [mlps.Job(f"more{k}", chain(("M", 1))) for k in range(3)]
    instance = mlps.Instance(jobs, [mlps.Machine("M", downtime=[(52, 54)])])
    problem = Problem(instance)
    local = TabuSearch(problem.shop, run := Run(problem), run.generator(0))
    assert local.pack(-problem.tails).cost == oracle.optimum(instance) == 81 < local.dispatch(-problem.tails).cost


def test_a_flow_shop_is_begun_by_johnsons_rule_and_a_job_shop_has_no_flow():
    times = [(60, 20), (10, 50), (70, 60), (30, 80), (50, 10)]
    problem = Problem(mlps.Instance([mlps.Job(str(j), chain(("A", a), ("B", b))) for j, (a, b) in enumerate(times)]))
    flow = Flow(problem)
    assert flow.is_flow_shop
    assert np.argsort(flow.rank(np.random.default_rng(0))[problem.job_first]).tolist() == [1, 3, 2, 0, 4]
    assert not Flow(Problem(mlps.generate(0, products=30, levels=1, steps=10, machines=10))).is_flow_shop


def test_racing_fills_loads_where_the_furnace_is_the_bottleneck():
    shared = mlps.generate(3, operations=300, machines=6, furnaces=2, families=3, operators=6, due=0.8)
    alone = replace(shared, machines=[replace(machine, batch=machine.batch and 1) for machine in shared.machines])
    found = [mlps.solve(one, "tcea", objective="tardiness", evaluations=3000, workers=1) for one in (shared, alone)]
    assert found[0].value < 0.8 * found[1].value


def test_a_furnace_with_setups_is_relaxed_to_a_pool_that_begins_empty():
    furnace = mlps.Machine("F", batch=2, setups={("a", "b"): 5, ("b", "a"): 5})
    jobs = [mlps.Job(recipe, [mlps.Operation("F", 10, recipe=recipe)], due=0) for recipe in "ab"]
    relaxed = with_batches_as_units(Problem(mlps.Instance(jobs, [furnace]), "tardiness"))
    decoder = SerialDecoder(relaxed.shop)
    assert [decoder.decode(relaxed.heads) for _ in range(3)] == [2 * relaxed.shortest[0]] * 3


def test_smoothing_lowers_the_tardiness_of_a_square_shop_more_than_the_evolution():
    shop = mlps.generate(0, products=40, levels=1, steps=40, machines=40, dummies=0)
    due = 0.85 * mlps.solve(shop, "dispatch").makespan
    dated = replace(shop, jobs=[replace(job, due=round(due)) for job in shop.jobs])
    budget = {"objective": "tardiness", "evaluations": 100_000, "workers": 1}
    smoothed, plain = (mlps.solve(dated, params={"without": name}, **budget) for name in ("none", "smoothing"))
    assert smoothed.value < 0.8 * plain.value


def test_smooth_annealing_improves_on_dispatching_in_a_square_shop():
    problem = Problem(mlps.generate(0, products=30, levels=1, steps=30, machines=30, dummies=0))
    local = TabuSearch(problem.shop, run := Run(problem, evaluations=150_000), run.generator(0))
    first = local.dispatch(-problem.tails)
    assert smoothing.anneal(local, first, 1).cost < 0.95 * first.cost


def test_critical_swaps_beat_random_ones_in_the_papers_algorithm():
    instance = mlps.generate(1, operations=160, children=(2, 3), steps=(3, 6), machines=8)
    critical, blind = (
        mlps.solve(instance, "tcea-paper", evaluations=40_000, workers=1, params={"local_search": name}).makespan
        for name in ("critical", "random")
    )
    assert critical < blind
