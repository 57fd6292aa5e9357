"""A chunk's result, as a worker leaves it in S3.

The first line is its `Ending`. Each other line is a pile's number, a space, and the notes on the rows of
that stretch of the file. So the processor can put millions of notes in order without parsing them twice.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import IO, NamedTuple

from wholesale.spool import Spool, to_blocks
from wholesale.tasks.reports.outcome import FAILED, Note, Outcome

ROWS_PER_PILE = 20_000


class Ending(NamedTuple):
    stopped: str | None = None
    """What the report says of the rows not applied, if the chunk did not run to its end."""
    touched: bool = True
    """Whether any of it may have been written."""


def write_result(file: IO[bytes], ending: Ending, notes: Iterable[Note]) -> None:
    file.write(json.dumps(ending).encode() + b"\n")
    file.writelines(b"%d %b" % numbered for numbered in _in_piles(notes))


def read_result(file: IO[bytes], piles: Spool) -> Ending:
    ending = Ending(*json.loads(file.readline()))
    for line in file:
        if line.startswith(b"["):
            keep(map(_from_format_1, json.loads(line)), piles)
        else:
            pile, _, block = line.partition(b" ")
            piles.add_block(int(pile), block)
    return ending


def keep(notes: Iterable[Note], piles: Spool) -> None:
    for pile, block in _in_piles(notes):
        piles.add_block(pile, block)


def _in_piles(notes: Iterable[Note]) -> Iterator[tuple[int, bytes]]:
    for pile, near in groupby(notes, key=lambda note: note[0] // ROWS_PER_PILE):
        yield from ((pile, block) for block in to_blocks(near))


def _from_format_1(note: tuple[int, str, str]) -> Note:
    place, description, restored = note
    return place, Outcome(description, FAILED if description else "", restored=restored)
