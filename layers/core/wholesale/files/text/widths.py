"""Which of a text file's rows have too many cells or too few, by the header and by the other rows."""

from collections import Counter

from wholesale.files.header import Header

SAMPLE_ROWS = 1000


class Widths:
    def __init__(self, header: Header, sample: list[int]) -> None:
        """`sample` is the number of cells in each of the first rows."""
        self._header = header
        self._after = max(header.positions) + 1
        self._commonest = self._narrow = len(header.names)
        self._sample = sample
        if sample:
            counts = Counter(sample)
            # Of widths that are as common as each other, the widest; but one row makes no custom.
            commonest = max(counts, key=lambda width: (counts[width], width if counts[width] > 1 else -width))
            self._commonest = max(self._commonest, commonest)
            self._narrow = max(self._narrow, sorted(sample)[(len(sample) - 1) // 4])

    def allow(self, width: int) -> None:
        """A joined file's header has this many cells, so its rows may too."""
        self._commonest, self._narrow = max(self._commonest, width), max(self._narrow, width)

    def ends_early(self, count: int) -> bool:
        """Whether a last line that has so many cells, and no line break, was cut off."""
        header = self._header
        if not header.wanted.prefix:
            # A program writes a sync table, but people edit an operator's file and leave out unneeded cells.
            return False
        others = self._sample.copy()
        if len(others) < SAMPLE_ROWS and count in others:
            others.remove(count)
        if count < header.width:
            return count < max(others, default=header.width)
        return len(others) > 1 and count < min(others) and count - 1 <= header.known[-1]

    def too_many(self, cells: list[str]) -> bool:
        # Text in a further column may be the second half of a value, so then even a minority of
        # narrower rows counts against the row.
        most = self._narrow if any(cells[self._after :]) else self._commonest
        return len(cells) > most or self._header.has_surplus(cells)
