"""The reports measure with arrays, so those are checked against counting tick by tick."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import mlps
from instances.model.array_hours import for_arrays
from instances.model.resource_calendars import WorkingTime
from instances.model.schedule import ScheduledOperation
from mlps.reports.analysis import Analysis
from mlps.reports.busy import Busy
from mlps.reports.waits import Wait, Waits
from tests.strategies import seeds


@given(seeds)
def test_array_hours_agree_with_those_for_one_time(seed):
    rng = random.Random(seed)
    edges = sorted(rng.sample(range(1, 40), 2 * rng.randint(0, 5)))
    hours = WorkingTime(list(zip(edges[::2], edges[1::2], strict=True)), *rng.choice([(0, 0), (20, 20)]))
    times = np.arange(-3, 120)
    work = np.array([rng.choice([0, 1, 7, 50]) for _ in times])
    pairs = list(zip(times.tolist(), work.tolist(), strict=True))
    arrays = for_arrays(hours)
    assert arrays.worked_by(times).tolist() == [hours.worked_by(time) for time, _ in pairs]
    assert arrays.end_from(times, work).tolist() == [hours.end_from(*pair) for pair in pairs]
    assert arrays.start_for(times, work).tolist() == [hours.start_for(*pair) for pair in pairs]


@pytest.mark.parametrize("scale", [1, 2**56])
@given(seeds)
def test_busy_times_agree_with_counting(scale, seed):
    rng = random.Random(seed)
    holds = [(*sorted(rng.sample(range(20), 2)), rng.randint(0, 30), rng.randint(-1, 2)) for _ in range(12)]
    spans = [(*sorted(rng.choices(range(-2, 23), k=2)), rng.randint(-1, 3)) for _ in range(12)]
    start, end, units, group = np.array(holds).T
    since, until, asked = np.array(spans).T
    counted = [
        sum(n for a, b, n, of in holds for tick in range(first, last) if of == wanted and a <= tick < b)
        for first, last, wanted in spans
    ]
    busy = Busy(start * scale, end * scale, units, group)
    assert busy.between(since * scale, until * scale, asked).tolist() == [ticks * scale for ticks in counted]


@pytest.mark.parametrize("scale", [1, 10**13])
def test_a_wait_is_charged_to_the_fullest_resource_however_large_the_times(scale):
    def job(name, machine, duration, **more):
        return mlps.Job(name, [mlps.Operation(machine, duration * scale, **more)])

    jobs = [job("A", "M", 2), job("B", "N", 5, needs=["crew"]), job("C", "M", 1, needs=["crew"])]
    instance = replace(mlps.Instance(jobs), machines=[mlps.Machine("M", downtime=[(2 * scale, 3 * scale)])])
    rows = [("A", "M", 0, 2), ("B", "N", 0, 5), ("C", "M", 5, 6)]
    schedule = mlps.Schedule([ScheduledOperation(name, 1, on, a * scale, b * scale) for name, on, a, b in rows])
    analysis = Analysis(instance, schedule)
    waits = Waits(analysis, [0, 1, 2], lambda _: 0)
    assert [waits[k] for k in range(3)] == [Wait(0, 0, None), Wait(1, 0, None), Wait(2, 5 * scale, "crew")]
    assert {use.machine: use.busy for use in analysis.utilisation()} == {
        "M": 3 * scale,
        "N": 5 * scale,
        "crew": 6 * scale,
    }


def test_reports_hold_for_breaks_at_times_beyond_64_bits_of_millionths(tmp_path):
    big = 10**13
    jobs = [mlps.Job(name, [mlps.Operation("M", big)], release=big, due=2 * big) for name in "AB"]
    instance = mlps.Instance(jobs, [mlps.Machine("M", breaks=[(2 * big + 5, 3 * big + 5)])])
    result = mlps.solve(instance, objective="tardiness")
    document = result.to_dict()
    (late,) = (order for order in document["orders"] if order["late"])
    assert (late["late"], late["chain"][0]["waited"]) == (2 * big, big)
    assert [row["slack"] for row in document["operations"]] == [0, 0]
    for suffix in ("html", "png", "xlsx"):
        result.write(tmp_path / f"plan.{suffix}")
    with pytest.raises(mlps.InputError, match="too large to simulate"):
        mlps.simulate(instance, result.schedule)
