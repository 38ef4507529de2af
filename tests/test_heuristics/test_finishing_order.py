"""The searches for the order of finishing, and the schedules that are built backwards from due dates."""

import random
from itertools import permutations

import numpy as np
import pytest

import mlps
from heuristics.tcea.fluid import Fluid, anneal_order
from mlps import Instance, Job, Machine, Operation
from search.random import new_seed
from tests.strategies import chain


@pytest.mark.parametrize("seed", range(5))
def test_annealing_comes_near_the_best_order_of_a_fluid_shop(seed):
    rng = np.random.default_rng(seed)
    work, tail = rng.uniform(1, 9, (2, 6, 3))
    due, weight = rng.uniform(5, 25, 6), rng.uniform(1, 4, 6)

    def ends(order):
        return (np.cumsum(work[order], axis=0) + tail[order]).max(axis=1)[np.argsort(order)]

    def cost(order):
        return weight @ (ends(list(order)) - due).clip(0)

    order = np.arange(6)
    fluid = Fluid(
        work, tail, np.zeros(6), due, weight, order, order.copy(), np.zeros((7, 3)), np.zeros(6), new_seed(rng)
    )
    for temperature in np.geomspace(20, 0.01, 10):
        anneal_order(fluid, 500, temperature)
    assert fluid.ends == pytest.approx(ends(order))
    assert cost(order) <= 1.02 * min(map(cost, permutations(range(6))))


@pytest.mark.parametrize("seed", range(3))
def test_a_race_with_a_crew_comes_near_the_optimum_and_repeats_itself(seed):
    instance = mlps.generate(seed, products=4, levels=1, steps=(3, 4), operators=2, needs=0.7, due=0.6)
    best = mlps.solve(instance, "cpsat", objective="tardiness", workers=1)
    one, other = (mlps.solve(instance, "tcea", objective="tardiness", evaluations=5000, workers=1) for _ in range(2))
    assert best.status == "optimal" and best.value <= one.value <= 1.1 * best.value
    assert one.schedule == other.schedule


def test_with_earliness_the_last_steps_take_their_places_first():
    """The last steps never meet each other, so each can end on its due date, however busy the first machine is."""
    rng = random.Random(1)
    jobs = [Job(str(j), chain(("A", rng.randint(1, 6)), ("A", 2)), due=2000 + 3 * j) for j in range(200)]
    result = mlps.solve(Instance(jobs), "tcea", objective="earliness + tardiness", evaluations=10, workers=1)
    assert result.value == 0


def test_a_furnace_and_a_crew_have_a_valid_schedule_for_due_dates():
    steps = [Operation("F", 5, needs={"crew": 1}, size=2), Operation("M", 1)]
    jobs = [Job(str(j), steps, due=7) for j in range(6)]
    instance = Instance(jobs, [Machine("F", batch=5), Machine("crew", count=2)])
    result = mlps.solve(instance, "tcea", objective="tardiness", evaluations=3000, workers=1)
    assert result.value == mlps.solve(instance, "cpsat", objective="tardiness", workers=1).value == 28
