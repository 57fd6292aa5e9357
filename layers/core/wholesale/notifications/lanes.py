"""Stores lanes, and sends the messages that wake them.

A lane is one ordered share of an operator's events, with the position in the journal up to which they
have been delivered or parked. It is in one of three states:

- An `idle` lane has caught up. The publisher wakes it when a new segment has events for it.
- A `busy` lane has more to deliver, and wakes itself after each turn.
- A `waiting` lane cannot deliver, because the endpoint is down or has no URL. The retrier wakes it.

For example, segment 5 brings 900 events for an idle lane, and the publisher wakes it. In its first turn the
lane delivers 300, becomes busy at (5, 300), and sends itself a message. In the next turn the endpoint answers
503 five times. Those events are parked, and the lane is waiting at (5, 305). Segment 6 arrives, and wakes
nothing. When a retry gets through, the retrier wakes the lane. It delivers the rest of both segments, and is
idle at (7, 0).

A lane is an SQS message group, so only one notifier at a time works on it and writes its item:

pk               sk
lane#<operator>  <lane>   see `Lane`
"""

from collections.abc import Iterable
from typing import Literal
from uuid import uuid4

from wholesale.aws.messaging import Topic
from wholesale.aws.table import Table
from wholesale.documents import Document, Timestamp, dumps
from wholesale.journal.event import LANES
from wholesale.journal.reading import PlacedEvent, Position
from wholesale.journal.store import Segment
from wholesale.stored import FORMAT, Stored


class ReplayCreate(Document):
    since: Timestamp


class Replay(Stored):
    """A replay under way: the events from `since` on, in the segments up to `last_number`, are owed again."""

    since: int
    last_number: int
    fresh_from: Position
    """The lane's position when the replay began. Events from there on have never been sent."""


class Lane(Stored):
    operator: str
    name: str
    at: Position = Position()
    state: Literal["idle", "busy", "waiting"] = "idle"
    due: int = 0
    """When to wake a waiting lane, or a busy one whose message may be lost."""
    held: bool = False
    """The endpoint was down or had no URL, and the lane has not caught up since."""
    probes: int = 0
    """How many single events it has tried since the endpoint went down."""
    replay: Replay | None = None

    def reads(self, segment: Segment) -> bool:
        """Whether the segment may hold events that this lane must deliver."""
        return self.name in segment.lanes and (segment.pushed or self._replays(segment))

    def owes(self, placed: PlacedEvent) -> bool:
        """Whether this lane has yet to deliver the event, for the first time or in a replay."""
        if placed.event.lane != self.name or placed.position < self.at:
            return False
        fresh = placed.segment.pushed and not (self.replay and placed.position < self.replay.fresh_from)
        return fresh or self.repeats(placed)

    def repeats(self, placed: PlacedEvent) -> bool:
        """Whether a replay that is under way covers the event."""
        return (
            self.replay is not None
            and self._replays(placed.segment)
            and placed.event.time >= self.replay.since
        )

    def rewind(self, since: int, first_number: int, last_number: int) -> None:
        """Moves the lane back for a replay. It then runs to the end, so the newest event arrives last."""
        earlier = self.replay or Replay(since=since, last_number=last_number, fresh_from=self.at)
        fresh_from = max(earlier.fresh_from, self.at)
        self.replay = Replay(since=min(since, earlier.since), last_number=last_number, fresh_from=fresh_from)
        self.at = min(self.at, Position(first_number))

    def _replays(self, segment: Segment) -> bool:
        return self.replay is not None and segment.number <= self.replay.last_number


def kind_of(lane: str) -> str:
    return lane.partition("-")[0]


class Lanes:
    """Stores each operator's lanes, and wakes them through the topic."""

    def __init__(self, table: Table, topic: Topic) -> None:
        self._table, self._topic = table, topic

    def get(self, operator: str, name: str) -> Lane:
        item = self._table.get({"pk": f"lane#{operator}", "sk": name})
        return Lane.model_validate(item or {"operator": operator, "name": name})

    def all(self, operator: str) -> list[Lane]:
        stored = {lane.name: lane for lane in self._stored(operator)}
        return [stored.get(name) or Lane(operator=operator, name=name) for name in LANES]

    def behind(self, operator: str) -> list[Lane]:
        """Returns the lanes that have not caught up with the journal."""
        return [lane for lane in self._stored(operator) if lane.state != "idle"]

    def _stored(self, operator: str) -> Iterable[Lane]:
        return map(Lane.model_validate, self._table.query("#pk = :pk", pk=f"lane#{operator}"))

    def save(self, lane: Lane) -> None:
        self._table.put({"pk": f"lane#{lane.operator}", "sk": lane.name} | lane.attributes())

    def wake(self, operator: str, names: Iterable[str], **more: int) -> None:
        self._topic.publish(
            {
                "Message": dumps({"operator": operator, "lane": name, "format": FORMAT} | more),
                "MessageGroupId": f"{operator}/{name}",
                "MessageDeduplicationId": uuid4().hex,
                "MessageAttributes": {"kind": {"DataType": "String", "StringValue": f"{kind_of(name)}-lane"}},
            }
            for name in names
        )
