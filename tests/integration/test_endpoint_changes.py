"""A change of the endpoint, or a request to retry, that meets deliveries under way."""

import pytest

from tests.support.guarantees import check_deliveries
from tests.support.http import BATCH, equipment
from tests.support.pipeline import Crash, Message
from tests.support.world import ME
from wholesale.clock import DAY
from wholesale.journal.event import Event
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer

OK, REFUSED, DOWN = Answer(204), Answer(500, "HTTP 500"), Answer(None, "could not connect")
BACK_TOMORROW = Answer(503, "HTTP 503", DAY)
NEW_URL = f"https://new.example.com/{ME}"


def change(world, value, *products):
    for product in products or "1":
        world.merge(product, {"serialNumber": value})
    world.run()


def retry(world):
    assert world.call("POST", f"{BATCH}/notification/retry").status == 202


def many(world, count):
    ids = [str(100 + number) for number in range(count)]
    world.stock(*map(samples.device, ids))
    return ids


def during_the_next_attempt(world, action, answer, then=OK):
    def endpoint(*_):
        world.endpoint = lambda *_: then
        action()
        return answer

    world.endpoint = endpoint


def test_a_backlog_is_listed_while_the_url_is_removed_and_delivered_when_it_is_back(world):
    def slowly(*_):
        world.now += 1
        if len(world.attempts) == 4:
            world.put_operator(ME, notificationUrl=None)
        return OK

    world.endpoint = slowly
    change(world, "A", *many(world, 40))
    world.wait(600)
    waiting = world.undelivered()
    assert len(world.received()) + len(waiting) == 40 > len(waiting) > 30
    assert {event["lastError"] for event in waiting} == {"the operator has no notificationUrl"}
    world.put_operator(ME)
    world.run()
    assert (len(world.received()), world.undelivered()) == (40, [])
    check_deliveries(world)


def test_an_event_that_the_first_release_queued_waits_for_the_url_too(world):
    event = Event(ME, "product", "1", 1, "ProductAttributeValueChangeNotification", world.now, {"id": "1"})
    world.put_operator(ME, notificationUrl=None)
    world.queues["ProductEventsQueue"].append(Message(event.to_json(), world.now, f"{ME}/product/1"))
    world.run()
    assert len(world.undelivered()) == 1
    world.put_operator(ME)
    world.run()
    assert [body["eventId"] for body in world.received()] == [event.id]


def test_a_replay_asked_for_without_a_url_is_not_kept_for_a_later_one(world):
    change(world, "A")
    world.put_operator(ME, notificationUrl=None)
    world.replay(0)
    world.run()
    world.put_operator(ME)
    world.wait(120)
    assert (len(world.attempts), world.undelivered()) == (1, [])


CHANGES = {
    "the provider's url": lambda world: world.put_operator(ME, notificationUrl=NEW_URL),
    "the operator's url": lambda world: world.set_endpoint(url=NEW_URL),
    "a header": lambda world: world.set_endpoint(headers={"X-Token": "new"}),
}


@pytest.mark.parametrize("what", CHANGES)
@pytest.mark.parametrize("products", ["1", "123456"])
def test_a_changed_endpoint_does_not_wait_out_the_old_ones_retry_after(world, what, products):
    world.endpoint = lambda *_: BACK_TOMORROW
    for value in "AB":
        change(world, value, *products)
    world.endpoint = lambda *_: OK
    CHANGES[what](world)
    world.run()
    assert (len(world.received()), world.undelivered()) == (2 * len(products), [])
    check_deliveries(world)


def test_an_unchanged_endpoint_keeps_its_retry_after(world):
    world.endpoint = lambda *_: BACK_TOMORROW
    change(world, "A", *"123456")
    tried = len(world.attempts)
    world.put_operator(ME, name="Renamed")
    world.wait(120)
    assert len(world.attempts) == tried


def test_a_retry_after_that_comes_just_after_the_change_is_not_waited_out(world):
    def move():
        world.put_operator(ME, notificationUrl=NEW_URL)
        world.run(only=["RetryQueue"])

    during_the_next_attempt(world, move, BACK_TOMORROW)
    change(world, "A")
    assert [(attempt.url == NEW_URL, attempt.status) for attempt in world.attempts] == [
        (False, 503),
        (True, 204),
    ]


def test_a_change_that_crashed_halfway_is_finished_by_the_sweeper(world):
    def crash(call, proceed):
        if call.request.get("TableName") == "ParkedTable":
            raise Crash
        return proceed(call.request)

    world.endpoint = lambda *_: BACK_TOMORROW
    change(world, "A")
    working, world.hook, world.endpoint = world.hook, crash, lambda *_: OK
    with pytest.raises(Crash):
        world.put_operator(ME, notificationUrl=NEW_URL)
    world.hook = working
    world.wait(60)
    assert len(world.received()) == 1


