"""The jobs that people do in the portal, through its pages and forms alone."""

import io
import json
import re

import openpyxl
import pytest

from tests.support.http import BATCH, LINKS, V2, equipment, guarded, links
from tests.support.portal import signed_in
from tests.support.world import ME, OTHER
from wholesale import clock
from wholesale.aws.table import Table
from wholesale.exports import report_variants
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer
from wholesale.portal.pages import task as task_page
from wholesale.services import services

MIXED = equipment(
    "1;serialNumber;NEW", "2;serialNumber;OLD2", "9;serialNumber;X", "404;a;b", "405;a;b", "3;macAddress;AA"
)


@pytest.fixture
def clerk(world):
    return signed_in(world)


def downloaded(world, page):
    assert page.status == 303
    return world.download(page.headers["Location"])["Body"].read()


def sheet(content):
    return [[cell or "" for cell in row] for row in openpyxl.load_workbook(io.BytesIO(content)).active.values]


def test_a_file_is_previewed_applied_and_undone(world, clerk):
    preview = clerk.tried(MIXED)
    assert preview.all(".counts li") == ["2 Will change", "1 Already right", "3 Will fail"]
    assert preview.all(".errors .title") == [
        "The product does not exist",
        "The product is another operator's",
    ]
    assert preview.all(".errors a") == ["Rows 5, 6", "Row 4"]
    assert preview.all("#rows tbody tr") == ["2 1 serialNumber OLD1 → NEW", "7 3 macAddress empty → AA"]
    assert (world.values("1")["serialNumber"], world.received()) == ("OLD1", [])

    result = preview.press("Apply").settled()
    assert "2 products were changed" in result.text
    assert (world.values("1")["serialNumber"], world.objects("input/")) == ("NEW", ["input/4/1"])

    undone = result.press("Undo").settled()
    assert undone.all("#rows .change") == ["NEW → OLD1", "AA → empty"]
    assert world.values("1")["serialNumber"] == "OLD1"
    assert "Undo" not in result.settled().buttons


def test_two_clicks_are_one_task(world, clerk):
    preview = clerk.tried(MIXED)
    first, second = preview.press("Apply"), preview.press("Apply")
    result = first.settled()
    assert (first.url, result.press("Undo").url) == (second.url, result.press("Undo").url)
    assert len(world.get(V2).json) == 3
    assert preview.settled().follow("See the result").url == result.url


def test_the_rows_are_filtered_searched_and_paged(world, clerk, monkeypatch):
    monkeypatch.setattr(task_page, "PAGE_ROWS", 4)
    preview = clerk.tried(MIXED)
    assert preview.follow("Rows 5, 6").all("#rows .id") == ["404", "405"]
    everything = preview.follow("All 6")
    assert everything.all(".line") + everything.follow("Next page").all(".line") == list("234567")
    assert everything.press("Find", q="old1").all(".line") == ["2"]
    assert "No such rows" in everything.press("Find", q="nowhere").text


def test_a_page_reads_only_its_part_of_a_large_result(world, clerk):
    rows = (f"1;serialNumber;{number}" for number in range(5000))
    preview = clerk.tried(equipment(*rows, "404;a;b"))
    assert preview.all(".counts li")[2:] == ["1 Will fail", "4,999 Overridden"]
    world.calls.clear()
    assert clerk.open(f"{preview.url}?show=failed").all(".line") == ["5002"]
    reads = [call.request for call in world.calls if call.operation == "GetObject"]
    assert [(read["Key"].rpartition("/")[2], "Range" in read) for read in reads] == [
        ("summary.json", False),
        ("ledger.jsonl", True),
    ]


def test_a_file_that_changes_nothing_offers_nothing_to_apply(clerk):
    preview = clerk.tried(equipment("1;serialNumber;OLD1"))
    assert ("would change nothing" in preview.text, "Apply" in preview.buttons) == (True, False)


def test_an_old_preview_says_so_and_at_last_cannot_be_applied(world, clerk):
    preview = clerk.tried(MIXED)
    world.now += 2 * clock.HOUR
    assert "over an hour old" in preview.settled().text
    world.now += 89 * clock.DAY
    clerk = signed_in(world)
    assert "no longer kept; send it again" in clerk.open(preview.url).text
    assert clerk.post(f"{preview.url}/apply", token=clerk.token).status == 422


