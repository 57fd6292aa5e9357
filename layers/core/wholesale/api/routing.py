"""Describes the API's routes. One list of them drives dispatch, the key check and the OpenAPI document.

Powertools' resolver is not used: it can neither match paths in any letter case nor answer 405.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from wholesale.accounts.access import scope_to_run
from wholesale.api.http import ApiRequest, Response
from wholesale.documents import ID_PATTERN, D, parse_object, validate
from wholesale.messages import message
from wholesale.operators.keys import Scope
from wholesale.use_cases import UseCases

V1 = "/rest/batchManagement/v1"
V2 = "/batchManagement/v1"
INVENTORY = "/productInventoryManagement/v3"
TMF = "/tmf-api/productInventory/v4"
PROVIDER = "/provider/v1"

Schema = dict[str, Any]


class Parameter(NamedTuple):
    """A query parameter or a header, as the OpenAPI document describes it."""

    name: str
    description: str
    schema: Schema
    where: Literal["query", "header"] = "query"
    required: bool = False


ON_BEHALF_OF = Parameter(
    "On-Behalf-Of", "With the provider's key: the operator to read as.", {"type": "string"}, "header"
)


@dataclass(frozen=True)
class Call:
    """What a route's handler is given: the request, who sent it, and the use cases."""

    use: UseCases
    request: ApiRequest
    route: "ApiRoute"
    operator: str
    """The operator whose key was sent. It is empty on the provider's routes and on public ones."""
    key_id: str
    path: Mapping[str, str]
    routes: Sequence["ApiRoute"]
    """All the API's routes, for the handlers that serve its documentation."""

    @property
    def subject(self) -> str:
        """The operator that the request is about: the caller, or on the provider's routes the one named."""
        return self.operator or self.path["operatorId"]

    def document(self, model: type[D], optional: bool = False) -> D:
        body = self.request.body()
        return validate(
            model, parse_object(b"{}" if optional and not body.strip() else body, message("The body"))
        )


@dataclass(frozen=True)
class ApiRoute:
    """A method and a path, with their handler, who may call it, and what it takes and returns."""

    method: str
    path: str
    name: str
    handler: Callable[[Call], Response]
    """Its docstring is the operation's summary and description."""
    replies: Mapping[int, str]
    """Each successful status, and the name of its content in api/schemas.py."""
    takes: str = ""
    parameters: Sequence[Parameter] = field(default=())
    scope: Scope | None = None
    """The scope that an operator's key needs, if not `read` for a GET or a dry run and `write` otherwise."""
    strict: bool = False
    """Whether even a GET refuses a parameter that it does not know."""

    def scope_for(self, request: ApiRequest) -> Scope:
        tried = any(parameter.name == "dryRun" for parameter in self.parameters) and request.flag("dryRun")
        return self.scope or scope_to_run(self.method == "GET" or tried)

    @property
    def prefix(self) -> str:
        return prefix_of(self.path)

    @property
    def role(self) -> Literal["operator", "provider", "anyone"]:
        return "provider" if self.prefix == PROVIDER else "operator" if self.prefix else "anyone"

    @property
    def open_to_support(self) -> bool:
        """Whether the provider may call it on an operator's behalf."""
        return self.role == "operator" and self.method == "GET" and self.scope in (None, "read")

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        groups = re.sub(r"\\\{(\w+)\\\}", rf"(?P<\1>{ID_PATTERN})", re.escape(self.path))
        return re.compile(groups + "/?", re.IGNORECASE | re.ASCII)


def prefix_of(path: str) -> str:
    return next(
        (known for known in (V1, V2, INVENTORY, TMF, PROVIDER) if path.lower().startswith(known.lower())), ""
    )
