"""A run that has ended becomes a result: the best schedule that the validator passes, and the bound that stands."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from instances.errors import InputError
from instances.model.objective_parser import first_part
from instances.model.objectives import capped_bound
from instances.times import show
from mlps.running import budget
from mlps.running.collector import collector_paused
from mlps.running.faults import InfeasibleScheduleError, report_bug, report_false_bound, sound_claims
from mlps.running.result import Result, Status, checked_result
from mlps.running.settings import Settings
from search.arrays import NEVER
from search.objective import OVER_CAP
from search.run import NO_CLAIM, Claim, Run
from search.solution import Solution, cost_of, to_schedule
from search.timing import greedy

TickTrace = list[tuple[float, int]]
NO_CERTIFICATE = "There is no certificate."


def conclude(run: Run, settings: Settings, certificate: Path | None, *, interrupted: bool) -> Result:
    """Make the result of a run that has ended, report any fault of its search, and write its certificate if asked."""
    problem = run.problem
    kept, trace, claims = run.standing()
    if run.errors:
        first_error = run.errors[0]
        if isinstance(first_error, InputError) or (isinstance(first_error, MemoryError) and not kept):
            raise first_error
        report_bug(f"the search ended early with {first_error!r}. The best valid schedule until then is kept.")
    with collector_paused():
        for solution, steps in _candidates(run, kept, trace):
            try:
                result = checked_result(
                    problem.given,
                    solution and to_schedule(problem, solution),
                    settings,
                    proven=False,
                    lower_bound=0,
                    trace=[(round(seconds, 4), problem.to_value(cost)) for seconds, cost in steps],
                    evaluations=run.spent,
                    interrupted=interrupted,
                    clock=lambda: run.seconds,
                )
                break
            except InfeasibleScheduleError as error:
                report_bug(f"{error} It is not used.")
    budget.Count(run.spent)  # It joins the open meters.
    cost = steps[-1][1] if steps else NEVER
    claims = _standing(run, claims, cost)
    result = _with_bound(result, run, claims, cost)
    return _certified(result, run, claims[-1], certificate) if certificate else result


def _certified(result: Result, run: Run, claim: Claim, path: Path) -> Result:
    """Write the certificate. If that fails, the result gets a caveat, so a full disk does not cost the schedule."""
    from mlps.running.certifying import write

    try:
        write(path, run.problem, first_part(result.objective), claim)
    except InputError as error:
        return replace(result, caveats=[*result.caveats, f"{NO_CERTIFICATE} {error}"])
    return result


def _candidates(run: Run, kept: dict[int, Solution], trace: TickTrace) -> Iterator[tuple[Solution | None, TickTrace]]:
    """Yield the run's solutions with their traces, the best first, and at last None.

    After a fault, one that needs no kernel is the last resort.
    """
    for place in sorted(kept, reverse=True):
        yield kept[place], trace[: place + 1]
    if (kept or run.errors) and (last_resort := greedy(run.problem)):
        cost = cost_of(run.problem, last_resort)
        if cost < OVER_CAP:
            yield last_resort, [(run.seconds, cost)]
    yield None, []


def _standing(run: Run, claims: list[Claim], cost: int) -> list[Claim]:
    """Return the claims that a schedule of this cost does not refute, the highest last, and report a false one."""
    claims, refuted = sound_claims(claims, cost)
    if refuted:
        claimed = "infinity" if refuted.bound == NEVER else run.problem.to_value(refuted.bound)
        report_false_bound(refuted.source, claimed, run.problem.to_value(cost))
    return [NO_CLAIM, *claims]


def _with_bound(result: Result, run: Run, claims: list[Claim], cost: int) -> Result:
    """Give the result its bound and its status. An infeasible result keeps the last finite bound."""
    problem = run.problem
    finite = max(claim.bound for claim in claims if claim.bound < NEVER)
    status: Status = result.status
    if result.value is None:
        if claims[-1].bound == NEVER:
            status = "infeasible"
    elif problem.to_value(finite) >= min(result.value, problem.to_value(cost)):  # values have six decimals
        status = "optimal"
    caveats = [_on_the_grid(run, cost)] if problem.has_slivers and status == "feasible" else []
    bound = (result.value or 0) if status == "optimal" else problem.to_value(finite)
    bound = capped_bound(bound, result.value, result.objective)
    return replace(result, status=status, lower_bound=bound, bound_source=claims[-1].source, caveats=caveats)


def _on_the_grid(run: Run, cost: int) -> str:
    """Word the caveat that only starts at whole ticks were searched, and name the two rules that make it matter."""
    problem = run.problem
    if "max_wait" in problem.given.features:
        first_rule = "max_wait"
    elif problem.given.has_slivers:
        first_rule = "links"
    else:
        first_rule = "earliness"
    second_rule = "breaks" if problem.given.pauses else "weighted-max-tardiness"
    tick = show(problem.to_time(1))
    text = f"With both {first_rule} and {second_rule}, only starts at multiples of {tick} were searched"
    if run.grid_bound == cost:
        text += f", and the best of those schedules has {show(problem.to_value(cost))}"
    return f"{text}. A start between them may be slightly better. The lower bound holds for any start."
