"""Merged cells: every row of a range has the range's value in its first column, and the rest is hidden."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from wholesale.tables.cells import flawed
from wholesale.tables.layout import OVERLAPPING_MERGES
from wholesale.tables.records import MAX_RECORD
from wholesale.tables.workbook_archive import MAX_UNPACKED, Archive, damaged, too_large
from wholesale.tables.workbook_sheet import MAX_COLUMNS, SheetRow, column_of

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,20}):\$?([A-Za-z]{1,3})\$?([0-9]{1,20})")
_ROW_BITS, _COLUMN_BITS = 22, 10
_LAST_ROW, _LAST_COLUMN = (1 << _ROW_BITS) - 1, (1 << _COLUMN_BITS) - 1
_BAND_ROWS = 128
_CELL_COST = 32
"""A repeated value counts as this many bytes beside its text, as a cell of its own would."""


class Range(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


class Repeated(NamedTuple):
    """A range's value, for the rows below its first."""

    top: int
    bottom: int
    value: str


ShownRow = tuple[int, dict[int, str], dict[int, Repeated]]
"""A row's number, its own cells that show, and the values that reach it from above, both by column."""


class Merges:
    """A sheet's ranges in eight bytes each. They come in any order, and are sorted in bands of rows."""

    def __init__(self) -> None:
        self._bands: defaultdict[int, array[int]] = defaultdict(partial(array, "Q"))
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, reference: str) -> None:
        """Anything but a range of cells merges nothing."""
        if not (corners := _REFERENCE.fullmatch(reference.strip())):
            return
        top, bottom = sorted((int(corners[2]), int(corners[4])))
        left, right = sorted((column_of(corners[1]), column_of(corners[3])))
        if not 0 < top <= _LAST_ROW or left >= MAX_COLUMNS:
            return
        # The far corner is counted backwards, so that a range sorts before any that it holds.
        near = top << _COLUMN_BITS | left
        far = (_LAST_ROW - min(bottom, _LAST_ROW)) << _COLUMN_BITS | _LAST_COLUMN - min(
            right, MAX_COLUMNS - 1
        )
        band = self._bands[top // _BAND_ROWS]
        band.append(near << 32 | far)
        self._count += 1
        if len(band) > _BAND_ROWS * MAX_COLUMNS:
            raise too_large("more merged ranges than cells")

    def __iter__(self) -> Iterator[Range]:
        """From the top, and in one row from the left."""
        for band in sorted(self._bands):
            for packed in sorted(self._bands[band]):
                yield Range(
                    packed >> 32 + _COLUMN_BITS,
                    packed >> 32 & _LAST_COLUMN,
                    ~packed >> _COLUMN_BITS & _LAST_ROW,
                    ~packed & _LAST_COLUMN,
                )


def shown_rows(rows: Iterable[SheetRow], merges: Merges, archive: Archive) -> Iterator[ShownRow]:
    """A row with no cell of its own is left out, as it only makes the row above it taller."""
    if merges:
        return _Sweep(merges, archive).over(rows)
    nothing: dict[int, Repeated] = {}
    return ((number, filled, nothing) for number, filled in rows)


class _Sweep:
    """Goes down the sheet, and knows for each column how far the ranges met so far reach."""

    def __init__(self, merges: Merges, archive: Archive) -> None:
        self._merges, self._archive = merges, archive
        self._reach = [0] * (MAX_COLUMNS + 1)  # The last one is for the column `NOWHERE`.
        self._repeated: dict[int, Repeated] = {}
        self._cost = 0

    def over(self, rows: Iterable[SheetRow]) -> Iterator[ShownRow]:
        ranges, reach = iter(self._merges), self._reach
        upcoming, last, lowest = next(ranges, None), 0, 0
        for number, filled in rows:
            if number < last and number <= lowest:  # The ranges that this row is in have been passed.
                raise damaged()
            last, firsts, started = max(last, number), set(), {}
            while upcoming and upcoming.top <= number:
                lowest = max(lowest, upcoming.bottom)
                if upcoming.bottom >= number and self._enter(upcoming) and upcoming.top == number:
                    firsts.add(left := upcoming.left)
                    if upcoming.bottom > number and left in filled:
                        started[left] = Repeated(number, upcoming.bottom, filled[left])
                upcoming = next(ranges, None)
            own = {
                column: cell for column, cell in filled.items() if reach[column] < number or column in firsts
            }
            if own:
                yield number, own, self._reaching(number)
                self._repeated = started | self._repeated  # A new one, as the row keeps the old.

    def _enter(self, cells: Range) -> bool:
        """Whether the range has its cells to itself. One that lies within others adds nothing."""
        top, left, bottom, right = cells
        earlier = self._reach[left : right + 1]
        self._archive.spend(len(earlier) // 4)
        if max(earlier) < top:
            self._reach[left : right + 1] = [bottom] * len(earlier)
            return True
        if min(earlier) < bottom:
            # No spreadsheet shows this, so whose value the rows have cannot be told.
            known = self._repeated.get(left)
            until = max(bottom, known.bottom if known else 0)
            self._repeated[left] = Repeated(top, until, flawed("", OVERLAPPING_MERGES))
        return False

    def _reaching(self, number: int) -> dict[int, Repeated]:
        if self._repeated:
            self._repeated = {column: it for column, it in self._repeated.items() if it.bottom >= number}
            characters = sum(len(it.value) for it in self._repeated.values())
            if characters > MAX_RECORD:
                raise too_large(f"over {MAX_RECORD:,} characters in row {number}")
            self._archive.spend(cost := characters + _CELL_COST * len(self._repeated))
            self._cost += cost
            if self._cost > MAX_UNPACKED:
                raise too_large("over 1 GiB of text in its merged cells")
        return self._repeated
