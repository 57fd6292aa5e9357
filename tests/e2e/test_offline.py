"""What the command does with no stack, or with a service that fails."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.metadata import version

from tests.support.command import Shell
from tests.support.http import equipment
from wholesale.operators.token import Token


def against(folder, port):
    return Shell(folder, WHOLESALE_URL=f"http://127.0.0.1:{port}", WHOLESALE_API_KEY=Token.new("4").text())


def test_check_works_offline(tmp_path):
    shell = Shell(tmp_path)
    assert "1 row, 0 malformed" in shell.wholesale("check", shell.write("a.csv", equipment("1;a;b"))).stdout
    result = shell.json("check", shell.write("b.csv", equipment("1;a;b", "3,1E+11;a;b")), "--json", code=1)
    assert (result["total"], result["errors"][0]["lines"]) == (2, [3])


def test_version_and_a_wrong_secret(tmp_path):
    assert Shell(tmp_path).wholesale("--version").stdout.strip() == version("wholesale-inventory")
    assert "whsec_" in Shell(tmp_path).wholesale("listen", "--secret", "nope", code=2).stderr


def test_an_interrupt_while_starting_shows_no_traceback(tmp_path):
    (tmp_path / "typer.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\n")
    assert Shell(tmp_path, PYTHONPATH=str(tmp_path)).wholesale("tasks", code=130).stderr == ""


def test_a_service_out_of_reach_is_one_line(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        (line,) = against(tmp_path, reserved.getsockname()[1]).wholesale("tasks", code=4).stderr.splitlines()
    assert "Cannot reach" in line


def test_a_submission_is_retried_under_one_key(tmp_path):
    keys = []

    class Flaky(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            keys.append(self.headers["Idempotency-Key"])
            if len(keys) > 1:  # The first request is hung up on.
                self.send_response(502 if len(keys) == 2 else 400)
                self.end_headers()
                self.wfile.write(json.dumps({"code": 24, "message": "No.\x1b[2J"}).encode())

    with HTTPServer(("127.0.0.1", 0), Flaky) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        shell = against(tmp_path, server.server_port)
        result = shell.wholesale("submit", shell.write("a.csv", equipment("1;a;b")), code=3)
        server.shutdown()
    assert (len(keys), len(set(keys)), result.stderr) == (3, 1, "wholesale: No.\\x1b[2J (400/24)\n")
