"""Text into lines, and lines into cells.

Python's `csv` cannot do this job: leniently it reads `"ONT" x` as `ONT x`, strictly it gives up on
the whole file, and either way it refuses or misreads spaces around a quoted cell.
"""

import io
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple, cast

from wholesale.errors import Refusal
from wholesale.files.cells import INVISIBLE, trimmed
from wholesale.files.unpacking import CheckLimitReached, rewound, unreadable
from wholesale.messages import message

MAX_RECORD = 128 * 1024
MAX_LINES = 30_000_000

Lines = Iterator[tuple[int, str]]
Blocks = Iterator[tuple[int, str]]
"""Blocks of whole lines without the final line feed, each with the number of its first line."""
RawRow = tuple[int, list[str], str]
"""A row's line, its cleaned cells, and any fault in how they are laid out."""
_BLOCK = 64 * 1024
_INSIDE_QUOTES = re.compile(r'[^"]*(?:""[^"]*)*')
_OPENING_QUOTE = re.compile(f'[ \u00a0\x1a{INVISIBLE}]*+"')


class Split(NamedTuple):
    """The cells of one record, which may take several lines."""

    cells: list[str]
    stray_quote: bool
    further_lines: list[str]
    """The lines after the record's first, which belong to it because a quoted cell continues there."""


class Unended(str):
    """A file's last line, where no line break follows it."""


def text_blocks(file: IO[bytes], charset: str) -> Blocks:
    text = io.TextIOWrapper(cast(Any, rewound(file)), charset, newline=None)
    number, rest = 1, ""
    try:
        while block := text.read(_BLOCK):
            if "\0" in block:
                line = number + block.count("\n", 0, block.index("\0"))
                raise unreadable(
                    message(
                        "Line {line} holds a NUL byte, so this is not a text file; save it as CSV.", line=line
                    )
                )
            if len(rest) + len(block.partition("\n")[0]) > MAX_RECORD:
                raise unreadable(
                    message(
                        "Line {number} is over {most:,} characters long; are line breaks lost?",
                        number=number,
                        most=MAX_RECORD,
                    )
                )
            whole, line_feed, rest = (rest + block).rpartition("\n")
            if line_feed:
                yield number, whole
                number += whole.count("\n") + 1
            if number > MAX_LINES:
                raise unreadable(
                    message(
                        "The file has over {most:,} lines; remove the empty ones, or split it.",
                        most=MAX_LINES,
                    )
                )
        if rest:
            yield number, Unended(rest)
    finally:
        if not file.closed:
            text.detach()  # Otherwise the wrapper would close the caller's file.


def split_lines(text: str) -> list[str]:
    """Split a block into its lines, keeping the type of an `Unended` one."""
    return [text] if isinstance(text, Unended) else text.split("\n")


def lines_of(blocks: Iterable[tuple[int, str]]) -> Lines:
    for number, text in blocks:
        yield from enumerate(split_lines(text), number)


def below(line: int, blocks: Blocks) -> Blocks:
    for number, text in blocks:
        if number > line:
            yield number, text
        elif rest := text.split("\n")[line - number + 1 :]:
            yield line + 1, "\n".join(rest)


def within(characters: int, blocks: Blocks) -> Blocks:
    """Yield the lines that end within the first `characters`, then raise `CheckLimitReached`."""
    for number, text in blocks:
        if len(text) >= characters:
            if (end := text.rfind("\n", 0, characters)) >= 0:
                yield number, text[:end]
            raise CheckLimitReached
        characters -= len(text) + 1
        yield number, text


def without_idle_quotes(text: str, separator: str) -> str:
    """Remove a block's quotes, provided that every pair encloses a whole cell that does not need them."""
    if '"' not in text:
        return text
    inside = f'[^"\n{separator}]*+'
    idle = re.fullmatch(f'(?:(?:"{inside}"|{inside})[\n{separator}])*+', text + "\n")
    return text.replace('"', "") if idle else text


def closes_its_quotes(text: str, separator: str) -> bool:
    """Whether `split_quoted` would end each of a block's rows on the line that it starts on."""
    if '"' not in text:
        return True
    opening = _OPENING_QUOTE.pattern
    cell = f'(?:{opening}(?:[^"\n]++|"")*+"|(?!{opening}))[^\n{separator}]*+'
    return bool(re.fullmatch(f"(?:{cell}[\n{separator}])*+", text + "\n"))


def unclosed_quote(number: int) -> Refusal:
    return unreadable(
        message(
            "The quote opened on line {number} is never closed. Close it; a value that starts with a "
            'quote is written """like this".',
            number=number,
        )
    )


def _cut_off_in_quote(number: int) -> Refusal:
    return unreadable(
        message(
            "The quote opened on line {number} is never closed. The file ends inside it, so it may be "
            "cut off; export or copy it again, or close the quote.",
            number=number,
        )
    )


def split_quoted(number: int, line: str, separator: str, following: Lines) -> Split:
    """Split a record as RFC 4180 does, except that a quote inside an unquoted cell is only a character.

    If a quoted cell continues past `line`, further lines are taken from `following`.
    """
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
                if upcoming is None and isinstance(line, Unended):
                    raise _cut_off_in_quote(number)
                if upcoming is None or (size := size + len(upcoming[1]) + 1) > MAX_RECORD:
                    raise unclosed_quote(number)
                line, position = upcoming[1], 0
                further.append(line)
        end = line.find(separator, position)
        end = len(line) if end < 0 else end
        if pieces and not trimmed(line[position:end]):
            cells.append("\n".join(pieces))
        elif len(pieces) > 1:
            raise unclosed_quote(number)
        else:
            cells.append(line[start:end])
            stray = stray or bool(pieces)
        position = end + 1
    return Split(cells, stray, further)
