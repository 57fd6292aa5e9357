"""Reading the provider's sync table, which has one product in each row and any set of columns."""

import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from wholesale.errors import shown
from wholesale.files.cells import DamagedCell, trimmed
from wholesale.files.grid import open_grid
from wholesale.files.header import WantedColumns
from wholesale.files.header_search import named_twice
from wholesale.files.layout import BAD_DATE, BAD_PROVIDER_ID, DATE_CELL, EMPTY_CELL, NULLS, damage, plain_id
from wholesale.sync import relies_on

COLUMNS = (
    "productId",
    "operatorId",
    "specification",
    "status",
    "startDate",
    "agreement",
    "offering",
    "reliesOn",
    "placeId",
    "placeName",
)
CHARACTERISTIC = "char."

_WANTED = WantedColumns(COLUMNS[:1], COLUMNS[1:], lettered_ids=True, prefix=CHARACTERISTIC)
_SPELLINGS = {column.casefold(): column for column in COLUMNS}
_IDS = {"productid", "operatorid", "char.linkid"}
_PRODUCT_ID = re.compile(r"[0-9A-Za-z_-]{1,50}")
_DAY = re.compile(r"[0-9]{4}-")


class NamedRow(NamedTuple):
    line: int
    values: dict[str, str]
    """The row's values by column. Empty cells are left out."""
    fault: str


class SyncRows:
    """A sync table in a text file or a workbook. `ignored` lists the columns that are not known."""

    def __init__(self, file: IO[bytes], charset: str | None = None) -> None:
        """Open a seekable file. A fault of the whole file raises `Refusal`, here or from `rows`."""
        self._grid = open_grid(file, [_WANTED], charset, marked=True)
        header, self.is_workbook = self._grid.header, self._grid.survey.charset is None
        self._positions: dict[str, int] = {}
        self.ignored: list[str] = []
        for position, spelt in enumerate(header.spelt):
            if (column := _column(spelt)) in self._positions:
                raise self._grid.located(named_twice(header, shown(spelt)))
            if column:
                self._positions[column] = position
            elif spelt:
                self.ignored.append(spelt)
        self.columns = list(self._positions)
        self._ids = [column for column in self._positions if column.casefold() in _IDS]

    def rows(self) -> Iterator[NamedRow]:
        empty = True
        for line, cells, fault in self._grid.records():
            if not NULLS.isdisjoint(cells):
                cells = ["" if cell in NULLS else cell for cell in cells]
                if not fault and not any(cell or isinstance(cell, DamagedCell) for cell in cells):
                    continue
            empty = False
            yield self._row(line, cells, fault)
        if empty:
            raise self._grid.located(self._grid.header.no_rows())

    def _row(self, line: int, cells: list[str], fault: str) -> NamedRow:
        values = {}
        for column, position in self._positions.items():
            cell = cells[position]
            fault = fault or _cell_fault(column, cell)
            if cell and column == "reliesOn":
                values[column] = relies_on.as_sent(str(cell))
            elif cell:
                values[column] = plain_id(str(cell)) if column in self._ids else str(cell)
        return NamedRow(line, values, fault or _id_fault(values.get("productId", "")))


def _column(spelt: str) -> str:
    """Return a column's name in our spelling, or an empty string if the column is not known."""
    name = spelt.lstrip("# ")
    prefix, rest = name[: len(CHARACTERISTIC)], trimmed(name[len(CHARACTERISTIC) :])
    if prefix.casefold() == CHARACTERISTIC and rest:
        return CHARACTERISTIC + rest
    return _SPELLINGS.get(name.casefold(), "")


def _cell_fault(column: str, cell: str) -> str:
    if column == "startDate" and isinstance(cell, DamagedCell) and cell.fault == DATE_CELL:
        return "" if _DAY.match(cell) else BAD_DATE.format(column=column)
    return damage(column, cell)


def _id_fault(product: str) -> str:
    if not product:
        return EMPTY_CELL.format(column="productId")
    return "" if _PRODUCT_ID.fullmatch(product) else BAD_PROVIDER_ID
