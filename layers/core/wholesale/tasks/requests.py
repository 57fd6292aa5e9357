"""Carries out an operator's requests to create, cancel, undo or apply a task."""

import hashlib
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from wholesale import clock
from wholesale.aws.bucket import Bucket
from wholesale.aws.messaging import Queue
from wholesale.errors import Problem, Refusal
from wholesale.files.unpacking import blocks
from wholesale.messages import Message, message
from wholesale.operators.keys import KeyStore
from wholesale.tasks.names import with_suffix
from wholesale.tasks.store import Idempotency, TaskStore
from wholesale.tasks.task import CANCELLED, SENDER, UPLOAD_WAIT, Task
from wholesale.telemetry import logger

_UNDOS_SEARCHED = 100
_CONTENT = {"dialect", "class_name", "base_type", "table_type", "charset", "dry_run", "undoes"}
_DESCRIPTION = {"operator", "operator_name", "file_name"} | _CONTENT


class Upload(NamedTuple):
    """A signed URL for a direct upload, and the headers that the PUT must have."""

    url: str
    headers: dict[str, str]


def upload_link(files: Bucket, key: str, reserved_at: int, size: int, metadata: dict[str, str]) -> Upload:
    """Signs the headers too, so the file can be stored only once, with the declared size and metadata."""
    seconds = max(1, reserved_at + UPLOAD_WAIT - clock.now())
    url = files.presign("put_object", key, seconds, IfNoneMatch="*", ContentLength=size, Metadata=metadata)
    named = {f"x-amz-meta-{name}": value for name, value in metadata.items()}
    return Upload(url, {"If-None-Match": "*", "Content-Length": str(size)} | named)


@dataclass(frozen=True)
class TaskRequests:
    tasks: TaskStore
    files: Bucket
    intake: Queue
    keys: KeyStore

    def submit(self, draft: Task, file: bytes, key: str | None) -> Task:
        """Stores the task and then its file, whose S3 key holds the task's id.

        If the file is missing after a crash, a retry with the same idempotency key stores it.
        """
        task = self._create(draft, key, _digest(file) if key else "")
        if task.state == "acknowledged":
            self.files.put(task.input_key, file)
        return task

    def reserve_upload(
        self, draft: Task, size: int, sha256: str | None, key: str | None
    ) -> tuple[Task, Upload]:
        draft.file_wait = UPLOAD_WAIT
        task = self._create(draft, key, f"{size} {sha256 or draft.file_name}")
        # A repeat under the same Idempotency-Key may come from another API key.
        other_key = draft.key_id if draft.key_id != task.key_id else None
        if other_key:
            task = self.tasks.add_key(task, other_key)
        if draft.key_id and not self.keys.find(draft.operator, draft.key_id):
            # The key's revocation may have missed this task.
            self.reject_uploads(draft.operator, draft.key_id)
            task = self.tasks.fresh(task)
        sender = {SENDER: other_key} if other_key else {}
        return task, upload_link(self.files, task.input_key, task.created_at, size, sender)

    def cancel(self, task: Task) -> Task:
        task = self.tasks.stop(task, CANCELLED)
        if task.ended:
            raise Refusal(
                Problem.FUNCTIONAL,
                message(
                    "Task {id} has already ended ({state}); there is nothing to cancel.",
                    id=task.id,
                    state=task.state,
                ),
            )
        self.intake.send(task.reference)
        return task

    def reject_uploads(self, operator: str, key_id: str) -> None:
        """Rejects a revoked key's tasks that still wait for a file, as an upload link cannot be revoked."""
        for task in self.tasks.unfinished(operator):
            if (
                key_id in (task.key_id, *(task.other_key_ids or ()))
                and task.state == "acknowledged"
                and not self.files.exists(task.input_key)
            ):
                self.tasks.reject(
                    task, "03", message("The key that reserved it was revoked before its file arrived.")
                )
                self.intake.send(task.reference)

    def undo(self, original: Task, key_id: str, dry_run: bool, key: str | None) -> Task:
        if fault := undo_fault(original):
            raise Refusal(Problem.FUNCTIONAL, fault)
        draft = _like(original, key_id)
        draft.undoes, draft.dry_run = original.id, dry_run
        draft.file_name = with_suffix(original.file_name[-140:], "_undo")
        undo = self._begin(draft, key)
        if not dry_run:
            self.tasks.add_undo(original, undo.id)
        return undo

    def undone_by(self, task: Task) -> Task | None:
        """Returns the task's latest undo that is running or has put everything back, if there is one."""
        if undo_fault(task):
            return None
        return next((undo for undo in self._undos_of(task) if not undo.stop and not undo.has_failed), None)

    def _undos_of(self, task: Task) -> Iterator[Task]:
        for undo_id in sorted(task.undo_ids or (), reverse=True)[:_UNDOS_SEARCHED]:
            yield self.tasks.get(task.operator, undo_id)
        # Earlier releases did not record their undos, so the latest tasks are searched too.
        later = islice(self.tasks.newest_first(task.operator, None, _UNDOS_SEARCHED), _UNDOS_SEARCHED)
        yield from (other for other in later if other.undoes == task.id and not other.dry_run)

    def apply(self, tried: Task, key_id: str) -> Task:
        """Starts a real task with a dry run's file. Repeating the request returns the same task."""
        if tried.applied_as:
            return self.tasks.get(tried.operator, tried.applied_as)
        if fault := apply_fault(tried):
            raise Refusal(Problem.FUNCTIONAL, fault)
        draft = _like(tried, key_id)
        draft.dry_run, draft.guarded, draft.tried_as = False, tried.guarded, tried.id
        task = self._begin(draft, f"apply\n{tried.id}")  # No caller's own key has a line break.
        self.tasks.mark_applied(tried, task.id)
        return task

    def _begin(self, draft: Task, key: str | None) -> Task:
        """Creates a task and wakes the processor, as no file will arrive to wake it."""
        task = self._create(draft, key, "")
        self.intake.send(task.reference)
        return task

    def _create(self, draft: Task, key: str | None, file_identity: str) -> Task:
        content = json.dumps([draft.model_dump(include=_CONTENT), file_identity], sort_keys=True)
        fingerprint = hashlib.sha256(content.encode()).hexdigest()
        task = self.tasks.create(draft, Idempotency(key, fingerprint) if key else None)
        logger.append_keys(task_id=task.id)
        return task


def undo_fault(task: Task) -> Message | None:
    """Returns why the task cannot be undone, or None if it can."""
    if task.dry_run or not task.is_ordered or task.state != "done":
        return message("Only an equipment task that is done, and no dry run, can be undone.")
    return (
        None
        if task.has_report
        else message("The task's report is no longer kept; submit the old values instead.")
    )


def apply_fault(task: Task) -> Message | None:
    """Returns why the task cannot be applied, or None if it can."""
    if not task.dry_run or task.state != "done" or task.stop:
        return message("Only a dry run that ran to its end can be applied.")
    if clock.now() > task.report_until - clock.DAY:  # Its file expires a little before its report.
        return message("The file is no longer kept; send it again.")
    return None


def _like(task: Task, key_id: str) -> Task:
    now = clock.now()
    return Task(
        **task.model_dump(include=_DESCRIPTION), key_id=key_id, created_at=now, updated_at=now, moved_at=now
    )


def _digest(file: bytes) -> str:
    """Hashes the unpacked bytes, because gzip writes the time into each file that it packs."""
    digest = hashlib.sha256()
    for block in blocks(io.BytesIO(file)):
        digest.update(block)
    return digest.hexdigest()
