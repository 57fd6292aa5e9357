"""What a sheet beside the table is, judged by its first rows: a legend, more of the table, or neither."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property

from wholesale.files.cells import DamagedCell
from wholesale.files.header import Header, WantedColumns
from wholesale.files.layout import plain_id

SAMPLE_ROWS = 120

Cells = dict[int, str]
"""A row's filled cells by column."""

_HEADINGS = 20
"""How many of a sheet's first rows, and three times as many of their cells, may be a misspelt header."""
_LONG_ID = 5
"""A shorter number may as well be a count, a year or a row's number."""
_NAME_COLUMN = "charname"
_ID = re.compile(r"(?=.*[0-9])[0-9A-Za-z_-]{1,50}|[0-9][0-9 .,E+]{0,50}")
_CODE = re.compile(r"[A-Z_-]{1,50}")
_NAME = re.compile(r"[a-z][0-9A-Za-z_]{1,49}")
_CAMEL_CASE = re.compile(r"[a-z]{2,25}[A-Z][0-9A-Za-z]{1,24}")
_DATE = re.compile(r"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}(?![0-9])")
_ABOUT_LINKS = re.compile(r"link|[łl][ąa]cz|\bid", re.IGNORECASE)
_STATUSES = ("active", "terminated")


def is_legend(rows: Sequence[Cells], choices: Sequence[WantedColumns]) -> bool:
    """Whether the columns' names stand one below another, with no id among them."""
    names: dict[int, set[str]] = {}
    for row in rows:
        for column, cell in row.items():
            if any(wanted.knows(cell) for wanted in choices):
                names.setdefault(column, set()).add(cell.casefold())
    ids = {wanted.required[0].casefold() for wanted in choices}
    columns = [column for column, found in names.items() if not ids.isdisjoint(found)]
    if any(_is_id(row.get(column, "")) for row in rows for column in columns):
        return False  # A table may have its legend on its own sheet.
    return any(len(names[column]) > 1 for column in columns)


def only_describes(header: Header, rows: Sequence[Cells]) -> bool:
    """Whether a header has words about its columns below it, or beside it, in place of rows."""
    if not rows:
        return len(header.known) < sum(map(bool, header.names)) and len(header.known) == 1
    ids = [row.get(header.positions[0], "") for row in rows]
    if len(rows) >= SAMPLE_ROWS // 2 or not any(ids) or any(map(_is_id, ids)):
        return False
    if not header.wanted.lettered_ids:
        return True
    whole = (row for row, id_ in zip(rows, ids, strict=True) if " " not in id_)
    return not any(map(_CODE.fullmatch, ids)) and not any(
        _kind(cell) == "status" for row in whole for cell in row.values()
    )


def has_misspelt_header(rows: Sequence[Cells], wanted: WantedColumns, further: Iterable[str] = ()) -> bool:
    """Beside the id's column it needs one more, required or `further`, if the table has any."""
    others = [*wanted.required[1:], *further]
    for index, row in enumerate(rows[:_HEADINGS]):
        names = {
            _squeezed(cell): column for column, cell in [*row.items()][: 3 * _HEADINGS] if len(cell) < 60
        }
        if (id_column := _nearest(wanted.required[0], names)) is None:
            continue
        below = [cells for cells in rows[index + 1 :] if _is_id(cells.get(id_column, ""))]
        rest = {name: column for name, column in names.items() if column != id_column}
        if any(len(cells) >= len(wanted.required) for cells in below) and (
            not others or any(_nearest(name, rest) is not None for name in others)
        ):
            return True
    return False


