"""The one streaming reader of operators' files, behind the API's check, the processor and the command line.

A fault of the whole file raises `Refusal`. A fault of one row travels with that row.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from operator import itemgetter
from typing import IO, NamedTuple

from wholesale.files.cells import DamagedCell
from wholesale.files.grid import open_grid
from wholesale.files.header import WantedColumns
from wholesale.files.layout import (
    DETAIL_COLUMNS,
    EQUIPMENT,
    EXPORTED_COLUMN,
    LAYOUTS,
    PRIORITY_LINKS,
    REPORT_COLUMN,
    UNKNOWN_CONTENT,
    Layout,
    damage,
    plain_id,
)
from wholesale.files.lines import RawRow
from wholesale.files.unpacking import MAX_BYTES, CheckLimitReached, unreadable
from wholesale.messages import message

MAX_ROWS = 10_000_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    """The cleaned cells: the layout's in order, then `exportedValue` if guarded, then any extra ones."""
    fault: str


class OperatorFile:
    """An operator's table of equipment data or priority links, in a text file or a workbook."""

    def __init__(
        self,
        file: IO[bytes],
        layout: Layout | None = None,
        charset: str | None = None,
        *,
        effort: int | None = None,
    ) -> None:
        """Open a seekable file. Without a `layout`, the header decides which table it is.

        `effort` limits how many bytes a quick check may read.
        """
        choices = {_wanted(choice): choice for choice in ([layout] if layout else LAYOUTS.values())}
        self._grid = open_grid(file, list(choices), charset, effort=effort)
        self.survey, self.header = self._grid.survey, self._grid.header
        self.layout = choices[self.header.wanted]
        self.is_workbook = self.survey.charset is None
        self.guarded = self.header.guard is not None
        self._extras = self._extra_positions()
        self.extra_names = [self.header.spelt[position] for position in self._extras]
        self.fault_of = self._check()

    def rows(self, extras: bool = False) -> Iterator[Row]:
        for line, cells, fault in self.records(extras):
            yield Row(line, cells, fault or self.fault_of(cells))

    def records(self, extras: bool = False) -> Iterator[RawRow]:
        """Yield the rows as plain tuples, twice as fast as `rows`. The caller must apply `fault_of`."""
        guard = [] if self.header.guard is None else [self.header.guard]
        pick = _picker(self.header.positions + guard + (self._extras if extras else []))
        links, most, count = self.layout is PRIORITY_LINKS, MAX_ROWS, 0
        for count, (line, cells, fault) in enumerate(self._grid.records(), 1):
            if count > most:
                raise unreadable(
                    message(
                        "Line {line} is past the limit of {most:,} rows; split the file.",
                        line=line,
                        most=most,
                    )
                )
            cells = pick(cells)
            if links and not cells[0].isalnum():
                cells[0] = plain_id(cells[0])
            yield line, cells, fault
        if not count:
            raise self._grid.located(self.header.no_rows())

    def check_start(self, characters: int) -> None:
        """Look for faults of the whole file in no more than its first so many characters."""
        if characters >= MAX_BYTES and self.survey.lines > MAX_ROWS:  # Only counting the rows can tell.
            deque(self.records(), maxlen=0)
            return
        with suppress(CheckLimitReached):
            self._grid.skim(characters)

    def _extra_positions(self) -> list[int]:
        ours = [*self.layout.columns, EXPORTED_COLUMN, REPORT_COLUMN, *DETAIL_COLUMNS * self.header.is_report]
        taken = {"", *map(str.casefold, ours)}
        return [position for position, name in enumerate(self.header.names) if name not in taken]

    def _check(self) -> Callable[[list[str]], str]:
        check = self._workbook_fault if self.is_workbook else self.layout.fault
        if not self.guarded:
            return check

        def guarded(cells: list[str]) -> str:
            value, exported = cells[2], cells[3]
            if type(exported) is DamagedCell and exported.fault in UNKNOWN_CONTENT:
                return damage(EXPORTED_COLUMN, exported)
            if type(value) is DamagedCell and value.fault in UNKNOWN_CONTENT:
                return check(cells)
            # An empty `DamagedCell` is a formula with no saved value, which always counts as an edit.
            return "" if value == exported and (value or type(value) is type(exported)) else check(cells)

        return guarded

    def _workbook_fault(self, cells: list[str]) -> str:
        if DamagedCell in map(type, cells):
            for column, cell in zip(self.layout.columns, cells, strict=False):
                if isinstance(cell, DamagedCell):
                    return damage(column, cell)
        return self.layout.fault(cells)


def _wanted(layout: Layout) -> WantedColumns:
    return WantedColumns(layout.columns, (EXPORTED_COLUMN,) if layout is EQUIPMENT else ())


def _picker(positions: list[int]) -> Callable[[list[str]], list[str]]:
    first, end = positions[0], positions[0] + len(positions)
    if positions == list(range(first, end)):
        return itemgetter(slice(first, end))
    pick = itemgetter(*positions)
    return lambda cells: [*pick(cells)]
