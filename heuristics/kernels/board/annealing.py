"""Annealing towards the fewest moved operations, by ejection chains."""

import math

from heuristics.kernels.board.moves import begin, cost, lift_with_ties, resettle, undo
from heuristics.kernels.board.obstacles import wait_before
from heuristics.kernels.board.records import NONE, Board
from heuristics.kernels.board.tracks import is_at_home, place, take_off
from heuristics.kernels.calendars import work_starts
from heuristics.kernels.random import below, uniform
from search.arrays import Ints, Records
from search.jit import kernel, routine, step
from search.references import by_reference

_PULLED = 60
"""Steps that are brought forward in one move, at most."""


@routine
def _pull(board: Board, v: int, target: int, is_forced: int) -> None:
    """Lift v for a start at `target`, and with it the earlier steps that would be in its way."""
    tally, k = board.tally[0], 0
    lift_with_ties(board, v)
    board.operations[v].target, board.operations[v].is_forced = target, is_forced
    while k < tally.lifted < _PULLED:
        w, k = board.lifted[k], k + 1
        after = board.operations[w]
        for p in range(board.pred_start[w], board.pred_start[w + 1] if after.target != NONE else 0):
            before = board.operations[board.pred[p]]
            end, option = (
                after.target - wait_before(board, w, after.option, before.option),
                board.options[before.option],
            )
            if before.end > end and not before.is_fixed:
                lift_with_ties(board, board.pred[p])
                last = max(before.release, work_starts(board.hours, option.calendar, end, option.duration))
                goes_home = NONE != before.home <= last
                before.target = before.home if goes_home else last
                before.is_forced = goes_home and is_forced and below(board.seed, 4) > 0


@step
def _lift_followers(board: Board, v: int) -> None:
    """The moved steps after v, for them to go home too."""
    is_forced = below(board.seed, 2)
    while board.succ_start[v] < board.succ_start[v + 1] and board.tally[0].lifted < _PULLED:
        v = board.succ[board.succ_start[v]]
        after = board.operations[v]
        if after.is_fixed or is_at_home(board, v):
            return
        lift_with_ties(board, v)
        after.target, after.is_forced = (after.home, True) if is_forced and after.home != NONE else (NONE, False)


@step
def _hurry_a_late_job(board: Board) -> None:
    size = len(board.operations)
    first = below(board.seed, size)
    for k in range(first - size, first):
        operation = board.operations[k]
        if operation.weight and operation.start > operation.latest and not operation.is_fixed:
            gain = operation.start - operation.latest
            gain = gain if below(board.seed, 2) else 1 + int(gain * uniform(board.seed) ** 3)
            _pull(board, k % size, max(operation.release, operation.start - gain), 0)
            return


@step
def _lift_some(board: Board) -> None:
    tally, seed = board.tally[0], board.seed
    if tally.late > tally.budget and below(seed, 3) == 0:
        _hurry_a_late_job(board)
    if tally.lifted or not tally.listed:
        return
    v = board.listed[below(seed, tally.listed)]
    for _ in range(8 if tally.firm_moved and below(seed, 2) else 0):
        v = v if board.operations[v].is_firm else board.listed[below(seed, tally.listed)]
    operation, kind = board.operations[v], below(seed, 8)
    if kind < 5 and operation.home != NONE:
        _pull(board, v, operation.home, 1)
    elif kind < 7:
        lift_with_ties(board, v)
    else:
        _pull(board, v, max(operation.release, operation.start - int(tally.scale * uniform(seed) ** 2)), 0)
    if below(seed, 4):
        _lift_followers(board, v)


@routine
def _keep_if_best(board: Board) -> None:
    tally = board.tally[0]
    excess = max(0.0, tally.late - tally.budget)
    best = tally.best_firm_moved, tally.best_excess, tally.best_moved, tally.best_drift - 0.01
    if (tally.firm_moved, excess, tally.moved, tally.drift) < best:
        tally.best_firm_moved, tally.best_excess, tally.best_moved = tally.firm_moved, excess, tally.moved
        tally.best_drift = tally.drift
        for v in range(len(board.operations)):
            now, kept = board.operations[v], board.best[v]
            kept.start, kept.end, kept.option, kept.track = now.start, now.end, now.option, now.track


@kernel
def anneal(bundle: Board, moves: Ints) -> None:
    """Each of `moves` is an operation to be sent home, or NONE for a move at random."""
    board = by_reference(bundle)
    _keep_if_best(board)
    for v in moves:
        if v != NONE and is_at_home(board, v):
            continue
        threshold = cost(board) - board.tally[0].temperature * math.log(uniform(board.seed))
        begin(board)
        if v == NONE:
            _lift_some(board)
        else:
            _pull(board, v, board.operations[v].home, 1)
        if resettle(board, threshold):
            _keep_if_best(board)
        else:
            undo(board)


@kernel
def lay_out(bundle: Board, places: Records) -> None:
    """Clear the board, and put every operation in its given place."""
    board = by_reference(bundle)
    for v in range(len(places)):
        if board.operations[v].is_placed:
            take_off(board, v)
    board.tally[0].late = board.tally[0].drift = 0.0
    for v in range(len(places)):
        place(board, v, places[v].option, places[v].track, places[v].start, places[v].end)
