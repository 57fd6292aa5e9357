"""The report's layout, which the export shares: UTF-8, `;`, LF, and nothing a spreadsheet would run."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import IO, Any, cast

from wholesale.tables.layout import REPORT_COLUMN, Layout

# Marks already in front count too, so that taking one off always gives back the value.
_FORMULA = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")
_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[;"\r\n]')
# A spreadsheet set to split on commas starts a new cell at `,=`, unless it stands in quotes.
_NEEDS_CARE = re.compile(r"""^['\s=+\-@]|[;"\r\n]|[,\t]\s*[=+\-@]""")

csv.field_size_limit(1024 * 1024)


def _is_formula(cell: str) -> bool:
    return bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell


def _written(cell: str) -> str:
    if cell.isalnum() or not _NEEDS_CARE.search(cell):
        return cell
    if _is_formula(cell):
        cell = "'" + cell
    if _NEEDS_QUOTES.search(cell) or _NEEDS_CARE.search(cell, 1):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def report_line(cells: Sequence[str], description: str) -> str:
    if not description and "".join(cells).isalnum():  # Most rows.
        return ";".join(cells) + ";\n"
    return ";".join(map(_written, (*cells, description))) + "\n"


def report_header(layout: Layout) -> str:
    return report_line(layout.columns, REPORT_COLUMN)


def read_report(file: IO[bytes]) -> Iterator[tuple[list[str], str]]:
    """Each row's cells and description, from a report that this module wrote."""
    file.seek(0)
    text = io.TextIOWrapper(cast(Any, file), "utf-8", newline="")
    try:
        rows = csv.reader(text, delimiter=";", strict=True)
        next(rows)
        for *cells, description in rows:
            yield [unmarked(cell) for cell in cells], description
    finally:
        if not file.closed:
            text.detach()
