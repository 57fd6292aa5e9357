"""Reads one committed write from a stream record, and makes the events that follow from it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, get_args

from wholesale.aws.table import decode
from wholesale.inventory import views
from wholesale.inventory.provider_writes import ended
from wholesale.inventory.record import ProductRecord
from wholesale.journal.event import Event
from wholesale.stored import WRITTEN_AT, Item
from wholesale.tasks.task import Task, report_key
from wholesale.tasks.views import represent

EventType = Literal[
    "UpdateTableTaskStateChangeNotification",
    "ProductCreationNotification",
    "ProductRemoveNotification",
    "ProductAttributeValueChangeNotification",
]
TASK_STATE, CREATION, REMOVAL, CHANGE = get_args(EventType)
_OUTLINE = ("id", "owner", "version", "updated_at", "trail")
_EMPTY = {"body": "{}", "order": "[0,null,null,{}]"}


def products_of(stream_record: Item) -> tuple[ProductRecord | None, ProductRecord] | None:
    """Returns the product before and after the write, or None if the write changed no product's body."""
    old, new = _images(stream_record)
    if "body" not in new or new["body"] == old.get("body"):
        return None
    before, after = ProductRecord.from_item(old) if old else None, ProductRecord.from_item(new)
    return None if before and before.body == after.body else (before, after)


def task_of(stream_record: Item) -> Task | None:
    """Returns the task after the write, or None if the write changed no task's state."""
    if stream_record["dynamodb"]["Keys"].get("pk", {}).get("S", "").startswith("task#"):
        old, new = _images(stream_record)
        if old and new and new["state"] != old["state"]:
            return Task.model_validate(new)
    return None


def written_at(stream_record: Item) -> int:
    """Returns the time of the write, in milliseconds. Earlier releases stored only its second."""
    new = stream_record["dynamodb"].get("NewImage", {})
    return int(new[WRITTEN_AT]["N"]) if WRITTEN_AT in new else 1000 * int(new["updated_at"]["N"])


def outlines_of(stream_record: Item) -> tuple[ProductRecord | None, ProductRecord] | None:
    """Returns the product before and after the write, with an empty body.

    Only the attributes that place the change in its history are read, so this works on a damaged product too.
    """
    images = (stream_record["dynamodb"].get(name, {}) for name in ("OldImage", "NewImage"))
    old, new = (
        ProductRecord.from_item(decode({n: image[n] for n in _OUTLINE if n in image}) | _EMPTY)
        if "body" in image
        else None
        for image in images
    )
    return (old, new) if new else None


def _images(stream_record: Item) -> tuple[Item, Item]:
    images = stream_record["dynamodb"]
    return decode(images.get("OldImage", {})), decode(images.get("NewImage", {}))


def task_events(task: Task) -> Iterator[Event]:
    if not task.dry_run:
        report = report_key(task.operator, task.id) if task.report_until else None
        version = 2 if task.ended else 1
        yield Event(
            task.operator,
            "task",
            str(task.id),
            version,
            TASK_STATE,
            task.updated_at,
            represent(task, None),
            report,
        )


def product_events(old: ProductRecord | None, new: ProductRecord) -> Iterator[Event]:
    def event(type_: str, shown: ProductRecord) -> Event:
        return Event(
            shown.owner, "product", new.id, new.version, type_, new.updated_at, views.for_notification(shown)
        )

    if new.quiet:
        return
    if old is None or old.owner != new.owner:
        if old and old.active:  # The old owner sees its own last version end, and nothing of the new one.
            yield event(REMOVAL, replace(old, body=ended(old.body, new.updated_at)))
        yield event(CREATION, new)
    elif old.active != new.active:
        yield event(CREATION if new.active else REMOVAL, new)
    elif views.operators_part(old.body) != views.operators_part(new.body):
        yield event(CHANGE, new)


def present_state(late: Event, product: ProductRecord) -> Event:
    """Returns an event with the product's present state, to follow an event that is published late."""
    if product.owner == late.operator:
        type_ = REMOVAL if not product.active else CREATION if late.type == REMOVAL else CHANGE
        subject = views.for_notification(product)
    else:  # A former owner may see nothing of what the product has become.
        handover = product.recent_changes and product.recent_changes.left.get(late.operator)
        ending = ended(late.subject, handover.time if handover else product.updated_at)
        type_, subject = REMOVAL, ending if late.subject["status"] == "active" else late.subject
    return replace(late, version=product.version, type=type_, time=product.updated_at, subject=subject)
