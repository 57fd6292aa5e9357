"""Text into lines, and lines into cells.

Python's `csv` cannot do this job: leniently it reads `"ONT" x` as `ONT x`, strictly it gives up on
the whole file, and either way it refuses or misreads spaces around a quoted cell.
"""

import io
import re
from collections.abc import Iterator
from typing import IO, Any, NamedTuple, cast

from wholesale.errors import Refusal
from wholesale.tables.unpacking import rewound, unreadable

MAX_RECORD = 128 * 1024
MAX_LINES = 30_000_000

Lines = Iterator[tuple[int, str]]
_BLOCK = 64 * 1024
_INSIDE_QUOTES = re.compile(r'[^"]*(?:""[^"]*)*')
_OPENING_QUOTE = re.compile(r'[ \u00a0]*"')


class Record(NamedTuple):
    cells: list[str]
    stray_quote: bool
    further_lines: list[str]
    """The lines after its first that a quoted cell took in."""


def numbered_lines(file: IO[bytes], charset: str) -> Lines:
    text = io.TextIOWrapper(cast(Any, rewound(file)), charset, newline=None)
    number, rest = 1, ""
    try:
        while block := text.read(_BLOCK):
            if "\0" in block:
                line = number + block.count("\n", 0, block.index("\0"))
                raise unreadable(f"Line {line} holds a NUL byte, so this is not a text file; save it as CSV.")
            lines = (rest + block).split("\n")
            if len(lines[0]) > MAX_RECORD:
                raise unreadable(
                    f"Line {number} is over {MAX_RECORD:,} characters long; are line breaks lost?"
                )
            rest = lines.pop()
            yield from enumerate(lines, number)
            number += len(lines)
            if number > MAX_LINES:
                raise unreadable(
                    f"The file has over {MAX_LINES:,} lines; remove the empty ones, or split it."
                )
        if rest := rest.removesuffix("\x1a"):  # DOS programs end a file with Ctrl-Z.
            yield number, rest
    finally:
        if not file.closed:
            text.detach()  # Or the wrapper would close the caller's file.


def unclosed_quote(number: int) -> Refusal:
    return unreadable(
        f"The quote opened on line {number} is never closed. Close it; "
        'a value that starts with a quote is written """like this".'
    )


def split_quoted(number: int, line: str, separator: str, following: Lines) -> Record:
    """RFC 4180, except that a quote inside an unquoted cell is only a character."""
    cells: list[str] = []
    further: list[str] = []
    stray, position, size = False, 0, len(line)
    while position <= len(line):
        start, pieces = position, []
        if opening := _OPENING_QUOTE.match(line, position):
            position = opening.end()
            while True:
                inside = cast(re.Match[str], _INSIDE_QUOTES.match(line, position))
                pieces.append(inside[0].replace('""', '"'))
                position = inside.end() + 1
                if position <= len(line):
                    break
                upcoming = next(following, None)
                if upcoming is None or (size := size + len(upcoming[1]) + 1) > MAX_RECORD:
                    raise unclosed_quote(number)
                line, position = upcoming[1], 0
                further.append(line)
        end = line.find(separator, position)
        end = len(line) if end < 0 else end
        if pieces and not line[position:end].strip():
            cells.append("\n".join(pieces))
        elif len(pieces) > 1:
            raise unclosed_quote(number)
        else:
            cells.append(line[start:end])
            stray = stray or bool(pieces)
        position = end + 1
    return Record(cells, stray, further)
