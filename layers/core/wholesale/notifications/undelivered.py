"""Lists the events that have not reached an operator: the parked ones, then those that lanes still owe."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.documents import ID_PATTERN
from wholesale.journal.event import Event
from wholesale.journal.reading import REQUEST_SECONDS, Position, Scan, request_budget
from wholesale.journal.store import Journal
from wholesale.notifications import schedule
from wholesale.notifications.lane_runner import is_owed, owed_since
from wholesale.notifications.lanes import Lane, Lanes
from wholesale.notifications.parking import ParkedEventStore
from wholesale.notifications.webhooks import NO_URL
from wholesale.operators.store import OperatorStore

CURSOR = rf"(task|product)/{ID_PATTERN}/[0-9]{{12}}(\.[0-9]{{12}})?|journal/[0-9]{{1,12}}/[0-9]{{1,6}}"
MOST_PARKED = 5000
"""One page reads at most this many parked events. Expired ones stay in the table for days, unlisted."""


class UndeliveredEvent(NamedTuple):
    cursor: str
    event: Event
    attempts: int
    error: str
    kept_until: int

    def view(self) -> dict[str, Any]:
        return {
            "eventId": self.event.id,
            "eventTime": clock.iso(self.event.time),
            "eventType": self.event.type,
            "resource": self.event.resource,
            "attempts": self.attempts,
            "lastError": self.error,
            "keptUntil": clock.iso(self.kept_until),
        }


class UndeliveredPage(NamedTuple):
    events: list[UndeliveredEvent]
    following: str | None
    """The cursor of the next page. A page that reached its limit on reading has one, even if it is empty."""


@dataclass(frozen=True)
class Undelivered:
    """Lists an operator's undelivered events, and tells why they wait."""

    operators: OperatorStore
    parking: ParkedEventStore
    lanes: Lanes
    journal: Journal

    def page(self, operator: str, cursor: str | None, limit: int) -> UndeliveredPage:
        """Returns a page of events, in which each resource's events are in order."""
        page: dict[str, UndeliveredEvent] = {}
        for found in self._after(operator, cursor or "", limit + 1):
            if isinstance(found, str):
                return UndeliveredPage(list(page.values()), found)
            if found.event.id not in page and len(page) == limit:
                return UndeliveredPage(list(page.values()), cursor)
            # The list does not show what an event holds, and a thousand products would fill the memory.
            page.setdefault(found.event.id, found._replace(event=replace(found.event, subject={})))
            cursor = found.cursor
        return UndeliveredPage(list(page.values()), None)

    def trouble(self, operator: str) -> str | None:
        """Returns the endpoint's last error if any event is parked.

        It does not ask whether the endpoint is down, as an operator with few events may never reach that
        count.
        """
        health, has_parked = self.parking.overview(operator)
        return health.last_error if has_parked else None

    def _after(self, operator: str, cursor: str, page: int) -> Iterator[UndeliveredEvent | str]:
        """Yields the events after the cursor. If it reaches its limit on reading, it yields a cursor last."""
        kind, *place = cursor.split("/")
        if kind == "journal":
            yield from self._held(operator, Position(*map(int, place)))
            return
        until = clock.now() + REQUEST_SECONDS
        for seen, parked in enumerate(self.parking.after(operator, cursor, page), 1):
            if not parked.has_expired:
                yield UndeliveredEvent(
                    parked.position, parked.event, parked.attempts, parked.last_error, parked.expires
                )
            if seen == MOST_PARKED or clock.now() >= until:
                yield parked.position
                return
        yield from self._held(operator, Position())

    def _held(self, operator: str, start: Position) -> Iterator[UndeliveredEvent | str]:
        recipient = self.operators.get(operator)
        # Without a URL, a lane that had a backlog gets no further, whether or not it has noticed yet.
        behind = (lane for lane in self.lanes.behind(operator) if lane.held or not recipient.notification_url)
        if not (lanes := {lane.name: lane for lane in behind}):
            return
        error = self.parking.overview(operator)[0].untried if recipient.notification_url else NO_URL
        start = max(start, self._first_owed(operator, list(lanes.values())))
        scan = Scan(
            self.journal, start, lambda s: any(lane.reads(s) for lane in lanes.values()), request_budget()
        )
        for placed in scan.events(self.journal.segments(operator, start.number, page=20)):
            if (lane := lanes.get(placed.event.lane)) and is_owed(recipient, lane, placed):
                kept_until = owed_since(lane, placed) + schedule.KEPT_FOR
                yield UndeliveredEvent(_cursor_at(placed.following), placed.event, 0, error, kept_until)
        if not scan.at_the_end:
            yield _cursor_at(scan.reached)

    def _first_owed(self, operator: str, lanes: list[Lane]) -> Position:
        """Returns where to start reading. Only a replay owes events that are older than `KEPT_FOR`."""
        kept = Position(self.journal.first_stored_since(operator, clock.now() - schedule.KEPT_FOR))
        return min(lane.at if lane.replay else max(lane.at, kept) for lane in lanes)


def _cursor_at(position: Position) -> str:
    return f"journal/{position.number}/{position.offset}"
