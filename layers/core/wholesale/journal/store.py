"""Stores the journal's segments in S3, and their numbers in DynamoDB.

A segment is one operator's share of one stream batch. It is gzipped, and named by its digest.

pk                      sk
segment#<operator>      <number>   see `Segment`; only one that has events gets a number
head#<operator>         head       the last number, which outlives the segments
at#<operator>#<second>  <name>     which products a segment has entries for, in that second

A segment is stored before anything points to it, and takes the next number by a conditional put. So a
reader that follows the numbers skips nothing.
"""

import gzip
import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any
from zlib import crc32

from wholesale import clock, parallel
from wholesale.aws.bucket import Bucket, NoSuchObject
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed, Table
from wholesale.documents import dumps
from wholesale.inventory.recent_changes import ChangeRef
from wholesale.journal.entry import HistoryEntry
from wholesale.journal.event import Event
from wholesale.stored import Item, Stored

_RECENT = 8
"""A repeated batch is recognised if it is among this many of the newest segments."""


class Segment(Stored):
    """The item that gives a segment its number, and tells a reader whether it is worth fetching."""

    operator: str
    number: int = 0
    name: str
    stored_at: int
    """This is never earlier than any of its events, or than the `stored_at` of an earlier segment."""
    own_newest_at: int | None = None
    """The time of its newest event. Segments of an earlier release lack it."""
    newest_at: int | None = None
    """The time of the newest event here or in an earlier segment. A binary search can use it."""
    expires: int
    size: int
    events: int
    lanes: set[str]
    pushed: bool
    """Whether the operator had a URL when the events were made or published.

    If not, only a replay sends them.
    """

    def may_have_events_since(self, moment: int) -> bool:
        return (self.own_newest_at or self.stored_at) >= moment

    @property
    def events_until(self) -> int:
        """No event in this segment or an earlier one is later than this time."""
        return self.newest_at or self.stored_at


def _key(operator: str, number: int) -> Item:
    return {"pk": f"segment#{operator}", "sk": f"{number:012}"}


def _head_key(operator: str) -> Item:
    return {"pk": f"head#{operator}", "sk": "head"}


def _fingerprint(product_id: str) -> str:
    """Hashes an id to one character, which lets a reader skip most of the segments of a given second."""
    return chr(0x800 + crc32(product_id.encode()) % 0xD000)


