"""Writes the journal and the search index from the tables' streams, which hold only committed writes."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from wholesale import clock, parallel
from wholesale.aws.bucket import Bucket
from wholesale.aws.clients import AWS_FAILURES, Busy
from wholesale.aws.stack import SET_ASIDE
from wholesale.journal.entry import HistoryEntry
from wholesale.journal.event import Event
from wholesale.journal.store import Journal
from wholesale.notifications.lanes import Lanes
from wholesale.notifications.publications import Publication, Publications, placeholder_for
from wholesale.operators.store import OperatorStore
from wholesale.search.index import SearchIndex
from wholesale.stored import Item
from wholesale.telemetry import count, logger, without_message


@dataclass(frozen=True)
class Publisher:
    operators: OperatorStore
    journal: Journal
    lanes: Lanes
    index: SearchIndex
    publications: Publications
    failures: Bucket

    def on_records(self, event: Item) -> Item:
        """Raises if AWS fails, and Lambda then brings the same records again.

        A record that fails for what it holds would fail each time, and stop its shard. It is set aside.
        """
        records = dict(enumerate(event["Records"]))
        if event.get("redriven"):
            return {"setAside": self._publish_late(records)}
        made = self._made(records, self.publications.of)
        self._publish(made.values())
        return {"setAside": len(records) - len(made)}

    def _publish_late(self, records: Mapping[int, Item]) -> int:
        """Publishes redriven records, and returns how many were set aside again.

        The stream may publish a newer change between our read of a resource and our write. So the resources
        are read again until none has changed; any change after that follows ours in the journal.
        """
        published: dict[int, Publication] = {}
        set_aside = 0
        for _ in clock.attempts(10):
            made = self._made(records, self.publications.of_late)
            set_aside += len(records) - len(made)
            if not (changed := {n: new for n, new in made.items() if new != published.get(n)}):
                return set_aside
            outdated = [Publication([], [], published[n].pointers) for n in changed if n in published]
            self._publish([*outdated, *changed.values()])
            records, published = {n: records[n] for n in changed}, changed
        raise Busy("a redriven product keeps changing")

    def _made(
        self, records: Mapping[int, Item], make: Callable[[Item], Publication]
    ) -> dict[int, Publication]:
        made = {}
        for number, record in records.items():
            try:
                made[number] = make(record)
            except AWS_FAILURES:
                raise
            except Exception as error:
                self._set_aside(record, error)
        return made

    def _set_aside(self, record: Item, error: Exception) -> None:
        """Stores the record in the failures bucket, in the form that Lambda uses for a failed batch."""
        change = record["dynamodb"]
        name = "/".join(part["S"] for _, part in sorted(change["Keys"].items()))
        key = f"{SET_ASIDE}{name}/{change['SequenceNumber']:0>40}.json"
        self.failures.put(key, json.dumps({"payload": json.dumps({"Records": [record]})}).encode())
        self._publish([placeholder_for(record)])
        logger.error("A stream record is set aside", extra={"record": name} | without_message(error))
        count("SetAsideRecords")

    def _publish(self, publications: Iterable[Publication]) -> None:
        events: defaultdict[str, list[Event]] = defaultdict(list)
        entries: defaultdict[str, list[HistoryEntry]] = defaultdict(list)
        pointers = []
        earliest: dict[str, int] = {}
        for publication in publications:
            written_at = publication.written_at
            for event in publication.events:
                events[event.operator].append(event)
                earliest[event.operator] = min(written_at, earliest.get(event.operator, written_at))
            for entry in publication.entries:
                entries[entry.ref.owner].append(entry)
            pointers += publication.pointers
        operators = sorted({*events, *entries})
        # The index is the likeliest to be throttled. It goes first, so that a retry then repeats no event.
        self.index.follow(pointers)
        parallel.each(
            lambda operator: self._append(
                operator, events[operator], entries[operator], earliest.get(operator, 0)
            ),
            operators,
        )
        logger.info("Published", events=sum(map(len, events.values())), operator_ids=operators)

    def _append(
        self, operator_id: str, events: list[Event], entries: list[HistoryEntry], earliest: int
    ) -> None:
        operator = self.operators.find(operator_id) if events else None
        pushed = bool(operator and operator.is_owed_events(earliest))
        self.journal.append(operator_id, events, entries, pushed)
        if pushed:
            # The lanes are read after the segment has its number. A lane that becomes idle later than this
            # looks at the journal again by itself.
            behind = {lane.name for lane in self.lanes.behind(operator_id)}
            self.lanes.wake(operator_id, sorted({event.lane for event in events} - behind))
