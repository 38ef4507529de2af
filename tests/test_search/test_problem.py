"""A problem that is made from another must be as if it were made from the instance."""

from dataclasses import replace

import numpy as np
from hypothesis import given

from mlps_models.bounds import lower_bound
from search.problem import Problem
from tests.strategies import random_shop, seeds


@given(seeds)
def test_the_problem_of_the_tardiness_follows_from_that_of_the_makespan(seed):
    shop = random_shop(seed)
    shop = replace(shop, jobs=[replace(job, due=k + 0.5 * (seed % 3 == 0)) for k, job in enumerate(shop.jobs)])
    derived = Problem(shop).for_tardiness()
    fresh = Problem(shop, "tardiness")
    assert (derived.tick, derived.weight_tick, derived.features) == (fresh.tick, fresh.weight_tick, fresh.features)
    assert np.array_equal(derived.objective.due, fresh.objective.due)
    assert derived.to_value(lower_bound(derived)) == fresh.to_value(lower_bound(fresh))
