"""Real servers on loopback: an endpoint, with TLS or mutual TLS if asked, and an OAuth token server.

    ca = trustme.CA()
    with token_server() as tokens, endpoint(tokens.guard, server_tls(ca, clients=ca)) as hook:
        oauth.post(tokens.client, hook.url, b"{}", {}, True, Tls(client_pem(ca), ca_pem(ca)))

A behaviour takes the `Request`, and returns the bytes of its answer, or writes them to `request.out` and
returns None. `server.behaviour` may be replaced at any time.
"""

import ctypes
import json
import os
import socket
import ssl
import struct
import threading
from base64 import b64decode
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import BinaryIO
from unittest.mock import patch
from urllib.parse import parse_qsl, unquote_plus
from uuid import uuid4

from wholesale.notifications.http.oauth import Credentials
from wholesale.notifications.http.tls import _shared_context

HOST = "127.0.0.1"
_SO_ATTACH_FILTER = 26
_BPF_RETURN = 6


@dataclass
class Request:
    path: str
    headers: Message
    body: bytes
    connection: int
    """Counts the server's connections, from 1."""
    client_name: str | None
    """From the client certificate."""
    out: BinaryIO
    stopping: threading.Event

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def form(self):
        return dict(parse_qsl(self.body.decode()))


def reply(status, *headers, body=b""):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    return (
        "\r\n".join([f"HTTP/1.1 {status} X", f"Content-Length: {len(body)}", *headers, "", ""]).encode()
        + body
    )


def answering(status, *headers, body=b""):
    return lambda request: reply(status, *headers, body=body)


def hang(request):
    request.stopping.wait()


def hang_up(request):
    raise ConnectionAbortedError


def ca_pem(ca):
    return ca.cert_pem.bytes().decode()


def client_pem(ca, name="client.example.com", **options):
    return ca.issue_cert(name, **options).private_key_and_cert_chain_pem.bytes().decode()


def server_tls(ca, name=HOST, clients=None, **options):
    """With `clients`, a CA, only its certificates are let in. The options are trustme's."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    ca.issue_cert(name, **options).configure_cert(context)
    if clients:
        clients.configure_trust(context)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        certificate = self.server.tls and self.connection.getpeercert()
        name = certificate["subjectAltName"][0][1] if certificate else None
        number = self.server.connections.index(self.connection) + 1
        request = Request(self.path, self.headers, body, number, name, self.wfile, self.server.stopping)
        self.server.requests.append(request)
        self.wfile.write(self.server.behaviour(request) or b"")


class Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, behaviour, tls=None):
        super().__init__((HOST, 0), _Handler)
        self.behaviour, self.tls = behaviour, tls
        self.url = f"{'https' if tls else 'http'}://{HOST}:{self.server_port}/hook"
        self.requests, self.connections = [], []
        self.stopping = threading.Event()

    def finish_request(self, connection, address):
        with suppress(OSError), self._secured(connection) as secured:
            self.connections.append(secured)
            _Handler(secured, address, self)

    def _secured(self, connection):
        return self.tls.wrap_socket(connection, server_side=True) if self.tls else connection

    def close_connections(self):
        for connection in self.connections:
            with suppress(OSError):
                socket.socket.shutdown(
                    connection, socket.SHUT_RDWR
                )  # Beneath TLS, which a thread is reading.

    def purge_connections(self):
        """As Lambda does: no FIN and no RST, and what is sent to them is never acknowledged. Linux only."""
        accept_nothing = ctypes.create_string_buffer(struct.pack("HBBI", _BPF_RETURN, 0, 0, 0))
        program = struct.pack("HP", 1, ctypes.addressof(accept_nothing))
        for connection in self.connections:
            connection.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, program)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        self.shutdown()
        self.close_connections()
        self.server_close()


class TokenServer(Server):
    """Takes the credentials of `client` by HTTP Basic, or with `basic=False` only in the body."""

    def __init__(self, tls, basic, expires_in):
        super().__init__(self.issue, tls)
        self.basic, self.expires_in = basic, expires_in
        # Ports come round again, and a token cached for an earlier server must not be found.
        self.client = Credentials(self.url, f"client:{uuid4().hex}", "s3cret &+:/ż", "events write")
        self.issued, self.valid = [], set()

    def issue(self, request):
        if self._credentials(request) != (self.client.client_id, self.client.client_secret):
            return reply(401, body={"error": "invalid_client"})
        if request.form.get("grant_type") != "client_credentials":
            return reply(400, body={"error": "unsupported_grant_type"})
        self.issued.append(token := f"token-{uuid4().hex}")
        self.valid.add(token)
        return reply(200, body={"access_token": token, "token_type": "Bearer", "expires_in": self.expires_in})

    def expire_tokens(self):
        self.valid.clear()

    def guard(self, request):
        """The behaviour of an endpoint that wants one of this server's tokens."""
        known = request.headers.get_all("Authorization") in [[f"Bearer {token}"] for token in set(self.valid)]
        return reply(204 if known else 401)

    def _credentials(self, request):
        if not self.basic:
            both_ways = "Authorization" in request.headers
            return None if both_ways else (request.form.get("client_id"), request.form.get("client_secret"))
        pair = b64decode(request.headers.get("Authorization", "").removeprefix("Basic ")).decode()
        return tuple(map(unquote_plus, pair.split(":")))


def endpoint(behaviour=None, tls=None):
    """Use it in a `with`. It has `url` and `requests`, and answers 204 unless told otherwise."""
    return Server(behaviour or answering(204), tls)


def token_server(tls=None, basic=True, expires_in=3600):
    return TokenServer(tls, basic, expires_in)


@contextmanager
def closed_port():
    """Yields the URL of a port that is ours, and that nothing listens on."""
    with socket.socket() as reserved:
        reserved.bind((HOST, 0))
        yield f"http://{HOST}:{reserved.getsockname()[1]}/"


@contextmanager
def public_ca(ca):
    """Makes `ca` the one public CA."""
    with ca.cert_pem.tempfile() as file, patch.dict(os.environ, SSL_CERT_FILE=file):
        _shared_context.cache_clear()
        try:
            yield
        finally:
            _shared_context.cache_clear()
