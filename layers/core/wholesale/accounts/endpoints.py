"""Lets an operator set where and how it is notified."""

import re
from dataclasses import dataclass
from typing import Annotated, Any
from uuid import uuid4

from pydantic import Field

from wholesale import clock
from wholesale.documents import Document
from wholesale.errors import Problem, Refusal, shown
from wholesale.journal.changes import EventType
from wholesale.messages import Message, message
from wholesale.notifications.http import tls
from wholesale.notifications.http.address import NotAllowed, check_url
from wholesale.notifications.retrier import Retrier
from wholesale.operators.endpoint import EndpointSettings, OAuth
from wholesale.operators.store import Operator, OperatorStore

HIDDEN = "(hidden)"
"""This replaces a secret in a view. A client that sends it back leaves the secret as it is."""
TEST_EVENT = "TestNotification"
TESTS_A_MINUTE = 10
_MOST_HEADERS = 20
_HEADER_NAME = re.compile(r"[0-9A-Za-z!#$%&'*+.^_`|~-]{1,100}")
_HEADER_VALUE = re.compile(r"[!-~]([ -~]{0,4094}[!-~])?")
_OURS = re.compile(
    r"host|connection|keep-alive|expect|upgrade|te|trailer|transfer-encoding|(content|proxy|webhook)-.*"
)

URL_PATTERN = r"^[!-~]+$"
Url = Annotated[str, Field(max_length=2048, pattern=URL_PATTERN)]
Text = Annotated[str, Field(min_length=1, max_length=2048)]


class OAuthPatch(Document):
    token_url: Url | None = None
    client_id: Text | None = None
    client_secret: Text | None = None
    scope: Text | None = None


class EndpointPatch(Document):
    """Only the fields given change, also within `headers` and `oauth`. Null removes one."""

    url: Url | None = None
    event_types: list[EventType] | None = None
    headers: dict[str, str | None] | None = None
    oauth: OAuthPatch | None = None
    client_certificate: Annotated[
        str | None, Field(description="PEM: the certificate and its private key.")
    ] = None
    ca_certificate: Annotated[str | None, Field(description="PEM: the CAs to trust for the endpoint.")] = None


def view(operator: Operator) -> dict[str, Any]:
    settings, oauth = operator.endpoint, operator.endpoint.oauth
    fields = {
        "url": operator.notification_url,
        "eventTypes": settings.event_types,
        "headers": dict.fromkeys(sorted(settings.headers), HIDDEN) or None,
        "oauth": oauth
        and {"tokenUrl": oauth.token_url, "clientId": oauth.client_id, "clientSecret": HIDDEN}
        | ({"scope": oauth.scope} if oauth.scope else {}),
        "clientCertificate": settings.client_certificate and HIDDEN,
        "caCertificate": settings.ca_certificate,
    }
    return {name: value for name, value in fields.items() if value is not None}


def check_address(field: Message, url: str | None, allow_private: bool) -> None:
    try:
        if url:
            check_url(url, allow_private)
    except NotAllowed as error:
        raise Refusal(
            Problem.BAD_VALUE, message("{field} is not allowed: {reason}.", field=field, reason=error.reason)
        ) from None


