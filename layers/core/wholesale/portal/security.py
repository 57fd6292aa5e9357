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
    """Parsed by hand: `http.cookies` gives up at another application's malformed cookie."""
    pairs = (pair.strip().partition("=") for pair in (request.header("Cookie") or "").split(";"))
    return next((value for given, _, value in pairs if given == name), "")


def set_cookie(request: Request, name: str, value: str, seconds: int | None = None) -> dict[str, str]:
    """Its path keeps it from the API's routes. With no `seconds`, it ends when the browser closes."""
    text = f"{name}={value}; Path={request.root}{PORTAL}; HttpOnly; SameSite=Strict"
    lifetime = "" if seconds is None else f"; Max-Age={seconds}"
    return {"Set-Cookie": text + lifetime + ("; Secure" if request.is_secure else "")}


def form_token(session_token: str) -> str:
    """Only a page of this session knows it, and it does not give the session away."""
    return hmac.new(session_token.encode(), b"form", "sha256").hexdigest()


def check_form_token(given: str, expected: str) -> None:
    if not hmac.compare_digest(given.encode(), expected.encode()):
        raise Refusal(Problem.FORBIDDEN, _FORGED)


def check_origin(request: Request) -> None:
    """This also guards signing in, where there is no session to make a token from."""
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
    """`uploads` is where the page's script may PUT a file."""
    return {"Content-Security-Policy": f"{_POLICY} {uploads}".strip()}
