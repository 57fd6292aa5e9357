"""The one check that every version of a product passes before it is saved.

What passes can be stored, read, listed, exported and published. A product that an earlier release stored may
already break a rule. A write that makes it no worse passes, so that it can still be mended or terminated.
"""

from typing import NamedTuple

from pydantic import ValidationError

from wholesale.inventory.product import ProviderProduct
from wholesale.inventory.record import ProductRecord
from wholesale.stored import Item

_TERMINATION_BYTES = 128


class SizeLimit(NamedTuple):
    """A limit on the total size of some attributes of a product's item."""

    attributes: tuple[str, ...]
    most_bytes: int

    def size(self, item: Item) -> int:
        return sum(len(item[name].encode()) for name in self.attributes if item[name])


BODY = SizeLimit(("body",), 128 * 1024)
"""With its defaults filled in, a body must still fit the item of a parked event."""
ITEM = SizeLimit(("body", "order", "said"), 384 * 1024)
"""DynamoDB takes 400 KiB, and the other attributes are small."""


class Unstorable(Exception):
    """A product may not be saved. The exception names none of its values, so it is safe to log."""


class TooLarge(Unstorable):
    def __init__(self, limit: SizeLimit) -> None:
        self.limit = limit


def checked_item(old: ProductRecord | None, new: ProductRecord) -> Item:
    """Returns the item that stores `new`. Raises `Unstorable` if it may not replace `old`."""
    if (broken := _broken_rules(new)) and (old is None or broken - _broken_rules(old)):
        raise Unstorable
    item = new.to_item()
    for limit in (BODY, ITEM):
        if (size := limit.size(item)) > limit.most_bytes and size > _size_allowed_by(old, new, limit):
            raise TooLarge(limit)
    return item


def _broken_rules(record: ProductRecord) -> set[str]:
    try:
        ProviderProduct.model_validate(record.body)
    except ValidationError as error:
        return {f"{detail['msg']} {detail['loc'] and detail['input']}" for detail in error.errors()}
    return set()


def _size_allowed_by(old: ProductRecord | None, new: ProductRecord, limit: SizeLimit) -> int:
    if old is None:
        return 0
    return limit.size(old.to_item()) + (_TERMINATION_BYTES if old.active and not new.active else 0)
