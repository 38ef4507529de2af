"""Narrowing each operation's window for a trial makespan, until none narrows or one is empty.

Side 0 of `margin` holds heads and side 1 tails. Each rule is written for heads, and serves both sides.
"""

from typing import NamedTuple

from search.arrays import Flags, Ints
from search.jit import kernel, step

_NONE = -(2**60)


class Network(NamedTuple):
    duration: Ints
    arc_from: Ints
    """The precedences, ordered by `arc_to`."""
    arc_to: Ints
    arc_wait: Ints
    machine: Ints
    """Of an operation that has only one option, on a single machine. For the others, one past the last."""
    member_start: Ints
    members: Ints
    """For each side, each machine's operations, kept sorted by their margin on that side."""


class Domains(NamedTuple):
    makespan: int
    margin: Ints
    saved: Ints
    stale: Flags
    """The machines on which a window has changed."""
    raised: Ints
    finish: Ints


@kernel
def is_possible(network: Network, domains: Domains) -> bool:
    while _follow_precedences(network, domains):
        changed = False
        for machine in range(len(network.member_start) - 1):
            if domains.stale[machine]:
                domains.stale[machine], changed = False, True
                for side in range(2):
                    if not _find_edges(network, domains, machine, side):
                        return False
        if not changed:
            return True
    return False


@step
def raise_margin(network: Network, domains: Domains, side: int, v: int, margin: int) -> None:
    if margin > domains.margin[side, v]:
        domains.margin[side, v], domains.stale[network.machine[v]] = margin, True


@step
def slack(network: Network, domains: Domains, v: int) -> int:
    return domains.makespan - domains.margin[0, v] - network.duration[v] - domains.margin[1, v]


@step
def _follow_precedences(network: Network, domains: Domains) -> bool:
    arcs = len(network.arc_from)
    for k in range(arcs):
        before, after = network.arc_from[k], network.arc_to[k]
        raise_margin(
            network, domains, 0, after, domains.margin[0, before] + network.duration[before] + network.arc_wait[k]
        )
        before, after, wait = (
            network.arc_from[arcs - 1 - k],
            network.arc_to[arcs - 1 - k],
            network.arc_wait[arcs - 1 - k],
        )
        raise_margin(network, domains, 1, before, domains.margin[1, after] + network.duration[after] + wait)
    least = 0
    for v in range(len(network.duration)):
        least = min(least, slack(network, domains, v))
    return least == 0


@step
def _find_edges(network: Network, domains: Domains, machine: int, side: int) -> bool:
    """Edge finding and detectable precedences, in O(k²). False if some operations overfill their window."""
    own = network.members[side, network.member_start[machine] : network.member_start[machine + 1]]
    head, tail = domains.margin[side], domains.margin[1 - side]
    _sort(own, head)
    for i in range(len(own)):
        domains.raised[i] = _after_detectable(network, domains, own, side, own[i])
    for limiting in own:
        if not _after_sets(network, domains, own, side, tail[limiting]):
            return False
    for i in range(len(own)):
        raise_margin(network, domains, side, own[i], domains.raised[i])
    return True


@step
def _after_detectable(network: Network, domains: Domains, own: Ints, side: int, v: int) -> int:
    """The earliest end of all that cannot come after v."""
    head, tail, end = domains.margin[side], domains.margin[1 - side], 0
    room = domains.makespan - head[v] - network.duration[v]
    for other in own:
        if (other != v) & (network.duration[other] + tail[other] > room):
            end = max(end, head[other]) + network.duration[other]
    return end


@step
def _after_sets(network: Network, domains: Domains, own: Ints, side: int, least_tail: int) -> bool:
    """Whatever cannot fit in among the operations with at least this tail goes after them (Nuijten's form)."""
    head, tail, deadline = domains.margin[side], domains.margin[1 - side], domains.makespan - least_tail
    work, finish = 0, _NONE
    for i in range(len(own) - 1, -1, -1):
        if tail[own[i]] >= least_tail:
            work += network.duration[own[i]]
            finish = max(finish, head[own[i]] + work)
        domains.finish[i] = finish
    if finish > deadline:
        return False
    earlier = _NONE
    for i in range(len(own)):
        v = own[i]
        if tail[v] >= least_tail:
            earlier = max(earlier, head[v] + work)
            work -= network.duration[v]
        elif earlier + network.duration[v] > deadline:
            domains.raised[i] = max(domains.raised[i], finish)
        elif head[v] + work + network.duration[v] > deadline:
            domains.raised[i] = max(domains.raised[i], domains.finish[i])
    return True


@step
def _sort(items: Ints, key: Ints) -> None:
    """By insertion, as they are nearly sorted."""
    for i in range(1, len(items)):
        item, place = items[i], i
        while place and key[items[place - 1]] > key[item]:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item
