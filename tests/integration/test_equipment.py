import gzip
import json

import pytest

from tests.support.http import (
    BATCH,
    LINKS,
    MULTIPART,
    V1,
    V2,
    envelope,
    equipment,
    links,
    v1_metadata,
    v2_metadata,
)
from tests.support.world import ME, OTHER
from wholesale.aws.clients import client
from wholesale.clock import DAY, HOUR
from wholesale.files import reader
from wholesale.inventory import equipment as rules
from wholesale.local import samples
from wholesale.tasks import submitting
from wholesale.tasks.running import applying
from wholesale.telemetry import logger

KEY = {"Idempotency-Key": "k#1"}


def test_good_rows_apply_and_each_fault_has_its_own_description(world):
    world.stock(
        samples.access("70"),
        samples.product("71", ME, "CPE", {"note": "a"}),
        samples.device("72", status="terminated"),
    )
    rows = {
        "1;SERIALNUMBER;new": "",
        "2.0;macaddress;AA": "",
        "71;note;b": "",
        "404;serialNumber;x": rules.NO_PRODUCT,
        "9;serialNumber;x": rules.NOT_OWNED,
        "72;serialNumber;x": rules.NOT_ACTIVE,
        "70;LinkId;1": rules.PROTECTED,
        "1;note;x": rules.UNKNOWN,
        "1;serialNumber;": "brak wartości w kolumnie newCharValue",
    }
    task_id = world.complete(equipment(*rows))
    assert world.report(task_id) == [[*row.split(";"), description] for row, description in rows.items()]
    assert world.task(task_id)["progress"] == {"total": 9, "processed": 9, "failed": 6, "changedProducts": 3}
    assert (world.values("1")["serialNumber"], world.values("2")["macAddress"], world.values("71")) == (
        "new",
        "AA",
        {"note": "b"},
    )
    assert world.values("9")["serialNumber"] == "OLD9"


def test_the_providers_lists_decide_what_may_change(world):
    world.configure(AddableCharacteristics="note, linkId", ProtectedCharacteristics="modelCode")
    task_id = world.complete(equipment("1;note;a", "1;modelCode;b", "1;macAddress;c", "1;linkId;5"))
    assert world.descriptions(task_id) == ["", rules.PROTECTED, rules.UNKNOWN, rules.PROTECTED]


def test_a_product_is_written_once_and_the_last_row_wins(world):
    world.complete(
        equipment(
            "1;serialNumber;A", "1;modelCode;M", "1;serialnumber;B", "2;serialNumber;X", "2;serialNumber;OLD2"
        )
    )
    assert world.values("1") == {"modelCode": "M", "serialNumber": "B"}
    assert world.count_calls("PutItem", "ProductsTable") == 1
    assert [product["id"] for _, product in world.product_events()] == ["1"]


def test_a_file_of_only_malformed_rows_is_done(world):
    task_id = world.complete(equipment("x;y;z"))
    assert (world.states_notified(task_id), world.task(task_id)["progress"]["failed"]) == (
        ["inprogress", "done"],
        1,
    )


@pytest.mark.parametrize("later", ["B", "OLD1"])
def test_a_task_that_is_overtaken_does_not_overwrite_the_later_one(world, later):
    earlier = world.reserve().json
    world.complete(equipment(f"1;serialNumber;{later}"))
    world.upload(earlier, equipment("1;serialNumber;A", "1;modelCode;M"))
    world.run()
    assert world.values("1") == {"modelCode": "M", "serialNumber": later}
    assert world.descriptions(earlier["id"]) == ["", ""]


def test_even_an_identical_provider_write_outranks_tasks_accepted_before_it(world):
    world.submit(equipment("1;serialNumber;A", "1;macAddress;A"))
    world.put(samples.device("1"))
    world.run()
    assert world.values("1") == {"modelCode": "MODSTANDARD", "serialNumber": "OLD1"}
    assert world.product_events() == []


def test_a_task_accepted_before_a_handover_counts_as_applied_and_then_replaced(world):
    earlier, theirs = (
        world.submit(equipment("1;serialNumber;A")),
        world.submit(equipment("1;serialNumber;B"), who=OTHER),
    )
    world.put(samples.device("1", OTHER))
    later = world.complete(equipment("1;serialNumber;C"))
    assert (world.descriptions(earlier), world.descriptions(later)) == ([""], [rules.NOT_OWNED])
    assert (world.report(theirs, OTHER)[0][3], world.values("1")["serialNumber"]) == (rules.TOO_EARLY, "OLD1")


