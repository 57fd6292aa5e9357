"""Which of a text file's rows have too many cells or too few, by the header and by the other rows."""

from collections import Counter

from wholesale.files.header import Header

SAMPLE_ROWS = 1000


class Widths:
    """The number of cells that a row may have, judged by the header and a sample of the rows."""

    def __init__(self, header: Header, sample: list[int]) -> None:
        """`sample` is the number of cells in each of the first rows."""
        self._header = header
        self._after = max(header.positions) + 1
        self._commonest = self._narrow = len(header.names)
        self._sample = sample
        if sample:
            counts = Counter(sample)
            # Among equally common widths the widest wins, unless each occurs only once.
            commonest = max(counts, key=lambda width: (counts[width], width if counts[width] > 1 else -width))
            self._commonest = max(self._commonest, commonest)
            self._narrow = max(self._narrow, sorted(sample)[(len(sample) - 1) // 4])

    def allow(self, width: int) -> None:
        """Accept rows of this width, because a repeated header in a joined file has it."""
        self._commonest, self._narrow = max(self._commonest, width), max(self._narrow, width)

    def ends_early(self, count: int) -> bool:
        """Whether a last line with `count` cells and no line break was cut off."""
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
