"""An operator's events, those not yet delivered, and sending them again."""

from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.notifications import undelivered
from wholesale.portal.routing import PAGE_ROWS, PageRoute, Visit
from wholesale.web.http import Response


def list_events(visit: Visit, refusal: Refusal | None = None) -> Response:
    before = visit.count("before")
    events, following = visit.use.feed.latest(visit.operator, before, PAGE_ROWS)
    return visit.page(
        "events", refusal, events=events, before=before, following=following, **_endpoint(visit)
    )


def list_undelivered(visit: Visit) -> Response:
    after = visit.parameter("after", undelivered.CURSOR)
    waiting, following = visit.use.undelivered.page(visit.operator, after, PAGE_ROWS)
    return visit.page("undelivered", waiting=waiting, after=after, following=following, **_endpoint(visit))


def _endpoint(visit: Visit) -> dict[str, object]:
    return {
        "has_endpoint": bool(visit.use.operators.get(visit.operator).notification_url),
        "trouble": visit.use.undelivered.trouble(visit.operator),
    }


def retry(visit: Visit) -> Response:
    visit.use.retrier.request_retry(visit.operator)
    return visit.redirect("/events/undelivered", done="resending")


def replay(visit: Visit) -> Response:
    if (since := visit.form.moment("since")) is None:
        raise Refusal(Problem.MISSING_FIELD, message("Say from when to send the events again."))
    visit.use.retrier.request_replay(visit.operator, max(since, 0))
    return visit.redirect("/events", done="resending")


_PAGES = [PageRoute("GET", "/events", list_events), PageRoute("GET", "/events/undelivered", list_undelivered)]
ROUTES = [
    *_PAGES,
    *map(PageRoute.for_provider, _PAGES),
    PageRoute("POST", "/events/undelivered/retry", retry, "write"),
    PageRoute("POST", "/events/replay", replay, "write", retype=list_events),
]
