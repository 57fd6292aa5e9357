"""API Gateway's proxy event as a request, and replies in its format."""

import base64
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote, urlencode

from wholesale.documents import dumps, seconds_of
from wholesale.errors import Problem, Refusal, shown
from wholesale.messages import Message, message

PORTAL = "/portal"
MAX_BODY = 4 * 1024 * 1024
JSON = "application/json; charset=UTF-8"
_SEND_LESS = message("Send less at once.")
_SEPARATORS = {"cookie": "; "} | dict.fromkeys(
    ("accept", "accept-language", "if-match", "if-none-match"), ", "
)
"""How to join the lines of a header that may come on several. HTTP/2 sends each cookie on its own line."""


def _header_name(name: str) -> str:
    return name.lower().replace("_", "-")


def _headers(event: dict[str, Any]) -> dict[str, str | None]:
    """Collects the headers under lower-case names. The event's `headers` has only the last line of each."""
    last = event.get("headers") or {}
    every = event.get("multiValueHeaders") or {}
    found: dict[str, str | None] = {}
    lists: dict[str, list[str]] = {}
    for spelling in last | every:
        name = _header_name(spelling)
        lines = every.get(spelling) or [last.get(spelling)]
        found[name] = last.get(spelling, lines[-1])
        if name in _SEPARATORS:
            lists.setdefault(name, []).extend(filter(None, lines))
    return found | {name: _SEPARATORS[name].join(lines) for name, lines in lists.items() if lines}


class Request:
    def __init__(self, event: dict[str, Any]) -> None:
        self._event = event
        self.method: str = event["httpMethod"]
        self.path: str = event["path"]
        self._headers = _headers(event)
        self.query: dict[str, list[str]] = {}
        for name, values in (event.get("multiValueQueryStringParameters") or {}).items():
            self.query.setdefault(name.lower(), []).extend(values)

    def header(self, name: str) -> str | None:
        value = self._headers.get(_header_name(name))
        return None if value is None else str(value).strip()

    def parameter(self, name: str) -> str | None:
        values = self.query.get(name.lower(), [])
        if len(set(values)) > 1:
            raise Refusal(Problem.BAD_PARAMETER, message("Give the parameter {name} once.", name=name))
        return values[0] if values else None

    def flag(self, name: str, default: bool = False) -> bool:
        value = self.parameter(name)
        if value is not None and value.lower() not in ("true", "false"):
            raise Refusal(
                Problem.BAD_PARAMETER,
                message("Set {name} to true or false, not {value}.", name=name, value=shown(value)),
            )
        return default if value is None else value.lower() == "true"

    def choice(self, name: str, allowed: Iterable[str]) -> str | None:
        value = self.parameter(name)
        if value is not None and value not in allowed:
            raise Refusal(
                Problem.BAD_PARAMETER,
                message(
                    "Set {name} to one of {names}, not {value}.",
                    name=name,
                    names=", ".join(allowed),
                    value=shown(value),
                ),
            )
        return value

    def moment(self, name: str) -> int | None:
        value = self.parameter(name)
        try:  # A + that was not escaped arrives as a space.
            return None if value is None else seconds_of(value.replace(" ", "+"))
        except ValueError:
            raise Refusal(
                Problem.BAD_PARAMETER,
                message(
                    "Write {name} like 2027-01-31T09:30:00Z, not {value}.",
                    name=name,
                    value=shown(value or ""),
                ),
            ) from None

    def body(self, advice: Message = _SEND_LESS) -> bytes:
        text = self._event.get("body") or ""
        data = (
            base64.b64decode(text) if self._event.get("isBase64Encoded") else text.encode("utf-8", "replace")
        )
        if len(data) > MAX_BODY:
            raise Refusal(Problem.TOO_LARGE, message("The body is over 4 MiB. {advice}", advice=advice))
        return data

    @property
    def wants_a_page(self) -> bool:
        """Whether a browser sent the request. A program that happens to accept HTML also sends its key."""
        return "text/html" in (self.header("Accept") or "") and not self.header("Authorization")

    @property
    def host(self) -> str:
        return quote(self.header("Host") or "", safe=":[]")

    @property
    def is_secure(self) -> bool:
        return self.header("X-Forwarded-Proto") not in (None, "http")

    @property
    def root(self) -> str:
        """The prefix that the caller puts before our paths. It is the stage on the default endpoint only."""
        return f"/{self._event['requestContext']['stage']}" if ".execute-api." in self.host else ""

    def url(self, path: str = "", query: Mapping[str, list[str]] | None = None) -> str:
        """An absolute URL as the caller sees it."""
        return f"{'https' if self.is_secure else 'http'}://{self.host}{self.root}{quote(path)}" + (
            f"?{urlencode(query, doseq=True)}" if query else ""
        )


@dataclass
class Response:
    status: int
    body: str = ""
    headers: dict[str, str] = field(default_factory=dict)

    def to_gateway(self) -> dict[str, Any]:
        headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"} | self.headers
        return {"statusCode": self.status, "headers": headers, "body": self.body, "isBase64Encoded": False}


def as_json(status: int, value: object, headers: Mapping[str, str] | None = None) -> Response:
    return Response(status, dumps(value), {"Content-Type": JSON, **(headers or {})})
