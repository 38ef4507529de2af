"""Each size at which an engine changes its ways, from both sides. A slow one is lowered to the instance's size."""

from contextlib import nullcontext
from unittest import mock

import pytest

import mlps
from benchmarks.tied import by_first_fit, tied_shop
from heuristics import choosing
from heuristics.insertion import annealing
from heuristics.insertion import search as insertion
from heuristics.lists import timelines
from heuristics.lists.search import ListSearch
from heuristics.tabu import smoothing, windows
from heuristics.tabu.needs import NeedsSearch
from heuristics.tcea import twin_screw
from mlps.running.auto import method
from mlps_models.bounds import assignment, makespan, workload
from mlps_models.fds import model as slots
from mlps_models.lagrangian import proving as lagrangian
from mlps_models.milp import layout
from search.problem import Problem
from search.run import Run
from tests.strategies import chain

SIDES = pytest.mark.parametrize("beyond", [0, 1], ids=["within", "beyond"])


def job_shop(size, machines=30, **shape):
    return mlps.generate(1, operations=size, levels=1, steps=machines, machines=machines, dummies=0, **shape)


@pytest.mark.parametrize("crew", [1, 8], ids=["a unit", "a pool"])
@pytest.mark.parametrize("size", [timelines.LOOK_BACK // 2, 5 * timelines.LOOK_BACK])
def test_timelines_longer_and_shorter_than_the_look_back(size, crew):
    instance = mlps.generate(0, operations=size, levels=1, steps=20, machines=20, operators=crew, needs=1, dummies=0)
    result = mlps.solve(instance, "tcea", evaluations=100, workers=1)
    assert mlps.validate(instance, result).feasible and (result.evaluations >= 100 or result.status == "optimal")


@pytest.mark.parametrize("name", ["crew-1000", "crew-2000"])
def test_the_samples_with_one_crew(shared, name):
    assert mlps.solve(shared / "samples" / "faults" / f"{name}.json", evaluations=300).status == "feasible"


@SIDES
def test_windows(beyond):
    instance = job_shop(windows.LARGE + beyond)
    assert windows.suits(Problem(instance)) == beyond
    result = mlps.solve(instance, "tcea", evaluations=3000, workers=1)
    assert result.makespan < result.trace[0][1]


@SIDES
@pytest.mark.parametrize("rules", [{}, {"families": 4, "shifts": True, "overlap": 0.2, "options": (1, 2)}])
def test_windows_for_tardiness(beyond, rules):
    instance = mlps.generate(2, operations=windows.LARGE_AND_DATED + beyond, machines=15, due=0.4, dummies=0, **rules)
    assert windows.suits(Problem(instance, "tardiness")) == beyond
    found = [mlps.solve(instance, m, objective="tardiness", evaluations=9000, workers=1) for m in ("tcea", "dispatch")]
    assert found[0].value < 0.9 * found[1].value


@SIDES
def test_smoothing(beyond):
    instance = job_shop(smoothing.SIZE - 1 + beyond, machines=40)
    with mock.patch.object(smoothing, "anneal", wraps=smoothing.anneal) as anneal:
        assert mlps.solve(instance, "tcea", evaluations=20_000, workers=1, params={"patience": 0.1}).schedule
    assert anneal.called == beyond


@SIDES
def test_few_and_many_needs(beyond):
    needs = {"crew": choosing.FEW_UNITS - 1 + beyond}
    jobs = [mlps.Job(str(j), [mlps.Operation(m, 1 + j, needs=needs) for m in "AB"]) for j in range(6)]
    instance = mlps.Instance(jobs, [mlps.Machine("crew", 5)])
    assert choosing.local_search_for(Problem(instance)) is (ListSearch if beyond else NeedsSearch)
    assert mlps.solve(instance, "tcea", evaluations=2000, workers=1).makespan == (42 if beyond else 27)


@SIDES
@pytest.mark.parametrize("kind", ["no-wait", "blocking"])
@pytest.mark.parametrize(("jobs", "steps"), [(insertion.SMALL // 10, 10), (4, annealing.LONG + 1)])
def test_insertion_in_large_shops_and_long_chains(jobs, steps, kind, beyond):
    instance = tied_shop(kind, jobs + beyond, steps + beyond, 1)
    assert mlps.solve(instance, "tcea", evaluations=100, workers=1).makespan <= by_first_fit(instance)


@pytest.mark.parametrize("kind", ["no-wait", "blocking"])
def test_a_hundred_tied_jobs_end_well_below_first_fit(kind):
    instance = tied_shop(kind, 100, 10, 2)
    assert mlps.solve(instance, "dispatch").makespan <= 0.95 * by_first_fit(instance)


def test_first_fit_is_that_of_a_plain_search_over_starts():
    instance, makespans = tied_shop("no-wait", 12, 4, 3), []
    routings = [[step.options[0] for step in job.operations] for job in instance.jobs]
    for order in (routings, sorted(routings, key=lambda own: -sum(duration for _, duration in own))):
        busy = set()
        for own in order:
            ticks = [machine for machine, duration in own for _ in range(duration)]
            start = next(t for t in range(10**6) if not any((m, t + k) in busy for k, m in enumerate(ticks)))
            busy |= {(machine, start + k) for k, machine in enumerate(ticks)}
        makespans.append(1 + max(time for _, time in busy))
    assert by_first_fit(instance) == min(makespans)


@SIDES
def test_a_population_that_would_not_fit_is_smaller(beyond):
    problem = Problem(job_shop(60))
    with mock.patch.object(twin_screw, "GENES", 2 * problem.size * 10 - beyond):
        assert len(twin_screw.TwinScrew(problem, Run(problem), "rescan", 0).generation(10).cost) == 10 - beyond


@SIDES
def test_the_cheapest_tour_through_families(beyond):
    """Families lie on a line, so the best tour goes along it. Beyond the cut-off, each counts its nearest only."""
    place = [k * k for k in range(workload.TOUR + beyond)]
    setups = [(str(a), str(b), abs(a - b)) for a in place for b in place if a != b]
    instance = mlps.Instance([mlps.Job(str(a), chain(("M", 1))) for a in place], [mlps.Machine("M", setups=setups)])
    bound, optimum = mlps.solve(instance, "dispatch").lower_bound, len(place) + place[-1]
    assert 0.7 * optimum < bound <= optimum


@SIDES
def test_the_bound_from_open_hours(beyond):
    problem = Problem(job_shop(60, machines=5, shifts=True))
    with mock.patch.object(makespan, "EFFORT", 4 * problem.size - beyond):
        bounds = makespan.makespan_bounds(problem)
    assert ("open hours" in bounds) != beyond
    assert problem.to_time(max(bounds.values())) <= mlps.solve(problem.given, "dispatch").makespan


@SIDES
def test_the_assignment_relaxation(beyond):
    problem = Problem(job_shop(30, machines=5, options=(1, 3)))
    with mock.patch.object(assignment, "MOST_OPTIONS", len(problem.options) - beyond):
        assert (assignment.prove(problem, Run(problem), 5).option is None) == beyond


@SIDES
def test_the_provers_and_the_milp(beyond):
    instance = mlps.Instance([mlps.Job(str(j), chain(("M", 2)), due=1) for j in range(10)])
    with mock.patch.object(slots, "PAIRS", 10**2 - beyond), mock.patch.object(lagrangian, "_FINE", 10 * 64 - beyond):
        assert slots.takes(Problem(instance)) == lagrangian.takes(Problem(instance, "tardiness")) == (not beyond)
        assert mlps.solve(instance, objective="tardiness").tardiness == 100
    refusal = pytest.raises(mlps.InputError, match="too many to be useful") if beyond else nullcontext()
    with mock.patch.object(layout, "PAIRS", 100 - beyond), refusal:
        assert mlps.milp_model(instance).start


@SIDES
def test_what_is_tried_while_compiling(beyond):
    problem = Problem(job_shop(method.SMALL + beyond, machines=10))
    with mock.patch.object(method, "ask_cpsat") as ask:
        method.without_kernels(problem, run := Run(problem), 1)
    assert run.best is not None and ask.called != beyond
