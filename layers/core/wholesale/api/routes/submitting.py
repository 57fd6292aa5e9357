"""New tasks: with the file in the request, or uploaded straight to S3."""

from contextlib import suppress
from typing import Any

from wholesale.api.envelope import open_envelope
from wholesale.api.http import Response, as_json
from wholesale.api.routes.tasks import (
    DRY_RUN,
    IDEMPOTENCY_KEY,
    TASK_PATHS,
    accepted,
    idempotency_key,
    location,
    shown_task,
)
from wholesale.api.routing import V1, V2, ApiRoute, Call, Parameter
from wholesale.documents import parse_object
from wholesale.errors import Fault, Problem, Refusal, collecting
from wholesale.files.text.encoding import codec_name
from wholesale.messages import message
from wholesale.tasks.metadata import V1_TYPE
from wholesale.tasks.submitting import SentFile, Submission
from wholesale.web.multipart import Part

SENDER = Parameter("TMF_REQUEST_SENDER", "Your operator id.", {"type": "string"}, "header", required=True)


def submit(call: Call) -> Response:
    """Submit a table.

    Two parts in either order: the JSON metadata and the file, CSV or .xlsx. Up to 4 MiB; it may be gzipped.
    The body may be `multipart/mixed`, as the specifications have it, or `multipart/related` too.
    """
    is_v1 = call.route.prefix == V1
    faults: list[Fault] = []
    if is_v1 and not call.request.sender:
        faults.append(
            Fault(
                Problem.MISSING_HEADER,
                message("Add the header {name}: {operator}.", name=SENDER.name, operator=call.operator),
            )
        )
    dry_run, key, envelope, metadata = False, None, None, None
    with collecting(faults):
        dry_run, key = call.request.flag(DRY_RUN.name), idempotency_key(call)
    with collecting(faults):
        envelope = open_envelope(call.request, Problem.BAD_HEADER if is_v1 else Problem.WRONG_MEDIA_TYPE)
        metadata = _metadata(envelope.metadata)
    if envelope is None:
        raise Refusal.of(faults)
    part = envelope.file
    file = SentFile(part.content, part.file_name, part.charset) if part else None
    submission = Submission(call.operator, call.key_id, "v1" if is_v1 else "v2", metadata, dry_run, key)
    return accepted(call, call.use.submitter.submit(submission, file, faults))


def _metadata(part: Part | None) -> dict[str, Any]:
    if part is None:
        raise Refusal(
            Problem.MISSING_FIELD, message("Add the application/json part with @type and tableType.")
        )
    for charset in ("utf-8", part.charset):  # As with the file, the bytes outrank the declaration.
        with suppress(UnicodeError):
            return parse_object(
                part.content.decode(codec_name(charset) or "utf-8").encode(), message("The JSON part")
            )
    return parse_object(part.content, message("The JSON part"))


def upload(call: Call) -> Response:
    """Reserve a task for a large file.

    PUT the file to `uploadUrl` with `uploadHeaders`, once and within an hour. Up to 1 GiB unpacked and
    10,000,000 rows. The task takes its place in the order now, not when the file arrives.
    """
    dry_run, key = call.request.flag(DRY_RUN.name), idempotency_key(call)
    document = parse_object(call.request.body(), message("The body"))
    is_v1 = document.get("@type") == V1_TYPE
    submission = Submission(call.operator, call.key_id, "v1" if is_v1 else "v2", document, dry_run, key)
    task, target = call.use.submitter.reserve(submission)
    body = shown_task(call, task) | {"uploadUrl": target.url, "uploadHeaders": target.headers}
    return as_json(201, body, location(call, task))


_OPTIONS = (DRY_RUN, IDEMPOTENCY_KEY)

ROUTES = [
    ApiRoute(
        "POST", TASK_PATHS["v1"], "submitV1", submit, {202: "Task"}, "SubmissionV1", (SENDER, *_OPTIONS)
    ),
    ApiRoute("POST", TASK_PATHS["v2"], "submitV2", submit, {202: "Task"}, "SubmissionV2", _OPTIONS),
    ApiRoute("POST", f"{V2}/upload", "reserveUpload", upload, {201: "Upload"}, "UploadCreate", _OPTIONS),
]
