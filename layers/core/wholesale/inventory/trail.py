"""Where in the journal a product's history starts. From there, each entry names the one before it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from wholesale import clock

_SURELY_PUBLISHED = clock.DAY
"""A stream keeps a record no longer, so the publisher cannot lag by more."""
_MOST_MARKS = 32


class Mark(NamedTuple):
    """Enough to find one change in the journal."""

    owner: str
    version: int
    time: int


class Trail(NamedTuple):
    marks: tuple[Mark, ...]
    """Newest first: the changes of the last day, which may not be published yet, and the one before them."""
    left: Mapping[str, Mark]
    """For each operator that has lost the product, the handover by which it last did."""

    def followed_by(self, mark: Mark) -> "Trail":
        recent = sum(mark.time - earlier.time < _SURELY_PUBLISHED for earlier in self.marks)
        marks, owner = [mark, *self.marks[: recent + 1]], self.marks[0].owner
        if len(marks) > _MOST_MARKS:  # The one that is closest in time to its neighbours is missed least.
            del marks[min(range(1, len(marks) - 1), key=lambda n: marks[n - 1].time - marks[n + 1].time)]
        handover = {owner: mark._replace(owner=owner)} if owner != mark.owner else {}
        return Trail(tuple(marks), {**self.left, **handover})

    def seen_by(self, operator: str) -> list[Mark]:
        """Newest first."""
        marks = (mark for mark in (*self.marks, *self.left.values()) if mark.owner == operator)
        return sorted(marks, key=lambda mark: -mark.version)

    def packed(self, item: Mark) -> list[Any]:
        """As differences from the item's own version and time, to stay within one write unit."""

        def short(mark: Mark) -> list[Any]:
            return [item.version - mark.version, item.time - mark.time, *({mark.owner} - {item.owner})]

        return [
            *map(short, self.marks),
            *([{"left": [*map(short, self.left.values())]}] if self.left else []),
        ]

    @classmethod
    def unpacked(cls, packed: list[Any], item: Mark) -> "Trail":
        def mark(versions: int, seconds: int, owner: str = item.owner) -> Mark:
            return Mark(owner, item.version - versions, item.time - seconds)

        ends = (mark(*short) for part in packed if isinstance(part, dict) for short in part["left"])
        return cls(
            tuple(mark(*part) for part in packed if isinstance(part, list)), {m.owner: m for m in ends}
        )
