"""Reading a sheet's filled cells row by row. The dimensions that the sheet declares are ignored."""

from collections.abc import Iterator
from functools import cache

from openpyxl.utils import column_index_from_string

from wholesale.files.cells import DamagedCell, damaged_cell
from wholesale.files.layout import MISPLACED_CELL
from wholesale.files.lines import MAX_RECORD
from wholesale.files.xlsx.archive import MAX_UNPACKED, Archive, Attributes, too_large
from wholesale.files.xlsx.cells import CellReader
from wholesale.files.xlsx.strings import Runs
from wholesale.messages import message

MAX_COLUMNS = 1000
NOWHERE = -1
"""The column of a cell whose reference cannot be read."""

SheetRow = tuple[int, dict[int, str]]
"""The sheet's own row number, and the cells by column, counted from 0."""


@cache
def column_of(letters: str) -> int:
    """Return a column's index, counted from 0. Raise `ValueError` if the letters name no column."""
    if len(letters) > len("$XFD$"):
        raise ValueError(letters)
    return column_index_from_string(letters.strip("$")) - 1


def _row_number(text: str) -> int:
    """Parse a row's number, or return 0 if the text is not one."""
    try:
        return max(int(float(text)), 0)
    except (ValueError, OverflowError):
        return 0


def sheet_rows(archive: Archive, part: str, cells: CellReader, no_zeros: bool) -> Iterator[SheetRow]:
    sheet = _Sheet(archive, cells, no_zeros)
    for _ in archive.parse(part, sheet.starts, sheet.ends):
        yield from sheet.rows
        sheet.rows.clear()


class _Sheet:
    """The XML handlers that collect a sheet's cells into rows."""

    def __init__(self, archive: Archive, reader: CellReader, no_zeros: bool) -> None:
        self.rows: list[SheetRow] = []
        self._archive, self._reader, self._runs = archive, reader, Runs()
        self._cells: dict[int, str] = {}
        self._number = self._characters = self._all_characters = 0
        self._column = self._last_filled = -1
        self._attributes: Attributes = {}
        self._value: str | None = None
        self._no_zeros = no_zeros
        self._has_formula = self._misplaced = self._numbered = False
        self.starts = {**self._runs.starts, "row": self._start_row, "c": self._start_cell}
        self.ends = {
            **self._runs.ends,
            "f": self._end_formula,
            "v": self._end_value,
            "is": self._end_string,
            "c": self._end_cell,
            "row": self._end_row,
        }

    def _start_row(self, attributes: Attributes) -> None:
        number = _row_number(attributes["r"]) if "r" in attributes else 0
        self._number, self._numbered = number or self._number + 1, number > 0
        self._column = self._last_filled = -1

    def _start_cell(self, attributes: Attributes) -> None:
        self._attributes, self._value = attributes, None
        self._has_formula = self._misplaced = False
        if not (place := attributes.get("r")):
            self._column += 1
            return
        letters = place.rstrip("0123456789")
        if not self._numbered:
            self._number, self._numbered = max(_row_number(place[len(letters) :]), self._number), True
        try:
            self._column = column_of(letters)
        except ValueError:
            self._column, self._misplaced = self._column + 1, True

    def _end_formula(self, _: str) -> None:
        self._has_formula = True

    def _end_value(self, text: str) -> None:
        self._value = text

    def _end_string(self, _: str) -> None:
        self._value = self._runs.take()

    def _end_cell(self, _: str) -> None:
        kind, style = self._attributes.get("t", "n"), self._attributes.get("s", "0")
        if self._has_formula:
            self._add(self._reader.formula(kind, style, self._value, self._no_zeros))
        elif self._value:
            self._add(self._reader.text(kind, style, self._value, self._no_zeros))

    def _add(self, text: str) -> None:
        if not text and not isinstance(text, DamagedCell):
            return
        if self._misplaced:
            self._cells[NOWHERE] = damaged_cell("", MISPLACED_CELL)
        elif self._column < MAX_COLUMNS:
            self._cells[self._column] = text
        elif self._last_filled == self._column - 1:  # A lone cell past the limit is ignored.
            raise too_large(
                message("over {most:,} columns in row {number}", most=MAX_COLUMNS, number=self._number)
            )
        self._last_filled = self._column
        self._characters += len(text)
        if self._characters > MAX_RECORD:
            raise too_large(
                message("over {most:,} characters in row {number}", most=MAX_RECORD, number=self._number)
            )

    def _end_row(self, _: str) -> None:
        # A shared string is stored once, but costs its length each time it is used.
        self._archive.spend(self._characters)
        self._all_characters += self._characters
        if self._all_characters > MAX_UNPACKED:
            raise too_large(message("over 1 GiB of text in its cells"))
        if self._cells:
            self.rows.append((self._number, self._cells))
        self._cells, self._characters = {}, 0
