"""Moving single operations of a feasible schedule in time: back to their old starts, or as late as they can go."""

from search.features import SEQUENCING, Feature, Support

SUPPORT = Support("replanning", SEQUENCING | {Feature.NEEDS, Feature.MAX_LAGS, Feature.BLOCKING, Feature.MAKESPAN})
"""It sets due dates of its own, on the problem for the makespan."""
