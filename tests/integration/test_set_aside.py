"""A stream record that cannot be published is set aside, and a redrive leaves nothing stale."""

import json

import pytest
from botocore.exceptions import ClientError

from tests.support.http import V4, equipment
from tests.support.world import ME, OTHER
from wholesale.aws.clients import client
from wholesale.clock import DAY
from wholesale.inventory import views
from wholesale.journal import changes
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer
from wholesale.telemetry import logger

POISON = "Poison-7781"


@pytest.fixture
def bug(world, monkeypatch):
    """Until `bug.clear()`, no event can be made of a product that holds POISON."""
    failing, real = [POISON], views.for_notification

    def view(record):
        if any(value in str(record.body) for value in failing):
            raise ValueError(f"cannot show {record.body}")
        return real(record)

    monkeypatch.setattr(views, "for_notification", view)
    return failing


def change(world, value, product="1", **fields):
    world.now += 100
    world.merge(product, {"serialNumber": value}, **fields)
    world.run()


def serials(events):
    """As a receiver sees them that skips the eventIds it has had."""
    products = {event["eventId"]: event["event"]["product"] for event in events}
    return [product["characteristic"][1]["value"] for product in products.values()]


def found(world, value):
    return [product["id"] for product in world.get(f"{V4}?productCharacteristic.value={value}").json]


def history(world):
    changed = (change for entry in world.history("1") for change in entry["changes"])
    return [change["to"] for change in changed if change["name"] == "serialNumber"]


def test_it_delays_no_other_record_of_its_batch_and_raises_the_alarm(world, bug, capsys):
    for product, value in (("2", "A"), ("1", POISON), ("9", "B"), ("1", "C")):
        world.merge(product, {"serialNumber": value})
    world.run()
    assert (sorted(serials(world.received())), serials(world.received(OTHER))) == (["A", "C"], ["B"])
    assert (len(world.set_aside()), found(world, "C"), history(world)) == (1, ["1"], ["C", "OLD1"])
    assert '"SetAsideRecords":[1.0]' in capsys.readouterr().out


def test_the_log_names_the_product_and_none_of_its_values(world, bug, monkeypatch):
    lines = []
    handler = logger.registered_handler
    monkeypatch.setattr(handler, "emit", lambda record: lines.append(handler.format(record)))
    change(world, POISON)
    world.redrive()
    errors = [json.loads(line) for line in lines if '"ERROR"' in line]
    assert [(error["record"], error["error"]) for error in errors] == [("1", "ValueError")] * 2
    assert POISON not in "".join(lines)


@pytest.mark.parametrize("attribute", ["body", "order", "format"])
def test_a_record_that_cannot_even_be_read_is_set_aside(world, attribute):
    item = client("dynamodb").get_item(TableName="ProductsTable", Key={"id": {"S": "1"}})["Item"]
    damage = {"body": {"S": "{"}, attribute: {"N": "99"}}
    client("dynamodb").put_item(TableName="ProductsTable", Item=item | damage)
    change(world, "A", "2")
    assert (serials(world.received()), len(world.set_aside())) == (["A"], 1)


@pytest.mark.parametrize("code", ["InternalServerError", "ThrottlingException", "AccessDeniedException"])
def test_a_failure_of_aws_is_waited_out(world, code):
    def outage(call, proceed):
        raise ClientError({"Error": {"Code": code}}, call.operation)

    world.merge("1", {"serialNumber": "A"})
    working, world.hook = world.hook, outage
    world.publish("ProductsTable")
    world.hook = working
    world.run()
    assert (serials(world.received()), world.set_aside()) == (["A"], [])


def test_a_redrive_keeps_what_still_fails_and_publishes_the_rest(world, bug):
    bug.append("Second")
    change(world, POISON)
    change(world, "Second", "2")
    bug.remove("Second")
    assert world.redrive() == (1, 1)
    assert (serials(world.received()), len(world.set_aside())) == (["Second"], 1)


