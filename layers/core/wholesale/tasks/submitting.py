"""Makes a new task from what a caller sent. The API and the portal both submit through here."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from wholesale.documents import validate
from wholesale.errors import Fault, Problem, Refusal, collecting
from wholesale.files.checking import WORKBOOK_EFFORT, CheckedFile, check_quickly
from wholesale.files.layout import EQUIPMENT, LAYOUTS, Layout
from wholesale.files.reader import OperatorFile
from wholesale.files.text.encoding import codec_name
from wholesale.files.unpacking import CheckLimitReached
from wholesale.messages import message
from wholesale.operators.store import OperatorStore
from wholesale.tasks.metadata import V1_TYPE, UploadFile, draft_task
from wholesale.tasks.names import clean_name
from wholesale.tasks.requests import TaskRequests, Upload
from wholesale.tasks.task import Task

CHECKED_CHARACTERS = 4 * 1024 * 1024 + 1
"""A plain text file that fits in a request is checked whole. The rest is left to the processor."""


class Submission(NamedTuple):
    """Everything in a request for a task except its file."""

    operator: str
    key_id: str
    dialect: Literal["v1", "v2"]
    metadata: dict[str, Any] | None
    """This is None if it could not be read, in which case the caller passes that fault on."""
    dry_run: bool = False
    idempotency_key: str | None = None


class SentFile(NamedTuple):
    content: bytes
    name: str | None
    charset: str | None = None


@dataclass(frozen=True)
class Submitter:
    operators: OperatorStore
    requests: TaskRequests

    def submit(self, submission: Submission, file: SentFile | None, faults: Sequence[Fault] = ()) -> Task:
        """`faults` are those that the caller has found. One refusal names them with all the others."""
        table_type = (submission.metadata or {}).get("tableType")
        layout = EQUIPMENT if submission.dialect == "v2" else LAYOUTS.get(str(table_type))
        return self._submit(submission, file, layout, list(faults))

    def reserve(self, submission: Submission) -> tuple[Task, Upload]:
        """Makes a task whose file will be sent straight to S3. The metadata describes the file too."""
        faults: list[Fault] = []
        with collecting(faults):
            draft = self._draft(submission)
        with collecting(faults):
            file = validate(UploadFile, submission.metadata or {})
            codec_name(file.charset)
        if faults:
            raise Refusal.of(faults)
        draft.charset, draft.file_name = file.charset, clean_name(file.file_name, draft.table_type)
        return self.requests.reserve_upload(draft, file.size, file.sha256, submission.idempotency_key)

    def submit_dry_run(self, operator: str, key_id: str, file: SentFile, table_type: str) -> Task:
        """Starts a dry run of a file that has no metadata.

        If no table type is given, the header decides it.
        """
        layout = LAYOUTS.get(table_type) or _layout_of(file.content)
        return self._submit(_dry_run(operator, key_id, layout), file, layout, [])

    def reserve_dry_run(
        self, operator: str, key_id: str, start: SentFile, size: float, table_type: str
    ) -> tuple[Task, Upload]:
        """Reserves a dry run of a large file, of which only the start has been sent."""
        layout = LAYOUTS.get(table_type) or _layout_of(start.content.rpartition(b"\n")[0])
        size = int(size) if size.is_integer() else size
        return self.reserve(_dry_run(operator, key_id, layout, fileName=start.name, size=size))

    def _submit(
        self, submission: Submission, file: SentFile | None, layout: Layout | None, faults: list[Fault]
    ) -> Task:
        if submission.metadata is not None:
            with collecting(faults):
                draft = self._draft(submission)
        with collecting(faults):
            file, checked = _checked(file, layout)
        if faults or file is None:
            raise Refusal.of(faults)
        draft.charset, draft.guarded = checked.charset, checked.guarded
        draft.file_name = clean_name(file.name, draft.table_type)
        return self.requests.submit(draft, file.content, submission.idempotency_key)

    def _draft(self, submission: Submission) -> Task:
        operator = self.operators.get(submission.operator)
        draft = draft_task(submission.metadata or {}, submission.dialect, operator, submission.key_id)
        draft.dry_run = submission.dry_run
        return draft


def _checked(file: SentFile | None, layout: Layout | None) -> tuple[SentFile, CheckedFile]:
    if file is None:
        raise Refusal(Problem.MISSING_FIELD, message("Add the text/csv part with the table."))
    return file, check_quickly(file.content, layout, file.charset, CHECKED_CHARACTERS)


def _layout_of(content: bytes) -> Layout | None:
    """Returns None if no header is found. The file's check then says what is wrong."""
    with suppress(Refusal, CheckLimitReached):
        return OperatorFile(io.BytesIO(content), effort=WORKBOOK_EFFORT).layout
    return None


def _dry_run(operator: str, key_id: str, layout: Layout | None, **more: object) -> Submission:
    metadata = {"@type": V1_TYPE, "tableType": (layout or EQUIPMENT).table_type} | more
    return Submission(operator, key_id, "v1", metadata, dry_run=True)
