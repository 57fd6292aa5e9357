"""Multipart bodies, as the specifications print them and as real clients send them.

The specifications' own samples are not valid MIME (a misspelt type, an unquoted boundary with spaces,
no blank line under a part's header), so Python's `email` parser finds no parts in them.
"""

import base64
import binascii
import quopri
import re
from contextlib import suppress
from dataclasses import dataclass
from email.errors import MessageError
from email.header import decode_header, make_header
from itertools import islice, pairwise
from urllib.parse import unquote

from wholesale.errors import Problem, Refusal, shown
from wholesale.files.header import LOST_LINE_BREAKS
from wholesale.messages import Message, message

MAX_PARTS = 8
_MAX_HEADERS = 32
_MAX_HEADER_BYTES = 8 * 1024

_PARAMETER = re.compile(r';\s*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"(?=\s*(?:;|$))|([^;]*))', re.DOTALL)
# A header goes on over a raw line break inside a quoted value, and over folded lines. Its end is optional
# here, and checked afterwards, so that the match never backtracks.
_HEADER = re.compile(
    rb"([A-Za-z][\w-]*)[ \t]*:"
    rb'((?:="(?:[^"\\]|\\.){0,1024}"|[^\r\n]|\r?\n[ \t]+(?=[\w-]+\*?=|=\?)){0,8192})(\r?\n|\Z)?',
    re.DOTALL,
)


def parse_header(value: str) -> tuple[str, dict[str, str]]:
    """A header's main value in lower case, and its parameters."""
    parameters = {
        name.lower(): bare.strip().strip('"') or re.sub(r'\\(["\\])', r"\1", quoted)
        for name, quoted, bare in _PARAMETER.findall(value[:_MAX_HEADER_BYTES])
    }
    return value.partition(";")[0].strip().lower(), parameters


@dataclass(frozen=True)
class Part:
    """One part of a multipart body, with its content decoded."""

    media_type: str
    charset: str | None
    file_name: str | None
    content: bytes
    field: str | None = None
    """The name of the form's field that it came from."""


def split_parts(body: bytes, boundary: str) -> list[Part]:
    body = b"\n" + body.removeprefix(b"\xef\xbb\xbf")
    marker = b"--" + boundary.encode("utf-8", "replace")
    pattern = rb"\n" + re.escape(marker) + rb"(--)?[ \t]*(?=(\r?)\n|\r?\Z)"
    delimiters = list(islice(re.finditer(pattern, body), MAX_PARTS + 2))
    closing = next((number for number, delimiter in enumerate(delimiters) if delimiter[1]), None)
    if not delimiters:
        hint = (
            LOST_LINE_BREAKS if marker in body and body.count(b"\n") == 1 else message("Check the boundary.")
        )
        raise _malformed(
            message("The body has no line {start}. {hint}", start=shown(f"--{boundary}"), hint=hint)
        )
    if closing is None and len(delimiters) > MAX_PARTS:
        raise _malformed(
            message("The body has over {most} parts; send the JSON and the CSV.", most=MAX_PARTS)
        )
    if closing is None:
        raise _malformed(
            message("The body is cut off; it must end with the line {end}.", end=shown(f"--{boundary}--"))
        )
    # With LF framing, a CR before the delimiter is the last byte of the content.
    carriage_return = delimiters[0][2] or b""
    return [
        _part(body[opening.end() : following.start()].removesuffix(carriage_return))
        for opening, following in pairwise(delimiters[: closing + 1])
    ]


def _part(raw: bytes) -> Part:
    position = raw.find(b"\n") + 1
    headers: dict[str, str] = {}
    for _ in range(_MAX_HEADERS):
        if not (header := _HEADER.match(raw, position)):
            break
        if header[3] is None:
            raise _malformed(message("A part's header is over 8 KiB, or ends in a bare CR."))
        headers[header[1].decode().lower()] = _text(header[2][:_MAX_HEADER_BYTES])
        position = header.end()
    else:
        raise _malformed(message("A part has over {most} headers.", most=_MAX_HEADERS - 1))
    content = re.sub(rb"\A\r?\n", b"", raw[position:])
    media_type, parameters = parse_header(headers.get("content-type", ""))
    disposition = parse_header(headers.get("content-disposition", ""))[1]
    coding = headers.get("content-transfer-encoding", "").strip().lower()
    name, field = _file_name(disposition), disposition.get("name")
    return Part(media_type, parameters.get("charset"), name, _decoded(content, coding), field)


def _text(header: bytes) -> str:
    try:
        return header.decode()
    except UnicodeDecodeError:
        return header.decode("cp1250", "replace")


def _file_name(parameters: dict[str, str]) -> str | None:
    if extended := re.fullmatch(r"([\w-]*)'[\w-]*'(.*)", parameters.get("filename*", "")):
        with suppress(LookupError, ValueError):
            return unquote(extended[2], extended[1] or "utf-8")
    name = parameters.get("filename")
    if name and name.startswith("=?"):  # .NET writes an RFC 2047 word here.
        with suppress(MessageError, LookupError, ValueError):
            return str(make_header(decode_header(name)))
    # Browsers and curl escape these three, and nothing else.
    return name and re.sub("%(22|0A|0D)", lambda escape: unquote(escape[0]), name)


def _decoded(content: bytes, coding: str) -> bytes:
    if coding == "base64":
        try:
            return base64.b64decode(content.translate(None, b" \t\r\n"), validate=True)
        except binascii.Error:
            raise _malformed(message("A part is declared base64, but is not.")) from None
    if coding == "quoted-printable":
        return quopri.decodestring(content)
    if coding not in ("", "7bit", "8bit", "binary"):
        raise _malformed(
            message(
                "The Content-Transfer-Encoding {coding} is not supported; use base64 or none.",
                coding=shown(coding),
            )
        )
    return content


def _malformed(text: Message) -> Refusal:
    return Refusal(Problem.MALFORMED, text)
