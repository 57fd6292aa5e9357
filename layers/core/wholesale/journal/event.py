"""Defines the events that operators receive, and the lanes in which they are delivered."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal
from uuid import UUID, uuid5
from zlib import crc32

from wholesale import clock
from wholesale.documents import dumps
from wholesale.stored import FORMAT, check_format

_NAMESPACE = UUID("6f1c5a52-8a0e-4d5b-9a67-0d4c1b7e93aa")
_PRODUCT_LANES = 8
LANES = ("task", *(f"product-{number}" for number in range(_PRODUCT_LANES)))
"""Each lane delivers its share of an operator's events in order.

Their number is part of the storage format.
"""


@dataclass(frozen=True)
class Event:
    operator: str
    kind: Literal["task", "product"]
    resource_id: str
    version: int
    """This orders the events of one resource."""
    type: str
    time: int
    subject: dict[str, Any]
    report_key: str | None = None
    follows: int | None = None
    """If this event repeats the newest state after a late event, this is the late event's version.

    It gives the repeat an id of its own, as receivers skip the ids that they have had.
    """

    @property
    def resource(self) -> str:
        return f"{self.kind}/{self.resource_id}"

    @property
    def id(self) -> str:
        """The id is the same however often the write is read from the stream."""
        name = f"{self.operator}/{self.resource}/{self.version}/{self.time}"
        return str(uuid5(_NAMESPACE, f"{name}/{self.follows}" if self.follows else name))

    @property
    def lane(self) -> str:
        return (
            self.kind
            if self.kind == "task"
            else f"product-{crc32(self.resource_id.encode()) % _PRODUCT_LANES}"
        )

    def envelope(self, report_link: Callable[[str, int], str | None]) -> dict[str, Any]:
        """Returns the event as an operator receives it.

        `report_link` takes a report's key and time, and signs a link if the report is still kept.
        """
        link = report_link(self.report_key, self.time) if self.report_key else None
        subject = self.subject | ({"reportUrl": link} if link else {})
        return {
            "eventId": self.id,
            "eventTime": clock.iso(self.time),
            "eventType": self.type,
            "event": {"updateTableTask" if self.kind == "task" else "product": subject},
        }

    def attributes(self) -> dict[str, Any]:
        """Leaves out an unset `follows`, which the previous release cannot read during an upgrade."""
        return {name: value for name, value in vars(self).items() if name != "follows" or value}

    def to_json(self) -> str:
        return dumps(self.attributes() | {"format": FORMAT})

    @classmethod
    def from_json(cls, text: str) -> "Event":
        fields = json.loads(text)
        check_format(fields)
        del fields["format"]
        return cls(**fields)
