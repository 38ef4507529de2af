"""Price an order of the operations by its setups, its earliest times, and the later times that save earliness."""

from typing import Annotated, Any

from heuristics.general_objectives.batch_moves import Batching, join, stand_alone
from heuristics.insertion.network import Network, end_from, retime, settle
from heuristics.resource_sequences import held_until, link, setup_on, slots_of
from instances.model.objectives import EARLY, LATE
from search.arrays import NEVER, NONE, Ints, fields, zeros
from search.bundles import Bundle, new_record
from search.costs import Costs, as_costs
from search.jit import routine, step
from search.problem import Problem
from search.shop import Shop
from search.steps import fit_before, lag_between, set_up_from, span

_COUNTS = fields("batches")
"""`line_up` leaves the number of batches here."""


class Pricing(Bundle):
    """A pricing holds the costs of a problem, and the work space for evaluating them."""

    costs: Costs
    batching: Batching
    counts: Annotated[Any, _COUNTS, 0]
    waits: bool
    """Whether any operation is `wanted` late."""
    wanted: Ints
    """An operation that ends before this time makes a job early. It is 0 if there is no such time."""
    leeway: Ints
    """Each operation, and last all maxima, may become so much later so that others are less early."""
    latest: Ints
    """This field and those below are work space."""
    free: Ints
    groups: Ints
    parts: Ints


def new_pricing(problem: Problem, batching: Batching, wanted: Ints) -> Pricing:
    costs = problem.costs or as_costs(problem.objective)
    return Pricing(
        costs=costs,
        batching=batching,
        counts=new_record(_COUNTS),
        waits=bool(wanted.any()),
        wanted=wanted,
        leeway=zeros(problem.size + 1),
        latest=zeros(problem.size),
        free=zeros(len(problem.units.free)),
        groups=zeros(len(costs.part)),
        parts=zeros(len(costs.limit)),
    )


@routine
def line_up(shop: Shop, net: Network, pricing: Pricing) -> int:
    """Link the operations in their order, form the batches, and return the time of all setups."""
    rings = net.rings
    now = net.now
    batching = pricing.batching
    total = 0
    pricing.counts.batches = 0
    for unit in range(len(shop.units.free)):
        ring = rings.slots + unit
        rings.unit[ring] = unit
        rings.before[ring] = ring
        rings.behind[ring] = ring
        pricing.free[unit] = held_until(now, shop.units.free[unit], shop.units.until[unit])
    for v in now.order:
        has_joined = False
        if batching.link[v] != NONE:
            stand_alone(shop, batching, v, now.option[v])
            if batching.batch[shop.option_machine[now.option[v]]]:
                last = rings.before[rings.slots + now.unit[v]]
                has_joined = last < rings.slots and join(shop, batching, now, v, rings.node[last])
                pricing.counts.batches += not has_joined
        total += _take_units(shop, net, pricing, v, has_joined)
    return total


@step
def _take_units(shop: Shop, net: Network, pricing: Pricing, v: int, has_joined: bool) -> int:
    """Link the operation to the units that it holds, and return its setup time.

    On a machine with setups or batches it keeps its unit, and elsewhere it takes those that were free first.
    """
    rings = net.rings
    now = net.now
    free = pricing.free
    setups = shop.setups
    holdings = shop.holdings
    rings.linked[v] = 0
    option = now.option[v]
    setup = 0
    machine_unit = NONE
    for k in range(holdings.start[option] + has_joined, holdings.start[option + 1]):
        machine = holdings.machine[k]
        is_given = setups.on_machine[machine] or pricing.batching.batch[machine] > 0
        for _ in range(holdings.units[k]):
            unit = now.unit[v] if is_given else _first_free(shop, free, machine)
            last = rings.before[rings.slots + unit]
            free[unit] = NEVER
            row = setups.first_row[unit] if last >= rings.slots else setups.row[now.option[rings.node[last]]]
            setup += setup_on(shop, unit, row, setups.column[option])
            machine_unit = unit if machine == shop.option_machine[option] else machine_unit
            link(rings, v, last)
    for slot in slots_of(rings, v):
        free[rings.unit[slot]] = held_until(
            now, now.end[v], holdings.until[v] if rings.unit[slot] == machine_unit else NONE
        )
    return setup


