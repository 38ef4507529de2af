"""Solving an instance, here or on a cluster."""

from typing import Any

from instances.model import Instance
from instances.past import Past
from instances.schedule import Schedule
from instances.text.source import PathLike
from mlps.api.loading import as_instance, read_schedule
from mlps.running.methods import method_for
from mlps.running.result import Result
from mlps.running.settings import Params, Settings, check_settings
from mlps.running.supervising import search


def solve(
    instance: Instance | PathLike,
    method: str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    objective: str = "makespan",
    params: Params = None,
    start: Any = None,
    progress: bool = False,
    cluster: str | None = None,
) -> Result:
    """The best schedule that the method ("auto" by default) finds, with a proven bound.

    By default it has 10 seconds and all cores. `start` is any schedule to begin from; if that is infeasible,
    its order is kept and its times are repaired. Ctrl-C ends the search early, and the result is returned.
    """
    instance = as_instance(instance)
    settings = check_settings(method, time_limit, iterations, workers, seed, objective, params)
    first = None if start is None else read_schedule(instance, start)
    return search_anywhere(instance, settings, first, progress=progress, cluster=cluster, all_cores=workers is None)


def search_anywhere(
    instance: Instance,
    settings: Settings,
    start: Schedule | None,
    *,
    progress: bool,
    cluster: str | None,
    all_cores: bool,
    past: Past | None = None,
) -> Result:
    if cluster is None:
        return search(instance, settings, start, progress=progress, past=past)
    method_for(settings.method, instance)
    from mlps.cluster.searching import search_on_cluster

    return search_on_cluster(cluster, instance, settings, start, all_cores=all_cores, past=past)