@dataclass(frozen=True)
class EndpointManager:
    """Changes and tests an operator's endpoint, and rotates its signing secret."""

    operators: OperatorStore
    retrier: Retrier

    def patch(self, operator_id: str, given: EndpointPatch) -> Operator:
        token_url = given.oauth.token_url if given.oauth else None
        check_address(message("url"), given.url, self.retrier.sender.allow_private)
        check_address(message("oauth.tokenUrl"), token_url, self.retrier.sender.allow_private)

        def change(old: Operator) -> Operator:
            named = "url" in given.model_fields_set
            url = given.url if named else old.notification_url
            moved = old.at(url, token_url, own=named or bool(old.endpoint.own_url))
            return moved.model_copy(
                update={"endpoint": _checked(_patched(moved.endpoint, given, old.endpoint.oauth))}
            )

        operator = self.operators.change(operator_id, change)
        self.retrier.give_fresh_start(operator)
        return operator

    def rotate_secret(self, operator_id: str) -> str:
        """Returns the new signing secret. The old one signs too for a day."""
        return self.operators.rotate_secret(operator_id)

    def test(self, operator_id: str) -> dict[str, Any]:
        """Sends a test event. The result has only a status or our own words, so it cannot read a server."""
        if self.operators.count_test(operator_id) > TESTS_A_MINUTE:
            raise Refusal(
                Problem.TOO_MANY, message("Send at most {most} test events a minute.", most=TESTS_A_MINUTE)
            )
        event = {
            "eventId": str(uuid4()),
            "eventTime": clock.iso(clock.now()),
            "eventType": TEST_EVENT,
            "event": {},
        }
        answer = self.retrier.sender.post(self.operators.get(operator_id), event)
        return {"error": answer.error} if answer.status is None else {"status": answer.status}


def _patched(settings: EndpointSettings, given: EndpointPatch, earlier: OAuth | None) -> EndpointSettings:
    changes: dict[str, Any] = {
        name: value
        for name, value in given
        if name in given.model_fields_set and name != "url" and value != HIDDEN
    }
    if "headers" in changes:
        changes["headers"] = _headers(settings.headers, given.headers) if given.headers is not None else {}
    if given.oauth:
        changes["oauth"] = _oauth(settings.oauth, given.oauth, earlier)
    return settings.model_copy(update=changes)


def _headers(stored: dict[str, str], given: dict[str, str | None]) -> dict[str, str]:
    headers = {name.lower(): (name, value) for name, value in stored.items()}
    for name, value in given.items():
        if not _HEADER_NAME.fullmatch(name):  # It is not echoed: a value may have been pasted with it.
            raise Refusal(
                Problem.BAD_VALUE, message("A header's name may hold only letters, digits and hyphens.")
            )
        if _OURS.fullmatch(name.lower().replace("_", "-")):
            raise Refusal(
                Problem.BAD_VALUE,
                message("The service sets the header {name} itself; remove it.", name=shown(name)),
            )
        if value is None:
            headers.pop(name.lower(), None)
        elif not _HEADER_VALUE.fullmatch(value):
            raise Refusal(
                Problem.BAD_VALUE,
                message(
                    "The header {name} needs one trimmed line of up to 4,096 ASCII characters.",
                    name=shown(name),
                ),
            )
        elif value != HIDDEN:
            headers[name.lower()] = name, value
    return dict(headers.values())


def _oauth(kept: OAuth | None, given: OAuthPatch, earlier: OAuth | None) -> OAuth | None:
    """Merges a patch into the OAuth settings. `kept` is None if a new host has just dropped `earlier`."""
    fields = earlier.model_dump(exclude=set() if kept else {"client_secret"}) if earlier else {}
    fields |= {name: value for name, value in given.model_dump(exclude_unset=True).items() if value != HIDDEN}
    if earlier and not kept and not fields.get("client_secret"):
        return None
    if not all(fields.get(name) for name in ("token_url", "client_id", "client_secret")):
        raise Refusal(Problem.MISSING_FIELD, message("oauth needs tokenUrl, clientId and clientSecret."))
    return OAuth.model_validate(fields)


def _checked(settings: EndpointSettings) -> EndpointSettings:
    if len(settings.headers) > _MOST_HEADERS:
        raise Refusal(Problem.BAD_VALUE, message("Set at most {most} headers.", most=_MOST_HEADERS))
    if settings.oauth and any(name.lower() == "authorization" for name in settings.headers):
        raise Refusal(
            Problem.BAD_VALUE, message("oauth sets the header Authorization; remove one of the two.")
        )
    try:
        tls.check(tls.Tls(settings.client_certificate, settings.ca_certificate))
    except NotAllowed as error:
        raise Refusal(Problem.BAD_VALUE, message("{reason}.", reason=error.reason)) from None
    return settings
