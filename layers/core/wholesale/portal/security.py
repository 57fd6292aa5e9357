"""Cookies, the guards against other sites' requests, and the headers that every reply has."""

import hmac

from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.web.http import PORTAL, Request

SESSION_COOKIE = "wholesale_session"
LANGUAGE_COOKIE = "wholesale_language"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'; connect-src 'self'"
)
_FORGED = message(
    "The form is out of date, or came from another site. Open the page again, and repeat it there."
)


def cookie(request: Request, name: str) -> str:
    """Returns a cookie's value. `http.cookies` would give up at another application's malformed cookie."""
    pairs = (pair.strip().partition("=") for pair in (request.header("Cookie") or "").split(";"))
    return next((value for given, _, value in pairs if given == name), "")


def set_cookie(request: Request, name: str, value: str, seconds: int | None = None) -> dict[str, str]:
    """Returns the header for a cookie that only the portal gets. By default it ends with the browser."""
    text = f"{name}={value}; Path={request.root}{PORTAL}; HttpOnly; SameSite=Strict"
    lifetime = "" if seconds is None else f"; Max-Age={seconds}"
    return {"Set-Cookie": text + lifetime + ("; Secure" if request.is_secure else "")}


def form_token(session_token: str) -> str:
    """Derives the token that a session's forms carry. It does not reveal the session's own token."""
    return hmac.new(session_token.encode(), b"form", "sha256").hexdigest()


def check_form_token(given: str, expected: str) -> None:
    if not hmac.compare_digest(given.encode(), expected.encode()):
        raise Refusal(Problem.FORBIDDEN, _FORGED)


def check_origin(request: Request) -> None:
    """Refuses a request from another site. This also guards signing in, which has no form token."""
    site, origin = request.header("Sec-Fetch-Site"), request.header("Origin")
    if not (site == "same-origin" if site else origin is None or origin.partition("://")[2] == request.host):
        raise Refusal(Problem.FORBIDDEN, _FORGED)


def headers(request: Request) -> dict[str, str]:
    return policy() | {
        "Referrer-Policy": "same-origin",
        "Cross-Origin-Opener-Policy": "same-origin",
        **({"Strict-Transport-Security": "max-age=31536000"} if request.is_secure else {}),
    }


def policy(uploads: str = "") -> dict[str, str]:
    """Returns the Content-Security-Policy header. `uploads` is where the page's script may PUT a file."""
    return {"Content-Security-Policy": f"{_POLICY} {uploads}".strip()}
