"""Telling a file's format by its bytes, and naming the ones that we do not read."""

import re
from typing import IO

from wholesale.errors import Refusal
from wholesale.files.unpacking import blocks, unreadable
from wholesale.messages import Message, message

WORD_OR_POWERPOINT = message(
    "The file is a Word or PowerPoint document; copy the table out and save it as an Excel "
    "workbook (.xlsx) or as 'CSV UTF-8'."
)
HAS_PASSWORD = message(
    "The workbook has a password; remove it, and save it as an Excel workbook (.xlsx) or as 'CSV UTF-8'."
)

_ZIP = (b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")
_ZIP_BEHIND_TEXT = re.compile(rb"[^\0]{1,4096}?PK\x03\x04.\0", re.DOTALL)
"""A web application may print a line break or a warning before the workbook that it sends."""
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_OTHER_OFFICE = [name.encode("utf-16-le") for name in ("WordDocument", "PowerPoint Document")]
_PACKINGS = {
    "xz": rb"\xfd7zXZ\0",
    "lzma": rb"\x5d\0\0",
    "bzip2 (.bz2)": rb"BZh[1-9](?:1AY&SY|\x17rE8P)",
    "zstd (Zstandard)": rb"\x28\xb5\x2f\xfd",
    "lz4": rb"\x04\x22\x4d\x18",
    "7z (7-Zip)": rb"7z\xbc\xaf\x27\x1c",
    "RAR (.rar)": rb"Rar!\x1a\x07",
    "tar": rb"(?s:.{257})ustar(?:\0|  \0)",
    "compress (.Z)": rb"\x1f\x9d",
    "zlib": rb"\x78[\x01\x9c\xda]",
    message("gzip twice"): rb"\x1f\x8b",
}
_WEB_PAGE = message("a web page or XML, whatever its name says")
_DOCUMENTS = {
    message("a PDF"): rb"%PDF-",
    message("a Parquet file"): rb"PAR1\x15",
    _WEB_PAGE: rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)",
}
# A table's title may start like some of these, so they are tried only after reading a table has failed.
_LOOKALIKES = {
    _WEB_PAGE: rb"(?is)\s*<[!?a-z].*?<(?:/?(?:table|tr|td|body|row)\b|/[\w:]{1,50}>\s{0,200}</)"
    rb"|\s*MIME-Version:|[^;,|\t]{0,2000}?<table\b",
    message("a JSON document"): rb'\s*(?:\[\s*)?[\[{]\s*"[^"\n]{1,100}"\s*[:,]',
    message("a SYLK spreadsheet (.slk)"): rb"ID;P",
    message("a Rich Text document (.rtf)"): rb"\{\\rtf",
    message("a picture"): rb"\x89PNG|\xd8\xff|GIF8[79]a",
    message("an SQLite database"): rb"SQLite format 3",
    message("a workbook or an archive in Base64"): rb'\s*"?(?:data:[^,]{0,100},)?UEsDB',
}
_OLDEST_EXCEL = re.compile(rb"\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0")


def wrong_format(kind: Message) -> Refusal:
    return unreadable(
        message("The file is {kind}; save it as an Excel workbook (.xlsx) or as 'CSV UTF-8'.", kind=kind)
    )


def is_zip(file: IO[bytes]) -> bool:
    """Whether the file is a ZIP archive, as a workbook is. Known formats that we do not read are refused."""
    head = next(blocks(file), b"")
    if head.startswith(_OLD_OFFICE):
        raise _old_office(file)
    for name, start in _PACKINGS.items():
        if re.match(start, head):
            raise unreadable(
                message(
                    "The file is packed with {name}; send it unpacked, or packed with gzip alone.", name=name
                )
            )
    if head.startswith(_ZIP) or (_ZIP_BEHIND_TEXT.match(head) and not head.startswith(b"%PDF-")):
        return True
    for name, start in _DOCUMENTS.items():
        if re.match(start, head):
            raise wrong_format(name)
    return False


def other_format(file: IO[bytes]) -> Refusal | None:
    """Return a refusal that names the format of an unreadable file, if its first bytes identify it."""
    head = next(blocks(file), b"")
    if _OLDEST_EXCEL.match(head):
        return _old_office(file)
    # Without a byte order mark and zeros, ASCII in UTF-16 is plain ASCII.
    plain = head.lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\0", b"")
    name = next((name for name, start in _LOOKALIKES.items() if re.match(start, plain)), None)
    return wrong_format(name) if name else None


def _old_office(file: IO[bytes]) -> Refusal:
    """Build the refusal for the old Office container, which also wraps workbooks with a password."""
    if any(_ENCRYPTED in block for block in blocks(file)):
        return unreadable(HAS_PASSWORD)
    if any(name in block for block in blocks(file) for name in _OTHER_OFFICE):
        return unreadable(WORD_OR_POWERPOINT)
    return wrong_format(message("an old Excel workbook (.xls)"))