class Table:
    """The table that is read, as a pattern for other sheets."""

    def __init__(self, header: Header, rows: Sequence[Cells]) -> None:
        self._header, self._id = header, header.positions[0]
        self._rows = [row for row in rows if _is_id(row.get(self._id, ""))]
        self._first = next(position for position, name in enumerate(header.names) if name)
        self._is_equipment = _NAME_COLUMN in map(str.casefold, header.wanted.required)
        self._others = [position for position in header.known if position != self._id]

    def goes_on_in(self, rows: Sequence[Cells]) -> bool:
        header = self._header
        further = []
        if prefix := header.wanted.prefix:
            own = [header.names[position] for position in self._others[: 3 * _HEADINGS]]
            further = [*header.wanted.optional, *own, *(name.removeprefix(prefix) for name in own)]
        if has_misspelt_header(rows, header.wanted, further):
            return True
        # The rows may start in another column than the table's.
        left = min((column for row in rows for column in row), default=0)
        moved = [{column - left + self._first: cell for column, cell in row.items()} for row in rows]
        return any(self._has_same_rows(some) or self._has_same_columns(some) for some in (rows, moved))

    def _has_same_rows(self, rows: Sequence[Cells]) -> bool:
        """Under other headings or none. An example or two among notes are not more of the table."""
        sure = [*map(self._is_surely_row, rows)]
        fitting = [is_sure or self._fits(row) for row, is_sure in zip(rows, sure, strict=True)]
        if not any(fitting):
            return False
        start = fitting.index(True)
        if start and self._names_another_id(rows[start - 1]):
            return False
        alike = sum(sure if self._is_about_something_else(rows[:start], rows[start]) else fitting)
        return alike > 0 and len(rows) - alike <= max(alike, 2 if start else 1)

    def _is_about_something_else(self, above: Sequence[Cells], row: Cells) -> bool:
        """Whether headings of the sheet's own may explain why its rows happen to fit."""
        if any(len(cells) > 1 for cells in above):
            return True
        if not above or self._others or len(plain_id(row.get(self._id, ""))) in self._id_lengths:
            return False
        return not any(_ABOUT_LINKS.search(cell) for cell in above[-1].values())

    def _has_same_columns(self, rows: Sequence[Cells]) -> bool:
        """Whether only the id's column is named otherwise."""
        names = self._header.names
        for index, row in enumerate(rows[:_HEADINGS]):
            same = sum(row.get(position, "").casefold() == names[position] for position in self._others)
            if same and same == len(self._others) and not self._names_another_id(row):
                return any(_is_id(cells.get(self._id, "")) for cells in rows[index + 1 :])
        return False

    def _names_another_id(self, heading: Cells) -> bool:
        name = heading.get(self._id, "").casefold()
        return name != self._header.id_name and name in ("productid", "linkid", "placeid", "operatorid")

    def _is_surely_row(self, row: Cells) -> bool:
        """Whether it has a long id, and a cell that few other tables would have."""
        if self._is_equipment:
            return (
                len(row) >= len(self._header.positions)
                and any(len(cell) >= _LONG_ID and plain_id(cell).isdigit() for cell in row.values())
                and any(
                    cell.casefold() in self._names or _CAMEL_CASE.fullmatch(cell) for cell in row.values()
                )
            )
        has_status = any(_kind(row.get(position, "")) == "status" for position in self._others)
        return has_status and len(row.get(self._id, "")) >= _LONG_ID and self._fits(row)

    def _fits(self, row: Cells) -> bool:
        """Whether each cell is of a kind that its column has."""
        cell = plain_id(row.get(self._id, ""))
        if not self._is_like_its_ids(cell) or max(row) >= self._header.width:
            return False
        if self._is_equipment:
            _, name, value = (row.get(position, "") for position in self._header.positions)
            return bool(cell.isdigit() and value and _NAME.fullmatch(name))
        filled = [position for position in self._others if position in row]
        return bool(filled or not self._others) and all(
            _kind(row[position]) in kinds for position in filled if (kinds := self._kinds[position])
        )

    def _is_like_its_ids(self, cell: str) -> bool:
        if not self._rows:
            return cell.isdigit() and len(cell) >= _LONG_ID
        lengths = self._id_lengths
        long_enough = len(cell) in lengths or len(cell) >= max(_LONG_ID, min(lengths) - 3)
        return long_enough and _shape(cell) in self._id_shapes

    @cached_property
    def _id_lengths(self) -> set[int]:
        return {len(plain_id(row[self._id])) for row in self._rows}

    @cached_property
    def _id_shapes(self) -> set[str]:
        return {_shape(plain_id(row[self._id])) for row in self._rows}

    @cached_property
    def _names(self) -> set[str]:
        position = self._header.names.index(_NAME_COLUMN)
        return {row[position].casefold() for row in self._rows if position in row}

    @cached_property
    def _kinds(self) -> dict[int, set[str]]:
        return {at: {_kind(row[at]) for row in self._rows if at in row} for at in self._others}


def _is_id(cell: str) -> bool:
    return isinstance(cell, DamagedCell) or bool(_ID.fullmatch(cell[:100]))


def _shape(id_: str) -> str:
    """`P-12` and `P-345` have the same."""
    return re.sub("[0-9]+", "0", id_[:100])


def _kind(cell: str) -> str:
    if cell.casefold() in _STATUSES:
        return "status"
    if _DATE.match(cell):
        return "date"
    return "words" if " " in cell else "code"


def _squeezed(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _nearest(name: str, names: dict[str, int]) -> int | None:
    """The column whose name is this one, but for a slip or two."""
    close = get_close_matches(_squeezed(name), names, 1, 0.8)
    return names[close[0]] if close else None
