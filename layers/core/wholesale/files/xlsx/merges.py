"""Merged cells: every row of a range has the range's value in its first column, and the rest is hidden."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial

from wholesale.files.cells import damaged_cell
from wholesale.files.layout import OVERLAPPING_MERGES
from wholesale.files.lines import MAX_RECORD
from wholesale.files.xlsx.archive import MAX_UNPACKED, Archive, damaged, too_large
from wholesale.files.xlsx.sheet import MAX_COLUMNS, SheetRow, column_of
from wholesale.messages import message

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]{1,20}):\$?([A-Za-z]{1,3})\$?([0-9]{1,20})")
_ROW_BITS, _COLUMN_BITS = 22, 10
_LAST_ROW, _LAST_COLUMN = (1 << _ROW_BITS) - 1, (1 << _COLUMN_BITS) - 1
_BAND_ROWS = 128
_NO_MORE = (1 << 1024, 0, 0, 0)
"""A sentinel range that starts below any row that a sheet can name."""
_NARROW = 8
_CELL_COST = 32
"""A repeated value counts as this many bytes beside its text, as a cell of its own would."""


Range = tuple[int, int, int, int]
"""A range's top row, left column, bottom row and right column."""
Repeated = tuple[int, int, str]
"""A range's top row, its bottom row, and the value that it gives to the rows below its first."""
ShownRow = tuple[int, dict[int, str], dict[int, Repeated]]
"""A row's number, its own cells that show, and the values that reach it from above, both by column."""


class Merges:
    """A sheet's merged ranges, packed into eight bytes each.

    They may be added in any order, and are sorted one band of rows at a time.
    """

    def __init__(self) -> None:
        self._bands: defaultdict[int, array[int]] = defaultdict(partial(array, "Q"))
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, reference: str) -> None:
        """Add a range such as `A1:B2`. Any other reference is ignored."""
        if not (corners := _REFERENCE.fullmatch(reference.strip())):
            return
        first, one, last, other = corners.groups()
        top, left, bottom, right = int(one), column_of(first), int(other), column_of(last)
        if not (0 < top <= bottom <= _LAST_ROW and left <= right < MAX_COLUMNS):
            top, bottom = min(top, bottom), min(max(top, bottom), _LAST_ROW)
            left, right = min(left, right), min(max(left, right), MAX_COLUMNS - 1)
            if not 0 < top <= bottom or left > right:
                return
        # The far corner is counted backwards, so that a range sorts before any that it holds.
        near = top << _COLUMN_BITS | left
        far = (_LAST_ROW - bottom) << _COLUMN_BITS | _LAST_COLUMN - right
        band = self._bands[top // _BAND_ROWS]
        band.append(near << 32 | far)
        self._count += 1
        if len(band) > _BAND_ROWS * MAX_COLUMNS:
            raise too_large(message("more merged ranges than cells"))

    def __iter__(self) -> Iterator[Range]:
        """Yield the ranges from top to bottom, and within a row from left to right."""
        for band in sorted(self._bands):
            for packed in sorted(self._bands[band]):
                yield (
                    packed >> 32 + _COLUMN_BITS,
                    packed >> 32 & _LAST_COLUMN,
                    ~packed >> _COLUMN_BITS & _LAST_ROW,
                    ~packed & _LAST_COLUMN,
                )


def shown_rows(rows: Iterable[SheetRow], merges: Merges, archive: Archive) -> Iterator[ShownRow]:
    """Apply the merges to the rows.

    A row with no cell of its own is left out, because it only makes the row above it taller.
    """
    if merges:
        return _Sweep(merges, archive).over(rows)
    nothing: dict[int, Repeated] = {}
    return ((number, filled, nothing) for number, filled in rows)


class _Sweep:
    """Applies merges in one pass down a sheet, tracking the last merged row of each column."""

    def __init__(self, merges: Merges, archive: Archive) -> None:
        self._merges, self._archive = merges, archive
        self._reach = [0] * (MAX_COLUMNS + 1)  # The last one is for the column `NOWHERE`.
        self._repeated: dict[int, Repeated] = {}
        self._cost = 0

    def over(self, rows: Iterable[SheetRow]) -> Iterator[ShownRow]:
        ranges, reach, last, lowest = iter(self._merges), self._reach, 0, 0
        top, left, bottom, right = next(ranges, _NO_MORE)
        for number, filled in rows:
            if number >= last:
                last = number
            elif number <= lowest:  # The ranges that this row is in have been passed.
                raise damaged()
            own, started = {column: cell for column, cell in filled.items() if reach[column] < number}, {}
            while top <= number:
                lowest = max(lowest, bottom)
                if bottom >= number and self._enter(top, left, bottom, right):
                    for column in range(left + (top == number), right + 1):
                        own.pop(column, None)
                    if bottom > number and left in own:
                        started[left] = top, bottom, own[left]
                top, left, bottom, right = next(ranges, _NO_MORE)
            if own:
                yield number, own, self._reaching(number) if self._repeated else self._repeated
                if started:
                    self._repeated = started | self._repeated  # The yielded row still uses the old dict.

    def _enter(self, top: int, left: int, bottom: int, right: int) -> bool:
        """Record a range, and return whether it overlaps no earlier one.

        A range that lies within others is ignored, and a partial overlap damages its rows.
        """
        earlier = self._reach[left : right + 1]
        if len(earlier) > _NARROW:
            self._count(len(earlier))
        if max(earlier) < top:
            self._reach[left : right + 1] = [bottom] * len(earlier)
            return True
        if min(earlier) < bottom:
            # No spreadsheet shows this, so whose value the rows have cannot be told.
            _, until, _ = self._repeated.get(left, (0, 0, ""))
            self._repeated = self._repeated | {
                left: (top, max(bottom, until), damaged_cell("", OVERLAPPING_MERGES))
            }
            self._count(len(self._repeated))
        return False

    def _reaching(self, number: int) -> dict[int, Repeated]:
        reaching, characters = {}, 0
        for column, repeated in self._repeated.items():
            if repeated[1] >= number:
                reaching[column] = repeated
                characters += len(repeated[2])
        if characters > MAX_RECORD:
            raise too_large(
                message("over {most:,} characters in row {number}", most=MAX_RECORD, number=number)
            )
        if reaching:
            self._count(characters + _CELL_COST * len(reaching))
        self._repeated = reaching
        return reaching

    def _count(self, cost: int) -> None:
        """Count work against the limits, since a few bytes of the file can merge any number of cells."""
        self._archive.spend(cost)
        self._cost += cost
        if self._cost > MAX_UNPACKED:
            raise too_large(message("over 1 GiB of text in its merged cells"))
