"""Files with exportedValue, the whole-inventory export, and the detailed report."""

import pytest

from tests.support.guarantees import settle
from tests.support.http import BATCH, LINKS, LOOKUP, V2, equipment, guarded, links
from tests.support.pipeline import Crash, Message
from tests.support.world import ME, OTHER
from wholesale.clock import DAY
from wholesale.errors import Refusal
from wholesale.exports import inventory, report_variants
from wholesale.inventory import equipment as rules
from wholesale.local import samples
from wholesale.services import services
from wholesale.tasks.reports import preview, writing
from wholesale.tasks.running import applying, results


def outcomes(world, task_id, query=""):
    return [
        (row["result"], row["previousValue"], row["description"]) for row in world.details(task_id, query)
    ]


def test_mondays_export_sent_on_friday_does_not_undo_the_week(world):
    monday = world.export().decode()
    world.complete(equipment("2;serialNumber;colleague", "3;serialNumber;colleague"))
    world.merge("4", {"modelCode": "upgraded"})
    world.provider("DELETE", "/product/5")
    task_id = world.complete(monday.replace(";OLD1;OLD1", ";mine;OLD1").replace(";OLD3;OLD3", ";mine;OLD3"))
    assert [world.values(product)["serialNumber"] for product in "123"] == ["mine", "colleague", "colleague"]
    assert world.values("4")["modelCode"] == "upgraded"
    assert outcomes(world, task_id, "&only=failed") == [("failed", "colleague", rules.STALE)]
    assert outcomes(world, task_id, "&only=changed") == [("changed", "OLD1", "")]
    assert world.report(world.undo(task_id)) == [["1", "serialNumber", "OLD1", ""]]


def test_an_edited_row_applies_over_the_exported_value_or_its_own(world):
    rows = {
        "1;macAddress;M;": ("changed", "", ""),
        "1;serialNumber;A;OLD1": ("superseded", "OLD1", ""),
        "1;serialNumber;B;OLD1": ("changed", "OLD1", ""),
        "1;serialNumber;C;other": ("failed", "OLD1", rules.STALE),
        "2;serialNumber;OLD2;other": ("unchanged", "OLD2", ""),
        "3;serialNumber;A;": ("failed", "OLD3", rules.STALE),
        "9;serialNumber;A;OLD9": ("failed", "", rules.NOT_OWNED),
        "9;serialNumber;x;x": ("unchanged", "", ""),
        "3,0E+11;;#N/D;#N/D": ("unchanged", "", ""),
    }
    task_id = world.complete(guarded(*rows))
    assert outcomes(world, task_id) == list(rows.values())
    assert world.task(task_id)["progress"] == {"total": 9, "processed": 9, "failed": 3, "changedProducts": 1}
    assert world.values("1") == {"modelCode": "MODSTANDARD", "serialNumber": "B", "macAddress": "M"}


@pytest.mark.parametrize("query", ["", "?only=failed", "?detail=true&bom=true"])
def test_every_report_of_a_guarded_file_is_still_guarded(world, query):
    sent_back = world.report_text(world.complete(guarded("1;serialNumber;A;stale")), query)
    assert world.descriptions(world.complete(sent_back)) == [rules.STALE]


@pytest.mark.parametrize("direct", [False, True])
def test_a_guarded_file_waits_for_every_task_before_it(world, direct):
    earlier, file = world.reserve().json, guarded("1;serialNumber;B;OLD1")
    if direct:
        world.upload(task := world.reserve().json, file)
    task_id = task["id"] if direct else world.submit(file)
    world.run()
    assert world.task(task_id)["state"] == "acknowledged"
    world.upload(earlier, equipment("1;serialNumber;A"))
    world.run()
    assert (outcomes(world, task_id), world.values("1")["serialNumber"]) == (
        [("failed", "A", rules.STALE)],
        "A",
    )


def test_nothing_of_a_new_owners_product_is_compared_or_shown(world):
    plain, guess = (
        world.submit(equipment("1;serialNumber;A")),
        world.submit(guarded("1;serialNumber;A;THEIRS")),
    )
    world.put(samples.product("1", OTHER, "CPE", {"serialNumber": "THEIRS"}))
    world.run()
    assert outcomes(world, plain) + outcomes(world, guess) == [
        ("superseded", "", ""),
        ("failed", "", rules.NOT_OWNED),
    ]


def test_too_many_guarded_rows_of_one_product_fail_rather_than_vanish(world, monkeypatch):
    monkeypatch.setattr(applying, "MOST_NAMES", 2)
    task_id = world.complete(guarded(*(f"1;serialNumber;{value};OLD1" for value in "ABC")))
    assert (world.descriptions(task_id), world.values("1")["serialNumber"]) == (
        ["", "", applying.TOO_MANY_NAMES],
        "B",
    )


