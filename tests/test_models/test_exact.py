import pytest
from hypothesis import given

import mlps
from heuristics import first_schedules
from mlps_models.bounds import assignment, lower_bound
from mlps_models.bounds.makespan import makespan_bounds
from search.problem import Problem
from search.run import Run
from tests import oracle
from tests.strategies import chain, mostly_dummies, random_instance, seeds

EXACT = [("cpsat", {}), ("milp", {"formulation": "tight"}), ("milp", {"formulation": "paper"}), ("auto", {})]


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@given(seeds)
def test_exact_methods_prove_the_optimum_of_brute_force(objective, seed):
    instance = random_instance(seed, dated=objective == "tardiness")
    best = oracle.optimum(instance, objective)
    for method, params in EXACT:
        result = mlps.solve(instance, method, params=params, objective=objective, workers=1)
        assert (result.status, result.value, result.lower_bound) == ("optimal", best, best), (method, params)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@given(seeds)
def test_merged_dummies_leave_the_optimum_as_it_is(objective, seed):
    instance = mostly_dummies(seed)
    best = oracle.optimum(instance, objective)
    for method, params in EXACT:
        result = mlps.solve(instance, method, params=params, objective=objective, workers=1)
        assert (result.status, result.value, result.lower_bound) == ("optimal", best, best), (method, params)


@pytest.mark.parametrize(("method", "params"), EXACT)
def test_a_step_of_no_length_does_not_hold_its_machine_during_the_next(method, params):
    jobs = [mlps.Job("a", chain(("M", 0), (None, 5))), *(mlps.Job(name, chain(("M", 3))) for name in "bc")]
    result = mlps.solve(mlps.Instance(jobs), method, params=params, workers=1)
    assert (result.status, result.makespan, result.lower_bound) == ("optimal", 6, 6)


@given(seeds)
def test_no_bound_exceeds_the_optimum(seed):
    instance = random_instance(seed, 8, dated=True)
    makespan, tardiness = map(min, zip(*oracle.outcomes(instance), strict=True))
    problem, dated = Problem(instance), Problem(instance, "tardiness")
    run = Run(problem)
    run.prove(lower_bound(problem), "static")
    assignment.prove(problem, run, 5)
    assert problem.to_time(run.bound) <= makespan
    assert dated.to_value(lower_bound(dated)) <= tardiness


def test_the_assignment_relaxation_balances_the_loads():
    jobs = [mlps.Job(str(k), [mlps.Operation(options=[("M", d), ("N", d)])]) for k, d in enumerate((3, 3, 2, 2, 2))]
    problem = Problem(mlps.Instance(jobs))
    run = Run(problem)
    balance = assignment.prove(problem, run, 5)
    assert first_schedules.with_options(problem, run, balance.option).cost == run.bound == 3 + 3


def test_the_one_machine_bound_counts_heads_and_tails():
    jobs = [mlps.Job(name, chain((None, 2), ("M", 5), (None, 3))) for name in "ab"]
    assert makespan_bounds(Problem(mlps.Instance(jobs))) == {"critical path": 10, "one machine": 2 + 5 + 5 + 3}


def test_the_load_bound_shares_work_among_options():
    jobs = [mlps.Job(name, [mlps.Operation(options=[("M", 3), ("N", 4)])]) for name in "abcde"]
    assert makespan_bounds(Problem(mlps.Instance(jobs)))["load"] == 8  # 15 on two machines, rounded up


def test_the_papers_model_has_both_order_variables_and_the_tight_one_fewer_than_half():
    paper, tight = (mlps.milp_model("example:figure2", formulation=name) for name in ("paper", "tight"))
    assert len(paper.before) == 2 * len(paper.one_order) > 2 * len(tight.before)
    assert len(tight.machine_load) == 3
    assert not tight.one_order and not paper.machine_load


def test_a_model_too_large_to_be_useful_is_refused():
    with pytest.raises(mlps.InputError, match='Use the method "auto"'):
        mlps.solve(mlps.generate(0, operations=3000), "milp")


@pytest.mark.parametrize("method", ["milp", "cpsat"])
def test_at_its_limit_an_exact_method_is_no_worse_than_its_start(method):
    instance = mlps.generate(3, products=12, levels=1, steps=8, machines=8, dummies=0)
    start = mlps.solve(instance, "tcea", evaluations=20_000, workers=1)
    result = mlps.solve(instance, method, start=start, time_limit=0.5)
    assert result.lower_bound <= result.makespan <= start.makespan


def test_the_assignment_relaxation_takes_a_shop_with_no_limited_machine():
    steps = [mlps.Operation(options=[("U", 3), ("V", 5)]), mlps.Operation(options=[("U", 6), ("V", 3)])]
    machines = [mlps.Machine(name, unlimited=True) for name in "UV"]
    instance = mlps.Instance([mlps.Job("A", steps)], machines, transport={("U", "V"): 9, ("V", "U"): 9})
    problem = Problem(instance)
    assert assignment.prove(problem, Run(problem), 5).prices is None
    result = mlps.solve(instance)
    assert (result.status, result.makespan) == ("optimal", 8)
