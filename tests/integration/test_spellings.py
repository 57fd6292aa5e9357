"""Names match in any letter case and Unicode form, so a product must never get one name in two spellings."""

from dataclasses import replace
from unicodedata import normalize

import pytest

from tests.support.http import equipment
from tests.support.world import ME
from wholesale.inventory.equipment import CHANGED_SINCE, PROTECTED
from wholesale.inventory.record import with_values
from wholesale.local import samples
from wholesale.services import services

COMPOSED = "prędkość"
DECOMPOSED = normalize("NFD", COMPOSED)
BOTH_WAYS = pytest.mark.parametrize(("stored", "given"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])


def device(**values):
    return samples.product("1", ME, "CPE", values)


def test_an_undo_finds_a_name_that_the_provider_spells_its_own_way(world):
    world.submit(equipment("2;serialNumber;unfinished"))
    world.put(device(SerialNumber="A"))
    undo = world.undo(world.complete(equipment("1;serialNumber;B")))
    assert (world.descriptions(undo), world.values("1")) == ([""], {"SerialNumber": "A"})


def test_an_undo_does_not_bring_back_a_name_that_has_since_been_respelt(world):
    undo = world.undo(world.complete(equipment("1;macAddress;M")))
    world.put(device(MacAddress="P"))
    assert (world.descriptions(world.undo(undo)), world.values("1")) == ([CHANGED_SINCE], {"MacAddress": "P"})


def test_a_late_task_does_not_add_a_name_that_the_provider_has_added_in_another_spelling(world):
    world.stock(device())
    world.submit(equipment("1;macAddress;M"))
    tag = world.provider("GET", "/product/1").headers["ETag"]
    assert world.provider("PUT", "/product/1", device(MacAddress="P"), {"If-Match": tag}).status == 200
    world.run()
    assert world.values("1") == {"MacAddress": "P"}


def sync_row(world, values):
    row = {"productId": "1"} | {f"char.{name}": value for name, value in values.items()}
    return world.provider("POST", "/productImport?mode=sync", {"columns": row}).json[0]


WRITES = {
    "table": sync_row,
    "line": lambda world, values: world.sync("1", values),
    "patch": lambda world, values: world.merge("1", values),
    "put": lambda world, values: world.put(device(**values)),
    "task": lambda world, values: world.complete(
        equipment(*(f"1;{n.upper()};{v}" for n, v in values.items()))
    ),
}


@BOTH_WAYS
@pytest.mark.parametrize("write", WRITES)
def test_a_name_in_the_other_unicode_form_is_the_same_name(world, write, stored, given):
    world.put(device(**{stored: "300"}))
    WRITES[write](world, {given: "600 " + DECOMPOSED})
    assert world.values("1") == {stored: "600 " + DECOMPOSED}


@BOTH_WAYS
def test_an_operators_value_stays_through_a_sync_in_the_other_form(world, stored, given):
    world.put(device(**{stored: " 300"}))
    world.complete(equipment(f"1;{given};600"))
    assert (sync_row(world, {given: "300"}).get("kept"), world.values("1")) == ([stored], {stored: "600"})


@BOTH_WAYS
def test_a_protected_name_is_protected_in_either_form(world, stored, given):
    world.configure(ProtectedCharacteristics=given)
    world.put(device(**{stored: "300"}))
    assert world.descriptions(world.complete(equipment(f"1;{stored};600"))) == [PROTECTED]


def test_one_name_in_both_forms_is_refused(world):
    both = {COMPOSED: "1", DECOMPOSED: "2"}
    assert (world.put(device(**both)).error, world.merge("1", both).error) == ((400, 24), (400, 24))


def test_a_product_that_already_has_both_forms_keeps_them_until_a_write_names_one(world):
    both = {COMPOSED: "300", DECOMPOSED: "600"}
    world.put(device())
    old = services().products.get("1")
    services().products.save(old, replace(old, body=with_values(old.body, both)))
    assert (world.merge("1", name="x").status, world.put(device(**both)).status) == (200, 200)
    assert world.values("1") == both
    sync_row(world, {DECOMPOSED: "600"})
    assert world.values("1") == {COMPOSED: "600"}
