"""A sheet as a person sees it. Its merged ranges stand after its rows, so it is first read without them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from wholesale.files.xlsx.archive import Archive, Attributes, too_large
from wholesale.files.xlsx.cells import CellReader
from wholesale.files.xlsx.contents import Sheet
from wholesale.files.xlsx.merges import Merges, ShownRow, shown_rows
from wholesale.files.xlsx.sheet import sheet_rows

MAX_MERGES = 4_000_000
"""In all the visible sheets together."""

_CHUNK = 64 * 1024
_LONGEST_TAG = 64
_ROWS_START = re.compile(rb"<((?:\w{1,20}:)?sheetData)>")


class _NotPlain(Exception):
    """A comment or a CDATA section may hold what looks like a tag, so all the sheet must be parsed."""


class SheetView:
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
                raise too_large(f"over {MAX_MERGES:,} merged ranges")

    def _window(self, entry: Attributes) -> None:
        """Each window has its own settings, and the first one's count."""
        if self._no_zeros is None:
            self._no_zeros = entry.get("showZeros") in ("0", "false")


def _without_rows(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """A sheet's XML with its `sheetData` emptied, or all of it if that does not start in the usual way."""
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
