"""After each move, the times that a kernel has kept are those that follow from its sequences."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given

import mlps
from heuristics.balancing import Balancer
from heuristics.flow import Flow
from heuristics.graph import holds_of, listed_by, whole_graph
from heuristics.insertion_search import InsertionSearch
from heuristics.kernels.balancing import NOBODY, rebalance, take_stock
from heuristics.kernels.insertion.rebuilding import anneal
from heuristics.kernels.packing import pack
from heuristics.kernels.timelines.recombining import Lists, admit
from heuristics.list_evolution import as_lists
from heuristics.list_search import ListSearch
from heuristics.needs_search import SlotSearch
from heuristics.smoothing import Sweeps
from heuristics.tabu_search import TabuSearch
from search.problem import Problem
from search.run import Run
from search.solution import Solution, to_schedule
from tests import shop_oracle
from tests.strategies import random_instance, random_shop, seeds

MOVES = 25
UNTIED = ("setups", "breaks", "min_wait", "needs")


def ends_from_nothing(problem, option, sequences):
    """Put starts off until no rule is broken. `sequences` has each unit's operations in their order."""
    shop, duration = problem.shop, problem.option_duration[option].tolist()
    start, end, before = problem.release.tolist(), [0] * problem.size, None
    machine_of = np.repeat(range(len(problem.capacity)), problem.capacity)

    def leaves(v, unit):
        blocks = shop.blocks[v] and problem.option_machine[option[v]] == machine_of[unit]
        return max(end[v], start[v + 1]) if blocks else end[v]

    while before != (before := (*start, *end)):
        for v in range(problem.size):
            start[v], end[v] = shop.fit(option[v], start[v], duration[v], start[v + 1] if shop.blocks[v] else 0)
        for a, b in problem.arcs():
            start[b] = max(start[b], end[a] + max(shop.min_wait[b], -duration[a], -duration[b]))
            if start[b] - shop.max_wait[b] > shop.fit(option[a], start[a], duration[a])[1]:
                start[a] += 1
        for unit, own in sequences.items():
            free, row, hours = 0, shop.unit_row[unit], shop.calendars[shop.machine_calendar[machine_of[unit]]]
            for v in own:
                setup = int(shop.setup[row + shop.option_column[option[v]]]) if shop.unit_row[unit] else 0
                start[v] = max(start[v], hours.end_from(free, setup))
                free, row = leaves(v, unit), shop.option_row[option[v]]
    return end


def rings(behind, owner, first, units):
    sequences = {unit: [] for unit in range(units)}
    for unit, own in sequences.items():
        slot = behind[first + unit]
        while slot < first:
            own.append(owner[slot])
            slot = behind[slot]
    return sequences


def prepared(instance, seed):
    problem = Problem(instance, ["makespan", "tardiness"][seed % 2])
    assume(problem.size and not problem.routings.obstacle and (seed % 2 == 0 or len(problem.dated)))
    run = Run(problem)
    return problem, whole_graph(problem), holds_of(problem), run, run.generator(seed)


@pytest.mark.parametrize("features", [None, UNTIED[:3]], ids=["textbook", "rules"])
@given(seeds)
def test_the_tabu_search(features, seed):
    instance = random_shop(seed, 25, features=features) if features else random_instance(seed, 25, dated=True)
    problem, graph, _, run, generator = prepared(instance, seed)
    search = TabuSearch(graph, run, generator)
    search.dispatch(generator.permutation(problem.size))
    for _ in range(MOVES):
        search.improve(1000, moves=1)
        state = search.state
        sequences = dict(enumerate(np.split(state.sequence, state.sequence_start[1:])[: graph.units]))
        assert state.end[: problem.size].tolist() == ends_from_nothing(problem, state.option, sequences)


