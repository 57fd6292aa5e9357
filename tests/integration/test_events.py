"""The events in events/, replayed through their handlers."""

import json

import pytest

from tests.support.template import ROOT
from tests.support.world import ME
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer

FILE = (ROOT / "examples/equipment.csv").read_bytes()
NO_FAILURES = {"batchItemFailures": []}


@pytest.fixture
def replay(world):
    world.stock(*list(samples.products())[:3])

    def replay(name):
        text = (ROOT / f"events/{name}.json").read_text().replace("YOUR_OPERATOR_KEY", world.keys[ME])
        return world.invoke(name.partition("-")[0], json.loads(text))

    return replay


def test_every_function_has_an_event():
    functions = {folder.name for folder in (ROOT / "functions").iterdir()}
    assert {file.name.partition("-")[0] for file in (ROOT / "events").glob("*-*.json")} == functions


@pytest.mark.parametrize("trigger", ["processor-file", "processor-nudge"])
def test_a_submission_and_its_trigger(world, replay, trigger):
    assert replay("api-submit")["statusCode"] == 202
    assert replay("processor-s3-test") == replay(trigger) == NO_FAILURES
    assert world.task("1")["progress"] == {"total": 4, "processed": 4, "failed": 1, "changedProducts": 2}


def test_a_browsers_first_visit(replay):
    reply = replay("portal-first-page")
    assert (reply["statusCode"], "Klucz API" in reply["body"]) == (200, True)
    assert 'action="/live/portal/sign-in"' in reply["body"]


def test_a_chunk(world, replay):
    world.patch.setattr("wholesale.tasks.running.cutting.CHUNK_ROWS", 1)
    world.submit(FILE)
    world.run(only=["IntakeQueue"])
    assert replay("worker-chunk") == NO_FAILURES
    assert 0 < world.task("1")["progress"]["processed"] < 4


@pytest.mark.parametrize("function", ["publisher", "notifier"])
def test_a_stream_record_and_a_queued_event(world, replay, function):
    replay(f"{function}-task")
    replay(f"{function}-product")
    world.run()
    assert (world.states_notified("1"), world.product_events()[0][1]["id"]) == (["done"], "123456789")


def test_a_lane_is_woken(world, replay):
    replay("publisher-task")
    world.queues.clear()
    assert (replay("notifier-lane"), world.states_notified("1")) == (NO_FAILURES, ["done"])


def test_a_form_of_a_report(world, replay):
    world.complete(FILE)
    assert replay("exporter-form") == NO_FAILURES
    assert world.objects("report/4/1/made/") == ["report/4/1/made/changed-detail.xlsx"]


def test_a_wake_and_the_schedule(world, replay):
    world.endpoint = lambda *_: Answer(500, "HTTP 500")
    replay("notifier-product")
    world.queues.clear()
    world.now += 60
    replay("sweeper-schedule")
    assert len(world.queues["RetryQueue"]) == 1
    world.endpoint = lambda *_: Answer(204)
    assert (replay("retrier-wake"), len(world.received())) == (NO_FAILURES, 1)
