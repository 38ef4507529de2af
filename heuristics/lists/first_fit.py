"""Build first schedules where steps are tied: each cluster is placed whole, at its first fit among those before.

Of the next few clusters in the list, the one that can start first goes next. That leaves far fewer gaps than any fixed
order does. A cluster's first fit only ever gets later, so it is looked for again only when it seems to be first.

Within a cluster this is the serial scheme with unscheduling of Franck, Neumann and Schwindt (2001): an operation that
comes too late for an earlier one puts that off, and all from there on is placed again.
"""

from typing import Annotated, Any

import numpy as np

from heuristics.heaps import Heaps, new_heaps, pop, push
from heuristics.lists import FIRST_FIT
from heuristics.lists.clusters import Clusters
from heuristics.lists.serial import ANY, find_place
from heuristics.lists.timelines import Timelines, clear, earliest_fit, hold, new_timelines
from heuristics.local_search import ActivityList, new_listed
from search.arrays import NEVER, NONE, Ints, Numbers, fields, offsets, zeros
from search.bundles import Bundle, new_record
from search.jit import kernel, routine, step
from search.problem import Problem
from search.random import RandomState, below, new_seed
from search.run import Run
from search.shop import Shop
from search.solution import Solution
from search.steps import copy, count, meets_deadlines, span, start_to_reach, time_of

_STATE = fields(
    "admitted candidates placed effort "
    "cluster position furthest attempt tries "  # of the cluster that is being placed
    "delayed cause"  # the last operation that had to be placed again, and the one that it was too early for
)
_SLICE = 100_000
"""One call fits so many operations, which takes some 10 ms."""
_TRIES = 1000
"""A cluster has so many tries for each operation. If they bring no headway, its steps are in each other's way."""
_MOST_TRIES = 100 * _TRIES
_REDRAWS = 8
"""Steps that are in each other's way may first start in breaks, and then get random options so many times."""
_REORDERS = 20
"""After the redraws, a cluster's chains are reordered so many times, and once more for each of them."""
_COMPARED = 200
"""A cluster of more operations stays where it is first placed."""


class Placing(Bundle):
    """A placing holds the clusters, and how far first fit has come with them."""

    state: Annotated[Any, _STATE, 0]
    start: Ints
    members: Ints
    position: Ints
    """This is each operation's place in `members`. Its cluster is in `owner`, and its chain in `chain`."""
    owner: Ints
    chain: Ints
    incoming_start: Ints
    incoming: Ints
    """These are the numbers of the links that lead to each operation."""
    order: Ints
    rank: Ints
    arcs_in: Ints
    waiting: Ints
    """Each cluster has so many arcs into it from clusters that are not placed."""
    candidates: Heaps
    not_before: Ints
    """Each operation may start no sooner than this, and holds its machine until it `leaves`."""
    leaves: Ints
    given: Ints
    """Each operation must take this option, unless it is ANY."""
    seed: RandomState


def new_placing(shop: Shop, clusters: Clusters) -> Placing:
    members = clusters.members()
    linked = shop.links.head // 2
    size = len(clusters.arcs_in)
    return Placing(
        state=new_record(_STATE),
        start=clusters.start,
        members=members,
        position=np.argsort(members),
        owner=clusters.owner,
        chain=clusters.chain,
        incoming_start=offsets(np.bincount(linked, minlength=shop.size)),
        incoming=np.argsort(linked, kind="stable"),
        order=zeros(size),
        rank=zeros(size),
        arcs_in=clusters.arcs_in,
        waiting=zeros(size),
        candidates=new_heaps(1, size),
        not_before=zeros(shop.size),
        leaves=zeros(shop.size),
        given=np.full(shop.size, ANY),
        seed=np.zeros(1, np.uint64),
    )


def first_fit(problem: Problem, shop: Shop, run: Run, priority: Numbers, choice: int, stream: int) -> Solution | None:
    """Place all clusters, each time choosing among `choice` of them, or taking the next once the run is over."""
    FIRST_FIT.check(problem.features)
    clusters = Clusters(problem, shop.links)
    generator = run.generator(stream)
    placing = new_placing(shop, clusters)
    listed = new_listed(shop.size)
    timelines = new_timelines(shop)
    deadline = shop.windows.deadline.reshape(-1, 2).min(axis=1)
    urgency = np.minimum.reduceat(deadline[placing.members], placing.start[:-1])
    placing.order[:] = np.lexsort((priority[placing.members[placing.start[:-1]]], urgency))
    placing.rank[:] = np.argsort(placing.order)
    placing.seed[:] = new_seed(generator)
    state = placing.state
    failures = zeros(len(placing.order))
    while state.placed < len(placing.order):
        if place_clusters(shop, timelines, placing, listed, 1 if run.over else choice):
            continue
        failures[state.cluster] += 1
        chains = clusters.chains_in(state.cluster)
        if chains == 1 or failures[state.cluster] > _REORDERS + (0 if run.over else chains):
            return None
        clusters.reorder(state.delayed, state.cause, generator)
        placing.members[:] = clusters.members()
        placing.position[:] = np.argsort(placing.members)
        state.attempt = state.tries = 0
    run.spend(1)
    return listed.solution()


