"""Cutting a run's file into chunks by product id, so that each product has one writer."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple
from zlib import crc32

from pydantic_core import from_json, to_json

from wholesale import parallel
from wholesale.aws.bucket import Bucket
from wholesale.documents import ID_PATTERN
from wholesale.errors import Refusal
from wholesale.files.layout import CUT_OFF, STRAY_QUOTE, TOO_MANY_CELLS
from wholesale.files.unpacking import unreadable
from wholesale.inventory.store import ProductStore
from wholesale.messages import message, to_stored
from wholesale.operators.store import OperatorStore
from wholesale.spool import Spool, from_blocks
from wholesale.stored import Item
from wholesale.sync.lines import parse_line
from wholesale.sync.reading import InputLine, open_sync_file
from wholesale.sync.runs.results import ProductResult, ReportRow, store_results
from wholesale.sync.runs.run import Run
from wholesale.sync.runs.warnings import misspelt_columns

CHUNK_LINES = 4000
_CHUNK_BYTES = 16 * 1024 * 1024
_PARTITIONS = 2520
"""Lines are sorted into this many before their number is known. A chunk is then made of several."""
_ID = re.compile(ID_PATTERN)


class ChunkLine(NamedTuple):
    """One entry of a chunk. With the number 0, it stands for an active product that the inventory lists."""

    number: int
    product_id: str
    """It is empty if the line's id cannot be read."""
    data: str = ""
    fault: str = ""
    message: str | None = None


def chunk_of(product_id: str, chunks: int) -> int:
    return _partition_of(product_id) % chunks


def _partition_of(product_id: str) -> int:
    return crc32(product_id.encode()) % _PARTITIONS


def read_chunk(files: Bucket, run: Run, number: int) -> Iterator[ChunkLine]:
    with files.download(run.chunk_key(number)) as file:
        yield from map(ChunkLine._make, from_blocks(file))


def ids_in_chunk(files: Bucket, run: Run, number: int) -> frozenset[str]:
    """The products that the file names."""
    return frozenset(line.product_id for line in read_chunk(files, run, number) if line.number)


@dataclass(frozen=True)
class RunCutter:
    files: Bucket
    products: ProductStore
    operators: OperatorStore
    known_names: tuple[str, ...]

    def cut(self, run: Run) -> Item:
        """Stores the chunks, and returns what the run should record. An unreadable file raises `Refusal`."""
        total, size, names_every_product = 0, 0, True
        with self.files.download(run.input_key) as file, Spool() as spool:
            _check_digest(run, file)
            sync_file = open_sync_file(file, run.charset)
            for line in map(_identified, (e for e in sync_file.entries() if e.number >= run.from_line)):
                # A line with too many cells may be two lines that have lost the line end between them.
                names_every_product &= bool(line.product_id) and line.fault != TOO_MANY_CELLS
                spool.add(_partition_of(line.product_id or str(line.number)), row := to_json(line))
                total, size = total + 1, size + len(row)
            if not total:
                raise unreadable(message("The file has no product from line {line} on.", line=run.from_line))
            listed = self._add_listed(spool) if run.missing != "ignore" else 0
            spool.flush()
            chunks = min(max(max(total, listed) // CHUNK_LINES, size // _CHUNK_BYTES) + 1, _PARTITIONS)
            parallel.each(lambda number: self._store(run, spool, number, chunks), range(chunks))
        self._store_warnings(run, misspelt_columns(sync_file.columns, self.known_names))
        return {"chunks": chunks, "total": total, "names_every_product": names_every_product}

    def _add_listed(self, spool: Spool) -> int:
        """A worker finds the missing products among these, as they are cut by the same hash as the lines."""
        count = 0
        for operator in self.operators.all():
            for _, product_id in self.products.listings(operator.id, "0", page=0):
                spool.add(_partition_of(product_id), to_json(ChunkLine(0, product_id)))
                count += 1
        return count

    def _store(self, run: Run, spool: Spool, number: int, chunks: int) -> None:
        with TemporaryFile() as file:
            file.writelines(chain.from_iterable(map(spool.blocks, range(number, _PARTITIONS, chunks))))
            self.files.put(run.chunk_key(number), file)

    def _store_warnings(self, run: Run, rows: list[ReportRow]) -> None:
        results = [ProductResult("", None, {"warnings": len(rows)}, {}, rows, [])]
        store_results(self.files, run.work_key("columns"), results)


def _check_digest(run: Run, file: IO[bytes]) -> None:
    if run.sha256 and hashlib.file_digest(file, "sha256").hexdigest() != run.sha256:  # type: ignore[call-overload]
        raise unreadable(
            message("The file that arrived does not have the sha256 that was given; send it again.")
        )


def _identified(line: InputLine) -> ChunkLine:
    """Finds the line's id quickly. The workers check the rest, unless something is wrong with it already."""
    fields: Any = None
    with suppress(ValueError):
        fields = from_json(line.data)
    row = fields.get("columns") if isinstance(fields, dict) else None
    given = (
        row.get("productId")
        if isinstance(row, dict)
        else fields.get("id")
        if isinstance(fields, dict)
        else None
    )
    product_id = given if isinstance(given, str) and _ID.fullmatch(given) else ""
    if line.fault:
        return ChunkLine(line.number, product_id if _has_sound_id(line.fault, row) else "", "", line.fault)
    try:
        return ChunkLine(line.number, product_id or parse_line(line.data).product_id, line.data.decode())
    except Refusal as refusal:
        return ChunkLine(line.number, "", "", str(refusal), to_stored(refusal.message))
    except UnicodeError:
        fault = message("The product is not valid Unicode; send it as UTF-8.")
        return ChunkLine(line.number, product_id, "", fault, to_stored(fault))


def _has_sound_id(fault: str, row: dict[str, str] | None) -> bool:
    """A stray separator or quote moves the cells after it, so only an id in the first column is sure."""
    shifted = fault in (TOO_MANY_CELLS, STRAY_QUOTE) and next(iter(row or ()), "") != "productId"
    return not (shifted or fault == CUT_OFF or "productId" in fault)