@given(seeds)
def test_the_tabu_search_with_needs(seed):
    problem, graph, *_ = bundles = prepared(random_shop(seed, 25, features=UNTIED), seed)
    assume(graph.rules)
    search = SlotSearch(*bundles)
    search.follow(ListSearch(*bundles).dispatch(problem.heads).solution)
    for _ in range(MOVES):
        search.improve(1000, moves=1)
        state, slots = search.state, search.slots
        sequences = rings(slots.behind, slots.node, slots.first[-1], graph.units)
        assert state.end[: problem.size].tolist() == ends_from_nothing(problem, state.option, sequences)


def test_no_move_takes_one_unit_twice():
    """In a small shop, a round often has no gap for one of the needs."""
    for seed in range(100):
        problem = Problem(random_shop(seed, 4 + seed % 3 * 3, features=UNTIED))
        if not problem.size or not problem.shop.has_needs or problem.routings.obstacle:
            continue
        run = Run(problem)
        bundles = problem, whole_graph(problem), holds_of(problem), run, run.generator(seed)
        search = SlotSearch(*bundles)
        search.follow(ListSearch(*bundles).dispatch(problem.heads).solution)
        for _ in range(MOVES):
            search.improve(1000, moves=1)
            slots = search.slots
            held = [slots.unit[slots.first[v] : slots.beyond[v]].tolist() for v in range(problem.size)]
            assert all(len(set(units)) == len(units) for units in held)


@given(seeds)
def test_justification(seed):
    instance = random_shop(seed, 15, features=UNTIED)
    problem, graph, *_ = bundles = prepared(instance, seed)
    assume(graph.rules)
    search = ListSearch(*bundles)
    found = search.dispatch(problem.heads)
    for _ in range(5):
        before, found = found, search.improve(1000, moves=3)
        assert found.solution.cost(problem) == found.cost <= before.cost
        assert shop_oracle.is_feasible(instance, to_schedule(problem, found.solution))


@given(seeds)
def test_breeding(seed):
    instance = random_shop(seed, 15, features=UNTIED)
    problem, graph, _, _, generator = bundles = prepared(instance, seed)
    assume(graph.rules)
    search = ListSearch(*bundles)
    members = as_lists([search.dispatch(generator.permutation(problem.size)) for _ in range(3)])
    for _ in range(3):
        before, parents = members.cost.copy(), (Lists(*(rows[picks] for rows in members)) for picks in ([0, 1], [1, 2]))
        children = search.breed(*parents, before.max())
        admit(members, children, 5.0)
        assert (members.cost <= before).all()
        for order, option, start, end, unit, cost in (*zip(*children, strict=True), *zip(*members, strict=True)):
            solution = Solution(start, end, option, unit)
            assert (solution.cost(problem), start[order].tolist()) == (cost, sorted(start))
            assert shop_oracle.is_feasible(instance, to_schedule(problem, solution))


def test_a_first_schedule_does_not_keep_an_operator_waiting_out_a_break():
    machines = [mlps.Machine("day", breaks=[(8, 24)]), mlps.Machine("late"), mlps.Machine("crew")]
    jobs = [
        mlps.Job("A", [mlps.Operation("day", 4, needs={"crew": 1}), mlps.Operation(None, 20)], release=6),
        mlps.Job("B", [mlps.Operation("late", 12, needs={"crew": 1})], release=6),
    ]
    schedule = mlps.solve(mlps.Instance(jobs, machines), "dispatch", iterations=1).schedule
    assert sorted((entry.job, entry.start) for entry in schedule if entry.machine) == [("A", 24), ("B", 6)]


def test_a_first_schedule_runs_families_in_batches():
    setups = [("red", "blue", 10), ("blue", "red", 10)]
    jobs = [mlps.Job(f"J{k}", [mlps.Operation("M", 1 + k, family=["red", "blue"][k % 2])]) for k in range(8)]
    assert mlps.solve(mlps.Instance(jobs, [mlps.Machine("M", setups=setups)]), "dispatch").makespan == 36 + 10


