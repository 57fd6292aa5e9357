"""Finding and listing products, and TM Forum's v4."""

from itertools import islice
from unicodedata import normalize
from urllib.parse import quote

import pytest

from tests.support.http import PROVIDER, V4, equipment
from tests.support.world import ME, OTHER
from wholesale.aws.table import Table
from wholesale.local import samples
from wholesale.search import finder, rebuilding, terms
from wholesale.services import services


def ids(world, query, who=ME):
    url = f"{PROVIDER}/product" if who == "provider" else V4
    return [product["id"] for page in world.pages(f"{url}?{query}", who=who) for product in page.json]


def having(name, value):
    return f"productCharacteristic.name={name}&productCharacteristic.value={value}"


def index_writes(world):
    return sum(
        len(call.request["RequestItems"]["SearchTable"])
        for call in world.calls
        if call.operation == "BatchWriteItem"
    )


def rebuild():
    return rebuilding.Rebuilder(Table("ProductsTable"), services().index).run()


@pytest.mark.parametrize(
    "typed", ["aa:bb:cc:00:11:22", "AA-BB-CC-00-11-22", "aabb.cc00.1122", "AABBCC001122"]
)
def test_a_mac_is_found_however_it_is_written(world, typed):
    world.complete(
        equipment("1;macAddress;AA:BB:CC:00:11:22", "2;macAddress;aabbcc001122", "3;macAddress;AA:BB")
    )
    assert (
        ids(world, having("MACADDRESS", typed))
        == ids(world, f"productCharacteristic.value={typed}")
        == ["1", "2"]
    )


@pytest.mark.parametrize("released", [False, True])
def test_a_value_is_found_in_either_unicode_form(world, monkeypatch, released):
    forms = [normalize(form, "Żółw-1") for form in ("NFC", "NFD")]
    with monkeypatch.context() as patch:
        if released:  # An earlier release made its pointers of the text as it stood.
            patch.setattr(terms, "folded", str.casefold)
        world.complete(equipment(f"1;serialNumber;{forms[0]}", f"2;serialNumber;{forms[1]}"))
    for _ in range(2):
        assert [ids(world, having("serialNumber", quote(form.upper()))) for form in forms] == [["1", "2"]] * 2
        list(rebuild())


def test_a_search_follows_changes_and_never_shows_anothers_product(world):
    world.complete(equipment("1;serialNumber;Same"))
    world.complete(equipment("9;serialNumber;SAME"), who=OTHER)
    found = [ids(world, having("serialNumber", "same") + "&limit=1", who) for who in (ME, OTHER, "provider")]
    assert (found, ids(world, having("serialNumber", "OLD1"))) == ([["1"], ["9"], ["1", "9"]], [])
    assert world.get(f"{V4}?{having('serialNumber', 'same')}&limit=1").next is None
    world.put(samples.product("1", OTHER, "CPE", {"serialNumber": "Same"}))
    assert ids(world, having("serialNumber", "same")) == []  # Even before the pointer has moved.
    world.run()
    assert ids(world, having("serialNumber", "same") + f"&operator={OTHER}", "provider") == ["1", "9"]
    assert (world.get(f"{V4}/1").error, ids(world, "id=1,9"), len(world.pointers())) == ((404, 60), [], 7)
    assert world.get(f"{V4}?cursor={OTHER}%23P1").error == (400, 28)


def test_a_link_is_found_in_any_case_and_once_terminated(world):
    world.stock(
        samples.access("30"),
        samples.access("Ab1"),
        samples.access("30", id="31", status="terminated"),
        samples.access("30", OTHER, id="32"),
    )
    assert [ids(world, having("linkId", link)) for link in ("30", "aB1")] == [["30", "31"], ["Ab1"]]


def test_a_changed_value_costs_two_writes_and_nothing_if_search_is_off(world):
    world.complete(equipment("1;serialNumber;A", "1;modelCode;M", "2;modelCode;M"))
    assert index_writes(world) == 2
    world.configure(SearchableCharacteristics="")
    world.stock(samples.access("30"))
    world.complete(equipment("1;serialNumber;B"))
    assert (index_writes(world), ids(world, having("linkId", "30"))) == (2, ["30"])
    assert world.get(f"{V4}?{having('serialNumber', 'B')}").error == (400, 28)


def test_a_placeholder_is_spread_over_partitions_and_found_whole(world):
    many = [str(number) for number in range(100, 160)]
    before = world.pointers()
    world.stock(*(samples.product(number, ME, "CPE", {"serialNumber": "brak"}) for number in many))
    assert len({pk for pk, _ in world.pointers() - before}) > 8
    assert ids(world, having("serialNumber", "BRAK") + "&limit=25") == many


