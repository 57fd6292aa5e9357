"""Exports an operator's whole inventory as one guarded file.

Each invocation reads the products for one part, and the last one also joins the parts.
"""

import re
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import Annotated, Any

from pydantic import Field

from wholesale import clock, parallel
from wholesale.aws.bucket import Bucket
from wholesale.aws.messaging import Queue
from wholesale.documents import ID_PATTERN, Document
from wholesale.exports import product_rows
from wholesale.exports.rendering import MarkedRow, store_file
from wholesale.exports.store import Export, ExportStore, no_export
from wholesale.files.xlsx.writer import MAX_SHEET_ROWS
from wholesale.inventory.lookup import files_may_name
from wholesale.inventory.policy import Policy
from wholesale.inventory.store import ProductStore
from wholesale.messages import message
from wholesale.spool import from_blocks, to_blocks
from wholesale.tasks.names import Format
from wholesale.tasks.views import Retention, signed_url

PRODUCTS_AT_ONCE = 1600
READING_TIME = 8 * clock.MINUTE
"""An invocation reads for this much of its fifteen minutes.

The rest is enough to join and store the parts.
"""
_TOO_MANY = message("The inventory has more rows than a sheet; ask for CSV, or for one specification.")
_FAILED = message("The service could not make the export; ask for a new one.")


class ExportCreate(Document):
    format: Format = "csv"
    specification: Annotated[str, Field(min_length=1, max_length=2048)] | None = None


@dataclass(frozen=True)
class Exporter:
    exports: ExportStore
    products: ProductStore
    policy: Policy
    files: Bucket
    queue: Queue
    retention: Retention

    def request(self, operator: str, given: ExportCreate) -> Export:
        now = clock.now()
        export = Export(
            id=secrets.token_hex(8),
            operator=operator,
            file_format=given.format,
            specification=given.specification,
            created_at=now,
            expires=now + self.retention.days * clock.DAY,
        )
        self.exports.save(export)
        self.queue.send({"operator": operator, "export": export.id})
        return export

    def get(self, operator: str, export_id: str) -> Export:
        export = self.exports.get(operator, export_id)
        if not self._is_kept(export):
            raise no_export(export_id)
        return export

    def latest(self, operator: str, count: int) -> list[Export]:
        return list(filter(self._is_kept, self.exports.latest(operator, count)))

    def _is_kept(self, export: Export) -> bool:
        return export.state != "done" or self.retention.keeps(export.key, export.created_at)

    def view(self, export: Export) -> dict[str, Any]:
        fields = {
            "id": export.id,
            "state": export.state,
            "format": export.file_format,
            "specification": export.specification,
            "createdAt": clock.iso(export.created_at),
            "rows": export.rows,
            "description": export.description,
            "url": signed_url(self.files, export.key) if export.state == "done" else None,
        }
        return {name: value for name, value in fields.items() if value is not None}

    def advance(self, export: Export) -> bool:
        """Reads the next part, joins the parts if that was the last, and returns whether the export ended."""
        if export.resume_at:
            export.state = "inprogress"
            self.exports.save(export)
            self._read_part(export)
            self.exports.save(export)
        if _overflows(export):
            export.reject(_TOO_MANY)
        elif not export.resume_at:
            name = f"equipment_{clock.iso(export.created_at)[:10]}.{export.file_format}"
            store_file(
                self.files, export.key, name, export.file_format, product_rows.HEADER, self._joined(export)
            )
            export.state = "done"
        self.exports.save(export)
        return export.ended

    def give_up(self, export: Export) -> None:
        export.reject(_FAILED)
        self.exports.save(export)

    def _read_part(self, export: Export) -> None:
        until, listings = (
            clock.now() + READING_TIME,
            self.products.listings(export.operator, export.resume_at, 0),
        )
        with TemporaryFile() as part:
            export.resume_at = ""
            for number, batch in enumerate(parallel.batched(listings, PRODUCTS_AT_ONCE)):
                if _overflows(export) or (number and clock.now() >= until):
                    export.resume_at = batch[0][0]
                    break
                rows = self._rows(export, [product_id for _, product_id in batch])
                part.writelines(to_blocks(rows))
                export.rows += len(rows)
            self.files.put(export.part_key(export.parts), part)
        export.parts += 1

    def _rows(self, export: Export, ids: list[str]) -> list[list[str]]:
        records = self.products.find_many(ids)
        wanted = [
            (record, values, product_rows.parent_needed(record) or "")
            for product_id in ids
            if (record := records.get(product_id))
            and files_may_name(record, export.operator)
            and export.specification in (None, record.specification)
            and (values := product_rows.editable(record, self.policy))
        ]
        unread = {parent for _, _, parent in wanted if re.fullmatch(ID_PATTERN, parent)} - records.keys()
        records |= self.products.find_many(unread)
        return [
            row
            for record, values, parent in wanted
            for row in product_rows.rows(record, values, records.get(parent))
        ]

    def _joined(self, export: Export) -> Iterator[MarkedRow]:
        for number in range(export.parts):
            with self.files.download(export.part_key(number)) as part:
                yield from ((row, False) for row in from_blocks(part))


def _overflows(export: Export) -> bool:
    return export.file_format == "xlsx" and export.rows >= MAX_SHEET_ROWS
