"""Sorting rows into numbered piles, in bounded memory."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import Any, Self

from wholesale.parallel import batched

MEMORY = 40 * 1024 * 1024
_OVERHEAD = 300  # What Python spends on a small row, beside its text.


def to_blocks(rows: Iterable[Any]) -> Iterator[bytes]:
    """Rows as lines of JSON, each an array of up to a thousand."""
    for batch in batched(rows, 1000):
        yield json.dumps(batch, ensure_ascii=False, separators=(",", ":")).encode() + b"\n"


def from_blocks(blocks: Iterable[bytes]) -> Iterator[Any]:
    for block in blocks:
        yield from json.loads(block)


class Spool:
    """Each pile keeps its rows in the order they were added. Add everything, `flush`, then read."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115
        self._held: defaultdict[int, list[Any]] = defaultdict(list)
        self._held_bytes = 0
        self._extents: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def add(self, pile: int, row: Any, characters: int) -> None:
        self._held[pile].append(row)
        self._held_bytes += _OVERHEAD + 2 * characters
        if self._held_bytes > MEMORY:
            self.flush()

    def flush(self) -> None:
        for pile, rows in self._held.items():
            for block in to_blocks(rows):
                self._extents[pile].append((self._file.tell(), len(block)))
                self._file.write(block)
        self._file.flush()
        self._held.clear()
        self._held_bytes = 0

    def piles(self) -> list[int]:
        return sorted(self._extents)

    def blocks(self, pile: int) -> Iterator[bytes]:
        for start, length in self._extents.get(pile, []):
            yield os.pread(self._file.fileno(), length, start)
