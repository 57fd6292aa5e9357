"""Rebuilds the search index, after an upgrade from the first release or a change of what is searchable.

It may run beside everything else. It changes no product's body or version, so nobody is notified.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from wholesale import parallel
from wholesale.aws.table import ConditionFailed, Table
from wholesale.inventory.record import ProductRecord
from wholesale.search.index import SearchIndex
from wholesale.search.terms import Pointer
from wholesale.stored import Item, Stored

PAGE = 1000
_PROGRESS = {"pk": "rebuild", "sk": "progress"}


class Progress(Stored):
    """How far a rebuild has come. It adds every product's pointers first, and then removes the stale ones."""

    names: list[str]
    step: Literal["products", "pointers"] = "products"
    after: dict[str, str] | None = None
    products: int = 0
    removed: int = 0


@dataclass(frozen=True)
class Rebuilder:
    products: Table
    index: SearchIndex

    def run(self) -> Iterator[Progress]:
        """Rebuilds the index, from where any interrupted rebuild stopped, and yields after each page."""
        table, names = self.index.table, sorted(self.index.searchable.indexed)
        progress = Progress.model_validate(table.get(_PROGRESS) or {"names": names})
        progress = progress if progress.names == names else Progress(names=names)
        while True:
            if progress.step == "products":
                items, progress.after = self.products.scan(progress.after, PAGE)
                self._add(items)
                progress.products += len(items)
                progress.step = "products" if progress.after else "pointers"
            else:
                items, progress.after = table.scan(progress.after, PAGE)
                progress.removed += self._remove_stale(
                    [Pointer(i["pk"], i["sk"]) for i in items if "#" in i["sk"]]
                )
                if not progress.after:
                    break
            table.put(_PROGRESS | progress.attributes())
            yield progress
        table.delete(_PROGRESS)
        yield progress

    def _add(self, items: list[Item]) -> None:
        records = [ProductRecord.from_item(item) for item in items]
        parallel.each(
            self._list, [record for record, item in zip(records, items, strict=True) if "listing" not in item]
        )
        self._settle(
            {record.id: set() for record in records},
            {r.id: self.index.searchable.pointers(r) for r in records},
        )

    def _list(self, record: ProductRecord) -> None:
        """Adds a product to the owner index, from which the first release left terminated products out.

        If the product has been written since it was read, that write has added it.
        """
        with suppress(ConditionFailed):
            self.products.update(
                {"id": record.id},
                {"listing": record.listing},
                when="#version = :version",
                version=record.version,
            )

    def _remove_stale(self, pointers: list[Pointer]) -> int:
        wanted = self._wanted([pointer.product_id for pointer in pointers])
        stale: defaultdict[str, set[Pointer]] = defaultdict(set)
        for pointer in pointers:
            if pointer not in wanted[pointer.product_id]:
                stale[pointer.product_id].add(pointer)
        self._settle(stale, {product_id: wanted[product_id] for product_id in stale})
        return sum(map(len, stale.values()))

    def _settle(self, present: dict[str, set[Pointer]], wanted: dict[str, set[Pointer]]) -> None:
        """Writes the wanted pointers, and repeats that for any product that has changed meanwhile.

        The publisher may write between our read and our write, and we would otherwise undo its work.
        """
        while wanted:
            self.index.write(
                put=(pointer for pointers in wanted.values() for pointer in pointers),
                delete=(pointer for id_, pointers in wanted.items() for pointer in present[id_] - pointers),
            )
            present, wanted = (
                wanted,
                {id_: now for id_, now in self._wanted(list(wanted)).items() if now != wanted[id_]},
            )

    def _wanted(self, ids: list[str]) -> dict[str, set[Pointer]]:
        records = {item["id"]: ProductRecord.from_item(item) for item in self.products.get_many(ids)}
        return {product_id: self.index.searchable.pointers(records.get(product_id)) for product_id in ids}
