"""The floor follows its work lists minute by minute, with times of 0.8 to 1.5 times the standard ones.

It knows a plan only by its JSON, and takes its times, its components and its stock from the plant itself.
"""

import random
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from benchmarks.closed_loop.plant import DAY, FITTERS, MANNED, Plant, Step, changeover, is_open

SPREAD = 0.8, 1.5
Key = tuple[str, int]
"""A step goes by its job and its number in the routing."""


@dataclass
class Work:
    """Work is a step that has begun."""

    machine: str
    start: int
    standard: float
    whole: int
    left: int
    cooling: int
    end: int | None = None
    is_ready: bool = False
    """Whether it has ended and cooled."""


class Floor:
    """A floor holds what has really happened, and the work lists that were last handed out."""

    def __init__(self, plant: Plant, seed: int) -> None:
        self.plant = plant
        self.seed = seed
        self.now = 0
        self.stock = plant.stock.copy()
        self.lowest_balance = 0
        self.work: dict[Key, Work] = {}
        self.shipped: dict[str, int] = {}
        self.arrived: set[str] = set()
        self.downtime: dict[str, range] = {}
        self._running: dict[str, list[Key]] = {}
        self._cooling: list[Key] = []
        self._made: set[str] = set()
        self._colour = ""
        self._paint_idle = 0

    def hand_out(self, plan: dict[str, Any]) -> None:
        """Replace the work lists. Each entry of one is a step, or all the steps of a furnace's load."""
        self._lots = {lot["job"]: lot for lot in plan["pegging"]["lots"]}
        self._deliveries = {order["key"].partition("/")[0]: order for order in plan["pegging"]["orders"]}
        lists: dict[str, dict[object, list[Key]]] = defaultdict(lambda: defaultdict(list))
        self._planned = {}
        for row in sorted(plan["operations"], key=lambda row: row["start"]):
            key = row["job"], row["label"]
            if row["machine"] and key not in self.work:
                lists[row["machine"]][row.get("load", key)].append(key)
                self._planned[key] = row["start"]
        self._lists = {machine: list(entries.values()) for machine, entries in lists.items()}

    def run_day(self) -> None:
        self.arrived |= {one.name for one in self.plant.receipts if one.day * DAY <= self.now and self._receive(one)}
        for minute in range(self.now, self.now + DAY):
            if is_open("", minute):
                self.now = minute
                self._start_what_can()
                self._work_a_minute()
        self.now = (self.now // DAY + 1) * DAY

    def _receive(self, receipt: Any) -> bool:
        if receipt.name not in self.arrived:
            self.stock[receipt.item] += receipt.quantity
        return True

    def _step(self, key: Key) -> Step:
        job, number = key
        return self.plant.routings[self._lots[job]["item"]][number // 10 - 1]

    def _factor(self, *about: object) -> float:
        return random.Random(repr((self.seed, about))).uniform(*SPREAD)

    def _works(self, machine: str) -> bool:
        return is_open(machine, self.now) and self.now not in self.downtime.get(machine, ())

    def _start_what_can(self) -> None:
        idle = (machine for machine, entries in self._lists.items() if entries and machine not in self._running)
        for machine in sorted(idle, key=lambda machine: self._planned[self._lists[machine][0][0]]):
            keys = self._lists[machine][0]
            has_fitter = machine not in MANNED or sum(bench in self._running for bench in MANNED) < FITTERS
            if self._works(machine) and has_fitter and all(map(self._is_there, keys)) and self._is_clean(keys[0]):
                self._start(machine, self._lists[machine].pop(0))

    def _is_there(self, key: Key) -> bool:
        """Tell whether a step's part has come, or for a first step, all that its lot is to draw."""
        job, number = key
        if number > 10:
            return (job, number - 10) in self.work and self.work[job, number - 10].is_ready
        return self._can_draw(self._lots[job])

    def _can_draw(self, taker: dict[str, Any]) -> bool:
        there = {"lot": self._made, "receipt": self.arrived}
        return all(
            draw["source"] == "stock" or draw.get("name") in there.get(draw["source"], ())
            for draw in taker.get("draws", ())
        )

    def _is_clean(self, key: Key) -> bool:
        colour = self._step(key).family
        return not (colour and self._colour) or self._paint_idle >= changeover(self._colour, colour) * self._factor(
            key, "clean"
        )

    def _start(self, machine: str, keys: list[Key]) -> None:
        standard = max(self._step(key).setup + self._step(key).run * self._lots[key[0]]["quantity"] for key in keys)
        minutes = max(1, round(standard * self._factor(min(keys))))
        for key in keys:
            self.work[key] = Work(machine, self.now, standard, minutes, minutes, self._step(key).cooling)
            lot = self._lots[key[0]]
            for part, each in self.plant.bom.get(lot["item"], {}).items() if key[1] == 10 else ():
                self._take(part, each * lot["quantity"])
        self._running[machine] = keys
        if machine == "Paint":
            self._colour = self._step(keys[0]).family
            self._paint_idle = 0

    def _take(self, item: str, quantity: int) -> None:
        self.stock[item] -= quantity
        self.lowest_balance = min(self.lowest_balance, self.stock[item])

    def _work_a_minute(self) -> None:
        self._paint_idle += self._works("Paint") and "Paint" not in self._running
        for key in self._cooling:
            self.work[key].cooling -= 1
        for machine, keys in list(self._running.items()):
            for work in map(self.work.__getitem__, keys if self._works(machine) else ()):
                work.left -= 1
                work.end = None if work.left else self.now + 1
            if not self.work[keys[0]].left:
                self._cooling += self._running.pop(machine)
        for key in [key for key in self._cooling if self.work[key].cooling <= 0]:
            self._cooling.remove(key)
            self._finish(key)

    def _finish(self, key: Key) -> None:
        """Pass a step's part on. After its last step the lot goes to stock, and a complete order is shipped."""
        job, number = key
        self.work[key].is_ready = True
        lot = self._lots[job]
        if number < 10 * len(self.plant.routings[lot["item"]]):
            return
        self._made.add(job)
        self.stock[lot["item"]] += lot["quantity"]
        for name, delivery in self._deliveries.items():
            if name not in self.shipped and self._can_draw(delivery):
                self._take(delivery["item"], delivery["quantity"])
                self.shipped[name] = self.now + 1
