"""Draw a synthetic plant, in minutes: three levels, stock, two shifts, a paint line, a furnace and fitters."""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

DAY = 1440
COLOURS = ("white", "red", "black")
FITTERS = 2
"""So many work on each shift."""
MANNED = ("Bench 1", "Bench 2", "Bench 3")
FURNACE_CAPACITY = 24
_LAST_MINUTE = 18 * 60
"""The plan starts at 06:00, so a day ends this long after."""


class Step(NamedTuple):
    """A step of a routing takes `setup` for the lot and `run` for each piece, on any of its machines."""

    machines: tuple[str, ...]
    setup: int
    run: int
    family: str = ""
    recipe: str = ""
    cooling: int = 0


class Order(NamedTuple):
    """An order is due at the end of a day, which counts from the first Monday."""

    name: str
    item: str
    quantity: int
    day: int

    @property
    def due(self) -> int:
        return self.day * DAY + _LAST_MINUTE


class Receipt(NamedTuple):
    """A receipt is a purchase order that arrives on the morning of a day."""

    name: str
    item: str
    quantity: int
    day: int


@dataclass
class Plant:
    """A plant holds what its ERP knows on the first morning."""

    routings: dict[str, list[Step]] = field(default_factory=dict)
    bom: dict[str, dict[str, int]] = field(default_factory=dict)
    stock: Counter[str] = field(default_factory=Counter)
    receipts: list[Receipt] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)


def changeover(before: str, after: str) -> int:
    """Give the time to clean the paint line, which is longer towards a lighter colour."""
    return 0 if before == after else 60 if COLOURS.index(after) < COLOURS.index(before) else 30


def is_open(machine: str, minute: int) -> bool:
    """Tell whether a machine works in this minute. The paint line has only the early shift."""
    day, since_six = divmod(minute, DAY)
    return day % 7 < 5 and since_six < (8 if machine == "Paint" else 16) * 60


def draw_plant(seed: int, orders: int, allowance: float) -> Plant:
    """Draw a plant. Its orders are due after `allowance` times the work that the busiest machines have before them."""
    draw = random.Random(seed)
    plant = Plant()
    for k in range(1, 5):
        hardening = Step(("Furnace",), draw.choice([180, 240]), 0, recipe=draw.choice(["850", "200"]), cooling=60)
        turning = Step(("Lathe 1", "Lathe 2"), draw.randint(15, 40), draw.randint(10, 30))
        plant.routings[f"Shaft {k}"] = [turning, hardening, Step(("Grinder",), 15, draw.randint(5, 15))]
        milling = Step(("Mill 1", "Mill 2"), draw.randint(20, 60), draw.randint(25, 60))
        painting = Step(("Paint",), 10, draw.randint(5, 12), family=draw.choice(COLOURS), cooling=120)
        plant.routings[f"Housing {k}"] = [milling, painting]
        plant.routings[f"Gearbox {k}"] = [Step(MANNED, 20, draw.randint(10, 25))]
        plant.bom[f"Gearbox {k}"] = {f"Shaft {draw.randint(1, 4)}": 1, "Bearing": 2}
    for k in range(1, 7):
        plant.routings[f"Drive {k}"] = [
            Step(MANNED, 30, draw.randint(15, 35)),
            Step(("Test",), 15, draw.randint(5, 15)),
        ]
        parts = f"Gearbox {draw.randint(1, 4)}", f"Housing {draw.randint(1, 4)}", f"Motor {k % 2 + 1}"
        plant.bom[f"Drive {k}"] = dict.fromkeys(parts, 1)
    _add_orders(plant, draw, orders, allowance)
    _add_material(plant, draw)
    return plant


def _add_orders(plant: Plant, draw: random.Random, count: int, allowance: float) -> None:
    days_of_work = defaultdict[tuple[str, ...], float](float)
    for k in range(1, count + 1):
        item = f"Drive {draw.randint(1, 6)}"
        quantity = draw.randint(2, 10)
        for step in (step for part in _tree(plant, item) for step in plant.routings.get(part, ())):
            units = FITTERS if step.machines == MANNED else 0.5 if step.family else len(step.machines)
            share = quantity / FURNACE_CAPACITY if step.recipe else 1
            days_of_work[step.machines] += share * (step.setup + step.run * quantity) / (units * 16 * 60)
        working_days = max(1, int(1.5 + allowance * max(days_of_work.values()) + draw.uniform(-0.5, 1)))
        plant.orders.append(Order(f"SO-{k:02}", item, quantity, working_days // 5 * 7 + working_days % 5))


def _tree(plant: Plant, item: str) -> list[str]:
    return [item, *(part for component in plant.bom.get(item, ()) for part in _tree(plant, component))]


def _add_material(plant: Plant, draw: random.Random) -> None:
    """Stock some parts and a third of the motors, and order the other motors."""
    plant.stock.update({item: draw.choice([0, 0, 3, 8]) for item in plant.routings if not item.startswith("Drive")})
    plant.stock["Bearing"] = 40 * len(plant.orders)
    for k, motor in enumerate(("Motor 1", "Motor 2"), 1):
        needed = sum(order.quantity for order in plant.orders if motor in plant.bom[order.item])
        plant.stock[motor] = needed // 3 + 5
        plant.receipts.append(Receipt(f"PO-{k}", motor, needed - needed // 3 + 10, 2))
