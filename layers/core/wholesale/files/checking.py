"""The API's look at a file: as many faults of the whole file as a few seconds can find."""

import io
from typing import NamedTuple

from wholesale.files.formats import is_zip
from wholesale.files.layout import Layout
from wholesale.files.reader import OperatorFile
from wholesale.files.unpacking import CheckLimitReached

WORKBOOK_EFFORT = 6 * 1024 * 1024
"""Bytes of XML and characters of cells: about 25,000 ordinary rows."""

_WIDEST_CHARACTER = 4
_READ_AHEAD = 1024 * 1024


class CheckedFile(NamedTuple):
    charset: str | None
    """For the processor: the one found, or the declared one if not all was read. None for a workbook."""
    guarded: bool
    """False also where the header is out of a quick check's reach."""


def check_quickly(content: bytes, layout: Layout | None, charset: str | None, characters: int) -> CheckedFile:
    """Reads a text file's first `characters`, or a workbook's first few megabytes."""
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
