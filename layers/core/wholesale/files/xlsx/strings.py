"""A workbook's text: the runs that make up one string, and the table of strings that cells share."""

import re
from array import array
from collections.abc import Iterator

from wholesale.files.cells import with_line_feeds
from wholesale.files.lines import MAX_RECORD
from wholesale.files.xlsx.archive import Archive, Attributes, Ends, Starts, too_large
from wholesale.messages import message

MAX_STRINGS = 8_000_000
MAX_STRING_BYTES = 128 * 1024 * 1024
MAX_STRINGS_PART = 384 * 1024 * 1024

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


def unescaped(text: str) -> str:
    """Decode escapes such as `_x001A_`. A character beyond U+FFFF may be written as two of them."""
    if "_x" in text:
        text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
        text = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return text


class Runs:
    """Gathers a string from its differently formatted runs, without the hints on how to pronounce it."""

    def __init__(self) -> None:
        self._text = ""
        self._phonetic = False
        self.starts: Starts = {"rPh": self._start_phonetic}
        self.ends: Ends = {"t": self._add, "rPh": self._end_phonetic}

    def take(self) -> str:
        text, self._text = self._text, ""
        return with_line_feeds(text)

    def _add(self, text: str) -> None:
        if not self._phonetic:
            self._text += unescaped(text)
            if len(self._text) > MAX_RECORD:
                raise too_large(message("a cell of over {most:,} characters", most=MAX_RECORD))

    def _start_phonetic(self, _: Attributes) -> None:
        self._phonetic = True

    def _end_phonetic(self, _: str) -> None:
        self._phonetic = False


class SharedStrings:
    """The workbook's table of shared strings, which is read only as far as it is needed.

    The strings are held in one UTF-8 buffer, which takes a quarter of the memory of separate objects.
    """

    def __init__(self, archive: Archive, part: str | None) -> None:
        self._archive, self._part = archive, part
        if part and archive.size(part) > MAX_STRINGS_PART:
            raise too_large(
                message("over {most} MiB of shared strings, unpacked", most=MAX_STRINGS_PART >> 20)
            )
        self._start()

    def __getitem__(self, index: int) -> str:
        if not 0 <= index < len(self._ends) - 1:
            self._read_to(index)
        return self._bytes[self._ends[index] : self._ends[index + 1]].decode()

    def _start(self) -> None:
        text, ends, runs = bytearray(), array("I", [0]), Runs()

        def add(_: str) -> None:
            text.extend(runs.take().encode())
            ends.append(len(text))

        self._bytes, self._ends = text, ends
        self._reading: Iterator[None] = (
            self._archive.parse(self._part, runs.starts, {**runs.ends, "si": add}) if self._part else iter(())
        )

    def _read_to(self, index: int) -> None:
        try:
            for _ in self._reading:
                self._check_size()
                if 0 <= index < len(self._ends) - 1:
                    return
        except Exception:
            self._start()  # Start again, so that another pass over the rows meets the same fault.
            raise
        raise IndexError(index)

    def _check_size(self) -> None:
        if len(self._ends) > MAX_STRINGS + 1:
            raise too_large(message("over {most:,} shared strings (different texts)", most=MAX_STRINGS))
        if len(self._bytes) > MAX_STRING_BYTES:
            raise too_large(
                message("over {most} MiB of shared strings (different texts)", most=MAX_STRING_BYTES >> 20)
            )
