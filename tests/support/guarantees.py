"""The four guarantees, checked against a model that runs everything one at a time."""

import json
from collections import defaultdict, namedtuple

from tests.support.http import V2
from tests.support.serial import ADDABLE, Serial
from tests.support.world import ME, OTHER
from wholesale.aws.table import decode
from wholesale.files.cells import unmarked
from wholesale.inventory.equipment import CHANGED_SINCE, FORGOTTEN, NOT_OWNED, OVERTAKEN
from wholesale.services import services
from wholesale.tasks.task import CANCELLED, GIVEN_UP

Change = namedtuple("Change", "product previous written row")
_UNTOUCHED = object()


def settle(world):
    """Let time pass until every task and run has ended or is held, and every queue is empty."""
    for _ in range(200):
        world.run()
        waiting = [message.visible_at for queue in world.queues.values() for message in queue]
        running = [
            *services().tasks.open_tasks(),
            *(r for r in services().runs.open_runs() if r.state != "held"),
        ]
        if not waiting and not running and not _parked():
            return
        world.now = max(world.now + 61, min(waiting, default=world.now + 600))
        world.sweep()
    raise AssertionError("tasks or events are left unfinished")


def _parked():
    return any(services().parking.overview(op)[1] or services().lanes.behind(op) for op in (ME, OTHER))


def check(world, history, delivered=True):
    """`history` lists what was accepted, in order: a `Serial` method's name with its arguments,
    ("task", operator, id, rows, dry_run) or ("undo", operator, id, undone id).

    A row is its product, name and value, and in a guarded file its exported value.
    """
    judge = _Judge(world)
    for position, (kind, *details) in enumerate(history):
        judge.later_owners = {later[1:3] for later in history[position:] if later[0] in ("put", "hand_over")}
        getattr(judge if kind in ("task", "undo") else judge.model, kind)(*details)
    for product_id, product in judge.model.products.items():
        stored = world.provider("GET", f"/product/{product_id}").json
        assert (product_id, world.values(product_id)) == (product_id, product.values), "not the serial result"
        assert (stored["relatedParty"][0]["id"], stored["status"] == "active") == (
            product.owner,
            product.active,
        )
        operator_set = {name for name in product.values if product.is_operators(name)}
        assert set(services().products.get(product_id).operator_set) == operator_set, "not the serial result"
    if delivered:
        check_deliveries(world)
    records = services().products.find_many(judge.model.products).values()
    pointers = {pointer for record in records for pointer in services().index.searchable.pointers(record)}
    assert world.pointers() == pointers, "a pointer is missing or stale"
    check_history(world)
    assert world.set_aside() == [], "a product was saved that cannot be published"


