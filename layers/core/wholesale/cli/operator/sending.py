"""Sending a file: in the request if it is small, straight to S3 if not."""

import json
import os
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import quote

from urllib3 import encode_multipart_formdata
from urllib3.fields import RequestField

from wholesale.cli.client import V2, Client
from wholesale.cli.transfers import sha256_of, upload
from wholesale.files.layout import TableType

INLINE_BYTES = 3 * 1024 * 1024
_V1_TASKS = "/rest/batchManagement/v1/UpdateTableTask"  # The dialect that takes both tables.


@dataclass(frozen=True)
class Submission:
    """A file to send, and the options of its task."""

    file: IO[bytes]
    name: str
    table_type: TableType
    key: str
    charset: str | None = None
    dry_run: bool = False


def send(client: Client, submission: Submission) -> dict[str, Any]:
    """Returns the task as accepted. Every attempt goes under one idempotency key."""
    size = submission.file.seek(0, os.SEEK_END)
    metadata = {"@type": "UpdateTableTask", "tableType": submission.table_type}
    headers = {"Idempotency-Key": submission.key, "TMF_REQUEST_SENDER": client.operator_id or ""}
    query = {"dryRun": "true" if submission.dry_run else None}
    if size <= INLINE_BYTES:
        body, headers["Content-Type"] = _multipart(metadata, submission)
        return dict(client.json("POST", _V1_TASKS, body, query, headers))
    metadata["sha256"] = sha256_of(submission.file)
    described = metadata | {"fileName": submission.name, "size": size, "charset": submission.charset}
    task = client.json("POST", f"{V2}/upload", described, query, headers)
    if task["state"] == "acknowledged":
        upload(client, task, submission.file, size, f"cancel task {task['id']} and try again")
    return dict(task)


def _multipart(metadata: dict[str, Any], submission: Submission) -> tuple[bytes, str]:
    submission.file.seek(0)
    charset = f"; charset={quote(submission.charset)}" if submission.charset else ""
    disposition = f"form-data; name=file; filename*=UTF-8''{quote(submission.name, safe='')}"
    described = RequestField("metadata", json.dumps(metadata))
    described.make_multipart(content_type="application/json")
    headers = {"Content-Type": f"text/csv{charset}", "Content-Disposition": disposition}
    return encode_multipart_formdata(
        [described, RequestField("file", submission.file.read(), headers=headers)]
    )
