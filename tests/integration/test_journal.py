"""History, the feed, replay, and what an endpoint that is slow or down costs."""

import json

import pytest

from tests.support.guarantees import check_deliveries, settle
from tests.support.http import BATCH, PRODUCT, equipment
from tests.support.pipeline import Message
from tests.support.world import ME, OTHER
from wholesale import clock
from wholesale.accounts.endpoints import EndpointPatch
from wholesale.aws.clients import client
from wholesale.clock import DAY, HOUR
from wholesale.journal.event import Event
from wholesale.local import samples
from wholesale.notifications import schedule
from wholesale.notifications.http.transport import Answer
from wholesale.services import services

OK, DOWN = Answer(204), Answer(None, "could not connect")


def change(world, value, product="1"):
    world.merge(product, {"serialNumber": value})
    world.run()


def serials(events):
    products = (event["event"]["product"] for event in events if "product" in event["event"])
    return [
        entry["value"] for p in products for entry in p["characteristic"] if entry["name"] == "serialNumber"
    ]


def posted(world):
    return serials(json.loads(attempt.body) for attempt in world.attempts if attempt.status == 204)


def told(world, who=ME, name="serialNumber"):
    return [
        (c["from"], c["to"])
        for entry in world.history("1", who)
        for c in entry["changes"]
        if c["name"] == name
    ]


def many_products(world, count):
    world.stock(*(samples.device(str(100 + number)) for number in range(count)))
    return equipment(*(f"{100 + number};serialNumber;N" for number in range(count)))


def test_history_says_who_changed_what_when_and_from_what(world):
    world.now += 10
    task_id = world.complete(equipment("1;serialNumber;A", "1;macAddress;M"))
    world.complete(equipment("1;serialNumber;B"), query="?dryRun=true")
    world.merge("1", agreement="Tajna")
    world.merge("1", isBundle=True)
    world.run()
    bundled, by_task, created = world.history("1")
    assert bundled == {
        "time": "2027-01-15T08:00:10Z",
        "source": "provider",
        "changes": [{"name": "isBundle", "from": False, "to": True}],
    }
    assert by_task == {
        "time": "2027-01-15T08:00:10Z",
        "source": "task",
        "taskId": task_id,
        "keyId": world.keys[ME].split(".")[2],
        "changes": [
            {"name": "serialNumber", "from": "OLD1", "to": "A"},
            {"name": "macAddress", "from": None, "to": "M"},
        ],
    }
    assert {entry["from"] for entry in created["changes"]} == {None}
    assert told(world, "provider", "agreement") == [(None, "Tajna")]
    assert world.history("1", "provider")[0]["keyId"] == world.keys["provider"].split(".")[1]


def test_a_write_that_changes_nothing_does_not_break_the_chain(world):
    change(world, "A")
    world.reserve()
    world.now += 100
    world.complete(equipment("1;serialNumber;A"))
    assert told(world) == [("OLD1", "A"), (None, "OLD1")]
    change(world, "B")
    assert len(told(world)) == 3


@pytest.mark.parametrize("unpublished", [1, 2, 6])
def test_changes_not_yet_published_do_not_hide_the_older_ones(world, unpublished):
    change(world, "A")
    world.now += 100
    for number in range(unpublished):
        world.merge("1", {"serialNumber": str(number)})
    assert told(world) == [("OLD1", "A"), (None, "OLD1")]


def test_an_operator_sees_only_its_own_tenures(world):
    assert world.get(f"{PRODUCT}/1/history", who=OTHER).error == (403, 50)
    for owner, value in ((ME, "mine"), (OTHER, "theirs"), (OTHER, "theirs again"), (ME, "back")):
        world.put(samples.product("1", owner, "CPE", {"serialNumber": value}))
    world.run()
    assert told(world) == [(None, "back"), ("OLD1", "mine"), (None, "OLD1")]
    assert told(world, OTHER) == [("theirs", "theirs again"), (None, "theirs")]
    assert told(world, OTHER, "status") == [("active", "terminated"), (None, "active")]
    assert len(told(world, "provider")) == 5
    cursor = world.get(f"{PRODUCT}/1/history?limit=1", who=OTHER).next
    assert world.get(cursor).error == (400, 28)


