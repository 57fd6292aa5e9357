"""Sending a file: in the request if it is small, straight to S3 if not."""

import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import quote

from urllib3 import encode_multipart_formdata
from urllib3.fields import RequestField

from wholesale import clock
from wholesale.cli.client import V2, Client
from wholesale.cli.console import Exit, Failure, bar
from wholesale.files.layout import TableType

INLINE_BYTES = 3 * 1024 * 1024
_V1_TASKS = "/rest/batchManagement/v1/UpdateTableTask"  # The dialect that takes both tables.
_CONFLICT_PAUSES = (0, 0.5, 1, 2, 4, 8)  # S3 answers 409 while an earlier attempt is still under way.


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
    submission.file.seek(0)
    metadata["sha256"] = hashlib.file_digest(submission.file, "sha256").hexdigest()  # type: ignore[call-overload]
    described = metadata | {"fileName": submission.name, "size": size, "charset": submission.charset}
    task = client.json("POST", f"{V2}/upload", described, query, headers)
    if task["state"] == "acknowledged":
        _put(client, task, submission.file, size)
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


def _put(client: Client, task: dict[str, Any], file: IO[bytes], size: int) -> None:
    with bar("Uploading", "bytes", size) as progress:

        def blocks() -> Iterator[bytes]:
            file.seek(0)
            while block := file.read(256 * 1024):
                yield block
                progress.show(file.tell())

        for pause in _CONFLICT_PAUSES:
            clock.sleep(pause)
            reply = client.send("PUT", task["uploadUrl"], blocks, task["uploadHeaders"])
            if reply.status != 409:
                break
    if reply.status not in (200, 412):  # 412: an earlier attempt got through.
        raise Failure(
            f"S3 refused the file (HTTP {reply.status}); cancel task {task['id']} and try again.",
            Exit.UNREACHABLE,
        )