def test_the_rows_to_mend_come_as_a_workbook_that_can_be_sent_back(world, clerk):
    content = downloaded(world, clerk.tried(MIXED).follow("Download the rows to mend"))
    assert [row[0] for row in sheet(content)] == ["productId", "9", "404", "405"]
    assert "3 Will fail" in clerk.tried(content, "mended.xlsx").text


def test_a_large_report_is_waited_for(world, clerk, monkeypatch):
    monkeypatch.setattr(report_variants, "AT_ONCE", 2)
    waiting = clerk.tried(MIXED).follow("Report as CSV")
    assert waiting.soup.select("#live")
    content = downloaded(world, waiting.settled().follow("Download"))
    assert content.decode().startswith("\ufeffproductId;charName;newCharValue;description;result")


def test_an_unreadable_file_is_explained_and_makes_no_task(world, clerk):
    page = clerk.open().choose("productId;charName\n1;a\n", "lista.csv")
    assert page.status == 400
    assert "lista.csv cannot be read Line 1: add the column newCharValue" in page.text
    assert (page.choose("", "").status, world.get(V2).json) == (400, [])


def test_a_running_task_shows_its_progress_and_can_be_cancelled(world, clerk, tiny_chunks):
    running = clerk.tried(equipment(*(f"{n};serialNumber;S{n}" for n in range(1, 7)))).press("Apply")
    world.run(only=["IntakeQueue"])
    world.deliver("ChunkQueue", world.batches("ChunkQueue")[0])
    assert re.search("[1-5] of 6 rows", clerk.open(running.url).text)
    stopped = running.press("Cancel").settled()
    assert stopped.all(".errors .title") == ["Cancelled before this row was applied"]
    assert "had already ended" in running.press("Cancel").text


@pytest.mark.parametrize(("file", "kind"), [(MIXED, "Equipment"), (links("500", "501"), "Priority links")])
def test_a_large_file_goes_straight_to_the_bucket(world, clerk, file, kind):
    home = clerk.open()
    target = json.loads(home.choose(file[:-3], size=len(file)).html)
    assert target["url"].startswith(home.headers["Content-Security-Policy"].rpartition(" ")[2])
    waiting = clerk.open(target["next"])
    assert ("Waiting for the file" in waiting.text, kind in waiting.all(".heading p")[0]) == (True, True)
    world.upload({"uploadUrl": target["url"]}, file)
    assert "Preview" in waiting.settled().all(".heading .badge")[0]
    assert [home.choose(file, size=size).status for size in (2**31, "nan", "x", 0)] == [400] * 4


def test_a_links_file_shows_what_comes_and_goes_and_spends_the_month(world, clerk):
    world.put_operator(ME, priorityLinkLimitPercent=67)
    world.stock(*(samples.access(link) for link in ("500", "501", "502")))
    assert "over the limit of 2 links" in clerk.tried(links("500", "501", "502")).text
    faulty = clerk.tried(links("500", "777"))
    assert (faulty.all(".errors .title"), "Apply" in faulty.buttons) == (
        ["The link has no active service"],
        False,
    )
    world.complete(links("500", "501"), LINKS)
    assert "Send the file again from 15 Feb 2027, 09:00" in clerk.tried(links("502")).text

    world.now += 31 * clock.DAY
    preview = (clerk := signed_in(world)).open("/portal/links").choose(links("501", "502")).settled()
    assert preview.all(".counts b") == ["1", "1", "0", "1"]
    assert (preview.all("#rows .id"), preview.all("#leaving li")) == (["502"], ["500"])
    assert "spends this month's update: the next is possible from 15 Mar 2027" in preview.text
    assert "Undo" not in preview.press("Apply").settled().buttons
    world.provider("DELETE", "/product/501")
    page = clerk.open("/portal/links")
    assert (page.all(".ids li"), "no active service: 501" in page.text) == (["501", "502"], True)


