"""A workbook's ZIP archive, and its XML parts as streams, in bounded memory.

openpyxl's reader cannot do this job. It keeps every shared string as an object, too much memory for a
full sheet. It reads a formula with no saved value as empty, leaves `_x000D_` escapes in the text, applies
no number format, and sets no limit on what a small file may unpack to.
"""

import io
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from tempfile import TemporaryFile
from typing import IO, Any, NoReturn, cast
from xml.parsers import expat

from wholesale.errors import Refusal
from wholesale.files.formats import HAS_PASSWORD
from wholesale.files.unpacking import MAX_BYTES, CheckLimitReached, blocks, rewound, unreadable
from wholesale.files.wording import about_table
from wholesale.messages import Message, message

MAX_PACKED = 256 * 1024 * 1024
MAX_UNPACKED = MAX_BYTES

Attributes = dict[str, str]
Starts = Mapping[str, Callable[[Attributes], object]]
Ends = Mapping[str, Callable[[str], object]]

_CHUNK = 4 * 1024  # Small, as the rows of one chunk are held together, with their shared strings filled in.
_PARSING_COST = 32
"""Parsing a byte takes at least this many times as long as unpacking it."""
_MAX_DIRECTORY = 2 * 1024 * 1024
_MAX_TOKEN = 1024 * 1024
_MAX_DEPTH = 100
_MAX_NAMES = 2000
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    expat.ExpatError,
    EOFError,
    LookupError,
    ValueError,
    ArithmeticError,
    NotImplementedError,
)


def too_large(what: Message) -> Refusal:
    return unreadable(message("The workbook has {what}; split it, or save it as 'CSV UTF-8'.", what=what))


def damaged() -> Refusal:
    return unreadable(
        about_table(
            "{The_file} is a damaged or cut-off Excel workbook (.xlsx) or ZIP archive; save and send "
            "it again."
        )
    )


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise damaged() from None


class _LimitedFile:
    """A file wrapper that keeps `zipfile` from reading a huge directory into memory at once."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.tell, self.seekable = file.tell, file.seekable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if offset < 0 and whence == io.SEEK_SET:
            raise zipfile.BadZipFile
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        if size > _MAX_DIRECTORY:
            raise too_large(message("too many parts"))
        return self._file.read(size)


class Archive:
    """A workbook's ZIP archive, whose parts are read as streams within limits of size and effort."""

    def __init__(self, file: IO[bytes], effort: int | None) -> None:
        self._effort = effort
        if rewound(file) is not file:
            file = self._gunzipped(file)
        if file.seek(0, io.SEEK_END) > MAX_PACKED:
            raise too_large(message("over {most} MiB as a file", most=MAX_PACKED >> 20))
        with _refusing_damage():
            self._zip = zipfile.ZipFile(cast(Any, _LimitedFile(file)))
        self._parts = {_key(part.filename): part for part in self._zip.infolist()}
        if sum(part.file_size for part in self._parts.values()) > MAX_UNPACKED and "_rels/.rels" in self:
            raise too_large(message("over 1 GiB unpacked"))

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._parts

    def size(self, name: str) -> int:
        """Return a part's declared unpacked size. `zipfile` never yields more than that."""
        with _refusing_damage():
            return self._parts[_key(name)].file_size

    def spend(self, size: int) -> None:
        """Count work against a quick check's allowance."""
        if self._effort is not None:
            self._effort -= size
            if self._effort < 0:
                raise CheckLimitReached

    def chunks(self, name: str, size: int = _CHUNK) -> Iterator[bytes]:
        with _refusing_damage():
            part = self._parts[_key(name)]
            if part.flag_bits & 1:
                raise unreadable(HAS_PASSWORD)
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with self._zip.open(part) as source:
                while chunk := source.read(size):
                    self.spend(len(chunk) // _PARSING_COST)
                    yield chunk

    def parse(self, name: str, starts: Starts, ends: Ends) -> Iterator[None]:
        """Parse a part, calling handlers by each element's local name and yielding after each chunk.

        A handler in `starts` gets the element's attributes, and one in `ends` gets its text.
        """
        return self.parse_chunks(self.chunks(name), starts, ends)

    def parse_chunks(self, chunks: Iterable[bytes], starts: Starts, ends: Ends) -> Iterator[None]:
        parser = _Parser(starts, ends)
        with _refusing_damage():
            for chunk in filter(None, chunks):
                self.spend(len(chunk))
                parser.feed(chunk)
                yield
            parser.feed(b"")
        yield

    def _gunzipped(self, file: IO[bytes]) -> IO[bytes]:
        """Unpack to a temporary file, because ZIP needs seeking and gzip seeks by starting again."""
        copy = TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, copy.close)
        for block in blocks(file):
            copy.write(block)
            if copy.tell() > MAX_PACKED:
                break
        return copy


def _key(name: str) -> str:
    return name.replace("\\", "/").lstrip("/").lower()


def _malformed(*_: object) -> NoReturn:
    raise expat.ExpatError


class _Parser:
    """An Expat parser with bounded memory.

    It refuses a DTD, deep nesting, too many different names, and a huge tag or text.
    """

    def __init__(self, starts: Starts, ends: Ends) -> None:
        self._starts, self._ends = starts, ends
        self._text: list[str] = []
        self._names: dict[str, str] = {}
        self._depth = self._fed = self._parsed = 0
        self._expat = expat.ParserCreate(intern=self._names)
        self._expat.buffer_text = True
        self._expat.StartDoctypeDeclHandler = _malformed
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text.append

    def feed(self, chunk: bytes) -> None:
        """Parse the next chunk. An empty chunk ends the document."""
        self._expat.Parse(chunk, not chunk)
        self._fed += len(chunk)
        self._parsed = max(self._parsed, self._expat.CurrentByteIndex)  # The index is -1 inside a tag.
        if self._depth > _MAX_DEPTH or len(self._names) > _MAX_NAMES:
            _malformed()
        if max(self._fed - self._parsed, sum(map(len, self._text))) > _MAX_TOKEN:
            raise too_large(message("a cell or a setting of over 1 MiB"))

    def _start(self, name: str, attributes: Attributes) -> None:
        self._depth += 1
        self._text.clear()
        if handle := self._starts.get(name.rpartition(":")[2] if ":" in name else name):
            handle(attributes)

    def _end(self, name: str) -> None:
        self._depth -= 1
        if handle := self._ends.get(name.rpartition(":")[2] if ":" in name else name):
            handle("".join(self._text))
