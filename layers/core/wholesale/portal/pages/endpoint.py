"""Where and how an operator is notified."""

from typing import Any, get_args

from wholesale.accounts import endpoints
from wholesale.documents import validate
from wholesale.errors import Refusal
from wholesale.journal.changes import EventType
from wholesale.portal.forms import Form
from wholesale.portal.routing import ONE_OPERATOR, PageRoute, Visit
from wholesale.web.http import Response

_TYPES = get_args(EventType)


def show(visit: Visit, refusal: Refusal | None = None, tested: dict[str, Any] | None = None) -> Response:
    settings = endpoints.view(visit.use.operators.get(visit.operator))
    trouble = visit.use.undelivered.trouble(visit.operator)
    return visit.page("endpoint", refusal, settings=settings, types=_TYPES, tested=tested, trouble=trouble)


def save(visit: Visit) -> Response:
    before = endpoints.view(visit.use.operators.get(visit.operator))
    patch = _patch(visit.form)
    after = endpoints.view(
        visit.use.endpoint_manager.patch(visit.operator, validate(endpoints.EndpointPatch, patch))
    )
    removed = {name for name, value in patch.items() if value is None} | set(patch) & {"headers"}
    dropped = before.keys() - after.keys() - removed
    return visit.redirect("/endpoint", done="secrets-dropped" if dropped else "saved")


def _patch(form: Form) -> dict[str, Any]:
    """Each part of the page is a form of its own. A secret that is left empty stays as it is."""
    if header := form.text("remove_header"):
        return {"headers": {header: None}}
    if removed := form.text("remove"):
        return {removed: None}
    match form.text("part"):
        case "header":
            return {"headers": {form.text("header_name"): form.text("header_value")}}
        case "oauth":
            oauth = {name: form.text(name) or None for name in ("tokenUrl", "clientId", "scope")}
            return {"oauth": oauth | {"clientSecret": form.text("clientSecret") or endpoints.HIDDEN}}
        case "certificates":
            return {
                name: form.text(name) for name in ("clientCertificate", "caCertificate") if form.text(name)
            }
        case _:
            chosen = form.all("eventTypes")
            return {
                "url": form.text("url") or None,
                "eventTypes": None if set(chosen) == set(_TYPES) else chosen,
            }


def send_test(visit: Visit) -> Response:
    return show(visit, tested=visit.use.endpoint_manager.test(visit.operator))


def rotate_secret(visit: Visit) -> Response:
    secret = visit.use.endpoint_manager.rotate_secret(visit.operator)
    return visit.page("secret", kind="rotated", secret=secret, back=visit.screen.here)


ROUTES = [
    PageRoute("GET", "/endpoint", show, "admin"),
    PageRoute("POST", "/endpoint", save, "admin", retype=show),
    PageRoute("POST", "/endpoint/test", send_test, "admin", retype=show),
    PageRoute("POST", "/endpoint/secret", rotate_secret, "admin"),
    PageRoute("POST", f"{ONE_OPERATOR}/secret", rotate_secret, role="provider"),
]
