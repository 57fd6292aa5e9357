"""Sends one POST to an endpoint, with limits on its time, the size of its reply and its address."""

import re
import socket
import ssl
import time
from contextlib import suppress
from http.client import HTTPException, HTTPResponse
from typing import Literal, NamedTuple, cast

from urllib3.exceptions import InvalidHeader
from urllib3.util import Retry, Url, parse_url

from wholesale.messages import Message, message
from wholesale.notifications.http.address import NotAllowed, check_url
from wholesale.notifications.http.connections import DeadlineSocket, Destination, NoAnswer, Pool, connect
from wholesale.notifications.http.tls import Tls, cause

TIMEOUT = 10.0
MOST_READ = 64 * 1024

_HEADER_NAME = re.compile(r"(?!(host|content-length|transfer-encoding)$)[\w!#$%&'*+.^`|~-]+", re.A | re.I)
_HEADER_VALUE = re.compile(r"[\t -~\xa0-\xff]*")
_PORTS = {"http": 80, "https": 443}
_pool = Pool()


class Answer(NamedTuple):
    """The result of one attempt to deliver an event."""

    status: int | None
    """The HTTP status, or None if no answer came."""
    error: Message | Literal[""] = ""
    """This never holds the URL, which may carry a token, or anything that the endpoint sent."""
    retry_after: int = 0

    @property
    def endpoint_is_down(self) -> bool:
        """Whether the endpoint is unavailable, as opposed to refusing this one event."""
        return self.status in (None, 429, 502, 503, 504)


class Reply(NamedTuple):
    """An HTTP response as it was read."""

    status: int
    retry_after: int
    body: bytes | None
    """The body, or None if it was cut off or longer than `MOST_READ`."""

    def __repr__(self) -> str:
        return f"Reply({self.status}, ...)"


class _Stale(Exception):
    """A reused connection broke before any reply came, so the request is sent again on a new one."""

    pass


def post(
    url: str,
    body: bytes,
    headers: dict[str, str],
    allow_private: bool,
    tls: Tls = Tls(),  # noqa: B008
) -> Answer:
    try:
        reply = exchange(url, body, headers, allow_private, tls, time.monotonic() + TIMEOUT)
    except NotAllowed as error:
        return Answer(None, message("notificationUrl is not allowed: {reason}", reason=error.reason))
    except TimeoutError:
        return Answer(None, message("no answer within {seconds} s", seconds=f"{TIMEOUT:g}"))
    except NoAnswer as error:
        return Answer(None, error.reason)
    if 200 <= reply.status < 300:
        return Answer(reply.status)
    return Answer(reply.status, message("HTTP {status}", status=reply.status), reply.retry_after)


def exchange(
    url: str,
    body: bytes,
    headers: dict[str, str],
    allow_private: bool,
    tls: Tls,
    deadline: float,
    public_too: bool = False,
) -> Reply:
    """Raises `NotAllowed` for the URL, `TimeoutError` at the monotonic deadline, or `NoAnswer`."""
    check_url(url, allow_private)
    parts = parse_url(url)
    host, port = str(parts.host).strip("[]").rstrip("."), parts.port or _PORTS[str(parts.scheme)]
    destination = Destination(parts.scheme == "https", host, port, allow_private, tls, public_too)
    request = _head(parts, headers, len(body)) + body
    if kept := _pool.take(destination):
        with suppress(_Stale):
            return _ask(destination, kept, request, deadline, reused=True)
    return _ask(destination, connect(destination, deadline), request, deadline, reused=False)


def _head(url: Url, headers: dict[str, str], length: int) -> bytes:
    port = f":{url.port}" if url.port not in (None, _PORTS[str(url.scheme)]) else ""
    host = f"{str(url.host).rstrip('.')}{port}"
    fields = {"Host": host, "Content-Length": str(length), "Accept-Encoding": "identity"} | headers
    if not all(map(_HEADER_NAME.fullmatch, headers)) or not all(
        map(_HEADER_VALUE.fullmatch, fields.values())
    ):
        raise NoAnswer(message("not sent, as a header would break the request"))
    lines = (f"POST {url.request_uri} HTTP/1.1", *(f"{name}: {value}" for name, value in fields.items()))
    return "\r\n".join((*lines, "", "")).encode("latin-1")


def _ask(
    destination: Destination, connected: socket.socket, request: bytes, deadline: float, reused: bool
) -> Reply:
    wire = DeadlineSocket(connected, deadline)
    try:
        wire.send(request)
        response = _final_response(wire)
    except (OSError, HTTPException) as error:
        connected.close()
        if time.monotonic() >= deadline:
            raise TimeoutError from None
        if reused and not wire.received:
            raise _Stale from None
        why = (
            cause(error, destination.tls)
            if isinstance(error, ssl.SSLError)
            else message("the connection broke")
        )
        raise NoAnswer(why) from None
    body = _short_body(response, wire)
    if body is None or response.will_close or response.status == 101:
        connected.close()
    else:
        _pool.keep(destination, connected)
    return Reply(response.status, _retry_after(response.headers.get("Retry-After")), body)


def _final_response(wire: DeadlineSocket) -> HTTPResponse:
    response = HTTPResponse(cast(socket.socket, wire), method="POST")
    response.begin()
    while response.status < 200 and response.status != 101:
        # Of the interim answers, http.client skips only 100. It reads on once it has no headers.
        response.headers = None  # type: ignore[assignment]
        response.begin()
    return response


def _short_body(response: HTTPResponse, wire: DeadlineSocket) -> bytes | None:
    """Reads a short body to its end, so that the connection can be reused. Returns None for any other."""
    # Given a chunk of negative size, http.client would read without end.
    wire.most_received = wire.received + 8 * MOST_READ
    with suppress(OSError, HTTPException, ValueError):
        body = response.read(MOST_READ + 1)
        if len(body) <= MOST_READ and not response.length:
            return body
    return None


def _retry_after(header: str | None) -> int:
    try:
        return int(Retry(0).parse_retry_after(header)) if header else 0
    except (InvalidHeader, ValueError, OverflowError):
        return 0
