"""The OpenAPI document, made from the route table. `make openapi` writes it to docs/."""

import inspect
import re
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from typing import Any

from wholesale.accounts.endpoints import TEST_EVENT
from wholesale.api import schemas
from wholesale.api.paging import PAGING
from wholesale.api.routing import INVENTORY, ON_BEHALF_OF, PROVIDER, TMF, V1, V2, ApiRoute
from wholesale.documents import ID_PATTERN
from wholesale.errors import Problem

TAGS = {
    V1: "Batch V1",
    V2: "Batch V2",
    INVENTORY: "Product Inventory",
    TMF: "TM Forum v4",
    PROVIDER: "Provider",
    "": "Reference",
}
_INTRODUCTION = (
    "Send `Authorization: Bearer KEY`. Paths match in any letter case. A list with more pages has a "
    '`Link` header with `rel="next"`. Notifications are signed to the Standard Webhooks specification.'
)
_ERRORS = {"Error": "ErrorRepresentation", "TmfError": "ErrorV4"}
_TEXT = {"schema": {"type": "string"}}
_SERVER = {"url": "/", "description": "Your stack's URL, which its own /openapi.json has here."}
_HEADERS: dict[str, dict[str, Any]] = {
    "Allow": _TEXT | {"description": "The methods that the path takes."},
    "ETag": _TEXT | {"description": "For `If-Match`."},
    "Link": _TEXT | {"description": 'The next page, as `<URL>; rel="next"`.'},
    "Location": _TEXT | {"description": "Where to GET it."},
    "Retry-After": {"schema": {"type": "integer"}, "description": "Seconds to wait."},
    "WWW-Authenticate": _TEXT | {"description": "`Bearer`."},
    "X-Result-Count": {"schema": {"type": "integer"}, "description": "The entries on this page."},
}


def document(routes: Sequence[ApiRoute]) -> dict[str, Any]:
    paths: dict[str, Any] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route)
    errors = {(_errors(route, status), status) for route in routes for status in _refusals(route)}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Wholesale Inventory", "version": "1", "description": _INTRODUCTION},
        "servers": [_SERVER],
        "tags": [{"name": name} for name in TAGS.values()],
        "paths": paths,
        "webhooks": {name: {"post": _webhook(name, text)} for name, (_, _, text) in schemas.EVENTS.items()}
        | {
            TEST_EVENT: {"post": _webhook(TEST_EVENT, "You asked for a test.", "Anything else is a failure.")}
        },
        "components": {
            "securitySchemes": {
                f"{role}Key": {"type": "http", "scheme": "bearer"} for role in ("operator", "provider")
            },
            "responses": {
                f"{name}{status}": _error(status, _ERRORS[name]) for name, status in sorted(errors)
            },
            "schemas": schemas.components(),
        },
    }


def _operation(route: ApiRoute) -> dict[str, Any]:
    summary, _, description = (inspect.getdoc(route.handler) or "").partition("\n\n")
    operation = {
        "operationId": route.name,
        "tags": [TAGS[route.prefix]],
        "summary": summary,
        "description": " ".join(description.split()),
        "security": [{f"{role}Key": []} for role in _roles(route)],
        "parameters": list(_parameters(route)),
        "responses": {str(status): _success(route, status) for status in route.replies}
        | {
            str(status): {"$ref": f"#/components/responses/{_errors(route, status)}{status}"}
            for status in _refusals(route)
        },
    }
    body = {
        "required": route.takes not in ("KeyCreate", "ExportCreate"),
        "content": schemas.content(route.takes),
    }
    return operation | ({"requestBody": body} if route.takes else {})


def _roles(route: ApiRoute) -> list[str]:
    return [] if route.role == "anyone" else [route.role, *(["provider"] if route.open_to_support else [])]


def _parameters(route: ApiRoute) -> Iterator[dict[str, Any]]:
    for name in re.findall(r"\{(\w+)\}", route.path):
        yield {
            "name": name,
            "in": "path",
            "required": True,
            "schema": {"type": "string", "pattern": f"^{ID_PATTERN}$"},
        }
    support = [ON_BEHALF_OF] if route.open_to_support else []
    for name, description, schema, where, required in (*route.parameters, *support):
        yield {"name": name, "in": where, "required": required, "description": description, "schema": schema}


def _success(route: ApiRoute, status: int) -> dict[str, Any]:
    body = route.replies[status]
    always = {
        "ETag": body == "ProviderProduct",
        "Link": body == "Events",
        "Location": status == 303 or (status != 200 and body in ("Task", "Upload", "Export")),
        "Retry-After": status == 202 and route.method == "GET",
        "X-Result-Count": body in ("ProductsV4", "ProviderProducts"),
    }
    headers = {"Link": _HEADERS["Link"]} if PAGING[1] in route.parameters else {}
    headers |= {name: _HEADERS[name] | {"required": True} for name, sent in always.items() if sent}
    redirected = status == 200 and 303 in route.replies
    return (
        {
            "description": "The file, once the redirect is followed"
            if redirected
            else HTTPStatus(status).phrase
        }
        | ({"headers": headers} if headers else {})
        | ({"content": schemas.content(body)} if body else {})
    )


def _refusals(route: ApiRoute) -> list[int]:
    applies = {
        400: bool(route.prefix),
        401: bool(route.prefix),
        403: bool(route.prefix),
        404: bool(route.prefix),
        405: True,
        406: route.prefix in (V1, INVENTORY),
        412: any(parameter.name == "If-Match" for parameter in route.parameters),
        413: bool(route.takes),
        415: route.takes == "SubmissionV2",
        422: route.prefix == INVENTORY
        or 303 in route.replies
        or (route.method == "POST" and route.prefix in (V1, V2)),
        429: True,
        500: True,
        502: route.prefix == V2,
    }
    return [status for status, possible in applies.items() if possible]


def _errors(route: ApiRoute, status: int) -> str:
    """Names the schema of a route's error. The gateway answers a 429 itself, in one form for all routes."""
    return "TmfError" if route.prefix == TMF and status != 429 else "Error"


def _error(status: int, body: str) -> dict[str, Any]:
    codes = "; ".join(f"{problem.code}: {problem.reason}" for problem in Problem if problem.status == status)
    header = {401: "WWW-Authenticate", 405: "Allow", 429: "Retry-After"}.get(status)
    return {"description": codes, "content": schemas.content(body)} | (
        {"headers": {header: _HEADERS[header]}} if header else {}
    )


def _webhook(
    name: str, summary: str, otherwise: str = "Anything else is tried again for three days."
) -> dict[str, Any]:
    headers = ("webhook-id", "webhook-timestamp", "webhook-signature")
    return {
        "operationId": name,
        "summary": summary,
        "description": "It has no key unless your endpoint's settings add one: check `webhook-signature`.",
        "security": [],
        "parameters": [{"name": header, "in": "header", "required": True} | _TEXT for header in headers],
        "requestBody": {"required": True, "content": schemas.content(name)},
        "responses": {"2XX": {"description": f"Delivered. {otherwise}"}},
    }