@kernel
def place_clusters(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList, choice: int) -> bool:
    """Let Python call `place_some`."""
    return place_some(shop, timelines, placing, listed, choice)


@step
def restart(timelines: Timelines, placing: Placing, operations: Ints) -> None:
    """Begin again, with the clusters in the order in which their first operations are listed."""
    placing.state.admitted = placing.state.candidates = placing.state.placed = 0
    placing.not_before[:] = 0
    timelines.starts_closed[:] = False
    placing.candidates.top[0] = NONE
    placing.seed[0] = 0
    rank = 0
    for v in operations:
        cluster = placing.owner[v]
        if placing.position[v] == placing.start[cluster]:
            placing.order[rank] = cluster
            placing.rank[cluster] = rank
            rank += 1


@routine
def place_some(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList, choice: int) -> bool:
    """Go on placing clusters for a moment. Return False if one finds no place."""
    state = placing.state
    heap = placing.candidates
    if not state.admitted:
        clear(shop, timelines)
        copy(placing.arcs_in, placing.waiting)
        state.cluster = NONE
    state.effort = _SLICE
    while state.placed < len(placing.order) and state.effort > 0:
        if state.cluster == NONE:
            _take_next(placing, choice)
        cluster = state.cluster
        first, beyond = placing.start[cluster], placing.start[cluster + 1]
        if not _place(shop, timelines, placing, listed, first, beyond):
            return False
        if state.position < beyond:
            break
        state.cluster = NONE
        start = listed.start[placing.members[first]]
        if choice > 1 and beyond - first <= _COMPARED and heap.top[0] != NONE and heap.key[heap.top[0]] < start:
            _vacate(shop, timelines, placing, listed, first, beyond)
            push(heap, 0, cluster, start)
        else:
            _keep(shop, placing, cluster)
    return True


@step
def _take_next(placing: Placing, choice: int) -> None:
    """Admit clusters until there are `choice` candidates, and begin on the one that seems to be first."""
    state = placing.state
    while state.candidates < choice and state.admitted < len(placing.order):
        state.admitted += 1
        _admit_if_ready(placing, placing.order[state.admitted - 1])
    state.cluster = pop(placing.candidates, 0)
    state.attempt = state.tries = 0


@step
def _keep(shop: Shop, placing: Placing, cluster: int) -> None:
    """Leave the cluster where it is, so that those that wait for it may follow."""
    placing.state.placed += 1
    placing.state.candidates -= 1
    for place in span(placing.start, cluster):
        v = placing.members[place]
        for k in span(shop.succs.start, v):
            _release(placing, cluster, placing.owner[shop.succs.other[k]])
        for k in span(shop.links.start, v):
            _release(placing, cluster, placing.owner[shop.links.head[k] >> 1])


@step
def _release(placing: Placing, cluster: int, follower: int) -> None:
    if follower != cluster:
        placing.waiting[follower] -= 1
        _admit_if_ready(placing, follower)


@step
def _admit_if_ready(placing: Placing, cluster: int) -> None:
    if not placing.waiting[cluster] and placing.rank[cluster] < placing.state.admitted:
        push(placing.candidates, 0, cluster, placing.rank[cluster] - len(placing.rank))
        placing.state.candidates += 1


@step
def _place(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList, first: int, beyond: int) -> bool:
    """Fit the members one after another, until all are placed or the effort is spent. False if every attempt fails."""
    state = placing.state
    tries = min(_MOST_TRIES, _TRIES * (beyond - first))
    if not state.tries:
        state.position = state.furthest = first
        state.delayed = state.cause = placing.members[first]
        state.tries = tries
    while state.position < beyond and state.effort > 0:
        state.effort -= 1
        _place_next(shop, timelines, placing, listed)
        if state.position > state.furthest:
            state.furthest = state.position
            state.tries = tries
        if state.tries <= 0:
            has_options = _give_up(shop, timelines, placing, listed, first, beyond)
            state.attempt += 1
            if state.attempt >= 2 + _REDRAWS * has_options:
                return False
            state.position = state.furthest = first
            state.tries = tries
    return True


