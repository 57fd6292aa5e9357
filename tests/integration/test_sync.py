"""The provider's writes that leave operators' values alone: If-Match, PATCH and the nightly sync."""

import json

import pytest

from tests.support.http import LOOKUP, equipment
from tests.support.world import ME, OTHER
from wholesale.aws.clients import client
from wholesale.local import samples
from wholesale.sync.columns import as_columns


def serial(world, product="1"):
    return world.values(product).get("serialNumber")


def operator_sets(world, value, name="serialNumber"):
    world.complete(equipment(f"1;{name};{value}"))


def read(world, product="1"):
    return world.provider("GET", f"/product/{product}")


def sync_row(world, **columns):
    return world.provider("POST", "/productImport?mode=sync", {"columns": columns}).json[0]


@pytest.mark.parametrize("method", ["PUT", "PATCH", "DELETE"])
def test_a_write_with_an_old_tag_is_refused(world, method):
    seen = read(world)
    operator_sets(world, "B")
    assert world.provider(method, "/product/1", seen.json, {"If-Match": seen.headers["ETag"]}).error == (
        412,
        1,
    )
    assert (serial(world), read(world).json["status"]) == ("B", "active")
    tags = f'"other", W/{read(world).headers["ETag"]}'
    assert world.provider(method, "/product/1", seen.json, {"If-Match": tags}).status in (200, 204)


def test_the_tag_follows_what_a_get_shows(world):
    tag = read(world).headers["ETag"]
    world.reserve()
    assert world.put(samples.device("1")).headers["ETag"] == tag
    assert world.merge("1", description="x").headers["ETag"] == read(world).headers["ETag"] != tag


def test_a_conditional_put_spares_a_task_that_is_accepted_but_not_yet_applied(world):
    seen = read(world)
    world.submit(equipment("1;serialNumber;B"))
    world.provider("PUT", "/product/1", seen.json | {"name": "x"}, {"If-Match": seen.headers["ETag"]})
    world.run()
    assert (serial(world), read(world).json["name"]) == ("B", "x")


def test_a_put_can_insist_on_a_new_product_or_an_old_one(world):
    def put(product, header):
        return world.provider("PUT", f"/product/{product}", samples.device(product), {header: "*"}).status

    assert [put("1", "If-None-Match"), put("20", "If-Match"), put("20", "If-None-Match")] == [412, 412, 201]


def test_a_patch_merges_fields_and_characteristics_and_outranks_only_what_it_names(world):
    world.submit(equipment("1;serialNumber;B", "1;modelCode;M"))
    patch = {"productOffering": {"name": "Nowa"}, "productRelationship": None}
    patched = world.merge("1", {"MODELCODE": None, "speed": "600"}, **patch).json
    world.run()
    assert world.values("1") == {"serialNumber": "B", "speed": "600"}
    assert (patched["productOffering"]["id"], patched["productOffering"]["name"]) == ("CPE_REG", "Nowa")
    assert "productRelationship" not in patched


@pytest.mark.parametrize(
    ("patch", "code"),
    [
        ({"id": "2"}, 24),
        ({"typo": 1}, 24),
        ({"status": None}, 23),
        ({"characteristic": {"a": "b"}}, 24),
        ({"characteristic": [{"name": "a"}]}, 23),
        ({"characteristic": [{"name": "a", "value": 1}]}, 24),
        ({"characteristic": [{"name": "a", "value": "1"}, {"name": "A", "value": None}]}, 24),
        ({"characteristic": [], "productCharacteristic": None}, 24),
        ({"relatedParty": [{"id": "404", "name": "x", "role": "owner"}]}, 24),
    ],
    ids=repr,
)
def test_a_bad_patch_changes_nothing(world, patch, code):
    before = world.stored()
    assert (world.provider("PATCH", "/product/1", patch).error, world.stored()) == ((400, code), before)


def test_patches_cannot_grow_a_product_past_what_an_event_holds(world):
    statuses = [world.merge("1", {f"c{turn}-{n}": "x" * 2000 for n in range(25)}).status for turn in range(3)]
    assert statuses == [200, 200, 400]


def test_a_new_owner_gets_nothing_that_the_old_one_set(world):
    world.complete(equipment("1;serialNumber;B", "1;macAddress;M"))
    result = sync_row(world, productId="1", operatorId=OTHER)
    assert (result["overwritten"], world.values("1")) == (
        ["serialNumber", "macAddress"],
        {"modelCode": "MODSTANDARD"},
    )


