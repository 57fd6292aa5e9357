"""Writes and reads the result that a worker stores in S3 for a chunk.

The first line is its `ChunkEnd`. Each other line has a partition's number, a space, and the outcomes of the
rows in that part of the file. So the processor can put millions of outcomes in order, and parses each once.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import IO, NamedTuple

from wholesale.spool import Spool, to_blocks
from wholesale.tasks.reports.outcome import FAILED, Outcome, PlacedOutcome

ROWS_PER_PARTITION = 20_000


class ChunkEnd(NamedTuple):
    """Says whether a chunk ran to its end or was stopped."""

    stopped: str | None = None
    """What the report says of the rows not applied, if the chunk did not run to its end."""
    touched: bool = True
    """Whether any of its rows may have been written."""


def write_result(file: IO[bytes], ending: ChunkEnd, notes: Iterable[PlacedOutcome]) -> None:
    file.write(json.dumps(ending).encode() + b"\n")
    file.writelines(b"%d %b" % numbered for numbered in _partitioned(notes))


def read_result(file: IO[bytes], partitions: Spool) -> ChunkEnd:
    ending = ChunkEnd(*json.loads(file.readline()))
    for line in file:
        if line.startswith(b"["):
            keep(map(_from_first_release, json.loads(line)), partitions)
        else:
            partition, _, block = line.partition(b" ")
            partitions.add_block(int(partition), block)
    return ending


def keep(notes: Iterable[PlacedOutcome], partitions: Spool) -> None:
    for partition, block in _partitioned(notes):
        partitions.add_block(partition, block)


def _partitioned(notes: Iterable[PlacedOutcome]) -> Iterator[tuple[int, bytes]]:
    for partition, near in groupby(notes, key=lambda note: note[0] // ROWS_PER_PARTITION):
        yield from ((partition, block) for block in to_blocks(near))


def _from_first_release(note: tuple[int, str, str]) -> PlacedOutcome:
    place, description, restored = note
    return place, Outcome(description, FAILED if description else "", restored=restored)
