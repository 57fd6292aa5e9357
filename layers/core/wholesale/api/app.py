"""Answers a gateway event: finds the route, checks the key, and turns every error into a reply."""

import re
from typing import Any

from wholesale.api.http import ApiRequest, Response, as_json
from wholesale.api.routes.registry import ROUTES
from wholesale.api.routing import INVENTORY, ON_BEHALF_OF, TMF, V1, V2, ApiRoute, Call, prefix_of
from wholesale.aws.clients import AWS_FAILURES
from wholesale.errors import Problem, Refusal, shown
from wholesale.messages import either, message
from wholesale.telemetry import logger
from wholesale.use_cases import UseCases
from wholesale.web.http import PORTAL


def respond(use: UseCases, event: dict[str, Any], has_portal: bool = False) -> dict[str, Any]:
    request = ApiRequest(event)
    try:
        lands = has_portal and (request.method, request.path) == ("GET", "/") and request.wants_a_page
        response = (
            Response(303, headers={"Location": request.root + PORTAL}) if lands else _dispatch(use, request)
        )
    except Refusal as refusal:
        response = _refused(refusal, request)
    except Exception as error:
        logger.exception("Request failed")
        upstream = isinstance(error, AWS_FAILURES) and prefix_of(request.path) == V2
        failed = message(
            "The request failed on our side. Try again; an Idempotency-Key makes that safe for a task."
        )
        response = _refused(Refusal(Problem.BAD_GATEWAY if upstream else Problem.INTERNAL, failed), request)
    logger.info("Request answered", method=request.method, status=response.status)
    return response.to_gateway()


def _routes_at(path: str) -> dict[str, tuple[ApiRoute, re.Match[str]]]:
    return {route.method: (route, match) for route in ROUTES if (match := route.pattern.fullmatch(path))}


def _dispatch(use: UseCases, request: ApiRequest) -> Response:
    routes = _routes_at(request.path)
    if not routes:
        raise Refusal(
            Problem.NOT_FOUND,
            message("Nothing is at {path}; /docs lists the routes.", path=shown(request.path)),
        )
    if request.method not in routes:
        raise Refusal(Problem.WRONG_METHOD, message("Use {routes} on this path.", routes=either(routes)))
    route, match = routes[request.method]
    logger.append_keys(route=route.name)
    operator, key_id = _caller(use, request, route)
    if route.prefix in (V1, INVENTORY) and 303 not in route.replies and not request.accepts_json():
        raise Refusal(Problem.NOT_ACCEPTABLE, message("The reply is JSON; send Accept: application/json."))
    if route.method != "GET" or route.strict:
        _refuse_unknown_parameters(request, route)
    return route.handler(Call(use, request, route, operator, key_id, match.groupdict(), ROUTES))


def _caller(use: UseCases, request: ApiRequest, route: ApiRoute) -> tuple[str, str]:
    if route.role == "anyone":
        return "", ""
    scheme, _, key = (request.header("Authorization") or "").partition(" ")
    if not scheme or (scheme.lower() == "bearer" and not key):
        raise Refusal(Problem.NO_KEY, message("Add the header Authorization: Bearer KEY."))
    if scheme.lower() != "bearer":
        raise Refusal(Problem.BAD_KEY, message("Send the key as Authorization: Bearer KEY."))
    caller = use.access.authenticate(key.strip())
    logger.append_keys(operator_id=caller.operator, key_id=caller.key_id)
    if route.role == "operator" and (named := request.header(ON_BEHALF_OF.name)):
        if not caller.operator and route.method != "GET":
            raise Refusal(
                Problem.FORBIDDEN, message("On an operator's behalf, the provider's key may only GET.")
            )
        caller = use.access.on_behalf_of(caller, named)
        logger.append_keys(on_behalf_of=caller.operator)
    operator = caller.operator
    if (operator is None) != (route.role == "provider"):
        raise Refusal(Problem.FORBIDDEN, message("This route needs the {role}'s key.", role=route.role))
    if operator and request.sender not in ("", operator):
        raise Refusal(
            Problem.FORBIDDEN,
            message("TMF_REQUEST_SENDER names another operator; your id is {operator}.", operator=operator),
        )
    # A key that may write passes whatever dryRun says; a bad value is reported with the other faults.
    if operator and (route.scope or not caller.may("write")):
        caller.require(route.scope_for(request))
    return operator or "", caller.key_id


def _refuse_unknown_parameters(request: ApiRequest, route: ApiRoute) -> None:
    """Refuses unknown parameters, so that a misspelt `dryRun` or `notify` is not silently ignored."""
    known = {
        parameter.name.lower(): parameter.name for parameter in route.parameters if parameter.where == "query"
    }
    if unknown := sorted(request.query.keys() - known.keys()):
        takes = ", ".join(known.values()) or message("none")
        raise Refusal(
            Problem.BAD_PARAMETER,
            message(
                "Remove the parameter {name}; this route takes {takes}.", name=shown(unknown[0]), takes=takes
            ),
        )


def _refused(refusal: Refusal, request: ApiRequest) -> Response:
    headers = {}
    if refusal.problem.status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    if refusal.problem is Problem.TOO_MANY:
        headers["Retry-After"] = "60"
    if refusal.problem is Problem.WRONG_METHOD:
        headers["Allow"] = ", ".join(_routes_at(request.path))
    body = refusal.representation()
    if prefix_of(request.path) == TMF:  # TM Forum's Error has texts for numbers, and no details.
        body = {name: str(body[name]) for name in ("code", "reason", "message")} | {
            "status": str(refusal.problem.status)
        }
    return as_json(refusal.problem.status, body, headers)
