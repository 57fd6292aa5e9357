"""How the command waits and tries again, against a server that follows a script."""

import io
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import typer

from wholesale import clock
from wholesale.cli import options
from wholesale.cli.client import Client
from wholesale.cli.console import Exit, Failure, say_json, say_json_list
from wholesale.cli.operator import outcome, reports, sending
from wholesale.operators.token import Token

TASK = {"id": "5", "state": "done", "dryRun": False, "reportUrl": "", "progress": {"failed": 0}}


class Scripted(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.command, self.path, body, "Authorization" in self.headers))
        status, headers, content = self.server.script.pop(0)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content if isinstance(content, bytes) else json.dumps(content).encode())

    do_GET = do_POST = do_PUT = answer


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.seen, server.pauses = [], []
        server.client = Client(f"http://127.0.0.1:{server.server_port}", Token.new("4").text())
        monkeypatch.setattr(clock, "sleep", lambda seconds: seconds and server.pauses.append(seconds))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_throttled_request_is_repeated_even_if_it_issues_a_key(server):
    server.script = [(429, {"Retry-After": "7"}, {}), (429, {}, {}), (201, {}, {"id": "k"})]
    assert server.client.json("POST", "/key", repeatable=False) == {"id": "k"}
    assert server.pauses == [7, 1]


@pytest.mark.parametrize(("headers", "tries"), [({"Retry-After": "60"}, 1), ({}, 7)])
def test_a_long_throttle_is_told_and_not_waited_out(server, headers, tries):
    server.script = [(429, headers, {"code": 1, "message": "Slow down."})] * 20
    with pytest.raises(Failure, match=r"Slow down\. \(429/1\) Try again in \d+ s") as raised:
        server.client.call("GET", "/")
    assert (raised.value.code, len(server.seen)) == (Exit.UNREACHABLE, tries)


def test_an_upload_is_sent_again_after_a_conflict(server, monkeypatch):
    monkeypatch.setattr(sending, "INLINE_BYTES", 0)
    link = {"uploadUrl": f"{server.client.url}/s3", "uploadHeaders": {"Content-Length": "4"}}
    server.script = [(201, {}, {"id": "5", "state": "acknowledged"} | link), (409, {}, b""), (200, {}, b"")]
    sending.send(server.client, sending.Submission(io.BytesIO(b"rows"), "a", "subjectEquipmentData", "k"))
    assert server.seen[1:] == [("PUT", "/s3", b"rows", False)] * 2


def test_a_report_that_is_being_made_is_waited_for(server, tmp_path):
    ready = (303, {"Location": f"{server.client.url}/s3"}, b"")
    server.script = [*[(202, {"Retry-After": "3"}, {})] * 2, ready, (200, {}, b"PK")]
    reports.keep(server.client, TASK, reports.SavedReport(tmp_path / "r.XLSX", bom=True))
    assert (server.pauses, (tmp_path / "r.XLSX").read_bytes()) == ([3, 3], b"PK")
    assert server.seen[0][1].endswith("/5/report?format=xlsx")
    assert server.seen[-1] == ("GET", "/s3", b"", False)


def test_a_refused_report_does_not_pass_for_a_rejected_task(server, tmp_path):
    server.script = [(400, {}, {"code": 28, "message": "Ask for CSV."})]
    with pytest.raises(Failure, match=r"The task has ended.* Ask for CSV.*status 5") as raised:
        outcome.conclude(server.client, TASK, [reports.SavedReport(tmp_path / "r.xlsx")], as_json=True)
    assert raised.value.code == Exit.USAGE


def test_times_are_given_to_the_service_in_utc(monkeypatch):
    monkeypatch.setattr(clock, "precise", lambda: 10 * clock.DAY)
    assert [*map(options.moment, ("2h", "9999d", "2027-01-31T09:30+01:00"))] == [
        "1970-01-10T22:00:00Z",
        "1970-01-01T00:00:00Z",
        "2027-01-31T08:30:00Z",
    ]
    with pytest.raises(typer.BadParameter):
        options.moment("01/02/2027")


@pytest.mark.parametrize("entries", [[], [{"a": ["\x9b", "ż"]}, {}]])
def test_a_streamed_list_prints_as_a_whole_one_does(entries, capsys):
    say_json(entries)
    whole = capsys.readouterr().out
    say_json_list(iter(entries))
    assert capsys.readouterr().out == whole