@pytest.mark.parametrize("later", ["C", "OLD1"])
def test_after_a_redrive_the_newest_state_is_last_and_history_and_search_are_whole(world, bug, later):
    for value in (POISON, POISON + "b", later):
        change(world, value)
    bug.clear()
    assert world.redrive() == (2, 0)
    assert serials(world.received()) == [later, POISON, later, POISON + "b", later]
    assert serials(world.feed())[-1] == later
    assert history(world) == [later, POISON + "b", POISON, "OLD1"]
    assert (found(world, later), len(world.pointers()), world.set_aside()) == (["1"], 7, [])


def test_a_change_that_is_published_during_the_redrive_still_ends_last(world, bug):
    change(world, POISON)
    change(world, "B")
    bug.clear()
    waiting = ["C"]

    def meanwhile(call, proceed):
        if call.operation == "BatchWriteItem" and waiting:
            change(world, waiting.pop())
        return proceed(call.request)

    world.hook = meanwhile
    world.redrive()
    assert (serials(world.received())[-1], found(world, "C"), len(world.pointers())) == ("C", ["1"], 7)


def test_a_redriven_event_that_is_refused_stays_ahead_of_the_newest_state(world, bug):
    change(world, POISON)
    change(world, "B")
    bug.clear()
    world.endpoint = lambda *_: Answer(500, "HTTP 500")
    world.redrive()
    assert [len(page.json) for page in world.pages("/batchManagement/v1/notification?limit=1")] == [1, 1]
    world.endpoint = lambda *_: Answer(204)
    world.wait(60)
    assert serials(world.received()) == ["B", POISON, "B"]


def test_a_former_owner_ends_on_a_removal_and_sees_nothing_of_the_new_owners(world, bug):
    change(world, POISON)
    bug.clear()
    world.put(samples.device("1", OTHER))
    change(world, "THEIRS")
    world.redrive()
    assert [kind for kind, _ in world.product_events()][-2:] == [
        "ProductAttributeValueChangeNotification",
        "ProductRemoveNotification",
    ]
    assert ("THEIRS" in str(world.received()), serials(world.received(OTHER))[-1]) == (False, "THEIRS")


def test_a_redriven_task_ends_on_its_last_state(world, monkeypatch):
    real = changes.represent
    with monkeypatch.context() as patch:
        patch.setattr(changes, "represent", lambda task, *_: real(task, None) if task.ended else 1 / 0)
        task_id = world.complete(equipment("404;a;b"))
    world.redrive()
    assert world.states_notified(task_id) == ["done", "inprogress", "done"]


def test_a_batch_that_lambda_gave_up_on_is_redriven_in_the_same_way(world, bug):
    for product, value in (("1", "A"), ("2", POISON)):
        world.merge(product, {"serialNumber": value})
    batch, world.streams["ProductsTable"] = world.streams["ProductsTable"], []
    stored = json.dumps({"payload": json.dumps({"Records": batch})})
    client("s3").put_object(Bucket="failures", Key="aws/lambda/batch", Body=stored)
    change(world, "B")
    assert world.redrive() == (1, 1)
    assert (serials(world.received(ME)), len(world.set_aside())) == (["B", "A", "B"], 1)


def test_the_history_before_set_aside_changes_is_shown_however_old_they_are(world, bug):
    for value in ("A", POISON, POISON + "b", "C", "D"):
        world.now += 2 * DAY
        change(world, value)
    assert history(world) == ["D", "C", "A", "OLD1"]
    bug.clear()
    world.redrive()
    assert history(world) == ["D", "C", POISON + "b", POISON, "A", "OLD1"]


def test_a_redriven_removal_of_a_product_that_is_active_again_is_followed_by_its_creation(world, bug):
    change(world, POISON, status="terminated")
    change(world, "B", status="active")
    bug.clear()
    world.redrive()
    assert [kind for kind, _ in world.product_events()] == [
        changes.CREATION,
        changes.REMOVAL,
        changes.CREATION,
    ]


def test_history_reaches_past_a_batch_that_lambda_gave_up_on(world):
    change(world, "A")
    world.merge("1", {"serialNumber": "given up"})
    world.streams["ProductsTable"].clear()
    world.now += 2 * DAY
    change(world, "C")
    assert history(world) == ["C", "A", "OLD1"]