def test_a_long_wait_behind_an_upload_cannot_outgrow_a_product(world):
    earlier = world.reserve().json
    for number in range(40):
        world.complete(
            equipment(*(f"1;{name};{number}{'😀' * 2040}" for name in ("serialNumber", "modelCode")))
        )
    world.upload(earlier, equipment("1;serialNumber;late"))
    world.run()
    assert world.values("1")["serialNumber"].startswith("39")
    assert world.descriptions(earlier["id"]) == [""]


def test_a_formula_is_stored_exactly_inert_in_the_report_and_survives_being_sent_back(world):
    task_id = world.complete(equipment("1;serialNumber;=1+1", "404;serialNumber;=2+2"))
    assert world.values("1")["serialNumber"] == "=1+1"
    assert "\n1;serialNumber;'=1+1;\n" in world.report_text(task_id)
    failed = world.report_text(task_id, "?only=failed&bom=true")
    assert (
        failed
        == f"\ufeffproductId;charName;newCharValue;description\n404;serialNumber;'=2+2;{rules.NO_PRODUCT}\n"
    )
    world.complete(failed.replace("404", "2"))
    assert world.values("2")["serialNumber"] == "=2+2"


def test_a_file_name_is_no_part_of_a_key(world):
    task_id = world.complete(equipment("1;serialNumber;A"), name="../Zażółć %22x%22%0A.csv")
    disposition = world.download(world.task(task_id)["reportUrl"])["ContentDisposition"]
    assert disposition.endswith("filename*=UTF-8''Za%C5%BC%C3%B3%C5%82%C4%87%20%22x%22%20_result.csv")
    assert not [key for key in world.objects() if "Za" in key]


def test_a_file_with_no_name_is_named_for_its_table_and_time(world):
    task_id = world.complete(equipment("1;serialNumber;A"), name="")
    assert (
        "subjectEquipmentData_20270115T080000_result"
        in world.download(world.task(task_id)["reportUrl"])["ContentDisposition"]
    )


def test_a_report_is_offered_only_while_it_is_kept(world):
    task_id = world.complete(equipment("1;serialNumber;A"))
    world.now += 90 * DAY
    assert "reportUrl" not in world.task(task_id)
    assert world.get(f"{V2}/{task_id}/report").error == (404, 60)
    assert world.call("POST", f"{V2}/{task_id}/undo").error == (422, 1)


def test_a_task_keeps_its_dialect_and_subtype_under_both_prefixes(world):
    metadata = v2_metadata() | {
        "@type": "Special",
        "@baseType": "UpdateTableTaskV2",
        "ownField": 1,
        "id": None,
    }
    posted = world.call("POST", V2, envelope(metadata, equipment("1;a;b")), {"Content-Type": MULTIPART}).json
    assert world.get(f"{V1}/{posted['id']}").json == posted
    assert (posted["@type"], posted["@baseType"], posted["relatedParty"][0]["id"]) == (
        "Special",
        "UpdateTableTaskV2",
        ME,
    )


def test_a_subtype_needs_no_base_type(world):
    body = envelope(v2_metadata() | {"@type": "Special"}, equipment("1;a;b"))
    assert world.call("POST", V2, body, {"Content-Type": MULTIPART}).json["@baseType"] == "UpdateTableTaskV2"


def test_a_v1_task_has_its_party_under_v2s_prefix_only(world):
    task_id = world.submit(equipment("1;a;b"))
    assert "relatedParty" not in world.get(f"{V1}/{task_id}").json
    for task in (world.get(f"{V2}/{task_id}").json, *world.get(V2).json):
        assert (task["@type"], task["relatedParty"][0]["id"]) == ("UpdateTableTask", ME)


