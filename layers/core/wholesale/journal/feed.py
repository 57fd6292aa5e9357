"""The feed lets an operator fetch its events at its own pace."""

from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from wholesale import parallel
from wholesale.documents import dumps
from wholesale.errors import Problem, Refusal
from wholesale.journal.event import Event
from wholesale.journal.reading import Position, Scan, request_budget
from wholesale.journal.store import Journal
from wholesale.messages import message
from wholesale.tasks.views import Retention

_PAGE_BYTES = 2 * 1024 * 1024  # A Lambda reply holds 6 MB, and escapes the body once more.


class FeedPage(NamedTuple):
    events: list[dict[str, Any]]
    following: Position


@dataclass(frozen=True)
class Feed:
    journal: Journal
    retention: Retention

    def page(self, operator: str, since: int, start: Position | None, limit: int) -> FeedPage:
        """Returns the next events from the time `since` on, and the position at which to go on.

        The page is empty only if the reader has caught up, or the scan has reached its limit.
        """
        start = start or Position(self.journal.first_since(operator, since))
        head, segments = self.journal.head(operator), self.journal.segments(operator, start.number, page=50)
        first = next(segments, None)
        if start.number > head + 1 or (start.number <= head and (not first or first.number != start.number)):
            raise Refusal(
                Problem.BAD_PARAMETER,
                message("The link leads to events that are no longer kept; start again with since."),
            )
        if first and first.events_until < since:  # The link was made before `since` had come.
            start = max(start, Position(self.journal.first_since(operator, since)))
            first, segments = None, self.journal.segments(operator, start.number, page=50)
        scan = Scan(
            self.journal, start, lambda segment: segment.may_have_events_since(since), request_budget()
        )
        # Repeats are kept, because dropping the later copy could leave an older event last.
        events: list[Event] = []
        size = 0
        for placed in scan.events(chain([first] if first else [], segments)):
            if placed.event.time >= since:
                events.append(placed.event)
                size += len(dumps(placed.event.subject).encode())
            if len(events) == limit or size > _PAGE_BYTES:
                following = placed.following
                break
        else:
            following = scan.reached
        # The stream's shards are published in parallel, so the journal is only nearly in order of time.
        return FeedPage(self._envelopes(sorted(events, key=lambda event: event.time)), following)

    def latest(
        self, operator: str, before: int | None, limit: int
    ) -> tuple[list[dict[str, Any]], int | None]:
        """Returns the events of whole segments below the number `before`, newest first, for the portal.

        It also returns the `before` of the next page, or None if there is no such page.
        """
        end, events = before or self.journal.head(operator) + 1, list[Event]()
        near = islice(self.journal.segments(operator, max(1, end - limit), limit), limit)
        for segment in reversed([segment for segment in near if segment.number < end]):
            events += reversed(self.journal.events(segment))
            end = segment.number
            if len(events) >= limit:
                break
        return self._envelopes(events), end if events and end > 1 else None

    def _envelopes(self, events: list[Event]) -> list[dict[str, Any]]:
        return parallel.each(lambda event: event.envelope(self.retention.link), events)
