"""A file's bytes, gunzipped if need be, within the size limit."""

import gzip
import zlib
from collections.abc import Iterator
from typing import IO, cast

from wholesale.errors import Problem, Refusal
from wholesale.files.wording import about_table
from wholesale.messages import Message, message

MAX_BYTES = 1024**3
GZIP_MAGIC = b"\x1f\x8b"


class CheckLimitReached(Exception):
    """Raised when a quick check has read as much as it is allowed to."""


def unreadable(why: Message) -> Refusal:
    return Refusal(Problem.BAD_VALUE, why)


def rewound(file: IO[bytes]) -> IO[bytes]:
    file.seek(0)
    packed = file.read(2) == GZIP_MAGIC
    file.seek(0)
    return cast(IO[bytes], gzip.GzipFile(fileobj=file, mode="rb")) if packed else file


def blocks(file: IO[bytes]) -> Iterator[bytes]:
    source, size = rewound(file), 0
    try:
        while block := source.read(256 * 1024):
            size += len(block)
            if size > MAX_BYTES:
                raise unreadable(about_table("{The_file} is over 1 GiB unpacked; split it."))
            yield block
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise unreadable(message("The gzipped file is damaged or cut off; pack and send it again.")) from None
