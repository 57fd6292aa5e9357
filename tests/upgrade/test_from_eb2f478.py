"""From the first release, which had no journal and queued each event singly. `steps.py` explains a run."""

import io
import time
import zipfile

import requests

from tests.support.command import eventually
from tests.support.http import BATCH, PRODUCT, PROVIDER, V1, V2, V4, equipment, links, v2_metadata
from tests.upgrade import plumbing, steps, versions
from tests.upgrade.operators import PATIENCE, device, json_lines, link, serial
from tests.upgrade.steps import (
    STREAMS,
    count,
    ids,
    invocations,
    new_command,
    owed,
    with_key,
    without_report_links,
)
from tests.upgrade.versions import NEW, RELEASED
from wholesale.aws.clients import client
from wholesale.local import deploy

RELEASE = "eb2f478"
OPERATORS = ("steady", "recovered", "dead")
STAGES = ("all", "early", "queued", "unread", "intake")
CHUNKED = ("chunk1", "chunk2", "chunk3", "chunk4")
DEVICES = (*STAGES, *CHUNKED, "undone", "upload", "ended")
EVENT_QUEUES = ("TaskEventsQueue", "ProductEventsQueue")
CHANCE_TO_OVERTAKE = 4  # seconds


def queued_events():
    return sum(map(plumbing.waiting, EVENT_QUEUES))


def visible_to(operator):
    paths = [V1, f"{BATCH}/priorityLink", *(f"{PRODUCT}/{operator.id(label)}" for label in DEVICES)]
    return {path: without_report_links(operator.get(path).json()) for path in paths} | {
        "export": operator.shell.wholesale("export").stdout,
        "tasks": without_report_links(operator.shell.json("tasks", "--json")),
        "report": operator.get(f"{V2}/{operator.tasks['early']}/report").content,
        "undelivered": sorted(
            (event["eventId"], event["eventTime"], event["eventType"], event["resource"])
            for event in operator.undelivered()
        ),
    }


# ---------------------------------------------------------------- On the released version


def test_the_release_deploys(run):
    steps.deploy_the_release(run)


def test_operators_get_keys_and_products(run, operators, steady):
    for operator in operators:
        products = [device(operator.id(label), operator.name) for label in DEVICES]
        products += [link(operator.id(f"link{number}"), operator.name) for number in (1, 2)]
        operator.shell, secret = run.provider.new_operator(operator.name, products, operator.url)
        operator.secrets.append(secret)
    steady.secrets.append(
        run.provider.json("provider", "operator", "rotate-secret", "steady")["signingSecret"]
    )
    run.revoked_key = run.provider.json("provider", "key", "create", "steady")["key"]
    run.provider.wholesale("provider", "key", "revoke", "steady", run.revoked_key)
    assert [operator.serial("all") for operator in operators] == ["imported"] * 3


def test_tasks_end_and_their_events_are_delivered_or_parked(run, operators, steady, recovered, dead):
    recovered.status, dead.status = 500, 503
    plumbing.hold("RetryQueue")
    for operator in operators:
        operator.set_serials("early", "all", "early", options=("--idempotency-key", "once"))
    steady.set_serials("mistake", "undone")
    steady.shell.wholesale("submit", steady.shell.write("links.csv", links(steady.id("link1"))))
    steady.shell.wholesale("submit", steady.shell.write("links.csv", links(steady.id("link2"))), code=3)
    for operator in (steady, dead):
        run.provider.wholesale("provider", "product", "terminate", operator.id("ended"))
    run.settled = owed(run)
    eventually(lambda: ids(steady.accepted) == ids(run.settled["steady"]), PATIENCE)
    eventually(
        lambda: all(ids(o.undelivered()) == ids(run.settled[o.name]) for o in (recovered, dead)), PATIENCE
    )
    eventually(lambda: not queued_events(), PATIENCE)
    assert plumbing.waiting("RetryQueue")


def test_an_upload_is_reserved(run, steady):
    rows = f"{steady.id('upload')};serialNumber;uploaded", f"{steady.id('all')};serialNumber;outranked"
    run.late_file = equipment(*rows).encode()
    wanted = v2_metadata() | {"fileName": "late.csv", "size": len(run.late_file)}
    run.upload = steady.shell.http("POST", f"{BATCH}/upload", json=wanted).json()
    assert run.upload["state"] == "acknowledged"


def test_events_and_chunks_wait_in_their_queues(run, operators, steady):
    plumbing.hold(*EVENT_QUEUES, "ChunkQueue")
    for operator in operators:
        operator.set_serials("queued", "all", "queued")
    steady.set_serials("chunked", *CHUNKED, options=["--no-wait"], repeats=1100)
    eventually(lambda: plumbing.waiting("ChunkQueue") == 2, PATIENCE)
    run.queued = count(owed(run)) - count(run.settled)
    eventually(lambda: queued_events() == run.queued, PATIENCE)
    assert [plumbing.waiting(queue) for queue in EVENT_QUEUES] == [3 * 2 + 1, 3 * 2]