def test_a_page_of_history_reads_no_more_as_the_journal_grows(world):
    def reads():
        world.calls.clear()
        assert len(told(world)) == 3
        return len(world.calls)

    change(world, "A")
    change(world, "B")
    before = reads()
    for number in range(20):
        change(world, str(number), "2")
    assert reads() == before


def test_history_ends_with_the_journals_days(world):
    world.now += 399 * DAY
    change(world, "A")
    world.now += DAY
    assert told(world) == [("OLD1", "A")]


def test_the_feed_has_what_is_posted_also_without_an_endpoint_and_no_quiet_import(world):
    world.complete(equipment("1;serialNumber;A"))
    assert sorted(world.feed(), key=str) == sorted(world.received(), key=str) != []
    world.put_operator(ME, notificationUrl=None)
    change(world, "B")
    world.put_operator(ME)
    change(world, "C")
    assert (serials(world.feed()), posted(world), world.feed(OTHER)) == (["A", "B", "C"], ["A", "C"], [])


def test_the_feed_starts_at_a_time_and_its_link_works_tomorrow(world):
    for value in "ABCD":
        world.now += HOUR
        change(world, value)
    since = clock.iso(world.now - HOUR + 3600).replace("Z", "+01:00")
    page = world.get(f"{BATCH}/event?since={since}")
    assert (serials(page.json), world.get(page.next).json) == (["C", "D"], [])
    world.now += DAY
    change(world, "E")
    assert serials(world.get(page.next).json) == ["E"]
    assert world.get(f"{BATCH}/event?since=yesterday").error == (400, 28)


def test_the_numbering_outlives_the_segments_and_a_link_into_the_expired_is_refused(world):
    unread = world.get(f"{BATCH}/event").next
    change(world, "A")
    caught_up = world.get(unread).next
    world.now += 400 * DAY
    assert world.get(unread).error == (400, 28)
    client("dynamodb").delete_item(
        TableName="JournalTable", Key={"pk": {"S": f"segment#{ME}"}, "sk": {"S": f"{1:012}"}}
    )
    change(world, "B")
    assert (world.get(unread).error, serials(world.get(caught_up).json)) == ((400, 28), ["B"])
    assert serials(world.get(f"{BATCH}/event").json) == ["B"]


def test_a_repeated_batch_is_stored_once(world):
    world.merge("1", {"serialNumber": "A"})
    world.publish("ProductsTable", again=True)
    world.run()
    assert serials(world.feed()) == posted(world) == ["A"]


def test_a_replay_repeats_ids_from_its_time_on_and_the_newest_comes_last(world):
    for value in "ABC":
        world.now += HOUR
        change(world, value)
    ids = [attempt.headers["webhook-id"] for attempt in world.attempts]
    assert world.replay(world.now - HOUR).status == 202
    change(world, "D")
    assert posted(world) == [*"ABC", *"BCD"]
    assert [attempt.headers["webhook-id"] for attempt in world.attempts[3:5]] == ids[1:]


def test_a_replay_sends_what_came_before_there_was_an_endpoint(world):
    world.put_operator(ME, notificationUrl=None)
    change(world, "A")
    world.put_operator(ME)
    world.now += 100 * DAY
    world.replay(0)
    world.run()
    assert posted(world) == ["A"]


def test_a_replay_that_meets_a_retry_still_ends_with_the_newest(world):
    change(world, "A")
    world.endpoint = lambda *_: Answer(500, "HTTP 500")
    change(world, "B")

    def replay_meanwhile(*_):
        world.endpoint = lambda *_: OK
        world.replay(0)
        world.run(only=["ProductLaneQueue"])
        return OK

    world.endpoint = replay_meanwhile
    settle(world)
    assert posted(world) == ["A", "B", "A", "B"]


