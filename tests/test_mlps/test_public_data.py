"""Against the published optima. These skip where the data is not beside the checkout."""

import csv
from datetime import datetime

import pytest

import mlps


@pytest.mark.parametrize(
    ("pattern", "optimum"),
    [("dialects/ft06*", 55), ("dialects/[Mm]k01*", 40), ("tree-tiny-1.csv", 699), ("plant", 29.65)],
)
def test_samples_have_their_optima(shared, pattern, optimum):
    results = [mlps.solve(path, objective="makespan") for path in (shared / "samples").glob(pattern)]
    assert {(result.status, result.makespan) for result in results} == {("optimal", optimum)}


@pytest.mark.parametrize(
    ("instance", "schedule", "makespan"),
    [
        ("ft06", "ft06-starts.txt", 55),
        ("ft06", "ft06-machine-orders.txt", 55),
        ("ft06", "ft06-milp.csv", 55),
        ("ft06", "ft06-deadlock.txt", None),
        ("Mk01.fjs", "Mk01.sol", 40),
    ],
)
def test_sample_schedules_get_their_verdicts(shared, instance, schedule, makespan):
    samples = shared / "samples"
    verdict = mlps.validate(samples / "dialects" / instance, samples / "schedules" / schedule, model=True)
    assert (verdict.feasible, verdict.makespan) == (makespan is not None, makespan)


def test_files_in_real_shapes_get_their_optimum_or_a_refusal_that_is_allowed(shared):
    folder = shared / "samples" / "real"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        try:
            assert mlps.solve(folder / row["case"], "cpsat").makespan == float(row["makespan"]), row
        except mlps.InputError:
            assert row["may_refuse"] == "yes", row
    assert mlps.read(folder / "midnight-due.xlsx").jobs[-1].due == 16
    assert list(mlps.read(folder / "czech-cp1250.csv").all_machines)[1] == "Svařování"


def test_a_planners_workbook_is_planned_with_its_material(shared):
    result = mlps.solve(shared / "samples" / "floor" / "plant.xlsx", "dispatch")
    plan, products = result.to_dataframe(), [job.id for job in result.instance.jobs if job.parent is None]
    assert plan[plan.job.isin(products)]["start date"].min() >= datetime(2027, 3, 12) > plan["start date"].min()
    assert "SO-27001/Shaft 40x300" not in result.instance.index
    assert [line.partition(":")[0] for line in result.ignored[1:]] == [
        'sheet "Changeovers"',
        'sheet "Orders", column "Priority"',
    ]
