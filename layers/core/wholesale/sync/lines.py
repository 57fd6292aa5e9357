"""Parses one line of a sync, and merges it into the stored product."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from wholesale.documents import ID_PATTERN, parse_object
from wholesale.errors import Problem, Refusal, shown
from wholesale.inventory import merging
from wholesale.inventory.policy import Policy
from wholesale.inventory.provider_writes import GivenProduct
from wholesale.inventory.record import Body, ProductRecord, body_of
from wholesale.messages import Message, message
from wholesale.sync import columns, places, relies_on


class SyncLine(NamedTuple):
    product_id: str
    fields: Body
    """This is a merge patch, or a table's row under the key `columns`."""


def parse_line(data: bytes) -> SyncLine:
    fields = columns.numbers_as_text(parse_object(data, message("The product")))
    if "columns" not in fields:
        return SyncLine(checked_id(fields.get("id"), message("the required field 'id'")), fields)
    row = fields["columns"]
    if (
        len(fields) > 1
        or not isinstance(row, dict)
        or not all(isinstance(c, str | None) for c in row.values())
    ):
        raise Refusal(
            Problem.BAD_VALUE, message("A table's row is an object of texts under columns, and nothing else.")
        )
    return SyncLine(checked_id(row.get("productId"), message("the productId")), fields)


def checked_id(given: object, what: Message) -> str:
    if given in (None, ""):
        raise Refusal(Problem.MISSING_FIELD, message("Add {what}.", what=what))
    if not isinstance(given, str) or not re.fullmatch(ID_PATTERN, given):
        raise Refusal(
            Problem.BAD_VALUE,
            message("The id {given} must be up to 50 letters, digits, - or _.", given=shown(str(given))),
        )
    return given


@dataclass(frozen=True)
class LineMerger:
    """Merges a line into the stored product. The three-way rule is applied to the result."""

    policy: Policy
    operator_name: Callable[[str], str]
    product_exists: Callable[[str], bool]

    def merged(self, line: SyncLine, old: ProductRecord | None) -> GivenProduct:
        stored, patch = body_of(old), line.fields
        if "columns" in patch:
            patch = columns.as_patch(patch["columns"], old, self.operator_name)
        named = places.parts_named(line.fields)
        patch, copied = places.with_whole_place(patch, old, from_table="columns" in line.fields)
        merged = merging.merged(old, columns.understood(patch, stored), self.policy, sync=True)
        relies_on.check_parents(line.fields, stored, merged.body, self.product_exists)
        return merged._replace(copied_place_part=copied, place_parts=named)
