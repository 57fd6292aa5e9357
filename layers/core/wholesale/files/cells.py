"""Cleaning a cell's text, and the formula mark: a leading `'` that keeps a spreadsheet from running it."""

import re


def _span(first: int, last: int) -> str:
    return "".join(map(chr, range(first, last + 1)))


# Soft hyphen, fillers, zero-width characters, direction marks and the BOM. Not the variation selectors,
# which belong to the character before them.
INVISIBLE = (
    "\u00ad\u034f\u061c\u115f\u1160\u180e\u2800\u3164\ufeff\uffa0"
    + _span(0x200B, 0x200F)
    + _span(0x202A, 0x202E)
    + _span(0x2060, 0x206F)
    + _span(0xFFF9, 0xFFFB)
)
_SPACES = " \u00a0\u1680\u2028\u2029\u202f\u205f\u3000" + _span(0x2000, 0x200A)
EDGES = _SPACES + _span(0, 0x1F) + _span(0x7F, 0x9F) + INVISIBLE
_EDGE_SET = frozenset(EDGES)

# A value that already starts with marks gets one more, so removing one always restores the value.
_FORMULA = re.compile(f"['{EDGES}]*[=+\\-@]|'*[\t\r\n]")
_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?")
_WRAPPED = re.compile(r'="((?:[^"]|"")*+)"')


def trimmed(cell: str) -> str:
    """Strip spaces, control characters and invisible characters from both ends of a cell."""
    return cell.strip(EDGES) if cell and (cell[0] in _EDGE_SET or cell[-1] in _EDGE_SET) else cell


def with_line_feeds(cell: str) -> str:
    return cell.replace("\r\n", "\n").replace("\r", "\n") if "\r" in cell else cell


def without_nul(cell: str) -> str:
    """Replace each NUL, because the reader refuses a text file that holds one."""
    return cell.replace("\0", "\ufffd")


def is_formula(cell: str) -> bool:
    return bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and is_formula(cell[1:]) else cell


def cleaned(cell: str) -> str:
    """Trim a text file's cell, and unwrap `="00123"`, which programs write to keep leading zeros."""
    cell = trimmed(cell)
    if cell.startswith('="') and (wrapped := _WRAPPED.fullmatch(cell)):
        return trimmed(wrapped[1].replace('""', '"'))
    return cell


def trimmed_of_mark(cell: str) -> str:
    """Remove a cell's formula mark, and trim it.

    The mark is removed first, because the cell's trailing characters may be the reason for it.
    """
    return trimmed(unmarked(cell.lstrip(EDGES)) if "'" in cell else cell)


def cleaned_of_mark(cell: str) -> str:
    """Clean a cell that may have a formula mark. A marked `="..."` is a value, and is not unwrapped."""
    return trimmed_of_mark(cell) if "'" in cell and trimmed(cell).startswith("'") else cleaned(cell)


class DamagedCell(str):
    """A workbook's cell that cannot be trusted as text."""

    fault: str
    """The row's fault, as a template with a `{column}` placeholder."""


def damaged_cell(text: str, fault: str) -> DamagedCell:
    cell = DamagedCell(text)
    cell.fault = fault
    return cell
