"""A table's header: where each column is, and what it tells about the lines below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from wholesale.errors import Refusal
from wholesale.files.cells import cleaned
from wholesale.files.layout import EXPORTED_COLUMN, REPORT_COLUMN
from wholesale.files.unpacking import unreadable
from wholesale.files.wording import about_table
from wholesale.messages import joined

LOST_LINE_BREAKS = about_table(
    "It seems to have lost its {line} breaks, as with `curl -d @file`; use `curl -F` or `--data-binary`."
)
RUN_TOGETHER = re.compile(r"(newCharValue|linkId|description)[;,\t|]?[0-9]{4}", re.IGNORECASE)

_LIKE_AN_ID = re.compile(r"[0-9][0-9 .,E+]*")
_LIKE_ANY_ID = re.compile(r"[\w-]+")
_GUARD = EXPORTED_COLUMN.casefold()
_ANNOTATED_GUARD = re.compile(r"(?:^\W{0,9}|[(\[\n/:\u2013-] ?)exported[\s_-]{0,9}value\b")
_ANY_SEPARATOR = re.compile(r"[;,\t|]")


class WantedColumns(NamedTuple):
    """The columns that a reader looks for."""

    required: tuple[str, ...]
    """The columns that the header must have. The first one holds the row's id."""
    optional: tuple[str, ...] = ()
    lettered_ids: bool = False
    prefix: str = ""
    """Any name that starts with this is a column too."""

    def knows(self, name: str) -> bool:
        name = _folded(name)
        if self.prefix and name.startswith(self.prefix):
            return True
        return name in map(str.casefold, (*self.required, *self.optional)) or self.is_guard(name)

    def is_guard(self, name: str) -> bool:
        """Whether a case-folded heading names `exportedValue`, even if it is wrapped or has a note."""
        return EXPORTED_COLUMN in self.optional and _ANNOTATED_GUARD.search(name) is not None


def _folded(name: str) -> str:
    return name.lstrip("# ").casefold()


def _named(names: Sequence[str]) -> list[tuple[int, str]]:
    return [(position, name) for position, name in enumerate(names) if name]


@dataclass(frozen=True)
class Header:
    """The row that names a table's columns, with the rules that depend on their positions."""

    wanted: WantedColumns
    line: int
    separator: str
    spelt: list[str]
    """The names as the file spells them. An unnamed column has an empty name."""

    @cached_property
    def names(self) -> list[str]:
        return self._as_names(self.spelt)

    def _as_names(self, headings: list[str]) -> list[str]:
        names = [*map(_folded, headings)]
        if _GUARD in names:
            return names
        return [_GUARD if self.wanted.is_guard(name) else name for name in names]

    @cached_property
    def positions(self) -> list[int]:
        return [self.names.index(column.casefold()) for column in self.wanted.required]

    @cached_property
    def width(self) -> int:
        return _named(self.names)[-1][0] + 1

    @cached_property
    def missing(self) -> list[str]:
        return [column for column in self.wanted.required if column.casefold() not in self.names]

    @cached_property
    def is_report(self) -> bool:
        return REPORT_COLUMN in self.names

    @cached_property
    def guard(self) -> int | None:
        """The position of `exportedValue`, or None if the file is not guarded."""
        is_guarded = EXPORTED_COLUMN in self.wanted.optional and _GUARD in self.names
        return self.names.index(_GUARD) if is_guarded else None

    @cached_property
    def id_name(self) -> str:
        return self.names[self.positions[0]]

    @cached_property
    def known(self) -> list[int]:
        """The positions of the columns that the reader uses."""
        return [position for position, name in enumerate(self.names) if self.wanted.knows(name)]

    @cached_property
    def gaps(self) -> list[int]:
        """The positions of unnamed columns between named ones.

        Those before the first required column usually hold row numbers, and are not included.
        """
        named = enumerate(self.names[: self.width])
        return [position for position, name in islice(named, min(self.positions), None) if not name]

    def reads_as_row(self, line: str) -> bool:
        cells = [cell.strip(' "') for cell in line.split(self.separator)]
        # A bare number is a row only of a table with one column.
        enough = len(cells) > max(self.positions) and len(cells) >= min(self.width, 2)
        return (
            enough
            and _LIKE_AN_ID.fullmatch(cells[self.positions[0]]) is not None
            and all(cells[position] for position in self.positions[:-1])
        )

    def is_swallowed_row(self, line: str) -> bool:
        """Whether a line inside a quoted cell was meant as a row."""
        if self.separator not in line and self.width > 1:
            return False
        if not self.wanted.lettered_ids:
            return self.reads_as_row(line)
        cells = line.split(self.separator)
        return len(cells) >= self.width and bool(_LIKE_ANY_ID.fullmatch(cells[self.positions[0]].strip()))

    def has_surplus(self, cells: list[str]) -> bool:
        """Whether a row has text in an unnamed column, which usually means an unquoted separator.

        `cells` must have at least `width` entries.
        """
        # In a report's layout, half of such a value would pass for the description.
        spilt = self.is_report and len(cells) > len(self.names)
        return any(cells[self.width - spilt :]) or any(map(cells.__getitem__, self.gaps))

    def is_repeated(self, line: int, cells: list[str]) -> bool:
        """Whether a row is this header again, as where two files were joined. Another header is refused."""
        id_cell = cells[self.positions[0]]
        if id_cell.isdigit() or self.id_name not in "".join(cells).casefold():
            return False
        names = self._as_names(cells)
        if _named(names) == _named(self.names):
            return True
        if self._is_another(_folded(id_cell), set(names) - {""}) or self._has_other_separator(cells):
            raise unreadable(
                about_table(
                    "{Line} {number} is a second header, with other columns, another order or another "
                    "separator than on {line} {other}; make them the same, or send two files.",
                    number=line,
                    other=self.line,
                )
            )
        return False

    def _is_another(self, id_cell: str, names: set[str]) -> bool:
        if self.id_name not in names or _LIKE_AN_ID.fullmatch(id_cell):
            return False
        return id_cell == self.id_name or len(names.intersection(self.names)) > 1

    def _has_other_separator(self, cells: list[str]) -> bool:
        if any(cells[1:]) or cells[0].startswith("#"):
            return False
        names = {cleaned(name).strip('"').casefold() for name in _ANY_SEPARATOR.split(cells[0])}
        return names.issuperset(map(str.casefold, self.wanted.required))

    def no_rows(self) -> Refusal:
        empty = about_table("{The_file} has no rows below the header on {line} {number}.", number=self.line)
        run_together = RUN_TOGETHER.search(";".join(self.names))
        return unreadable(joined([empty, LOST_LINE_BREAKS]) if run_together else empty)
