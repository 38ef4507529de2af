"""Turn a pegging's lots and orders into jobs.

A lot's parent is the first job that draws on it, and the others come after it.
"""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from instances.errors import located, quote
from instances.model.job import Job
from instances.times import tidy
from planning.mrp.job_info import JobInfo, setups_in
from planning.mrp.master import Item, Master, Order
from planning.mrp.pegging import LOT, Delivery, Lot, Pegging
from planning.mrp.routing import to_operations, wait_steps


class Jobs(NamedTuple):
    """This holds the jobs of a pegging, with what is known of each beyond its steps."""

    jobs: list[Job]
    job_info: dict[str, JobInfo]
    due_dates: dict[str, date]


def jobs_of(master: Master, pegging: Pegging) -> Jobs:
    """Make the jobs, order by order as their table lists them, and each lot before those of its components."""
    parents, waits = _links(pegging)
    children = defaultdict(list)
    for job, parent in parents.items():
        children[parent].append(job)
    jobs = Jobs([], {}, {})
    deliveries = {order.job: order for order in pegging.orders.values()}
    listed = (pegging.orders[key].job for key in (*master.orders, *pegging.orders) if key in pegging.orders)
    pending = list(dict.fromkeys([*listed, *(job for job in pegging.lots if job not in parents)]))[::-1]
    while pending:
        name = pending.pop()
        pending += reversed(children[name])
        with located(f"job {quote(name)}"):
            _add(jobs, master, pegging, name, deliveries.get(name), parents.get(name), waits.get(name, []))
    return jobs


def _links(pegging: Pegging) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Find each lot's parent, and for each job the other unfinished lots that it draws on."""
    parents: dict[str, str] = {}
    waits = defaultdict(list)
    roots = {order.job for order in pegging.orders.values()}
    takers = [(order.key, order.job, order.draws) for order in pegging.orders.values()]
    takers += [(lot.order or "", lot.job, lot.draws) for lot in pegging.lots.values()]
    for order, job, draws in takers:
        for lot in (pegging.lots.get(draw.name) for draw in draws if draw.source == LOT and draw.name != job):
            if lot and lot.order in (None, order) and lot.job not in roots and lot.job not in parents:
                parents[lot.job] = job
            elif lot and lot.end is None:
                waits[job].append(lot.job)
    return parents, waits


def _add(
    jobs: Jobs,
    master: Master,
    pegging: Pegging,
    job: str,
    delivery: Delivery | None,
    parent: str | None,
    waits: list[str],
) -> None:
    """Add the job of a lot, of a delivery, or of both, with its info and its due date."""
    lot = pegging.lots.get(job)
    taker = lot or delivery
    assert taker
    key = delivery.key if delivery else (lot and lot.order) or ""
    order = master.orders.get(key) or Order("", "", taker.item, 0, due=delivery and delivery.due)
    item = master.item(taker.item)
    if lot:
        family = (item.family or order.family or taker.item) if master.has_setups else None
        operations = to_operations(item.routing, lot.quantity, family, lot.counts)
        release = lot.release if lot.start is None else max(0, min(lot.release, lot.start))
    else:
        operations = []
        release = max([0, order.release, *(draw.time for draw in taker.draws)])
    due, weight, deadline = (order.due, order.weight, order.deadline) if delivery else (None, 1, None)
    jobs.jobs.append(Job(taker.job, operations, parent, waits, release, due, weight, deadline))
    order_name = pegging.orders[key].order if key in pegging.orders else order.name
    jobs.job_info[taker.job] = _job_info(
        taker.item, item, lot, order_name, is_promised=bool(delivery) and order.is_promised
    )
    if delivery and order.due_date:
        jobs.due_dates[taker.job] = order.due_date


def _job_info(item_name: str, item: Item, lot: Lot | None, order_name: str, *, is_promised: bool) -> JobInfo:
    return JobInfo(
        item_name,
        tidy(lot.quantity) if lot else 0,
        item.descriptions,
        order=order_name or None,
        lot_of=f"{order_name}/{item_name}" if order_name else None,
        setups=setups_in(item.routing) if lot else (),
        waits=wait_steps(item.routing) if lot else (),
        is_promised=is_promised,
    )
