"""One cell's text: what is trimmed from it, and the mark that keeps a spreadsheet from running it."""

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

# Marks already in front count too, so that taking one off always gives back the value.
_FORMULA = re.compile(f"['{EDGES}]*[=+\\-@]|'*[\t\r\n]")
_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?")
_WRAPPED = re.compile(r'="((?:[^"]|"")*+)"')


def trimmed(cell: str) -> str:
    """Without spaces, control characters and invisible ones at its edges."""
    return cell.strip(EDGES) if cell and (cell[0] in _EDGE_SET or cell[-1] in _EDGE_SET) else cell


def with_line_feeds(cell: str) -> str:
    return cell.replace("\r\n", "\n").replace("\r", "\n") if "\r" in cell else cell


def without_nul(cell: str) -> str:
    """No file that we write holds a NUL, as one tells that a file is not text."""
    return cell.replace("\0", "\ufffd")


def is_formula(cell: str) -> bool:
    return bool(_FORMULA.match(cell)) and not _NUMBER.fullmatch(cell)


def unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and is_formula(cell[1:]) else cell


def cleaned(cell: str) -> str:
    """A text file's cell. `="00123"` is how programs keep Excel from dropping the zeros."""
    cell = trimmed(cell)
    if cell.startswith('="') and (wrapped := _WRAPPED.fullmatch(cell)):
        return trimmed(wrapped[1].replace('""', '"'))
    return cell


def trimmed_of_mark(cell: str) -> str:
    """The mark goes before the end is trimmed, as it may be there because of that end."""
    return trimmed(unmarked(cell.lstrip(EDGES)) if "'" in cell else cell)


def cleaned_of_mark(cell: str) -> str:
    """A cell of a text file that we may have written. What stands behind a mark is never unwrapped."""
    return trimmed_of_mark(cell) if "'" in cell and trimmed(cell).startswith("'") else cleaned(cell)


class DamagedCell(str):
    """A workbook's cell that cannot be trusted as text."""

    fault: str
    """With `{column}` still to fill in."""


def damaged_cell(text: str, fault: str) -> DamagedCell:
    cell = DamagedCell(text)
    cell.fault = fault
    return cell
