"""Reads that once grew with the stored data, each tried at ten times the usual size."""

import pytest

from tests.support.http import BATCH, equipment
from tests.support.world import ME
from wholesale import clock
from wholesale.aws.clients import client
from wholesale.aws.table import Table, decode
from wholesale.clock import DAY
from wholesale.journal import reading
from wholesale.notifications.http.transport import Answer

OK, DOWN = Answer(204), Answer(None, "could not connect")


class Reads:
    """Counts the items that queries return, and the objects that are fetched."""

    def __init__(self, world):
        self.items = self.objects = self.largest_page = 0
        world.hook = self._count

    def _count(self, call, proceed):
        reply = proceed(call.request)
        self.items += len(reply.get("Items", ()))
        self.largest_page = max(self.largest_page, len(reply.get("Items", ())))
        self.objects += call.operation == "GetObject"
        return reply


def items(table, pk):
    return list(Table(table).query("#pk = :pk", pk=pk))


def change(world, value, product="1"):
    world.merge(product, {"serialNumber": value})
    world.run()


def repeat_last_segment(count):
    last = items("JournalTable", f"segment#{ME}")[-1]
    numbers = range(int(last["number"]) + 1, int(last["number"]) + 1 + count)
    Table("JournalTable").write_many([last | {"sk": f"{n:012}", "number": n} for n in numbers], [])


@pytest.mark.parametrize("query", ["", "&state=done"])
def test_the_providers_task_list_reads_about_what_it_shows(world, query, monkeypatch):
    monkeypatch.setattr("wholesale.tasks.listing._READ_FOR_A_FILTER", 300)
    world.complete(equipment("1;serialNumber;A"))
    (task,), (operator, _) = items("TasksTable", f"task#{ME}"), items("OperatorsTable", "operator")
    names = [f"op{number}" for number in range(40)]
    Table("OperatorsTable").write_many([operator | {"sk": name, "id": name} for name in names], [])
    # One operator has sent the newest 150 tasks, and the others have taken turns before it.
    owners = {number: names[0 if number > 1200 else number % 40] for number in range(2, 1351)}
    tasks = (task | {"pk": f"task#{o}", "sk": f"{n:015}", "id": n, "operator": o} for n, o in owners.items())
    Table("TasksTable").write_many(list(tasks), [])
    reads = Reads(world)
    first = world.provider("GET", f"/task?limit=200&fields=id{query}")
    assert reads.items < 800
    listed = first.json + world.get(first.next, who="provider").json
    assert [int(task["id"]) for task in listed] == list(range(1350, 950, -1))


@pytest.fixture
def held(world):
    """The endpoint is down, and the lane of product 1 stands before the journal's last segment."""
    world.endpoint = lambda *_: DOWN
    for product in "23456":
        change(world, "A", product)
    change(world, "held")


def test_the_undelivered_list_reads_no_segment_that_is_too_old_to_be_listed(world, held):
    repeat_last_segment(500)
    world.now += 34 * DAY
    world.merge("1", {"serialNumber": "new"})
    world.publish("ProductsTable")
    reads = Reads(world)
    assert [event["eventTime"] for event in world.undelivered()] == [clock.iso(world.now)]
    assert (reads.objects, reads.items < 50) == (1, True)


def test_the_undelivered_list_goes_on_from_a_cursor_when_its_budget_is_spent(world, held, monkeypatch):
    monkeypatch.setattr(reading, "MOST_SEGMENTS", 20)
    repeat_last_segment(200)
    change(world, "last")
    reads = Reads(world)
    first = world.get(f"{BATCH}/notification")
    assert (reads.objects <= 20, bool(first.next)) == (True, True)
    assert len({event["eventId"] for event in world.undelivered()}) == 7


def park_copies(count, **changes):
    (parked,) = (item for item in items("ParkedTable", ME) if item["sk"].startswith("event/"))
    copies = (parked | {"sk": f"event/product/1/{10 + number:012}"} | changes for number in range(count))
    Table("ParkedTable").write_many(list(copies), [])


def test_the_undelivered_list_reads_a_bounded_number_of_expired_events(world, monkeypatch):
    monkeypatch.setattr("wholesale.notifications.undelivered.MOST_PARKED", 20)
    world.endpoint = lambda *_: Answer(400, "HTTP 400")
    change(world, "A")
    park_copies(200, expires=world.now - 1)
    change(world, "B", "2")
    reads = Reads(world)
    assert (len(world.get(f"{BATCH}/notification?limit=5").json), reads.items < 60) == (1, True)
    assert [event["resource"] for event in world.undelivered()] == ["product/1", "product/2"]


@pytest.mark.parametrize("lag", [0, 2 * DAY], ids=["published before since", "published after since"])
def test_a_feed_link_with_a_future_since_passes_over_what_came_before_it(world, lag):
    since = world.now + DAY
    link = world.get(f"{BATCH}/event?since={clock.iso(since)}").next
    world.merge("1", {"serialNumber": "early"})
    world.now += lag
    world.publish("ProductsTable")
    repeat_last_segment(500)
    reads = Reads(world)
    page = world.get(link)
    assert (page.json, reads.objects, reads.items < 60) == ([], 0, True)
    world.now += DAY
    change(world, "wanted")
    for url in (link, page.next):
        assert [event["eventTime"] for event in world.get(url).json] == [clock.iso(world.now)]


def test_a_lane_passes_over_the_segments_that_a_lowered_journal_days_has_ended(world, held):
    repeat_last_segment(1000)
    world.configure(JournalDays="35")
    world.now += 36 * DAY
    world.endpoint = lambda *_: OK
    world.merge("1", {"serialNumber": "new"})
    world.publish("ProductsTable")
    world.call("POST", f"{BATCH}/notification/retry")
    reads = Reads(world)
    world.run()
    assert ("new" in str(world.received()), reads.items < 1000) == (True, True)


def test_a_retry_reads_only_the_ends_of_a_long_line_of_parked_events(world):
    world.endpoint = lambda *_: Answer(400, "HTTP 400")
    change(world, "A")
    park_copies(300, due=None)
    reads = Reads(world)
    world.wait(10)
    assert (len(world.attempts), reads.items < 100) == (2, True)
    world.endpoint = lambda *_: OK
    world.wait(120)
    assert (len(world.attempts), world.undelivered(), reads.largest_page <= 20) == (2 + 301, [], True)


def test_a_long_line_is_tried_once_however_many_of_its_events_are_due(world):
    world.endpoint = lambda *_: Answer(400, "HTTP 400")
    change(world, "A")
    park_copies(250)
    world.wait(10)
    stored = map(decode, client("dynamodb").scan(TableName="ParkedTable")["Items"])
    due = [item["sk"] for item in stored if item["sk"].startswith("event/") and "due" in item]
    assert (len(world.attempts), due) == (2, [f"event/product/1/{259:012}"])


def test_the_feed_passes_over_a_lagging_shards_older_events_without_reading_them(world):
    world.merge("2", {"serialNumber": "old"})
    lagging, world.streams["ProductsTable"] = world.streams["ProductsTable"], []
    world.now += 100
    since = clock.iso(world.now)
    change(world, "first")
    link = world.get(f"{BATCH}/event?since={since}").next
    world.streams["ProductsTable"] = lagging
    world.publish("ProductsTable")
    repeat_last_segment(300)
    world.merge("1", {"serialNumber": "second"})
    world.publish("ProductsTable")
    reads = Reads(world)
    assert ("second" in world.get(link).text, reads.objects) == (True, 1)
