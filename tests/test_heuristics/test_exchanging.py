"""Where both machines are full, only an exchange shortens the schedule in one move."""

import numpy as np

import mlps
from heuristics.prices import priced_shop
from heuristics.tabu.search import TabuSearch
from search.problem import Problem
from search.run import Run


def test_one_move_exchanges_two_operations_that_are_each_on_their_slower_machine():
    durations = {"A": (11, 10), "B": (10, 11)}
    jobs = [mlps.Job(name, [mlps.Operation(options=[("M", m), ("N", n)])]) for name, (m, n) in durations.items()]
    problem = Problem(mlps.Instance(jobs))
    search = TabuSearch(priced_shop(problem), Run(problem), np.random.default_rng(0))
    assert search.decode(np.zeros(2), np.flatnonzero(problem.option_duration == 11)).cost == 11
    assert search.improve(patience=1, moves=1).cost == 10
