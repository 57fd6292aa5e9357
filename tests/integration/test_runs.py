"""Sync runs: their plans, the brake, their order, and what they report."""

import hashlib
import io
import json

import openpyxl
import pytest

from tests.support.http import equipment
from tests.support.runs import changed, counts, export, order_system
from tests.support.world import ME, OTHER
from wholesale import clock
from wholesale.clock import DAY, HOUR, MINUTE
from wholesale.sync.runs import brake, cutting, report, worker
from wholesale.sync.runs.results import ACTIVE_AT_RISK, AT_RISK

PRODUCTS = order_system(14)
ALL_TERMINATED = changed(PRODUCTS, {"status": "terminated"})
NEW_MACS = changed(PRODUCTS, {"char.macAddress": "NEW"})


@pytest.fixture
def live(runs):
    runs.sync(PRODUCTS)
    return runs


def cells(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_a_run_writes_each_product_once_and_only_what_changes(live):
    live.world.calls.clear()
    run = live.sync("productId;char.macAddress\n100;A\n101;M101\n100;B\n")
    assert live.world.count_calls("PutItem", "ProductsTable") == 1
    assert counts(run) == {"updated": 1, "unchanged": 1, "warnings": 1}
    assert run["lineCounts"] == {"created": 0, "updated": 2, "unchanged": 1, "failed": 0}
    assert cells(live.report(run), "line", "result", "from", "to") == [
        ("4", "changed", "M100", "B"),
        ("4", "warning", "A", "B"),
    ]
    assert [entry.get("runId") for entry in live.world.history("100", "provider")] == [run["id"], "1"]


def test_history_names_no_run_for_a_later_write(live):
    live.world.merge("100", {"macAddress": "direct"})
    live.world.complete(equipment("100;serialNumber;A"))
    assert [entry.get("runId") for entry in live.world.history("100")] == [None, None, "1"]


def test_a_bad_line_fails_alone_with_its_number(live):
    lines = [
        '{"id": "100", "status": "odd"}',
        "{broken",
        '{"id": "101", "status": "terminated"}',
        '{"id": "7"}',
    ]
    run = live.sync("\n".join(lines))
    assert (run["state"], counts(run)) == ("done", {"failed": 3, "updated": 1, "terminated": 1})
    assert cells(live.report(run, "failed"), "line", "productId") == [("1", "100"), ("2", ""), ("4", "7")]


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("name;colour\na;b\n", {}, "productId"),
        ('[{"id": "100", "status": "terminated"}, {"id": ', {}, "not valid JSON"),
        (export(ALL_TERMINATED), {"sha256": hashlib.sha256(b"other").hexdigest()}, "sha256"),
    ],
    ids=["no header", "cut-off array", "another digest"],
)
def test_a_fault_of_the_whole_file_rejects_the_run(live, file, options, cause):
    before, run = live.inventory(PRODUCTS), live.sync(file, brake=False, **options)
    assert (run["state"], cause in run["description"], live.inventory(PRODUCTS)) == ("rejected", True, before)
    assert live.world.provider("GET", f"/syncRun/{run['id']}/report").error == (404, 60)
    assert live.ask(run, "undo").error == (422, 1)


@pytest.mark.parametrize(
    ("at_risk", "active", "percent", "held"),
    [
        (20, 100, 2, False),
        (21, 100, 2, True),
        (40, 2000, 2, False),
        (41, 2000, 2, True),
        (41, 2000, 5, False),
        (5, 5, 2, False),
        (6, 6, 2, True),
        (6, 7, 2, False),
    ],
)
def test_the_brake_holds_too_many_products_at_risk(at_risk, active, percent, held):
    found = {AT_RISK: at_risk, ACTIVE_AT_RISK: at_risk, "terminated": at_risk, "updated": at_risk}
    assert bool(brake.operators_reason(ME, found, active, percent)) is held


