"""What only the service can tell of a table that a database or a spreadsheet has had its way with."""

import json
from unicodedata import normalize

import pytest

from tests.support.tables import read_sync
from tests.support.workbooks import Formatted, by_openpyxl
from tests.support.world import ME
from wholesale.local import samples

STALE, RETYPED = "wartość zmieniła się od eksportu", "arkusz kalkulacyjny zmienił exportedValue"


def sync(world, *rows, query=""):
    lines = "\n".join(json.dumps({"columns": row}) for row in rows)
    return world.provider("POST", f"/productImport?mode=sync{query}", lines).json


def parents(world):
    product = world.provider("GET", "/product/1").json
    return [entry["product"]["id"] for entry in product.get("productRelationship") or ()]


def test_a_databases_null_in_a_row_that_is_sent_to_the_service_changes_nothing(world):
    row = {"productId": "1", "placeName": "NULL", "startDate": "NULL", "char.serialNumber": "\\N"}
    assert sync(world, row)[0]["status"] == "unchanged"


def test_an_id_with_thousands_separators_fails_its_row(world):
    before = parents(world)
    cells = [separator.join(["700", "000", "000", "001"]) for separator in ",.'’_ \u00a0\u202f"]
    cells += ["700,000,000,001.00", "700.000.000.001,00", "7,00,00,00,00,001", "1,234", "700000000001.7"]
    cells += ["700000000001,7", "2; 700,000,000,001", "700 000 000 001, 700 000 000 002"]
    results = sync(world, *({"productId": "1", "reliesOn": cell} for cell in cells))
    assert ["reads as one number" in result["error"]["message"] for result in results] == [True] * len(cells)
    line = [{"type": "RELIES_ON", "product": {"id": "700,000,000,001"}}]
    assert world.sync("1", productRelationship=line).json[0]["status"] == "failed"
    assert parents(world) == before


@pytest.mark.parametrize("cell", ["101, 102", "101;102", "700000000008,700000000009", "A-1,234", "98,99"])
def test_a_list_may_name_products_that_are_yet_to_come(world, cell):
    assert sync(world, {"productId": "1", "reliesOn": cell})[0]["status"] == "updated"
    assert len(parents(world)) == 2


def test_a_list_that_reads_as_one_number_holds_if_its_products_exist(world):
    row = {"productId": "1", "reliesOn": "101,102"}
    world.stock(samples.device("101"))
    assert "'102'" in sync(world, row)[0]["error"]["message"]
    new = {"productId": "102", "operatorId": ME, "specification": "CPE", "status": "active"}
    new["startDate"] = "2026-11-03"
    for query in ("&dryRun=true", ""):
        assert [result["status"] for result in sync(world, row, new, query=query)] == ["updated", "created"]
    assert (parents(world), sync(world, row)[0]["status"]) == (["101", "102"], "unchanged")


def test_a_guard_that_a_spreadsheet_has_retyped_blames_no_colleague(world):
    cases = [("00123", "123", RETYPED), ("300151234567", "3,00151E+11", RETYPED), ("00124", "123", STALE)]
    for stored, guard, says in cases:
        world.merge("1", {"serialNumber": stored})
        task = world.complete(f"productId;charName;newCharValue;exportedValue\n1;serialNumber;NEW;{guard}\n")
        assert (world.descriptions(task)[0][: len(says)], world.values("1")["serialNumber"]) == (says, stored)


@pytest.mark.parametrize("cell", ["101 102", "101\u202f102", "101 102,00", Formatted(101102, "#,##0")])
def test_a_files_id_with_spaces_in_it_must_name_a_product(world, cell):
    (row,) = read_sync(by_openpyxl([["productId", "reliesOn"], ["1", cell]]))
    before = parents(world)
    assert "there is no product '101102'" in sync(world, row.values)[0]["error"]["message"]
    assert parents(world) == before
    world.stock(samples.device("101102"))
    assert [sync(world, row.values)[0]["status"] for _ in range(2)] == ["updated", "unchanged"]
    assert parents(world) == ["101102"]


@pytest.mark.parametrize("cell", ["{2,3}", '["2","3"]', "['2', '3']", "2|3", "2, NULL, 3", "[2, null, 3]"])
def test_a_list_may_be_written_as_a_database_writes_it(world, cell):
    sync(world, {"productId": "1", "reliesOn": cell})
    assert parents(world) == ["2", "3"]


@pytest.mark.parametrize("cell", ["{}", "[]", "{NULL}"])
def test_an_empty_array_is_an_empty_cell(world, cell):
    assert sync(world, {"productId": "1", "reliesOn": cell})[0]["status"] == "unchanged"


@pytest.mark.parametrize("cell", ["7E+11, 8E+11", "{2,3", "2/3", "2, #N/A", "-", '[{"id":2}]'])
def test_what_cannot_be_an_id_fails_its_row(world, cell):
    (result,) = sync(world, {"productId": "1", "reliesOn": cell})
    assert "cannot be a product's id" in result["error"]["message"]
    assert parents(world) == ["1234567890"]


def test_a_stored_parent_passes_whatever_its_id(world):
    world.sync("1", productRelationship=[{"type": "RELIES_ON", "product": {"id": "A/1"}}])
    results = sync(world, *({"productId": "1", "reliesOn": cell} for cell in ("A/1", "A/1, 2")))
    assert [result["status"] for result in results] == ["unchanged", "updated"]


@pytest.mark.parametrize("cell", ["700,000,000,001", "700.000.000.001,00", "700'000", "7,00,00,001"])
def test_a_link_id_with_thousands_separators_fails_unless_it_is_stored(world, cell):
    row = {"productId": "1", "char.linkId": cell}
    assert "thousands separators" in sync(world, row)[0]["error"]["message"]
    world.merge("1", {"linkId": cell})
    assert sync(world, row)[0]["status"] == "unchanged"


@pytest.mark.parametrize(("first", "second"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_a_value_in_another_unicode_form_is_no_change(world, first, second):
    def night(form):
        text = normalize(form, "Żółty")
        return sync(world, {"productId": "1", "char.modelCode": text, "placeName": text})[0]["status"]

    night(first)
    assert world.values("1")["modelCode"] == normalize(first, "Żółty")
    guard = normalize(second, "Żółty")
    world.complete(f"productId;charName;newCharValue;exportedValue\n1;modelCode;MINE;{guard}\n")
    assert (night(second), world.values("1")["modelCode"]) == ("unchanged", "MINE")


def test_a_range_of_times_is_not_read_as_a_zone(world):
    dates = ["03.11.2026 9:30-11:00", "03.11.2026 9:30-05:00", "2026-11-03T09:30-11:00"]
    results = sync(world, *({"productId": "1", "startDate": date} for date in dates))
    assert [result["status"] for result in results] == ["failed", "updated", "updated"]
