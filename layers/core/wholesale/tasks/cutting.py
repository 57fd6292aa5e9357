"""Cutting a file into chunks by product id, so that a product has one writer per task."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from zlib import crc32

from wholesale.tables.layout import product_id
from wholesale.tables.spool import Spool
from wholesale.tasks.source import Source

CHUNK_ROWS = 4000
_MOST_CHUNKS = 2500


@dataclass(frozen=True)
class Cut:
    """A chunk's rows are `[place in the file, product id, case-folded name, value]`, in file order.

    Malformed rows are in no chunk. The same file is always cut the same way.
    """

    spool: Spool
    piles: list[int]
    total: int
    malformed: int

    def blocks(self, chunk: int) -> Iterator[bytes]:
        return self.spool.blocks(self.piles[chunk])


@contextmanager
def cut(source: Source) -> Iterator[Cut]:
    piles = min(source.about // CHUNK_ROWS + 1, _MOST_CHUNKS)
    total = malformed = 0
    with Spool() as spool:
        for _, (product, name, value), fault in source.rows():
            if fault:
                malformed += 1
            else:
                product = product if product.isdigit() else product_id(product) or product
                spool.add(
                    crc32(product.encode()) % piles, (total, product, name.casefold(), value), len(value)
                )
            total += 1
        spool.flush()
        yield Cut(spool, spool.piles(), total, malformed)