@pytest.mark.parametrize("failure", [DOWN, Answer(401, "HTTP 401")], ids=["down", "refusing"])
def test_a_dead_endpoint_costs_no_write_for_each_event_and_loses_none(world, monkeypatch, failure):
    monkeypatch.setattr(schedule, "PAUSE_AFTER_REFUSALS", 5)
    file, world.endpoint = many_products(world, 120), lambda *_: failure
    world.complete(file)
    assert world.count_calls("PutItem", "ParkedTable") <= 5 + 9
    listed = [event for page in world.pages(f"{BATCH}/notification?limit=50") for event in page.json]
    assert (len({event["eventId"] for event in listed}), len(listed)) == (122, 122)
    assert all(failure.error in event["lastError"] or "behind" in event["lastError"] for event in listed)
    assert failure.error in services().use_cases.undelivered.trouble(ME)
    world.endpoint = lambda *_: OK
    world.wait(10)
    assert world.undelivered() == []
    check_deliveries(world)


def test_a_lane_that_stands_still_is_tried_for_three_days_and_listed_for_thirty_more(world):
    file, world.endpoint = many_products(world, 80), lambda *_: DOWN
    world.complete(file)
    world.wait(3 * DAY + 24 * HOUR, sweep_every=24 * HOUR)
    world.wait(20 * 60)
    tried = len(world.attempts)
    world.wait(DAY, sweep_every=6 * HOUR)
    assert (len(world.attempts), len(world.undelivered())) == (tried, 82)
    world.now += 28 * DAY
    assert world.undelivered() == []


def test_a_slow_endpoint_holds_a_notifier_for_one_short_turn(world):
    def slowly(operator, _):
        world.now += operator == ME
        return OK

    file, world.endpoint = many_products(world, 80), slowly
    world.submit(file)
    world.run(only=["IntakeQueue", "ProductsTable"])
    world.merge("9", {"serialNumber": "quiet"})
    world.publish("ProductsTable")
    world.run()
    before_the_quiet_one = [attempt.operator for attempt in world.attempts].index(OTHER)
    assert before_the_quiet_one <= 8 * 3 + 2
    check_deliveries(world)


def test_no_lane_overtakes_an_event_that_the_first_release_queued(world):
    subject = {"id": "1", "characteristic": [{"name": "serialNumber", "value": "queued"}]}
    old = Event(ME, "product", "1", 1, "ProductAttributeValueChangeNotification", world.now, subject)
    world.queues["ProductEventsQueue"].append(Message(old.to_json(), world.now + 30, f"{ME}/product/1"))
    change(world, "later")
    world.wait(40)
    assert posted(world) == ["queued", "later"]


def test_a_number_is_not_reused_when_expired_segments_are_deleted_out_of_order(world):
    for value in "ABC":
        change(world, value)
    link = world.get(f"{BATCH}/event").next
    world.now += 401 * DAY
    for number in (2, 3):
        key = {"pk": {"S": f"segment#{ME}"}, "sk": {"S": f"{number:012}"}}
        client("dynamodb").delete_item(TableName="JournalTable", Key=key)
    assert world.get(link).json == []
    for value in "DEF":
        change(world, value)
    assert (posted(world), serials(world.get(link).json)) == ([*"ABCDEF"], [*"DEF"])


def test_the_feed_ends_on_the_newest_event_after_a_batch_was_split_and_repeated(world):
    for value in "AB":
        world.merge("1", {"serialNumber": value})
    world.publish("ProductsTable", again=True)
    for _ in range(2):
        world.publish("ProductsTable", size=1)
    first = world.get(f"{BATCH}/event?limit=1")
    assert serials(world.get(first.next.replace("limit=1", "limit=100")).json)[-1] == "B"


def test_an_idle_lane_whose_message_was_lost_is_woken_and_then_left_alone(world):
    world.merge("1", {"serialNumber": "A"})
    world.publish("ProductsTable")
    world.queues["ProductLaneQueue"].clear()
    world.complete(equipment("404;serialNumber;for another lane"))
    world.wait(schedule.LOST_AFTER + 60)
    assert posted(world) == ["A"]
    world.sweep()
    assert not any(world.queues.values())


