"""After each move, the times that a kernel has kept are those that follow from its sequences."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, example, given

import mlps
from heuristics import first_schedules
from heuristics.insertion.search import InsertionSearch
from heuristics.lists import timelines
from heuristics.lists.first_fit import first_fit
from heuristics.lists.genetic import Lists, admit
from heuristics.lists.search import ListSearch, SerialDecoder
from heuristics.tabu.needs import SlotSearch
from heuristics.tabu.search import TabuSearch
from heuristics.tabu.smoothing import Sweeps
from heuristics.tcea.batch_racing import with_named_units
from heuristics.tcea.list_population import as_lists
from search.problem import Problem
from search.run import Run
from search.solution import Solution, to_schedule
from tests import shop_oracle
from tests.strategies import random_instance, random_shop, random_works, seeds

MOVES = 25
UNTIED = ("setups", "breaks", "min_wait", "needs")


def ends_from_nothing(problem, option, sequences):
    """Put starts off until no rule is broken. `sequences` has each unit's operations in their order."""
    steps, setups, duration = problem.steps, problem.setups, problem.option_duration[option].tolist()
    start, end, before = problem.windows.release.tolist(), [0] * problem.size, None
    machine_of, own_machine = np.repeat(range(len(problem.capacity)), problem.capacity), problem.option_machine[option]

    def leaves(v, unit):
        return max(end[v], start[v + 1]) if steps[v].blocks and own_machine[v] == machine_of[unit] else end[v]

    def fit(v, leaves=0):
        return problem.clocks.fit(option[v], start[v], duration[v], own_machine[v], leaves)

    while before != (before := (*start, *end)):
        for v in range(problem.size):
            start[v], end[v] = fit(v, start[v + 1] if steps[v].blocks else 0)
        for a, b, _ in problem.arcs():
            least, longest = (wait and problem.ticks[wait] for wait in (steps[b].min_wait, steps[b].max_wait))
            start[b] = max(start[b], end[a] + max(least, -duration[a], -duration[b]))
            start[a] += longest is not None and start[b] - longest > fit(a)[1]
        for unit, own in sequences.items():
            free, row, hours = 0, setups.first_row[unit], problem.clocks.machine_hours(machine_of[unit])
            for v in own:
                setup = setups.between(row, option[v]) if setups.first_row[unit] else 0
                start[v] = max(start[v], hours.end_from(free, setup))
                free, row = leaves(v, unit), setups.row[option[v]]
    return end


def sequences_of(rings, units):
    sequences = {unit: [] for unit in range(units)}
    for unit, own in sequences.items():
        slot = rings.behind[rings.slots + unit]
        while slot < rings.slots:
            own.append(rings.node[slot])
            slot = rings.behind[slot]
    return sequences


def prepared(instance, seed):
    """The problem, and then what a local search is made of."""
    problem = Problem(instance, ["makespan", "tardiness"][seed % 2])
    assume(problem.size and not problem.routings.obstacle and (seed % 2 == 0 or len(problem.dated)))
    run = Run(problem)
    return problem, (problem.shop, run, run.generator(seed))


def shuffled(problem, seed):
    return np.random.default_rng(seed).permutation(problem.size)


@pytest.mark.parametrize("features", [None, UNTIED[:3]], ids=["textbook", "rules"])
@given(seeds)
def test_the_tabu_search(features, seed):
    instance = random_shop(seed, 25, features=features) if features else random_instance(seed, 25, dated=True)
    problem, parts = prepared(instance, seed)
    search = TabuSearch(*parts)
    search.dispatch(shuffled(problem, seed))
    for _ in range(MOVES):
        search.improve(1000, moves=1)
        graph = search.graph
        sequences = dict(enumerate(np.split(graph.sequence, graph.sequence_start[1:])[: graph.units]))
        assert graph.end[: problem.size].tolist() == ends_from_nothing(problem, graph.option, sequences)


@given(seeds)
def test_the_tabu_search_with_needs(seed):
    problem, parts = prepared(random_shop(seed, 25, features=UNTIED), seed)
    search = SlotSearch(*parts)
    search.follow(ListSearch(*parts).dispatch(problem.heads).solution)
    for _ in range(MOVES):
        search.improve(1000, moves=1)
        graph, sequences = search.graph, sequences_of(search.gaps.rings, search.graph.units)
        assert graph.end[: problem.size].tolist() == ends_from_nothing(problem, graph.option, sequences)


