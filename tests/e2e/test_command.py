"""The installed command against the local stack."""

import json
import re

import pytest
import requests

from tests.support.command import Shell
from tests.support.http import equipment, links
from tests.support.template import ROOT
from wholesale.local import samples

pytestmark = pytest.mark.xdist_group("stack")


def test_export_edit_dry_run_submit_undo_export(shell):
    shell, _ = shell.new_operator(
        "cycle", [samples.device(str(number), "cycle") for number in range(7000, 7600)]
    )
    before = shell.wholesale("export").stdout
    assert before.count("\n") == 1 + 1200
    assert "0 products changed" in shell.wholesale("submit", shell.write("same.csv", before)).stdout
    edited = before.replace("OLD70", "Żółw") + "7599;macAddress;=AA\n"
    name = shell.write("edited.csv", edited.replace("\n", "\r\n").encode("cp1250"))
    assert "101 products would change" in shell.wholesale("submit", name, "--dry-run").stdout
    assert shell.wholesale("export").stdout == before
    task = shell.json("submit", name, "--json")
    assert (task["progress"]["changedProducts"], task["report"]) == (101, "edited_result.csv")
    assert "7599;macAddress;'=AA;\n" in shell.wholesale("export").stdout
    shell.wholesale("undo", task["id"])
    shell.wholesale("export", "after.csv", "--bom")
    assert (shell.folder / "after.csv").read_text("utf-8") == "\ufeff" + before
    assert [task["fileName"] for task in shell.json("tasks", "--json", "--limit", 2)] == [
        "edited_undo.csv",
        "edited.csv",
    ]


def test_a_large_file_goes_by_direct_upload_and_errors_name_their_lines(shell):
    shell, _ = shell.new_operator(
        "large", [samples.device(str(number), "large") for number in range(8000, 8010)]
    )
    rows = [f"{8000 + number % 10};serialNumber;{number:0>400}" for number in range(9000)]
    name = shell.write("large.csv", "title\n" + equipment("", "404;a;b", *rows, "\x1b[2J;a;b", "405;a;b"))
    result = shell.wholesale("submit", name, "--report", "out.csv", code=1)
    assert "9,003 rows, 3 failed, 10 products changed" in result.stdout
    assert "2 x produkt nie istnieje (lines 4, 9006)" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr
    assert (shell.folder / "out.csv").read_text().splitlines()[2:-2] == [f"{row};" for row in rows]


def test_exit_codes_tell_outcomes_apart(shell):
    assert (
        "rejected (03)"
        in shell.wholesale("submit", ROOT / "examples/priority-links.csv", "--report", "r.csv", code=3).stdout
    )
    assert (
        "the set is replaced"
        in shell.wholesale("submit", shell.write("links.csv", links("111122334445"))).stdout
    )
    assert shell.wholesale("export", "--priority-links").stdout == "linkId\n111122334445\n"
    failures = [
        shell.wholesale("submit", "missing.csv", code=2),
        shell.wholesale("submit", "links.csv", "--report", "links.csv", code=2),
        shell.wholesale("product", "--link", "1234567890", code=2),
        Shell(shell.folder).wholesale("tasks", code=2),
        shell.wholesale("submit", shell.write("book.csv", b"PK\x03\x04"), code=3),
        shell.wholesale("provider", "import", shell.write("empty.jsonl", ""), code=3),
        shell.wholesale("provider", "import", shell.write("array.json", "[\n{}\n]"), code=3),
        shell.wholesale("status", "999999", code=3),
        Shell(
            shell.folder,
            **shell.environment | {"WHOLESALE_PROVIDER_KEY": shell.environment["WHOLESALE_API_KEY"]},
        ).wholesale("provider", "operator", "list", code=2),
        shell.wholesale("cancel", shell.json("tasks", "--json")[0]["id"], code=3),
    ]
    assert [len(failure.stderr.splitlines()) for failure in failures] == [1] * len(failures)
    assert shell.json("product", "--link", "1234567890", "--consent")["id"] == "1234567890"


def test_a_reserved_upload_is_cancelled(shell):
    described = {"@type": "UpdateTableTask", "tableType": "subjectEquipmentData", "fileName": "a", "size": 1}
    task_id = shell.http("POST", "/batchManagement/v1/upload", json=described).json()["id"]
    assert "acknowledged" in shell.wholesale("status", task_id).stdout
    assert "cancelled before its file arrived" in shell.wholesale("cancel", task_id).stdout


def test_the_provider_manages_keys_and_products_and_can_import_again(shell):
    operator, _ = shell.new_operator("managed", [samples.device("901", "managed")])
    lines = [json.dumps(samples.device(number, "managed")) for number in ("901", "902")]
    result = shell.wholesale(
        "provider", "import", shell.write("again.jsonl", "\n\n".join([*lines, "{"])), code=1
    )
    assert (result.stdout, result.stderr[:7]) == ("1 created, 0 updated, 1 unchanged, 1 failed.\n", "Line 5:")
    shell.wholesale(
        "provider",
        "product",
        "put",
        "903",
        shell.write("p.json", json.dumps(samples.device("903", "managed"))),
    )
    shell.wholesale("provider", "product", "terminate", "903")
    assert shell.json("provider", "product", "get", "903")["status"] == "terminated"
    assert (
        shell.json("provider", "operator", "put", "managed", "--name", "New")["priorityLinkLimitPercent"]
        == 100
    )
    assert "New" in shell.wholesale("provider", "operator", "list").stdout
    (key,) = shell.json("provider", "key", "list", "managed", "--json")
    revoked = shell.wholesale(
        "provider", "key", "revoke", "managed", operator.environment["WHOLESALE_API_KEY"]
    )
    assert revoked.stderr == f"Key {key['id']} is revoked.\n"
    assert "revoked" in operator.wholesale("tasks", code=4).stderr


def test_listen_prints_what_is_signed_and_refuses_the_rest(shell):
    shell.new_operator("listener", [samples.device("951", "listener")])
    secret = shell.json("provider", "operator", "rotate-secret", "listener")["signingSecret"]
    with shell.start("listen", "--port", 0, "--secret", secret) as listening:
        try:
            url = re.search(r"http\S+", listening.stderr.readline())[0]
            assert requests.post(url, json={"eventType": "forged"}, timeout=60).status_code == 401
            shell.wholesale("provider", "operator", "put", "listener", "--notification-url", url)
            shell.wholesale("provider", "product", "terminate", "951")
            assert "ProductRemoveNotification: product 951" in listening.stdout.readline()
        finally:
            listening.terminate()
    assert listening.returncode == 0
