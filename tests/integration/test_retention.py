"""After RetentionDays has changed, nothing offers a file that S3 has deleted."""

import pytest

from tests.support.http import BATCH, V2, equipment
from wholesale.aws.clients import client
from wholesale.clock import DAY


@pytest.fixture(params=["10", "90"], ids=["lowered", "lowered and raised again"])
def expired(world, request):
    """A task and an export from 20 days ago, whose files a RetentionDays of 10 has removed."""
    task_id = world.complete(equipment("1;serialNumber;A"))
    export_id = world.call("POST", f"{BATCH}/export").json["id"]
    world.run()
    world.now += 20 * DAY
    for key in world.objects("report/") + world.objects("input/"):
        client("s3").delete_object(Bucket="files", Key=key)
    world.configure(RetentionDays=request.param)
    return task_id, export_id


@pytest.mark.parametrize("query", ["", "?detail=true", "?format=xlsx", "?only=failed&bom=true"])
def test_a_report_that_is_gone_is_a_404(world, expired, query):
    reply = world.get(f"{V2}/{expired[0]}/report{query}")
    assert (reply.error, "no longer kept" in reply.json["message"]) == ((404, 60), True)


def test_the_task_and_the_export_have_no_link_and_an_undo_is_refused(world, expired):
    task_id, export_id = expired
    assert "reportUrl" not in world.task(task_id)
    assert world.get(f"{BATCH}/export/{export_id}").error == (404, 60)
    refused = world.call("POST", f"{V2}/{task_id}/undo")
    assert (refused.error, "no longer kept" in refused.json["message"]) == ((422, 1), True)


def test_only_events_whose_report_is_kept_have_a_link(world, expired):
    world.complete(equipment("1;serialNumber;B"))
    world.now += 3 * DAY
    world.attempts.clear()
    world.replay(0)
    world.run()
    for events in (world.feed(), world.received()):
        tasks = (event["event"].get("updateTableTask", {}) for event in events)
        assert ["reportUrl" in task for task in tasks if task.get("state") == "done"] == [False, True]


def test_a_report_is_no_longer_offered_once_s3_may_delete_it(world):
    task_id = world.complete(equipment("1;serialNumber;A"))
    world.configure(RetentionDays="10")
    world.now += 10 * DAY - 1
    assert "reportUrl" in world.get(V2).json[0]
    world.now += 1
    assert ("reportUrl" in world.get(V2).json[0], "reportUrl" in str(world.feed())) == (False, False)
    assert world.get(f"{V2}/{task_id}/report").error == (404, 60)
