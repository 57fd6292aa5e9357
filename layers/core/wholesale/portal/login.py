"""Signing in and out."""

import re

from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.portal import security
from wholesale.portal.screen import Screen, Viewer
from wholesale.portal.security import SESSION_COOKIE
from wholesale.use_cases import UseCases
from wholesale.web.http import Request, Response

IN, OUT = "/sign-in", "/sign-out"
_WITHIN = re.compile(r"(/[\w-]+){0,8}(\?[\w.~%+=&-]*)?", re.ASCII)


def viewer_of(use: UseCases, request: Request) -> Viewer | None:
    token = security.cookie(request, SESSION_COOKIE)
    caller = use.sessions.resume(token) if token else None
    if caller is None:
        return None
    name = use.operators.get(caller.operator).name if caller.operator else ""
    return Viewer(caller, name, security.form_token(token))


def ask_for_key(screen: Screen) -> Response:
    """Shows the sign-in page at the requested address, to which signing in then returns."""
    if screen.request.header("Accept") == "application/json":
        raise Refusal(Problem.NO_KEY, message("Your session has ended; reload the page and sign in again."))
    ended = bool(security.cookie(screen.request, SESSION_COOKIE))
    response = screen.page("sign_in", next=screen.again().removeprefix(screen.link()), ended=ended)
    if screen.here or screen.request.method != "GET":
        response.status = 401
    return response


def sign_in(use: UseCases, screen: Screen) -> Response:
    target = screen.form.text("next") if _WITHIN.fullmatch(screen.form.text("next")) else ""
    try:
        token = use.sessions.begin(screen.form.text("key"))
    except Refusal as refusal:
        return screen.page("sign_in", refusal, next=target, ended=False)
    _end_session(use, screen.request)
    cookie = security.set_cookie(screen.request, SESSION_COOKIE, token)
    return Response(303, headers={"Location": screen.link() + target} | cookie)


def sign_out(use: UseCases, screen: Screen) -> Response:
    _end_session(use, screen.request)
    response = screen.redirect(done="signed-out")
    response.headers |= security.set_cookie(screen.request, SESSION_COOKIE, "", 0)
    return response


def _end_session(use: UseCases, request: Request) -> None:
    if token := security.cookie(request, SESSION_COOKIE):
        use.sessions.end(token)
