"""What cannot finish is ended by the system, truthfully; what only has to wait is waited for."""

import json

import pytest

from tests.support.guarantees import settle
from tests.support.http import LINKS, V2, equipment, links
from tests.support.pipeline import Crash
from tests.support.schedule import throttled
from wholesale.aws.clients import client
from wholesale.clock import HOUR
from wholesale.tasks.task import GIVEN_UP, INPUTS

FILE = equipment(*(f"{number};serialNumber;NEW" for number in range(1, 7)))


def fail(world, matches, error):
    def hook(call, proceed):
        if matches(call):
            raise error
        return proceed(call.request)

    world.hook = hook


def writes_product_3(call):
    return call.operation == "PutItem" and call.request["Item"].get("id") == {"S": "3"}


def outcomes(world, task_id):
    return {(world.values(row[0])["serialNumber"] == "NEW", row[3]) for row in world.report(task_id)}


def of_the_input(operation):
    return lambda call: call.operation == operation and call.request["Key"].startswith(INPUTS)


def metrics(capsys, name):
    return [line[name][0] for line in map(json.loads, capsys.readouterr().out.splitlines()) if name in line]


@pytest.mark.parametrize("error", [Crash(), ValueError("a bug")], ids=repr)
@pytest.mark.parametrize("chunk_rows", [3, 100])
def test_a_poisoned_chunk_is_given_up_and_reported_truthfully(world, error, chunk_rows, capsys):
    world.patch.setattr("wholesale.tasks.running.cutting.CHUNK_ROWS", chunk_rows)
    fail(world, writes_product_3, error)
    task_id = world.submit(FILE)
    settle(world)
    assert outcomes(world, task_id) == {(True, ""), (False, GIVEN_UP)}
    assert (world.states_notified(task_id), metrics(capsys, "GivenUp")) == (["inprogress", "done"], [1])


def test_a_product_that_cannot_be_read_does_not_keep_its_task_from_ending(world):
    key = {"id": {"S": "3"}}
    client("dynamodb").update_item(
        TableName="ProductsTable", Key=key, AttributeUpdates={"order": {"Value": {"S": "?"}}}
    )
    world.streams["ProductsTable"].clear()
    task_id = world.submit(FILE)
    settle(world)
    assert world.descriptions(task_id)[2] == GIVEN_UP


def test_throttling_is_waited_out_however_long_it_lasts(world, tiny_chunks, capsys):
    fail(world, writes_product_3, throttled("PutItem"))
    task_id = world.submit(FILE)
    world.wait(6 * HOUR, sweep_every=HOUR)
    assert world.task(task_id)["state"] == "inprogress"
    assert max(metrics(capsys, "StuckTasks")) == 1
    fail(world, lambda call: False, None)
    settle(world)
    assert outcomes(world, task_id) == {(True, "")}


@pytest.mark.parametrize("lost", ["the S3 event", "the chunks", "the last worker's call"])
def test_a_lost_message_only_delays_a_task(world, tiny_chunks, lost):
    task_id = world.submit(FILE)
    for queue, name in (
        ("IntakeQueue", "the S3 event"),
        ("ChunkQueue", "the chunks"),
        ("IntakeQueue", "the last worker's call"),
    ):
        if name == lost:
            world.queues[queue].clear()
        world.run(only=[queue])
    assert world.task(task_id)["state"] != "done"
    settle(world)
    assert outcomes(world, task_id) == {(True, "")}


def test_a_task_whose_file_was_never_stored_is_rejected(world):
    fail(
        world,
        of_the_input("PutObject"),
        Crash(),
    )
    with pytest.raises(Crash):
        world.post(FILE)
    world.wait(HOUR // 3)
    assert [(task["state"], task["rejectionCode"]) for task in world.get(V2).json] == [("rejected", "03")]


@pytest.mark.parametrize(("file", "table"), [(FILE, "subjectEquipmentData"), (links("1"), LINKS)])
def test_a_file_that_keeps_killing_the_processor_is_rejected(world, file, table):
    fail(
        world,
        of_the_input("GetObject"),
        Crash(),
    )
    task_id = world.submit(file, table)
    settle(world)
    assert "No row was applied" in world.task(task_id)["description"]


def test_chunks_that_cannot_be_queued_are_reported_as_not_applied(world, tiny_chunks):
    fail(world, lambda call: call.request.get("QueueUrl") == "ChunkQueue", ValueError("denied"))
    task_id = world.submit(FILE)
    settle(world)
    assert outcomes(world, task_id) == {(False, GIVEN_UP)}


def test_a_task_whose_report_cannot_be_written_ends_and_says_so(world):
    fail(world, lambda call: call.request.get("Key", "") == "report/4/1/all.csv", ValueError("denied"))
    task_id = world.submit(FILE)
    settle(world)
    task = world.task(task_id)
    assert (task["state"], "reportUrl" in task, "could not write the report" in task["description"]) == (
        "done",
        False,
        True,
    )
