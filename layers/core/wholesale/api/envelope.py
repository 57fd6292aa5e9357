"""Splits a submission's body into its two parts, the metadata and the file."""

import re
import zlib
from typing import NamedTuple

from wholesale.api.http import MAX_BODY, ApiRequest
from wholesale.api.routing import V2
from wholesale.errors import Problem, Refusal, shown
from wholesale.files.unpacking import GZIP_MAGIC
from wholesale.messages import joined, message, plural_message
from wholesale.web.multipart import Part, parse_header, split_parts

_TYPES = ("multipart/mixed", "mutlipart/mixed", "multipart/form-data", "multipart/related")
_USE_UPLOAD = message("Gzip the CSV part, or use POST {path}/upload, which takes up to 1 GiB.", path=V2)
_JSON_START = re.compile(rb"(\xef\xbb\xbf)?\s*\{")


class Envelope(NamedTuple):
    metadata: Part | None
    file: Part | None


def open_envelope(request: ApiRequest, not_multipart: Problem) -> Envelope:
    content_type = request.header("Content-Type")
    if not content_type:
        raise Refusal(
            Problem.MISSING_HEADER, message("Add the header Content-Type: multipart/mixed; boundary=...")
        )
    media_type, parameters = parse_header(content_type)
    if media_type not in _TYPES:
        wrong = message(
            "Send multipart/mixed with a JSON and a CSV part, not {media_type}.", media_type=shown(media_type)
        )
        hint = message("With curl, use -F: -d also strips a file's line breaks.")
        raise Refusal(not_multipart, joined([wrong, hint]) if "urlencoded" in media_type else wrong)
    if not parameters.get("boundary"):
        raise Refusal(Problem.BAD_HEADER, message("Add the boundary parameter to Content-Type."))
    parts = split_parts(_unpacked(request.body(_USE_UPLOAD)), parameters["boundary"])
    if len(parts) > 2:
        raise Refusal(
            Problem.MALFORMED,
            plural_message(
                len(parts),
                "The body has {n} parts; send one JSON and one CSV part.",
                "The body has {n} parts; send one JSON and one CSV part.",
            ),
        )
    parts.sort(key=_likeness_to_metadata, reverse=True)
    if len(parts) == 1:
        return (
            Envelope(parts[0], None) if any(_likeness_to_metadata(parts[0])[:2]) else Envelope(None, parts[0])
        )
    if parts and not any(_likeness_to_metadata(parts[0])):
        raise Refusal(
            Problem.MISSING_FIELD, message("Both parts are files; send the JSON metadata and one CSV.")
        )
    return Envelope(*parts) if parts else Envelope(None, None)


def _likeness_to_metadata(part: Part) -> tuple[bool, bool, bool]:
    is_plain_field = part.file_name is None and "csv" not in part.media_type
    return bool(_JSON_START.match(part.content)), part.media_type.endswith("json"), is_plain_field


def _unpacked(body: bytes) -> bytes:
    """Gunzips the body if its bytes are gzip. The gateway may unpack it and leave its Content-Encoding."""
    if not body.startswith(GZIP_MAGIC):
        return body
    try:
        body = zlib.decompressobj(wbits=31).decompress(body, MAX_BODY + 1)
    except zlib.error:
        raise Refusal(Problem.MALFORMED, message("The gzipped body is damaged; send it again.")) from None
    if len(body) > MAX_BODY:
        raise Refusal(
            Problem.TOO_LARGE, message("The body is over 4 MiB unpacked. {advice}", advice=_USE_UPLOAD)
        )
    return body