def test_stream_records_and_files_wait_unread(run, operators):
    plumbing.hold(*STREAMS)
    for operator in operators:
        operator.set_serials("unread", "all", "unread")
    eventually(lambda: not plumbing.waiting("IntakeQueue"), PATIENCE)
    plumbing.hold("IntakeQueue")
    for operator in operators:
        operator.set_serials("intake", "all", "intake", options=["--no-wait"])
    run.owed = owed(run)
    assert count(run.owed) - count(run.settled) - queued_events() == 3 * 4
    assert plumbing.waiting("IntakeQueue") >= 3


def test_only_released_code_has_run(run):
    assert {call[1:] for call in invocations(run)} == {(RELEASED, RELEASED)}
    assert {call[0] for call in invocations(run)} >= {"api", "processor", "publisher", "notifier"}
    assert not list(plumbing.logged_errors())


# ---------------------------------------------------------------- The upgrade; a migration goes here


def test_the_stack_is_updated_in_place(run, operators):
    run.visible = [visible_to(operator) for operator in operators]
    steps.upgrade(run)


def test_the_layer_holds_every_file_of_the_package(run):
    (layer,) = client("lambda").get_function_configuration(FunctionName=plumbing.resources()["ApiFunction"])[
        "Layers"
    ]
    location = client("lambda").get_layer_version_by_arn(Arn=layer["Arn"])["Content"]["Location"]
    names = zipfile.ZipFile(io.BytesIO(requests.get(location, timeout=60).content)).namelist()
    package = run.new / versions.PACKAGE
    files = (file for file in package.rglob("*") if file.is_file() and file.parent.name != "__pycache__")
    assert set(names) == {f"python/wholesale/{file.relative_to(package)}" for file in files}


def test_reindex_finds_and_lists_the_releases_products_and_notifies_no_one(run, dead):
    def found(query):
        return {product["id"] for product in dead.get(f"{V4}?{query}").json()}

    by_value = "productCharacteristic.name=serialNumber&productCharacteristic.value=EARLY"
    assert found(by_value) == found("status=terminated") == set()
    for _ in range(2):
        done = new_command(run.provider).json("provider", "reindex", "--stack", deploy.STACK, "--json")
        assert done == {"products": 3 * (len(DEVICES) + 2), "removed": 0}
    assert (found(by_value), found("status=terminated")) == ({dead.id("early")}, {dead.id("ended")})
    assert owed(run) == run.owed


# ---------------------------------------------------------------- With the old work still waiting


def test_everything_opens_as_it_was(run, operators, steady):
    assert [visible_to(operator) for operator in operators] == run.visible
    assert steady.shell.json("product", "--link", steady.id("link1"), "--consent")["id"] == steady.id("link1")
    assert with_key(steady.shell, run.revoked_key).http("GET", V2).status_code == 401


def test_the_old_work_is_still_waiting(run, operators, steady):
    assert (queued_events(), plumbing.waiting("ChunkQueue")) == (run.queued, 2)
    assert [operator.state("intake") for operator in operators] == ["acknowledged"] * 3
    assert steady.state("chunked") == "inprogress"


def test_waiting_files_and_chunks_are_applied(operators, steady, recovered):
    recovered.status = 204
    plumbing.release(*STREAMS, "IntakeQueue", "ChunkQueue")
    for operator in operators:
        operator.wait_until_done("intake")
    steady.wait_until_done("chunked")
    assert [operator.serial("all") for operator in operators] == ["intake"] * 3
    assert [steady.serial(label) for label in CHUNKED] == ["chunked"] * 4


def test_products_change_again_while_their_old_events_are_parked_or_queued(run, operators):
    for operator in operators:
        operator.set_serials("later", *STAGES)
    time.sleep(CHANCE_TO_OVERTAKE)
    assert ("publisher", NEW, NEW) in invocations(run)
    assert queued_events() >= run.queued


# ---------------------------------------------------------------- With everything running


def test_queued_events_come_before_later_ones(steady):
    plumbing.release(*EVENT_QUEUES)
    eventually(lambda: not queued_events(), PATIENCE)
    plumbing.release("RetryQueue")  # The retrier wakes the lanes that waited for the old queues.
    plumbing.invoke("SweeperFunction")
    steady.assert_all_arrives_in_order()


def test_parked_events_are_retried_unasked_and_come_before_later_ones(recovered):
    recovered.assert_all_arrives_in_order()


def test_a_dead_endpoint_gets_everything_in_order_once_it_is_back(run, dead):
    expected = sum(map(len, dead.serials.values())) + 2 * len(dead.tasks) + 1  # One product was terminated.
    eventually(lambda: len(ids(dead.undelivered())) == expected, PATIENCE)
    assert ids(dead.shell.json("undelivered", "--json")) > ids(run.owed["dead"])
    dead.status = 204
    dead.shell.wholesale("undelivered", "--retry")
    dead.assert_all_arrives_in_order()


def test_the_releases_events_keep_their_ids_and_bodies(run, operators):
    steps.assert_events_kept_their_ids_and_bodies(run, operators)


