"""Sends a POST with a bearer token from OAuth 2.0's client credentials grant (RFC 6749, section 4.4)."""

import json
import re
import time
from base64 import b64encode
from contextlib import suppress
from functools import lru_cache
from threading import Lock
from typing import Any, NamedTuple
from urllib.parse import quote_plus, urlencode

from wholesale import clock
from wholesale.messages import Message, message
from wholesale.notifications.http import transport
from wholesale.notifications.http.address import NotAllowed
from wholesale.notifications.http.connections import NoAnswer
from wholesale.notifications.http.tls import Tls
from wholesale.notifications.http.transport import Answer, Reply

LONGEST = 25.0
"""`post` ends within this many seconds, whatever the two servers do."""
MOST_CLIENTS = 256
FAILURE_KEPT = 1.0
RENEWED_EARLY = 30

_SPARE = 0.5  # This much of LONGEST is left for work other than waiting.
_UNSTATED_LIFE = 5 * clock.MINUTE
_TOKEN = re.compile(r"[!-~]{1,16384}")
_CREDENTIALS_REFUSED = (400, 401, 403)
_TOO_SLOW = message("the token endpoint did not answer in time")
_HEADERS = {
    "Content-Type": "application/x-www-form-urlencoded",
    "Accept": "application/json",
    "User-Agent": "wholesale-inventory",
}
_finding = Lock()


class Credentials(NamedTuple):
    token_url: str
    client_id: str
    client_secret: str
    scope: str | None = None

    def __repr__(self) -> str:
        return f"Credentials({self.client_id!r}, ...)"


class _NoToken(Exception):
    def __init__(self, why: Message, retry_after: int = 0) -> None:
        self.answer = Answer(None, why, retry_after)


def post(
    client: Credentials, url: str, body: bytes, headers: dict[str, str], allow_private: bool, tls: Tls
) -> Answer:
    """Posts the body with a token, and tries once more with a new token after a 401.

    If no token can be had, the answer's status is None. A second 401 is returned as the endpoint's answer.
    """
    last_start = time.monotonic() + LONGEST - _SPARE - transport.TIMEOUT
    with _finding:
        source = _token_cache(client, allow_private, tls)
    others = {name: value for name, value in headers.items() if name.lower() != "authorization"}
    for _ in range(2):
        token = source.token(min(time.monotonic() + transport.TIMEOUT, last_start))
        if isinstance(token, Answer):
            return token
        answer = transport.post(url, body, others | {"Authorization": f"Bearer {token}"}, allow_private, tls)
        if answer.status != 401:
            break
        source.forget(token)
        if time.monotonic() >= last_start:
            break
    return answer


class _TokenCache:
    """Holds one client's token, or its latest failure to get one."""

    def __init__(self, client: Credentials, allow_private: bool, tls: Tls) -> None:
        self._client, self._allow_private, self._tls = client, allow_private, tls
        self._fetching, self._changing = Lock(), Lock()
        self._held: tuple[str | Answer, float] = ("", 0)
        self._in_body = False

    def token(self, deadline: float) -> str | Answer:
        if not self._fetching.acquire(timeout=max(0, deadline - time.monotonic())):
            return Answer(None, _TOO_SLOW)
        try:
            outcome, until = self._held
            if clock.precise() >= until:
                outcome, seconds = self._fetch(deadline)
                with self._changing:
                    self._held = outcome, clock.precise() + seconds
            return outcome
        finally:
            self._fetching.release()

    def forget(self, token: str) -> None:
        """Drops the token, unless another thread has renewed it already."""
        with self._changing:
            if self._held[0] is token:  # This is `is` and not ==, as a server may issue the same token again.
                self._held = "", 0

    def _fetch(self, deadline: float) -> tuple[str | Answer, float]:
        try:
            return _read(self._authenticate(deadline))
        except _NoToken as failure:
            return failure.answer, FAILURE_KEPT

    def _authenticate(self, deadline: float) -> Reply:
        """Sends the credentials in a header or in the body, and tries the other way if they are refused.

        The way that worked last comes first, as servers count refusals towards a lock-out.
        """
        first = self._request(self._in_body, deadline)
        if first.status not in _CREDENTIALS_REFUSED:
            return first
        second = self._request(not self._in_body, deadline)
        if second.status in _CREDENTIALS_REFUSED:
            return first
        self._in_body ^= second.status < 300
        return second

    def _request(self, in_body: bool, deadline: float) -> Reply:
        url, (form, headers) = self._client.token_url, _grant(self._client, in_body)
        try:
            return transport.exchange(
                url, form, headers, self._allow_private, self._tls, deadline, public_too=True
            )
        except NotAllowed as error:
            raise _NoToken(message("tokenUrl is not allowed: {reason}", reason=error.reason)) from None
        except TimeoutError:
            raise _NoToken(_TOO_SLOW) from None
        except NoAnswer as error:
            raise _NoToken(message("{reason} (at the token endpoint)", reason=error.reason)) from None


# The TLS settings are part of the cache's key, as a server may bind a token to the client certificate.
_token_cache = lru_cache(MOST_CLIENTS)(_TokenCache)


def _grant(client: Credentials, in_body: bool) -> tuple[bytes, dict[str, str]]:
    form = {"grant_type": "client_credentials"} | ({"scope": client.scope} if client.scope else {})
    if in_body:
        form |= {"client_id": client.client_id, "client_secret": client.client_secret}
        return urlencode(form).encode(), _HEADERS
    pair = f"{quote_plus(client.client_id)}:{quote_plus(client.client_secret)}"
    return urlencode(form).encode(), _HEADERS | {
        "Authorization": f"Basic {b64encode(pair.encode()).decode()}"
    }


def _read(reply: Reply) -> tuple[str, float]:
    """Returns the token, and the seconds for which to use it."""
    fields = _fields(reply)
    token = fields.get("access_token")
    if not token or not isinstance(token, str):
        raise _NoToken(message("the token endpoint's answer has no access_token"))
    if str(fields.get("token_type") or "bearer").lower() != "bearer":
        raise _NoToken(message("the token endpoint gave a token that is not a bearer token"))
    if not _TOKEN.fullmatch(token):
        raise _NoToken(message("the token endpoint gave a token that cannot go in a header"))
    life = _life(fields.get("expires_in"))
    return token, max(life - RENEWED_EARLY, life / 2, 1)


def _fields(reply: Reply) -> dict[str, Any]:
    if not 200 <= reply.status < 300:
        raise _NoToken(
            message("the token endpoint answered HTTP {status}", status=reply.status), reply.retry_after
        )
    if reply.body is None:
        raise _NoToken(message("the token endpoint's answer was cut off, or too long"))
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(reply.body), dict):
            return fields
    raise _NoToken(message("the token endpoint's answer is not a JSON object"))


def _life(expires_in: Any) -> int:
    """Reads `expires_in`, which some servers send as a string and some leave out."""
    try:
        return max(0, min(int(float(expires_in)), clock.DAY))
    except (TypeError, ValueError, OverflowError):
        return _UNSTATED_LIFE
