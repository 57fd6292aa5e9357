"""Decides which values can be searched for, and when two spellings are one value. It does no I/O."""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple
from unicodedata import normalize
from zlib import crc32

from wholesale.files.spelling import folded
from wholesale.inventory.product import LINK
from wholesale.inventory.record import ProductRecord

SHARDS = 16
"""A value's pointers are spread over this many partitions. The number is part of the storage format.

A placeholder that a million products share would exceed the throughput of one partition.
"""

_SEPARATORS = re.compile(r"[:.\s-]")
_BARE_MAC = re.compile("[0-9a-f]{12}")
_PLAIN_MAC = re.compile("[0-9a-f]{2}([:-][0-9a-f]{2}){5}")


class Pointer(NamedTuple):
    """The key of an index item, which leads from a value to one product."""

    pk: str
    sk: str

    @property
    def product_id(self) -> str:
        return self.sk.partition("#")[2]


def term(name: str, value: str) -> str:
    """Returns a value as it is compared: case-folded and, for a MAC address, without separators."""
    plain = folded(value.strip())
    bare = _SEPARATORS.sub("", plain)
    return (
        bare
        if _BARE_MAC.fullmatch(bare) and ("mac" in name.casefold() or _PLAIN_MAC.fullmatch(plain))
        else plain
    )


def partition(name: str, value: str, shard: int) -> str:
    return _partition(folded(name), term(name, value), shard)


def partitions(name: str, value: str, shard: int) -> set[str]:
    """Returns the partitions to search. Until `reindex` has run, a pointer may be under a decomposed text."""
    names, values = ({text, normalize("NFD", text)} for text in (folded(name), term(name, value)))
    return {_partition(one, other, shard) for one in names for other in values}


def _partition(name: str, text: str, shard: int) -> str:
    digest = hashlib.sha256(f"{name}\0{text}".encode()).hexdigest()
    return f"{digest[:24]}#{shard}"


def has_value(record: ProductRecord, name: str, value: str) -> bool:
    wanted = folded(name), term(name, value)
    return any((folded(own), term(own, text)) == wanted for own, text in record.values.items())


class Searchable:
    """Knows which characteristics can be searched, and which pointers a product needs for them."""

    def __init__(self, names: Iterable[str]) -> None:
        self.indexed = {folded(name): name for name in names}
        self.names = self.indexed | {LINK.casefold(): LINK}

    def pointers(self, record: ProductRecord | None) -> set[Pointer]:
        if record is None or not self.indexed:
            return set()
        shard, sk = crc32(record.id.encode()) % SHARDS, f"{record.owner}#{record.id}"
        return {
            Pointer(partition(name, value, shard), sk)
            for name, value in record.values.items()
            # The links' own pointers serve an active product whose link is already in the searched form.
            if folded(name) in self.names
            and value.strip()
            and not (name == LINK and record.active_link == term(name, value))
        }
