"""The four guarantees, checked against a model that runs everything one at a time."""

import json
from collections import defaultdict
from itertools import pairwise

from tests.support.http import V2
from tests.support.world import ME, OTHER
from wholesale.aws.table import decode
from wholesale.services import services
from wholesale.tasks.task import CANCELLED, GIVEN_UP

ADDABLE = ("modelCode", "serialNumber", "macAddress")


class Serial:
    """Per product: its owner, whether it is active, and each characteristic's values over time."""

    def __init__(self):
        self.owner, self.active, self.log = {}, {}, {}
        self.last_task = 0

    def values(self, product):
        latest = {name: list(log.values())[-1] for name, log in self.log[product].items()}
        return {name: value for name, value in latest.items() if value is not None}

    def put(self, product, owner, values):
        if self.owner.get(product) != owner or not self.active[product]:
            self.log[product] = defaultdict(lambda: {"start": None})
        self.owner[product], self.active[product] = owner, True
        for name in {*values, *self.log[product]}:
            self.log[product][name][f"after {self.last_task}"] = values.get(name)

    def allows(self, operator, product, name):
        mine = self.owner.get(product) == operator and self.active[product]
        return mine and (name in ADDABLE or name in self.values(product))

    def undone(self, task, product, name, written):
        """Whether an undo may act, and the value it leaves."""
        log = list(self.log[product][name].items())
        changes = [(by, old) for (_, old), (by, new) in pairwise(log) if old != new]
        current = self.values(product).get(name)
        mine = [number for number, (by, _) in enumerate(changes) if by == task]
        if current != written or (mine and len(changes) - mine[0] > 3):
            return False, current
        return True, changes[mine[0]][1] if mine else current


def settle(world):
    """Let time pass until every task has ended and every queue is empty."""
    for _ in range(200):
        world.run()
        waiting = [message.visible_at for queue in world.queues.values() for message in queue]
        if not waiting and not list(services().tasks.markers()) and not _parked():
            return
        world.now = max(world.now + 61, min(waiting, default=world.now + 600))
        world.sweep()
    raise AssertionError("tasks or events are left unfinished")


def _parked():
    return any(services().parking.overview(operator)[1] for operator in (ME, OTHER))


def check(world, history):
    """`history` lists what was accepted, in order: ("put", product, owner, values), ("delete", product),
    ("task", operator, id, rows, dry_run) and ("undo", operator, id, undone id)."""
    model, reports = Serial(), {}
    for position, (kind, *details) in enumerate(history):
        if kind == "put":
            model.put(*details)
        elif kind == "delete":
            model.active[details[0]] = False
        else:
            restated = {later[1] for later in history[position:] if later[0] == "put"}
            _check_task(world, model, reports, restated, kind, *details)
    for product, owner in model.owner.items():
        stored = world.provider("GET", f"/product/{product}").json
        assert (product, world.values(product)) == (product, model.values(product)), "not the serial result"
        assert (stored["relatedParty"][0]["id"], stored["status"] == "active") == (
            owner,
            model.active[product],
        )
    check_deliveries(world)


def _check_task(world, model, reports, restated, kind, operator, task_id, source, dry_run=False):
    model.last_task = task_id
    task = world.task(task_id, operator)
    assert task["state"] in ("done", "rejected"), "the task has not ended"
    if task["state"] == "rejected":
        return
    report = reports[task_id] = world.report(task_id, operator)
    rows = source if kind == "task" else [row[:3] for row in reports[source] if not row[3]]
    copied = 3 if kind == "task" else 2
    assert [row[:copied] for row in report] == [list(row[:copied]) for row in rows], (
        "the report's rows differ"
    )
    assert task["progress"]["failed"] == sum(bool(row[3]) for row in report)
    written = {(product, name): value or None for product, name, value in rows}
    applied = {}
    for (product, name, value), (*_, description) in zip(rows, report, strict=True):
        allowed, result = model.allows(operator, product, name), value
        if allowed and kind == "undo":
            allowed, result = model.undone(source, product, name, written[product, name])
        if not description:
            assert allowed, "a row that cannot apply is reported as applied"
            applied[product, name] = result
        elif allowed and description not in (CANCELLED, GIVEN_UP):
            # A provider's later write may have taken the product away, or an undo had nothing to do.
            assert product in restated or result == model.values(product).get(name), "a good row is refused"
    for (product, name), value in {} if dry_run else applied.items():
        model.log[product][name][task_id] = value


def check_deliveries(world):
    """Each operator got every change of its own products and tasks, in order, and nothing else."""
    expected, got = defaultdict(list), defaultdict(list)
    for record in world.writes:
        old, new = (decode(record["dynamodb"].get(image, {})) for image in ("OldImage", "NewImage"))
        if (
            "body" in new
            and not new.get("quiet")
            and json.loads(old.get("body", "{}")) != json.loads(new["body"])
        ):
            before = _seen(json.loads(old["body"])) if old else None
            if old and old["owner"] != new["owner"] and before[0] == "active":
                expected[old["owner"], new["id"]].append(("terminated", before[1]))
            expected[new["owner"], new["id"]].append(_seen(json.loads(new["body"])))
    for operator in (ME, OTHER):
        for _, product in world.product_events(operator):
            got[operator, product["id"]].append(_seen(product))
        for task in world.get(f"{V2}?fields=id,state,dryRun", who=operator).json:
            states = (
                []
                if task["dryRun"]
                else {"done": ["inprogress", "done"], "rejected": ["rejected"]}[task["state"]]
            )
            assert world.states_notified(task["id"], operator) == states, "a task's notifications differ"
    assert got == expected, "product notifications are lost, invented or out of order"


def _seen(product):
    return product["status"], {entry["name"]: entry["value"] for entry in product.get("characteristic", ())}
