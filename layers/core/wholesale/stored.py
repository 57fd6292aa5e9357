"""What everything stored has in common: plain attributes, and a format version."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

FORMAT = 1
WRITTEN_AT = "at_ms"
"""A product or a task has this attribute for the publisher: the time of its last change, in milliseconds."""

Item = dict[str, Any]


class UnknownFormat(Exception):
    """A later release stored this, so reading it here could lose part of it."""


class Stored(BaseModel):
    """A model whose fields are an item's attributes."""

    model_config = ConfigDict(defer_build=True, hide_input_in_errors=True)  # Errors end up in logs.

    def attributes(self) -> Item:
        return self.model_dump(exclude_none=True)


def check_format(stored: Mapping[str, Any]) -> None:
    if int(stored.get("format", FORMAT)) > FORMAT:
        raise UnknownFormat(f"format {stored['format']}")