def test_no_move_takes_one_unit_twice():
    """In a small shop, a round often has no gap for one of the needs."""
    for seed in range(100):
        problem = Problem(random_shop(seed, 4 + seed % 3 * 3, features=UNTIED))
        if not problem.is_needed.any() or problem.routings.obstacle:
            continue
        parts = problem.shop, (run := Run(problem)), run.generator(seed)
        search = SlotSearch(*parts)
        search.follow(ListSearch(*parts).dispatch(problem.heads).solution)
        for _ in range(MOVES):
            search.improve(1000, moves=1)
            rings = search.gaps.rings
            held = [rings.unit[rings.first[v] :][: rings.linked[v]].tolist() for v in range(problem.size)]
            assert all(len(set(units)) == len(units) for units in held)


@given(seeds)
def test_justification(seed):
    problem, parts = prepared(instance := random_shop(seed, 15, features=UNTIED), seed)
    search = ListSearch(*parts)
    found = search.dispatch(problem.heads)
    for _ in range(5):
        before, found = found, search.improve(1000, moves=3)
        assert problem.objective.value(found.solution.end) == found.cost <= before.cost
        assert shop_oracle.is_feasible(instance, to_schedule(problem, found.solution))


@given(seeds)
def test_breeding(seed):
    problem, parts = prepared(instance := random_shop(seed, 15, features=UNTIED), seed)
    search = ListSearch(*parts)
    members = as_lists([search.dispatch(shuffled(problem, seed + k)) for k in range(3)])
    for _ in range(3):
        before = members.cost.copy()
        children, fathers = (Lists(members.cells[k], members.cost[k]) for k in ([0, 1], [1, 2]))
        search.breed(children, fathers, before.max())
        admit(members, children, problem.size, 5.0)
        assert (members.cost <= before).all()
        for cells, cost in zip([*children.cells, *members.cells], [*children.cost, *members.cost], strict=True):
            *columns, order = cells.reshape(5, -1)
            solution = Solution(*columns)
            assert (problem.objective.value(solution.end), solution.start[order].tolist()) == (
                cost,
                sorted(solution.start),
            )
            assert shop_oracle.is_feasible(instance, to_schedule(problem, solution))


def test_a_first_schedule_does_not_keep_an_operator_waiting_out_a_break():
    machines = [mlps.Machine("day", breaks=[(8, 24)]), mlps.Machine("late"), mlps.Machine("crew")]
    jobs = [
        mlps.Job("A", [mlps.Operation("day", 4, needs={"crew": 1}), mlps.Operation(None, 20)], release=6),
        mlps.Job("B", [mlps.Operation("late", 12, needs={"crew": 1})], release=6),
    ]
    schedule = mlps.solve(mlps.Instance(jobs, machines), "dispatch", evaluations=1).schedule
    assert sorted((entry.job, entry.start) for entry in schedule if entry.machine) == [("A", 24), ("B", 6)]


def test_a_first_schedule_runs_families_in_batches():
    setups = [("red", "blue", 10), ("blue", "red", 10)]
    jobs = [mlps.Job(f"J{k}", [mlps.Operation("M", 1 + k, family=["red", "blue"][k % 2])]) for k in range(8)]
    assert mlps.solve(mlps.Instance(jobs, [mlps.Machine("M", setups=setups)]), "dispatch").makespan == 36 + 10


@given(seeds)
def test_insertion(seed):
    problem, (_, run, generator) = prepared(random_shop(seed, 14), seed)
    assume(problem.has_backward_arcs and (first := first_schedules.whole_chains(problem, run, 1)))
    search = InsertionSearch(problem, run, generator, first)
    now, rings = search.net.now, search.net.rings
    for _ in range(MOVES):
        before = search.walk.current.copy()
        search.anneal(5.0, steps=1)
        if (search.walk.current != before).any():
            sequences = sequences_of(rings, len(problem.units.free))
            assert now.end.tolist() == ends_from_nothing(problem, now.option, sequences)


