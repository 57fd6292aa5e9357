"""From the release that brought the journal, lanes, exports and the portal. `steps.py` explains a run."""

import requests

from tests.support.command import eventually
from tests.support.http import BATCH, PRODUCT, PROVIDER, V1, V2, V4, equipment, links, v2_metadata
from tests.support.portal import Gateway, signed_in
from tests.support.workbooks import by_hand, text_row
from tests.upgrade import plumbing, steps
from tests.upgrade.operators import PATIENCE, by_resource, device, json_lines, link, serial
from tests.upgrade.steps import STREAMS, ids, invocations, new_command, owed, with_key, without_report_links
from tests.upgrade.versions import NEW, RELEASED
from wholesale.local import deploy

RELEASE = "d0bf319"
OPERATORS = ("steady", "recovered", "dead", "asking")
"""The last one's endpoint tells the service to wait for a day, and it asks for a retry before the upgrade."""
STAGES = ("all", "early", "queued", "unread", "intake")
CHUNKED = ("chunk1", "chunk2", "chunk3", "chunk4")
DEVICES = (*STAGES, *CHUNKED, "undone", "upload", "ended", "guarded", "synced", "nul")
LANE_QUEUES = ("TaskLaneQueue", "ProductLaneQueue")
WITH_NUL = ("AB\0CD", "AB\ufffdCD")
"""Either is a true way to show what the release stored."""


def as_provider(run, path, method="GET", **options):
    key = run.provider.environment["WHOLESALE_PROVIDER_KEY"]
    answer = with_key(run.provider, key).http(method, PROVIDER + path, **options)
    assert answer.status_code == 200, answer.text
    return answer.json()


def settled(run, operators):
    """Once the journal has every write so far."""
    events = owed(run)
    eventually(lambda: all(ids(o.feed()[0]) == ids(events[o.name]) for o in operators), PATIENCE)
    return events


def held_lanes(operator):
    lanes = (item for item in plumbing.items("ParkedTable") if item["pk"] == f"lane#{operator.name}")
    return [lane["sk"] for lane in lanes if lane.get("held")]


def exported(operator, export_id):
    path = f"{BATCH}/export/{export_id}"
    done = eventually(lambda: (export := operator.get(path).json())["state"] == "done" and export, PATIENCE)
    return requests.get(done["url"], timeout=60).content.decode("utf-8-sig")


def visible_to(run, operator):
    products = [f"{PRODUCT}/{operator.id(label)}" for label in DEVICES if label != "nul"]
    paths = [V1, V2, f"{BATCH}/priorityLink", *products]
    return {path: without_report_links(operator.get(path).json()) for path in paths} | {
        "history": operator.get(f"{PRODUCT}/{operator.id('all')}/history").json(),
        "feed": by_resource(operator.feed()[0]),
        "search": operator.found_by("early"),
        "terminated": operator.get(f"{V4}?status=terminated").json(),
        "report": operator.get(f"{V2}/{operator.tasks['early']}/report?detail=true").content,
        "undelivered": sorted((event["eventId"], event["resource"]) for event in operator.undelivered()),
        "keys": [(key["id"], key["scope"]) for key in as_provider(run, f"/operator/{operator.name}/key")],
    }


def waiting_messages():
    queues = (*LANE_QUEUES, "IntakeQueue", "ChunkQueue", "ExportQueue", "RetryQueue")
    return {queue: plumbing.waiting(queue) for queue in queues}


# ---------------------------------------------------------------- On the released version


def test_the_release_deploys(run):
    steps.deploy_the_release(run)


def test_operators_get_keys_products_and_sessions(run, operators, steady):
    for operator in operators:
        products = [device(operator.id(label), operator.name) for label in DEVICES]
        products += [link(operator.id(f"link{number}"), operator.name) for number in (1, 2)]
        operator.shell, secret = run.provider.new_operator(operator.name, products, operator.url)
        operator.secrets.append(secret)
    steady.secrets.append(as_provider(run, "/operator/steady/signingSecret", "POST")["signingSecret"])
    keys = {
        scope: run.provider.json("provider", "key", "create", "steady", "--scope", scope)["key"]
        for scope in ("read", "write", "admin")
    }
    run.reader, run.revoked, run.admin = (with_key(steady.shell, key) for key in keys.values())
    gateway = Gateway(run.provider.environment["WHOLESALE_URL"])
    run.browser, run.revoked_browser = (signed_in(gateway, keys[scope]) for scope in ("admin", "write"))
    run.provider.wholesale("provider", "key", "revoke", "steady", keys["write"])
    assert [operator.serial("all") for operator in operators] == ["imported"] * 4


