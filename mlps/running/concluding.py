"""From a run that has ended to its result: the best schedule that the validator passes, and the bound that stands."""

from collections.abc import Iterator
from dataclasses import replace

from instances.errors import InputError, note
from mlps.running.collector import collector_paused
from mlps.running.faults import InfeasibleScheduleError, report_bug, report_false_bound, sound_claims
from mlps.running.result import Result, checked_result
from mlps.running.settings import Settings
from mlps_models import bounds
from search.arrays import NEVER
from search.objective import OVER_CAP
from search.run import Claim, Run
from search.solution import Solution, to_schedule
from search.timing import greedy

Trace = list[tuple[float, int]]


def conclude(run: Run, settings: Settings, *, interrupted: bool) -> Result:
    problem, (kept, trace, claims) = run.problem, run.standing()
    for error in run.errors[:1]:
        if isinstance(error, InputError) or (isinstance(error, MemoryError) and not kept):
            raise error
        report_bug(f"the search ended early with {error!r}. The best valid schedule until then is kept.")
    with collector_paused():
        for solution, steps in _candidates(run, kept, trace):
            try:
                result = checked_result(
                    problem.given, solution and to_schedule(problem, solution), settings, proven=False, lower_bound=0,
                    trace=[(round(seconds, 4), problem.to_value(cost)) for seconds, cost in steps],
                    iterations=run.spent, interrupted=interrupted, clock=lambda: run.seconds,
                )  # fmt: skip
                break
            except InfeasibleScheduleError as error:
                report_bug(f"{error} It is not used.")
    return _with_bound(result, run, claims, steps[-1][1] if steps else NEVER)


def _candidates(run: Run, kept: dict[int, Solution], trace: Trace) -> Iterator[tuple[Solution | None, Trace]]:
    """The best first. After a fault, one that needs no kernel is the last resort."""
    yield from ((kept[place], trace[: place + 1]) for place in sorted(kept, reverse=True))
    if (kept or run.errors) and (found := greedy(run.problem)):
        cost = run.problem.objective.value(found.end)
        yield from [(found, [(run.seconds, cost)])] if cost < OVER_CAP else []
    yield None, []


def _with_bound(result: Result, run: Run, claims: list[Claim], cost: int) -> Result:
    problem, (claims, refuted) = run.problem, sound_claims(claims, cost)
    if refuted:
        claimed = "infinity" if refuted.bound == NEVER else problem.to_value(refuted.bound)
        report_false_bound(refuted.source, claimed, problem.to_value(cost))
    bound = max((claim.bound for claim in claims), default=0)
    static = next((claim.bound for claim in claims if claim.source == bounds.SOURCE), 0)
    if problem.given.has_slivers and static < bound < NEVER:
        note(f"With both max_wait and breaks, the bound holds for starts at multiples of {problem.to_time(1)}.")
    status = result.status if bound < cost else "infeasible" if result.schedule is None else "optimal"
    return replace(result, status=status, lower_bound=problem.to_value(static if bound == NEVER else bound))
