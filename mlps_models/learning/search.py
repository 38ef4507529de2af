"""The search itself, in the shape of MiniSat: propagate, learn from a conflict, restart, decide."""

from mlps_models.learning.analysis import first_uip, log_clause, minimise
from mlps_models.learning.arcs import propagate_arcs
from mlps_models.learning.branching import decay, next_decision, restore
from mlps_models.learning.clauses import add, add_at_root, is_crowded, propagate_clauses, reduce
from mlps_models.learning.literals import TRUE
from mlps_models.learning.loads import propagate_load
from mlps_models.learning.log import next_name, put_root
from mlps_models.learning.model import LOAD_BITS
from mlps_models.learning.objective import limit_maximum, limit_sum
from mlps_models.learning.solver import Solver
from mlps_models.learning.trail import CLAUSE, FACT, assign, backtrack, decide, is_full, settle_root
from search.arrays import NONE, Ints
from search.jit import kernel, routine, step

OPEN, SOLVED, REFUTED, STUCK = range(4)
"""A search is stuck if its trail is full."""
LOG_BLOCK = 2**25
"""Bytes, after which a call returns."""
_SHARED_LBD, _SHARED_SIZE = 5, 30
_MORE_KEPT = 400
"""Clauses, at each reduction."""
_GUIDED = 4
"""Near the best schedule, one restart in so many follows it."""


@kernel
def search(solver: Solver, work: int) -> int:
    """For about so much work. When it is solved, the lower bounds are the solution."""
    trail, tally = solver.trail, solver.tally
    trail.tally.work = 0
    if tally.limit < tally.imposed:
        _backjump(solver, 0)
    while trail.tally.work < work and solver.log.tally.length < LOG_BLOCK:
        _propagate(solver)
        if is_full(trail):
            return STUCK
        if not trail.tally.level:
            put_root(solver.model, trail, solver.clauses, solver.log)
            settle_root(trail)
            if trail.tally.failed:
                return REFUTED
            if _tidy_root(solver):
                continue
        if trail.tally.failed:
            _learn(solver)
        elif tally.conflicts >= tally.restart_at or is_crowded(solver.clauses):
            _restart(solver)
        else:
            word = next_decision(solver.model, trail, solver.branching)
            if word == TRUE:
                return SOLVED
            decide(trail, word)
    return OPEN


@routine
def _propagate(solver: Solver) -> None:
    """To a fixpoint or a conflict. The cheap propagators come first."""
    model, trail, tally = solver.model, solver.trail, solver.trail.tally
    while not tally.failed:
        if tally.propagated < tally.length:
            _propagate_batch(solver)
            continue
        if model.is_sum:
            limit_sum(model, trail, solver.tally.imposed)
        if tally.propagated == tally.length:
            if not solver.tally.awake:
                return
            _propagate_loads(solver)


@step
def _propagate_batch(solver: Solver) -> None:
    """The arcs to their fixpoint. Then the clauses, once for each view that has risen."""
    model, trail, tally = solver.model, solver.trail, solver.trail.tally
    first = tally.propagated
    while tally.propagated < tally.length and not tally.failed:
        event = trail.events[tally.propagated]
        tally.propagated += 1
        if event.value == trail.bound[event.subject]:
            propagate_arcs(model, trail, event.subject)
    for event in trail.events[first : tally.propagated]:
        if event.previous < first and not tally.failed:
            solver.tally.awake |= model.wakes[event.subject]
            propagate_clauses(model, trail, solver.clauses, event.subject, event.old, trail.bound[event.subject])


@routine
def _propagate_loads(solver: Solver) -> None:
    """Those that share the next bit that is awake."""
    model, trail, bit, size = solver.model, solver.trail, 0, solver.trail.tally.length
    while not solver.tally.awake >> bit & 1:
        bit += 1
    solver.tally.awake ^= 1 << bit
    for load in range(bit, len(model.capacity), LOAD_BITS):
        if not trail.tally.failed:
            propagate_load(model, trail, solver.profiles, load)
    solver.tally.awake |= (trail.tally.length > size and len(model.capacity) > LOAD_BITS) << bit


@routine
def _learn(solver: Solver) -> None:
    clauses, tally = solver.clauses, solver.tally
    tally.conflicts += 1
    uip, words = first_uip(solver), clauses.literals[clauses.tally.literals :]
    resolved = tally.used
    size, lbd, level = minimise(solver, uip, words)
    name = next_name(solver.log)
    if solver.log.is_kept:
        log_clause(solver, name, words[:size], resolved)
    if lbd <= _SHARED_LBD and size <= _SHARED_SIZE:
        _send(solver, name, lbd, words[:size])
    decay(solver.branching)
    _backjump(solver, level)
    if size == 1:
        assign(solver.trail, words[0], FACT, NONE)
    else:
        assign(solver.trail, words[0], CLAUSE, add(solver.model, clauses, size, name, lbd, tally.conflicts))


@step
def _restart(solver: Solver) -> None:
    tally = solver.tally
    solver.branching.tally.is_guided = tally.is_near and tally.restarts % _GUIDED == 0
    tally.restarts, tally.restart_gap = tally.restarts + 1, tally.restart_gap + tally.restart_gap // 20
    tally.restart_at = tally.conflicts + tally.restart_gap
    _backjump(solver, 0)


@routine
def _backjump(solver: Solver, level: int) -> None:
    if level < solver.trail.tally.level:
        backtrack(solver.trail, level)
        restore(solver.branching, level)
        solver.tally.awake = 0


@step
def _send(solver: Solver, name: int, lbd: int, words: Ints) -> None:
    outbox, start = solver.outbox, solver.tally.sent
    if start + 3 + len(words) <= len(outbox):
        outbox[start], outbox[start + 1], outbox[start + 2] = name, lbd, len(words)
        for k in range(len(words)):
            outbox[start + 3 + k] = words[k]
        solver.tally.sent += 3 + len(words)


@routine
def _tidy_root(solver: Solver) -> bool:
    """Take in a lower limit and other searches' clauses, and forget old ones. True if there was any of that to do."""
    model, trail, clauses, tally, inbox = solver.model, solver.trail, solver.clauses, solver.tally, solver.inbox
    if tally.limit < tally.imposed:
        tally.imposed = tally.limit
        if not model.is_sum:
            limit_maximum(model, trail, tally.limit)
    elif tally.conflicts >= tally.reduce_at or is_crowded(clauses):
        reduce(model, trail, clauses, tally.keep)
        tally.keep += _MORE_KEPT
        tally.reduce_at = tally.conflicts + tally.keep // 2
    elif tally.received:
        k = 0
        while k < tally.received and not is_crowded(clauses):
            words = inbox[k + 3 : k + 3 + inbox[k + 2]]
            add_at_root(model, trail, clauses, words, inbox[k], inbox[k + 1], tally.conflicts)
            k += 3 + len(words)
        tally.received = 0
    else:
        return False
    return True
