"""Defines a product as it is stored, and converts it to and from a DynamoDB item."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from wholesale.documents import dumps
from wholesale.files.cells import without_nul
from wholesale.inventory.product import ACCESS, LINK
from wholesale.inventory.recent_changes import ChangeRef, RecentChanges
from wholesale.inventory.three_way import CharacteristicState, GivenValue, ProviderValues, implied_by
from wholesale.inventory.timeline import MOST_KEPT, Timeline, is_tasks
from wholesale.stored import Item

Body = dict[str, Any]
CopiedPart = Literal["id", "name", "neither"]

_MAX_TIMELINE_BYTES = 192 * 1024
ACCESS_LISTING, OTHER_LISTING, TERMINATED_LISTING = "A", "P", "T"


class Ownership(NamedTuple):
    """An earlier owner, and the stamps between which the product was that owner's and active."""

    owner: str
    since: float
    until: float


class Author(NamedTuple):
    """Who wrote one version of a product."""

    task_id: int | None
    """It is None for a write of the provider's."""
    key_id: str | None
    run_id: int | None = None


@dataclass(frozen=True)
class ProductRecord:
    """A product with all that is stored beside it. `to_item` gives the attributes' stored names."""

    id: str
    owner: str
    body: Body
    """The fields of a `ProviderProduct`, without its id and without those that hold their default."""
    since: float
    """The stamp from which it has been this owner's."""
    until: float | None = None
    """The stamp at which it was terminated."""
    inactive: tuple[tuple[float, float], ...] = ()
    """The last few periods for which it was terminated and then reactivated, each as two stamps."""
    former: Ownership | None = None
    replaced: bool = False
    """Whether the handover from `former` gave the whole product, so that nothing from before it was kept."""
    timelines: dict[str, Timeline] = field(default_factory=dict)
    provider_values: dict[str, ProviderValues] = field(default_factory=dict)
    """A characteristic is here only if its timeline does not imply the provider's values."""
    copied_place_part: CopiedPart | None = None
    """The part of its place that a sync has filled in with a copy of the other."""
    version: int = 0
    updated_at: int = 0
    linked_at: int = 0
    """When it took its link, in milliseconds. Of two active products on one link, the later one has it."""
    quiet: bool = False
    """Whether this version is written without an event."""
    author: Author | None = None
    """It is None for a version that the first release wrote."""
    provider_wrote_at: int = 0
    """When the provider last wrote it, in milliseconds. A run's write counts as made when its export was."""
    last_run_id: int | None = None
    """The last run that wrote it. After a crash, this tells the run which of its writes were made."""
    recent_changes: RecentChanges | None = None
    """It is None until the product is stored."""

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
    def ref(self) -> ChangeRef:
        return ChangeRef(self.owner, self.version, self.updated_at)

    def timeline(self, name: str) -> Timeline:
        return self.timelines.get(name) or [(0, self.values.get(name))]

    def state_of(self, name: str) -> CharacteristicState:
        entries = self.timeline(name)
        return CharacteristicState(
            entries, self.provider_values[name] if name in self.provider_values else implied_by(entries)
        )

    @property
    def operator_set(self) -> list[str]:
        """The names whose value the operator chose."""
        tracked = (name for name in self.values if name in self.timelines or name in self.provider_values)
        return [name for name in tracked if self.state_of(name).is_operators]

    def with_states(self, states: dict[str, CharacteristicState], horizon: int) -> "ProductRecord":
        """Returns the product with these characteristics, and the earlier values that are needed and fit."""
        body = with_values(self.body, {name: state.value for name, state in states.items()})
        timelines, provider_values, most = dict(self.timelines), dict(self.provider_values), MOST_KEPT
        while True:
            for name, whole in states.items():
                state = whole.pruned(horizon, most)
                timelines[name], provider_values[name] = state.entries, state.provider_values
                if state.provider_values == implied_by(state.entries):
                    del provider_values[name]
                if state.entries == [(0, state.value)]:
                    del timelines[name]
            if most == 1 or len(dumps([timelines, provider_values]).encode()) <= _MAX_TIMELINE_BYTES:
                return replace(self, body=body, timelines=timelines, provider_values=provider_values)
            # Only undos and guarded rows need the earlier entries, so those give way to the size limit.
            states, most = {name: self.state_of(name) for name in self.timelines} | states, most - 1

    def to_item(self) -> Item:
        provider_values = {name: _packed(known) for name, known in self.provider_values.items()}
        return {
            "id": self.id,
            "owner": self.owner,
            "listing": self.listing,
            "body": dumps(self.body),
            "order": dumps([self.since, self.until, self.former, self.timelines]),
            "inactive": dumps(self.inactive) if self.inactive else None,
            "replaced": self.replaced or None,
            "said": dumps(provider_values) if provider_values else None,
            "copied": self.copied_place_part,
            "version": self.version,
            "updated_at": self.updated_at,
            "linked_at": self.linked_at or None,
            "quiet": self.quiet or None,
            "by": self.author and ".".join(str(part or "") for part in self.author[:2]),
            "by_run": True if self.author and self.author.run_id else None,
            "run": self.last_run_id,
            "provider_at": self.provider_wrote_at,
            "trail": self.recent_changes and dumps(self.recent_changes.packed(self.ref)),
        }

    @classmethod
    def from_item(cls, item: Item) -> "ProductRecord":
        since, until, former, timelines = json.loads(item["order"])
        task_id, _, key_id = item.get("by", "").partition(".")
        run_id = int(item.get("run", 0)) or None
        author = Author(int(task_id or 0) or None, key_id or None, run_id if "by_run" in item else None)
        ref = ChangeRef(item["owner"], int(item["version"]), int(item["updated_at"]))
        record = cls(
            id=item["id"],
            owner=item["owner"],
            body=json.loads(item["body"]),
            since=since,
            until=until,
            inactive=tuple(map(tuple, json.loads(item["inactive"]))) if "inactive" in item else (),
            former=former and Ownership(*former),
            replaced=item.get("replaced", False),
            timelines={name: [(at, value) for at, value in entries] for name, entries in timelines.items()},
            provider_values={
                name: _unpacked(*fields) for name, fields in json.loads(item.get("said", "{}")).items()
            },
            copied_place_part=item.get("copied"),
            version=ref.version,
            updated_at=ref.time,
            linked_at=int(item.get("linked_at", 0)),
            quiet=item.get("quiet", False),
            author=author if "by" in item else None,
            provider_wrote_at=int(item["provider_at"])
            if "provider_at" in item
            else _wrote_at(item, timelines),
            last_run_id=run_id,
            recent_changes=RecentChanges.unpacked(json.loads(item.get("trail", "[[0,0]]")), ref),
        )
        return _without_nuls(record) if "\\u0000" in item["body"] + item["order"] else record


