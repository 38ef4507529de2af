import pytest
from hypothesis import given

import mlps
from mlps import Instance, Job, Machine
from tests import oracle
from tests.strategies import chain, random_instance, seeds, shop


@given(seeds)
def test_the_front_is_that_of_brute_force(seed):
    instance = random_instance(seed, dated=True)
    for method in ("milp", "cpsat", "auto"):
        front = mlps.tradeoff(instance, method, workers=1)
        assert [point[:2] for point in front.points] == oracle.front(instance), method
        assert front.complete and all(point.proven for point in front.points)


def test_a_heuristics_front_is_not_called_proven():
    instance = mlps.generate(4, products=8, levels=2, machines=8, due=0.5)
    front = mlps.tradeoff(instance, "tcea", time_limit=1)
    makespans, late = zip(*(point[:2] for point in front.points), strict=True)
    assert list(makespans) == sorted(set(makespans)) and list(late) == sorted(set(late), reverse=True)
    assert not front.complete and not front.points[-1].proven


def test_tardiness_needs_due_dates():
    with pytest.raises(mlps.InputError, match="needs due dates"):
        mlps.solve(shop(), objective="tardiness")


def test_a_late_order_names_the_machine_that_held_it_up():
    jobs = [Job("order", chain(("N", 1)), due=5), Job("part", chain(("M", 2)), "order")]
    result = mlps.solve(Instance(jobs, [Machine("M", downtime=[(0, 7)])]), objective="tardiness")
    assert str(result).splitlines()[-1].split() == ["order", "5", "10", "5", "1", "machine", "M:", "waited", "7"]


@pytest.mark.parametrize(("offset", "unit"), [(10**11, 1), (10**11, 0.01), (10**14, 1)])
def test_the_front_is_whole_at_very_large_times(offset, unit):
    def job(name, tail, weight):
        steps = chain(("M", unit), (None, round(tail * unit, 2)))
        return Job(name, steps, release=offset, due=round(offset + (1 + tail) * unit, 2), weight=weight)

    instance = Instance([job("a", 10, 0.5), job("b", 0, 3), job("c", 0, 7)])
    front = mlps.tradeoff(instance, "cpsat", workers=1)
    assert [point[:2] for point in front.points] == oracle.front(instance)
    assert len(front.points) == 3 and front.complete
