"""A synthetic plant that lives from day to day, with its own books. It shares no code with the netting."""

import random
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import mlps

MONDAY, DAY = datetime(2027, 3, 8, 6), 8


def date_of(hours):
    days, rest = divmod(hours, DAY)
    return f"{MONDAY + timedelta(days // 5 * 7 + days % 5, hours=rest):%Y-%m-%d %H:%M}"


class Plant:
    """Each lot's first step takes an hour a piece, which is how the books tell its size."""

    def __init__(self, seed, folder="erp", orders=3, machines=3):
        self.rng = rng = random.Random(seed)
        self.folder, self.now, self.start, self.count = Path(folder), 0, 0, 0
        self.made, self.bought = ["P0", "P1", "S0", "S1", "S2"], ["B0", "B1", "B2"]
        items = self.made + self.bought
        self.bom = {
            item: {part: rng.randint(1, 2) for part in rng.sample(items[max(2, k + 1) :], 2)}
            for k, item in enumerate(self.made)
        }
        names = [f"M{k}" for k in range(machines)]
        self.routings = {item: rng.sample(names, rng.randint(1, 2)) for item in self.made}
        self.machines = dict.fromkeys(names, 1)
        self.lots = {item: rng.choice(["", "", "", 3]) for item in self.made}
        self.lead = {item: rng.choice([4, 12, 30]) for item in self.bought}
        self.there = Counter(
            {item: rng.choice([0, 0, 2, 5, 12] if item in self.made else [0, 9, 40]) for item in items}
        )
        self.figures, self.orders, self.receipts, self.coming = dict(self.there), {}, {}, {}
        self.begun, self.finished, self.steps, self.known_receipts = {}, set(), {}, set()
        self.reports, self.enters_purchases, self.moves_start = (rng.random() < 0.5 for _ in range(3))
        for _ in range(orders):
            self.add_order()
        self.order_from_supplier(rng.choice(self.bought), rng.randint(1, 20), rng.randint(1, 40))

    def add_order(self, item=None, quantity=None, due=None):
        self.count += 1
        item, quantity = (
            item or self.rng.choice([*self.made[:3], "P0", "P1", *self.bom["S2"]]),
            quantity or self.rng.randint(1, 4),
        )
        self.orders[f"SO{self.count}"] = [item, quantity, due or date_of(self.now + self.rng.randint(4, 90)), "open"]
        return f"SO{self.count}/{item}"

    def order_from_supplier(self, item, quantity, time):
        self.count += 1
        self.receipts[f"PO{self.count}"] = [item, quantity, date_of(time), "open"]
        self.coming[item, time, self.count] = quantity

    def export(self):
        steps = [(item, 10 * k, name, 1 / k) for item, own in self.routings.items() for k, name in enumerate(own, 1)]
        stock = [(item, n, self.lead.get(item, ""), self.lots.get(item, "")) for item, n in self.figures.items()]
        parts = [(item, *part) for item, own in self.bom.items() for part in own.items()]
        receipts = [(name, *own) for name, own in self.receipts.items()]
        tables = {
            "orders": ["order,item,quantity,due,status", *((name, *own) for name, own in self.orders.items())],
            "bom": ["parent,component,quantity", *parts],
            "routings": ["item,step,work centre,run", *steps],
            "machines": ["machine,count", *self.machines.items()],
            "items": ["item,on hand,lead time,max lot size", *stock],
            "receipts": ["purchase order,item,quantity,date,status", *receipts],
            "settings": ["setting,value", ("start", date_of(self.start)), ("unit", "hours")],
            "shifts": ["days,start,end", ("Mon-Fri", "06:00", "14:00")],
        }  # fmt: skip
        self.folder.mkdir(exist_ok=True)
        for name, (header, *rows) in tables.items():
            (self.folder / f"{name}.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return mlps.read(self.folder)

    def take(self, plan):
        """The buyer orders what the plan says. What it no longer asks for, and has not come, is called off."""
        self.plan = plan
        if self.enters_purchases:
            for row in plan["shortages"]:
                for purchase in row["purchases"]:
                    self.order_from_supplier(row["item"], purchase["quantity"], purchase["arrives"])
            return
        self.coming = {key: quantity for key, quantity in self.coming.items() if key[2]}
        for store in plan["pegging"]["stores"]:
            own = (row for row in store.get("purchases", ()) if row["time"] > self.now)
            self.coming |= {(store["item"], row["time"], 0): row["quantity"] for row in own}

    def planned_lots(self):
        """Each with its item, its quantity and its rows."""
        rows = {}
        for row in self.plan["operations"]:
            rows.setdefault(row["job"], []).append(row)
        return {job: (job.split("/")[1][:2], own[0]["end"] - own[0]["start"], own) for job, own in rows.items()}

    def movements(self):
        """All that is still to happen by the plan: when, what and how much. What comes in goes first."""
        found = [(time, item, quantity) for (item, time, _), quantity in self.coming.items()]
        for job, (item, quantity, rows) in self.planned_lots().items():
            assert self.begun.get(job, quantity) == quantity, f"{job} has begun, and changes its size"
            assert job in self.begun or rows[0]["start"] >= self.now, f"{job} has not begun"
            found += [(rows[-1]["end"], item, quantity)] * (job not in self.finished)
            found += [
                (rows[0]["start"], part, -each * quantity)
                for part, each in self.bom[item].items()
                if job not in self.begun
            ]
        for row in self.plan["orders"]:
            item, quantity, *_ = self.orders[row["job"].split("/")[0]]
            found.append((max(self.now, row["end"]), item, -quantity))
        return sorted(found, key=lambda one: (one[0], one[2] < 0))

    def check(self):
        assert len(self.plan["orders"]) == sum(status == "open" for *_, status in self.orders.values())
        balance = Counter(self.there)
        for time, item, quantity in self.movements():
            balance[item] += quantity
            assert balance[item] >= 0, f"{item} is short at {time}"
        for job, (item, _, _) in self.planned_lots().items():
            assert job in self.begun or not balance[item], f"{job} is made though {balance[item]} are left over"

    def work_a_day(self):
        """If the floor reports, it may stop early. Returns its reports."""
        self.now += DAY
        until = self.now - (self.rng.choice([0, 0, 3, 7]) if self.reports else 0)
        for key in [key for key in self.coming if key[1] <= self.now]:
            self.there[key[0]] += self.coming.pop(key)
        reports = []
        for job, (item, quantity, rows) in self.planned_lots().items():
            for row in rows:
                if row["start"] < until or (job, row["step"]) in self.steps:
                    self.steps[job, row["step"]] = {
                        "actual start": row["start"],
                        "actual end": row["end"] if row["end"] <= self.now else None,
                    }
                    self.steps[job, row["step"]]["remaining"] = row["end"] - self.now if row["end"] > self.now else None
                reports.append(
                    {"job": job, "step": 10 * row["step"]}
                    | self.steps.get((job, row["step"]), {"status": "not started"})
                )
            if (job, 1) in self.steps and job not in self.begun:
                self.begun[job] = quantity
                self.there.subtract({part: each * quantity for part, each in self.bom[item].items()})
            if (job, len(rows)) in self.steps and rows[-1]["end"] <= self.now and job not in self.finished:
                self.finished.add(job)
                self.there[item] += quantity
        assert min(self.there.values()) >= 0
        return reports if self.reports else None

    def do_business(self):
        rng, unfinished = self.rng, {job.split("/")[0] for job in self.planned_lots() if job not in self.finished}
        for row in self.plan["orders"]:
            own = self.orders[name := row["job"].split("/")[0]]
            if (
                row["end"] <= self.now
                and name not in unfinished
                and self.there[own[0]] >= own[1]
                and rng.random() < 0.6
            ):
                self.there[own[0]] -= own[1]
                own[3] = "shipped"
            elif rng.random() < 0.04:
                own[3] = "cancelled"
            elif rng.random() < 0.12:
                own[1] = rng.randint(1, 6)
        for _ in range(rng.choice([0, 1, 1, 2]) or all(own[3] != "open" for own in self.orders.values())):
            self.add_order()
        for name, own in list(self.receipts.items()):
            if own[2] <= date_of(self.now) and rng.random() < 0.6 and name in self.known_receipts:
                own[3] = "received"
                if rng.random() < 0.5:
                    del self.receipts[name]
        for item in (item for item in self.figures if rng.random() < 0.15):
            self.there[item] -= item in self.bought and self.figures[item] < self.there[item] - 1 and rng.random() < 0.3
            self.figures[item] = self.there[item]
            for own in self.receipts.values():  # what is counted has been booked in
                if own[0] == item and own[2] <= date_of(self.now):
                    own[3] = "received"
        self.start = self.now * self.moves_start


def live(seed, days=10):
    """It checks each day's plan against the books, and returns the plant and the last result."""
    plant, budget = Plant(seed), {"evaluations": 20, "workers": 1}
    result = mlps.solve(instance := plant.export(), "dispatch", objective="tardiness", **budget)
    for _ in range(days):
        plant.known_receipts = set(plant.receipts)
        plant.take(result.to_dict())
        plant.check()
        old = plant.rng.choice([result, "plan.json", "plan.xlsx"])
        if old is not result:
            result.write(old)
        verdict = mlps.validate(instance, old)
        assert verdict.feasible and verdict.instance.jobs == result.instance.jobs
        reports = plant.work_a_day()
        plant.do_business()
        instance = plant.export()
        result = mlps.replan(instance, old, date_of(plant.now), "dispatch", actuals=reports, **budget)
    return plant, result