def test_an_operators_value_stays_until_the_providers_own_changes(world):
    operator_sets(world, "B")
    for value in "CDEFB":  # Long enough for the timeline to forget the provider's value.
        operator_sets(world, value)
    assert world.sync("1", {"serialNumber": "OLD1"}).json == [
        {"line": 1, "id": "1", "status": "unchanged", "kept": ["serialNumber"]}
    ]
    assert world.sync("1", {"serialNumber": "SWAPPED"}).json == [
        {"line": 1, "id": "1", "status": "updated", "overwritten": ["serialNumber"]}
    ]
    assert serial(world) == "SWAPPED"


@pytest.mark.parametrize("echo", ["put", "patch", "sync"])
def test_an_echo_does_not_make_the_next_night_a_change(world, echo):
    operator_sets(world, "B")
    if echo == "put":
        world.put(read(world).json)
    else:
        (world.merge if echo == "patch" else world.sync)("1", {"serialNumber": "B"})
    operator_sets(world, "C")
    for value in ("B", "OLD1"):
        assert world.sync("1", {"serialNumber": value}).json[0]["kept"] == ["serialNumber"]


@pytest.mark.parametrize("task_runs", ["first", "last"])
def test_a_first_word_yields_to_the_operator_and_becomes_the_last_word(world, task_runs):
    world.submit(equipment("1;macAddress;M"))
    if task_runs == "first":
        world.run()
    world.sync("1", {"macAddress": "X"})
    world.run()
    world.sync("1", {"macAddress": "X"})
    assert world.values("1")["macAddress"] == "M"
    world.sync("1", {"macAddress": "Y"})
    assert world.values("1")["macAddress"] == "Y"


def test_an_unchanged_night_reads_in_batches_writes_nothing_and_outranks_no_task(world):
    operator_sets(world, "B")
    world.submit(equipment("2;serialNumber;C"))
    world.calls.clear()
    lines = "\n".join(json.dumps(samples.device(str(number))) for number in range(1, 7))
    results = world.provider("POST", "/productImport?mode=sync", lines).json
    on_products = [call.operation for call in world.calls if "ProductsTable" in str(call.request)]
    assert ({result["status"] for result in results}, on_products) == ({"unchanged"}, ["BatchGetItem"])
    world.run()
    assert [serial(world, product) for product in "12"] == ["B", "C"]


@pytest.mark.parametrize("mode", ["sync", "replace"])
def test_a_dry_run_gives_the_real_results_and_changes_nothing(world, mode):
    operator_sets(world, "B")
    lines = "\n".join(map(json.dumps, [*map(samples.device, ("1", "20", "20")), {"id": "21"}]))
    before = world.stored()["ProductsTable"]
    tried = world.provider("POST", f"/productImport?mode={mode}&dryRun=true", lines).json
    assert world.stored()["ProductsTable"] == before
    assert tried == world.provider("POST", f"/productImport?mode={mode}", lines).json
    assert [result["status"] for result in tried[1:]] == ["created", "unchanged", "failed"]
    assert tried[0]["kept" if mode == "sync" else "overwritten"] == ["serialNumber"]


def test_a_row_creates_a_product_from_five_columns(world):
    row = {"productId": 20, "operatorId": 4.0, "specification": "CPE", "status": "ACTIVE", "char.speed": 600}
    assert "needs startDate" in sync_row(world, **row)["error"]["message"]
    assert sync_row(world, **row, startDate="1.07.2026", placeName="Katowice")["status"] == "created"
    created = read(world, "20").json
    assert (created["startDate"], created["relatedParty"][0]["name"], world.values("20")) == (
        "2026-07-01T00:00:00+02:00",
        samples.OPERATORS[ME],
        {"speed": "600"},
    )


def test_a_link_is_looked_up_whatever_the_case_of_its_column(world):
    row = {"productId": "20", "operatorId": ME, "specification": "ACCESS", "status": "active"}
    sync_row(world, **row, startDate="2026-07-01", **{"char.LINKID": "777", "char.Technology": "VDSL"})
    assert world.values("20") == {"linkId": "777", "technology": "VDSL"}
    assert world.get(LOOKUP + "777", headers={"X_CLIENT_ASSENT": "TRUE"}).json["code"] == 70


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (8.94803e19, "8.94803e+19 may have lost digits"),
        (float("inf"), "Infinity is no value"),
        (float("nan"), "NaN is no value"),
        pytest.param("x" * 3000, "The characteristic 'serialNumber': Field 'value'", id="long"),
    ],
)
def test_a_damaged_value_is_refused_with_its_cause(world, value, cause):
    operator_sets(world, "B")
    (result,) = world.sync("1", {"serialNumber": value}).json
    assert cause in result["error"]["message"]
    assert serial(world) == "B"


def test_a_number_is_stored_with_all_its_digits(world):
    world.sync("1", {"iccid": 89480312345678901234, "loss": 0.00001})
    assert [world.values("1")[name] for name in ("iccid", "loss")] == ["89480312345678901234", "0.00001"]


