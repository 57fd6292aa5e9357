"""Makes file names for display and for downloads. A name is never part of a key."""

import re
import unicodedata
from typing import Literal
from urllib.parse import quote

from wholesale import clock

Format = Literal["csv", "xlsx"]
MEDIA_TYPES: dict[Format, str] = {
    "csv": "text/csv; charset=UTF-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

_LONGEST = 150
_EXTENSION = re.compile(r"(?:\.[A-Za-z]{3,4})?$")


def clean_name(given: str | None, table_type: str) -> str:
    base = unicodedata.normalize("NFC", re.split(r"[/\\]", given or "")[-1])
    printable = "".join(character if character.isprintable() else " " for character in base)
    name = (
        re.sub(r"(?i)\.gz$", "", printable.strip(" ."))
        or f"{table_type}_{re.sub('[-:Z]', '', clock.iso(clock.now()))}"
    )
    return name[-_LONGEST:]


def with_suffix(name: str, suffix: str) -> str:
    """Puts the suffix before the extension, so that `x.csv` becomes `x<suffix>.csv`."""
    return _EXTENSION.sub(lambda extension: suffix + extension[0], name, count=1)


def in_format(name: str, file_format: Format) -> str:
    """Returns the name for a file of this format. A text file keeps whichever extension it came with."""
    if file_format == "csv" and not name.lower().endswith((".xlsx", ".xlsm")):
        return name
    return _EXTENSION.sub(f".{file_format}", name, count=1)


def download_headers(name: str, file_format: Format) -> dict[str, str]:
    return {
        "ContentType": MEDIA_TYPES[file_format],
        "ContentDisposition": attachment(in_format(name, file_format)),
    }


def attachment(name: str) -> str:
    """Returns a Content-Disposition header in plain ASCII, whatever the name holds (RFC 6266)."""
    plain = re.sub(r"[^A-Za-z0-9 ._()-]", "_", name)
    exact = "" if plain == name else f"; filename*=UTF-8''{quote(name, safe='')}"
    return f'attachment; filename="{plain}"{exact}'
