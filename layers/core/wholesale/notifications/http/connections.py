"""Connects to endpoints at allowed addresses, under a deadline, and keeps the connections briefly.

urllib3's pool is not used. It cannot drop a connection for its age, say that one was reused, or insist on a
new one, and it logs the URL of a malformed reply.
"""

import io
import socket
import ssl
import time
from concurrent.futures import Future
from contextlib import suppress
from threading import Lock, Thread
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.messages import MessageError, message
from wholesale.notifications.http.address import NotAllowed, resolve
from wholesale.notifications.http.tls import Tls, cause, context

IDLE_SECONDS = 4
"""Lambda silently drops a frozen function's connections, and many servers close theirs after 5 s."""
MOST_IDLE = 128
_CONNECT_SECONDS = 3.0
_ACKNOWLEDGED_WITHIN_MS = 2000


class NoAnswer(MessageError):
    """The request got no answer. The reason quotes neither the URL nor anything that the server sent."""


class Destination(NamedTuple):
    """All the settings of a connection. A connection is reused only if every one of them is the same."""

    secure: bool
    host: str
    port: int
    allow_private: bool
    tls: Tls
    public_too: bool
    """Whether the public CAs are trusted as well as the operator's own, as for a token endpoint."""


class DeadlineSocket(io.RawIOBase):
    """Puts one deadline on a request and its reply, as a socket's own time-out restarts with every byte."""

    def __init__(self, connected: socket.socket, deadline: float) -> None:
        self._socket, self._deadline = connected, deadline
        self.received = 0
        self.most_received = float("inf")

    def send(self, data: bytes) -> None:
        rest = memoryview(data)
        # A server that hangs up early may have said why, with a status or a TLS alert.
        with suppress(ConnectionError, ssl.SSLEOFError):
            while rest:
                self._socket.settimeout(_left(self._deadline))
                rest = rest[self._socket.send(rest) :]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self.received > self.most_received:
            raise ConnectionAbortedError
        self._socket.settimeout(_left(self._deadline))
        self.received += (count := self._socket.recv_into(buffer))
        return count

    def makefile(self, mode: str) -> io.BufferedIOBase:
        """This is the only method of a socket that `http.client.HTTPResponse` calls."""
        return io.BufferedReader(self)


class _Idle(NamedTuple):
    destination: Destination
    socket: socket.socket
    since: float


class Pool:
    """Keeps idle connections for a few seconds, so that the next delivery can use them."""

    def __init__(self) -> None:
        self._idle: list[_Idle] = []  # The oldest comes first.
        self._lock = Lock()

    def take(self, destination: Destination) -> socket.socket | None:
        while kept := self._newest(destination):
            if _is_quiet(kept):
                _expect_acknowledgements(kept)
                return kept
            kept.close()
        return None

    def keep(self, destination: Destination, connected: socket.socket) -> None:
        with self._lock:
            # This uses the wall clock, as a monotonic one may stand still while the machine is paused.
            self._idle.append(_Idle(destination, connected, clock.precise()))
            self._drop_old()

    def _newest(self, destination: Destination) -> socket.socket | None:
        with self._lock:
            self._drop_old()
            places = [place for place, idle in enumerate(self._idle) if idle.destination == destination]
            return self._idle.pop(places[-1]).socket if places else None

    def _drop_old(self) -> None:
        now = clock.precise()
        while self._idle and (len(self._idle) > MOST_IDLE or abs(now - self._idle[0].since) > IDLE_SECONDS):
            self._idle.pop(0).socket.close()


def connect(destination: Destination, deadline: float) -> socket.socket:
    if not destination.secure:
        return _reach(destination, deadline)
    try:
        shared = context(destination.tls, destination.public_too)
    except NotAllowed as error:
        raise NoAnswer(message("TLS failed: {reason}", reason=error.reason)) from None
    # `wrap_socket` detaches `plain`, so closing it leaves the connection open.
    with _reach(destination, deadline) as plain:
        try:
            plain.settimeout(_left(deadline))
            return shared.wrap_socket(plain, server_hostname=destination.host)
        except TimeoutError:
            raise
        except OSError as error:
            raise NoAnswer(cause(error, destination.tls)) from None


def _reach(destination: Destination, deadline: float) -> socket.socket:
    with suppress(OSError, UnicodeError):
        for address in _addresses(destination, deadline)[:2]:
            with suppress(OSError):
                limit = min(_CONNECT_SECONDS, _left(deadline))
                connected = socket.create_connection((address, destination.port), limit)
                connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return connected
    raise NoAnswer(message("could not connect"))


def _addresses(destination: Destination, deadline: float) -> list[str]:
    """Resolves the host in a thread, as `getaddrinfo` has no time limit and the operator runs the DNS."""
    found: Future[list[str]] = Future()

    def ask() -> None:
        try:
            found.set_result(resolve(destination.host, destination.port, destination.allow_private))
        except Exception as error:
            found.set_exception(error)

    Thread(target=ask, daemon=True).start()
    return found.result(_left(deadline))


def _left(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds


def _is_quiet(kept: socket.socket) -> bool:
    """Whether nothing has arrived. Between requests, a server sends only a 408 or the end of the stream."""
    kept.setblocking(False)
    try:
        kept.recv(1)
    except OSError as error:
        return isinstance(error, BlockingIOError | ssl.SSLWantReadError)
    return False


def _expect_acknowledgements(kept: socket.socket) -> None:
    """Makes a connection that Lambda has dropped fail quickly. A slow endpoint still acknowledges packets."""
    if option := getattr(socket, "TCP_USER_TIMEOUT", None):  # Only Linux has it.
        with suppress(OSError):
            kept.setsockopt(socket.IPPROTO_TCP, option, _ACKNOWLEDGED_WITHIN_MS)
