"""A workbook's rows: those of the one visible sheet that has the header."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO

from wholesale.errors import Refusal
from wholesale.files.cells import DamagedCell, trimmed, trimmed_of_mark
from wholesale.files.header import WantedColumns
from wholesale.files.layout import MISPLACED_CELL, UNNAMED_CELL, has_marks
from wholesale.files.lines import RawRow
from wholesale.files.text.encoding import Survey
from wholesale.files.xlsx.archive import Archive
from wholesale.files.xlsx.cells import CellReader
from wholesale.files.xlsx.choice import choose, in_sheet
from wholesale.files.xlsx.contents import read_contents
from wholesale.files.xlsx.sheet import NOWHERE
from wholesale.files.xlsx.strings import SharedStrings
from wholesale.files.xlsx.writer import MAX_SHEET_ROWS

NEAR_COLUMNS = 10
"""A cell further than this to the right of the header's last name is no part of the table."""

_SAMPLE_CHUNKS = 64
_ROW_TAG = re.compile(rb"<(?:\w{1,20}:)?row[ >]")


class WorkbookGrid:
    """The `Grid` of a workbook."""

    def __init__(self, file: IO[bytes], choices: Sequence[WantedColumns], effort: int | None) -> None:
        self._archive = Archive(file, effort)
        contents = read_contents(self._archive)
        cells = CellReader(contents, SharedStrings(self._archive, contents.strings_part))
        self._view, self.header = choose(self._archive, contents.sheets, cells, choices)
        self._sheet = self._view.sheet
        self._clean = trimmed_of_mark if has_marks(self.header.names) else trimmed
        self.survey = Survey(None, self._estimate_rows())

    def records(self) -> Iterator[RawRow]:
        header, width = self.header, self.header.width
        for line, own, repeated in self._view.rows():
            if line <= header.line:
                continue
            if own.pop(NOWHERE, None) is not None:
                yield line, (self._laid_out(own) or [""] * width)[:width], MISPLACED_CELL
                continue
            if not (cells := self._laid_out(own)):
                continue
            for column, (top, _, cell) in repeated.items():
                # A merged heading, or a merged note beside the table, gives no value to the rows below.
                if top > header.line and column < width and header.names[column]:
                    cells[column] = cell if type(cell) is DamagedCell else self._clean(cell)
            try:
                if header.is_repeated(line, cells):
                    continue
            except Refusal as refusal:
                raise self.located(refusal) from None
            unnamed = len(cells) > width or any(map(cells.__getitem__, header.gaps))
            yield line, cells, UNNAMED_CELL if unnamed else ""

    def skim(self, characters: int) -> None:
        empty = True
        for _, cells, _ in self.records():
            empty = False
            if (characters := characters - sum(map(len, cells)) - len(cells)) < 0:
                break
        if empty:
            raise self.located(self.header.no_rows())

    def located(self, refusal: Refusal) -> Refusal:
        return in_sheet(self._sheet, refusal)

    def _laid_out(self, filled: dict[int, str]) -> list[str]:
        """Return a row's cells as a list, which is empty for an empty row.

        Text to the right of the header is appended, making the list longer than the header's width.
        """
        width, clean = self.header.width, self._clean
        cells, empty = [""] * width, True
        for column, cell in filled.items():
            if column < width + NEAR_COLUMNS and (type(cell) is DamagedCell or (cell := clean(cell))):
                empty = False
                if column < width:
                    cells[column] = cell
                else:
                    cells.append(cell)
        return [] if empty else cells

    def _estimate_rows(self) -> int:
        sample = b"".join(islice(self._archive.chunks(self._sheet.part), _SAMPLE_CHUNKS))
        rows = len(_ROW_TAG.findall(sample)) * self._archive.size(self._sheet.part) // len(sample)
        return min(max(rows, 1), MAX_SHEET_ROWS)