def test_a_task_that_ended_in_an_unusual_way_says_what_became_of_it(world):
    clerk = signed_in(world, language="pl")
    world.upload(unreadable := world.reserve().json, b"%PDF-1.7")
    clerk.open(f"/portal/tasks/{(abandoned := world.reserve().json)['id']}").press("Anuluj")
    stopped = clerk.open().choose(MIXED).press("Anuluj")
    done = world.complete(MIXED)
    tried_undo = world.undo(done, "?dryRun=true")

    def text(task_id):
        return clerk.open(f"/portal/tasks/{task_id}").text

    assert "Plik jest dokumentem PDF" in text(unreadable["id"])
    assert "anulowano, zanim dotarł plik" in text(abandoned["id"])
    assert "nie dobiegło końca" in stopped.settled().text
    assert "NEW → OLD1" in text(tried_undo)

    key = {"pk": f"task#{ME}", "sk": f"{int(done):015}"}
    Table("TasksTable").update(key, {"has_ledger": None})  # As the first release stored it.
    earlier = clerk.open(f"/portal/tasks/{done}")
    assert ("Cofnij" in earlier.buttons, len(sheet(downloaded(world, earlier.follow("Pobierz raport"))))) == (
        True,
        7,
    )
    world.now += 91 * clock.DAY
    expired = signed_in(world).open(earlier.url)
    assert ("no longer kept" in expired.text, expired.buttons) == (True, [])


def test_an_export_is_found_again_and_does_not_undo_the_week(world, clerk):
    assert clerk.open("/portal/exports").press("Start the export").soup.select("#live")
    world.run()
    content = downloaded(world, clerk.open("/portal/exports").follow("15 Jan 2027").follow("Download"))
    assert ["1", "serialNumber", "OLD1", "OLD1"] in [row[:4] for row in sheet(content)]
    world.complete(equipment("1;serialNumber;SINCE"))
    assert "would change nothing" in clerk.tried(content, "export.xlsx").text
    assert "has changed since the export" in clerk.tried(guarded("1;serialNumber;MINE;OLD1")).text


def test_a_product_is_found_with_its_history(world, clerk):
    task = world.complete(equipment("1;macAddress;AA:BB:CC:00:11:22"))
    search = clerk.open("/portal/products")
    assert search.all(".lead a") == list("123456")
    found = [
        search.press("Search", q=text).all(".lead a") for text in ("aabbcc001122", "2", "old3", "9", "OLD9")
    ]
    assert found == [["1"], ["2"], ["3"], [], []]
    product = search.press("Search", q="1").follow("1")
    assert product.all(".timeline .title") == [f"Changed by task {task}", "Added by the provider"]
    assert "Active from 3 Nov 2025, 09:30" in product.all(".timeline dl")[1]
    assert product.all(".timeline .change") == ["empty → AA:BB:CC:00:11:22"]

    world.put(samples.device("1", OTHER, description="the new owner's"))
    former = product.settled()
    assert ("no longer yours" in former.text, "new owner's" in former.text) == (True, False)


def test_only_those_who_may_list_keys_see_whose_key_made_a_change(world, clerk):
    key = world.provider("POST", f"/operator/{ME}/key", {"scope": "admin", "label": "Night shift"}).json[
        "key"
    ]
    (admin := signed_in(world, key)).tried(MIXED).press("Apply").settled()
    browsers = (admin, signed_in(world, "provider"), clerk)
    assert ["Night shift" in b.open("/portal/products/1").text for b in browsers] == [True, True, False]


def test_an_admin_issues_and_revokes_a_key(world):
    page = signed_in(world, world.new_key("admin")).open("/portal/keys")
    refused = page.press("Issue the key", label="Helpdesk", expires="2020-01-01")
    assert (refused.status, refused.soup.select_one("#label")["value"]) == (400, "Helpdesk")
    (key,) = page.press("Issue the key", label="Helpdesk", scope="read", expires="2027-02-01").all("#secret")
    (listed,) = [k for k in world.provider("GET", f"/operator/{ME}/key").json if k.get("label") == "Helpdesk"]
    assert (listed["scope"], listed["expiresAt"], world.get(V2, who=key).status) == (
        "read",
        "2027-01-31T23:00:00Z",
        200,
    )
    assert key not in page.settled().html
    page.browser.post(f"/portal/keys/{listed['id']}/revoke", token=page.browser.token)
    assert (world.get(V2, who=key).status, "Revoked 15 Jan" in page.follow("With the revoked").text) == (
        401,
        True,
    )