def test_the_detailed_report_has_the_files_own_columns_and_is_valid_input(world, tiny_chunks, monkeypatch):
    monkeypatch.setattr(results, "ROWS_PER_PARTITION", 2)
    file = "Uwagi;" + equipment("=a;1;serialNumber;A", "b;x;y;z", ";2;serialNumber;OLD2", "d;3;macAddress;M")
    text = world.report_text(world.complete(file, query="?dryRun=true"), "?detail=true")
    assert text.splitlines() == [
        "productId;charName;newCharValue;description;result;previousValue;Uwagi",
        "1;serialNumber;A;;changed;OLD1;'=a",
        "x;y;z;nieprawidłowy productId, oczekiwano do 12 cyfr;failed;;b",
        "2;serialNumber;OLD2;;unchanged;OLD2;",
        "3;macAddress;M;;changed;;d",
    ]
    assert world.report_text(world.complete(text), "?detail=true") == text


def test_a_files_own_result_column_is_told_from_the_reports(world):
    file = "Result;" + equipment("mine;1;serialNumber;A")
    text = world.report_text(world.complete(file, query="?dryRun=true"), "?detail=true")
    (row,) = world.details(world.complete(text))
    assert (row["result"], row["Result (file)"]) == ("changed", "mine")


def test_a_large_reports_newer_forms_are_made_aside_and_only_on_request(world, monkeypatch):
    monkeypatch.setattr(report_variants, "AT_ONCE", 1)
    task_id = world.complete(equipment("1;serialNumber;A", "404;a;b"))
    url = f"{V2}/{task_id}/report"
    assert (
        world.get(f"{url}?only=failed&bom=true").status,
        world.objects(f"report/{ME}/{task_id}/made"),
    ) == (303, [])
    waiting = [world.get(f"{url}?only=changed") for _ in range(2)]
    assert {(reply.status, reply.headers["Retry-After"]) for reply in waiting} == {(202, "5")}
    world.run()
    assert world.report_text(task_id, "?only=changed").splitlines()[1:] == ["1;serialNumber;A;"]


def test_a_links_task_knows_which_links_come_and_go(world):
    world.put_operator(ME, priorityLinkLimitPercent=100)
    world.stock(*map(samples.access, ("11", "12", "13")))
    world.complete(links("11", "12"), LINKS)
    world.now += 31 * DAY
    for query in ("?dryRun=true", ""):
        task_id = world.complete(links("12", "13"), LINKS, query=query)
        summary = services().use_cases.previews.summary(services().tasks.get(ME, int(task_id)))
        assert [row["result"] for row in world.details(task_id)] == ["unchanged", "changed"]
        assert (summary.leaving, summary.first_leaving) == (1, ["11"])


def test_a_preview_reads_only_the_blocks_that_it_shows(world, monkeypatch):
    monkeypatch.setattr(writing, "_BLOCK_ROWS", 2)
    monkeypatch.setattr(preview, "MOST_BLOCKS", 2)
    rows = [
        row
        for number in "1234"
        for row in ("404;a;b", "405;a;b", "406;a;b", f"{number};macAddress;M{number}")
    ]
    task, previews = (
        services().tasks.get(ME, int(world.complete(equipment(*rows)))),
        services().use_cases.previews,
    )
    summary = previews.summary(task)

    def lines(text, start, limit):
        page = previews.page(task.ledger_key, summary, "changed", text, start, limit)
        return [row.line for row in page.rows], page.following

    assert (summary.results, summary.errors[0].rows) == ({"failed": 12, "changed": 4}, 12)
    assert [lines("", 0, 1), lines("", 7, 5), lines("m4", 0, 5), lines("m4", 10, 5)] == [
        ([5], 7),
        ([9, 13], 14),
        ([], 10),
        ([17], None),
    ]


def test_a_dry_run_is_applied_once_with_its_own_file(world):
    requests, tried = (
        services().use_cases.requests,
        int(world.complete(equipment("1;serialNumber;A"), query="?dryRun=true")),
    )
    stale = services().tasks.get(ME, tried)
    first, second = requests.apply(stale, "key"), requests.apply(stale, "key")
    world.run()
    world.now += 2 * DAY
    assert first.id == second.id == requests.apply(services().tasks.get(ME, tried), "key").id
    assert world.values("1")["serialNumber"] == "A"
    with pytest.raises(Refusal, match="Only a dry run"):
        requests.apply(services().tasks.fresh(first), "key")


