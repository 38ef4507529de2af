"""Against the published optima. These skip where the data is not beside the checkout."""

import pytest

import mlps


@pytest.mark.parametrize(
    ("pattern", "optimum"),
    [("dialects/ft06*", 55), ("dialects/[Mm]k01*", 40), ("tree-tiny-1.csv", 699), ("plant", 29.65)],
)
def test_samples_have_their_optima(shared, pattern, optimum):
    results = [mlps.solve(path, time_limit=60) for path in (shared / "samples").glob(pattern)]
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