def test_lists_filter_skip_and_page(world):
    world.stock(samples.access("30"), samples.access("31", status="terminated"))
    world.provider("DELETE", "/product/2")
    everything = ["30", "1", "3", "4", "5", "6", "2", "31"]
    assert ids(world, "limit=3") == everything
    assert ids(world, "limit=2&offset=3") == everything[3:]
    assert ids(world, "status=terminated") == ["2", "31"]
    assert ids(world, "productSpecification.id=ACCESS") == ["30", "31"]
    assert ids(world, "productSpecification.id=CPE&status=active&id=2,3") == ["3"]
    assert ids(world, "status=suspended") == []
    assert ids(world, "limit=4", "provider") == [*everything, "9"]
    assert world.get(f"{V4}?limit=3").headers["X-Result-Count"] == "3"


def test_a_filter_that_matches_little_gives_short_pages_and_keeps_its_offset(world, monkeypatch):
    world.stock(*(samples.product(str(n), ME, "TV" if n % 60 == 0 else "CPE", {}) for n in range(100, 301)))
    monkeypatch.setattr(finder, "MOST_EXAMINED", 1)
    pages = world.pages(f"{V4}?productSpecification.id=TV&offset=3&limit=5")
    assert [[product["id"] for product in page.json] for page in pages] == [[], [], ["300"]]


def test_a_product_has_what_tm_forums_kit_asks_for(world):
    order = {"id": "7", "orderItemId": "1", "orderItemAction": "add"}
    world.put(
        samples.access(
            "30",
            productOffering=None,
            productOrder=[order],
            productRelationship=[{"type": "TARGETS", "product": {"id": "1"}}],
        )
    )
    product, href = world.get(f"{V4}/30").json, f"https://api.example.com{V4}/30"
    assert (product["href"], product["billingAccount"], product["productPrice"]) == (href, {"id": ME}, [])
    assert (product["productOffering"]["id"], product["place"][0]["role"]) == (
        "ACCESS",
        "installationAddress",
    )
    assert (
        product["productRelationship"][0]["relationshipType"],
        product["productOrderItem"][0]["productOrderId"],
    ) == ("TARGETS", "7")
    assert not {"agreement", "characteristic"} & set(product)
    assert (
        world.get(f"{V4}?id=30&fields=id").json
        == [world.get(f"{V4}/30?fields=id").json]
        == [{"id": "30", "href": href}]
    )


@pytest.mark.parametrize(
    ("method", "path", "status", "code"),
    [
        ("GET", "/0b9f1c1e-7a35-4c43-9f0e-2f6c1d1b7a11", 404, 60),
        ("GET", "?colour=red", 400, 28),
        ("GET", "?status=lost", 400, 28),
        ("GET", "?fields=colour", 400, 28),
        ("GET", "?offset=10001", 400, 28),
        ("GET", "?productCharacteristic.name=modelCode&productCharacteristic.value=x", 400, 28),
        ("GET", "?productCharacteristic.name=linkId", 400, 27),
        ("POST", "", 405, 61),
    ],
)
def test_errors_are_tm_forums(world, method, path, status, code):
    reply = world.call(method, V4 + path)
    assert (reply.status, reply.json["status"], reply.json["code"]) == (status, str(status), str(code))
    assert set(reply.json) == {"code", "reason", "message", "status"}


def test_a_rebuild_follows_the_parameter_and_goes_on_where_it_stopped(world, monkeypatch):
    monkeypatch.setattr(rebuilding, "PAGE", 2)
    world.configure(SearchableCharacteristics="modelCode")
    assert [progress.products for progress in islice(rebuild(), 2)] == [2, 4]
    resumed = [(progress.products, progress.removed) for progress in rebuild()]
    assert (resumed[0], resumed[-1], len(world.pointers())) == ((6, 0), (7, 7), 7)
    assert ids(world, having("modelCode", "modstandard")) == list("123456")


def test_a_rebuild_that_meets_a_change_leaves_no_stale_pointer(world, monkeypatch):
    scan = Table.scan

    def changed_after_the_read(table, *arguments):
        page = scan(table, *arguments) if table.name == "ProductsTable" else ([], None)
        world.complete(equipment("1;serialNumber;NEW"))
        return page

    monkeypatch.setattr(Table, "scan", changed_after_the_read)
    list(rebuild())
    assert (len(world.pointers()), ids(world, having("serialNumber", "new"))) == (7, ["1"])