def test_the_export_has_empty_rows_to_fill_in_and_says_where_a_device_is(world):
    world.stock(samples.access("1234567890"), samples.product("70", ME, "TV", {"note": "=a"}))
    lines = world.export().decode().splitlines()
    assert lines[:4] == [
        "productId;charName;newCharValue;exportedValue;description;specification;linkId;address",
        "1;modelCode;MODSTANDARD;MODSTANDARD;;CPE;1234567890;Katowice 3 Maja 2 12A",
        "1;serialNumber;OLD1;OLD1;;CPE;1234567890;Katowice 3 Maja 2 12A",
        "1;macAddress;;;;CPE;1234567890;Katowice 3 Maja 2 12A",
    ]
    assert (len(lines), world.export(specification="TV").decode().splitlines()[1:]) == (
        20,
        ["70;note;'=a;'=a;;TV;;"],
    )
    assert "Katowice" not in world.export(who=OTHER).decode()


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_sent_back_unedited_changes_nothing_and_fails_no_row(world, file_format):
    awkward = [
        "=1+1",
        "'=x",
        " padded ",
        'a;"b"',
        "two\r\nlines",
        "007",
        "1,2E+11",
        "",
        "#N/A",
        "\u200b",
        '="1"',
    ]
    world.stock(
        samples.product("50", ME, "CPE", {f"c{number}": value for number, value in enumerate(awkward)})
    )
    file = world.export(format=file_format)
    world.calls.clear()
    progress = world.task(world.complete(file))["progress"]
    assert (progress["total"], progress["failed"]) == (18 + len(awkward), 0)
    assert world.count_calls("PutItem", "ProductsTable") == 0


def test_an_export_too_long_for_one_run_is_made_in_parts(world, monkeypatch):
    whole = world.export()
    monkeypatch.setattr(inventory, "PRODUCTS_AT_ONCE", 2)
    monkeypatch.setattr(inventory, "READING_TIME", 0)
    assert (world.export(), len(world.objects(f"work/{ME}/export/"))) == (whole, 1 + 3)


def test_an_export_is_its_operators_alone_and_kept_like_a_report(world):
    url = world.call("POST", f"{BATCH}/export").headers["Location"]
    assert (world.get(url).json["state"], world.get(url, who=OTHER).error) == ("acknowledged", (404, 60))
    world.now += 90 * DAY
    assert world.get(url).error == (404, 60)


def test_what_does_not_fit_a_sheet_says_to_ask_for_csv(world, monkeypatch):
    for module in (report_variants, inventory):
        monkeypatch.setattr(module, "MAX_SHEET_ROWS", 2)
    url = world.call("POST", f"{BATCH}/export", {"format": "xlsx"}).headers["Location"]
    report_url = f"{V2}/{world.complete(equipment('1;serialNumber;A', '404;a;b'))}/report?format=xlsx"
    assert (world.get(url).json["state"], "CSV" in world.get(url).json["description"]) == ("rejected", True)
    assert (
        "CSV" in world.get(report_url).json["message"],
        world.get(f"{report_url}&only=failed").status,
    ) == (True, 303)


def test_an_export_that_keeps_failing_ends_and_says_so(world):
    def crash(call, proceed):
        if call.operation == "BatchGetItem":
            raise Crash
        return proceed(call.request)

    url, world.hook = world.call("POST", f"{BATCH}/export").headers["Location"], crash
    settle(world)
    assert "could not make" in world.get(url).json["description"]


def test_the_editable_list_narrows_rows_and_the_export_but_not_what_others_see(world):
    world.stock(
        samples.access(
            "30", characteristic=[{"name": "linkId", "value": "30"}, {"name": "speed", "value": "300"}]
        )
    )
    world.configure(EditableCharacteristics="serialNumber, linkId")
    task_id = world.complete(equipment("1;serialNumber;A", "1;macAddress;M", "30;speed;900", "30;linkId;1"))
    assert world.descriptions(task_id) == ["", rules.NOT_EDITABLE, rules.NOT_EDITABLE, rules.PROTECTED]
    for text in (world.export().decode(), world.get(f"{BATCH}/equipment").text):
        assert {line.split(";")[1] for line in text.splitlines()[1:]} == {"serialNumber"}
    assert "speed" not in world.get(f"{LOOKUP}30", headers={"X_CLIENT_ASSENT": "TRUE"}, who=OTHER).text


def test_a_second_message_cannot_let_a_guarded_upload_skip_its_wait(world):
    earlier = world.reserve().json
    world.upload(world.reserve().json, guarded("1;serialNumber;B;OLD1"))
    (first,) = queue = world.queues["IntakeQueue"]
    queue.append(second := Message(first.body, world.now))

    def overtaken(call, proceed):
        if call.operation == "HeadObject" and not second.receives:
            world.deliver("IntakeQueue", [second])
        return proceed(call.request)

    world.hook = overtaken
    world.deliver("IntakeQueue", [first])
    world.upload(earlier, equipment("1;serialNumber;A"))
    world.run()
    assert (second.receives, world.values("1")["serialNumber"]) == (1, "A")
