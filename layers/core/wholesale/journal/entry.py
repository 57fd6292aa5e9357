"""Makes the entries of a product's history. These functions read and write nothing themselves."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.inventory import timeline, views
from wholesale.inventory.provider_writes import ended
from wholesale.inventory.recent_changes import ChangeRef
from wholesale.inventory.record import Author, Body, ProductRecord, body_of

Difference = tuple[str, Any, Any]


class HistoryEntry(NamedTuple):
    """One change of one product. It is stored as a JSON array, in the journal of `ref.owner`."""

    product_id: str
    ref: ChangeRef
    author: Author
    differences: list[Difference]
    previous: ChangeRef | None
    own_differences: list[Difference] | None
    """The differences that the owner may see, or None if it may see all of them."""
    own_previous: ChangeRef | None
    """The last change that this owner could see. After a handover, that is not `previous`."""

    @classmethod
    def from_json(cls, fields: list[Any]) -> "HistoryEntry":
        product_id, ref, author, differences, previous, own_differences, own_previous = fields
        previous, own_previous = (found and ChangeRef(*found) for found in (previous, own_previous))
        return cls(
            product_id, ChangeRef(*ref), Author(*author), differences, previous, own_differences, own_previous
        )

    def to_json(self) -> tuple[Any, ...]:
        """An author without a run is stored as earlier releases store it."""
        return (*self[:2], self.author if self.author.run_id else self.author[:2], *self[3:])

    def view(self, for_provider: bool) -> dict[str, Any]:
        differences = (
            self.differences if for_provider or self.own_differences is None else self.own_differences
        )
        fields = {
            "time": clock.iso(self.ref.time),
            "source": "task" if self.author.task_id else "provider",
            "taskId": str(self.author.task_id) if self.author.task_id else None,
            "runId": str(self.author.run_id) if self.author.run_id else None,
            "keyId": self.author.key_id if for_provider or self.author.task_id else None,
            "operatorId": self.ref.owner if for_provider else None,
            "changes": [{"name": name, "from": before, "to": after} for name, before, after in differences],
        }
        return {name: value for name, value in fields.items() if value is not None}


def entries_of(old: ProductRecord | None, new: ProductRecord) -> Iterator[HistoryEntry]:
    author, before = new.author or _inferred_author(old, new), body_of(old)
    previous = own_previous = old.recent_changes.refs[0] if old and old.recent_changes else None
    seen = before
    if old and old.recent_changes and old.owner != new.owner:
        # The old owner sees its product end, and the new one sees nothing of what it was.
        closing = differences_between(before, ended(before, new.updated_at)) if old.active else []
        yield HistoryEntry(
            new.id, new.ref._replace(owner=old.owner), author, closing, previous, None, previous
        )
        seen, own_previous = {}, old.recent_changes.left.get(new.owner)
    everything = differences_between(before, new.body)
    own = differences_between(views.operators_part(seen), views.operators_part(new.body))
    yield HistoryEntry(
        new.id, new.ref, author, everything, previous, None if own == everything else own, own_previous
    )


def differences_between(old: Body, new: Body) -> list[Difference]:
    values = [
        {entry["name"]: entry["value"] for entry in body.get("characteristic", ())} for body in (old, new)
    ]
    fields = [name for name in old | new if name != "characteristic" and old.get(name) != new.get(name)]
    return [
        *(
            (name, values[0].get(name), values[1].get(name))
            for name in values[0] | values[1]
            if values[0].get(name) != values[1].get(name)
        ),
        *((name, views.field_of(old, name), views.field_of(new, name)) for name in fields),
    ]


def _inferred_author(old: ProductRecord | None, new: ProductRecord) -> Author:
    """The first release did not store who wrote a version, but a task leaves its id in a timeline."""
    added = (
        stamp
        for name, entries in new.timelines.items()
        for stamp, _ in entries
        if timeline.is_tasks(stamp) and not (old and timeline.has_entry(old.timeline(name), stamp))
    )
    return Author(next(map(int, added), None), None)
