"""Shows a task to its operator, in the dialect in which it was submitted."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from wholesale import clock
from wholesale.aws.bucket import Bucket
from wholesale.errors import Problem, Refusal
from wholesale.messages import Message, message
from wholesale.tasks.task import Task, report_key

SPECIFIED = (
    "id",
    "state",
    "rejectionCode",
    "description",
    "reportUrl",
    "lastUpdate",
    "tableType",
    "relatedParty",
)
ON_REQUEST = ("progress", "dryRun", "undoOf", "fileName", "createdAt", "keyId", "waitingFor")
ALWAYS = ("@type", "@baseType")

LINK_LIFETIME = clock.HOUR
_ALWAYS_KEPT = 2 * clock.DAY
"""This is the least that the template allows for RetentionDays."""


def signed_url(bucket: Bucket, key: str) -> str:
    return bucket.presign("get_object", key, LINK_LIFETIME)


@dataclass(frozen=True)
class Retention:
    """Tells whether a report or an export is still kept. Tasks and events are kept for longer."""

    files: Bucket
    days: int

    def keeps(self, key: str, written_at: int) -> bool:
        """RetentionDays may have been lower for a while, so S3 is asked about all but the newest files."""
        age = clock.now() - written_at
        return age < self.days * clock.DAY and (age < _ALWAYS_KEPT or self.files.exists(key))

    def link(self, key: str, written_at: int) -> str | None:
        return signed_url(self.files, key) if self.keeps(key, written_at) else None


def require_report(task: Task) -> None:
    if not task.has_report:
        raise Refusal(Problem.NOT_FOUND, _why_no_report(task))


def _why_no_report(task: Task) -> Message:
    if task.report_until:
        return message("The report of task {id} ({state}) is no longer kept.", id=task.id, state=task.state)
    if task.ended:
        return message("The report of task {id} ({state}) does not exist.", id=task.id, state=task.state)
    return message("The report of task {id} ({state}) is not ready yet.", id=task.id, state=task.state)


def represent(
    task: Task,
    bucket: Bucket | None,
    fields: Collection[str] = SPECIFIED,
    with_party: bool = False,
    waiting_for: int | None = None,
) -> dict[str, Any]:
    """Returns the task's JSON.

    Without a bucket it has no `reportUrl`, which an event gets at each attempt.
    """
    owner = {
        "@referredType": "Organization",
        "id": task.operator,
        "name": task.operator_name,
        "role": "owner",
    }
    view: dict[str, Any] = {
        "@type": task.class_name,
        "@baseType": task.base_type,
        "id": str(task.id),
        "state": task.state,
        "rejectionCode": task.rejection_code,
        "description": task.description,
        "lastUpdate": clock.iso(task.updated_at),
        "tableType": task.table_type,
        "relatedParty": [owner] if with_party or task.dialect == "v2" else None,
        "progress": {
            "total": task.total,
            "processed": task.processed,
            "failed": task.failed,
            "changedProducts": task.changed_products,
        },
        "dryRun": task.dry_run,
        "undoOf": str(task.undoes) if task.undoes else None,
        "fileName": task.file_name,
        "createdAt": clock.iso(task.created_at),
        "keyId": task.key_id,
        "waitingFor": str(waiting_for) if waiting_for else None,
    }
    if bucket and task.has_report and "reportUrl" in fields:
        view["reportUrl"] = signed_url(bucket, report_key(task.operator, task.id))
    return {
        name: value
        for name, value in view.items()
        if value is not None and (name in fields or name in ALWAYS)
    }