@pytest.mark.parametrize(("updated", "active", "held"), [(20, 20, False), (21, 104, True), (21, 105, False)])
def test_the_brake_holds_too_many_changes_of_any_kind(updated, active, held):
    assert bool(brake.operators_reason(ME, {"updated": updated}, active, 2)) is held


def test_a_held_run_holds_up_nothing_and_is_applied_to_the_products_as_they_are_then(live):
    held = live.sync(ALL_TERMINATED)
    assert counts(live.sync(order_system(1, first=500))) == {"created": 1}
    live.world.complete(equipment("100;serialNumber;MEANWHILE"))
    applied = live.do(held, "apply")
    assert (applied["state"], applied["counts"]["terminated"], "description" in applied) == (
        "done",
        14,
        False,
    )
    assert live.world.values("100")["serialNumber"] == "MEANWHILE"


def test_a_held_run_cannot_be_applied_once_a_later_run_has_changed_its_products(live):
    held = live.sync(ALL_TERMINATED)
    live.sync("productId;char.macAddress\n100;A\n")
    assert (live.get(held["id"])["state"], live.ask(held, "apply").error) == ("rejected", (422, 1))


def test_a_held_run_raises_an_alarm_until_it_expires(live, capsys):
    held = live.sync(ALL_TERMINATED)
    live.world.sweep()
    assert '"HeldRuns":[1' in capsys.readouterr().out.replace(" ", "")
    live.world.now += 14 * DAY
    live.world.wait(MINUTE)
    assert live.get(held["id"])["state"] == "rejected"


def test_an_alarm_is_raised_when_no_real_run_has_been_applied_for_too_long(live, capsys):
    def overdue():
        capsys.readouterr()
        live.world.sweep()
        printed = [json.loads(line) for line in capsys.readouterr().out.splitlines() if "SyncOverdue" in line]
        return [metrics["SyncOverdue"][0] for metrics in printed]

    assert overdue() == []
    live.world.configure(SyncExpectedHours="26")
    live.world.now += 25 * HOUR
    assert overdue() == [0]
    live.world.now += 2 * HOUR
    live.do(live.sync(NEW_MACS, test=True), "undo")
    live.sync(PRODUCTS, dryRun=True)
    assert overdue() == [1]
    live.sync(PRODUCTS)
    assert overdue() == [0]


def test_a_dry_run_changes_nothing_and_is_applied_once(live):
    before, dry = live.inventory(PRODUCTS), live.sync(NEW_MACS, dryRun=True)
    assert (dry["state"], counts(dry), live.inventory(PRODUCTS)) == ("done", {"updated": 14}, before)
    real = live.do(dry, "apply")
    assert (live.report(real), live.do(dry, "apply")["id"]) == (live.report(dry), real["id"])
    assert live.world.values("100")["macAddress"] == "NEW"


@pytest.mark.parametrize(
    ("missing", "status", "found"),
    [("ignore", "active", 0), ("report", "active", 1), ("terminate", "terminated", 1)],
)
def test_a_product_that_the_file_leaves_out(live, missing, status, found):
    rest = changed({id_: PRODUCTS[id_] for id_ in list(PRODUCTS)[1:]}, {"status": "odd"}, ["101"])
    as_of = clock.iso(live.world.now + 1)
    live.world.now += MINUTE
    live.sync(order_system(1, first=500))
    run = live.sync(rest, missing=missing, asOf=as_of, brake=False)
    assert (run["counts"]["missing"], run["counts"]["failed"]) == (found, 1)
    assert [p["status"] for p in live.inventory(["100", "101", "500"]).values()] == [
        status,
        "active",
        "active",
    ]


@pytest.mark.parametrize(
    "ending",
    ["1,13E+02;4;CPE;active;2026-01-05;S;M\n", "11", "7;;;;;;M113;;;;;;M\n"],
    ids=["odd id", "cut off", "joined lines"],
)
def test_nothing_is_terminated_as_missing_if_an_id_is_unsure(live, ending):
    file = "".join(export(PRODUCTS).splitlines(keepends=True)[:-1]) + ending
    run = live.sync(file, missing="terminate")
    assert (run["counts"]["terminated"], run["counts"]["failed"]) == (0, 1)
    assert run["description"].startswith("No missing product is terminated")


