"""Whatever is saved can be read and published, and a record that cannot be published stops no other."""

import json

import pytest

from tests.support.http import PRODUCT, V4, equipment, guarded
from tests.support.workbooks import by_hand, text_row
from tests.support.world import ME, OTHER
from wholesale.aws.clients import client
from wholesale.files import layout
from wholesale.inventory import equipment as rules
from wholesale.local import samples


def rewrite(product_id, old, new):
    """Changes a stored product behind the service's back, as an earlier release could have."""
    key = {"id": {"S": product_id}}
    item = client("dynamodb").get_item(TableName="ProductsTable", Key=key)["Item"]
    assert old in item["body"]["S"]
    changed = {name: {"S": item[name]["S"].replace(old, new)} for name in ("body", "order")}
    changed |= {"version": {"N": str(int(item["version"]["N"]) + 1)}, "trail": {"S": "[[0,0],[1,0]]"}}
    client("dynamodb").put_item(TableName="ProductsTable", Item=item | changed)


def assert_everything_opens(world):
    assert world.get(f"{PRODUCT}/1").status == 200
    assert len(world.get(V4).json) == 6
    assert len(world.provider("GET", "/product").json) == 7
    assert world.export().count(b"\n") == 1 + 6 * 3
    world.merge("9", {"serialNumber": "THEIRS"})
    world.run()
    assert (len(world.product_events(OTHER)), world.set_aside()) == (1, [])


@pytest.mark.parametrize("query", ["", "?dryRun=true"])
def test_a_nul_in_a_workbook_fails_only_its_row(world, query):
    rows = [("1", "serialNumber", "GOOD"), ("1", "serialNumber", "A_x0000_B"), ("1", "modelCode", "M")]
    task_id = world.complete(by_hand([text_row(*row) for row in rows]), query=query)
    assert world.descriptions(task_id) == ["", layout.NUL_CELL.format(column="newCharValue"), ""]
    assert world.values("1")["serialNumber"] == ("OLD1" if query else "GOOD")
    assert_everything_opens(world)


@pytest.mark.parametrize("query", ["", "?dryRun=true"])
def test_a_value_that_a_reader_lets_through_is_refused_where_the_product_is_saved(world, monkeypatch, query):
    monkeypatch.setattr("wholesale.files.reader.OperatorFile._check", lambda self: lambda cells: "")
    rows = [("1", "serialNumber", "A_x0000_B"), ("1", "modelCode", "M"), ("2", "modelCode", "M" * 2049)]
    task_id = world.complete(by_hand([text_row(*row) for row in rows]), query=query)
    assert world.descriptions(task_id) == [rules.INVALID_VALUE, "", rules.INVALID_VALUE]
    assert world.values("1") == {"modelCode": "MODSTANDARD" if query else "M", "serialNumber": "OLD1"}
    assert_everything_opens(world)


@pytest.fixture
def stored_nul(world):
    task_id = world.complete(equipment("1;serialNumber;A?B"))
    rewrite("1", "A?B", r"A\u0000B")
    world.run()
    return task_id


def test_a_product_that_holds_a_nul_opens_and_is_published(world, stored_nul):
    assert world.values("1")["serialNumber"] == "A\ufffdB"
    assert "A\ufffdB" in str(world.feed())
    assert_everything_opens(world)


MENDING = {
    "a row": lambda world: world.complete(equipment("1;serialNumber;AB")),
    "an export": lambda world: world.complete(guarded("1;serialNumber;AB;A\ufffdB")),
    "a patch": lambda world: world.merge("1", {"serialNumber": "AB"}),
    "a sync": lambda world: world.sync("1", {"serialNumber": "AB"}),
}


@pytest.mark.parametrize("way", MENDING)
def test_a_product_that_holds_a_nul_can_be_mended(world, stored_nul, way):
    assert world.merge("1", {"note": "another value"}).status == 200
    MENDING[way](world)
    world.run()
    assert world.values("1")["serialNumber"] == "AB"
    assert world.history("1")[0]["changes"] == [{"name": "serialNumber", "from": "A\ufffdB", "to": "AB"}]


def test_a_product_that_breaks_a_rule_opens_takes_rows_and_can_be_terminated(world):
    rewrite("1", '{"name":"modelCode"', '{"name":"x","value":""},{"name":"X","value":""},{"name":"modelCode"')
    world.run()
    assert world.descriptions(world.complete(equipment("1;serialNumber;A"))) == [""]
    assert world.provider("DELETE", "/product/1").status == 204
    world.run()
    assert (len(world.get(V4).json), world.product_events()[-1][0]) == (6, "ProductRemoveNotification")


NAMES = [f"c{number}" for number in range(60)]


def nearly_full(world):
    """Sixty values of 2 KB, each the operator's, with another of the provider's behind it."""
    world.stock(samples.product("80", ME, "CPE", {}))
    for names in (NAMES[:30], NAMES[30:]):
        assert world.merge("80", dict.fromkeys(names, "p" * 2040)).status == 200
    task_id = world.complete(equipment(*(f"80;{name};{'o' * 2040}" for name in NAMES)))
    assert set(world.descriptions(task_id)) == {""}


@pytest.mark.parametrize("query", ["", "&dryRun=true"])
def test_a_line_that_would_outgrow_an_item_fails_alone(world, query):
    nearly_full(world)
    lines = [
        {"id": "80", "characteristic": [{"name": name, "value": "o" * 2040} for name in NAMES[:30]]},
        {"id": "1", "description": "synced"},
    ]
    reply = world.provider("POST", f"/productImport?mode=sync{query}", "\n".join(map(json.dumps, lines)))
    assert [line["status"] for line in reply.json] == ["failed", "updated"]
    assert "KiB" in reply.json[0]["error"]["message"]


def test_a_product_at_the_limit_can_still_be_shortened_and_terminated(world):
    nearly_full(world)
    statuses = [world.sync("80", {name: "o" * 2040}).json[0]["status"] for name in NAMES[:30]]
    assert statuses[-1] == "failed"
    assert world.provider("DELETE", "/product/80").status == 204
    assert world.merge("80", {"c0": "short"}, status="active").status == 200
    assert world.descriptions(world.complete(equipment("80;c1;short"))) == [""]


@pytest.mark.parametrize("letter", ["😀", "\uffff"], ids=ascii)
def test_only_the_rows_that_do_not_fit_the_product_fail(world, letter):
    names = NAMES[:20]
    world.stock(samples.product("80", ME, "CPE", dict.fromkeys([*names, "small"], "x")))
    task_id = world.complete(equipment(*(f"80;{name};{letter * 2048}" for name in names), "80;small;y"))
    fitting = {"😀": 15, "\uffff": 10}[letter]
    assert world.descriptions(task_id) == [""] * fitting + [rules.TOO_LARGE] * (20 - fitting) + [""]
    assert [len(value) for value in world.values("80").values()] == [2048] * fitting + [1] * (21 - fitting)
