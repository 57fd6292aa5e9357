"""Which character set a file is in. Where the bytes allow two readings, it refuses."""

import codecs
import re
from dataclasses import dataclass
from typing import IO

from wholesale.errors import Refusal, shown
from wholesale.tables.unpacking import blocks, unreadable

_POLISH = set("ąćęłńóśźżĄĆĘŁŃÓŚŹŻ„”“‚‘’«»–—\u00a0")
_POLISH_CHARSETS = ("cp1250", "iso8859-2")
_TEXT_CHARSETS = ("utf-8", "utf-16", "utf-32", "ascii", "iso8859", "cp", "mac-", "koi8")
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook (.xlsx) or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
    b"%PDF-": "a PDF",
}
_ASCII = bytes(range(128))
_HIGH_BYTE_IN_A_WORD = re.compile(rb"[\x80-\xff](?:[A-Za-z]|(?<=[A-Za-z].))")


@dataclass(frozen=True)
class Survey:
    charset: str
    lines: int
    """About how many; enough to choose a number of chunks."""


def survey(file: IO[bytes], declared: str | None) -> Survey:
    """Read the whole file once. The charset returned decodes all of it."""
    head = next(blocks(file), b"")
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise unreadable(f"The file is {kind}, not a CSV; save it as 'CSV UTF-8'.")
    high, line_feeds, returns = b"", 0, 0
    for block in blocks(file):
        line_feeds += block.count(b"\n")
        returns += block.count(b"\r")
        if not block.isascii():
            high += bytes(set(block.translate(None, _ASCII + high)))
    return Survey(_charset(file, head, high, codec_name(declared)), max(line_feeds, returns) + 1)


def codec_name(declared: str | None) -> str | None:
    if not declared:
        return None
    try:
        name = codecs.lookup(declared).name
    except (LookupError, ValueError):
        name = ""
    if not name.startswith(_TEXT_CHARSETS):
        raise unreadable(f"The charset {shown(declared)} is not known; use UTF-8 or windows-1250.")
    return name.removesuffix("-sig")


def _charset(file: IO[bytes], head: bytes, high: bytes, declared: str | None) -> str:
    if marked := _marked_charset(head):
        if line := _first_bad_line(file, marked):
            raise unreadable(f"Line {line} is not {marked.upper()}, as the file's start is; save it again.")
        return marked
    if not high:
        return "utf-8"
    polish = next((name for name in _POLISH_CHARSETS if _reading(high, name) <= _POLISH), None)
    legacy = (
        declared
        if declared and not declared.startswith("utf") and _is_text(_reading(high, declared))
        else None
    )
    if not (line := _first_bad_line(file, "utf-8")):
        # Text in another charset is next to never valid UTF-8 by chance, whatever is declared. But a few
        # Polish pairs are: `PÓŁKA` in windows-1250 would read as `PӣKA`.
        if not polish or not (legacy in _POLISH_CHARSETS or _inside_words(file)):
            return "utf-8"
        return polish
    if legacy and not _first_bad_line(file, legacy):
        if polish and _reading(high, legacy) != _reading(high, polish) and _inside_words(file):
            raise _needs_charset(line, f"is declared {legacy} but reads as Polish in {polish}")
        return legacy
    if polish:
        return polish
    raise _needs_charset(line, "is not UTF-8, and the file is not plainly Polish windows-1250 or ISO-8859-2")


def _inside_words(file: IO[bytes]) -> bool:
    return any(_HIGH_BYTE_IN_A_WORD.search(block) for block in blocks(file) if not block.isascii())


def _needs_charset(line: int, why: str) -> Refusal:
    return unreadable(
        f"Line {line} {why}. Save the file as UTF-8, or declare its charset "
        "(such as windows-1250) in the CSV part's Content-Type, or with --charset."
    )


def _marked_charset(head: bytes) -> str | None:
    for bom, charset in _BOMS:
        if head.startswith(bom):
            return charset
    sample = head[:200]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) // 4:  # Mostly ASCII in UTF-16: every other byte is zero.
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _reading(high: bytes, charset: str) -> set[str]:
    return {bytes([byte]).decode(charset, "replace") for byte in high}


def _is_text(characters: set[str]) -> bool:
    return not any(character == "\ufffd" or "\x80" <= character <= "\x9f" for character in characters)


def _first_bad_line(file: IO[bytes], charset: str) -> int | None:
    decoder = codecs.getincrementaldecoder(charset)()
    line_feeds = returns = 0
    try:
        for block in blocks(file):
            text = decoder.decode(block)
            line_feeds += text.count("\n")
            returns += text.count("\r")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        text = error.object[: error.start].decode(error.encoding, "replace")
        return max(line_feeds + text.count("\n"), returns + text.count("\r")) + 1
    return None