@step
def _place_next(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList) -> None:
    """Fit the member at the present position. If that holds up an earlier one, go back to that."""
    state = placing.state
    v = placing.members[state.position]
    option = placing.given[v]
    if option == ANY and state.attempt > 1:
        option = shop.option_start[v] + below(placing.seed, count(shop.option_start, v))
    find_place(shop, timelines, listed, v, option, placing.not_before[v], 1.0)
    placing.not_before[v] = listed.start[v]
    placing.leaves[v] = listed.end[v]
    if not meets_deadlines(shop, v, listed.start[v], listed.end[v]):
        state.tries = 0
        return
    back = _too_early(shop, placing, listed, v)
    if back == NONE:
        back = _blocked_too_long(shop, timelines, placing, listed, v)
    if back == NONE:
        _hold(shop, timelines, placing, listed, v, 1)
        state.position += 1
        return
    _vacate(shop, timelines, placing, listed, placing.position[back], state.position)
    for place in range(placing.position[back], state.position + 1):
        if placing.chain[placing.members[place]] != placing.chain[back]:  # It may now fit ahead of that chain.
            placing.not_before[placing.members[place]] = 0
    if placing.chain[back] != placing.chain[v]:
        state.delayed = back
        state.cause = v
        state.tries -= state.position - placing.position[back]
    state.tries -= 1
    state.position = placing.position[back]


@step
def _give_up(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList, first: int, beyond: int) -> bool:
    """Take the cluster out, and let it start in breaks from now on. Return whether a member has several options."""
    _vacate(shop, timelines, placing, listed, first, placing.state.position)
    has_options = False
    for v in placing.members[first:beyond]:
        placing.not_before[v] = 0
        timelines.starts_closed[shop.option_start[v] : shop.option_start[v + 1]] = True
        has_options |= count(shop.option_start, v) > 1
    return has_options


@step
def _too_early(shop: Shop, placing: Placing, listed: ActivityList, v: int) -> int:
    """Find an operation that a link puts off, given where v is, and note until when. It may be v itself, or NONE."""
    links = shop.links
    if listed.end[v] < shop.windows.least_end[v]:
        return _delay(shop, placing, listed, 2 * v + 1, shop.windows.least_end[v])
    for entry in span(placing.incoming_start, v):
        k = placing.incoming[entry]
        if _is_placed(placing, links.tail[k] >> 1, v) and _is_broken(shop, listed, k):
            return _delay(shop, placing, listed, links.head[k], _earliest_by(shop, listed, k))
    for k in span(links.start, v):
        is_behind = placing.owner[links.head[k] >> 1] == placing.owner[v] and _is_placed(placing, links.head[k] >> 1, v)
        if is_behind and _is_broken(shop, listed, k):
            return _delay(shop, placing, listed, links.head[k], _earliest_by(shop, listed, k))
    return NONE


@step
def _is_placed(placing: Placing, w: int, v: int) -> bool:
    """Tell whether w, which is in the cluster of v or leads to it, has its times when v has just got its own."""
    return placing.owner[w] != placing.owner[v] or placing.position[w] <= placing.position[v]


@step
def _earliest_by(shop: Shop, listed: ActivityList, link: int) -> int:
    return time_of(listed.start, listed.end, shop.links.tail[link]) + shop.links.lag[link]


@step
def _is_broken(shop: Shop, listed: ActivityList, link: int) -> bool:
    return _earliest_by(shop, listed, link) > time_of(listed.start, listed.end, shop.links.head[link])


@routine
def _delay(shop: Shop, placing: Placing, listed: ActivityList, point: int, time: int) -> int:
    """Let the point's operation start no sooner than brings the point to that time, and return the operation."""
    option = listed.option[point >> 1]
    placing.not_before[point >> 1] = start_to_reach(shop, shop.clocks.option_calendar[option], option, point, time)
    return point >> 1


@step
def _blocked_too_long(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList, v: int) -> int:
    """Hold the machine that waits for v until v starts. If it is not free so long, return the operation on it."""
    w = shop.holdings.frees[v]
    if w == NONE or listed.start[v] <= listed.end[w] or not shop.option_duration[listed.option[w]]:
        return NONE
    _hold(shop, timelines, placing, listed, w, -1)
    placing.not_before[w], _, unit = _fit(shop, timelines, listed, w, listed.start[v])
    if placing.not_before[w] == listed.start[w]:
        placing.leaves[w] = listed.start[v]
        listed.unit[w] = unit
    _hold(shop, timelines, placing, listed, w, 1)
    if placing.not_before[w] > listed.start[w]:
        return w
    placing.not_before[v], _, listed.unit[v] = _fit(shop, timelines, listed, v, -NEVER)
    return w if placing.not_before[v] > listed.start[v] else NONE


@routine
def _fit(shop: Shop, timelines: Timelines, listed: ActivityList, v: int, leaves: int) -> tuple[int, int, int]:
    return earliest_fit(shop, timelines, listed.option[v], listed.start[v], leaves)


@routine
def _hold(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList, v: int, sign: int) -> None:
    hold(shop, timelines, listed.option[v], listed.unit[v], (listed.start[v], listed.end[v], placing.leaves[v]), sign)


@step
def _vacate(shop: Shop, timelines: Timelines, placing: Placing, listed: ActivityList, first: int, beyond: int) -> None:
    """Take out the members between two positions. A machine that was held until the first of them stays so."""
    for place in range(beyond - 1, first - 1, -1):
        _hold(shop, timelines, placing, listed, placing.members[place], -1)
