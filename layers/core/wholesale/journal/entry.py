"""One change of one product, as its history tells it. Pure."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.inventory import timeline, views
from wholesale.inventory.record import Body, Hand, Record, body_of
from wholesale.inventory.restating import ended
from wholesale.inventory.trail import Mark

Difference = tuple[str, Any, Any]


class Entry(NamedTuple):
    """Stored as a JSON array, in the journal of `mark.owner`."""

    product_id: str
    mark: Mark
    by: Hand
    differences: list[Difference]
    previous: Mark | None
    own_differences: list[Difference] | None
    """What the owner may see, if that is not all of them."""
    own_previous: Mark | None
    """The owner's last sight of the product, which after a handover is not the previous change."""

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Entry":
        product_id, mark, by, differences, previous, own_differences, own_previous = fields
        previous, own_previous = (found and Mark(*found) for found in (previous, own_previous))
        return cls(product_id, Mark(*mark), Hand(*by), differences, previous, own_differences, own_previous)

    def view(self, for_provider: bool) -> dict[str, Any]:
        differences = (
            self.differences if for_provider or self.own_differences is None else self.own_differences
        )
        fields = {
            "time": clock.iso(self.mark.time),
            "source": "task" if self.by.task_id else "provider",
            "taskId": str(self.by.task_id) if self.by.task_id else None,
            "keyId": self.by.key_id if for_provider or self.by.task_id else None,
            "operatorId": self.mark.owner if for_provider else None,
            "changes": [{"name": name, "from": before, "to": after} for name, before, after in differences],
        }
        return {name: value for name, value in fields.items() if value is not None}


def entries_of(old: Record | None, new: Record) -> Iterator[Entry]:
    by, before = new.by or _inferred_hand(old, new), body_of(old)
    previous = own_previous = old.trail.marks[0] if old and old.trail else None
    seen = before
    if old and old.trail and old.owner != new.owner:
        # The old owner sees its product end, and the new one sees nothing of what it was.
        closing = _differences(before, ended(before, new.updated_at)) if old.active else []
        yield Entry(new.id, new.mark._replace(owner=old.owner), by, closing, previous, None, previous)
        seen, own_previous = {}, old.trail.left.get(new.owner)
    everything = _differences(before, new.body)
    own = _differences(views.operators_part(seen), views.operators_part(new.body))
    yield Entry(new.id, new.mark, by, everything, previous, None if own == everything else own, own_previous)


def _differences(old: Body, new: Body) -> list[Difference]:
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


def _inferred_hand(old: Record | None, new: Record) -> Hand:
    """Format 1 does not say who wrote, but a task leaves its id in a timeline."""
    added = (
        stamp
        for name, entries in new.history.items()
        for stamp, _ in entries
        if timeline.is_tasks(stamp) and not (old and timeline.has_entry(old.timeline(name), stamp))
    )
    return Hand(next(map(int, added), None), None)
