"""Propagate to a fixpoint or a conflict. The cheap propagators come first."""

from mlps_models.lcg.arcs import propagate_arcs
from mlps_models.lcg.clauses import propagate_clauses
from mlps_models.lcg.energy import energetic_reasoning, share_used
from mlps_models.lcg.model import CUMULATIVE_BITS, Model
from mlps_models.lcg.objective import limit_sum
from mlps_models.lcg.profiles import Profiles, read_windows
from mlps_models.lcg.solver import Solver
from mlps_models.lcg.time_table import time_table
from mlps_models.lcg.trail import Trail
from search.jit import routine, step

_TIGHT_UNIT, _TIGHT_POOL = 0.67, 0.82
"""Below the root, energetic reasoning pays only if the work takes this share of one unit's time, or of several units'.

Under a sum all cumulatives get it: the root's windows are wide, but they narrow as soon as some jobs are late.
"""


@routine
def propagate(solver: Solver) -> None:
    state = solver.trail.state
    while not state.failed:
        if state.propagated < state.length:
            _follow_events(solver)
            continue
        if solver.model.is_sum:
            limit_sum(solver.model, solver.trail, solver.state.imposed)
        if state.propagated == state.length:
            if not solver.state.awake:
                return
            _wake_cumulatives(solver)


@step
def _follow_events(solver: Solver) -> None:
    """Propagate the arcs to their fixpoint, and then the clauses, once for each view that has risen."""
    model = solver.model
    trail = solver.trail
    state = solver.trail.state
    first = state.propagated
    while state.propagated < state.length and not state.failed:
        event = trail.events[state.propagated]
        state.propagated += 1
        if event.value == trail.bound[event.subject]:
            propagate_arcs(model, trail, event.subject)
    for event in trail.events[first : state.propagated]:
        if event.previous < first and not state.failed:
            solver.state.awake |= model.wakes[event.subject]
            propagate_clauses(model, trail, solver.clauses, event.subject, event.old, trail.bound[event.subject])


@routine
def _wake_cumulatives(solver: Solver) -> None:
    """Propagate the cumulatives that share the next bit that is awake."""
    bit = 0
    while not solver.state.awake >> bit & 1:
        bit += 1
    solver.state.awake ^= 1 << bit
    for cumulative in range(bit, len(solver.model.capacity), CUMULATIVE_BITS):
        if not solver.trail.state.failed:
            _propagate_cumulative(solver.model, solver.trail, solver.profiles, cumulative)


@step
def _propagate_cumulative(model: Model, trail: Trail, profiles: Profiles, cumulative: int) -> None:
    length = trail.state.length
    is_root = not trail.state.level
    if model.is_redundant[cumulative] and not (is_root or profiles.is_tight[cumulative]):
        return
    read_windows(model, trail, profiles, cumulative)
    if is_root:
        tight = _TIGHT_UNIT if model.capacity[cumulative] == 1 else _TIGHT_POOL
        profiles.is_tight[cumulative] = model.is_sum or share_used(model, profiles, cumulative) >= tight
    if not model.is_redundant[cumulative]:
        time_table(model, trail, profiles, cumulative)
    if trail.state.length == length and (is_root or profiles.is_tight[cumulative]):
        energetic_reasoning(model, trail, profiles, cumulative)
