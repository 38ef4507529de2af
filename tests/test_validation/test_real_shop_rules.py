"""The validator on format 2."""

import random
from dataclasses import replace

import pytest
from hypothesis import assume, given

import mlps
from mlps import Instance, Job, Machine, Operation
from tests import shop_oracle
from tests.strategies import random_shop, seeds


def two_jobs(machines, **keywords):
    return Instance([Job(name, [Operation("M", 2, **keywords)]) for name in "ab"], machines)


def two_steps(*, blocks=False, **keywords):
    steps = [Operation("M", 3, blocks=blocks), Operation("N", 2, **keywords)]
    return Instance([Job("a", steps), Job("b", [Operation("M", 1)])])


def rows(instance, *spans, **columns):
    steps = [(job.id, k, op.options[0].machine) for job in instance.jobs for k, op in enumerate(job.operations, 1)]
    names = "job", "step", "machine", "start", "end", *columns
    return [
        dict(zip(names, (*step, *span, *rest), strict=True))
        for step, span, *rest in zip(steps, spans, *columns.values(), strict=True)
    ]


SETUPS = [("a", "b", 3), (None, "b", 1)]
BROKEN = [
    ("setups", two_jobs([Machine("M", setups=SETUPS)]), [(0, 2), (4, 6)], 1),
    ("setups", two_jobs([Machine("M", setups=SETUPS)]), [(5, 7), (0, 2)], 1),
    ("setups", two_jobs([Machine("M", setups=SETUPS, breaks=[(2, 4)])]), [(0, 2), (5, 7)], 2),
    ("needs", two_jobs([Machine("M", 2), Machine("crew", 3)], needs={"crew": 2}), [(0, 2), (1, 3)], 1),
    ("breaks", two_jobs([Machine("M", breaks=[(1, 2)])]), [(0, 2), (4, 6)], 1),
    ("breaks", two_jobs([Machine("crew", breaks=[(1, 2)])], needs={"crew": 1}), [(0, 2), (4, 6)], 1),
    ("downtime", two_jobs([Machine("crew", downtime=[(1, 2)])], needs={"crew": 1}), [(0, 2), (4, 6)], 1),
    ("min_wait", two_steps(min_wait=2), [(0, 3), (4, 6), (9, 10)], 1),
    ("min_wait", two_steps(min_wait=-1), [(0, 3), (1, 3), (9, 10)], 1),
    ("min_wait", two_steps(min_wait=-9), [(0, 3), (0, 2), (9, 10)], 1),
    ("max_wait", two_steps(max_wait=0), [(0, 3), (5, 7), (9, 10)], 2),
    ("blocks", two_steps(blocks=True), [(0, 3), (5, 7), (4, 5)], 1),
]


@pytest.mark.parametrize(("rule", "instance", "spans", "amount"), BROKEN)
def test_each_rule_is_named_when_it_is_broken(rule, instance, spans, amount):
    (violation,) = mlps.validate(instance, rows(instance, *spans)).violations
    assert (violation.constraint, violation.amount) == (rule, amount)
    if "breaks" not in instance.features:
        broken = mlps.validate(instance, rows(instance, *spans), model=True).model.violations
        assert any(one.constraint.startswith(rule) for one in broken)


def test_units_are_checked_and_asked_for_where_they_matter():
    instance = two_jobs([Machine("M", 2, setups=SETUPS)])
    found = [mlps.validate(instance, rows(instance, (0, 2), (2, 4), unit=[1, k])).violations for k in (1, 2, 3)]
    assert [[one.constraint for one in own] for own in found] == [["setups"], [], ["unit"]]
    with pytest.raises(mlps.InputError, match='lacks the column "unit"'):
        mlps.validate(instance, rows(instance, (0, 2), (2, 4)))


def test_needs_are_asked_for_where_options_differ_only_in_them():
    instance = Instance([Job(j, [Operation(options=[(j, 2, {"Ann": 1}), (j, 2, {"Bo": 1})])]) for j in "ab"])
    assert mlps.validate(instance, rows(instance, (0, 2), (0, 2), needs=[{"Ann": 1}, {"Bo": 1}]))
    assert not mlps.validate(instance, rows(instance, (0, 2), (0, 2), needs=["Bo", "Bo"]))
    with pytest.raises(mlps.InputError, match='lacks the column "needs"'):
        mlps.validate(instance, rows(instance, (0, 2), (0, 2)))


@given(seeds)
def test_it_agrees_with_the_oracle_and_the_milp_on_shaken_schedules(seed):
    instance, rng = random_shop(seed, 7), random.Random(seed)
    schedule = mlps.solve(instance, "cpsat", workers=1).schedule
    assume(schedule is not None)
    keep_units = {machine.id for machine in instance.machines if machine.setups}  # the MILP chooses the others
    for attempt in range(12):
        entries = [entry if entry.machine in keep_units else replace(entry, unit=None) for entry in schedule]
        k = rng.randrange(len(entries))
        shift = max(rng.choice([-2, -1, 1, 2]), -entries[k].start)
        entries[k] = replace(entries[k], start=entries[k].start + shift, end=entries[k].end + shift)
        if shop_oracle.ends_in_a_break(instance, entries[k]):  # the validator allows that, and the oracle does not
            continue
        verdict = mlps.validate(
            instance, mlps.Schedule(entries), model=attempt < 2 and "breaks" not in instance.features
        )
        assert verdict.feasible == shop_oracle.is_feasible(instance, entries)
        assert verdict.model is None or verdict.feasible == (not verdict.model.violations)
