"""Over HTTP, on the local stack: the real template, gateway, queues and streams."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from tests.support.command import eventually, needs
from tests.support.http import BATCH, MULTIPART, V1, V2, envelope, equipment, v1_metadata, v2_metadata
from tests.support.template import ROOT
from wholesale.cli.operator.receiver import receiver
from wholesale.local import samples

pytestmark = pytest.mark.xdist_group("stack")


def ended(shell, task_id):
    return eventually(
        lambda: (
            (task := shell.http("GET", f"{V2}/{task_id}").json())["state"] in ("done", "rejected") and task
        )
    )


def test_the_main_job(shell):
    received = []
    with receiver(0, lambda: secret, received.append) as url:
        shell, secret = shell.new_operator("main", [samples.device("801", "main")], url)
        file = equipment("801;serialNumber;Zażółć", "223332223;serialNumber;X").encode("cp1250")
        body = envelope(v1_metadata(), file, name="żółw 1.csv", boundary="---- cut here", newline="\n")
        headers = {"Content-Type": "mutlipart/mixed; boundary=---- cut here", "TMF_REQUEST_SENDER": "main"}
        accepted = shell.http("POST", V1, headers, data=body)
        assert (accepted.status_code, accepted.json()["state"]) == (202, "acknowledged")
        assert accepted.headers["Location"] == f"{accepted.url}/{accepted.json()['id']}"
        eventually(lambda: len(received) == 3)
    tasks = [body["event"]["updateTableTask"] for body in received if "updateTableTask" in body["event"]]
    assert [task["state"] for task in tasks] == ["inprogress", "done"]
    report = requests.get(tasks[1]["reportUrl"], timeout=60)
    assert report.content.decode().splitlines()[1:] == [
        "801;serialNumber;Zażółć;",
        "223332223;serialNumber;X;produkt nie należy do wywołującego",
    ]
    assert report.headers["Content-Disposition"].endswith("%C5%BC%C3%B3%C5%82w%201_result.csv")
    assert shell.http("GET", f"{V1}/{tasks[1]['id']}/report?only=failed&bom=true").content.count(b"\n") == 2
    assert shell.json("product", "801")["characteristic"][1]["value"] == "Zażółć"


@pytest.mark.parametrize(
    ("program", "source"),
    [
        pytest.param("sh", "submit.sh", marks=needs("curl")),
        pytest.param(sys.executable, "submit.py"),
        pytest.param("node", "submit.mjs", marks=needs("node")),
        pytest.param("java", "Submit.java", marks=needs("javac")),
    ],
)
def test_a_real_client_submits(shell, program, source):
    value = f"Zażółć {source}"
    name = shell.write(
        "dane ż.csv", equipment(f"111122334;macAddress;{value}").replace("\n", "\r\n").encode("cp1250")
    )
    result = shell.run(program, ROOT / "examples/clients" / source, name)
    assert result.returncode == 0, result.stdout + result.stderr
    ended(shell, json.loads(result.stdout)["id"])
    assert shell.json("product", "111122334")["characteristic"][2]["value"] == value


def test_requests_at_once_get_one_task_for_each_key(shell):
    def post(key):
        headers = {"Content-Type": MULTIPART, "Idempotency-Key": key}
        return shell.http("POST", V2, headers, data=envelope(v2_metadata(), equipment("1;a;b"))).json()["id"]

    with ThreadPoolExecutor(6) as pool:
        ids = list(pool.map(post, "aaabbc"))
    assert len(set(zip(ids, "aaabbc", strict=True))) == len(set(ids)) == 3


def test_an_upload_link_takes_one_file(shell):
    file = equipment("404;a;b").encode()
    task = shell.http(
        "POST", f"{BATCH}/upload", json=v2_metadata() | {"fileName": "a.csv", "size": len(file)}
    ).json()
    statuses = [
        requests.put(task["uploadUrl"], file, headers=task["uploadHeaders"], timeout=60).status_code
        for _ in "12"
    ]
    assert (statuses, ended(shell, task["id"])["state"]) == ([200, 412], "done")


def test_errors_come_through_the_gateway_in_our_format(shell):
    answers = [shell.http(method, path) for method, path in (("GET", "/"), ("GET", "/nope"), ("PATCH", V2))]
    assert [(answer.status_code, answer.json()["code"]) for answer in answers] == [
        (404, 60),
        (404, 60),
        (405, 61),
    ]