class Journal:
    def __init__(self, table: Table, files: Bucket, days: int) -> None:
        self._table, self._files, self._kept = table, files, days * clock.DAY

    @property
    def oldest_time(self) -> int:
        return clock.now() - self._kept

    def append(
        self, operator: str, events: Sequence[Event], entries: Sequence[HistoryEntry], pushed: bool
    ) -> None:
        lines = [event.attributes() for event in events], [entry.to_json() for entry in entries]
        data = "\n".join(map(dumps, lines)).encode()
        name, now = hashlib.sha256(data).hexdigest()[:32], clock.now()
        self._files.put(f"journal/{operator}/{name}.gz", gzip.compress(data, 3))
        prints: defaultdict[int, set[str]] = defaultdict(set)
        for entry in entries:
            prints[entry.ref.time].add(_fingerprint(entry.product_id))
        index = (
            {
                "pk": f"at#{operator}#{second}",
                "sk": name,
                "prints": "".join(found),
                "expires": now + self._kept,
            }
            for second, found in prints.items()
        )
        parallel.each(self._table.put, index)
        if events:
            newest_at = max(event.time for event in events)
            stored_at = max(now, newest_at)
            segment = Segment(
                operator=operator,
                name=name,
                stored_at=stored_at,
                own_newest_at=newest_at,
                newest_at=newest_at,
                expires=stored_at + self._kept,
                size=len(data),
                events=len(events),
                lanes={event.lane for event in events},
                pushed=pushed,
            )
            self._number(segment, {event.resource for event in events})

    def _number(self, segment: Segment, resources: set[str]) -> None:
        operator = segment.operator
        for _ in clock.attempts(40, longest_gap=0.2):
            recent = list(islice(self._newest_first(operator, _RECENT), _RECENT))
            if same := self._stored_already(segment, resources, recent):
                segment = same
                break
            segment.number = self._last_number(operator, recent[0] if recent else None) + 1
            segment.stored_at = max(other.stored_at for other in (segment, *recent))
            segment.newest_at = max(other.events_until for other in (segment, *recent))
            with suppress(ConditionFailed):
                self._table.put(
                    _key(operator, segment.number) | segment.attributes(), "attribute_not_exists(#pk)"
                )
                break
        else:
            raise Busy("other segments keep taking the next number")
        with suppress(ConditionFailed):
            when = "attribute_not_exists(#last) OR #last < :last"
            self._table.put(_head_key(operator) | {"last": segment.number}, when, last=segment.number)

    def _stored_already(self, segment: Segment, resources: set[str], recent: list[Segment]) -> Segment | None:
        """Returns the segment that holds the same batch, unless one of its resources has had an event since.

        Lambda may cut a batch differently each time that it brings it again. After [A, B] and [A], a second
        [A, B] must be stored, or the older event would be the last.
        """
        names = [other.name for other in recent]
        if segment.name not in names:
            return None
        *later, same = recent[: names.index(segment.name) + 1]
        overtaken = any(event.resource in resources for other in later for event in self.events(other))
        return None if overtaken else same

    def newest(self, operator: str) -> Segment | None:
        return next(self._newest_first(operator, 1), None)

    def head(self, operator: str) -> int:
        """Returns the number of the operator's last segment, or 0 if it has never had one."""
        return self._last_number(operator, self.newest(operator))

    def segments(self, operator: str, first: int, page: int = 200) -> Iterator[Segment]:
        """Yields the segments that are still kept, from the number `first` on."""
        segments = self._from(operator, first, page)
        if (segment := next(segments, None)) is None:
            return
        if self._is_kept(segment):
            yield segment
        else:  # After JournalDays is lowered, DynamoDB may hold a year of segments that are no longer kept.
            segments = self._from(operator, max(first, self.first_stored_since(operator, 0)), page)
        yield from filter(self._is_kept, segments)

    def first_since(self, operator: str, moment: int) -> int:
        """Returns the number of the first segment that may hold an event of this time or later."""
        return self._first(operator, lambda segment: segment.events_until >= moment)

    def first_stored_since(self, operator: str, moment: int) -> int:
        return self._first(operator, lambda segment: segment.stored_at >= moment)

    def _first(self, operator: str, is_late_enough: Callable[[Segment], bool]) -> int:
        low, high = 1, self.head(operator) + 1
        while low < high:
            item = self._table.get(_key(operator, middle := (low + high) // 2))
            segment = Segment.model_validate(item) if item else None
            if segment and self._is_kept(segment) and is_late_enough(segment):
                high = middle
            else:
                low = middle + 1
        return low

    def _from(self, operator: str, first: int, page: int) -> Iterator[Segment]:
        items = self._table.query("#pk = :pk AND #sk >= :sk", page=page, **_key(operator, first))
        return map(Segment.model_validate, items)

    def events(self, segment: Segment) -> list[Event]:
        return [Event(**fields) for fields in self._read(segment.operator, segment.name, 0)]

    def entry(self, product_id: str, ref: ChangeRef) -> HistoryEntry | None:
        """Returns None if the change is not published yet, is no longer kept, or predates the journal."""
        items = self._table.query("#pk = :pk", pk=f"at#{ref.owner}#{ref.time}")
        found = None
        for item in items if ref.time > self.oldest_time else ():
            if _fingerprint(product_id) in item["prints"]:
                for fields in self._read(ref.owner, item["sk"], 1):
                    if fields[0] == product_id and ChangeRef(*fields[1]) == ref:
                        found = HistoryEntry.from_json(fields)
            # An entry with no differences may be the placeholder of a change that has been redriven since.
            if found and found.differences:
                break
        return found

    def _read(self, operator: str, name: str, line: int) -> Any:
        try:
            return json.loads(
                gzip.decompress(self._files.read(f"journal/{operator}/{name}.gz")).split(b"\n")[line]
            )
        except NoSuchObject:  # JournalDays was raised after the object had expired.
            return []

    def _is_kept(self, segment: Segment) -> bool:
        """DynamoDB may keep an expired item for days."""
        return segment.expires > clock.now() and segment.stored_at > self.oldest_time

    def _newest_first(self, operator: str, page: int) -> Iterator[Segment]:
        items = self._table.query("#pk = :pk", backwards=True, page=page, pk=f"segment#{operator}")
        return map(Segment.model_validate, items)

    def _last_number(self, operator: str, newest: Segment | None) -> int:
        """DynamoDB deletes expired items in any order, so an expired one may not have been the last."""
        if newest and self._is_kept(newest):
            return newest.number
        recorded = int((self._table.get(_head_key(operator)) or {}).get("last", 0))
        return max(recorded, newest.number if newest else 0)
