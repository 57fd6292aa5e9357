"""Each lane's place in its operator's journal, and the messages that wake it.

A lane is a message group, so SQS gives it one notifier at a time, and only that notifier writes its item:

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
from wholesale.journal.reading import Placed, Position
from wholesale.journal.store import Segment
from wholesale.stored import FORMAT, Stored


class ReplayCreate(Document):
    since: Timestamp


class Replay(Stored):
    since: int
    last_number: int
    fresh_from: Position
    """Where the lane had got to."""


class Lane(Stored):
    operator: str
    name: str
    at: Position = Position()
    state: Literal["idle", "busy", "waiting"] = "idle"
    """Only an idle lane needs waking for a new segment. The others will come to it."""
    due: int = 0
    """When to wake a waiting lane, or a busy one whose message may be lost."""
    held: bool = False
    """The endpoint was down or had no URL, and the lane has not caught up since."""
    probes: int = 0
    replay: Replay | None = None

    def reads(self, segment: Segment) -> bool:
        return self.name in segment.lanes and (segment.pushed or self._replays(segment))

    def owes(self, placed: Placed) -> bool:
        if placed.event.lane != self.name or placed.position < self.at:
            return False
        fresh = placed.segment.pushed and not (self.replay and placed.position < self.replay.fresh_from)
        return fresh or self.repeats(placed)

    def repeats(self, placed: Placed) -> bool:
        return (
            self.replay is not None
            and self._replays(placed.segment)
            and placed.event.time >= self.replay.since
        )

    def rewind(self, since: int, first_number: int, last_number: int) -> None:
        """It then goes on to the journal's end as always, so a resource's newest event arrives last."""
        earlier = self.replay or Replay(since=since, last_number=last_number, fresh_from=self.at)
        fresh_from = max(earlier.fresh_from, self.at)
        self.replay = Replay(since=min(since, earlier.since), last_number=last_number, fresh_from=fresh_from)
        self.at = min(self.at, Position(first_number))

    def _replays(self, segment: Segment) -> bool:
        return self.replay is not None and segment.number <= self.replay.last_number


def kind_of(lane: str) -> str:
    return lane.partition("-")[0]


class Lanes:
    def __init__(self, table: Table, topic: Topic) -> None:
        self._table, self._topic = table, topic

    def get(self, operator: str, name: str) -> Lane:
        item = self._table.get({"pk": f"lane#{operator}", "sk": name})
        return Lane.model_validate(item or {"operator": operator, "name": name})

    def all(self, operator: str) -> list[Lane]:
        stored = {lane.name: lane for lane in self._stored(operator)}
        return [stored.get(name) or Lane(operator=operator, name=name) for name in LANES]

    def behind(self, operator: str) -> list[Lane]:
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