def test_an_admin_sets_up_the_endpoint_and_never_sees_a_secret_again(world):
    key = world.new_key("admin")
    page = signed_in(world, key).open("/portal/endpoint")
    page = page.press("Add the header", header_name="X-Gate", header_value="open-sesame")
    assert "accepted, with HTTP 204" in page.press("Send a test event").text
    oauth = {"tokenUrl": "https://id.example.com/token", "clientId": "us"}
    page = page.press("Save OAuth", **oauth, clientSecret="hush-hush").press("Save OAuth", scope="events")
    page = page.press("Save", eventTypes="ProductRemoveNotification")
    assert world.get(f"{BATCH}/endpoint", who=key).json == {
        "url": "https://hooks.example.com/4",
        "eventTypes": ["ProductRemoveNotification"],
        "headers": {"X-Gate": "(hidden)"},
        "oauth": oauth | {"clientSecret": "(hidden)", "scope": "events"},
    }
    refused = page.press("Save the certificates", clientCertificate="my-private-key")
    assert (refused.status, re.findall("open-sesame|hush-hush|my-private-key", refused.html)) == (400, [])
    assert "must lead to a public address" in page.press("Save", url="https://10.0.0.1/").text
    assert "Stop using OAuth" not in page.press("Stop using OAuth").buttons
    assert "were dropped" in page.press("Save", url="https://other.example.com/4").text
    assert page.press("Replace the secret").all("#secret") != [world.secrets[ME]]


def test_a_dead_endpoint_is_shown_to_both_sides_and_retried(world, clerk):
    world.endpoint = lambda *_: Answer(None, "could not connect")
    task = world.complete(MIXED)
    world.complete(MIXED, query="?dryRun=true")
    world.wait(10 * clock.MINUTE)
    overview = signed_in(world, "provider").open()
    assert overview.all("#down tbody tr") == ["TM Polska https://hooks.example.com/4 could not connect"]
    assert overview.all("#failed .lead .hint") == [f"Task {task} · Equipment"]
    assert "3 Failed" in overview.follow("data.csv").text

    undelivered = clerk.open().follow("See the undelivered events")
    assert len(undelivered.all("tbody tr")) == 4
    world.endpoint = lambda *_: Answer(204)
    assert "Nothing is waiting" in undelivered.press("Send all again now").settled().text
    sent = len(world.attempts)
    assert (
        len(
            clerk.open("/portal/events")
            .press("Send again", since="2027-01-15T08:59")
            .settled()
            .all("tbody tr")
        )
        == 4
    )
    assert len(world.attempts) == sent + 4


def test_the_provider_adds_changes_and_suspends_an_operator(world):
    page = signed_in(world, "provider").open("/portal/operators")
    taken = page.press("Add the operator", id=ME, name="Usurper")
    assert (taken.status, world.provider("GET", f"/operator/{ME}").json["name"]) == (422, "TM Polska")
    assert "letters, digits, hyphens" in page.press("Add the operator", id="a/b", name="x").text
    created = page.press("Add the operator", id="77", name="Nowa Sieć")
    assert created.all("#secret")[0].startswith("whsec_")
    (key,) = created.follow("first key").press("Issue the key").all("#secret")

    settings = page.settled().follow("Nowa Sieć")
    assert [settings.press("Save", percent=bad).status for bad in ("101", "nan", "many")] == [400] * 3
    suspended = settings.press("Save", percent="12,5").press("Suspend the operator")
    assert world.provider("GET", "/operator/77").json["priorityLinkLimitPercent"] == 12.5
    assert world.get(V2, who=key).status == 403
    suspended.press("Restore access")
    assert world.get(V2, who=key).status == 200


def test_an_undo_that_failed_can_be_tried_again(world, clerk):
    first, second = (world.complete(equipment(f"1;serialNumber;{value}")) for value in "BC")
    for task_id in (first, second, first):
        clerk.open(f"/portal/tasks/{task_id}").press("Undo").settled()
    assert world.values("1")["serialNumber"] == "OLD1"
    assert "Undo" not in clerk.open(f"/portal/tasks/{first}").buttons


def test_an_undo_that_an_earlier_release_made_still_counts_after_a_cancelled_one(world):
    task_id = world.complete(equipment("1;serialNumber;A"))
    first = world.undo(task_id)
    services().tasks._table.update({"pk": f"task#{ME}", "sk": f"{int(task_id):015}"}, {"undo_ids": None})
    second = world.call("POST", f"{V2}/{task_id}/undo").json["id"]
    world.call("POST", f"{V2}/{second}/cancel")
    world.run()
    assert services().tasks.get(ME, int(task_id)).undo_ids == {int(second)}
    assert f"Task {first} has taken this one back" in signed_in(world).open(f"/portal/tasks/{task_id}").text
