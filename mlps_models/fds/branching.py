"""Failure-directed search (Vilím, Laborie and Shaw, 2015) goes depth first, on the choices that fail soonest.

When no choice is left, it branches on the first operations that would overlap if all started at their earliest.
"""

from typing import Annotated, Any

from mlps_models.fds.choices import (
    FAILED,
    NO_BRANCH,
    Choices,
    best_branch,
    drawn_branch,
    outcome_since,
    rate,
    statement_of,
)
from mlps_models.fds.disjunctive import list_taken, sort_limits
from mlps_models.fds.propagation import Branches, Nogoods, propagate
from mlps_models.fds.windows import LONG_AGO, Domains, SlotNetwork, is_taken, lift, negated, undo, width
from search.arrays import Ints, fields
from search.bundles import Bundle
from search.jit import kernel, step
from search.random import uniform

TIRED, REFUTED, SOLVED, RESTARTED, FULL = range(5)
PROGRESS = fields("depth patience")
NO_CONFLICT = -1
_PROBES = 0.3
"""This share of the nodes begins with a probe."""


class Path(Bundle):
    """A path is the branches from the root to the node at hand."""

    progress: Annotated[Any, PROGRESS, 0]
    """It has the path's length, and the failures left before a restart."""
    branches: Branches
    rated: Ints
    """It has each branch's number among the choices', or NO_BRANCH."""
    mark: Ints
    """It has the trail's length before each branch."""


@kernel
def explore(network: SlotNetwork, windows: Domains, nogoods: Nogoods, choices: Choices, path: Path, effort: int) -> int:
    """Go on from the node at hand until the effort is spent, and say why it stopped.

    When SOLVED, the earliest starts are a schedule. When RESTARTED, the windows are those of the root, and the path is
    left to be read. When FULL, the trail or the path needs more room.
    """
    state = windows.state
    progress = path.progress
    state.effort = effort
    while state.trail + 4 * network.slots <= len(windows.trail_limit) and progress.depth < len(path.mark):
        is_possible = propagate(network, windows, nogoods)
        if is_possible and state.effort <= 0:
            return TIRED
        _learn(network, windows, choices, path, is_possible)
        if not is_possible:
            if not _backtrack(network, windows, path):
                return REFUTED
        elif progress.patience <= 0:
            undo(windows, path.mark[0] if progress.depth else state.trail)
            return RESTARTED
        elif not _branch(network, windows, nogoods, choices, path):
            return SOLVED
        branch = path.branches[progress.depth - 1]
        lift(network, windows, branch.limit, branch.value)  # it splits the window, so it cannot fail
    return FULL


@step
def _learn(network: SlotNetwork, windows: Domains, choices: Choices, path: Path, is_possible: bool) -> None:
    """Rate the last branch by its outcome, if it is one of the choices'."""
    depth = path.progress.depth
    if depth and path.rated[depth - 1] != NO_BRANCH:
        outcome = outcome_since(network, windows, path.mark[depth - 1]) if is_possible else FAILED
        rate(choices, path.rated[depth - 1], outcome, depth)


@step
def _branch(network: SlotNetwork, windows: Domains, nogoods: Nogoods, choices: Choices, path: Path) -> bool:
    """Add an assumption to the path, or return False if nothing is left to decide."""
    state = windows.state
    depth = path.progress.depth
    branch = path.branches[depth]
    rated = _probe(network, windows, nogoods, choices, depth) if uniform(choices.seed) < _PROBES else NO_BRANCH
    if rated == NO_BRANCH:
        rated = best_branch(network, windows, choices)
    if rated != NO_BRANCH:
        branch.limit, branch.value = statement_of(network, choices, rated)
    else:
        slot = first_conflict(network, windows)
        if slot == NO_CONFLICT:
            return False
        branch.limit, branch.value = goes_first(network, windows, slot)
    branch.assumed, path.rated[depth], path.mark[depth] = True, rated, state.trail
    path.progress.depth += 1
    state.node += 1
    return True


@step
def _probe(network: SlotNetwork, windows: Domains, nogoods: Nogoods, choices: Choices, depth: int) -> int:
    """Try a good branch that is drawn at random, and take it back. Return it if it fails, and otherwise NO_BRANCH.

    Without probes, a choice that once did badly would never get another try.
    """
    state = windows.state
    branch = drawn_branch(network, windows, choices)
    if branch == NO_BRANCH:
        return NO_BRANCH
    mark = state.trail
    state.node += 1
    limit, value = statement_of(network, choices, branch)
    lift(network, windows, limit, value)
    is_possible = propagate(network, windows, nogoods)
    if is_possible and state.effort > 0:
        rate(choices, branch, outcome_since(network, windows, mark), depth + 1)
    undo(windows, mark)
    return NO_BRANCH if is_possible else branch


@step
def _backtrack(network: SlotNetwork, windows: Domains, path: Path) -> bool:
    """Turn the last assumption into its opposite, or return False if there is none."""
    progress = path.progress
    progress.patience -= 1
    while progress.depth and not path.branches[progress.depth - 1].assumed:
        progress.depth -= 1
    if not progress.depth:
        return False
    last = progress.depth - 1
    undo(windows, path.mark[last])
    branch = path.branches[last]
    branch.limit, branch.value = negated(network, branch.limit, branch.value)
    branch.assumed = False
    if path.rated[last] != NO_BRANCH:
        path.rated[last] ^= 1
    return True


@step
def first_conflict(network: SlotNetwork, windows: Domains) -> int:
    """Return the slot that starts first among those that would overlap the next on their machine, or NO_CONFLICT."""
    slot = NO_CONFLICT
    when = -LONG_AGO
    windows.state.effort -= network.slots // 4
    for machine in range(len(network.members)):
        order = windows.order[network.first_slot[machine] :][: network.members[machine]]
        sort_limits(windows, order)
        taken = windows.taken[: list_taken(network, windows, order)]
        for k in range(len(taken) - 1):
            start = windows.limit[taken[k]]
            if start >= when:
                break
            if start + network.duration[taken[k]] > windows.limit[taken[k + 1]]:
                slot = taken[k]
                when = start
    return slot


@step
def goes_first(network: SlotNetwork, windows: Domains, slot: int) -> tuple[int, int]:
    """Return the statement that the most urgent of the slot and its rivals starts before any other can end.

    Then it goes first. If not, it waits for at least one of them: both branches are strong.
    """
    first = network.first_slot[network.machine[slot]]
    start = windows.limit[slot]
    beyond = first + network.members[network.machine[slot]]
    chosen = slot
    pivot = -LONG_AGO
    for v in range(first, beyond):
        is_rival = is_taken(network, windows, v) and 0 <= windows.limit[v] - start < network.duration[slot]
        if is_rival and _latest_start(network, windows, v) < _latest_start(network, windows, chosen):
            chosen = v
    for v in range(first, beyond):
        end = windows.limit[v] + network.duration[v]
        if v != chosen and is_taken(network, windows, v) and end > windows.limit[chosen]:
            pivot = min(pivot, end)
    return negated(network, chosen, pivot)


@step
def _latest_start(network: SlotNetwork, windows: Domains, slot: int) -> int:
    return windows.limit[slot] + width(network, windows, slot)
