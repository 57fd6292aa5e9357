"""A product's address, of which a line may give only the id or only the name.

A place needs both. While the provider has given only one, the other is a copy of it, and changes with it.
"""

from wholesale.inventory.record import Body, CopiedPart, ProductRecord, body_of
from wholesale.sync.columns import PLACE_COLUMNS

_PARTS: tuple[CopiedPart, CopiedPart] = ("id", "name")


def with_whole_place(
    patch: Body, old: ProductRecord | None, from_table: bool
) -> tuple[Body, CopiedPart | None]:
    """Returns the patch with the copy filled in, and which part that is. JSON gives a new place whole."""
    place, stored = patch.get("place"), body_of(old).get("place")
    if not isinstance(place, dict):
        return patch, None
    is_new = from_table and stored is None
    if is_new:
        place = place | {"role": "installationAddress"}
    copy: CopiedPart | None = None
    missing = [part for part in _PARTS if part not in place]
    if len(missing) == 1 and (is_new or (old and stored and _copied_part(old) == missing[0])):
        copy = missing[0]
        place = place | {copy: place["name" if copy == "id" else "id"]}
    # A line that leaves the place as it is must not cause a write.
    changes = any((stored or {}).get(part) != place[part] for part in _PARTS if part in place)
    return patch | {"place": place}, copy if changes else None


def parts_named(fields: Body) -> list[CopiedPart]:
    """The parts that a line gives itself, even with the values that they already have."""
    if "columns" in fields:
        return [part for part in _PARTS if fields["columns"].get(PLACE_COLUMNS[part])]
    return [part for part in _PARTS if isinstance(place := fields.get("place"), dict) and part in place]


def _copied_part(record: ProductRecord) -> CopiedPart | None:
    """Earlier releases did not store which part they had copied. An address is words, and an id is a code."""
    place = record.body["place"]
    if place["id"] != place["name"] or record.copied_place_part:
        return record.copied_place_part
    text = place["id"]
    is_words = " " in text or (text.replace("-", "").isalpha() and not text.isupper())
    return "id" if is_words and "#" not in text else "name"
