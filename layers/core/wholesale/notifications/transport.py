"""One POST to an endpoint that cannot be trusted to be quick, brief or where it claims to be."""

import socket
import threading
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import urllib3
from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError, InvalidHeader, NewConnectionError, SSLError
from urllib3.util import Retry

from wholesale import parallel
from wholesale.notifications.address import NotAllowed, check_url, resolve

TIMEOUT = 10.0
MOST_READ = 16 * 1024
_CONNECT_TIMEOUT = 3.0


class Answer(NamedTuple):
    status: int | None
    """None if no answer came."""
    error: str = ""
    """Never holds the URL, which may carry a token, or anything the endpoint sent."""
    retry_after: int = 0

    @property
    def endpoint_is_down(self) -> bool:
        """As opposed to refusing this one event."""
        return self.status in (None, 429, 502, 503, 504)


@dataclass
class _Call:
    """A socket's time-out restarts with every byte, so a timer ends the call as a whole."""

    allow_private: bool
    sockets: list[Any] = field(default_factory=list)
    expired: bool = False

    def expire(self) -> None:
        self.expired = True
        for connected in self.sockets:
            with suppress(OSError):
                connected.shutdown(socket.SHUT_RDWR)


_call: ContextVar[_Call] = ContextVar("call")


class _Guarded(HTTPConnection):
    def _new_conn(self) -> socket.socket:
        with suppress(OSError, UnicodeError):
            for address in resolve(self.host, self.port, _call.get().allow_private)[:2]:
                with suppress(OSError):
                    connected = socket.create_connection((address, self.port), _CONNECT_TIMEOUT)
                    connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    return connected
        raise NewConnectionError(self, "could not connect")

    def getresponse(self) -> Any:
        call = _call.get()
        call.sockets.append(self.sock)
        if call.expired:
            call.expire()
        return super().getresponse()


class _GuardedTls(_Guarded, HTTPSConnection):
    pass


class _Pool(urllib3.HTTPConnectionPool):
    ConnectionCls = _Guarded


class _TlsPool(urllib3.HTTPSConnectionPool):
    ConnectionCls = _GuardedTls


@cache
def _pools(allow_private: bool) -> urllib3.PoolManager:
    """One for each setting, so that no connection outlives the rule it was made under."""
    pools = urllib3.PoolManager(num_pools=50, maxsize=parallel.THREADS, retries=False)
    pools.pool_classes_by_scheme = {"http": _Pool, "https": _TlsPool}
    return pools


def post(url: str, body: bytes, headers: dict[str, str], allow_private: bool) -> Answer:
    _call.set(call := _Call(allow_private))
    timer = threading.Timer(TIMEOUT, call.expire)
    timer.start()
    try:
        check_url(url, allow_private)
        reply = _pools(allow_private).request(
            "POST", url, body=body, headers=headers, timeout=TIMEOUT, redirect=False, preload_content=False
        )
        in_time = not call.expired  # Cut off among the headers, a reply still parses.
        _discard(reply, timer)
    except NotAllowed as reason:
        return Answer(None, f"notificationUrl is not allowed: {reason}")
    except NewConnectionError:
        return Answer(None, "could not connect")
    except (HTTPError, OSError) as error:
        if not call.expired and not isinstance(error, urllib3.exceptions.TimeoutError):
            return Answer(None, "TLS failed" if isinstance(error, SSLError) else "the connection broke")
        in_time = False
    finally:
        timer.cancel()
    if not in_time:
        return Answer(None, f"no answer within {TIMEOUT:g} s")
    if 200 <= reply.status < 300:
        return Answer(reply.status)
    return Answer(reply.status, f"HTTP {reply.status}", _retry_after(reply.headers.get("Retry-After")))


def _discard(reply: urllib3.BaseHTTPResponse, timer: threading.Timer) -> None:
    """Reading a short reply to its end lets the connection be used again; a long one is hung up on."""
    with suppress(HTTPError, OSError):
        reply.read(MOST_READ, decode_content=False)
    timer.cancel()
    reply.close()
    reply.release_conn()


def _retry_after(header: str | None) -> int:
    try:
        return int(Retry(0).parse_retry_after(header)) if header else 0
    except (InvalidHeader, ValueError, OverflowError):
        return 0