def test_tasks_end_and_their_events_are_delivered_or_parked(run, operators, steady, recovered, dead):
    asking = operators[3]
    recovered.status, dead.status = 400, 503
    asking.status, asking.headers = 503, ["Retry-After: 86400"]
    plumbing.hold("RetryQueue")
    for operator in operators:
        operator.set_serials("early", "all", "early", "synced", options=("--idempotency-key", "once"))
    steady.set_serials("mistake", "undone")
    steady.shell.wholesale("submit", steady.shell.write("links.csv", links(steady.id("link1"))))
    for operator in (steady, dead):
        run.provider.wholesale("provider", "product", "terminate", operator.id("ended"))
    events = settled(run, operators)
    eventually(lambda: ids(steady.accepted) == ids(events["steady"]), PATIENCE)
    eventually(lambda: all(ids(o.undelivered()) == ids(events[o.name]) for o in operators[1:]), PATIENCE)


def test_the_lanes_of_endpoints_that_are_down_stand_still(run, operators):
    down = operators[2:]
    for operator in down:
        operator.set_serials("held", "all", *CHUNKED)
    events = settled(run, operators)
    eventually(lambda: all(ids(o.undelivered()) == ids(events[o.name]) for o in down), PATIENCE)
    eventually(lambda: not any(map(plumbing.waiting, LANE_QUEUES)), PATIENCE)
    assert all(map(held_lanes, down))


def test_a_feed_link_an_export_a_preview_and_an_upload_are_handed_out(run, steady):
    run.read_from_feed, run.feed_link = steady.feed()
    run.export = steady.shell.http("POST", f"{BATCH}/export").json()["id"]
    run.exported = exported(steady, run.export)
    run.preview = run.browser.tried(equipment(f"{steady.id('guarded')};modelCode;PREVIEWED"))
    rows = f"{steady.id('upload')};serialNumber;uploaded", f"{steady.id('all')};serialNumber;outranked"
    run.late_file = equipment(*rows).encode()
    run.reservation = {
        "headers": {"Idempotency-Key": "late"},
        "json": v2_metadata() | {"fileName": "late.csv", "size": len(run.late_file)},
    }
    run.upload = steady.shell.http("POST", f"{BATCH}/upload", **run.reservation).json()
    assert (run.upload["state"], "Apply" in run.preview.buttons) == ("acknowledged", True)


def test_lanes_chunks_an_export_a_retry_and_a_replay_wait_in_their_queues(run, operators, steady):
    plumbing.hold(*LANE_QUEUES, "ChunkQueue", "ExportQueue")
    for operator in operators:
        operator.set_serials("queued", "all", "queued")
    steady.set_serials("chunked", *CHUNKED, options=["--no-wait"], repeats=1100)
    eventually(lambda: plumbing.waiting("ChunkQueue") == 2, PATIENCE)
    settled(run, operators)
    run.waiting_export = steady.shell.http("POST", f"{BATCH}/export").json()["id"]
    run.before_the_replay = list(steady.accepted)
    replay = run.admin.http("POST", f"{BATCH}/notification/replay", json={"since": "2020-01-01T00:00:00Z"})
    retry = operators[3].shell.http("POST", f"{BATCH}/notification/retry")
    assert (replay.status_code, retry.status_code) == (202, 202)


def test_a_nul_is_stored_and_waits_unread_before_other_writes(run, operators, steady):
    plumbing.hold(*STREAMS)
    workbook = by_hand([text_row(steady.id("nul"), "serialNumber", "AB_x0000_CD")])
    steady.tasks["nul"] = steady.shell.json("submit", steady.shell.write("nul.xlsx", workbook), "--json")[
        "id"
    ]
    assert steady.shell.http("GET", f"{PRODUCT}/{steady.id('nul')}").status_code == 500
    for operator in operators:
        operator.set_serials("unread", "all", "unread")


def test_files_wait_unread(run, operators, steady):
    eventually(lambda: not plumbing.waiting("IntakeQueue"), PATIENCE)
    plumbing.hold("IntakeQueue")
    for operator in operators:
        operator.set_serials("intake", "all", "intake", options=["--no-wait"])
    run.owed = owed(run, but=steady.id("nul"))
    unread = [len(ids(run.owed[o.name]) - ids(o.feed()[0])) for o in operators]
    assert unread == [4 + 2, 4, 4, 4]
    assert all(waiting_messages().values())