@step
def _first_free(shop: Shop, free: Ints, machine: int) -> int:
    chosen = shop.units.start[machine]
    for unit in span(shop.units.start, machine):
        chosen = unit if free[unit] < free[chosen] else chosen
    return chosen


@routine
def priced(shop: Shop, net: Network, pricing: Pricing, setup_time: int, longest: int) -> int:
    """Time the linked operations and return their cost.

    It is NEVER if they have no times up to `longest`, or pass a limit.
    """
    if not retime(shop, net, longest):
        return NEVER
    cost = total_cost(net.now.end, pricing, setup_time)
    if not pricing.waits:
        return cost
    _find_latest(shop, net, pricing)
    for v in net.now.order:
        if min(pricing.wanted[v], pricing.latest[v]) > net.now.end[v]:
            end_from(shop, net, v, min(pricing.wanted[v], pricing.latest[v]))
    later = total_cost(net.now.end, pricing, setup_time) if settle(shop, net, NONE, longest, NEVER) else NEVER
    if later > cost:
        retime(shop, net, longest)
    return min(cost, later)


@routine
def total_cost(end: Ints, pricing: Pricing, setup_time: int) -> int:
    """Compute the cost of these ends and setups, and of the batches last lined up, as `cost_of` does."""
    costs = pricing.costs
    groups = pricing.groups
    parts = pricing.parts
    groups[:] = 0
    for term in costs.terms:
        late = end[term.operation] - term.due
        if term.kind == LATE:
            amount = min(late, 1)
        elif term.kind == EARLY:
            amount = -late
        else:
            amount = late
        cost = term.weight * max(0, amount)
        if costs.is_maximum[term.group]:
            groups[term.group] = max(groups[term.group], cost)
        else:
            groups[term.group] += cost
    for part, weight in enumerate(costs.setup_weight):
        parts[part] = weight * setup_time + costs.batch_weight[part] * pricing.counts.batches
    for group, part in enumerate(costs.part):
        parts[part] += groups[group]
    for part, limit in enumerate(costs.limit):
        if parts[part] > limit:
            return NEVER
    return parts[0]


@step
def _find_latest(shop: Shop, net: Network, pricing: Pricing) -> None:
    """Find the latest ends by which no term costs more than now, but for its leeway. Ignore links and blocking."""
    now = net.now
    rings = net.rings
    latest = pricing.latest
    setups = shop.setups
    for v in range(shop.size):
        latest[v] = shop.windows.deadline[2 * v + 1]
    for term in pricing.costs.terms:
        v = term.operation
        is_late = now.end[term.operation] > term.due
        if term.kind == EARLY or (term.kind == LATE and is_late):
            continue
        if pricing.costs.is_maximum[term.group]:
            latest[v] = min(latest[v], term.due + pricing.groups[term.group] // term.weight + pricing.leeway[shop.size])
        else:
            latest[v] = min(latest[v], max(now.end[v], term.due) + pricing.leeway[v])
    for i in range(shop.size - 1, -1, -1):
        v = now.order[i]
        option = now.option[now.order[i]]
        if latest[v] > NEVER // 4:
            continue
        start = max(now.start[v], fit_before(shop, option, max(latest[v], now.end[v])))
        for k in span(shop.preds.start, v):
            before = shop.preds.other[k]
            latest[before] = min(
                latest[before], start - lag_between(shop, shop.preds.lag[k], now.option[before], option)
            )
        for slot in slots_of(rings, v):
            if rings.before[slot] < rings.slots:
                before = rings.node[rings.before[slot]]
                setup = setup_on(shop, rings.unit[slot], setups.row[now.option[before]], setups.column[option])
                latest[before] = min(latest[before], set_up_from(shop, option, start, setup))
