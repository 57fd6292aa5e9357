"""Judging by its first rows whether another sheet is a legend, more of the table, or neither."""

import re
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import compress

from wholesale.files.cells import DamagedCell
from wholesale.files.header import Header, WantedColumns
from wholesale.files.layout import NULLS, plain_id
from wholesale.files.spelling import composed, folded
from wholesale.files.xlsx.link_lists import ID_COLUMNS, LINK_WORD, LONG_ID, lists_links

SAMPLE_ROWS = 120

Cells = dict[int, str]
"""A row's filled cells by column."""

_HEADINGS = 20
"""How many rows are searched for a misspelt header. Three times as many cells are tried in each."""
_NAME_COLUMN = "charname"
_ID = re.compile(r"(?=.*[0-9])[0-9A-Za-z_-]{1,50}|[0-9][0-9 .,E+]{0,50}")
_CODE = re.compile(r"[A-Z_-]{1,50}")
_NAME = re.compile(r"[a-z][0-9A-Za-z_]{1,49}")
_CAMEL_CASE = re.compile(r"[a-z]{2,25}[A-Z][0-9A-Za-z]{1,24}")
_PASCAL_CASE = re.compile(r"[A-Z][a-z]{1,24}[A-Z][0-9A-Za-z]{1,24}")
_USUAL_NAME = re.compile(r"[a-z]{2,40}(?:code|number|address|name|type|version)", re.IGNORECASE)
_UUID = re.compile(r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", re.IGNORECASE)
_PRODUCT_HEADING = re.compile(r"id|identyfikator|(?:id|nr|numer)?produ[ck]tu?(?:id)?")
_FIGURES_HEADING = re.compile(
    r"\b(?:przyk[łl]ad\w*|np|wz[óo]r|examples?|sample|liczba|ilo[śs][ćc]|ile|wierszy|count|rows|suma?|razem"
    r"|total|cena|price|kwota)\b",
    re.IGNORECASE,
)
_DATE = re.compile(r"[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}(?![0-9])")
_ABOUT_LINKS = re.compile(rf"(?<![^\W_])(?:{LINK_WORD}(?![^\W_])|linkid|id)", re.IGNORECASE)
_NUMBERED_TITLE = re.compile(r"[0-9](?![0-9]*(?:[^\W\d]| ?[^\W\d]+\)))")
"""This matches `Part 2`, but not `Phone 24h` or `Number (12 digits)`."""
_STATUSES = ("active", "terminated")


def is_legend(rows: Sequence[Cells], choices: Sequence[WantedColumns]) -> bool:
    """Whether the columns' names stand one below another, with no id among them."""
    return _legend_column(rows, choices) is not None


def beside_legend(rows: Sequence[Cells], choices: Sequence[WantedColumns]) -> list[list[Cells]]:
    """Return what a sheet has to the left of its legend, and past the first empty column to the right."""
    start = _legend_column(rows, choices) or 0
    filled, end = {column for row in rows for column in row}, start
    while end in filled:
        end += 1
    left = [{column: cell for column, cell in row.items() if column < start} for row in rows]
    right = [{column: cell for column, cell in row.items() if column > end} for row in rows]
    return [[*filter(None, left)], [*filter(None, right)]]


def _legend_column(rows: Sequence[Cells], choices: Sequence[WantedColumns]) -> int | None:
    names: dict[int, set[str]] = {}
    for row in rows:
        for column, cell in row.items():
            if any(wanted.knows(cell) for wanted in choices):
                names.setdefault(column, set()).add(cell.casefold())
    ids = {wanted.required[0].casefold() for wanted in choices}
    columns = [column for column, found in names.items() if not ids.isdisjoint(found)]
    if any(_is_id(row.get(column, "")) for row in rows for column in columns):
        return None  # A table may have its legend on its own sheet.
    return next((column for column in columns if len(names[column]) > 1), None)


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


def has_misspelt_header(
    rows: Sequence[Cells],
    wanted: WantedColumns,
    further: Iterable[str] = (),
    is_own_id: Callable[[str], bool] | None = None,
) -> bool:
    """Whether ids stand under a heading that is close to the name of the id's column.

    If the table has other columns, required or `further`, one of them must be named too. A heading such as
    `Product` beside unknown columns may head a price list, so its ids must also pass `is_own_id`.
    """
    others = [*wanted.required[1:], *further]
    for index, row in enumerate(rows[:_HEADINGS]):
        names = {
            _normalised(cell): column for column, cell in [*row.items()][: 3 * _HEADINGS] if len(cell) < 60
        }
        if (id_column := _nearest(wanted.required[0], names)) is None:
            continue
        below = [cells for cells in rows[index + 1 :] if _is_id(cells.get(id_column, ""))]
        rest = {name: column for name, column in names.items() if column != id_column}
        says_id = any("i" in name for name, column in names.items() if column == id_column)
        if is_own_id and not says_id and len(rest) > len({_nearest(name, rest) for name in others} - {None}):
            below = [cells for cells in below if is_own_id(cells[id_column])]
        if any(len(cells) >= len(wanted.required) for cells in below) and (
            not others or any(_nearest(name, rest) is not None for name in others)
        ):
            return True
    return False


class Table:
    """A sample of the table that is being read, with which other sheets are compared."""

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
        if has_misspelt_header(rows, header.wanted, further, self._has_own_prefix if prefix else None):
            return True
        is_links = not prefix and not self._is_equipment
        rows = _without_figures(rows, {n for n in self._id_lengths if n > LONG_ID} if is_links else set())
        if prefix and self._has_statuses(rows):
            return True
        if is_links and lists_links(rows, [plain_id(row[self._id]) for row in self._rows]):
            return True
        # The rows may start in another column than the table's.
        left = min((column for row in rows for column in row), default=0)
        moved = [{column - left + self._first: cell for column, cell in row.items()} for row in rows]
        return any(self._has_same_rows(some) or self._has_same_columns(some) for some in (rows, moved))

    def _has_statuses(self, rows: Sequence[Cells]) -> bool:
        """Whether ids like the table's, under a heading such as `id`, have statuses beside them."""
        for index, row in enumerate(rows[:_HEADINGS]):
            columns = [
                column for column, cell in row.items() if _PRODUCT_HEADING.fullmatch(_normalised(cell))
            ]
            for cells in filter(_has_status, rows[index + 1 :] if columns else ()):
                for column in columns:
                    id_ = plain_id(cells.get(column, ""))
                    if self._is_like_its_ids(id_):
                        return True
                    if _is_id(id_) and len(id_) >= LONG_ID and self._names_products(row[column], cells):
                        return True
        return False

    def _names_products(self, heading: str, row: Cells) -> bool:
        """Whether ids of any form are products. A bare `Product` may head offers, so it needs a date."""
        name = _normalised(heading)
        if name in ("produkt", "product"):
            return self._kind_under("startdate", row) == "date"
        return "produ" in name

    def _has_same_rows(self, rows: Sequence[Cells]) -> bool:
        """Whether a sheet has rows like the table's, under other headings or none.

        An example or two among notes do not count.
        """
        sure = [*map(self._is_surely_row, rows)]
        fitting = [is_sure or self._fits(row) for row, is_sure in zip(rows, sure, strict=True)]
        if not any(fitting):
            return False
        start = fitting.index(True)
        if start and self._names_another_id(rows[start - 1]):
            return False
        if self._is_about_something_else(rows[:start], rows[start]):
            # A dictionary of offers or agreements has statuses too, but it has ids of another kind.
            alike = sum(self._is_equipment or self._has_like_id(row) for row in compress(rows, sure))
        else:
            alike = sum(fitting)
        return alike > 0 and len(rows) - alike <= max(alike, 2 if start else 1)

    def _is_about_something_else(self, above: Sequence[Cells], row: Cells) -> bool:
        """Whether headings of the sheet's own may explain why its rows happen to fit."""
        if any(self._are_headings(cells, row) for cells in above):
            return True
        if not above or self._others or len(plain_id(row.get(self._id, ""))) in self._id_lengths:
            return False
        return not any(_ABOUT_LINKS.search(cell) for cell in above[-1].values())

    def _are_headings(self, cells: Cells, row: Cells) -> bool:
        """Whether cells head every column of a row, unlike a title such as `Part 2` and `page 2 of 2`."""
        columns = {column for column in row if column != self._id and column < self._header.width}
        first = cells.get(self._id, "")
        is_label = first.endswith(":") and not all(cell.endswith(":") for cell in cells.values())
        return (
            len(cells) > 1
            and columns <= cells.keys()
            and not (is_label or _NUMBERED_TITLE.search(first))
            and not any(map(_DATE.match, cells.values()))
        )

    def _has_like_id(self, row: Cells) -> bool:
        return self._is_like_its_ids(plain_id(row.get(self._id, "")))

    def _has_same_columns(self, rows: Sequence[Cells]) -> bool:
        """Whether only the id's column is named otherwise."""
        names = self._header.names
        for index, row in enumerate(rows[:_HEADINGS]):
            same = sum(row.get(position, "").casefold() == names[position] for position in self._others)
            if same and same == len(self._others) and not self._names_another_id(row):
                if [names[position] for position in self._others] == ["status"]:
                    return any(map(self._has_like_id, rows[index + 1 :]))
                return any(_is_id(cells.get(self._id, "")) for cells in rows[index + 1 :])
        return False

    def _names_another_id(self, heading: Cells) -> bool:
        name = heading.get(self._id, "").casefold()
        return name != self._header.id_name and name in ID_COLUMNS

    def _is_surely_row(self, row: Cells) -> bool:
        """Whether a row has a long id, and a status or a characteristic's name that marks it as ours."""
        if self._is_equipment:
            return (
                len(row) >= len(self._header.positions)
                and any(self._may_be_product(column, plain_id(cell)) for column, cell in row.items())
                and any(self._is_characteristic(column, cell) for column, cell in row.items())
            )
        if not self._header.wanted.prefix or not _has_status(row):
            return False
        id_ = plain_id(row.get(self._id, ""))
        is_long = _is_id(id_) and len(id_) >= LONG_ID
        if self._kind_under("status", row) == "status":
            return is_long or self._kind_under("startdate", row) == "date"
        return is_long and self._is_like_its_ids(id_)

    def _may_be_product(self, column: int, cell: str) -> bool:
        """Outside the id's column, a number must be about as long as the table's ids."""
        return cell.isdigit() and len(cell) >= LONG_ID and (column == self._id or self._is_like_its_ids(cell))

    def _is_characteristic(self, column: int, cell: str) -> bool:
        if folded(cell) in self._names or _CAMEL_CASE.fullmatch(_in_ascii(cell)):
            return True
        return column == self._header.positions[1] and bool(_USUAL_NAME.fullmatch(_in_ascii(cell)))

    def _kind_under(self, name: str, row: Cells) -> str:
        names = self._header.names
        return _kind(row.get(names.index(name), "")) if name in names else ""

    def _has_own_prefix(self, cell: str) -> bool:
        """Whether an id is like the table's, down to its letters."""
        id_ = plain_id(cell)
        prefixes = {plain_id(row[self._id]).rstrip("0123456789") for row in self._rows}
        return self._is_like_its_ids(id_) and (_shape(id_) == "uuid" or id_.rstrip("0123456789") in prefixes)

    def _fits(self, row: Cells) -> bool:
        """Whether each cell is of a kind that its column has."""
        cell = plain_id(row.get(self._id, ""))
        if not self._is_like_its_ids(cell) or max(row) >= self._header.width:
            return False
        if self._is_equipment:
            _, name, value = (row.get(position, "") for position in self._header.positions)
            name = _in_ascii(name)
            return bool(cell.isdigit() and value and (_NAME.fullmatch(name) or _PASCAL_CASE.fullmatch(name)))
        filled = [position for position in self._others if position in row]
        odd = [
            {_kind(row[at]), *kinds}
            for at in filled
            if row[at] not in NULLS and (kinds := self._kinds[at]) and _kind(row[at]) not in kinds
        ]
        # Among several cells that fit, one may have a space where the table's have none, or the reverse.
        return bool(filled or not self._others) and (
            not odd or (len(filled) > 2 and odd == [{"code", "words"}])
        )

    def _is_like_its_ids(self, cell: str) -> bool:
        if not self._rows:
            return cell.isdigit() and len(cell) >= LONG_ID
        lengths = self._id_lengths
        long_enough = len(cell) in lengths or len(cell) >= max(LONG_ID, min(lengths) - 3)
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
        return {folded(row[position]) for row in self._rows if position in row}

    @cached_property
    def _kinds(self) -> dict[int, set[str]]:
        return {
            at: {_kind(row[at]) for row in self._rows if at in row and row[at] not in NULLS}
            for at in self._others
        }


def _is_id(cell: str) -> bool:
    return isinstance(cell, DamagedCell) or bool(_ID.fullmatch(cell[:100]))


def _shape(id_: str) -> str:
    """Reduce an id to its pattern, which is the same for `P-12` and `CPE-345`, and for any two UUIDs."""
    return "uuid" if _UUID.fullmatch(id_) else re.sub("[0-9]+", "0", re.sub("[A-Za-z]+", "A", id_[:100]))


def _in_ascii(name: str) -> str:
    """Replace each letter outside ASCII with `a` or `A`, so that a name's pattern holds in any alphabet."""
    if name.isascii():
        return name
    return "".join(
        letter if letter.isascii() or not letter.isalpha() else "A" if letter.isupper() else "a"
        for letter in composed(name[:200])
    )


def _has_status(row: Cells) -> bool:
    return any(cell.casefold() in _STATUSES for cell in row.values())


def _without_figures(rows: Sequence[Cells], kept_lengths: set[int]) -> list[Cells]:
    """Mask the cells under headings such as `Example` or `Count`, so that none is taken for an id.

    A cell is left as it is if its length is one of `kept_lengths`.
    """
    masked: set[int] = set()
    result, is_heading = [], True
    for row in rows:
        hidden = [column for column in masked & row.keys() if len(plain_id(row[column])) not in kept_lengths]
        result.append(row | dict.fromkeys(hidden, "?"))
        if is_heading := is_heading and not any(map(_is_id, row.values())):
            # A title, or a total such as `Count: 40`, says nothing about the column below it.
            is_title = len(row) == 1 and any(len(cells) > 1 for cells in rows)
            if not is_title and not re.search("[0-9]", "".join(row.values())):
                masked |= {column for column, cell in row.items() if _FIGURES_HEADING.search(cell)}
    return result


def _kind(cell: str) -> str:
    if cell.casefold() in _STATUSES:
        return "status"
    if _DATE.match(cell):
        return "date"
    return "words" if " " in cell else "code"


def _normalised(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _nearest(name: str, names: dict[str, int]) -> int | None:
    """Return the column whose name matches this one, allowing for a typo or two."""
    close = get_close_matches(_normalised(name), names, 1, 0.8)
    return names[close[0]] if close else None
