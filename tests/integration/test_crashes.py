"""A crash at each point of a task or a run, in turn.

Between two writes nothing outside the function changes, so a crash after each write covers them all. Where
an endpoint is called in between, there is also a crash before each.
"""

from contextlib import suppress
from itertools import count

import pytest

from tests.support import guarantees
from tests.support.http import BATCH, LINKS, V2, equipment, guarded, links
from tests.support.pipeline import Crash
from tests.support.run_schedule import check_runs, in_small_steps
from tests.support.runs import Runs, changed, order_system
from tests.support.world import ME, new_world
from wholesale.clock import DAY
from wholesale.exports import inventory
from wholesale.local import samples
from wholesale.notifications import schedule
from wholesale.notifications.http.transport import Answer
from wholesale.services import services
from wholesale.tasks.running import cutting

KEY = {"Idempotency-Key": "once"}
ROWS = [
    ("1", "serialNumber", "A"),
    ("4", "macAddress", "B"),
    ("404", "serialNumber", "C"),
    ("1", "serialNumber", "D"),
]
FILE = equipment(*map(";".join, ROWS))


def insist(request):
    """A client sends a request again when it gets no answer."""
    with suppress(Crash):
        return request()
    return request()


def stocked(world):
    history = [("put", product, ME, {"serialNumber": "OLD"}) for product in "14"]
    world.stock(*(samples.product(product, ME, "CPE", values) for _, product, _, values in history))
    return history


def small_file(world, arm, query=""):
    history = stocked(world)
    arm()
    task_id = insist(lambda: world.submit(FILE, headers=KEY, query=query))
    guarantees.settle(world)
    arm(False)
    assert [bool(text) for text in world.descriptions(task_id)] == [False, False, True, False]
    assert (world.task(task_id)["progress"]["changedProducts"], len(world.get(V2).json)) == (2, 1)
    guarantees.check(world, [*history, ("task", ME, task_id, ROWS, bool(query))])


def chunked_file(world, arm):
    world.patch.setattr(cutting, "CHUNK_ROWS", 4)
    small_file(world, arm)
    assert "worker" in {call.function for call in world.calls}


def dry_run(world, arm):
    small_file(world, arm, "?dryRun=true")


def undo(world, arm):
    history = stocked(world)
    task_id = world.complete(FILE)
    arm()
    undo_id = insist(lambda: world.call("POST", f"{V2}/{task_id}/undo", headers=KEY)).json["id"]
    guarantees.settle(world)
    arm(False)
    assert world.values("1") == world.values("4") == {"serialNumber": "OLD"}
    guarantees.check(world, [*history, ("task", ME, task_id, ROWS), ("undo", ME, undo_id, task_id)])


def cancel_after_a_crash(world, arm):
    history = stocked(world)
    task_id = world.submit(FILE)
    arm()
    world.run(only=["IntakeQueue"])
    arm(False)
    world.call("POST", f"{V2}/{task_id}/cancel")
    guarantees.settle(world)
    guarantees.check(world, [*history, ("task", ME, task_id, ROWS)])


def guarded_file_and_sync(world, arm):
    history, rows = stocked(world), [("1", "serialNumber", "A", "OLD"), ("4", "macAddress", "B", "")]
    earlier = world.reserve().json
    arm()
    task_id = insist(lambda: world.submit(guarded(*map(";".join, rows)), headers=KEY))
    insist(lambda: world.sync("4", {"macAddress": "X"}))
    world.upload(earlier, equipment("1;serialNumber;first"))
    guarantees.settle(world)
    arm(False)
    history += [("task", ME, earlier["id"], [("1", "serialNumber", "first")]), ("task", ME, task_id, rows)]
    guarantees.check(world, [*history, ("sync", "4", {"macAddress": "X"})])


def export(world, arm):
    stocked(world)
    whole = world.export()
    world.patch.setattr(inventory, "PRODUCTS_AT_ONCE", 1)
    world.patch.setattr(inventory, "READING_TIME", 0)
    arm()
    url = insist(lambda: world.call("POST", f"{BATCH}/export")).headers["Location"]
    guarantees.settle(world)
    arm(False)
    assert world.download(world.get(url).json["url"])["Body"].read() == whole


