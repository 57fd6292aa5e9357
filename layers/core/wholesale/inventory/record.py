"""A product as it is stored."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from wholesale.documents import dumps
from wholesale.files.cells import without_nul
from wholesale.inventory.product import ACCESS, LINK
from wholesale.inventory.timeline import MOST_KEPT, Timeline
from wholesale.inventory.track import Said, Statement, Track, evident
from wholesale.inventory.trail import Mark, Trail
from wholesale.stored import Item

Body = dict[str, Any]

_MAX_HISTORY_BYTES = 192 * 1024
ACCESS_LISTING, OTHER_LISTING, TERMINATED_LISTING = "A", "P", "T"


class Tenure(NamedTuple):
    """Whose active product it was before `since`, and between which stamps."""

    owner: str
    since: float
    until: float


class Hand(NamedTuple):
    task_id: int | None
    """None for the provider."""
    key_id: str | None


@dataclass(frozen=True)
class Record:
    id: str
    owner: str
    body: Body
    """A ProviderProduct, less its id and the fields that hold their default."""
    since: float
    """The stamp from which it has been this owner's."""
    until: float | None = None
    """The stamp at which it was terminated."""
    inactive: tuple[tuple[float, float], ...] = ()
    """The stamps of a termination and of the reactivation after it, for the last few that this owner had."""
    former: Tenure | None = None
    replaced: bool = False
    """The handover from `former` gave the whole product, so nothing from before it was kept."""
    history: dict[str, Timeline] = field(default_factory=dict)
    said: dict[str, Said] = field(default_factory=dict)
    """Only where the timeline does not make it evident."""
    version: int = 0
    updated_at: int = 0
    linked_at: int = 0
    """When it took its link, in milliseconds: of two active products on one link, the later has it."""
    quiet: bool = False
    """This version notifies no one."""
    by: Hand | None = None
    """Who wrote this version; format 1 does not say."""
    trail: Trail | None = None
    """None until it is stored."""

    @cached_property
    def values(self) -> dict[str, str]:
        return {entry["name"]: entry["value"] for entry in self.body.get("characteristic", ())}

    @property
    def active(self) -> bool:
        return self.until is None

    @property
    def specification(self) -> str:
        return str(self.body["productSpecification"]["id"])

    @property
    def active_link(self) -> str | None:
        return (self.values.get(LINK) or None) if self.active else None

    @property
    def listing(self) -> str:
        """Its key in the owner index. Rows never change it, so they cost no index write."""
        active = ACCESS_LISTING if self.specification == ACCESS else OTHER_LISTING
        return (active if self.active else TERMINATED_LISTING) + self.id

    @property
    def mark(self) -> Mark:
        return Mark(self.owner, self.version, self.updated_at)

    def timeline(self, name: str) -> Timeline:
        return self.history.get(name) or [(0, self.values.get(name))]

    def track(self, name: str) -> Track:
        entries = self.timeline(name)
        return Track(entries, self.said[name] if name in self.said else evident(entries))

    @property
    def operator_set(self) -> list[str]:
        """The names whose value the operator chose."""
        tracked = (name for name in self.values if name in self.history or name in self.said)
        return [name for name in tracked if self.track(name).is_operators]

    def with_tracks(self, tracks: dict[str, Track], horizon: int) -> "Record":
        """With these characteristics' values, and as much of their past as is needed and fits."""
        body = with_values(self.body, {name: track.value for name, track in tracks.items()})
        history, said, most = dict(self.history), dict(self.said), MOST_KEPT
        while True:
            for name, whole in tracks.items():
                track = whole.pruned(horizon, most)
                history[name], said[name] = track.entries, track.said
                if track.said == evident(track.entries):
                    del said[name]
                if track.entries == [(0, track.value)]:
                    del history[name]
            if most == 1 or len(dumps([history, said]).encode()) <= _MAX_HISTORY_BYTES:
                return replace(self, body=body, history=history, said=said)
            # Order needs only the last entry; the others serve undo and guarded rows.
            tracks, most = {name: self.track(name) for name in self.history} | tracks, most - 1

    def to_item(self) -> Item:
        return {
            "id": self.id,
            "owner": self.owner,
            "listing": self.listing,
            "body": dumps(self.body),
            "order": dumps([self.since, self.until, self.former, self.history]),
            "inactive": dumps(self.inactive) if self.inactive else None,
            "replaced": self.replaced or None,
            "said": dumps({name: _short(said) for name, said in self.said.items()}) if self.said else None,
            "version": self.version,
            "updated_at": self.updated_at,
            "linked_at": self.linked_at or None,
            "quiet": self.quiet or None,
            "by": self.by and ".".join(str(part or "") for part in self.by),
            "trail": self.trail and dumps(self.trail.packed(self.mark)),
        }

    @classmethod
    def from_item(cls, item: Item) -> "Record":
        since, until, former, history = json.loads(item["order"])
        task_id, _, key_id = item.get("by", "").partition(".")
        mark = Mark(item["owner"], int(item["version"]), int(item["updated_at"]))
        record = cls(
            id=item["id"],
            owner=item["owner"],
            body=json.loads(item["body"]),
            since=since,
            until=until,
            inactive=tuple(map(tuple, json.loads(item["inactive"]))) if "inactive" in item else (),
            former=former and Tenure(*former),
            replaced=item.get("replaced", False),
            history={name: [(at, value) for at, value in entries] for name, entries in history.items()},
            said={name: _said(*fields) for name, fields in json.loads(item.get("said", "{}")).items()},
            version=mark.version,
            updated_at=mark.time,
            linked_at=int(item.get("linked_at", 0)),
            quiet=item.get("quiet", False),
            by=Hand(int(task_id or 0) or None, key_id or None) if "by" in item else None,
            trail=Trail.unpacked(json.loads(item.get("trail", "[[0,0]]")), mark),
        )
        return _without_nuls(record) if "\\u0000" in item["body"] + item["order"] else record


def _without_nuls(record: Record) -> Record:
    """An earlier release let a workbook put a NUL in a value. It reads as U+FFFD, as it does in an export."""

    def mended(value: str | None) -> str | None:
        return value and without_nul(value)

    return replace(
        record,
        body=with_values(record.body, {name: mended(value) for name, value in record.values.items()}),
        history={name: [(at, mended(v)) for at, v in entries] for name, entries in record.history.items()},
    )


def _short(said: Said) -> tuple[object, ...]:
    return said if said.pending or said.echo is not None else said[:1]


def _said(word: str | None, echo: str | None = None, pending: Iterable[list[Any]] = ()) -> Said:
    return Said(word, echo, tuple(Statement(*fields) for fields in pending))


def body_of(record: Record | None) -> Body:
    """A product that does not exist yet has an empty body."""
    return record.body if record else {}


def with_values(body: Body, changes: dict[str, str | None]) -> Body:
    """The body with these characteristics set, added, or (None) removed."""
    entries = {entry["name"]: entry for entry in body.get("characteristic", ())}
    for name, value in changes.items():
        if value is None:
            entries.pop(name, None)
        else:
            entries[name] = entries.get(name, {"name": name}) | {"value": value}
    rest = {name: value for name, value in body.items() if name != "characteristic"}
    return rest | {"characteristic": list(entries.values())} if entries else rest
