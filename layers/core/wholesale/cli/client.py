"""The command's client for the HTTP API, with retries."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit
from urllib.request import getproxies, proxy_bypass

import urllib3
from urllib3 import BaseHTTPResponse
from urllib3.exceptions import HTTPError

from wholesale import clock
from wholesale.cli.console import Exit, Failure
from wholesale.documents import ID_PATTERN
from wholesale.operators.token import Token

V2 = "/batchManagement/v1"
TASKS = f"{V2}/updateTableTask"
PROVIDER = "/provider/v1"
INVENTORY = "/productInventoryManagement/v3"
TMF = "/tmf-api/productInventory/v4"

_ATTEMPTS = 5
_THROTTLED_ATTEMPTS = 7
_LONGEST_PAUSE = 30
_TIMEOUT = urllib3.Timeout(connect=10, read=60)

Body = bytes | Callable[[], IO[bytes] | Iterator[bytes]] | None
"""A stream is given as a function, as each attempt needs it from the start."""


def segment(text: str) -> str:
    return quote(text, safe="")


def retry_after(reply: BaseHTTPResponse, otherwise: float) -> float:
    given = reply.headers.get("Retry-After", "").strip()
    return int(given) if re.fullmatch("[0-9]{1,9}", given) else otherwise


def _setting(name: str) -> str:
    if not (value := os.environ.get(name, "").strip()):
        raise Failure(f"Set {name}; `wholesale serve --env-file FILE` writes it for a local stack.")
    return value


class Client:
    def __init__(self, url: str, key: str) -> None:
        if not re.fullmatch(r"https?://[^\s/]+(/\S*)?", url):
            raise Failure("WHOLESALE_URL must look like https://host/stage.")
        token = Token.parse(key)
        if token is None:
            raise Failure("The key is not a whole API key; copy it again.")
        self.url, self.operator_id, self._key = url.rstrip("/"), token.operator_id, key
        self._pools: dict[str, urllib3.PoolManager] = {}
        self._on_behalf: dict[str, str] = {}

    @classmethod
    def operator(cls, on_behalf_of: str | None = None) -> "Client":
        """With an operator's id, the provider's key reads what that operator would."""
        if on_behalf_of is not None:
            if not re.fullmatch(ID_PATTERN, on_behalf_of):
                raise Failure(
                    "--operator takes an operator's id; `wholesale provider operator list` has them."
                )
            client = cls.provider()
            client._on_behalf = {"On-Behalf-Of": on_behalf_of}
            return client
        client = cls(_setting("WHOLESALE_URL"), _setting("WHOLESALE_API_KEY"))
        if not client.operator_id:
            raise Failure("WHOLESALE_API_KEY holds the provider's key; set it to an operator's.")
        return client

    @classmethod
    def provider(cls) -> "Client":
        client = cls(_setting("WHOLESALE_URL"), _setting("WHOLESALE_PROVIDER_KEY"))
        if client.operator_id:
            raise Failure("WHOLESALE_PROVIDER_KEY holds an operator's key; set it to the provider's.")
        return client

    def call(
        self,
        method: str,
        path: str,
        body: bytes | Mapping[str, Any] | None = None,
        query: Mapping[str, object] | None = None,
        headers: Mapping[str, str] | None = None,
        repeatable: bool = True,
    ) -> BaseHTTPResponse:
        given = {name: value for name, value in (query or {}).items() if value is not None}
        url = f"{self.url}{path}{'?' if given else ''}{urlencode(given)}"
        data = json.dumps(body).encode() if isinstance(body, Mapping) else body
        sent = {"Authorization": f"Bearer {self._key}", "Content-Type": "application/json"}
        sent |= {**self._on_behalf, **(headers or {})}
        reply = self.send(method, url, data, sent, _ATTEMPTS if repeatable else 1)
        if reply.status >= 400:
            raise _failure(reply)
        return reply

    def json(self, method: str, path: str, *arguments: Any, **options: Any) -> Any:
        reply = self.call(method, path, *arguments, **options)
        try:
            return reply.json()
        except ValueError:
            raise Failure(
                f"{self.url} does not answer as this service; check WHOLESALE_URL.", Exit.UNREACHABLE
            ) from None

    def pages(self, path: str, query: Mapping[str, object] | None = None) -> Iterator[BaseHTTPResponse]:
        query = {"limit": 1000, **(query or {})}
        while True:
            yield (reply := self.call("GET", path, query=query))
            if not (following := re.match(r'<([^>]+)>; rel="next"', reply.headers.get("Link", ""))):
                return
            query = dict(parse_qsl(urlsplit(following[1]).query))  # The key goes to our own URL only.

    def each(self, path: str, query: Mapping[str, object] | None = None) -> Iterator[Any]:
        return (entry for page in self.pages(path, query) for entry in page.json())

    def send(
        self,
        method: str,
        url: str,
        body: Body,
        headers: Mapping[str, str],
        attempts: int = _ATTEMPTS,
        stream: bool = False,
    ) -> BaseHTTPResponse:
        """Returns any answer below 500 except a 429. It adds no key, so it also serves presigned links."""
        for attempt in range(attempts):
            clock.sleep(0.25 * 2**attempt if attempt else 0)
            try:
                reply = self._unthrottled(method, url, body, headers, stream)
            except HTTPError as error:
                trouble = f"Cannot reach {urlsplit(url).netloc}: {error.__cause__ or type(error).__name__}."
                continue
            if reply.status < 500:
                return reply
            trouble = str(_failure(reply))
        raise Failure(trouble, Exit.UNREACHABLE)

    def _unthrottled(
        self, method: str, url: str, body: Body, headers: Mapping[str, str], stream: bool
    ) -> BaseHTTPResponse:
        """Repeats a request while it gets a 429. That is safe, as a 429 means that nothing was done."""
        pause = 0.0
        for attempt in range(_THROTTLED_ATTEMPTS):
            clock.sleep(pause)
            data = body() if callable(body) else body
            reply = self._pool(url).request(
                method, url, body=data, headers=headers, redirect=False, preload_content=not stream
            )
            if reply.status != 429:
                return reply
            if (pause := retry_after(reply, 0.5 * 2**attempt)) > _LONGEST_PAUSE:
                break
        raise Failure(f"{_failure(reply)} Try again in {pause:.0f} s.", Exit.UNREACHABLE)

    def _pool(self, url: str) -> urllib3.PoolManager:
        scheme, host = urlsplit(url)[:2]
        if host not in self._pools:
            options: dict[str, Any] = {"retries": False, "timeout": _TIMEOUT}
            if url.startswith(self.url):
                options["cert_file"] = os.environ.get("WHOLESALE_CLIENT_CERT")
            proxy = (
                None
                if proxy_bypass(host) or host.startswith(("127.0.0.1", "localhost"))
                else getproxies().get(scheme)
            )
            self._pools[host] = (
                urllib3.ProxyManager(proxy, **options) if proxy else urllib3.PoolManager(**options)
            )
        return self._pools[host]


def _failure(reply: BaseHTTPResponse) -> Failure:
    try:
        error = reply.json()
        message = f"{error['message']} ({reply.status}/{error['code']})"
    except (ValueError, KeyError, TypeError):
        return Failure(
            f"Got HTTP {reply.status}, not from this service; check WHOLESALE_URL.", Exit.UNREACHABLE
        )
    return Failure(message, Exit.UNREACHABLE if reply.status == 401 else Exit.REJECTED)