def test_only_released_code_has_run(run):
    assert {call[1:] for call in invocations(run)} == {(RELEASED, RELEASED)}
    assert {call[0] for call in invocations(run)} >= {"api", "portal", "publisher", "notifier", "exporter"}


# ---------------------------------------------------------------- The upgrade; a migration goes here


def test_the_stack_is_updated_in_place(run, operators):
    run.visible = [visible_to(run, operator) for operator in operators]
    steps.upgrade(run)


# ---------------------------------------------------------------- With the old work still waiting


def test_everything_opens_as_it_was(run, operators, steady):
    assert [visible_to(run, operator) for operator in operators] == run.visible
    assert exported(steady, run.export) == run.exported


def test_keys_keep_their_scopes_and_sessions_go_on(run, steady):
    def statuses(shell):
        calls = ("GET", V2), ("POST", f"{BATCH}/notification/retry"), ("GET", f"{BATCH}/key")
        return [shell.http(*call).status_code for call in calls]

    assert list(map(statuses, (run.revoked, run.reader, run.admin))) == [
        [401, 401, 401],
        [200, 403, 403],
        [200, 202, 200],
    ]
    assert (run.browser.open().asks_for_key, run.revoked_browser.open().asks_for_key) == (False, True)


def test_the_product_with_a_nul_opens(run, steady):
    product_id = steady.id("nul")
    lists = steady.get(V4).json(), as_provider(run, "/product?operator=steady")
    shown = [steady.get(f"{path}/{product_id}").json() for path in (PRODUCT, V4)]
    shown += [as_provider(run, f"/product/{product_id}")]
    shown += [next(product for product in found if product["id"] == product_id) for found in lists]
    for product in shown:
        assert {entry["value"] for entry in product["productCharacteristic"]} & {*WITH_NUL}
    assert run.browser.open(f"/portal/products/{product_id}").status == 200


def test_the_guides_reindex_reads_every_product(run):
    done = new_command(run.provider).json("provider", "reindex", "--stack", deploy.STACK, "--json")
    assert done["products"] == len(OPERATORS) * (len(DEVICES) + 2)


def test_the_old_work_is_still_waiting(run, operators, steady):
    assert all(waiting_messages().values())
    assert [operator.state("intake") for operator in operators] == ["acknowledged"] * 4
    assert steady.state("chunked") == "inprogress"
    assert steady.accepted == run.before_the_replay


def test_waiting_files_chunks_and_exports_are_done(run, operators, steady):
    plumbing.release(*STREAMS, "IntakeQueue", "ChunkQueue", "ExportQueue")
    for operator in operators:
        operator.wait_until_done("intake")
    steady.wait_until_done("chunked")
    assert [operator.serial("all") for operator in operators] == ["intake"] * 4
    assert [steady.serial(label) for label in CHUNKED] == ["chunked"] * 4
    assert f"{steady.id('nul')};serialNumber;AB\ufffdCD;" in exported(steady, run.waiting_export)


def test_products_change_again_while_their_old_events_wait(operators):
    for operator in operators:
        operator.set_serials("later", *STAGES)
    eventually(lambda: all(o.found_by("later") == set(map(o.id, STAGES)) for o in operators), PATIENCE)
    assert [operator.found_by("early") for operator in operators] == [{o.id("synced")} for o in operators]


# ---------------------------------------------------------------- With everything running


def test_the_lanes_go_on_in_order_and_the_replay_is_made(run, operators, steady, recovered):
    recovered.status = operators[3].status = 204
    plumbing.release(*LANE_QUEUES, "RetryQueue")
    plumbing.invoke("SweeperFunction")
    steady.assert_all_arrives_in_order()
    assert ids(steady.accepted[len(run.before_the_replay) :]) >= ids(run.before_the_replay)


def test_parked_events_are_retried_unasked_and_come_before_later_ones(recovered):
    recovered.assert_all_arrives_in_order()


def test_a_retry_that_was_asked_of_the_release_is_made(operators):
    operators[3].assert_all_arrives_in_order()


def test_a_dead_endpoint_gets_everything_in_order_once_it_is_back(dead):
    expected = sum(map(len, dead.serials.values())) + 2 * len(dead.tasks) + 1  # One product was terminated.
    eventually(lambda: len(ids(dead.undelivered())) == expected, PATIENCE)
    dead.status = 204
    dead.shell.wholesale("undelivered", "--retry")
    dead.assert_all_arrives_in_order()


