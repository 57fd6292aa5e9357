"""The provider's routes for operators, their keys and their secrets."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field

from wholesale import clock
from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routes.inventory import priority_links_of
from wholesale.api.routing import PROVIDER, Call, Route
from wholesale.documents import ID_PATTERN, Document, Identifier, Timestamp, parse_object, validate
from wholesale.errors import Problem, Refusal
from wholesale.notifications.address import NotAllowed, check_url
from wholesale.operators.keys import Key
from wholesale.operators.store import Operator

_LAST_SECOND = 253402300799  # Of the year 9999.


class OperatorUpdate(Document):
    id: Identifier | None = None
    name: Annotated[str, Field(max_length=200, pattern=r"\S")]
    notification_url: Annotated[str, Field(max_length=2048, pattern=r"^[!-~]+$")] | None = None
    priority_link_limit_percent: Annotated[float, Field(ge=0, le=100)] = 10


class KeyCreate(Document):
    expires_at: Timestamp | None = None


def _operator(call: Call) -> Operator:
    return call.services.operators.get(call.path["operatorId"])


def _view(operator: Operator) -> dict[str, Any]:
    percent = operator.link_limit_percent
    return {
        "id": operator.id,
        "name": operator.name,
        **({"notificationUrl": operator.notification_url} if operator.notification_url else {}),
        "priorityLinkLimitPercent": float(percent) if percent % 1 else int(percent),
    }


def _key_view(key: Key) -> dict[str, Any]:
    expiry = {} if key.expires_at is None else {"expiresAt": clock.iso(key.expires_at)}
    return {"id": key.id, "createdAt": clock.iso(key.created_at)} | expiry


def put_operator(call: Call) -> Response:
    """Create or replace an operator.

    The request that creates it returns `signingSecret`, once.
    """
    given = validate(OperatorUpdate, parse_object(call.request.body(), "The body"))
    operator_id, url = call.path["operatorId"], given.notification_url
    if given.id not in (None, operator_id):
        raise Refusal(Problem.BAD_VALUE, "The id in the body is not the one in the path; make them equal.")
    try:
        if url:
            check_url(url, call.services.settings.allow_private_endpoints)
    except NotAllowed as reason:
        raise Refusal(Problem.BAD_VALUE, f"notificationUrl is not allowed: {reason}.") from None
    percent = Decimal(f"{abs(given.priority_link_limit_percent):.6f}")
    operator, created = call.services.operators.save(operator_id, given.name, url, percent)
    return (
        as_json(201, _view(operator) | {"signingSecret": operator.secret})
        if created
        else as_json(200, _view(operator))
    )


def get_operator(call: Call) -> Response:
    """Read an operator."""
    return as_json(200, _view(_operator(call)))


def list_operators(call: Call) -> Response:
    """List the operators."""
    paging = Paging(call.request, ID_PATTERN)
    return paging.reply(
        call.services.operators.all(paging.cursor or "!"), lambda operator: operator.id, _view
    )


def issue_key(call: Call) -> Response:
    """Issue a key to an operator.

    The key is shown once; only its hash is kept.
    """
    operator = _operator(call)
    given = validate(KeyCreate, parse_object(call.request.body().strip() or b"{}", "The body")).expires_at
    expires_at = (
        min(max(int(datetime.fromisoformat(given.upper()).timestamp()), 0), _LAST_SECOND) if given else None
    )
    key, token = call.services.keys.issue(operator.id, expires_at)
    return as_json(201, _key_view(key) | {"key": token.text()})


def list_keys(call: Call) -> Response:
    """List an operator's keys, without their secrets."""
    paging = Paging(call.request, ID_PATTERN)
    return paging.reply(
        call.services.keys.all(_operator(call).id, paging.cursor or "!"), lambda key: key.id, _key_view
    )


def revoke_key(call: Call) -> Response:
    """Revoke a key, at once."""
    call.services.keys.revoke(_operator(call).id, call.path["keyId"])
    return Response(204)


def rotate_secret(call: Call) -> Response:
    """Rotate an operator's signing secret.

    The old and the new secret both sign for 24 hours.
    """
    return as_json(200, {"signingSecret": call.services.operators.rotate_secret(call.path["operatorId"])})


def list_priority_links(call: Call) -> Response:
    """List an operator's current priority links."""
    return priority_links_of(call, _operator(call).id)


_ONE = PROVIDER + "/operator/{operatorId}"

ROUTES = [
    Route("GET", f"{PROVIDER}/operator", "listOperators", list_operators, {200: "Operators"}, "", PAGING),
    Route("PUT", _ONE, "putOperator", put_operator, {200: "Operator", 201: "Operator"}, "OperatorUpdate"),
    Route("GET", _ONE, "getOperator", get_operator, {200: "Operator"}),
    Route("POST", f"{_ONE}/key", "issueKey", issue_key, {201: "Key"}, "KeyCreate"),
    Route("GET", f"{_ONE}/key", "listKeys", list_keys, {200: "Keys"}, "", PAGING),
    Route("DELETE", _ONE + "/key/{keyId}", "revokeKey", revoke_key, {204: ""}),
    Route("POST", f"{_ONE}/signingSecret", "rotateSecret", rotate_secret, {200: "Secret"}),
    Route(
        "GET", f"{_ONE}/priorityLink", "listOperatorLinks", list_priority_links, {200: "Links"}, "", PAGING
    ),
]