@given(seeds)
def test_insertion(seed):
    problem, graph, *_ = bundles = prepared(random_shop(seed, 14), seed)
    assume(problem.shop.is_tied)
    search = InsertionSearch(*bundles)
    assume(first := search.dispatch(problem.heads))
    search.adopt(first.solution)
    for _ in range(MOVES):
        anneal(*search._bundles, (1, 10**6), 5.0)
        now, ties = search._walk.current, search.ties
        sequences = rings(now.behind, ties.owner, ties.slots, graph.units)
        assert now.end.tolist() == ends_from_nothing(problem, now.option, sequences)


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize(
    "shape",
    [{"operations": 3500}, {"operations": 400, "operators": 5}, {"operations": 200, "operators": 5, "blocks": 0.1}],
    ids=["windows", "needs", "ties"],
)
def test_search_improves_on_dispatching_in_a_factory(shape, objective):
    instance = mlps.generate(1, machines=20, families=4, shifts=True, overlap=0.2, due=0.9, options=(1, 2), **shape)
    budget = 300 if "blocks" in shape else 5000
    first, best = (
        mlps.solve(instance, m, iterations=budget, workers=1, objective=objective) for m in ("dispatch", "tcea")
    )
    assert best.value < first.value


@pytest.mark.parametrize("features", [None, UNTIED[:3]], ids=["textbook", "rules"])
@given(seeds)
def test_packing_gives_a_feasible_schedule_by_itself(features, seed):
    instance = random_shop(seed, 25, features=features) if features else random_instance(seed, 25, dated=True)
    instance = replace(instance, machines=[replace(one, count=1) for one in instance.machines])
    problem, graph, _, run, generator = prepared(instance, seed)
    state = TabuSearch(graph, run, generator).state
    state.order[:] = listed_by(graph, generator.permutation(problem.size))
    pack(graph, state, 1.0)
    unit = problem.shop.unit_start[problem.option_machine[state.option]]
    packed = Solution(state.latest[: problem.size], state.end[: problem.size], state.option, unit)
    assert mlps.validate(instance, to_schedule(problem, packed)).feasible


@given(seeds)
def test_a_smooth_sweep_keeps_the_order_topological_and_sums_all_paths(seed):
    instance = mlps.generate(seed, operations=40, levels=1 + seed % 3, children=2, steps=4, machines=4)
    problem, graph, _, run, generator = prepared(instance, 0)
    search = TabuSearch(graph, run, generator)
    search.dispatch(generator.permutation(problem.size))
    sweeps = Sweeps(search)
    for _ in range(5):
        smooth = sweeps.make(rounds=1, smoothing=20, temperature=0.5)
        search.state.order[:] = sweeps.work.order
        makespan, state, ends = search.build().cost, search.state, {}
        for v in state.order.tolist():
            befores = [*graph.pred[graph.pred_start[v] : graph.pred_start[v + 1]], state.before[v]]
            paths = [ends[u] if u < problem.size else 0 for u in befores if u < 2 * problem.size]
            ends[v] = np.logaddexp.reduce(paths) + state.duration[v] / 20
        assert makespan <= smooth + 1e-6
        assert smooth == pytest.approx(20 * np.logaddexp.reduce([ends[v] for v in graph.exits]), rel=1e-4)


@given(seeds)
def test_balancing_keeps_its_loads_and_margins_and_when_cold_never_gets_worse(seed):
    problem, graph, _, run, generator = prepared(mlps.generate(seed, operations=30, options=(1, 3)), 0)
    balance = Balancer(problem, TabuSearch(graph, run, generator), Flow(problem)).balance
    take_stock(graph, balance)
    costs = []
    for temperature in (50.0, 0.0, 0.0):
        rebalance(graph, balance, 0, 0.0, temperature, 200)
        machine, duration, spans = graph.option_machine[balance.option], graph.option_duration[balance.option], []
        for m, share in enumerate(balance.share):
            own = machine == m
            assert balance.load[m] == duration[own].sum() and (balance.outermost[0, m] == NOBODY) != own.any()
            if own.any() and share:
                least = balance.margin[:, own].min(axis=1)
                assert (balance.margin[[0, 1], balance.outermost[:, m]] == least).all()
                spans.append(share * duration[own].sum() + least.sum())
        costs.append(sum(span**2 for span in spans))
    assert costs == sorted(costs, reverse=True)
