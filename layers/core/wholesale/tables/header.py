"""Finding the header: its line, the separator, and where each column is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from wholesale.errors import Fault, Problem, Refusal
from wholesale.tables.layout import REPORT_COLUMN, Layout, product_id
from wholesale.tables.records import Lines, split_quoted
from wholesale.tables.unpacking import unreadable

MAX_LINES_ABOVE = 100
LOST_LINE_BREAKS = (
    "It seems to have lost its line breaks, as with `curl -d @file`; use `curl -F` or `--data-binary`."
)

_SEPARATORS = ";,\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([;,\t|])"?[;,\t| ]*', re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(newCharValue|linkId|description)[;,\t|]?[0-9]{4}", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    layout: Layout
    line: int
    separator: str
    names: list[str]
    """Case-folded; an unnamed column has an empty name."""

    @property
    def positions(self) -> list[int]:
        return [self.names.index(column.casefold()) for column in self.layout.columns]

    @property
    def missing(self) -> list[str]:
        return [column for column in self.layout.columns if column.casefold() not in self.names]

    @property
    def is_report(self) -> bool:
        return REPORT_COLUMN in self.names

    def reads_as_row(self, line: str) -> bool:
        cells = [cell.strip(' "') for cell in line.split(self.separator)]
        positions = self.positions
        return (
            len(cells) > max(positions)
            and product_id(cells[positions[0]]) is not None
            and all(cells[position] for position in positions[:-1])
        )


def find_header(lines: Lines, layouts: Sequence[Layout]) -> Header:
    """Consume lines up to and including the header of one of the layouts."""
    separators = _SEPARATORS
    above: list[tuple[int, str]] = []
    partial: list[Header] = []
    for number, line in islice(lines, MAX_LINES_ABOVE + 1):
        line = line.lstrip("\ufeff")
        if declared := _SEPARATOR_LINE.fullmatch(line):
            separators = declared[1] + _SEPARATORS
            continue
        for header in (
            Header(kind, number, mark, _names(line, mark)) for kind in layouts for mark in separators
        ):
            if not header.missing and not _RUN_TOGETHER.search(line):
                return _checked(header, above)
            if 0 < len(header.missing) < len(header.layout.columns):
                partial.append(header)
        above.append((number, line))
    raise _no_header(layouts, above, partial)


def _names(line: str, separator: str) -> list[str]:
    try:
        cells = split_quoted(0, line.lstrip(" #"), separator, iter(())).cells
    except Refusal:
        return []
    return [cell.strip().lstrip("# \ufeff").casefold() for cell in cells]


def _checked(header: Header, above: list[tuple[int, str]]) -> Header:
    for column in header.layout.columns:
        if header.names.count(column.casefold()) > 1:
            raise unreadable(f"Line {header.line}: the column {column} is named twice; remove one.")
    for number, line in above:
        if header.reads_as_row(line):
            raise unreadable(f"Line {number} is a row above the header on line {header.line}; move it below.")
    return header


def _no_header(layouts: Sequence[Layout], lines: list[tuple[int, str]], partial: list[Header]) -> Refusal:
    expected = " or ".join(";".join(layout.columns) for layout in layouts)
    filled = [(number, line) for number, line in lines if line.strip()]
    if not filled:
        return unreadable(f"The file is empty; line 1 should be the header {expected}.")
    for number, line in filled:
        if _RUN_TOGETHER.search(line):
            return unreadable(f"Line {number} holds both the header and rows. {LOST_LINE_BREAKS}")
    if partial:
        best = min(partial, key=lambda header: len(header.missing))
        return Refusal.of(
            [
                Fault(Problem.MISSING_FIELD, f"Line {best.line}: add the column {column} to the header.")
                for column in best.missing
            ]
        )
    return Refusal(
        Problem.MISSING_FIELD, f"The file has no header; line {filled[0][0]} should be {expected}."
    )
