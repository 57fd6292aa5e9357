"""The API's quick check, which finds as many faults of the whole file as it can in a few seconds."""

import io
from typing import NamedTuple

from wholesale.files.formats import is_zip
from wholesale.files.layout import Layout
from wholesale.files.reader import OperatorFile
from wholesale.files.unpacking import CheckLimitReached

WORKBOOK_EFFORT = 6 * 1024 * 1024
"""How many bytes of XML and characters of cells are read. This covers about 25,000 ordinary rows."""

_WIDEST_CHARACTER = 4
_READ_AHEAD = 1024 * 1024


class CheckedFile(NamedTuple):
    charset: str | None
    """The charset for the processor to use, or None for a workbook.

    It is the detected one if the whole file was read, and otherwise the declared one.
    """
    guarded: bool
    """Whether the file has `exportedValue`. It is also False if the check did not reach the header."""


def check_quickly(content: bytes, layout: Layout | None, charset: str | None, characters: int) -> CheckedFile:
    """Check a text file's first `characters`, or a workbook's first few megabytes."""
    file = io.BytesIO(content)
    if is_zip(file):
        charset, effort = None, WORKBOOK_EFFORT
    else:
        effort = (characters + _READ_AHEAD) * _WIDEST_CHARACTER
    try:
        table = OperatorFile(file, layout, charset, effort=effort)
    except CheckLimitReached:
        return CheckedFile(charset, guarded=False)
    table.check_start(characters)
    return CheckedFile(table.survey.charset if table.survey.whole else charset, table.guarded)
