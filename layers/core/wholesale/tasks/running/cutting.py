"""Cuts a file into chunks by product id, so that a product has one writer per task."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from zlib import crc32

from pydantic_core import to_json

from wholesale.files.layout import product_id
from wholesale.files.spelling import folded
from wholesale.spool import Spool
from wholesale.tasks.running.source import RowSource

CHUNK_ROWS = 4000
_MOST_CHUNKS = 2500


@dataclass(frozen=True)
class CutFile:
    """A file that has been cut into chunks. The same file is always cut the same way.

    A chunk's rows are `[place in the file, product id, case-folded name, value, ...]`, in the file's order.
    """

    spool: Spool
    partitions: list[int]
    total: int
    malformed: int
    rows_in_no_chunk: int
    """How many rows are in no chunk. They are malformed, or are unedited and name no product."""

    def blocks(self, chunk: int) -> Iterator[bytes]:
        return self.spool.blocks(self.partitions[chunk])


@contextmanager
def cut(source: RowSource) -> Iterator[CutFile]:
    partitions = min(source.estimated_rows // CHUNK_ROWS + 1, _MOST_CHUNKS)
    place, malformed, rows_in_no_chunk = -1, 0, 0
    with Spool() as spool:
        fault_of, add = source.fault_of, spool.add
        for place, (_, cells, fault) in enumerate(source.rows()):
            product, fault = cells[0], fault or fault_of(cells)
            if fault or not (
                product := product if product.isdigit() and len(product) <= 12 else product_id(product)
            ):
                malformed += bool(fault)
                rows_in_no_chunk += 1
                continue
            cells[:2] = place, product, folded(cells[1])
            add(crc32(product.encode()) % partitions, to_json(cells))
        spool.flush()
        yield CutFile(spool, spool.partitions(), place + 1, malformed, rows_in_no_chunk)
