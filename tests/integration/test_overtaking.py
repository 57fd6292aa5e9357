"""Handovers and reactivations that meet an operator's values, and its tasks under way."""

import pytest

from tests.support.http import equipment, guarded
from tests.support.pipeline import Crash
from tests.support.world import ME, OTHER
from wholesale.inventory import equipment as rules
from wholesale.local import samples


def hand_over(world, owner):
    assert world.merge("1", relatedParty=[{"id": owner, "name": owner, "role": "owner"}]).status == 200


def terminate(world):
    assert world.provider("DELETE", "/product/1").status == 204


def put_back(world):
    product = world.provider("GET", "/product/1").json | {"status": "active"}
    product.pop("terminationDate")
    assert world.put(product).status == 200


def results(world, task_id):
    return [(row["result"], row["description"]) for row in world.details(task_id)]


REACTIVATIONS = {
    "put": put_back,
    "patch": lambda world: world.merge("1", status="active"),
    "sync": lambda world: world.sync("1", status="active"),
}


@pytest.mark.parametrize("way", REACTIVATIONS)
def test_a_value_is_still_the_operators_after_a_reactivation(world, way):
    world.complete(equipment("1;serialNumber;MINE"))
    terminate(world)
    REACTIVATIONS[way](world)
    assert world.sync("1", {"serialNumber": "OLD1"}).json[0].get("kept") == ["serialNumber"]
    assert world.sync("1", {"serialNumber": "NEW"}).json[0].get("overwritten") == ["serialNumber"]


@pytest.mark.parametrize(("way", "value"), [("put", "OLD1"), ("patch", "before"), ("sync", "before")])
def test_tasks_around_a_reactivation_get_the_serial_result(world, way, value):
    before = world.submit(equipment("1;serialNumber;before"))
    between = []
    for _ in range(2):
        terminate(world)
        between.append(world.submit(equipment("1;serialNumber;between")))
        REACTIVATIONS[way](world)
    after = world.complete(equipment("1;modelCode;after"))
    assert [results(world, task_id) for task_id in (before, *between, after)] == [
        [("changed", "")],
        [("failed", rules.NOT_ACTIVE)],
        [("failed", rules.NOT_ACTIVE)],
        [("changed", "")],
    ]
    assert world.values("1") == {"modelCode": "after", "serialNumber": value}


def test_a_row_overtaken_by_a_merged_handover_says_so(world):
    world.merge("1", {"note": "the provider's"})
    task_id = world.submit(equipment("1;serialNumber;A", "1;note;B", "1;linkId;C"))
    hand_over(world, OTHER)
    world.run()
    assert world.descriptions(task_id) == [rules.OVERTAKEN, rules.OVERTAKEN, rules.PROTECTED]
    assert world.values("1")["serialNumber"] == "OLD1"


def test_a_row_overtaken_by_a_replacing_handover_is_superseded_if_it_would_surely_have_applied(world):
    world.merge("1", {"note": "the provider's"})
    task_id = world.submit(equipment("1;serialNumber;A", "1;note;B"))
    guarded_id = world.submit(guarded("1;serialNumber;C;A"))
    world.put(samples.device("1", OTHER))
    world.run()
    assert results(world, task_id) == [("superseded", ""), ("failed", rules.OVERTAKEN)]
    assert results(world, guarded_id) == [("failed", rules.NOT_OWNED)]
    assert world.task(task_id)["progress"]["changedProducts"] == 0


def test_a_task_from_before_a_handover_and_back_is_not_told_that_the_product_was_not_its_own(world):
    mine = world.submit(equipment("1;serialNumber;A"))
    hand_over(world, OTHER)
    meanwhile = world.submit(equipment("1;serialNumber;B"))
    hand_over(world, ME)
    world.run()
    assert (world.descriptions(mine), world.descriptions(meanwhile)) == ([rules.OVERTAKEN], [rules.TOO_EARLY])


def test_a_row_that_was_written_just_before_a_crash_and_a_reactivation_is_reported_as_applied(world):
    def crash(call, proceed):
        reply = proceed(call.request)
        if call.operation == "PutItem" and call.request["TableName"] == "ProductsTable":
            raise Crash
        return reply

    task_id = world.submit(equipment("1;serialNumber;A"))
    working, world.hook = world.hook, crash
    world.run()
    world.hook = working
    terminate(world)
    put_back(world)
    world.wait(1000)
    assert (results(world, task_id), world.values("1")["serialNumber"]) == ([("changed", "")], "A")


def test_a_row_overtaken_by_a_reactivation_and_then_a_handover_says_so(world):
    task_id = world.submit(equipment("1;serialNumber;A"))
    terminate(world)
    put_back(world)
    world.put(samples.device("1", OTHER))
    world.run()
    assert world.descriptions(task_id) == [rules.OVERTAKEN]
