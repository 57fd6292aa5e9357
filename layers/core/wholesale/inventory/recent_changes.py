"""A product's references to its latest changes. History starts there, and each entry names the one before."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from wholesale import clock

_SURELY_PUBLISHED = clock.DAY
"""A stream keeps a record for only a day, so the publisher cannot lag by more."""
_MOST_KEPT = 32
_OLDER_KEPT = 3
"""After a day's outage the newest of the older changes may wait for a redrive, so a few more are kept."""


class ChangeRef(NamedTuple):
    """Identifies one change of a product, so that it can be found in the journal."""

    owner: str
    version: int
    time: int


class RecentChanges(NamedTuple):
    """The changes at which a reader can start to follow a product's history."""

    refs: tuple[ChangeRef, ...]
    """The last day's changes, which may not be published yet, and a few before them.

    The newest comes first.
    """
    left: Mapping[str, ChangeRef]
    """For each former owner, this is the handover by which it last lost the product."""

    def followed_by(self, ref: ChangeRef) -> "RecentChanges":
        recent = sum(ref.time - earlier.time < _SURELY_PUBLISHED for earlier in self.refs)
        refs, owner = [ref, *self.refs[: recent + _OLDER_KEPT]], self.refs[0].owner
        if len(refs) > _MOST_KEPT:  # The one that is closest in time to its neighbours is missed least.
            del refs[min(range(1, len(refs) - 1), key=lambda n: refs[n - 1].time - refs[n + 1].time)]
        handover = {owner: ref._replace(owner=owner)} if owner != ref.owner else {}
        return RecentChanges(tuple(refs), {**self.left, **handover})

    def seen_by(self, operator: str) -> list[ChangeRef]:
        """Returns the changes that this operator may see, newest first."""
        refs = (ref for ref in (*self.refs, *self.left.values()) if ref.owner == operator)
        return sorted(refs, key=lambda ref: -ref.version)

    def packed(self, item: ChangeRef) -> list[Any]:
        """Each change is stored as differences from the item's version and time, to keep the item small."""

        def short(ref: ChangeRef) -> list[Any]:
            return [item.version - ref.version, item.time - ref.time, *({ref.owner} - {item.owner})]

        return [
            *map(short, self.refs),
            *([{"left": [*map(short, self.left.values())]}] if self.left else []),
        ]

    @classmethod
    def unpacked(cls, packed: list[Any], item: ChangeRef) -> "RecentChanges":
        def ref(versions: int, seconds: int, owner: str = item.owner) -> ChangeRef:
            return ChangeRef(owner, item.version - versions, item.time - seconds)

        ends = (ref(*short) for part in packed if isinstance(part, dict) for short in part["left"])
        return cls(tuple(ref(*part) for part in packed if isinstance(part, list)), {m.owner: m for m in ends})
