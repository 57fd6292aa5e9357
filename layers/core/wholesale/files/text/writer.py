"""Writing reports and exports as CSV: UTF-8, `;` and LF, with formulas marked as text."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, cast

from wholesale.files.cells import is_formula, unmarked, without_nul
from wholesale.files.layout import REPORT_COLUMN, Layout

# A spreadsheet set to split on commas starts a new cell at `,=`, unless it stands in quotes.
_NEEDS_QUOTES = re.compile(r'[;"\r\n]|[,\t]\s*[=+\-@]')
# A sign right after a letter or a digit, as in `ONT-1`, starts no formula.
_LOOSE_SIGN = re.compile(r"[=+\-@](?<![0-9A-Za-z].)")

csv.field_size_limit(1024 * 1024)


def _written(cell: str) -> str:
    if not cell or cell.isalnum():
        return cell
    cell = without_nul(cell)
    if is_formula(cell):
        cell = "'" + cell
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _is_plain(text: str, cells: int, rows: int) -> bool:
    """Whether `text`, joined from this many cells and rows, needs neither formula marks nor quotes."""
    return (
        text.count(";") == cells - rows
        and text.count("\n") == rows - 1
        and not ('"' in text or "\r" in text or "\t" in text or "\0" in text)
        and not (("-" in text or "+" in text or "=" in text or "@" in text) and _LOOSE_SIGN.search(text))
    )


def _line(cells: Sequence[str]) -> str:
    line = ";".join(cells)
    return line if _is_plain(line, len(cells), 1) else ";".join(map(_written, cells))


def csv_lines(rows: Sequence[Sequence[str]]) -> str:
    """Format rows as CSV lines that end in a line feed. Batches of about a thousand are fastest."""
    if not rows:
        return ""
    text = "\n".join(map(";".join, rows))
    if not _is_plain(text, sum(map(len, rows)), len(rows)):
        text = "\n".join(map(_line, rows))
    return text + "\n"


def report_line(cells: Sequence[str], description: str) -> str:
    if not description and "".join(cells).isalnum():  # This fast path takes most rows.
        return ";".join(cells) + ";\n"
    return _line((*cells, description)) + "\n"


def report_header(layout: Layout) -> str:
    return report_line(layout.columns, REPORT_COLUMN)


def read_report(file: IO[bytes]) -> Iterator[tuple[list[str], str]]:
    """Yield each row's cells and description from a report that this module wrote."""
    with _parsed(file) as rows:
        next(rows)
        for *cells, description in rows:
            yield [unmarked(cell) for cell in cells], description


def read_named(file: IO[bytes]) -> Iterator[dict[str, str]]:
    """Yield each row of a table that this module wrote, by column. A repeated name means its first column."""
    with _parsed(file) as rows:
        header = [unmarked(name) for name in next(rows)]
        positions = {name: header.index(name) for name in header}
        for cells in rows:
            yield {name: unmarked(cells[position]) for name, position in positions.items()}


@contextmanager
def _parsed(file: IO[bytes]) -> Iterator[Iterator[list[str]]]:
    file.seek(0)
    text = io.TextIOWrapper(cast(Any, file), "utf-8", newline="")
    try:
        yield csv.reader(text, delimiter=";", strict=True)
    finally:
        if not file.closed:
            text.detach()