def _wrote_at(item: Item, timelines: dict[str, Timeline]) -> int:
    """Earlier releases stored only the time of the last write, which serves if that was the provider's."""
    if "by" in item:
        by_task = not item["by"].startswith(".")
    else:
        by_task = any(is_tasks(entries[-1][0]) for entries in timelines.values())
    return 0 if by_task else 1000 * int(item["updated_at"])


def _without_nuls(record: ProductRecord) -> ProductRecord:
    """An earlier release let a workbook put a NUL in a value. It reads as U+FFFD, as it does in an export."""

    def mended(value: str | None) -> str | None:
        return value and without_nul(value)

    return replace(
        record,
        body=with_values(record.body, {name: mended(value) for name, value in record.values.items()}),
        timelines={
            name: [(at, mended(v)) for at, v in entries] for name, entries in record.timelines.items()
        },
    )


def _packed(known: ProviderValues) -> tuple[object, ...]:
    return known if known.pending or known.echo is not None else known[:1]


def _unpacked(own: str | None, echo: str | None = None, pending: Iterable[list[Any]] = ()) -> ProviderValues:
    return ProviderValues(own, echo, tuple(GivenValue(*fields) for fields in pending))


def body_of(record: ProductRecord | None) -> Body:
    """A product that does not exist yet has an empty body."""
    return record.body if record else {}


def with_values(body: Body, changes: dict[str, str | None]) -> Body:
    """Returns the body with these characteristics set or added. A value of None removes one."""
    entries = {entry["name"]: entry for entry in body.get("characteristic", ())}
    for name, value in changes.items():
        if value is None:
            entries.pop(name, None)
        else:
            entries[name] = entries.get(name, {"name": name}) | {"value": value}
    rest = {name: value for name, value in body.items() if name != "characteristic"}
    return rest | {"characteristic": list(entries.values())} if entries else rest
