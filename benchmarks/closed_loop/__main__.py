"""Judge plans by what ships: `python -m benchmarks.closed_loop [--plants 20] [--orders 30] [--time-limit S]`.

It uses only the public functions, so it also runs with an earlier release first on the PYTHONPATH.
"""

import argparse
import json
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import mlps
from benchmarks.closed_loop.export import export, moment
from benchmarks.closed_loop.floor import Floor
from benchmarks.closed_loop.plant import DAY, Order, Plant, draw_plant

_LAST_DAY = 120
_FLOORS = 10
"""Each first plan is also run on so many floors, to see how often the simulated dates hold."""
_RUSH = "RUSH"


def run_plant(seed: int, arguments: argparse.Namespace) -> Counter[str]:
    """Run one plant, calm and disturbed, with daily replans and with none."""
    warnings.simplefilter("ignore", mlps.InputWarning)
    settings = {"time_limit": arguments.time_limit, "workers": arguments.workers}
    new_plant = partial(draw_plant, seed, arguments.orders, arguments.allowance)
    tally = Counter[str](orders=arguments.orders)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        export(Floor(new_plant(), seed), folder)
        first = mlps.solve(folder / "erp", **settings)
        first.write(folder / "first.json")
        tally["late in the first plan"] = sum(order["late"] > 0 for order in first.to_dict()["orders"])
        if hasattr(mlps, "simulate"):
            tally += _dates_held(first, new_plant(), seed)
            tally += _waste(first) + _waste(mlps.solve(folder / "erp", objective="tardiness", **settings))
        for is_disturbed, days in ((False, "calm"), (True, "disturbed")):
            for replans, policy in ((None, "never replanned"), (settings, "replanned daily")):
                floor = Floor(new_plant(), seed)
                tally += run_to_the_end(floor, folder, replans, is_disturbed=is_disturbed)
                orders = [order for order in floor.plant.orders if order.name != _RUSH]
                tally[f"late: {days}, {policy}"] = sum(floor.shipped.get(one.name, 10**9) > one.due for one in orders)
    return tally


def run_to_the_end(floor: Floor, folder: Path, replans: dict[str, Any] | None, *, is_disturbed: bool) -> Counter[str]:
    """Run the floor from the first plan until all is shipped, and count what went wrong."""
    plan = folder / "first.json"
    floor.hand_out(json.loads(plan.read_text()))
    tally = Counter[str]()
    while len(floor.shipped) < len(floor.plant.orders) and floor.now < _LAST_DAY * DAY:
        if is_disturbed:
            _disturb(floor, takes_orders=replans is not None)
        if replans is not None and floor.now and floor.now // DAY % 7 < 5:
            export(floor, folder)
            result = mlps.replan(folder / "erp", plan, moment(floor.now), actuals=folder / "floor.csv", **replans)
            result.write(plan := folder / "today.json")
            floor.hand_out(json.loads(plan.read_text()))
            assert result.changes and result.schedule
            tally["steps ahead"] += sum(row.start >= floor.now for row in result.schedule)
            tally["steps resequenced"] += len(getattr(result.changes, "resequenced", ()))
        floor.run_day()
    tally["never shipped"] = len(floor.plant.orders) - len(floor.shipped)
    tally["runs with a negative balance"] = floor.lowest_balance < 0
    return tally


def _disturb(floor: Floor, *, takes_orders: bool) -> None:
    """On Tuesday a supplier is three working days late and a mill breaks down, and on Wednesday a rush order comes.

    Only a replan can take that order. So it is not counted, and merely takes capacity from the plans that have it.
    """
    plant = floor.plant
    if floor.now == DAY:
        plant.receipts[0] = plant.receipts[0]._replace(day=7)
        floor.downtime["Mill 1"] = range(DAY, 3 * DAY)
    if floor.now == 2 * DAY and takes_orders:
        plant.orders.append(Order(_RUSH, "Drive 1", 3, 4))


def _waste(plan: mlps.Result) -> Counter[str]:
    values = mlps.validate(plan.instance, plan, objective="setup-time + loads").values
    return Counter({f"{name} of the first plan for {plan.objective}": round(value) for name, value in values.items()})


def _dates_held(first: mlps.Result, plant: Plant, seed: int) -> Counter[str]:
    """Count how often the dates that `simulate` gives hold on floors that never replan."""
    orders = mlps.simulate(first.instance, first).orders
    plan = first.to_dict()
    tally = Counter[str]()
    for k in range(_FLOORS):
        floor = Floor(plant, _FLOORS * seed + k)
        floor.hand_out(plan)
        while len(floor.shipped) < len(plant.orders) and floor.now < _LAST_DAY * DAY:
            floor.run_day()
        for order in orders:
            end = floor.shipped[order["job"].partition("/")[0]]
            tally.update({"dates": 1, "p50 held": end <= order["p50"], "p90 held": end <= order["p90"]})
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--orders", type=int, default=30)
    parser.add_argument("--allowance", type=float, default=1.15)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.plants)
    total = Counter[str]()
    with ProcessPoolExecutor(arguments.processes) as pool:
        for seed, tally in zip(seeds, pool.map(partial(run_plant, arguments=arguments), seeds), strict=True):
            print(seed, *(count for name, count in tally.items() if name.startswith("late")), flush=True)
            total.update(tally)
    for name in dict.fromkeys([*sorted(total), "never shipped", "runs with a negative balance"]):
        print(f"{total[name]:8,}  {name}")


if __name__ == "__main__":
    main()
