"""What a release stored must open in every later one. Never edit a file in tests/formats; add one.

The first release's sample holds a stack caught mid-work: a done links task (1), a done equipment task (2)
whose events are parked, and a task (3) with one chunk finished and one queued.
"""

import pytest

from tests.support.formats import SAMPLES, restored
from tests.support.guarantees import settle
from tests.support.http import LINKS, LOOKUP, PRODUCT, V2, V4, equipment, links
from tests.support.world import ME
from wholesale.aws.clients import client
from wholesale.aws.table import Table
from wholesale.search.rebuilding import Rebuilder
from wholesale.services import services

STORED = SAMPLES["1"]


@pytest.fixture
def world():
    with restored(STORED) as world:
        yield world


@pytest.mark.parametrize("name", sorted(SAMPLES))
def test_every_stored_thing_carries_its_format(name):
    sample, number = SAMPLES[name], name.partition("-")[0]
    assert {item["format"]["N"] for items in sample["tables"].values() for item in items} == {number}
    assert {stored["Metadata"]["format"] for stored in sample["objects"].values()} == {number}


def test_operators_products_and_links_open(world):
    assert world.provider("GET", f"/operator/{ME}").json["priorityLinkLimitPercent"] == 100
    url = f"{LOOKUP}500"
    product = world.get(url, headers={"X_CLIENT_ASSENT": "TRUE"}).json
    assert (product["@type"], product["isBundle"], product["isCustomerVisible"]) == ("Product", False, True)
    references = (
        product["place"],
        product["productOffering"],
        product["productSpecification"],
        *product["relatedParty"],
    )
    assert [entry["@referredType"] for entry in references] == [
        "OPLAddress",
        "ProductOffering",
        "ProductSpecification",
        "Organization",
    ]
    assert world.get(f"{PRODUCT}/7").json["status"] == "terminated"
    assert world.priority_links() == ["500"]
    assert world.task(world.complete(links("500"), LINKS))["rejectionCode"] == "01"


def test_a_done_task_is_read_repeated_and_undone(world):
    assert world.report("2") == [["1", "serialNumber", "Żółw", ""], ["404", "a", "b", "produkt nie istnieje"]]
    assert (
        world.submit(equipment("1;serialNumber;Żółw", "404;a;b"), headers={"Idempotency-Key": "first"}) == "2"
    )
    assert world.undo("2") == "4"
    assert world.values("1")["serialNumber"] == "OLD1"


def test_a_sync_keeps_the_value_that_an_operator_had_set(world):
    assert world.sync("1", {"serialNumber": "OLD1"}).json[0]["kept"] == ["serialNumber"]
    assert world.sync("1", {"serialNumber": "NEW"}).json[0]["overwritten"] == ["serialNumber"]


def test_an_old_report_comes_as_a_workbook_but_has_no_details(world):
    assert world.get(f"{V2}/2/report?format=xlsx&only=failed").status == 303
    assert world.get(f"{V2}/2/report?detail=true").error == (404, 60)


def test_old_products_are_found_and_listed_after_a_rebuild_that_notifies_no_one(world):
    urls = (f"{V4}?productCharacteristic.value=żółw", f"{V4}?status=terminated")
    assert [world.get(url).json for url in urls] == [[], []]
    list(Rebuilder(Table("ProductsTable"), services().index).run())
    world.run(only=["ProductsTable"])
    assert [[product["id"] for product in world.get(url).json] for url in urls] == [["1"], ["7"]]
    assert (world.feed(), world.history("7")) == ([], [])


def test_work_under_way_is_finished(world):
    parked = [event["eventId"] for event in world.undelivered()]
    settle(world)
    assert world.descriptions("3") == ["", "", "produkt nie istnieje"]
    assert (world.values("1")["macAddress"], world.values("4")["macAddress"]) == ("AA", "BB")
    world.undo("3")
    assert "macAddress" not in world.values("1") | world.values("4")
    assert world.states_notified("2") == world.states_notified("3") == ["inprogress", "done"]
    assert len(parked) == 3
    assert set(parked) < {body["eventId"] for body in world.received()}
    assert len(world.attempts[0].headers["webhook-signature"].split()) == 2


def test_a_later_format_is_refused_rather_than_misread(world):
    item = next(item for item in STORED["tables"]["ProductsTable"] if item["id"] == {"S": "1"})
    client("dynamodb").put_item(TableName="ProductsTable", Item=item | {"format": {"N": "99"}})
    assert world.get(f"{PRODUCT}/1").error == (500, 1)
