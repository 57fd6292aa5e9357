"""The provider's files as lines to import: JSON Lines, a JSON array, or a table."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, NamedTuple, cast

from wholesale.documents import MAX_BYTES
from wholesale.errors import Refusal
from wholesale.files.formats import is_zip
from wholesale.files.header_search import NoHeader
from wholesale.files.text.encoding import codec_name
from wholesale.files.unpacking import blocks, rewound, unreadable
from wholesale.messages import joined, message
from wholesale.sync.table import COLUMNS, SyncRows

_OBJECT_LINE = re.compile(r'\A\{|^[ \t]*\{[ \t]*"[^"]', re.MULTILINE)
_ARRAY = re.compile(r"\[\s*[{\]]")
_INDENTED = re.compile(r"\{[ \t\r]*\n[ \t]")
_SPACE = re.compile(r"[ \t\r\n]*")
_LINE_BREAK = re.compile(r"[\r\n][ \t\r\n]*")
_LONGEST_ITEM = 16 * MAX_BYTES


class InputLine(NamedTuple):
    """One product from the provider's file, with its position in that file."""

    number: int
    data: bytes
    """The JSON to send as one line of an import."""
    fault: str = ""
    """Why the line cannot be sent, or an empty string if it can."""


class SyncFile(NamedTuple):
    """A provider's file, which can be read any number of times."""

    noun: str
    """What an entry's number counts: lines, a sheet's rows, or an array's items."""
    entries: Callable[[], Iterator[InputLine]]
    """Reads the file from its start on each call. A fault of the whole file raises `Refusal`."""
    ignored: Sequence[str] = ()
    """The names of a table's columns that the sync does not know."""
    columns: Sequence[str] = ()
    """The names of those that it knows."""


def is_json(file: IO[bytes]) -> bool:
    """Whether the file is JSON. It counts even if its first lines are broken, so that only those fail."""
    head = _head(file)[0]
    return not is_zip(file) and bool(_ARRAY.match(head) or _OBJECT_LINE.search(head))


def open_sync_file(file: IO[bytes], charset: str | None = None) -> SyncFile:
    if not is_json(file):
        return _table(file, charset)
    head, found = _head(file)
    charset = codec_name(charset) or found if found == "utf-8" else found
    if _INDENTED.match(head) or (head.startswith("[") and not _is_first_of_many(head)):
        return SyncFile("Item", lambda: _items(file, charset))
    return json_lines(file, charset)


def json_lines(file: IO[bytes], charset: str = "utf-8") -> SyncFile:
    def entries() -> Iterator[InputLine]:
        with _text(file, charset) as text:
            for number, line in enumerate(text, 1):
                if data := _encoded(line.lstrip("\ufeff")):
                    yield InputLine(number, data)

    return SyncFile("Line", entries)


def _head(file: IO[bytes]) -> tuple[str, str]:
    """Return the file's first characters, and the Unicode encoding that they seem to be in."""
    start = next(blocks(file), b"")
    charset = json.detect_encoding(start)
    return start.decode(charset, "replace").lstrip(), charset


def _is_first_of_many(head: str) -> bool:
    line, _, rest = head.partition("\n")
    return line.rstrip().endswith("]") and rest.lstrip().startswith("{")


@contextmanager
def _text(file: IO[bytes], charset: str) -> Iterator[IO[str]]:
    """Open the file as text. Invalid UTF-8 is passed on, so that the service refuses only that product."""
    text = io.TextIOWrapper(cast(Any, rewound(file)), charset, "surrogateescape", "\n")
    try:
        yield text
    except UnicodeError:
        raise unreadable(
            message("The file is not valid {charset}; save it as UTF-8.", charset=charset)
        ) from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise unreadable(message("The gzipped file is damaged or cut off; pack it again.")) from None
    finally:
        if not file.closed:
            text.detach()


def _encoded(text: str) -> bytes:
    # One byte over the limit is enough for the service to refuse the line as too long.
    return text.encode("utf-8", "surrogateescape").strip()[: MAX_BYTES + 1]


def _table(file: IO[bytes], charset: str | None) -> SyncFile:
    try:
        table = SyncRows(file, charset)
    except NoHeader as refusal:
        hint = message("If it is meant to be JSON, it must start with {{ or [.")
        raise unreadable(refusal.message if refusal.near else joined([refusal.message, hint])) from None
    if len(table.columns) == 1:
        raise unreadable(
            message(
                "The header has no column to sync; beside productId, name {names} or char.NAME.",
                names=", ".join(COLUMNS[1:]),
            )
        )
    noun = "Row" if table.is_workbook else "Line"
    return SyncFile(noun, lambda: _rows(table), table.ignored, table.columns)


def _rows(table: SyncRows) -> Iterator[InputLine]:
    for row in table.rows():
        yield InputLine(
            row.line, _encoded(json.dumps({"columns": row.values}, ensure_ascii=False)), row.fault
        )


def _items(file: IO[bytes], charset: str) -> Iterator[InputLine]:
    """Yield an array's items, or a series of indented objects. Each is sent as it is written."""
    with _text(file, charset) as text:
        for number, item in enumerate(_JsonSplitter(text).items(), 1):
            yield InputLine(number, _encoded(_LINE_BREAK.sub("", item)))


class _JsonSplitter:
    """Splits JSON of any size into its values, holding only a few in memory at a time."""

    def __init__(self, text: IO[str]) -> None:
        self._text, self._buffer, self._at, self._lines_before = text, "", 0, 0
        self._decoder = json.JSONDecoder(parse_int=str)

    def items(self) -> Iterator[str]:
        if not self._takes("["):
            while self._peek():
                yield self._value()
            return
        while not self._takes("]"):
            yield self._value()
            if not self._takes(",") and self._peek() != "]":
                raise self._broken(self._at, message("Expecting ',' or ']'"))
        if self._peek():
            raise self._broken(self._at, message("More follows the array"))

    def _peek(self) -> str:
        """Return the next character that is not a space, after buffering enough for a whole item."""
        while True:
            self._at = cast(re.Match[str], _SPACE.match(self._buffer, self._at)).end()
            if len(self._buffer) - self._at >= _LONGEST_ITEM or not (
                more := self._text.read(2 * _LONGEST_ITEM)
            ):
                return self._buffer[self._at : self._at + 1]
            self._lines_before += self._buffer.count("\n", 0, self._at)
            self._buffer, self._at = self._buffer[self._at :] + more, 0

    def _takes(self, mark: str) -> bool:
        found = self._peek() == mark
        self._at += found
        return found

    def _value(self) -> str:
        self._peek()
        start = self._at
        try:
            self._at = self._decoder.raw_decode(self._buffer, start)[1]
        except json.JSONDecodeError as error:
            raise self._broken(error.pos, error.msg.removesuffix(" at").removesuffix(" starting")) from None
        except RecursionError:
            raise self._broken(start, message("It nests too deeply")) from None
        return self._buffer[start : self._at]

    def _broken(self, position: int, why: str) -> Refusal:
        line = self._lines_before + self._buffer.count("\n", 0, position) + 1
        return unreadable(message("Line {line} is not valid JSON: {why}.", line=line, why=why))