def test_a_new_url_that_is_not_up_yet_still_gets_everything_soon(world):
    world.endpoint = lambda *_: Answer(400, "HTTP 400", DAY)
    change(world, "A", *many(world, 50))
    world.endpoint = lambda *_: DOWN
    world.put_operator(ME, notificationUrl=NEW_URL)
    world.run()
    assert len(world.attempts) < 2 * 50
    world.endpoint = lambda *_: OK
    world.wait(120)
    assert len(world.received()) == 50


def test_a_second_retry_during_the_first_is_carried_out(world):
    world.endpoint = lambda *_: REFUSED
    change(world, "A")
    world.now += 4 * DAY
    world.wait(120)
    during_the_next_attempt(world, lambda: retry(world), REFUSED)
    retry(world)
    world.run()
    assert (len(world.received()), world.undelivered()) == (1, [])


def test_a_running_retry_takes_up_a_new_url(world):
    world.endpoint = lambda *_: REFUSED
    world.complete(equipment("1;serialNumber;A", "2;serialNumber;A"))
    change(world, "B")
    world.attempts.clear()
    during_the_next_attempt(world, lambda: world.put_operator(ME, notificationUrl=NEW_URL), OK)
    retry(world)
    world.run()
    assert [attempt.url == NEW_URL for attempt in world.attempts] == [False, True, True, True, True]


def test_changes_from_before_the_url_was_removed_are_owed_though_they_are_published_after(world):
    world.merge("1", {"serialNumber": "before"})
    task_id = world.submit(equipment("404;serialNumber;none"))
    world.run(only=["IntakeQueue"])
    world.now += 0.1
    world.put_operator(ME, notificationUrl=None)
    world.run()
    world.now += 0.1
    change(world, "after", "2")
    assert len(world.undelivered()) == 3
    world.put_operator(ME)
    world.run()
    assert ([product["id"] for _, product in world.product_events()], world.states_notified(task_id)) == (
        ["1"],
        ["inprogress", "done"],
    )


def test_a_late_retry_after_is_not_waited_out_even_if_the_turn_then_crashes(world):
    def crash(call, proceed):
        if call.operation == "PutItem" and "lane#" in str(call.request):
            world.hook = working
            raise Crash
        return proceed(call.request)

    def move():
        world.put_operator(ME, notificationUrl=NEW_URL)
        world.run(only=["RetryQueue"])
        world.hook = crash

    working = world.hook
    during_the_next_attempt(world, move, BACK_TOMORROW)
    change(world, "A")
    world.wait(60)
    assert len(world.received()) == 1


def test_an_accepted_replay_outlasts_a_removal_of_the_url(world):
    change(world, "A", *many(world, 20))
    world.attempts.clear()
    world.replay(0)
    world.put_operator(ME, notificationUrl=None)
    world.run()
    assert len(world.undelivered()) == 20
    world.put_operator(ME)
    world.run()
    assert len(world.received()) == 20


def test_a_url_that_is_set_days_later_gets_three_days_of_retries(world):
    for product in many(world, 30):
        world.merge(product, {"serialNumber": "A"})
    world.now += 1
    world.put_operator(ME, notificationUrl=None)
    world.run()
    world.now += 4 * DAY
    world.endpoint = lambda *_: DOWN
    world.put_operator(ME)
    world.wait(60)
    world.endpoint = lambda *_: OK
    world.wait(600)
    assert (len(world.received()), world.undelivered()) == (30, [])


@pytest.mark.parametrize("answer", [OK, REFUSED], ids=["delivered", "rescheduled"])
def test_an_event_parked_behind_one_that_is_being_resent_does_not_take_its_old_due_time(world, answer):
    def resend_meanwhile(call, proceed):
        if call.operation == "PutItem" and "event/" in str(call.request["Item"].get("sk")):
            world.hook = working
            world.run(only=["RetryQueue"])
        return proceed(call.request)

    world.endpoint = lambda *_: BACK_TOMORROW
    change(world, "A")
    world.put_operator(ME, notificationUrl=NEW_URL)
    working, world.hook, world.endpoint = world.hook, resend_meanwhile, lambda *_: answer
    world.merge("1", {"serialNumber": "B"})
    world.run(only=["ProductsTable", "ProductLaneQueue"])
    world.endpoint = lambda *_: OK
    world.wait(120)
    assert len(world.received()) == 2


def test_an_event_parked_while_a_retry_is_being_rescheduled_does_not_keep_the_old_due_time(world):
    def park_meanwhile(call, proceed):
        reschedules = call.operation == "UpdateItem" and "event/" in str(call.request["Key"])
        if call.function == "retrier" and reschedules and "due" in str(call.request):
            world.hook = working
            world.merge("1", {"serialNumber": "B"})
            world.run(only=["ProductsTable", "ProductLaneQueue"])
        return proceed(call.request)

    world.endpoint = lambda *_: BACK_TOMORROW
    change(world, "A")
    world.put_operator(ME, notificationUrl=NEW_URL)
    working, world.hook, world.endpoint = world.hook, park_meanwhile, lambda *_: DOWN
    world.run(only=["RetryQueue"])
    world.endpoint = lambda *_: OK
    world.wait(600)
    assert len(world.received()) == 2
