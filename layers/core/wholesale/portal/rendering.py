"""Renders the templates, and loads the files in static/."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from wholesale.portal import faults
from wholesale.portal.language import LANGUAGES, Language

_HERE = Path(__file__).parent
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Asset(NamedTuple):
    """A file from static/."""

    text: str
    media_type: str
    version: str
    """A hash of the text. Links include it, so a browser may cache the file indefinitely."""


@cache
def assets() -> dict[str, Asset]:
    texts = {
        file: file.read_text("utf-8") for file in (_HERE / "static").iterdir() if file.suffix in _MEDIA_TYPES
    }
    return {
        file.name: Asset(text, _MEDIA_TYPES[file.suffix], hashlib.sha256(text.encode()).hexdigest()[:12])
        for file, text in texts.items()
    }


@cache
def environment(language: Language) -> Environment:
    """Every filter and translation returns plain text, so nothing gets past the escaping."""
    made = Environment(
        loader=FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.globals |= {
        "_": language.text,
        "n_": language.plural,
        "language": language.code,
        "languages": LANGUAGES,
        "assets": assets(),
    }
    made.filters |= {
        "number": language.number,
        "date": language.date,
        "time": language.time,
        "worded": language.worded,
        "explained": partial(faults.explained, language=language),
        "plain": _plain,
        "as_field": partial(_as_field, language=language),
    }
    return made


def render(template: str, language: Language, values: Mapping[str, Any]) -> str:
    return environment(language).get_template(f"{template}.html").render(values)


def _as_field(value: Any, name: str, language: Language) -> Any:
    """Formats a history's date fields. A characteristic of the same name may hold any text, which stays."""
    with suppress(ValueError):
        if value and name in ("startDate", "terminationDate"):
            return language.time(value)
    return value


def _plain(value: object) -> str:
    """Returns a product's field as one line of text. A reference is shown by its name or id."""
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    if isinstance(value, dict):
        return _plain(value.get("name") or value.get("id") or value.get("product") or json.dumps(value))
    return value if isinstance(value, str) else json.dumps(value)