def test_warnings_name_links_parents_and_misspelt_columns(live):
    header = "productId;operatorId;specification;status;startDate;reliesOn;char.linkId;char.serialNumbr\n"
    new = f";{ME};ACCESS;active;2026-01-05"
    run = live.sync(header + f"1{new};1;77;\n2{new};101;77;\n3{new};404;78;\n4{new};3;79;\n")
    assert sorted(cells(live.report(run, "warning"), "productId", "description")) == [
        ("", "This column makes a new characteristic. Was char.serialNumber meant?"),
        ("1", "The active ACCESS product 2 is on this link too."),
        ("1", "The product relies on itself."),
        ("2", f"It relies on 101, which is operator {OTHER}'s."),
        ("2", "The active ACCESS product 1 is on this link too."),
        ("3", "It relies on '404', and there is no such product."),
    ]
    assert counts(run) == {"created": 4, "warnings": 6}


def test_a_run_whose_file_never_comes_holds_up_nothing_and_ends(live):
    spare = live.reserve("never")
    assert live.sync(NEW_MACS)["state"] == "done"
    live.world.wait(70 * MINUTE, sweep_every=5 * MINUTE)
    assert live.get(spare["id"])["description"] == "The file did not arrive in time. Nothing was written."


def test_a_small_task_does_not_wait_for_a_run(live, monkeypatch):
    monkeypatch.setattr(cutting, "CHUNK_LINES", 4)
    run_id, task_id = live.start(NEW_MACS), live.world.submit(equipment("100;serialNumber;A"))
    live.world.run(only=["IntakeQueue"])
    assert (live.get(run_id)["state"], live.world.task(task_id)["state"]) == ("inprogress", "done")


def test_a_run_that_is_cancelled_while_it_writes_reports_and_undoes_what_it_wrote(live, monkeypatch):
    def cancel_after_a_write(call, proceed):
        if call.operation == "PutItem" and call.request["TableName"] == "ProductsTable":
            live.world.hook = working
            live.ask({"id": run_id}, "cancel")
        return proceed(call.request)

    monkeypatch.setattr(worker, "WRITTEN_AT_ONCE", 4)
    before, run_id = live.inventory(PRODUCTS), live.start(NEW_MACS)
    working, live.world.hook = live.world.hook, cancel_after_a_write
    run = live.finished(run_id)
    assert (run["state"], counts(run)) == ("done", {"updated": 4, "failed": 10})
    written = [id_ for id_, product in live.inventory(PRODUCTS).items() if product != before[id_]]
    assert [row["productId"] for row in live.report(run, "changed")] == written
    live.do(run, "undo")
    assert live.inventory(PRODUCTS) == before


@pytest.mark.parametrize("at_once", [100, 1])
def test_the_report_comes_as_a_workbook_too(live, monkeypatch, at_once):
    monkeypatch.setattr(report, "AT_ONCE", at_once)
    run = live.sync(changed(PRODUCTS, {"char.macAddress": "=1+1"}))
    path = f"/syncRun/{run['id']}/report?format=xlsx"
    assert live.world.provider("GET", path).status == (303 if at_once > 1 else 202)
    live.world.run()
    file = live.world.download(live.world.provider("GET", path).headers["Location"])["Body"].read()
    cell = openpyxl.load_workbook(io.BytesIO(file)).active["G2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_runs_are_listed_newest_first_and_only_to_the_provider(live):
    live.sync(NEW_MACS)
    live.sync(PRODUCTS)
    pages = live.world.pages("/provider/v1/syncRun?limit=2", who="provider")
    assert [[run["id"] for run in page.json] for page in pages] == [["3", "2"], ["1"]]
    assert live.world.get("/provider/v1/syncRun").error == (403, 50)
    assert [live.world.provider("GET", f"/syncRun/{id_}").error for id_ in ("9", "x", "0")] == [(404, 60)] * 3
