"""A sheet as a person sees it, with its merged cells and hidden zeros applied."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from wholesale.files.xlsx.archive import Archive, Attributes, too_large
from wholesale.files.xlsx.cells import CellReader
from wholesale.files.xlsx.contents import Sheet
from wholesale.files.xlsx.merges import Merges, ShownRow, shown_rows
from wholesale.files.xlsx.sheet import sheet_rows
from wholesale.messages import message

MAX_MERGES = 4_000_000
"""The most merged ranges that all the visible sheets may have together."""

_CHUNK = 64 * 1024
_LONGEST_TAG = 64
_ROWS_START = re.compile(rb"<((?:\w{1,20}:)?sheetData)>")


class _NotPlain(Exception):
    """Raised when the rows cannot be skipped, because a comment or CDATA may hold what looks like a tag."""


class SheetView:
    """A sheet's settings and rows. Merges follow the rows in the XML, so a first pass reads them."""

    def __init__(self, archive: Archive, sheet: Sheet, cells: CellReader, most_merges: int) -> None:
        self.sheet, self._archive, self._cells, self._most_merges = sheet, archive, cells, most_merges
        with suppress(_NotPlain):
            self._read(_without_rows(archive.chunks(sheet.part, _CHUNK)))
            return
        self._read(archive.chunks(sheet.part, _CHUNK))

    def rows(self) -> Iterator[ShownRow]:
        rows = sheet_rows(self._archive, self.sheet.part, self._cells, bool(self._no_zeros))
        return shown_rows(rows, self.merges, self._archive)

    def _read(self, chunks: Iterable[bytes]) -> None:
        self.merges = merges = Merges()
        self._no_zeros: bool | None = None
        starts = {"sheetView": self._window, "mergeCell": lambda entry: merges.add(entry.get("ref", ""))}
        for _ in self._archive.parse_chunks(chunks, starts, {}):
            if len(merges) > self._most_merges:
                raise too_large(message("over {most:,} merged ranges", most=MAX_MERGES))

    def _window(self, entry: Attributes) -> None:
        """Take `showZeros` from the sheet's first window, since each window has its own settings."""
        if self._no_zeros is None:
            self._no_zeros = entry.get("showZeros") in ("0", "false")


def _without_rows(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Yield a sheet's XML with `sheetData` emptied, or all of it if that element starts unusually."""
    head = next(chunks, b"")
    if not (start := _ROWS_START.search(head)):
        yield from chain([head], chunks)
        return
    if b"<!" in head[: start.start()]:
        raise _NotPlain
    yield head[: start.end()]
    closing, held = b"</" + start[1], b""
    for chunk in chain([head[start.end() :]], chunks):
        held = held[-_LONGEST_TAG:] + chunk
        end = held.find(closing)
        if b"!" in held and b"<!" in (held if end < 0 else held[:end]):
            raise _NotPlain
        if end >= 0:
            yield from chain([held[end:]], chunks)
            return
