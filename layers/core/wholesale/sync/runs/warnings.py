"""What looks wrong in a run's file, though it fails no line.

Links and parents cannot be checked one product at a time, as the same file may also change the other product.
So each plan lists facts, and `CrossChecks` compares them with each other and with the inventory.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self
from zlib import crc32

from pydantic_core import to_json

from wholesale import parallel
from wholesale.errors import shown
from wholesale.files.spelling import folded
from wholesale.inventory.parents import parents_of
from wholesale.inventory.product import ACCESS
from wholesale.inventory.record import Body, ProductRecord
from wholesale.inventory.store import ProductStore
from wholesale.messages import Message, message
from wholesale.spool import Spool, from_blocks
from wholesale.sync.columns import CHARACTERISTIC
from wholesale.sync.runs.results import ReportRow, as_text

OWNER, PARENT, LINK_TAKEN, LINK_LEFT = "owner", "parent", "takes", "leaves"
Fact = tuple[str, str, int | None, str, str]
"""A fact has a kind, the link or product that it is about, and its own product's line, id and owner."""

_PARTITIONS = 256
_LONGEST_ID = 50


def misspelt_columns(columns: Sequence[str], known: Sequence[str]) -> list[ReportRow]:
    rows, spellings = [], {folded(name): name for name in known}
    for column in columns:
        name = folded(column.removeprefix(CHARACTERISTIC))
        meant = next((spelt for key, spelt in spellings.items() if _is_one_typo_away(name, key)), None)
        if column.startswith(CHARACTERISTIC) and name not in spellings and meant:
            why = message(
                "This column makes a new characteristic. Was {name} meant?", name=CHARACTERISTIC + meant
            )
            rows.append(ReportRow(0, "", "", "warning", column).saying(why))
    return rows


def _is_one_typo_away(one: str, other: str) -> bool:
    """A typo is one letter that is added, left out, replaced, or swapped with the next."""
    start = next((n for n, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), None)
    if start is None:
        return abs(len(one) - len(other)) == 1
    one, other = one[start:], other[start:]
    return other in (one[1:], other[0] + one[1:], other[0] + one, one[1::-1] + one[2:])


def contradictions(product: ProductRecord, lines: list[tuple[int, Body]]) -> Iterator[ReportRow]:
    """Yields a warning wherever a line gives another value than an earlier line of the same product."""
    given: dict[str, tuple[int, str]] = {}
    for number, fields in lines if len(lines) > 1 else ():
        for name, value in _given_values(fields):
            earlier, before = given.get(folded(name), (number, value))
            if before != value and (name != "status" or before.lower() != value.lower()):
                why = message("Line {line} gives another value, and the later line counts.", line=earlier)
                yield ReportRow(number, product.id, product.owner, "warning", name, before, value).saying(why)
            given[folded(name)] = number, value


def _given_values(fields: Body) -> Iterator[tuple[str, str]]:
    if "columns" in fields:
        yield from (
            (name.removeprefix(CHARACTERISTIC), cell) for name, cell in fields["columns"].items() if cell
        )
        return
    for name, value in fields.items():
        if name in ("characteristic", "productCharacteristic"):
            yield from ((entry["name"], as_text(entry["value"])) for entry in value or ())
        else:
            yield name, as_text(value)


def facts_of(old: ProductRecord | None, new: ProductRecord, line: int | None) -> Iterator[Fact]:
    if old is not None and old.body == new.body:
        return
    moved = old is None or old.owner != new.owner
    if moved:
        yield OWNER, new.id, line, new.id, new.owner
    had = set(parents_of(old.body)) if old and not moved else set()
    yield from (
        (PARENT, parent, line, new.id, new.owner) for parent in parents_of(new.body) if parent not in had
    )
    left, taken = _access_link(old), _access_link(new)
    if left and left != taken:
        yield LINK_LEFT, left, line, new.id, new.owner
    if taken and left != taken:
        yield LINK_TAKEN, taken, line, new.id, new.owner


def _access_link(record: ProductRecord | None) -> str | None:
    return record.active_link if record and record.specification == ACCESS else None


class CrossChecks:
    """Takes a plan's facts in any order, and then finds the warnings that follow from them."""

    def __init__(self, products: ProductStore) -> None:
        self._products, self._spool = products, Spool()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._spool.__exit__()

    def add(self, facts: Iterable[Any]) -> None:
        for fact in facts:
            self._spool.add(crc32(fact[1].encode()) % _PARTITIONS, to_json(fact))

    def warnings(self) -> Iterator[ReportRow]:
        self._spool.flush()
        for facts in self._groups():
            yield from self._of_parents(facts)
            yield from self._of_links(facts)

    def _groups(self) -> Iterator[list[Fact]]:
        """All the facts about one link or product are in one group, and a group is looked up at once."""
        group: list[Fact] = []
        for partition in self._spool.partitions():
            group += from_blocks(self._spool.blocks(partition))
            if len(group) >= 10_000:
                yield group
                group = []
        yield group

    def _of_parents(self, facts: list[Fact]) -> Iterator[ReportRow]:
        owners = {about: owner for kind, about, _, _, owner in facts if kind == OWNER}
        relying = [fact for fact in facts if fact[0] == PARENT]
        unknown = {parent for _, parent, *_ in relying if parent not in owners and len(parent) <= _LONGEST_ID}
        for some in parallel.batched(unknown, 1600):
            owners |= {id_: item["owner"] for id_, item in self._products.items(some).items()}
        for _, parent, line, child, owner in relying:
            if why := _parent_fault(parent, child, owners.get(parent), owner):
                yield ReportRow(line, child, owner, "warning", "reliesOn", "", parent).saying(why)

    def _of_links(self, facts: list[Fact]) -> Iterator[ReportRow]:
        taking = [fact for fact in facts if fact[0] == LINK_TAKEN]
        on_link: defaultdict[str, set[str]] = defaultdict(set)
        links = parallel.batched({link for _, link, *_ in taking}, 100)
        for found in parallel.each(self._access_products, links):
            on_link.update(found)
        for kind, link, _, product_id, _ in facts:
            if kind == LINK_TAKEN:
                on_link[link].add(product_id)
            elif kind == LINK_LEFT:
                on_link[link].discard(product_id)
        for _, link, line, product_id, owner in taking:
            if other := next((other for other in on_link[link] if other != product_id), None):
                why = message("The active ACCESS product {id} is on this link too.", id=other)
                yield ReportRow(line, product_id, owner, "warning", "linkId", "", link).saying(why)

    def _access_products(self, links: list[str]) -> dict[str, set[str]]:
        found = self._products.on_links(links).items()
        return {link: {r.id for r in records if r.specification == ACCESS} for link, records in found}


def _parent_fault(parent: str, child: str, parents_owner: str | None, owner: str) -> Message | None:
    if parent == child:
        return message("The product relies on itself.")
    if parents_owner is None:
        return message("It relies on {id}, and there is no such product.", id=shown(parent))
    if parents_owner != owner:
        return message(
            "It relies on {id}, which is operator {operator}'s.", id=parent, operator=parents_owner
        )
    return None