def priority_links(world, arm):
    world.put_operator(ME, priorityLinkLimitPercent=100)
    world.stock(*map(samples.access, ("11", "12", "13")))
    world.complete(links("11", "12"), LINKS)
    world.now += 31 * DAY
    arm()
    task_id = insist(lambda: world.submit(links("12", "13"), LINKS, headers=KEY))
    world.run()
    arm(False)
    assert world.priority_links() in (["11", "12"], ["12", "13"])
    guarantees.settle(world)
    assert (world.priority_links(), world.descriptions(task_id)) == (["12", "13"], ["", ""])
    assert (world.task(task_id)["state"], world.objects("priority/")) == (
        "done",
        [f"priority/{ME}/{task_id}"],
    )
    guarantees.check_deliveries(world)


def failed_delivery(world, arm):
    stocked(world)
    world.endpoint = lambda *_: Answer(503, "HTTP 503") if len(world.attempts) < 2 else Answer(204)
    for value in "AB":
        world.put(samples.product("1", ME, "CPE", {"serialNumber": value}))
    arm()
    guarantees.settle(world)
    arm(False)
    guarantees.check_deliveries(world)
    guarantees.check_history(world)


def outage_and_replay(world, arm):
    stocked(world)
    world.patch.setattr(schedule, "PAUSE_AFTER", 1)
    world.endpoint = lambda *_: Answer(None, "could not connect") if len(world.attempts) < 2 else Answer(204)
    for value in "AB":
        world.merge("1", {"serialNumber": value})
        world.run()
    arm()
    insist(lambda: world.replay(world.now))
    guarantees.settle(world)
    arm(False)
    guarantees.check_deliveries(world)
    guarantees.check_history(world)


def stocked_by_a_run(world):
    """Returns the runs, and a file that would cost each operator a value."""
    in_small_steps(world)
    runs, products = Runs(world), order_system(3)
    for operator in samples.OPERATORS:
        world.put_operator(operator, notificationUrl=None)
    runs.sync(products)
    runs.set_serials(products)
    return runs, changed(products, {"char.serialNumber": "X"})


def work_only(world):
    """The publisher's crashes are tried elsewhere, so its records are dropped."""
    for _ in range(50):
        world.run(only=["IntakeQueue", "ChunkQueue"])
        world.streams = {table: [] for table in world.streams}
        if all(run.state == "held" for run in services().runs.open_runs()):
            return
        world.now += 1000
        world.sweep()


def held_run(world, arm):
    runs, wrong = stocked_by_a_run(world)
    before, run = runs.inventory(wrong), {"id": runs.start(wrong)}
    arm()
    work_only(world)
    assert (runs.get(run["id"])["state"], runs.inventory(wrong)) == ("held", before)
    runs.released.add(run["id"])
    insist(lambda: runs.ask(run, "apply"))
    work_only(world)
    arm(False)
    assert runs.get(run["id"])["counts"]["overwritten"] == 3
    runs.ask(run, "undo")
    work_only(world)
    check_runs(runs)
    assert runs.inventory(wrong) == before


def undo_of_a_run(world, arm):
    runs, wrong = stocked_by_a_run(world)
    before, run = runs.inventory(wrong), runs.sync(wrong, brake=False)
    arm()
    insist(lambda: runs.ask(run, "undo"))
    work_only(world)
    arm(False)
    check_runs(runs)
    assert runs.inventory(wrong) == before


class Trap:
    def __init__(self, world, position, moment):
        self.left, self.moment, self.armed = position, moment, False
        world.hook = self.hook

    def arm(self, armed=True):
        self.armed = armed

    def hook(self, call, proceed):
        counts = self.armed and not call.operation.startswith(("Get", "Head", "Query", "BatchGet"))
        self.left -= counts
        if counts and self.left == -1:
            if self.moment == "after":
                with suppress(Exception):
                    proceed(call.request)
            raise Crash
        return proceed(call.request)


TASKS = [small_file, chunked_file, priority_links, dry_run, undo, cancel_after_a_crash, guarded_file_and_sync]
DELIVERIES = [failed_delivery, outage_and_replay]


@pytest.mark.parametrize(
    ("scenario", "moment"),
    [
        *((scenario, "after") for scenario in (*TASKS, export, held_run, undo_of_a_run, *DELIVERIES)),
        *((scenario, "before") for scenario in DELIVERIES),
    ],
)
def test_the_guarantees_hold_whichever_call_crashes(scenario, moment):
    for position in count():
        with new_world() as world:
            trap = Trap(world, position, moment)
            scenario(world, trap.arm)
        if trap.left >= 0:
            break
    assert position > 12
