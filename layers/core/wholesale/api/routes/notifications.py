"""An operator's events: the feed, those undelivered, and sending them again."""

from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routing import V2, ApiRoute, Call, Parameter
from wholesale.documents import seconds_of
from wholesale.journal.reading import Position
from wholesale.notifications import undelivered
from wholesale.notifications.lanes import ReplayCreate

_SINCE = Parameter("since", "Leave out earlier events.", {"type": "string", "format": "date-time"})


def list_events(call: Call) -> Response:
    """Read your events, oldest first, whether or not you have an endpoint.

    There is always a `next` link, and following it at any later time misses nothing. An empty page means
    that you have caught up. An event may come twice.
    """
    paging = Paging(call.request, r"[1-9][0-9]{0,11}\.[0-9]{1,6}")
    start = Position(*map(int, paging.cursor.split("."))) if paging.cursor else None
    page = call.use.feed.page(call.operator, call.request.moment(_SINCE.name) or 0, start, paging.limit)
    return as_json(200, page.events, paging.link("{}.{}".format(*page.following)))


def list_undelivered(call: Call) -> Response:
    """List your undelivered events, in order for each task and product."""
    paging = Paging(call.request, undelivered.CURSOR)
    page = call.use.undelivered.page(call.operator, paging.cursor, paging.limit)
    return as_json(200, [waiting.view() for waiting in page.events], paging.link(page.following))


def retry(call: Call) -> Response:
    """Send all your undelivered events again now."""
    call.use.retrier.request_retry(call.operator)
    return as_json(202, {})


def replay(call: Call) -> Response:
    """Send your events from a time on again, delivered or not.

    They keep their `eventId`s and each resource's order, and a resource's newest event arrives last.
    """
    call.use.retrier.request_replay(call.operator, seconds_of(call.document(ReplayCreate).since))
    return as_json(202, {})


ROUTES = [
    ApiRoute("GET", f"{V2}/event", "listEvents", list_events, {200: "Events"}, "", (_SINCE, *PAGING)),
    ApiRoute(
        "GET", f"{V2}/notification", "listUndelivered", list_undelivered, {200: "Undelivered"}, "", PAGING
    ),
    ApiRoute("POST", f"{V2}/notification/retry", "retryUndelivered", retry, {202: "Nothing"}),
    ApiRoute("POST", f"{V2}/notification/replay", "replayEvents", replay, {202: "Nothing"}, "ReplayCreate"),
]
