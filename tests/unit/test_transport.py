"""The guard is tested on the address check itself and on a loopback server; nothing else is contacted."""

import socket
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from time import time

import pytest

from tests.support.command import needs
from wholesale.notifications import address, transport
from wholesale.notifications.address import NotAllowed, check_url, is_public


@pytest.mark.parametrize(
    "text",
    "127.0.0.1 10.0.0.1 172.16.0.1 192.168.1.1 169.254.0.1 100.64.0.1 0.0.0.0 224.0.0.1 192.0.0.8 "  # noqa: SIM905
    ":: ::1 fe80::1 fd00::1 ff0e::1 ::ffff:127.0.0.1 64:ff9b::a00:1 2002:a00:1::".split(),
)
def test_an_address_is_not_public(text):
    assert not is_public(text)


def test_ordinary_addresses_are_public():
    assert is_public("93.184.216.34")
    assert is_public("2a00:1450::1")


@pytest.mark.parametrize(
    "url",
    [
        "http://example.com/",
        "ftp://example.com/",
        "https://",
        "example.com",
        "https://a:b@example.com/",
        "https://127.0.0.1/",
        "https://[::1]/",
        "https://LOCALHOST./",
    ],
)
def test_a_url_is_not_allowed(url):
    with pytest.raises(NotAllowed):
        check_url(url, allow_private=False)


@contextmanager
def server(behaviour, tls=None):
    requests, stop = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            requests.append((self.client_address[1], self.rfile.read(int(self.headers["Content-Length"]))))
            with suppress(OSError):
                behaviour(self.wfile, stop)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        if tls:
            running.socket = tls.wrap_socket(running.socket, server_side=True)
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running.server_port, requests
        stop.set()
        running.shutdown()


def answering(status, *headers):
    head = "\r\n".join([f"HTTP/1.1 {status} X", "Content-Length: 2", *headers, "", "ok"])
    return lambda out, stop: out.write(head.encode())


def post(port, host="127.0.0.1", scheme="http", allow_private=True):
    return transport.post(f"{scheme}://{host}:{port}/hook", b"{}", {}, allow_private)


def test_any_2xx_is_success_and_the_connection_is_used_again():
    with server(answering(299)) as (port, requests):
        assert [post(port), post(port)] == [(299, "", 0)] * 2
    assert requests[0] == requests[1]


def test_a_redirect_is_not_followed():
    with server(answering(307, "Location: /elsewhere")) as (port, requests):
        assert post(port).error == "HTTP 307"
    assert len(requests) == 1


def test_retry_after_is_read_as_seconds_or_as_a_date():
    with server(answering(429, "Retry-After: 120")) as (port, _):
        assert post(port).retry_after == 120
    with server(answering(503, f"Retry-After: {formatdate(time() + 7200, usegmt=True)}")) as (port, _):
        assert 3600 < post(port).retry_after <= 7200
    with server(answering(503, "Retry-After: soon")) as (port, _):
        assert post(port) == (503, "HTTP 503", 0)


def hang(out, stop):
    stop.wait()


def drip(out, stop):
    out.write(b"HTTP/1.1 200 OK\r\nX: ")
    while not stop.wait(0.02):
        out.write(b"x")


@pytest.mark.parametrize("behaviour", [hang, drip])
def test_a_slow_endpoint_is_cut_off(behaviour, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT", 0.3)
    with server(behaviour) as (port, _):
        assert post(port) == (None, "no answer within 0.3 s", 0)


def test_an_endless_reply_is_not_read_to_its_end():
    sent = []

    def flood(out, stop):
        out.write(b"HTTP/1.1 200 OK\r\nContent-Length: 1000000000\r\n\r\n")
        for _ in range(1000):
            sent.append(out.write(b"x" * 1_000_000))

    with server(flood) as (port, _):
        assert post(port).status == 200
    assert len(sent) < 100


def test_a_closed_port_is_an_endpoint_that_is_down():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        answer = post(reserved.getsockname()[1])
    assert (answer.error, answer.endpoint_is_down) == ("could not connect", True)


@pytest.fixture
def name_of_loopback(monkeypatch):
    real = socket.getaddrinfo
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda host, *rest, **options: real("127.0.0.1", *rest, **options)
    )
    return "hooks.example.com"


def test_a_name_that_resolves_to_a_private_address_is_never_connected_to(name_of_loopback):
    with socket.create_server(("127.0.0.1", 0)) as listening:
        answer = post(listening.getsockname()[1], name_of_loopback, "https", allow_private=False)
        listening.setblocking(False)
        with pytest.raises(BlockingIOError):
            listening.accept()
    assert "public address" in answer.error


@needs("openssl")
def test_tls_checks_the_name_in_the_url_not_the_address(name_of_loopback, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    subject = ["-subj", "/CN=test", "-addext", f"subjectAltName=DNS:{name_of_loopback}"]
    files = ["-keyout", key, "-out", certificate]
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files],
        check=True,
        capture_output=True,
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(address, "is_public", lambda text: True)
    with server(answering(200), tls) as (port, _):
        assert post(port, name_of_loopback, "https", allow_private=False).status == 200
        assert post(port, "other.example.com", "https", allow_private=False).error == "TLS failed"