@pytest.mark.parametrize("look_back", [1, 3, timelines.LOOK_BACK])
@given(seeds)
def test_first_fit_gives_a_feasible_schedule_or_none(look_back, seed):
    problem, (shop, run, _) = prepared(instance := random_shop(seed, 20), seed)
    with mock.patch.object(timelines, "LOOK_BACK", look_back):
        found = [first_fit(problem, shop, run, shuffled(problem, seed), choice, seed) for choice in (1, 2, 100)]
    assume(any(found))
    assert all(shop_oracle.is_feasible(instance, to_schedule(problem, one)) for one in found if one)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize(
    "shape",
    [{"operations": 3500}, {"operations": 400, "operators": 5}, {"operations": 200, "operators": 5, "blocks": 0.1}],
    ids=["windows", "needs", "ties"],
)
def test_search_improves_on_dispatching_in_a_factory(shape, objective):
    instance = mlps.generate(1, machines=20, families=4, shifts=True, overlap=0.2, due=0.9, options=(1, 2), **shape)
    budget = 2000 if "blocks" in shape else 5000
    first, best = (
        mlps.solve(instance, m, evaluations=budget, workers=1, objective=objective) for m in ("dispatch", "tcea")
    )
    assert best.value < first.value


@pytest.mark.parametrize("look_back", [1, 3, timelines.LOOK_BACK])
@pytest.mark.parametrize("features", [None, UNTIED], ids=["textbook", "rules"])
@given(seeds)
def test_the_serial_scheme_gives_a_feasible_schedule_however_far_it_looks_back(features, look_back, seed):
    instance = random_shop(seed, 25, features=features) if features else random_instance(seed, 25, dated=True)
    problem, _ = prepared(instance, seed)
    with mock.patch.object(timelines, "LOOK_BACK", look_back):
        decoder = SerialDecoder(problem.shop)
    assert decoder.decode(shuffled(problem, seed), cost_weight=1) == problem.objective.value(decoder.listed.end)
    assert mlps.validate(instance, to_schedule(problem, decoder.listed.solution())).feasible


@given(seeds)
@example(2**32 - 1)  # more batches are opened than there are operations
def test_justification_keeps_batches_feasible_while_it_changes_them(seed):
    instance = random_works(seed, 25, rules=["batch"], features=UNTIED)
    problem, (_, run, generator) = prepared(instance, seed)
    assume(problem.is_batched.any())
    search = ListSearch(with_named_units(problem), run, generator)
    search.begin_walk(search.pack(shuffled(problem, seed)))
    for _ in range(MOVES):
        with mock.patch.object(run, "allow", return_value=3):
            search.walk_on(temperature=1e9)
        current = search.decoder.listed.solution()
        assert mlps.validate(instance, to_schedule(problem, current)).violations == []


@given(seeds)
def test_a_smooth_sweep_keeps_the_order_topological_and_sums_all_paths(seed):
    instance = mlps.generate(seed, operations=40, levels=1 + seed % 3, children=2, steps=4, machines=4)
    problem, parts = prepared(instance, 0)
    search = TabuSearch(*parts)
    search.dispatch(shuffled(problem, seed))
    sweeps, graph = Sweeps(search), search.graph
    for _ in range(5):
        makespan = sweeps.make(rounds=1, smoothing=20, temperature=0.5, doubt=1, swelling=0).cost
        ends = {}
        for v in graph.order.tolist():
            paths = [ends[u] for u, _ in problem.preds.of(v)] or [0]
            paths += [ends[graph.before[v]]] if graph.before[v] < problem.size else []
            ends[v] = np.logaddexp.reduce(paths) + graph.duration[v] / 20
        assert makespan <= sweeps.smooth_ends().max() + 1e-6
        assert sweeps.smooth_ends() == pytest.approx([20 * ends[v] for v in graph.exits], abs=1e-6)


def test_first_fit_starts_a_step_on_a_closed_machine_if_nothing_else_keeps_its_wait():
    days, nights = ([(100 * k + a, 100 * k + b) for k in range(3000)] for a, b in ((40, 100), (0, 50)))
    job = mlps.Job("J", [mlps.Operation("day", 5), mlps.Operation("night", 5, max_wait=0)])
    problem = Problem(mlps.Instance([job], [mlps.Machine("day", breaks=days), mlps.Machine("night", breaks=nights)]))
    found = first_fit(problem, problem.shop, Run(problem), problem.heads, 8, 0)
    assert [entry.span for entry in to_schedule(problem, found)] == [(0, 5), (5, 55)]
