"""One history at a time, written from the manual alone, as a check on the simulator.

Each law holds a store of hazard, drawn when its block is new. The block fails when a store runs out.
"""

import math


def hazard(law, age):
    if law["distribution"] == "exponential":
        return law["rate"] * age
    return (age / law["scale"]) ** law["shape"]


def age_at(law, total):
    if law["distribution"] == "exponential":
        return total / law["rate"] if law["rate"] else math.inf
    return law["scale"] * total ** (1 / law["shape"])


def holds(tree, down):
    """`tree` has the form "a and b or c"."""
    return any(all(name in down for name in term.split(" and ")) for term in tree.split(" or "))


class Part:
    def __init__(self, table, random):
        self.table, self.random, self.called, self.away = table, random, False, False
        self.standby, self.planned = table.get("standby"), table.get("planned")
        self.due = self.planned.get("first", self.planned["every"]) if self.planned else math.inf
        self.renew()

    def renew(self):
        self.failed = False
        self.ages = dict.fromkeys(("running", "idle", "repair"), 0.0)
        self.stores = {doing: self.random.expovariate(1) for doing in self.ages}

    def activity(self, storm, served):
        if self.failed:
            return "repair", self.table["repair"] if served else None
        if self.away:
            return "running", None
        if self.standby and not self.called:
            return "idle", self.standby.get("idle_life")
        return "running", self.table.get("storm_life" if storm else "life", self.table["life"])

    def wait(self, doing, law):
        age = self.ages[doing]
        return age_at(law, hazard(law, age) + self.stores[doing]) - age if law else math.inf

    def spend(self, doing, law, time):
        if law:
            self.stores[doing] -= hazard(law, self.ages[doing] + time) - hazard(law, self.ages[doing])
            self.ages[doing] += time

    def follow_the_plan(self):
        self.away = not self.away
        self.due += (
            self.planned["duration"] if self.away else self.planned["every"] - self.planned["duration"]
        )


def outages(blocks, tree, end, random, crews=None, weather=None):
    """The start and the end of each outage, cut off at `end`. A standby follows the blocks that call it."""
    parts = {name: Part(table, random) for name, table in blocks.items()}
    now, storm, queue, change_times, system_down = 0.0, False, [], [], False
    change = random.expovariate(1 / weather["normal_duration"]) if weather else math.inf

    def fail(name):
        parts[name].failed = True
        queue.extend([name] if "repair" in blocks[name] else [])

    while now < end:
        down = {name for name, part in parts.items() if part.failed or part.away}
        for name, part in parts.items():
            before, part.called = part.called, bool(part.standby) and holds(part.standby["when"], down)
            starting = part.called and not before and name not in down
            if starting and random.random() > part.standby.get("switch", 1):
                fail(name)
                down.add(name)
        if holds(tree, down) != system_down:
            system_down = not system_down
            change_times.append(now)
        served = [] if storm and not weather["repair_in_storms"] else queue[:crews]
        doing = {name: part.activity(storm, name in served) for name, part in parts.items()}
        ends = {name: now + part.wait(*doing[name]) for name, part in parts.items()}
        then = min(end, change, *ends.values(), *(part.due for part in parts.values()))
        for name, part in parts.items():
            part.spend(*doing[name], then - now)
            if then == ends[name] and part.failed:
                queue.remove(name)
                part.renew()
            elif then == ends[name]:
                fail(name)
            if then == part.due:
                part.follow_the_plan()
        if then == change:
            storm = not storm
            change += random.expovariate(1 / weather["storm_duration" if storm else "normal_duration"])
        now = then
    change_times += [end] * system_down
    return list(zip(change_times[::2], change_times[1::2], strict=True))
