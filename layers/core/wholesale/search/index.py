"""Stores the pointers from a value to the products that have it. A reader checks each against its product.

pk                              sk
<digest of name, value>#<shard>  <owner>#<product>
rebuild                          progress            see search/rebuilding.py
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from wholesale.aws.table import Table
from wholesale.inventory.record import ProductRecord
from wholesale.search.terms import SHARDS, Pointer, Searchable, partitions


class PointerChange(NamedTuple):
    """One product's pointers before and after a write."""

    product_id: str
    before: set[Pointer]
    after: set[Pointer]


@dataclass(frozen=True)
class SearchIndex:
    table: Table
    searchable: Searchable

    def change_of(self, old: ProductRecord | None, new: ProductRecord) -> PointerChange:
        return PointerChange(new.id, self.searchable.pointers(old), self.searchable.pointers(new))

    def follow(self, changes: Iterable[PointerChange]) -> None:
        """Updates the pointers for the changes of one stream batch, which must be in order."""
        versions: defaultdict[str, list[set[Pointer]]] = defaultdict(list)
        for product_id, before, after in changes:
            versions[product_id] += [before, after]
        # An earlier try at a part of this batch may have left the pointers of any version in between.
        self.write(
            put=(pointer for sets in versions.values() for pointer in sets[-1] - set.intersection(*sets)),
            delete=(pointer for sets in versions.values() for pointer in set.union(*sets) - sets[-1]),
        )

    def write(self, put: Iterable[Pointer], delete: Iterable[Pointer]) -> None:
        self.table.write_many(
            [pointer._asdict() for pointer in put], [pointer._asdict() for pointer in delete]
        )

    def shards(self, name: str, value: str, owner: str | None, after: str, page: int) -> list[Iterator[str]]:
        """Returns the sort keys of each shard's pointers, in order.

        Nothing is read until they are iterated.
        """
        low, high = max(after, f"{owner}#" if owner else "!"), f"{owner}$" if owner else "~"
        where = "#pk = :pk AND #sk BETWEEN :low AND :high"
        queries = (
            self.table.query(where, page=page, pk=partition, low=low, high=high)
            for n in range(SHARDS)
            for partition in partitions(name, value, n)
        )
        return [(item["sk"] for item in items) for items in queries] if self.searchable.indexed else []