def test_tasks_are_listed_newest_first_in_pages_with_filters(world):
    ids = [
        world.complete(equipment("1;a;b")),
        world.complete(links("1"), LINKS),
        world.complete(equipment("1;a;b")),
    ]
    world.submit(equipment("1;a;b"), who=OTHER)
    ids.append(world.submit(equipment("1;a;b")))

    def listed(query):
        return [[task["id"] for task in page.json] for page in world.pages(f"{V2}?{query}")]

    assert listed("limit=2") == [[ids[3], ids[2]], [ids[1], ids[0]]]
    assert listed("state=done&limit=1") == [[ids[2]], [ids[0]]]
    assert listed(f"tableType={LINKS}") == [[ids[1]]]


def test_links_name_the_stage_on_the_default_endpoint(world):
    host = "abc.execute-api.eu-central-1.amazonaws.com"
    assert (
        world.post(equipment("1;a;b"), headers={"Host": host}).headers["Location"]
        == f"https://{host}/live{V1}/1"
    )


def test_a_large_file_is_fanned_out_shows_progress_and_is_reported_in_order(world, tiny_chunks):
    rows = [
        f"{product};{name};V{product}"
        for name in ("serialNumber", "modelCode")
        for product in (6, 9, 5, 4, "x", 3, 2, 1)
    ]
    task_id = world.submit(equipment(*rows))
    world.run(only=["IntakeQueue"])
    assert {message.group for message in world.queues["ChunkQueue"]} == {ME}
    world.deliver("ChunkQueue", world.queues["ChunkQueue"][:1])
    task = world.task(task_id)
    assert task["state"] == "inprogress"
    assert 2 < task["progress"]["processed"] < task["progress"]["total"] == 16
    small = world.submit(equipment("9;serialNumber;quick"), who=OTHER)
    world.run(only=["IntakeQueue"])
    assert world.task(small, OTHER)["state"] == "done"
    world.run()
    assert [";".join(row[:3]) for row in world.report(task_id)] == rows
    assert world.task(task_id)["progress"] == {
        "total": 16,
        "processed": 16,
        "failed": 4,
        "changedProducts": 6,
    }
    assert len(world.product_events()) == 6


def test_a_file_whose_rows_all_name_one_product(world, tiny_chunks, monkeypatch):
    monkeypatch.setattr(applying, "MOST_NAMES", 2)
    task_id = world.complete(
        equipment(*(f"1;serialNumber;{n}" for n in range(3000)), "1;a;x", "1;b;x", "1;serialNumber;last")
    )
    assert world.values("1")["serialNumber"] == "last"
    assert world.descriptions(task_id) == [""] * 3000 + [rules.UNKNOWN, applying.TOO_MANY_NAMES, ""]


def test_a_typical_product_stays_within_one_write_unit(world):
    world.stock(samples.device("300151305012"))
    for number in range(6):
        world.complete(
            equipment(
                f"300151305012;serialNumber;N7183525E00628{number}",
                f"300151305012;modelCode;MODSTANDARD000{number}",
            )
        )
    item = client("dynamodb").get_item(TableName="ProductsTable", Key={"id": {"S": "300151305012"}})["Item"]
    assert sum(len(name) + len(str(*value.values()).encode()) for name, value in item.items()) < 1024


class TestDirectUpload:
    def test_the_link_signs_one_write_of_the_declared_size(self, world):
        reply = world.reserve(size=123)
        assert (reply.status, reply.json["uploadHeaders"]) == (
            201,
            {"If-None-Match": "*", "Content-Length": "123"},
        )
        assert "X-Amz-SignedHeaders=content-length%3Bhost%3Bif-none-match" in reply.json["uploadUrl"]

    @pytest.mark.parametrize(
        ("change", "code"),
        [({"size": 1024**3 + 1}, 24), ({"size": 0}, 24), ({"charset": "?"}, 24), ({"@type": None}, 23)],
    )
    def test_a_bad_reservation_is_refused(self, world, change, code):
        assert world.call(
            "POST", f"{BATCH}/upload", v2_metadata() | {"fileName": "a", "size": 1} | change
        ).error == (400, code)

    @pytest.mark.parametrize(
        ("file", "says"),
        [
            (b"PK\x03\x04", "Excel"),
            (equipment("1;serialNumber;A", '2;a;"open'), "line 3"),
            (equipment(*["1;serialNumber;A"] * 4), "limit"),
        ],
    )
    def test_an_unreadable_file_is_rejected_whole(self, world, monkeypatch, file, says):
        monkeypatch.setattr(reader, "MAX_ROWS", 3)
        reserved = world.reserve().json
        world.upload(reserved, file)
        world.run()
        task = world.task(reserved["id"])
        assert (task["rejectionCode"], says in task["description"]) == ("03", True)
        assert (world.states_notified(task["id"]), world.values("1")["serialNumber"]) == (
            ["rejected"],
            "OLD1",
        )

    def test_a_file_not_there_within_an_hour_is_rejected(self, world):
        reserved = world.reserve().json
        world.wait(HOUR - 60)
        assert world.task(reserved["id"])["state"] == "acknowledged"
        world.wait(360)
        world.upload(reserved, equipment("1;serialNumber;A"))
        world.run()
        assert (world.task(reserved["id"])["rejectionCode"], world.values("1")["serialNumber"]) == (
            "03",
            "OLD1",
        )

    def test_the_rest_of_a_large_gzipped_part_is_left_to_the_processor(self, world, monkeypatch):
        monkeypatch.setattr(submitting, "CHECKED_CHARACTERS", 100)
        task_id = world.complete(gzip.compress(equipment(*["1;serialNumber;A"] * 20, '2;a;"open').encode()))
        assert "line 22" in world.task(task_id)["description"]


