"""`quote` finds the date for which a further order could be promised."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from heuristics import replanning
from instances.errors import InputError, located, suggest
from instances.errors import quote as quoted
from instances.model.instance import Instance
from instances.model.objectives import completions
from instances.model.schedule import Schedule
from instances.model.values import as_name
from instances.text import dates
from instances.text.source import PathLike, ReadOptions
from instances.times import as_number, brief, plus, show
from mlps.api.loading import as_instance, read_schedule
from mlps.api.simulating import RUNS, SPREAD, Spread, as_spread, end_that_holds
from mlps.replanning import promises
from mlps.replanning.stability import Stabiliser
from mlps.reports import answers, material
from mlps.reports.causes import Cause
from mlps.reports.plan import PlanView
from mlps.reports.summary import Fact, ignored, show_facts
from mlps.reports.tabulation import Listing
from mlps.running.result import checked_result, plan_of
from mlps.running.settings import Settings, check_settings
from mlps.running.supervising import search
from planning.mrp.master import Order
from planning.mrp.pegging import Pegging
from planning.plant import as_plant
from planning.progress.context import ReplanContext
from planning.progress.old_plan import OldPlan
from planning.progress.plan_reader import with_actuals
from planning.simulation import simulated_ends
from planning.timing import as_moment

_NAME = "QUOTE"


@dataclass(frozen=True, repr=False)
class Quote:
    """A quote, which `quote` returns, says when an order can end.

    Times count from the start of the instance's calendar.
    """

    item: str
    quantity: float
    end: float
    """This is the earliest end found, with no other order later than both its due date and its planned end."""
    end_date: datetime | None
    """This is `end` as a date, rounded up to the minute."""
    lower_bound: float
    """This is a proven lower bound on `end`, given the material that the order gets."""
    limit: Cause
    """This keeps the order from ending sooner."""
    shortages: list[dict[str, Any]]
    """These must be bought for the order."""
    due: float | None = None
    met: bool | None = None
    """It says whether a plan was found that meets `due`, at some cost to the others."""
    delayed: list[dict[str, Any]] = field(default_factory=list)
    """In that plan, these orders would end after both their due date and their planned end."""
    confidence: float | None = None
    """If one was asked for, `end` holds in so large a share of the simulated runs."""
    planned_end: float | None = None
    """With a `confidence`, this is the end if all goes to plan."""
    _document: dict[str, Any] = field(default_factory=dict)
    _text: str = ""

    def to_dict(self) -> dict[str, Any]:
        """Return what `mlps quote --json` prints."""
        names = ["item", "quantity", "end", "lower_bound", "shortages"]
        if self.due is not None:
            names += ["due", "met", "delayed"]
        if self.confidence is not None:
            names += ["confidence", "planned_end"]
        converted = {"end_date": self.end_date and dates.show_date(self.end_date), "limit": self.limit.to_dict()}
        return {name: getattr(self, name) for name in names} | converted | self._document

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<Quote: {show(self.quantity)} of {self.item!r} by {self.end_date or self.end}>"


def quote(
    instance: Instance | PathLike,
    schedule: Any,
    item: str,
    quantity: float,
    now: float | date | str,
    *,
    due: float | date | str | None = None,
    confidence: float | None = None,
    spread: Spread = SPREAD,
    actuals: Any = None,
    time_limit: float | None = None,
    workers: int | None = None,
) -> Quote:
    """Find the earliest end for a further order, such that orders in time stay so and late ones get no later.

    With a `due` date, it also finds what meeting that would cost the others. With a `confidence`, such as 0.9,
    the end is that which holds so often when the plan is simulated with the `spread`. The other arguments are as for
    `replan`.
    """
    instance = as_instance(instance)
    settings = check_settings(None, time_limit, None, workers, 0, "tardiness", None)
    order = _order(instance, item, quantity)
    factors = as_spread(spread)
    if confidence is not None and not 0 < as_number(confidence, "the confidence") < 1:
        raise InputError(f"the confidence must lie between 0 and 1, such as 0.9, and not be {quoted(confidence)}.")
    plan = read_schedule(instance, schedule, old_plan=True)
    moment = as_moment(now, instance)
    wanted = None if due is None else as_moment(due, instance, what="due")
    if actuals is not None:
        plan = with_actuals(plan, actuals, instance, ReadOptions())
    context = ReplanContext(instance, plan, moment)
    fitted, bound = _earliest(context, order, settings)
    job = _job(fitted.instance, order)
    end = max(context.now, fitted.analysis.done[fitted.instance.index[job]])
    answer = Quote(
        item=order.item,
        quantity=order.quantity,
        end=plus(end, -context.offset),
        end_date=_next_minute(fitted.cell(end, end=True)),
        lower_bound=plus(min(max(bound, context.now), end), -context.offset),
        limit=fitted.causes.limit(job),
        shortages=material.shortage_entries(fitted, job, context.offset),
        due=wanted,
        met=None if wanted is None else True,
        _document=fitted.instance.remarks(),
    )
    facts = _facts(answer, fitted, context.offset)
    listings = material.shortages(fitted, job)
    if wanted is not None:
        dated_order = order._replace(due=plus(wanted, context.offset))
        answer, due_facts, costs = _for_due_date(answer, context, dated_order, fitted, settings)
        facts = facts + due_facts
        listings = listings + costs
    if confidence is not None:
        ends = simulated_ends(fitted.instance, fitted.schedule, context.now, factors, RUNS, 0)[job]
        answer = _with_confidence(answer, fitted, context, end_that_holds(ends, confidence), confidence)
        least, most = map(show, factors)
        remark = f"in {confidence:.0%} of the runs with times of {least} to {most} times the planned"
        facts = [("promise", _end_text(answer), remark), *facts]
    heading = f"{show(order.quantity)} of {quoted(order.item)}, ordered at {fitted.when(context.now)}"
    paragraphs = [f"{heading}\n{show_facts(facts)}", *(listing.text(10) for listing in listings)]
    return replace(answer, _text="\n\n".join(paragraphs))


def _with_confidence(answer: Quote, fitted: PlanView, context: ReplanContext, end: float, confidence: float) -> Quote:
    """Put the end that holds with that confidence in place of the planned one."""
    end = max(context.now, end)
    end_date = _next_minute(fitted.cell(end, end=True))
    return replace(
        answer, end=plus(end, -context.offset), end_date=end_date, confidence=confidence, planned_end=answer.end
    )


def _order(instance: Instance, item: str, quantity: float) -> Order:
    """Check the request, and make an order of it, with a name that no other order has."""
    replanning.check(instance, "a quote")
    plant = as_plant(instance)
    if not (plant.master and plant.can_net):
        raise InputError("a quote needs an ERP's tables as they were read: orders, and routings by item.")
    item = as_name(item, "the item")
    master = plant.master
    if item not in master.items:
        raise InputError(f"item {quoted(item)} is in neither the routings nor the bom.{suggest(item, master.items)}")
    with located("quantity"):
        if not (quantity := as_number(quantity, "the value")):
            raise InputError("it must be above 0.")
    taken = {order.name for orders in (master.orders, master.shipped, master.cancelled) for order in orders.values()}
    name = _NAME
    while name in taken:
        name += "'"
    return Order(f"{name}/{item}", name, item, quantity)


def _job(instance: Instance, order: Order) -> str:
    """Return the name of the job that netting has made for the order."""
    return (as_plant(instance).pegging or Pegging()).orders[order.key].job


class _Attempt(NamedTuple):
    """An attempt is one netting of the plant with the quoted order, and the plan that fits the order in."""

    instance: Instance
    old: OldPlan
    fit: promises.Fit


def _earliest(context: ReplanContext, order: Order, settings: Settings) -> tuple[PlanView, float]:
    """Find the plan in which the order ends first and harms no other, and a bound on that end.

    It tries first with the material that the others leave, and then with what they can spare. Where the floor has
    fallen behind, an order's planned end is that with the plan pushed on.
    """
    instance, old = context.netted(order)
    start = _start(instance, old, settings)
    job = _job(instance, order)
    promised = promises.planned_ends(instance, start, [job])
    first_fit = promises.fit_in(instance, old, start, promised, [job], settings.time_limit / 2)
    best = _Attempt(instance, old, first_fit)
    due = context.now
    for _ in range(2):  # the material that it gets depends on its due date, which is to be its end
        other, other_old = context.netted(order._replace(due=due))
        if _lots(other) == _lots(instance):
            break
        kept = {name: end for name, end in promised.items() if name in other.index}
        other_start = _start(other, other_old, settings)
        fit = promises.fit_in(other, other_old, other_start, kept, [job], settings.time_limit / 4)
        if (
            len(kept) < len(promised)
            or promises.harmed(other, fit.plan, kept)
            or _end(other, fit, job) >= _end(instance, first_fit, job)
        ):
            break
        due = _end(other, fit, job)
        netted_again, _old = context.netted(order._replace(due=due))
        if _lots(netted_again) == _lots(other):
            best = _Attempt(other, other_old, fit)
            break
    return _as_plan(best.instance, best.old, best.fit.plan, settings), best.fit.bound


def _start(instance: Instance, old: OldPlan, settings: Settings) -> Schedule:
    """Find a feasible plan to begin from: the old one repaired, or failing that one from a search."""
    if (start := Stabiliser(instance, old, set(), settings).repaired()) is None:
        start = search(instance, settings, old.schedule, past=old.past).schedule
    if start is None:
        raise InputError("no plan was found that has this order and keeps all rules. Try a replan without it first.")
    return start


def _lots(instance: Instance) -> object:
    return (as_plant(instance).pegging or Pegging()).lots


def _end(instance: Instance, fit: promises.Fit, job: str) -> float:
    return completions(instance, fit.plan)[instance.index[job]]


def _as_plan(instance: Instance, old: OldPlan, schedule: Schedule, settings: Settings) -> PlanView:
    """Validate a schedule, and view it as a plan with its changes from the old one."""
    result = checked_result(instance, schedule, settings, proven=False, clock=float, lower_bound=0, trace=[])
    return plan_of(replace(result, changes=old.changes(instance, schedule)))


def _for_due_date(
    answer: Quote, context: ReplanContext, order: Order, fitted: PlanView, settings: Settings
) -> tuple[Quote, list[Fact], list[Listing]]:
    """Find out whether the due date can be met, and what that costs the other orders.

    The new order goes before all others, which are then as little late as they can be.
    """
    assert order.due is not None and answer.due is not None
    asked = fitted.when(order.due, end=True)
    if answer.end <= answer.due:
        return answer, [("due", asked, "met, and no other order suffers")], []
    heaviest = max(job.weight for job in fitted.instance.jobs)
    instance, old = context.netted(order._replace(weight=100 * max(1, heaviest) * len(fitted.orders)))
    job = _job(instance, order)
    schedule = search(instance, settings, fitted.schedule, past=old.past).schedule or fitted.schedule
    plan = _as_plan(instance, old, schedule, settings)
    planned = answers.ends_in(context.before, old.schedule)
    delayed, cells = [], []
    for other in plan.orders:
        if other.due is None or other.job not in planned:
            continue
        planned_end = planned[other.job]
        promised = max(other.due, planned_end)
        if other.end > promised:
            entry = answers.order_entry(plan, other, offset=context.offset)
            delayed.append(entry | {"planned_end": plus(planned_end, -context.offset)})
            ends = plan.when(planned_end, end=True), plan.when(other.end, end=True)
            cells.append((other.job, plan.due_text(other.job), *ends, brief(plus(other.end, -promised))))
    end = plan.analysis.done[instance.index[job]]
    verdict = "met" if end <= order.due else f"not met: even before all others, it would end {plan.when(end, end=True)}"
    header = ("order", "due", "was to end", "would end", plan.with_unit("more late"))
    costs = [Listing("What that costs the other orders", header, cells)] if cells else []
    return replace(answer, met=end <= order.due, delayed=delayed), [("due", asked, verdict)], costs


def _facts(answer: Quote, plan: PlanView, offset: float) -> list[Fact]:
    """List the lines of a quote's text that give its end and what limits that."""
    bound = f"none can be before {plan.when(plus(answer.lower_bound, offset), end=True)}"
    proof = "proven earliest" if answer.lower_bound >= answer.end else bound
    limit = ("limited by", str(answer.limit), "")
    return [
        ("ends", _end_text(answer), f"with no other order made late or later; {proof}"),
        limit,
        *ignored(plan.instance),
    ]


def _end_text(answer: Quote) -> str:
    return f"{answer.end_date:%Y-%m-%d %H:%M}" if answer.end_date else show(answer.end)


def _next_minute(moment: object) -> datetime | None:
    """Round a date up to the minute. Anything that is not a date gives None."""
    return (moment + timedelta(seconds=59)).replace(second=0) if isinstance(moment, datetime) else None
