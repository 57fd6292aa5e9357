"""Sorts rows into numbered partitions in a temporary file, so that memory stays bounded."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from tempfile import TemporaryFile
from typing import Any, Self

from pydantic_core import from_json, to_json

from wholesale.parallel import batched

MEMORY = 32 * 1024 * 1024
_OVERHEAD = 100  # Python spends about this many bytes on a piece, beside its content.


def to_block(rows: list[Any]) -> bytes:
    return to_json(rows) + b"\n"  # This is twice as fast as `json`.


def to_blocks(rows: Iterable[Any]) -> Iterator[bytes]:
    """Encodes rows as lines of JSON, each an array of up to a thousand rows."""
    return map(to_block, batched(rows, 1000))


def from_blocks(blocks: Iterable[bytes]) -> Iterator[Any]:
    return chain.from_iterable(map(from_json, blocks))


class Spool:
    """Holds rows in partitions, each in the order it was filled. Add all the rows, `flush`, then read."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115
        self._held: defaultdict[int, list[bytes]] = defaultdict(list)
        self._held_bytes = 0
        self._extents: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def add(self, partition: int, piece: bytes) -> None:
        """Takes a row as JSON, or several with commas between them."""
        self._held[partition].append(piece)
        self._held_bytes += _OVERHEAD + len(piece)
        if self._held_bytes > MEMORY:
            self.flush()

    def add_block(self, partition: int, block: bytes) -> None:
        self.add(partition, block[1:-2])

    def flush(self) -> None:
        for partition, pieces in self._held.items():
            for some in batched(pieces, 1000):
                self._write(partition, b"[%b]\n" % b",".join(some))
        self._file.flush()
        self._held.clear()
        self._held_bytes = 0

    def partitions(self) -> list[int]:
        return sorted(self._extents)

    def blocks(self, partition: int) -> Iterator[bytes]:
        for start, length in self._extents.get(partition, []):
            yield os.pread(self._file.fileno(), length, start)

    def _write(self, partition: int, block: bytes) -> None:
        self._extents[partition].append((self._file.tell(), len(block)))
        self._file.write(block)