class TestIdempotency:
    FILE = equipment("1;serialNumber;A")

    def test_the_same_content_is_the_same_task_for_a_day(self, world):
        first = world.complete(self.FILE, headers=KEY)
        metadata = json.dumps(dict(reversed(v1_metadata().items())), indent=2)
        headers = {"Content-Type": "multipart/mixed; boundary=b", "TMF_REQUEST_SENDER": ME, **KEY}
        again = world.call(
            "POST", V1, envelope(metadata, gzip.compress(self.FILE.encode()), boundary="b"), headers
        )
        assert (again.status, again.json["id"], again.json["state"]) == (202, first, "done")
        assert world.post(self.FILE, query="?dryRun=true", headers=KEY).error == (422, 1)
        assert world.submit(self.FILE, headers=KEY, who=OTHER) != first
        world.now += DAY
        assert world.submit(self.FILE, headers=KEY) != first

    @pytest.mark.parametrize(("headers", "tasks"), [(KEY, 1), ({}, 2)])
    def test_two_requests_at_once(self, world, headers, tasks):
        ids = []

        def rival_goes_first(call, proceed):
            if call.operation == "TransactWriteItems" and len(world.running) == 1 and not ids:
                ids.append(world.submit(self.FILE, headers=headers))
            return proceed(call.request)

        world.hook = rival_goes_first
        ids.append(world.submit(self.FILE, headers=headers))
        assert len(set(ids)) == len(world.get(V2).json) == tasks

    def test_the_same_bytes_in_another_charset_are_other_content(self, world):
        def post(charset):
            body = envelope(v2_metadata(), equipment("1;serialNumber;è").encode("latin-1"))
            body = body.replace(b"text/csv", f"text/csv; charset={charset}".encode())
            return world.call("POST", V2, body, {"Content-Type": MULTIPART} | KEY).status

        assert [post("ISO-8859-1"), post("latin1"), post("windows-1250")] == [202, 202, 422]

    def test_a_digest_tells_uploads_of_one_name_and_size_apart(self, world):
        described = v2_metadata() | {"fileName": "a", "size": 1}
        replies = [
            world.call("POST", f"{BATCH}/upload", described | {"sha256": digit * 64}, KEY) for digit in "001"
        ]
        assert [reply.status for reply in replies] == [201, 201, 422]

    def test_a_reservation_is_repeated(self, world):
        assert world.reserve(headers=KEY).json["id"] == world.reserve(headers=KEY).json["id"]
        assert world.reserve(size=5, headers=KEY).error == (422, 1)


def test_logs_carry_ids_and_no_secrets(world):
    lines = []
    world.patch.setattr(
        logger.registered_handler,
        "emit",
        lambda record: lines.append(logger.registered_handler.format(record)),
    )
    task_id = world.complete(equipment("1;serialNumber;B"))
    world.task(task_id)
    advanced = next(line for line in map(json.loads, lines) if line["message"] == "Task advanced")
    assert (advanced["operator_id"], advanced["task_id"]) == (ME, int(task_id))
    assert not [line for line in lines if "X-Amz" in line or "whsec_" in line or world.keys[ME][-64:] in line]