def test_the_releases_events_keep_their_ids_and_bodies(run, operators):
    steps.assert_events_kept_their_ids_and_bodies(run, operators)


def test_the_product_with_a_nul_is_published_and_mended(steady):
    def notified():
        line = by_resource(steady.accepted)["product", steady.id("nul")]
        return [serial(event["event"]["product"]) for event in line]

    steady.tasks["mended"] = steady.shell.json("submit", steady.file("mended", "nul"), "--json")["id"]
    eventually(lambda: len(notified()) == 2, PATIENCE)
    assert notified() in [[value, "mended"] for value in WITH_NUL]
    assert steady.history("nul") in [["imported", value, "mended"] for value in WITH_NUL]
    assert (steady.serial("nul"), steady.found_by("mended")) == ("mended", {steady.id("nul")})


def test_the_reserved_upload_finishes_in_its_place_in_the_order(run, steady):
    assert steady.shell.http("POST", f"{BATCH}/upload", **run.reservation).json()["id"] == run.upload["id"]
    requests.put(
        run.upload["uploadUrl"], run.late_file, headers=run.upload["uploadHeaders"], timeout=60
    ).raise_for_status()
    steady.tasks["uploaded"] = run.upload["id"]
    steady.expect("uploaded", "upload")
    steady.wait_until_done("uploaded")
    assert (steady.serial("upload"), steady.serial("all")) == ("uploaded", "later")


def test_history_runs_through_the_upgrade(steady):
    assert steady.history("all") == ["imported", "early", "queued", "unread", "intake", "later"]


def test_a_form_that_the_release_showed_is_sent(run, steady):
    run.preview.press("Apply").settled()
    steady.expect("imported", "guarded")  # The event is for another characteristic.
    assert "PREVIEWED" in steady.get(f"{PRODUCT}/{steady.id('guarded')}").text


def test_the_releases_export_is_edited_and_sent_back(run, steady):
    edited = run.exported
    for label, was in (("guarded", "imported"), ("all", "early")):
        row = f"{steady.id(label)};serialNumber;"
        edited = edited.replace(row + was, row + "edited")
    task = steady.shell.json("submit", steady.shell.write("edited.csv", edited), "--json", code=1)
    steady.expect("edited", "guarded")
    assert (task["progress"]["failed"], steady.serial("guarded"), steady.serial("all")) == (
        1,
        "edited",
        "later",
    )


def test_a_sync_keeps_what_an_operator_set_under_the_release(run, steady):
    line = json_lines([device(steady.id("synced"), "steady")])
    (result,) = as_provider(run, "/productImport?mode=sync", "POST", data=line)
    assert (result.get("kept"), steady.serial("synced")) == (["serialNumber"], "early")


def test_an_old_task_is_undone(steady):
    steady.tasks["undo"] = steady.shell.json("undo", steady.tasks["mistake"], "--json")["id"]
    steady.expect("imported", "undone")
    assert steady.serial("undone") == "imported"


def test_old_idempotency_keys_and_the_monthly_rule_still_hold(steady):
    file = steady.file("early", "all", "early", "synced")
    again = steady.shell.json("submit", file, "--idempotency-key", "once", "--json")
    assert (again["id"], steady.serial("all")) == (steady.tasks["early"], "later")
    refused = steady.shell.json(
        "submit", steady.shell.write("links.csv", links(steady.id("link2"))), "--json", code=3
    )
    assert refused["rejectionCode"] == "01"


def test_the_released_commands_verify_passes(run):
    assert {check["outcome"] for check in run.provider.json("provider", "verify", "--json")["checks"]} == {
        "passed"
    }


# ---------------------------------------------------------------- At the end


def test_everything_was_delivered_and_nothing_failed(run, operators):
    steps.assert_nothing_is_left(run, operators)


def test_the_releases_feed_link_gives_all_that_came_after_it(run, steady):
    eventually(lambda: ids(steady.feed()[0]) == ids(steady.accepted), PATIENCE)
    rest, _ = steady.feed(run.feed_link)
    assert ids(rest) == ids(steady.accepted) - ids(run.read_from_feed)
    assert by_resource(run.read_from_feed + rest) == by_resource(steady.accepted)


def test_only_new_code_has_run_since_the_upgrade(run):
    functions = {"api", "portal", "processor", "worker", "exporter", "publisher", "notifier", "retrier"}
    assert {call[1:] for call in invocations(run)} == {(NEW, NEW)}
    assert {call[0] for call in invocations(run)} >= functions
