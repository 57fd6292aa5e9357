"""Answers a gateway event with a page: checks the session and the route, and shows any error."""

import re
from typing import Any

from wholesale import clock
from wholesale.aws.clients import AWS_FAILURES
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.portal import login, security
from wholesale.portal.forms import Form
from wholesale.portal.language import LANGUAGES, Language, preferred
from wholesale.portal.pages.registry import ROUTES
from wholesale.portal.rendering import assets
from wholesale.portal.routing import PageRoute, Visit
from wholesale.portal.screen import Screen, Viewer
from wholesale.telemetry import logger
from wholesale.use_cases import UseCases
from wholesale.web.http import PORTAL, Request, Response, as_json

_YEAR = 365 * clock.DAY
_FAILED = message("The request failed on our side. Try again in a moment; nothing is applied twice.")


def respond(use: UseCases, event: dict[str, Any]) -> dict[str, Any]:
    request = Request(event)
    path = request.path.removeprefix(PORTAL).rstrip("/")
    screen = Screen(request, _language(request), path if request.method == "GET" else _page_above(path))
    try:
        response = _dispatch(use, screen, path)
    except Refusal as refusal:
        response = _refused(screen, refusal)
    except Exception as error:
        logger.exception("Request failed")
        problem = Problem.BAD_GATEWAY if isinstance(error, AWS_FAILURES) else Problem.INTERNAL
        response = _refused(screen, Refusal(problem, _FAILED))
    logger.info("Request answered", method=request.method, status=response.status)
    response.headers = security.headers(request) | response.headers
    return response.to_gateway()


def _language(request: Request) -> Language:
    chosen = security.cookie(request, security.LANGUAGE_COOKIE)
    return Language(chosen if chosen in LANGUAGES else preferred(request.header("Accept-Language") or ""))


def _routes_at(path: str, method: str) -> list[tuple[PageRoute, re.Match[str]]]:
    return [
        (route, match)
        for route in ROUTES
        if route.method == method and (match := route.pattern.fullmatch(path))
    ]


def _page_above(path: str) -> str:
    while path and not _routes_at(path, "GET"):
        path = path.rpartition("/")[0]
    return path


def _dispatch(use: UseCases, screen: Screen, path: str) -> Response:
    request = screen.request
    if request.method == "GET" and (public := _public(screen, path)):
        return public
    if request.method != "GET":
        security.check_origin(request)
        screen.form = Form.of(request)
    if (request.method, path) == ("POST", login.IN):
        return login.sign_in(use, screen)
    screen.viewer = viewer = login.viewer_of(use, request)
    if viewer is None:
        return login.ask_for_key(screen)
    logger.append_keys(operator_id=viewer.caller.operator, key_id=viewer.caller.key_id)
    if request.method != "GET":
        security.check_form_token(screen.form.text("token"), viewer.form_token)
    if (request.method, path) == ("POST", login.OUT):
        return login.sign_out(use, screen)
    return _visit(use, screen, viewer, path)


def _public(screen: Screen, path: str) -> Response | None:
    """Answers the requests that need no session, and returns None for any other."""
    request = screen.request
    if asset := assets().get(path.removeprefix("/static/")):
        current = request.parameter("v") == asset.version
        caching = {"Cache-Control": f"public, max-age={_YEAR}, immutable"} if current else {}
        return Response(200, asset.text, {"Content-Type": f"{asset.media_type}; charset=UTF-8"} | caching)
    if code := request.choice("lang", LANGUAGES):
        choice = security.set_cookie(request, security.LANGUAGE_COOKIE, code, _YEAR)
        return Response(303, headers={"Location": screen.again(lang=None)} | choice)
    if not _routes_at(path, "GET") and (path in (login.IN, login.OUT) or _routes_at(path, "POST")):
        return screen.redirect(_page_above(path))  # A browser has reopened the address that a form posts to.
    return None


def _visit(use: UseCases, screen: Screen, viewer: Viewer, path: str) -> Response:
    route, match = _route(path, screen.request.method, "operator" if viewer.caller.operator else "provider")
    logger.append_keys(route=f"{route.method} {PORTAL}{route.path}")
    caller = use.access.on_behalf_of(viewer.caller, match["operator"]) if route.on_behalf else viewer.caller
    if caller.operator:
        caller.require(route.scope)
    visit = Visit(use, screen, caller, match.groupdict())
    try:
        return route.handler(visit)
    except Refusal as refusal:
        if route.retype is None:
            raise
        return route.retype(visit, refusal)


def _route(path: str, method: str, role: str) -> tuple[PageRoute, re.Match[str]]:
    found = _routes_at(path, method)
    for route, match in found:
        if route.role == role:
            return route, match
    if found:
        raise Refusal(
            Problem.FORBIDDEN,
            message("This page needs the operator's key.")
            if role == "provider"
            else message("This page needs the provider's key."),
        )
    raise Refusal(Problem.NOT_FOUND, message("There is no such page; check the address."))


def _refused(screen: Screen, refusal: Refusal) -> Response:
    if screen.request.header("Accept") == "application/json":  # The page's script sent the request.
        return as_json(refusal.problem.status, {"message": screen.language.worded(refusal.message)})
    return screen.page("error", refusal, posted=screen.request.method != "GET")