@pytest.mark.parametrize("by", ["provider", "operator"])
def test_a_new_url_does_not_wait_out_the_old_ones_pause(world, by):
    world.endpoint = lambda *_: Answer(503, "HTTP 503", DAY)
    for product in "12345":
        change(world, "A", product)
    task, world.endpoint = world.complete(equipment("6;serialNumber;N")), lambda *_: OK
    world.wait(60)
    assert world.states_notified(task) == []
    url = f"https://new.example.com/{ME}"
    if by == "provider":
        world.put_operator(ME, notificationUrl=url)
    else:
        services().use_cases.endpoint_manager.patch(ME, EndpointPatch(url=url))
    world.run()
    assert world.states_notified(task) == ["inprogress", "done"]


def test_events_refused_for_what_they_hold_never_delay_another_resource(world, monkeypatch):
    monkeypatch.setattr(schedule, "PAUSE_AFTER_REFUSALS", 5)
    file = many_products(world, 40)
    world.endpoint = lambda _, body: OK if "GOOD" in str(body) else Answer(422, "HTTP 422")
    world.complete(file)
    change(world, "GOOD")
    assert posted(world) == ["GOOD"]


def test_a_lane_that_stands_still_passes_over_the_events_that_are_not_wanted(world, monkeypatch):
    monkeypatch.setattr("wholesale.journal.reading._SEGMENTS_AT_ONCE", 1)
    world.endpoint = lambda *_: DOWN
    services().use_cases.endpoint_manager.patch(
        ME, EndpointPatch(eventTypes=["UpdateTableTaskStateChangeNotification"])
    )
    for _ in range(schedule.PAUSE_AFTER):
        world.complete(equipment("404;serialNumber;no such product"))
    for value in "ABCDEF":
        change(world, value)
    world.wait(10)
    assert [lane.name for lane in services().lanes.behind(ME) if lane.name != "task"] == []


@pytest.mark.parametrize("batches", [["AB", "A", "AB"], ["A", "B", "C", "AB", "C"], ["ABC", "B", "ABC"]])
def test_the_newest_event_is_last_however_the_stream_is_batched_again(world, batches):
    values = sorted(set("".join(batches)))
    for value in values:
        world.merge("1", {"serialNumber": value})
    records = dict(zip(values, world.streams["ProductsTable"], strict=True))
    for batch in batches:
        world.streams["ProductsTable"] = [records[value] for value in batch]
        world.run()
    assert (posted(world)[-1], serials(world.feed())[-1]) == (values[-1], values[-1])


def test_a_repeated_batch_is_stored_once_also_after_another_shards(world):
    for product in "12":
        world.merge(product, {"serialNumber": product})
    first, second = world.streams["ProductsTable"]
    for record in (first, second, first):
        world.streams["ProductsTable"] = [record]
        world.run()
    assert posted(world) == ["1", "2"]


@pytest.mark.parametrize("gap", [61, HOUR])
@pytest.mark.parametrize("unpublished", [2, 20])
def test_history_has_all_that_is_published_while_the_publisher_lags(world, gap, unpublished):
    for value in "AB":
        world.now += gap
        change(world, value)
    for number in range(unpublished):
        world.now += gap
        world.merge("1", {"serialNumber": str(number)})
    assert told(world) == told(world, "provider") == [("A", "B"), ("OLD1", "A"), (None, "OLD1")]


def test_more_unpublished_changes_than_a_product_remembers_still_leave_its_old_history(world):
    world.now += 2 * DAY
    for number in range(60):
        world.now += 61
        world.merge("1", {"serialNumber": str(number)})
    assert told(world) == [(None, "OLD1")]


def test_an_owner_that_gets_a_product_back_keeps_its_history_while_the_publisher_lags(world):
    for values in ({"serialNumber": "theirs"}, {"serialNumber": "theirs again"}):
        world.put(samples.product("1", OTHER, "CPE", values))
        world.run()
        world.now += 2 * DAY
    world.put(samples.device("1"))
    assert told(world, name="status") == [("active", "terminated"), (None, "active")]
