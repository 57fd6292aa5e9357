"""Stores exports in the tasks' table.

pk                 sk
export#<operator>  <id>          the export
export#<operator>  lease#<name>  see aws/lease.py
"""

import heapq
from contextlib import AbstractContextManager
from typing import Literal

from wholesale import clock
from wholesale.aws import lease
from wholesale.aws.table import Table
from wholesale.errors import Problem, Refusal
from wholesale.messages import Message, from_stored, message, to_stored
from wholesale.stored import Stored
from wholesale.tasks.names import Format

ExportState = Literal["acknowledged", "inprogress", "done", "rejected"]


class Export(Stored):
    id: str
    operator: str
    file_format: Format
    specification: str | None = None
    created_at: int
    expires: int
    state: ExportState = "acknowledged"
    description: str | None = None
    description_message: str | None = None
    """The description's id and parameters. Earlier releases did not store them."""
    rows: int = 0
    parts: int = 0
    resume_at: str = "0"
    """The listing that the next part starts with. It is empty once every product has been read."""

    @property
    def ended(self) -> bool:
        return self.state in ("done", "rejected")

    @property
    def key(self) -> str:
        return f"report/{self.operator}/export/{self.id}.{self.file_format}"

    @property
    def cause(self) -> str:
        """Why it was rejected."""
        return from_stored(self.description or "", self.description_message)

    def reject(self, cause: Message) -> None:
        self.state, self.description, self.description_message = "rejected", cause, to_stored(cause)

    def part_key(self, number: int) -> str:
        return f"work/{self.operator}/export/{self.id}/{number}.rows"


def no_export(export_id: str) -> Refusal:
    return Refusal(Problem.NOT_FOUND, message("You have no export {id}; ask for a new one.", id=export_id))


class ExportStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def save(self, export: Export) -> None:
        self._table.put({"pk": f"export#{export.operator}", "sk": export.id} | export.attributes())

    def get(self, operator: str, export_id: str) -> Export:
        item = self._table.get({"pk": f"export#{operator}", "sk": export_id})
        if not item or item["expires"] <= clock.now():  # DynamoDB may keep an expired item for days.
            raise no_export(export_id)
        return Export.model_validate(item)

    def latest(self, operator: str, count: int) -> list[Export]:
        """Returns the latest exports, newest first. An id is hexadecimal, so it sorts before the leases."""
        items = self._table.query("#pk = :pk AND #sk < :leases", pk=f"export#{operator}", leases="lease#")
        kept = (Export.model_validate(item) for item in items if item["expires"] > clock.now())
        return heapq.nlargest(count, kept, key=lambda export: export.created_at)

    def hold(self, operator: str, name: str, deadline: int) -> AbstractContextManager[lease.Lease]:
        return lease.hold(self._table, {"pk": f"export#{operator}", "sk": f"lease#{name}"}, deadline)
