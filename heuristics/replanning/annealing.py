"""Anneal towards the fewest moved operations, by ejection chains."""

from heuristics.replanning.moves import begin, cost, lift_with_ties, resettle, undo
from heuristics.replanning.timetable import Places, Timetable, is_on_target, place, take_off
from search.arrays import NONE, Ints
from search.jit import kernel, routine, step
from search.random import below, tolerated, uniform
from search.steps import count, lag_between, span, work_starts

_PULLED = 60
"""One move brings forward at most so many steps."""


@routine
def _pull(table: Timetable, v: int, wanted: int, is_forced: int) -> None:
    """Lift v for a start at `wanted`, and with it the earlier steps that would be in its way."""
    state = table.state
    shop = table.shop
    k = 0
    lift_with_ties(table, v)
    table.operations[v].wanted = wanted
    table.operations[v].is_forced = is_forced
    while k < state.lifted < _PULLED:
        after = table.operations[table.lifted[k]]
        arcs = span(shop.preds.start, table.lifted[k])
        k += 1
        for arc in arcs:
            w = shop.preds.other[arc]
            before = table.operations[shop.preds.other[arc]]
            end = after.wanted - lag_between(shop, shop.preds.lag[arc], before.option, after.option)
            if after.wanted != NONE and before.end > end and not before.is_fixed:
                lift_with_ties(table, w)
                last = max(shop.windows.release[w], work_starts(shop, before.option, end))
                is_back = NONE != before.target <= last
                before.wanted = before.target if is_back else last
                before.is_forced = is_back and is_forced and below(table.seed, 4) > 0


@step
def _lift_followers(table: Timetable, v: int) -> None:
    """Lift the moved steps after v, for them to go back too."""
    is_forced = below(table.seed, 2)
    while count(table.shop.succs.start, v) and table.state.lifted < _PULLED:
        v = table.shop.succs.other[table.shop.succs.start[v]]
        after = table.operations[v]
        if after.is_fixed or is_on_target(table, v):
            return
        lift_with_ties(table, v)
        if is_forced and after.target != NONE:
            after.wanted = after.target
            after.is_forced = True
        else:
            after.wanted = NONE
            after.is_forced = False


@step
def _hurry_a_late_job(table: Timetable) -> None:
    """Pull the last operation of a random late job forward."""
    terms = table.shop.objective.terms
    first = below(table.seed, len(terms))
    for k in range(first, first + len(terms)):
        v = terms[k % len(terms)]
        operation = table.operations[terms[k % len(terms)]]
        gain = operation.start - operation.latest
        if gain > 0 and not operation.is_fixed:
            gain = gain if below(table.seed, 2) else 1 + int(gain * uniform(table.seed) ** 3)
            _pull(table, v, max(table.shop.windows.release[v], operation.start - gain), 0)
            return


@step
def _lift_some(table: Timetable) -> None:
    """Begin a random move: hurry a late job, or lift an operation that is off target."""
    state = table.state
    seed = table.seed
    if state.late > state.budget and below(seed, 3) == 0:
        _hurry_a_late_job(table)
    if state.lifted or not state.listed:
        return
    v = table.listed[below(seed, state.listed)]
    for _ in range(8 if state.firm_moved and below(seed, 2) else 0):
        v = v if table.operations[v].is_firm else table.listed[below(seed, state.listed)]
    operation = table.operations[v]
    kind = below(seed, 8)
    if operation.is_fixed:
        return
    if kind < 5 and operation.target != NONE:
        _pull(table, v, operation.target, 1)
    elif kind < 7:
        lift_with_ties(table, v)
    else:
        _pull(table, v, max(table.shop.windows.release[v], operation.start - int(state.scale * uniform(seed) ** 2)), 0)
    if below(seed, 4):
        _lift_followers(table, v)


@routine
def _keep_if_best(table: Timetable) -> None:
    """Record the places if they are the best yet: by firm moves, then excess lateness, moves and drift."""
    state = table.state
    excess = max(0.0, state.late - state.budget)
    best = state.best_firm_moved, state.best_excess, state.best_moved, state.best_drift - 0.01
    if (state.firm_moved, excess, state.moved, state.drift) < best:
        state.best_firm_moved, state.best_excess, state.best_moved = state.firm_moved, excess, state.moved
        state.best_drift = state.drift
        for v in range(len(table.operations)):
            now = table.operations[v]
            kept = table.best[v]
            kept.start, kept.end, kept.option, kept.track = now.start, now.end, now.option, now.track


@kernel
def anneal(table: Timetable, moves: Ints) -> None:
    """Try each of the `moves`, which is an operation to be put back, or NONE for a move at random."""
    _keep_if_best(table)
    for v in moves:
        if v != NONE and (table.operations[v].is_fixed or is_on_target(table, v)):
            continue
        threshold = cost(table) + tolerated(table.seed, table.state.temperature)
        begin(table)
        if v == NONE:
            _lift_some(table)
        else:
            _pull(table, v, table.operations[v].target, 1)
        if resettle(table, threshold):
            _keep_if_best(table)
        else:
            undo(table)


@kernel
def lay_out(table: Timetable, places: Places) -> None:
    """Clear the table, and put every operation in its given place."""
    for v in range(len(places)):
        if table.operations[v].is_placed:
            take_off(table, v)
    table.state.late = table.state.drift = 0.0
    for v in range(len(places)):
        place(table, v, places[v].option, places[v].track, places[v].start, places[v].end)
