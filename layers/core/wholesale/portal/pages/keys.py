"""An operator's keys: the same pages for the provider, and for the operator's admin key."""

from dataclasses import replace

from wholesale import clock
from wholesale.accounts.keys import KeyCreate
from wholesale.documents import ID_PATTERN, validate
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.portal.routing import ONE_OPERATOR, PAGE_ROWS, PageRoute, Visit
from wholesale.web.http import Response
from wholesale.web.paging import take


def list_keys(visit: Visit, refusal: Refusal | None = None) -> Response:
    after, revoked = visit.parameter("after", ID_PATTERN), visit.screen.request.flag("revoked")
    keys, last = take(visit.use.key_manager.all(visit.operator, after, revoked), PAGE_ROWS)
    return visit.page("keys", refusal, keys=keys, after=after, last=last, revoked=revoked, now=clock.now())


def issue(visit: Visit) -> Response:
    expires = visit.form.moment("expires")
    if expires is not None and expires <= clock.now():
        raise Refusal(
            Problem.BAD_VALUE, message("The key would have expired already; pick a later day, or none.")
        )
    given = {name: visit.form.text(name) or None for name in ("label", "scope")}
    wanted = validate(KeyCreate, given | {"expiresAt": clock.iso(expires) if expires else None})
    _, token = visit.use.key_manager.issue(visit.operator, wanted)
    return visit.page("secret", kind="key", secret=token.text(), back=visit.screen.here)


def revoke(visit: Visit) -> Response:
    visit.use.key_manager.revoke(visit.operator, visit.path["key"])
    return visit.redirect("/keys", done="revoked")


_OWN = [
    PageRoute("GET", "/keys", list_keys, "admin"),
    PageRoute("POST", "/keys", issue, "admin", retype=list_keys),
    PageRoute("POST", "/keys/{key}/revoke", revoke, "admin"),
]
ROUTES = [*_OWN, *(replace(route, path=ONE_OPERATOR + route.path, role="provider") for route in _OWN)]
