"""Detecting a text file's charset. A file whose bytes allow two readings is refused."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from wholesale.errors import Refusal, shown
from wholesale.files.text import polish
from wholesale.files.unpacking import blocks, unreadable
from wholesale.messages import Message, message

_TEXT_CHARSETS = ("utf-8", "utf-16", "utf-32", "ascii", "iso8859", "cp", "mac-", "koi8")
_MAC_CENTRAL_EUROPE = re.compile(r"(?:x-)?mac[-_ ]?(?:ce|central[-_ ]?eur[a-z]*)|cp10029", re.IGNORECASE)
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASCII = bytes(range(128))
_HIGH_BYTE_IN_A_WORD = re.compile(rb"[\x80-\xff](?:[A-Za-z]|(?<=[A-Za-z].))")
_POLISH_IN_UTF8 = re.compile(rb"\xc4[\x84-\x87\x98\x99]|\xc5[\x81-\x84\x9a\x9b\xb9-\xbc]|\xc3[\x93\xb3]")
_UTF16_TEXT = re.compile(rb"\0(?:[\t\n\r -~]\0){4}")
# In UTF-16, a row's bytes with no zero between them decode without an error, as rare CJK characters.
_NOT_UTF16 = re.compile(
    rb"[0-9](?:[0-9]{3}|[;,|\t][A-Za-z]{3})|\r\n[0-9A-Za-z]{2}|(?<=\n)[0-9A-Za-z_-]{3,12}\n"
)
# These are what two bytes of appended ASCII text usually decode to in UTF-16.
_TWO_ASCII_BYTES = re.compile("[\u0900-\u0dff\u2c00-\u7f7f]")
_OTHER_BYTE_ORDER = re.compile("[\u0a00\ufffe]")


@dataclass(frozen=True)
class Survey:
    """What a first pass over a file finds out about its charset and its length."""

    charset: str | None
    """The charset that decodes the file, or None for a workbook."""
    lines: int
    """The approximate number of lines, which is used to choose the number of chunks."""
    whole: bool = True
    """False if only the file's start was looked at, so that the rest may need another charset."""


@dataclass(frozen=True)
class _Bytes:
    """A file's unpacked bytes, or about the first `most` of them, which can be iterated repeatedly."""

    file: IO[bytes]
    most: int | None

    def __iter__(self) -> Iterator[bytes]:
        size = 0
        for block in blocks(self.file):
            yield block
            if self.most is not None and (size := size + len(block)) >= self.most:
                return

    def line_at(self, offset: int, charset: str = "latin-1") -> int:
        decoder = codecs.getincrementaldecoder(charset)("replace")
        line_feeds = returns = 0
        for block in self:
            text = decoder.decode(block[:offset])
            line_feeds += text.count("\n")
            returns += text.count("\r")
            if (offset := offset - len(block)) <= 0:
                break
        return max(line_feeds, returns) + 1

    def find(self, pattern: re.Pattern[bytes]) -> int | None:
        offset, tail = 0, b""
        for block in self:
            if found := pattern.search(tail + block):
                return offset - len(tail) + found.start()
            offset, tail = offset + len(block), block[-16:]
        return None


def survey(file: IO[bytes], declared: str | None, most: int | None = None) -> Survey:
    """Count a file's lines, and find a charset that decodes all of it, or its first `most` bytes."""
    if most is not None and sum(map(len, blocks(file))) <= most:
        most = None
    data = _Bytes(file, most)
    high, line_feeds, returns, nul = b"", 0, 0, False
    for block in data:
        line_feeds += block.count(b"\n")
        returns += block.count(b"\r")
        nul = nul or b"\0" in block
        if not block.isascii():
            high += bytes(set(block.translate(None, _ASCII + high)))
    declared, marked = codec_name(declared), _marked_charset(next(iter(data), b""))
    if nul and marked in (None, "utf-8") and (offset := data.find(_UTF16_TEXT)) is not None:
        raise _mixed(data.line_at(offset), message("is UTF-16, and the file's start is not"))
    try:
        charset = _confirmed(data, marked) if marked else _charset(data, high, declared)
    except Refusal:
        if most is None and _ends_inside_a_character(data, marked == "utf-8"):
            raise _cut_off(max(line_feeds, returns) + 1) from None
        raise
    return Survey(charset, max(line_feeds, returns) + 1, most is None)


def codec_name(declared: str | None) -> str | None:
    if not declared:
        return None
    try:
        name = codecs.lookup("mac-latin2" if _MAC_CENTRAL_EUROPE.fullmatch(declared) else declared).name
    except (LookupError, ValueError):
        name = ""
    if not name.startswith(_TEXT_CHARSETS):
        raise unreadable(
            message(
                "The charset {declared} is not known; use UTF-8 or windows-1250.", declared=shown(declared)
            )
        )
    return name.removesuffix("-sig")


