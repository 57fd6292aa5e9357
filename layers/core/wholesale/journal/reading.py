"""Reads the journal's events from a given position on."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count
from typing import NamedTuple

from wholesale import clock, parallel
from wholesale.journal.event import Event
from wholesale.journal.store import Journal, Segment

MOST_SEGMENTS = 20_000
REQUEST_SECONDS = 10
_EVENTS_AT_ONCE = 500
_BYTES_AT_ONCE = 4 * 1024 * 1024
_SEGMENTS_AT_ONCE = 32


class Position(NamedTuple):
    """The position of an event in an operator's journal."""

    number: int = 1
    """The number of the event's segment."""
    offset: int = 0
    """The event's index among that segment's events."""


class PlacedEvent(NamedTuple):
    """An event, together with its position and its segment."""

    position: Position
    event: Event
    segment: Segment

    @property
    def following(self) -> Position:
        number, offset = self.position
        return Position(number, offset + 1) if offset + 1 < self.segment.events else Position(number + 1)


class Scan:
    """One pass over the journal, which reads only the wanted segments and knows how far it has looked.

    It stops at a segment for which `go_on` says no, but always looks at the first.
    """

    def __init__(
        self, journal: Journal, start: Position, wanted: Callable[[Segment], bool], go_on: Callable[[], bool]
    ) -> None:
        self._journal, self._start, self._wanted, self._go_on = journal, start, wanted, go_on
        self.reached, self.at_the_end = start, False

    def windows(self, segments: Iterable[Segment]) -> Iterator[list[PlacedEvent]]:
        """Yields the events of one large segment at a time, or of several small ones read in parallel."""
        for some in _groups(self._passed(segments)):
            yield [
                PlacedEvent(position, event, segment)
                for segment, events in zip(some, parallel.each(self._journal.events, some), strict=True)
                for offset, event in enumerate(events)
                if (position := Position(segment.number, offset)) >= self._start
            ]

    def events(self, segments: Iterable[Segment]) -> Iterator[PlacedEvent]:
        return chain.from_iterable(self.windows(segments))

    def _passed(self, segments: Iterable[Segment]) -> Iterator[Segment]:
        for number, segment in enumerate(segments):
            if number and not self._go_on():
                return
            self.reached = Position(segment.number + 1)
            if self._wanted(segment):
                yield segment
        self.at_the_end = True


def request_budget() -> Callable[[], bool]:
    """Returns a `go_on` that limits a scan's time and segments, for when a caller is waiting."""
    until, seen = clock.now() + REQUEST_SECONDS, count(1)
    return lambda: next(seen) < MOST_SEGMENTS and clock.now() < until


def _groups(segments: Iterable[Segment]) -> Iterator[list[Segment]]:
    group: list[Segment] = []
    for segment in segments:
        group.append(segment)
        events, size = sum(s.events for s in group), sum(s.size for s in group)
        if len(group) == _SEGMENTS_AT_ONCE or events >= _EVENTS_AT_ONCE or size >= _BYTES_AT_ONCE:
            yield group
            group = []
    if group:
        yield group