def test_a_column_changes_only_its_own_part(world):
    parties = [{"id": ME, "name": "x", "role": "owner"}, {"id": "c", "name": "c", "role": "customer"}]
    targets = {"type": "TARGETS", "product": {"id": "5"}}
    world.put(samples.access("30", relatedParty=parties, productRelationship=[targets]))
    sync_row(world, productId="30", operatorId=OTHER, reliesOn="7, 8", placeName="Nowa 1", agreement="")
    product = read(world, "30").json
    assert [party["id"] for party in product["relatedParty"]] == [OTHER, "c"]
    assert [entry["product"]["id"] for entry in product["productRelationship"]] == ["5", "7", "8"]
    assert (product["place"]["id"], product["place"]["name"]) == ("937474#11937#2#12A", "Nowa 1")
    assert product["agreement"] == "Nowe procesy FTTH"


@pytest.mark.parametrize(
    ("given", "status"),
    [
        ("2025-11-03", "unchanged"),
        ("03.11.2025", "unchanged"),
        ("2025-11-03 09:30", "unchanged"),
        ("2025-11-03T08:30:00Z", "unchanged"),
        ("2025-11-04", "updated"),
        ("03/11/2025", "failed"),
        ("2025-02-30", "failed"),
    ],
)
def test_a_start_date_that_means_the_same_changes_nothing(world, given, status):
    assert sync_row(world, productId="1", startDate=given)["status"] == status


def test_a_products_own_row_changes_nothing(world):
    world.put(samples.access("30", characteristic=[{"name": "note", "value": " padded "}]))
    row = {name: cell.strip() for name, cell in as_columns(read(world, "30").json).items()}
    assert sync_row(world, **row)["status"] == "unchanged"


def test_a_status_brings_and_takes_the_termination_date_and_the_operators_value_stays(world):
    operator_sets(world, "B")
    sync_row(world, productId="1", status="TERMINATED")
    assert read(world).json["terminationDate"] == "2027-01-15T08:00:00Z"
    sync_row(world, productId="1", status="active", **{"char.serialNumber": "OLD1"})
    assert ("terminationDate" in read(world).json, serial(world)) == (False, "B")


@pytest.mark.parametrize(
    "line",
    [
        {},
        {"id": []},
        {"id": "a b"},
        {"columns": 1},
        {"columns": {"productId": "1", "typo": "x"}},
        {"id": "404"},
    ],
    ids=repr,
)
def test_a_bad_line_fails_alone(world, line):
    lines = "\n".join(map(json.dumps, [line, {"id": 2, "name": "x"}]))
    results = world.provider("POST", "/productImport?mode=sync", lines).json
    assert [(result["line"], result["status"]) for result in results] == [(1, "failed"), (2, "updated")]


def test_an_export_synced_back_before_any_word_does_not_make_the_value_the_providers(world):
    world.complete(equipment("1;macAddress;B"))
    assert sync_row(world, productId="1", **{"char.macAddress": "B"})["status"] == "unchanged"
    assert sync_row(world, productId="1", **{"char.macAddress": "A"})["kept"] == ["macAddress"]
    assert sync_row(world, productId="1", **{"char.macAddress": "C"})["overwritten"] == ["macAddress"]


def test_a_table_that_trims_the_last_word_still_repeats_it(world):
    world.merge("1", {"serialNumber": "A  "})
    world.complete(equipment("1;serialNumber;B"))
    assert sync_row(world, productId="1", **{"char.serialNumber": "A"})["kept"] == ["serialNumber"]


@pytest.mark.parametrize(
    ("first", "then", "place"),
    [
        ({"placeName": "Stara 1"}, {"placeName": "Nowa 2"}, ("Nowa 2", "Nowa 2")),
        ({"placeName": "Zalesie"}, {"placeName": "Nowa 2"}, ("Nowa 2", "Nowa 2")),
        ({"placeName": "Stara 1"}, {"placeId": "93#1"}, ("93#1", "Stara 1")),
        ({"placeId": "93#1"}, {"placeId": "93#2"}, ("93#2", "93#2")),
        ({"placeId": "93#1"}, {"placeName": "Nowa 2"}, ("93#1", "Nowa 2")),
        ({"placeId": "WAW MOK"}, {"placeName": "Nowa 2"}, ("WAW MOK", "Nowa 2")),
        ({"placeId": "Centrala", "placeName": "Centrala"}, {"placeName": "Nowa 2"}, ("Centrala", "Nowa 2")),
        ({"placeName": "Stara1"}, {"placeName": "Nowa 2"}, ("Nowa 2", "Nowa 2")),
        ({"placeId": "93#1", "placeName": "Stara 1"}, {"placeName": "Nowa 2"}, ("93#1", "Nowa 2")),
        ({"placeName": "Stara 1"}, {"placeId": "Stara 1", "placeName": "Nowa 2"}, ("Stara 1", "Nowa 2")),
    ],
)
def test_a_part_of_the_place_that_was_only_copied_follows_the_other(world, first, then, place):
    for columns in (first, then, then):
        world.provider("POST", "/productImport?mode=sync", {"columns": {"productId": "1"} | columns})
    stored = world.provider("GET", "/product/1").json["place"]
    assert (stored["id"], stored["name"]) == place