def _marked_charset(head: bytes) -> str | None:
    for bom, charset in _BOMS:
        if head.startswith(bom):
            return charset
    sample = head[:200]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    # In UTF-16 text that is mostly ASCII, every other byte is zero from the first character on.
    if abs(even - odd) > len(sample) // 4 and 0 in sample[:8]:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _confirmed(data: _Bytes, marked: str) -> str:
    why = message("is not {charset}, as the file's start is", charset=marked.upper())
    wide = marked.startswith("utf-16")
    if wide and (offset := data.find(_NOT_UTF16)) is not None:
        raise _mixed(data.line_at(offset, marked), why)
    if line := _first_bad_line(data, marked, _OTHER_BYTE_ORDER if wide else None):
        cut_off = marked != "utf-8" and data.most is None and _ends_inside_a_wide_character(data, marked)
        raise _cut_off(line) if cut_off else _mixed(line, why)
    return marked


def _charset(data: _Bytes, high: bytes, declared: str | None) -> str:
    if not high:
        return "utf-8"
    guess = next((name for name in polish.CHARSETS if polish.reads_as_polish(high, name)), None)
    legacy = declared if declared and not declared.startswith("utf") and _is_text(high, declared) else None
    if not (line := _first_bad_line(data, "utf-8")):
        # Text in another charset is next to never valid UTF-8 by chance, whatever is declared. But a few
        # Polish pairs are: `PÓŁKA` in windows-1250 would read as `PӣKA`.
        return guess if guess and (legacy in polish.CHARSETS or _inside_words(data)) else "utf-8"
    offset = None if guess else data.find(_POLISH_IN_UTF8)
    if offset is not None and (other := data.line_at(offset)) != line:
        raise _mixed(line, message("is not UTF-8, as line {other} is", other=other))
    impossible = polish.impossible_line(data, high, guess) if guess else None
    if legacy and not _first_bad_line(data, legacy):
        if guess and not impossible and not polish.reads_as_polish(high, legacy) and _inside_words(data):
            raise _needs_charset(
                line,
                message("is declared {legacy} but reads as Polish in {guess}", legacy=legacy, guess=guess),
            )
        return legacy
    if guess and impossible:
        raise _needs_charset(
            impossible,
            message("is not UTF-8, and in {guess} it has a word that cannot be Polish", guess=guess),
        )
    if guess:
        return guess
    raise _needs_charset(
        line, message("is not UTF-8, and the file is not plainly Polish windows-1250 or ISO-8859-2")
    )


def _ends_inside_a_character(data: _Bytes, is_utf8: bool) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in data:
            is_utf8 = not decoder.decode(block).isascii() or is_utf8
    except UnicodeError:
        return False
    # A lone last byte may be a whole letter of another charset, unless it starts a Polish one in UTF-8.
    rest = decoder.getstate()[0]
    return bool(rest) and (is_utf8 or rest in (b"\xc3", b"\xc4", b"\xc5"))


def _ends_inside_a_wide_character(data: _Bytes, charset: str) -> bool:
    """Whether the only fault of a file in UTF-16 or UTF-32 is that its last character is incomplete."""
    decoder, last = codecs.getincrementaldecoder(charset)(), ""
    try:
        for block in data:
            text = decoder.decode(block)
            if _OTHER_BYTE_ORDER.search(text):
                return False
            last = text[-1:] or last
    except UnicodeError:
        return False
    return not _TWO_ASCII_BYTES.match(last)


def _cut_off(line: int) -> Refusal:
    return unreadable(
        message(
            "Line {line} ends in the middle of a character, so the file was cut off; export or copy "
            "it again.",
            line=line,
        )
    )


def _inside_words(data: _Bytes) -> bool:
    return any(_HIGH_BYTE_IN_A_WORD.search(block) for block in data if not block.isascii())


def _needs_charset(line: int, why: Message) -> Refusal:
    return unreadable(
        message(
            "Line {line} {why}. Save the file as UTF-8, or declare its charset (such as windows-1250, "
            "IBM852 or x-mac-ce) in the CSV part's Content-Type, or with --charset.",
            line=line,
            why=why,
        )
    )


def _mixed(line: int, why: Message) -> Refusal:
    return unreadable(
        message(
            "Line {line} {why}: the file has mixed encodings. Save all of it as UTF-8.", line=line, why=why
        )
    )


def _is_text(high: bytes, charset: str) -> bool:
    return not any(
        letter == "\ufffd" or "\x80" <= letter <= "\x9f" for letter in polish.reading(high, charset)
    )


def _first_bad_line(data: _Bytes, charset: str, forbidden: re.Pattern[str] | None = None) -> int | None:
    decoder = codecs.getincrementaldecoder(charset)()
    line_feeds = returns = 0
    try:
        for block in data:
            text = decoder.decode(block)
            if forbidden and (found := forbidden.search(text)):
                text = text[: found.start()]
                break
            line_feeds += text.count("\n")
            returns += text.count("\r")
        else:
            decoder.decode(b"", final=data.most is None)
            return None
    except UnicodeDecodeError as error:
        text = error.object[: error.start].decode(error.encoding, "replace")
    return max(line_feeds + text.count("\n"), returns + text.count("\r")) + 1