def test_an_old_event_has_a_working_link_to_its_report(dead):
    tasks = (event["event"].get("updateTableTask", {}) for event in dead.accepted)
    done = next(
        task for task in tasks if (task.get("id"), task.get("state")) == (dead.tasks["early"], "done")
    )
    assert f"{dead.id('early')};serialNumber;early;" in requests.get(done["reportUrl"], timeout=60).text


def test_the_reserved_upload_finishes_in_its_place_in_the_order(run, steady):
    requests.put(
        run.upload["uploadUrl"], run.late_file, headers=run.upload["uploadHeaders"], timeout=60
    ).raise_for_status()
    steady.tasks["uploaded"] = run.upload["id"]
    steady.expect("uploaded", "upload")
    steady.wait_until_done("uploaded")
    assert (steady.serial("upload"), steady.serial("all")) == ("uploaded", "later")


def test_a_first_sync_keeps_what_an_operator_set_under_the_release(run, steady):
    key = run.provider.environment["WHOLESALE_PROVIDER_KEY"]
    line = json_lines([device(steady.id("undone"), "steady")])
    for _ in range(2):
        answer = with_key(steady.shell, key).http("POST", f"{PROVIDER}/productImport?mode=sync", data=line)
        assert ([result.get("kept") for result in answer.json()], steady.serial("undone")) == (
            [["serialNumber"]],
            "mistake",
        )


def test_history_starts_at_the_upgrade(steady):
    def values():
        entries = steady.get(f"{PRODUCT}/{steady.id('all')}/history").json()
        return [(change["from"], change["to"]) for entry in entries for change in entry["changes"]]

    assert values()[:2] == [("intake", "later"), ("unread", "intake")]
    assert ("imported", "early") not in values()


def test_an_old_task_is_undone(steady):
    steady.tasks["undo"] = steady.shell.json("undo", steady.tasks["mistake"], "--json")["id"]
    steady.expect("imported", "undone")
    assert steady.serial("undone") == "imported"


def test_old_idempotency_keys_and_the_monthly_rule_still_hold(steady):
    again = steady.shell.json(
        "submit", steady.file("early", "all", "early"), "--idempotency-key", "once", "--json"
    )
    assert (again["id"], steady.serial("all")) == (steady.tasks["early"], "later")
    assert steady.shell.json("submit", "links.csv", "--json", code=3)["rejectionCode"] == "01"
    assert steady.shell.wholesale("export", "--priority-links").stdout == links(steady.id("link1"))


def test_the_released_command_works_for_an_operator(steady):
    shell = steady.shell
    trial = shell.json("submit", steady.file("trial", "all"), "--dry-run", "--json")
    assert (trial["progress"]["changedProducts"], steady.serial("all")) == (1, "later")
    task = steady.set_serials("last", "all")
    assert serial(shell.json("product", steady.id("all"))) == "last"
    assert f"Task {task['id']} done" in shell.wholesale("status", task["id"]).stdout
    assert shell.wholesale("tasks").stdout.splitlines()[1].split()[:2] == [task["id"], "done"]
    steady.tasks["undo last"] = shell.json("undo", task["id"], "--json")["id"]
    steady.expect("later", "all")
    shell.wholesale("export", "export.csv")
    resubmitted = shell.json("submit", "export.csv", "--json")["progress"]
    assert (resubmitted["total"] > len(DEVICES), resubmitted["changedProducts"]) == (True, 0)


def test_the_released_command_works_for_the_provider(run, steady, dead):
    provider = run.provider
    renamed = provider.json("provider", "operator", "put", "steady", "--name", "Renamed")
    assert (renamed["name"], renamed["notificationUrl"]) == ("Renamed", steady.url)
    provider.wholesale(
        "provider", "import", provider.write("more.jsonl", json_lines([device(steady.id("new"), "steady")]))
    )
    steady.expect("imported", "new")
    newcomer, _ = provider.new_operator("newcomer", [device("1", "newcomer")])
    assert serial(newcomer.json("product", "1")) == "imported"
    (key,) = provider.json("provider", "key", "list", "newcomer", "--json")
    provider.wholesale("provider", "key", "revoke", "newcomer", key["id"])
    newcomer.wholesale("tasks", code=4)
    assert len(provider.json("provider", "key", "list", "steady", "--json")) == 1
    assert provider.json("provider", "product", "get", dead.id("ended"))["status"] == "terminated"


def test_the_new_command_reads_what_the_release_wrote(steady):
    task = new_command(steady.shell).json("status", steady.tasks["early"], "--json", "--report", "old.csv")
    assert (task["state"], task["progress"]["changedProducts"]) == ("done", 2)
    assert f"{steady.id('early')};serialNumber;early;" in (steady.shell.folder / "old.csv").read_text()


# ---------------------------------------------------------------- At the end


def test_everything_was_delivered_and_nothing_failed(run, operators):
    steps.assert_nothing_is_left(run, operators)


def test_only_new_code_has_run_since_the_upgrade(run):
    assert {call[1:] for call in invocations(run)} == {(NEW, NEW)}
    assert {call[0] for call in invocations(run)} >= {"api", "processor", "worker", "publisher", "sweeper"}
