"""New tasks: with the file in the request, or uploaded straight to S3."""

from contextlib import suppress
from typing import Any

from wholesale.api.envelope import open_envelope
from wholesale.api.http import MAX_BODY, Response, as_json
from wholesale.api.routes.tasks import (
    DRY_RUN,
    IDEMPOTENCY_KEY,
    TASK_PATHS,
    accepted,
    idempotency_key,
    location,
    shown_task,
)
from wholesale.api.routing import V1, V2, Call, Parameter, Route
from wholesale.documents import parse_object, validate
from wholesale.errors import Fault, Problem, Refusal, collecting
from wholesale.files.checking import Checked, check_quickly
from wholesale.files.layout import EQUIPMENT, LAYOUTS
from wholesale.files.text.encoding import codec_name
from wholesale.tasks.metadata import V1_TYPE, UploadFile, draft_task
from wholesale.tasks.names import clean_name
from wholesale.web.multipart import Part

SENDER = Parameter("TMF_REQUEST_SENDER", "Your operator id.", {"type": "string"}, "header", required=True)


def submit(call: Call) -> Response:
    """Submit a table.

    Two parts in either order: the JSON metadata and the file, CSV or .xlsx. Up to 4 MiB; it may be gzipped.
    The body may be `multipart/mixed`, as the specifications have it, or `multipart/related` too.
    """
    dialect = "v1" if call.route.prefix == V1 else "v2"
    faults: list[Fault] = []
    document: dict[str, Any] = {}
    if dialect == "v1" and not call.request.sender:
        faults.append(Fault(Problem.MISSING_HEADER, f"Add the header {SENDER.name}: {call.operator}."))
    with collecting(faults):
        dry_run, key = call.request.flag(DRY_RUN.name), idempotency_key(call)
    with collecting(faults):
        envelope = open_envelope(
            call.request, Problem.BAD_HEADER if dialect == "v1" else Problem.WRONG_MEDIA_TYPE
        )
        with collecting(faults):
            document = _metadata(envelope.metadata)
            draft = draft_task(document, dialect, call.use.operators.get(call.operator), call.key_id)
        file, checked = _checked(
            envelope.file, EQUIPMENT.table_type if dialect == "v2" else str(document.get("tableType"))
        )
    if faults:
        raise Refusal.of(faults)
    draft.dry_run, draft.charset, draft.guarded = dry_run, checked.charset, checked.guarded
    draft.file_name = clean_name(file.file_name, draft.table_type)
    return accepted(call, call.use.requests.submit(draft, file.content, key))


def _metadata(part: Part | None) -> dict[str, Any]:
    if part is None:
        raise Refusal(Problem.MISSING_FIELD, "Add the application/json part with @type and tableType.")
    for charset in ("utf-8", part.charset):  # As with the file, the bytes outrank the declaration.
        with suppress(UnicodeError):
            return parse_object(part.content.decode(codec_name(charset) or "utf-8").encode(), "The JSON part")
    return parse_object(part.content, "The JSON part")


def _checked(part: Part | None, table_type: str) -> tuple[Part, Checked]:
    """Every plain text file is read whole; what cannot be checked in time is left to the processor."""
    if part is None:
        raise Refusal(Problem.MISSING_FIELD, "Add the text/csv part with the table.")
    return part, check_quickly(part.content, LAYOUTS.get(table_type), part.charset, MAX_BODY + 1)


def upload(call: Call) -> Response:
    """Reserve a task for a large file.

    PUT the file to `uploadUrl` with `uploadHeaders`, once and within an hour. Up to 1 GiB unpacked and
    10,000,000 rows. The task takes its place in the order now, not when the file arrives.
    """
    dry_run, key = call.request.flag(DRY_RUN.name), idempotency_key(call)
    document = parse_object(call.request.body(), "The body")
    dialect = "v1" if document.get("@type") == V1_TYPE else "v2"
    faults: list[Fault] = []
    with collecting(faults):
        draft = draft_task(document, dialect, call.use.operators.get(call.operator), call.key_id)
    with collecting(faults):
        file = validate(UploadFile, document)
        codec_name(file.charset)
    if faults:
        raise Refusal.of(faults)
    draft.dry_run, draft.charset = dry_run, file.charset
    draft.file_name = clean_name(file.file_name, draft.table_type)
    task, target = call.use.requests.reserve_upload(draft, file.size, file.sha256, key)
    body = shown_task(call, task) | {"uploadUrl": target.url, "uploadHeaders": target.headers}
    return as_json(201, body, location(call, task))


_OPTIONS = (DRY_RUN, IDEMPOTENCY_KEY)

ROUTES = [
    Route("POST", TASK_PATHS["v1"], "submitV1", submit, {202: "Task"}, "SubmissionV1", (SENDER, *_OPTIONS)),
    Route("POST", TASK_PATHS["v2"], "submitV2", submit, {202: "Task"}, "SubmissionV2", _OPTIONS),
    Route("POST", f"{V2}/upload", "reserveUpload", upload, {201: "Upload"}, "UploadCreate", _OPTIONS),
]
