"""Connections to endpoints: made only to allowed addresses, used under a deadline, and kept briefly."""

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
"""Lambda purges a frozen function's connections without a word, and many servers hang up after 5 s."""
MOST_IDLE = 128
_CONNECT_SECONDS = 3.0
_ACKNOWLEDGED_WITHIN_MS = 2000


class NoAnswer(MessageError):
    """Says why, with nothing from the URL or from the other side."""


class Destination(NamedTuple):
    """All that a connection is made under, so that none is used under another rule."""

    secure: bool
    host: str
    port: int
    allow_private: bool
    tls: Tls
    public_too: bool


class DeadlineSocket(io.RawIOBase):
    """One exchange on a socket. A socket's own time-out restarts with every byte; the deadline does not."""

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
        """All that `http.client.HTTPResponse` asks of a socket."""
        return io.BufferedReader(self)


class _Idle(NamedTuple):
    destination: Destination
    socket: socket.socket
    since: float


class Pool:
    def __init__(self) -> None:
        self._idle: list[_Idle] = []  # Oldest first.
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
            # By the wall clock, as a monotonic one may stand still while the machine is paused.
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
    with _reach(destination, deadline) as plain:  # Wrapping takes the connection out of it.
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
    """In a thread, as getaddrinfo takes no time limit, and the name's servers are the operator's."""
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
    """Whatever comes between requests is a goodbye: the end of the stream, or a 408 before it."""
    kept.setblocking(False)
    try:
        kept.recv(1)
    except OSError as error:
        return isinstance(error, BlockingIOError | ssl.SSLWantReadError)
    return False


def _expect_acknowledgements(kept: socket.socket) -> None:
    """A slow endpoint still acknowledges packets, and a purged connection does not: let that one break."""
    if option := getattr(socket, "TCP_USER_TIMEOUT", None):  # Only Linux has it.
        with suppress(OSError):
            kept.setsockopt(socket.IPPROTO_TCP, option, _ACKNOWLEDGED_WITHIN_MS)
