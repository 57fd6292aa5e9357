import json
from datetime import UTC, datetime
from itertools import pairwise

import pytest
from standardwebhooks import Webhook

from tests.support.guarantees import check_deliveries
from tests.support.http import BATCH, equipment
from tests.support.world import ME, OTHER
from wholesale.clock import DAY, HOUR
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer

OK, REFUSED, DOWN = Answer(204), Answer(500, "HTTP 500"), Answer(None, "could not connect")


def change(world, product, value, owner=ME):
    world.put(samples.product(product, owner, "CPE", {"serialNumber": value}))
    world.run()


def delivered(world, operator=ME):
    return [
        (product["id"], product["characteristic"][0]["value"])
        for _, product in world.product_events(operator)
    ]


def test_the_gaps_grow_for_three_days_and_the_event_is_then_kept_thirty(world):
    world.endpoint = lambda *_: REFUSED
    start = world.now
    change(world, "1", "A")
    world.wait(HOUR)
    world.wait(3 * DAY + 3 * HOUR, sweep_every=HOUR)
    gaps = [later.at - earlier.at for earlier, later in pairwise(world.attempts)]
    assert gaps[0] <= 10
    assert gaps[:8] == sorted(gaps[:8])
    assert 3 * DAY <= world.attempts[-1].at - start <= 3 * DAY + HOUR
    assert len({(attempt.body, attempt.headers["webhook-id"]) for attempt in world.attempts}) == 1
    world.now = start + 33 * DAY - 1
    (listed,) = world.undelivered()
    assert (listed["lastError"], listed["attempts"], listed["resource"]) == (
        "HTTP 500",
        len(world.attempts),
        "product/1",
    )
    world.now += 1
    assert world.undelivered() == []


def test_a_retry_on_request_sends_everything_in_order_even_after_three_days(world):
    world.endpoint = lambda *_: REFUSED
    world.stock(*(samples.device(str(number)) for number in range(100, 120)))
    for value in "AB":
        for number in range(100, 120):
            change(world, str(number), value)
    world.now += 4 * DAY
    world.wait(120)
    world.endpoint = lambda *_: OK
    world.wait(2 * HOUR, sweep_every=HOUR)
    assert [len(page.json) for page in world.pages(f"{BATCH}/notification?limit=25")] == [25, 15]
    assert world.call("POST", f"{BATCH}/notification/retry").status == 202
    world.run()
    assert world.undelivered() == []
    check_deliveries(world)


def test_retry_after_is_honoured_also_when_more_events_come(world):
    world.endpoint = lambda *_: Answer(429, "HTTP 429", retry_after=600)
    change(world, "1", "A")
    world.wait(100)
    change(world, "1", "B")
    world.endpoint = lambda *_: OK
    world.wait(499)
    assert len(world.attempts) == 1
    world.wait(60)
    assert delivered(world) == [("1", "A"), ("1", "B")]


def test_an_event_that_is_always_refused_holds_up_only_its_own_resource(world):
    world.endpoint = lambda _, body: Answer(503, "HTTP 503") if "POISON" in str(body) else OK
    change(world, "1", "POISON")
    world.wait(HOUR, sweep_every=300)
    change(world, "1", "B")
    change(world, "2", "C")
    assert delivered(world) == [("2", "C")]
    assert [event["attempts"] > 0 for event in world.undelivered()] == [True, False]


def test_a_dead_endpoint_is_soon_left_alone_and_holds_up_no_one_else(world):
    world.endpoint = lambda operator, _: DOWN if operator == ME else OK
    for number in range(100, 140):
        change(world, str(number), "A")
    change(world, "9", "A", OTHER)
    assert (delivered(world, OTHER), len(world.attempts), len(world.undelivered())) == ([("9", "A")], 6, 40)
    assert not any(world.queues[queue] for queue in ("ProductLaneQueue", "TaskLaneQueue"))


@pytest.mark.parametrize(("refusal", "refused", "delay"), [(REFUSED, 40, 0), (Answer(503, "HTTP 503"), 5, 5)])
def test_a_run_of_refused_events_does_not_keep_back_a_good_one(world, refusal, refused, delay):
    world.endpoint = lambda _, body: refusal if "POISON" in str(body) else OK
    for product in range(100, 100 + refused):
        change(world, str(product), "POISON")
    change(world, "6", "A")
    world.wait(delay)
    change(world, "6", "B")
    assert delivered(world) == [("6", "A"), ("6", "B")]


def test_every_first_retry_comes_within_ten_seconds(world):
    world.endpoint = lambda *_: Answer(400, "HTTP 400")
    for product in "123456":
        change(world, product, "A")
        world.wait(1)
    world.wait(10)
    for event in world.undelivered():
        first, second, *_ = (a.at for a in world.attempts if a.headers["webhook-id"] == event["eventId"])
        assert second - first <= 10
    assert len(world.attempts) >= 12


def test_a_receiver_down_for_two_days_gets_everything_in_order(world):
    world.endpoint = lambda *_: DOWN
    for shift in range(6):
        world.complete(equipment(*(f"{number};serialNumber;V{shift}" for number in range(1, 7))))
        world.wait(8 * HOUR, sweep_every=2 * HOUR)
    assert (len(world.undelivered()), world.received()) == (6 * 8, [])
    world.endpoint = lambda *_: OK
    world.wait(HOUR + 60, sweep_every=300)
    assert (world.undelivered(), world.dead_letters, len(world.received())) == ([], [], 6 * 8)
    check_deliveries(world)


def test_a_report_link_is_signed_for_each_attempt(world):
    signed = []
    world.patch.setattr(
        "wholesale.aws.bucket.Bucket.presign", lambda *_: signed.append(1) or f"link {len(signed)}"
    )
    world.endpoint = lambda _, body: REFUSED if "link 1" in str(body) else OK
    world.complete(equipment("404;a;b"))
    world.wait(10)
    assert [json.loads(a.body)["event"]["updateTableTask"].get("reportUrl") for a in world.attempts] == [
        None,
        "link 1",
        "link 2",
    ]


def test_both_secrets_sign_for_a_day_after_a_rotation(world):
    old, new = (
        world.secrets[ME],
        world.provider("POST", f"/operator/{ME}/signingSecret").json["signingSecret"],
    )

    def signers(value):
        change(world, "1", value)
        _, body, headers, at, *_ = world.attempts[-1]
        moment, given = datetime.fromtimestamp(at, UTC), headers["webhook-signature"].split()
        return {
            secret
            for secret in (old, new)
            if Webhook(secret).sign(headers["webhook-id"], moment, body) in given
        }

    assert signers("A") == {old, new}
    world.now += DAY
    assert signers("B") == {new}


def test_an_operator_with_no_url_costs_nothing(world):
    world.put_operator(ME, notificationUrl=None)
    world.complete(equipment("1;serialNumber;A"))
    assert not [call for call in world.calls if call.service == "sns" or call.function == "notifier"]
    assert world.undelivered() == []
