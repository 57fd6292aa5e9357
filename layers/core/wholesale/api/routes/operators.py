"""The provider's routes for operators."""

from wholesale.accounts import operators
from wholesale.accounts.operators import OperatorPatch, OperatorUpdate
from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routes.inventory import priority_links_of
from wholesale.api.routing import PROVIDER, ApiRoute, Call
from wholesale.documents import ID_PATTERN
from wholesale.operators.store import Operator


def _operator(call: Call) -> Operator:
    return call.use.operators.get(call.path["operatorId"])


def put_operator(call: Call) -> Response:
    """Create or replace an operator.

    The request that creates it returns `signingSecret`, once. The suspension and the operator's own
    endpoint settings stay.
    """
    given = call.document(OperatorUpdate)
    operator, created = call.use.operator_manager.put(call.path["operatorId"], given)
    return (
        as_json(201, operators.view(operator) | {"signingSecret": operator.secret})
        if created
        else as_json(200, operators.view(operator))
    )


def patch_operator(call: Call) -> Response:
    """Change single fields of an operator.

    With `suspended`, its keys are refused; its tasks and notifications go on.
    """
    return as_json(
        200, operators.view(call.use.operator_manager.patch(call.subject, call.document(OperatorPatch)))
    )


def get_operator(call: Call) -> Response:
    """Read an operator."""
    return as_json(200, operators.view(_operator(call)))


def list_operators(call: Call) -> Response:
    """List the operators."""
    paging = Paging(call.request, ID_PATTERN)
    return paging.reply(
        call.use.operators.all(paging.cursor or "!"), lambda operator: operator.id, operators.view
    )


def list_priority_links(call: Call) -> Response:
    """List an operator's current priority links."""
    return priority_links_of(call, _operator(call).id)


_ONE = PROVIDER + "/operator/{operatorId}"

ROUTES = [
    ApiRoute("GET", f"{PROVIDER}/operator", "listOperators", list_operators, {200: "Operators"}, "", PAGING),
    ApiRoute("PUT", _ONE, "putOperator", put_operator, {200: "Operator", 201: "Operator"}, "OperatorUpdate"),
    ApiRoute("GET", _ONE, "getOperator", get_operator, {200: "Operator"}),
    ApiRoute("PATCH", _ONE, "patchOperator", patch_operator, {200: "Operator"}, "OperatorPatch"),
    ApiRoute(
        "GET", f"{_ONE}/priorityLink", "listOperatorLinks", list_priority_links, {200: "Links"}, "", PAGING
    ),
]