class _Judge:
    """Checks each report against the model, and applies to the model what the report says was applied."""

    def __init__(self, world):
        self.world, self.model, self.later_owners = world, Serial(), set()
        self.applied, self.changes, self.tenures = {}, {}, {}

    def task(self, operator, task_id, rows, dry_run=False):
        if (report := self._report(operator, task_id)) is None:
            return
        sent = [[cell.replace("\0", "\ufffd") for cell in row] for row in rows]
        assert [[unmarked(cell) for cell in row[:-1]] for row in report] == sent, "the report's rows differ"
        applied = []
        for (product_id, name, value, *guard), (*_, description) in zip(rows, report, strict=True):
            if guard == [value]:
                assert not description, "an unedited row fails"
                continue
            allowed = self.model.allows(operator, product_id, name) and "\0" not in value
            if allowed and guard:
                allowed = self.model.products[product_id].values.get(name, "") in (*guard, value)
            if not description:
                assert allowed, "not the serial result: a row that cannot apply is reported as applied"
                applied.append((product_id, name, value))
            elif allowed:
                assert self._excused(operator, product_id, description), "a good row is refused"
        if not dry_run:
            self._apply(task_id, applied)

    def undo(self, operator, task_id, undone):
        if (report := self._report(operator, task_id)) is None:
            return
        rows = [row[:2] for row in self.applied[undone]]
        assert [tuple(row[:2]) for row in report] == rows, "the report's rows differ"
        applied = []
        for number, ((product_id, name), (*_, description)) in enumerate(zip(rows, report, strict=True)):
            product, change = self.model.products[product_id], self.changes[undone].get((product_id, name))
            mine = product.owner == operator and product.active
            acts = change and change.row == number
            allowed = (
                acts and mine and product is change.product and product.values.get(name) == change.written
            )
            if not description:
                assert allowed or not acts or product is not change.product, (
                    "an undo overwrites a later value"
                )
                applied.append((product_id, name, change.previous if allowed else _UNTOUCHED))
            elif description == FORGOTTEN:
                assert len(product.changes[name]) > 3, "an undo forgets too soon"
            elif allowed or (not acts and mine and self.tenures[undone][product_id] is product):
                assert self._excused(operator, product_id, description), "a good row is refused"
        self._apply(task_id, applied)

    def _report(self, operator, task_id):
        task = self.world.task(task_id, operator)
        assert task["state"] in ("done", "rejected"), "the task has not ended"
        if task["state"] == "rejected":
            return None
        report = self.world.report(task_id, operator)
        assert task["progress"]["failed"] == sum(bool(row[-1]) for row in report)
        return report

    def _excused(self, operator, product_id, description):
        """A provider's later write may have taken the product away, and the report then says so."""
        taken = any(product == product_id and owner != operator for product, owner in self.later_owners)
        return description in (CANCELLED, GIVEN_UP) or (
            taken and description in (OVERTAKEN, NOT_OWNED, CHANGED_SINCE)
        )

    def _apply(self, task_id, rows):
        self.applied[task_id], self.changes[task_id] = rows, {}
        self.tenures[task_id] = dict(self.model.products)
        last = {(p, name): (n, value) for n, (p, name, value) in enumerate(rows) if value is not _UNTOUCHED}
        for (product_id, name), (number, value) in last.items():
            product = self.model.products[product_id]
            if value != product.values.get(name):
                self.changes[task_id][product_id, name] = Change(
                    product, product.values.get(name), value, number
                )
                product.set(name, value, task_id)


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
    for operator in (ME, OTHER):
        assert _by_resource(world.feed(operator)) == _by_resource(world.received(operator)), (
            "the feed differs"
        )
        delivered = [json.loads(a.body) for a in world.attempts if a.operator == operator and a.status == 204]
        last = {_resource(event): event["eventId"] for event in delivered}
        newest = {resource: ids[-1] for resource, ids in _by_resource(delivered).items()}
        assert last == newest, "a resource's newest event did not arrive last"


def check_history(world):
    """Each product's history is its committed changes, with none lost, repeated or out of order."""
    expected = defaultdict(list)
    for record in world.writes:
        old, new = (decode(record["dynamodb"].get(image, {})) for image in ("OldImage", "NewImage"))
        bodies = [json.loads(item.get("body", "{}")) for item in (old, new)]
        before, after = (_seen(body)[1] if body else {} for body in bodies)
        # The same characteristics in another order are no change.
        if bodies[0] | {"characteristic": before} != bodies[1] | {"characteristic": after}:
            changed = {
                n: (before.get(n), after.get(n)) for n in before | after if before.get(n) != after.get(n)
            }
            expected[new["id"]].insert(0, changed)
    for product, changes in expected.items():
        told = [
            {
                c["name"]: (c["from"], c["to"])
                for c in entry["changes"]
                if c["name"] in (*ADDABLE, "note", "linkId", "technology", "areaType")
            }
            for entry in world.history(product, "provider")
        ]
        assert told == changes, "the history differs"


def _resource(event):
    ((kind, subject),) = event["event"].items()
    return kind, subject["id"]


def _by_resource(events):
    """Each resource's event ids, each where it first came."""
    found = defaultdict(dict)
    for event in events:
        found[_resource(event)].setdefault(event["eventId"])
    return {resource: list(ids) for resource, ids in found.items()}


def _seen(product):
    return product["status"], {entry["name"]: entry["value"] for entry in product.get("characteristic", ())}