@pytest.mark.parametrize(
    ("copy", "place_id"),
    [
        ("Stara 1", "Nowa 2"),
        ("93#12 A", "93#12 A"),
        ("P1", "P1"),
        ("WAW-MOK", "WAW-MOK"),
        ("Nowa-Wieś", "Nowa 2"),
    ],
)
def test_a_place_that_an_earlier_release_copied_is_told_by_its_look(world, copy, place_id):
    world.merge("1", place={"id": copy, "name": copy, "role": "installationAddress"})
    client("dynamodb").update_item(
        TableName="ProductsTable", Key={"id": {"S": "1"}}, UpdateExpression="REMOVE copied"
    )
    world.sync("1", place={"name": "Nowa 2"})
    assert world.provider("GET", "/product/1").json["place"]["id"] == place_id


@pytest.mark.parametrize(("number", "status"), [("3.00151E+11", "failed"), ("300151000042.0", "updated")])
def test_a_number_that_a_spreadsheet_shortened_fails_its_json_line(world, number, status):
    line = '{"id": "1", "characteristic": [{"name": "serialNumber", "value": NUMBER}]}'
    reply = world.provider("POST", "/productImport?mode=sync", line.replace("NUMBER", number))
    assert reply.json[0]["status"] == status


def test_a_copied_place_id_still_follows_after_the_name_was_corrected_by_a_patch(world):
    world.provider(
        "POST", "/productImport?mode=sync", {"columns": {"productId": "1", "placeName": "Stara 1"}}
    )
    world.merge("1", place={"name": "Stara 1a"})
    world.sync("1", place={"name": "Nowa 2"})
    assert world.provider("GET", "/product/1").json["place"]["id"] == "Nowa 2"


@pytest.mark.parametrize("how", ["sync", "merge", "put"])
@pytest.mark.parametrize(("place_id", "name"), [("Stara 1", "Długa 5"), ("Centrala", "Centrala")])
def test_a_place_id_that_the_provider_has_given_is_no_copy(world, how, place_id, name):
    world.provider(
        "POST", "/productImport?mode=sync", {"columns": {"productId": "1", "placeName": "Stara 1"}}
    )
    place = {"id": place_id, "name": name, "role": "installationAddress"}
    if how == "put":
        world.put(samples.device("1", place=place))
    else:
        getattr(world, how)("1", place=place)
    for later in ("Nowa 2", place_id, "Nowa 3"):
        world.sync("1", place={"name": later})
        assert world.provider("GET", "/product/1").json["place"]["id"] == place_id


def test_a_json_line_that_repeats_its_value_in_another_unicode_form_keeps_the_operators(world):
    world.sync("1", {"modelCode": "Ż"})
    world.complete(equipment("1;modelCode;MINE"))
    assert world.sync("1", {"modelCode": "Z\u0307"}).json[0]["kept"] == ["modelCode"]


@pytest.mark.parametrize(
    ("steps", "place_id"),
    [
        ([{"place": {"name": "Stara 1", "role": "billingAddress"}}], "Nowa 2"),
        ([{"columns": {"placeId": "Stara 1", "placeName": "Stara 1"}}], "Nowa 2"),
        ([{"columns": {"placeId": "Stara 1"}}], "Stara 1"),
        (["patch", {"columns": {"placeId": "Stara 1", "placeName": "Długa 5"}}], "Stara 1"),
        (["patch", {"place": {"id": "Stara 1", "name": "Długa 5"}}], "Stara 1"),
    ],
    ids=["a new role", "an export given back", "the id alone", "both in a table", "both in JSON"],
)
def test_a_copied_place_id_follows_the_name_until_it_is_given(world, steps, place_id):
    for step in [{"columns": {"placeName": "Stara 1"}}, *steps, {"columns": {"placeName": "Nowa 2"}}]:
        if step == "patch":
            world.merge("1", place={"name": "Długa 5"})
        else:
            line = (
                {"columns": step["columns"] | {"productId": "1"}} if "columns" in step else step | {"id": "1"}
            )
            assert world.provider("POST", "/productImport?mode=sync", line).json[0]["status"] != "failed"
    assert world.provider("GET", "/product/1").json["place"]["id"] == place_id
