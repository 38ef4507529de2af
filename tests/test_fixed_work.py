"""Each engine reaches a published optimum within a fixed amount of work. No clock is read.

A prover's limit is about twice the work that it needs, so a small change passes and thrice the work does not.
The search is judged by its mean over five seeds. Lower a limit when you make an engine better.
"""

from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import mlps
from mlps_models.fds import branching, search
from mlps_models.fds.choices import new_choices
from mlps_models.fds.model import SlotModel
from mlps_models.lcg import search as lcg
from mlps_models.lcg.encoding import Encoding
from mlps_models.lcg.searcher import Searcher
from search.problem import Problem

pytestmark = pytest.mark.usefixtures("kernels_on_demand")

SEEDS = range(3)


def plain(name):
    return mlps.read(Path(__file__).parent / "public" / f"{name}.txt")


def with_steps(instance, change, machines=()):
    jobs = [
        replace(job, operations=[change(step, step is job.operations[-1]) for step in job.operations])
        for job in instance.jobs
    ]
    return mlps.Instance(jobs, machines)


def blocking(name):
    return with_steps(plain(name), lambda step, is_last: replace(step, blocks=not is_last))


def with_five_operators(name):
    crew = mlps.Machine("operator", count=5)
    return with_steps(plain(name), lambda step, _: replace(step, needs={"operator": 1}), [crew])


def dated(name):
    """Each job is due at 1.3 times its work. The first fifth of the jobs weigh 4, the last fifth 1, and the rest 2."""
    jobs = plain(name).jobs
    fifth = len(jobs) // 5
    weights = [4] * fifth + [2] * (len(jobs) - 2 * fifth) + [1] * fifth
    dues = [13 * sum(step.duration for step in job.operations) // 10 for job in jobs]
    jobs = [replace(job, due=due, weight=weight) for job, due, weight in zip(jobs, dues, weights, strict=True)]
    return mlps.Instance(jobs, objective="tardiness")


def effort_to_decide(model, makespan, seed):
    """Returns the verdict of failure-directed search, and the work that it counted in its propagation."""
    choices = new_choices(model, np.random.default_rng(seed))
    searcher = search.Searcher(model, choices, search.MakespanTrial(makespan))
    calls = 1
    with mock.patch.object(search, "_EFFORT", 10_000):
        while (verdict := searcher.advance()) not in (branching.REFUTED, branching.SOLVED):
            calls += 1
    return verdict, 10_000 * calls


def conflicts_to_decide(problem, limit):
    searcher = Searcher(Encoding(problem, limit, problem.horizon), np.random.default_rng(0))
    while (verdict := searcher.advance(limit)) == lcg.OPEN:
        pass
    return verdict, searcher.conflicts


@pytest.mark.parametrize(("name", "optimum", "most"), [("ft10", 930, 16_000_000), ("la19", 842, 8_000_000)])
def test_failure_directed_search_proves_the_optimum(name, optimum, most):
    model = SlotModel(Problem(plain(name)), optimum)
    assert effort_to_decide(model, optimum, 0)[0] == branching.SOLVED
    verdicts, efforts = zip(*(effort_to_decide(model, optimum - 1, seed) for seed in SEEDS), strict=True)
    assert set(verdicts) == {branching.REFUTED}
    assert sum(efforts) <= most


@pytest.mark.parametrize(
    ("kind", "name", "optimum", "most"),
    [
        (plain, "ft10", 930, 8000),
        (blocking, "la01", 793, 1900),
        (with_five_operators, "la19", 1071, 350),
        (dated, "la01", 2299, 14_000),
    ],
)
def test_clause_learning_proves_the_optimum(kind, name, optimum, most):
    instance = kind(name)
    verdict, conflicts = conflicts_to_decide(Problem(instance, instance.objective), optimum - 1)
    assert verdict == lcg.REFUTED and conflicts <= most


@pytest.mark.parametrize(
    ("kind", "name", "optimum", "moves", "margin"),
    [
        (plain, "ft10", 930, 50_000, 0.01),
        (plain, "la21", 1046, 30_000, 0.012),
        (plain, "mk01", 40, 200, 0),
        (blocking, "la01", 793, 3000, 0.025),
        (with_five_operators, "la19", 1071, 5000, 0.005),
        (dated, "la16", 1169, 300_000, 0.07),
    ],
)
def test_the_search_comes_near_the_optimum(kind, name, optimum, moves, margin):
    values = [mlps.solve(kind(name), "tcea", evaluations=moves, workers=1, seed=seed).value for seed in range(5)]
    assert min(values) >= optimum
    assert np.mean(values) <= (1 + margin) * optimum, values
