import json
import math
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given

import mlps
from instances.model.schedule import ScheduledOperation as Entry
from instances.model.schedule import ScheduleReport
from mlps import Instance, Job, Machine, Schedule
from tests.strategies import bracket, chain, random_instance, seeds

GOOD = [
    Entry("frame", 1, "PM", 21.5, 25.5), Entry("plate", 1, "RM", 2, 7),
    Entry("plate", 2, None, 7, 19), Entry("plate", 3, "DM", 19, 21.5),
]  # fmt: skip


def families(instance, entries, **keywords):
    return sorted(v.constraint for v in mlps.validate(instance, Schedule(entries), **keywords).violations)


def shifted(entry, by):
    return replace(entry, start=round(entry.start + by, 7), end=round(entry.end + by, 7))


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        (GOOD, []),
        (GOOD[1:], ["missing"]),
        ([*GOOD, GOOD[0]], ["repeated"]),
        ([*GOOD, Entry("ghost", 1, "PM", 0, 1), Entry("frame", 2, "PM", 0, 1)], ["unknown", "unknown"]),
        ([replace(GOOD[0], machine="RM"), *GOOD[1:]], ["machine"]),
        ([replace(GOOD[0], end=25), *GOOD[1:]], ["duration"]),
        ([shifted(entry, -1) for entry in GOOD], ["release"]),
        ([shifted(entry, 36) for entry in GOOD], ["downtime"]),
        ([shifted(entry, 33) for entry in GOOD], []),
        ([shifted(GOOD[0], -1), *GOOD[1:]], ["children_first"]),
        ([shifted(GOOD[0], -5e-7), *GOOD[1:]], []),
    ],
)
def test_each_fault_is_named(entries, expected):
    assert families(bracket(), entries) == expected


def test_a_false_makespan_is_a_violation_of_row_1():
    (violation,) = mlps.validate(bracket(), Schedule(GOOD, report=ScheduleReport(stated_makespan=25))).violations
    assert (violation.equation, violation.amount) == (1, 0.5)


def test_two_machines_take_two_operations_at_a_time_but_not_three():
    jobs = [Job(name, chain(("M", 4))) for name in "abc"]
    entries = [Entry(name, 1, "M", start, start + 4) for name, start in zip("abc", (0, 1, 3), strict=True)]
    assert families(Instance(jobs, [Machine("M", 2)]), entries) == ["no_overlap"]
    assert families(Instance(jobs, [Machine("M", 3)]), entries) == []
    assert families(Instance(jobs), entries) == ["no_overlap"] * 3


def test_a_feasible_schedule_has_a_gap_and_a_saving():
    verdict = mlps.validate(bracket(), Schedule([shifted(entry, 5.1) for entry in GOOD]))
    assert (verdict.lower_bound, verdict.left_shift_saving, verdict.gap) == (25.5, 5.1, pytest.approx(0.2))


def test_a_bound_does_not_pass_a_value_whose_terms_are_rounded():
    instance = Instance([Job("a", chain(("M", 1)), due=0.4, weight=0.142857)])
    verdict = mlps.validate(instance, Schedule([Entry("a", 1, "M", 0, 1)]), objective="makespan + 1000*tardiness")
    assert (verdict.value, verdict.lower_bound, verdict.gap) == (86.714, 86.714, 0)


@given(seeds)
def test_the_validator_and_the_model_agree(seed):
    instance, rng = random_instance(seed), random.Random(seed)
    result = mlps.solve(instance, "dispatch")
    entries = [replace(entry, unit=None) for entry in result.schedule]  # the model chooses its own units
    for _ in range(4):
        verdict = mlps.validate(instance, Schedule(entries), model=True)
        assert bool(verdict.violations) == bool(verdict.model.violations)
        k = rng.randrange(len(entries))
        entries[k] = shifted(entries[k], round(result.makespan * rng.uniform(-0.3, 0.3), 2))


def three_levels():
    """Two chains of an assembly, a subassembly and a part, far apart in time, all on one machine."""
    jobs, entries = [], {}
    for (tree, offset), level in product((("a", 0), ("b", 1000)), (1, 2, 3)):
        name = f"{tree}{level}"
        jobs.append(Job(name, chain(("M", 10), ("M", 10)), f"{tree}{level - 1}" if level > 1 else None))
        for step in (1, 2):
            start = offset + 100 * (3 - level) + 30 * step
            entries[name, step] = Entry(name, step, "M", start, start + 10)
    return Instance(jobs), entries


BREAKS = {2: ("a1", 1, 110), 3: ("a2", 1, 10), 4: ("a1", 2, 210), 5: ("a2", 2, 110), 6: ("a3", 2, 10)}
BREAKS |= {4 + 3 * a + b - 1: (f"b{b}", 1, 100 * (3 - a) + 35) for a, b in product((1, 2, 3), repeat=2)}
BREAKS |= {15 + level: (f"a{level}", 1, -20) for level in (1, 2, 3)}


@pytest.mark.parametrize("row", range(2, 19))
def test_each_row_of_the_paper_can_fail_in_both(row):
    (instance, entries), (job, step, start) = three_levels(), BREAKS[row]
    assert mlps.validate(instance, Schedule(entries.values()), model=True).feasible
    entries[job, step] = Entry(job, step, "M", start, start + 10)
    verdict = mlps.validate(instance, Schedule(entries.values()), model=True)
    ours, models = ({(v.equation, v.operations) for v in own} for own in (verdict.violations, verdict.model.violations))
    assert row in {equation for equation, _ in ours}
    assert ours == models


@pytest.mark.parametrize("kind", [np.uint32, np.uint8, np.int16, np.float32, Fraction, Decimal])
def test_a_schedule_built_by_hand_may_have_any_kind_of_number(kind):
    instance = Instance([Job(0, chain((1, 4), (1, 4)))])
    verdict = mlps.validate(
        instance, Schedule([(np.int64(0), kind(k), 1, kind(9 * k), kind(9 * k + 4)) for k in (1, 2)])
    )
    assert verdict.feasible and json.loads(json.dumps(verdict.to_dict()))["makespan"] == 22


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("a", 1, "M", 0, math.inf), "the end is too large"),
        (Entry("a", 1, "M", math.nan, 1), "the start .* is not a number"),
        (Entry("a", 1, "M", "0", None), "the start .* is not a number"),
        (("a", 1.5, "M", 0, 1), "not a whole number"),
        ((None, 1, "M", 0, 1), "the job must be a name"),
        (("a", 1, 0, 1), "is not .job, step, machine, start, end."),
        (7, "is not .job"),
    ],
)
def test_a_bad_row_of_a_schedule_is_named(row, message):
    with pytest.raises(mlps.InputError, match=f"row 2: .*{message}"):
        Schedule([GOOD[0], row])
