"""Stores tasks, their counter, the markers of the unfinished ones, and idempotency keys.

pk                     sk
task#<operator>        <id>                       the task
counter                task                       the last id given out
open                   <operator>#<w|r>#<id>      an unfinished task; w if `Task.is_ordered`
idempotency#<operator> <hash of the key>          the task made under that key
lease#<id>             task, or a chunk's number  see aws/lease.py
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.aws import lease
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed, Table, transact
from wholesale.errors import Problem, Refusal
from wholesale.messages import Message, message, to_stored
from wholesale.stored import WRITTEN_AT, Item, Stored
from wholesale.tasks.task import REJECTIONS, RejectionCode, State, Task

_COUNTER = {"pk": "counter", "sk": "task"}
_FIRST_CHECK = 2 * clock.MINUTE
_LAST_ID = 10**15 - 1


class Idempotency(NamedTuple):
    """A caller's Idempotency-Key, and a digest of the request that it came with."""

    key: str
    fingerprint: str


class OpenTask(Stored):
    """The marker of an unfinished task. The sweeper reads it, and so do the tasks that come later."""

    sk: str
    operator: str
    task_id: int
    opened_at: int
    check_at: int
    dry_run: bool = False

    def holds_up(self, task: Task) -> bool:
        return self.task_id < task.id and not self.dry_run


def _key(operator: str, task_id: int) -> Item:
    return {"pk": f"task#{operator}", "sk": f"{task_id:015}"}


def _open_key(task: Task) -> Item:
    return {"pk": "open", "sk": f"{task.operator}#{'w' if task.is_ordered else 'r'}#{task.id:015}"}


def _idempotency_key(operator: str, key: str) -> Item:
    return {"pk": f"idempotency#{operator}", "sk": hashlib.sha256(key.encode()).hexdigest()}


class TaskStore:
    def __init__(self, table: Table, retention_days: int) -> None:
        self._table, self._retention = table, retention_days * clock.DAY

    def last_id(self) -> int:
        return int((self._table.get(_COUNTER) or {}).get("last", 0))

    def create(self, draft: Task, idempotency: Idempotency | None) -> Task:
        """Numbers and stores a task, or returns the one already made under this key.

        The id is drawn in the transaction that marks the task open. Otherwise a later task could find
        nothing unfinished before it, and skip a write that it needs.
        """
        for _ in clock.attempts(30, longest_gap=0.5):
            if idempotency and (earlier := self._made_under(draft.operator, idempotency)):
                return earlier
            task = draft.model_copy(update={"id": self.last_id() + 1})
            with suppress(ConditionFailed):
                transact(*self._creating(task, idempotency))
                return task
        raise Busy("too many tasks are being submitted at once")

    def _creating(self, task: Task, idempotency: Idempotency | None) -> Iterator[Item]:
        now, table = clock.now(), self._table
        when = "attribute_not_exists(#last) OR #last = :last"
        yield table.putting(_COUNTER | {"last": task.id}, when, last=task.id - 1)
        yield table.putting(_key(task.operator, task.id) | task.attributes())
        open_task = {
            "operator": task.operator,
            "task_id": task.id,
            "opened_at": now,
            "check_at": now + _FIRST_CHECK,
            "dry_run": task.dry_run,
        }
        yield table.putting(_open_key(task) | open_task)
        if idempotency:
            claim = {"task_id": task.id, "fingerprint": idempotency.fingerprint, "expires": now + clock.DAY}
            when = "attribute_not_exists(#pk) OR #expires <= :now"
            yield table.putting(_idempotency_key(task.operator, idempotency.key) | claim, when, now=now)

    def _made_under(self, operator: str, idempotency: Idempotency) -> Task | None:
        claim = self._table.get(_idempotency_key(operator, idempotency.key))
        if not claim or claim["expires"] <= clock.now():  # DynamoDB may keep an expired item for days.
            return None
        if claim["fingerprint"] != idempotency.fingerprint:
            raise Refusal(
                Problem.FUNCTIONAL,
                message(
                    "This Idempotency-Key made task {id} from other content; use a new key.",
                    id=claim["task_id"],
                ),
            )
        return self.get(operator, int(claim["task_id"]))

    def find(self, operator: str, task_id: int) -> Task | None:
        item = self._table.get(_key(operator, task_id))
        return self._task(item) if item else None

    def get(self, operator: str, task_id: int) -> Task:
        if task := self.find(operator, task_id):
            return task
        raise Refusal(Problem.NOT_FOUND, message("You have no task {id}; check the id.", id=task_id))

    def fresh(self, task: Task) -> Task:
        return self.get(task.operator, task.id)

    def newest_first(self, operator: str, before: int | None, page: int) -> Iterator[Task]:
        key = _key(operator, before or _LAST_ID)
        items = self._table.query("#pk = :pk AND #sk < :sk", backwards=True, page=page, **key)
        return map(self._task, items)

    def unfinished_in_order(self, operator: str) -> list[OpenTask]:
        """Returns the operator's unfinished tasks that are in line, up to the first that is not a dry run."""
        where, found = "#pk = :pk AND begins_with(#sk, :start)", []
        for item in self._table.query(where, page=10, pk="open", start=f"{operator}#w#"):
            found.append(open_task := OpenTask.model_validate(item))
            if not open_task.dry_run:
                break
        return found

    def holding_up(self, task: Task) -> int | None:
        """Returns the id of the task that this one waits for, or None."""
        unfinished_in_order = self.unfinished_in_order(task.operator) if task.awaits_its_turn else []
        return next(
            (open_task.task_id for open_task in unfinished_in_order if open_task.holds_up(task)), None
        )

    def horizons(self) -> Callable[[str], int]:
        """Returns a function that gives an operator's horizon as it is now.

        That is the id of its oldest unfinished task that is in line, or else the next id to be given out.
        """
        upcoming = self.last_id() + 1
        oldest = {m.operator: m.task_id for m in reversed(list(self.open_tasks())) if "#w#" in m.sk}
        return lambda operator: min(oldest.get(operator, upcoming), upcoming)

    def unfinished(self, operator: str) -> Iterator[Task]:
        items = self._table.query("#pk = :pk AND begins_with(#sk, :start)", pk="open", start=f"{operator}#")
        return (self.get(operator, int(item["task_id"])) for item in items)

    def open_tasks(self) -> Iterator[OpenTask]:
        return map(OpenTask.model_validate, self._table.query("#pk = :pk", pk="open"))

    def check_later(self, open_task: OpenTask, moment: int) -> None:
        with suppress(ConditionFailed):
            key = {"pk": "open", "sk": open_task.sk}
            self._table.update(key, {"check_at": moment}, when="attribute_exists(#pk)")

    def close(self, task: Task) -> None:
        self._table.delete(_open_key(task))

    def hold(self, task: Task, step: str | int, deadline: int) -> AbstractContextManager[lease.Lease]:
        return lease.hold(self._table, {"pk": f"lease#{task.id}", "sk": str(step)}, deadline)

    def start(self, task: Task, **fields: Any) -> Task:
        return self._move(task, "acknowledged", "inprogress", fields)

    def finish(self, task: Task, cause: Message | None = None, **fields: Any) -> Task:
        """`cause` says what went wrong in a task that is done all the same."""
        verdict = {"description": cause, "cause_message": to_stored(cause)} if cause else {}
        return self._move(task, "inprogress", "done", fields | verdict)

    def reject(self, task: Task, code: RejectionCode, cause: Message | None = None, **fields: Any) -> Task:
        verdict = {"rejection_code": code, "description": f"{REJECTIONS[code]} {cause or ''}".strip()}
        if cause:
            fields["cause_message"] = to_stored(cause)
        return self._move(task, "acknowledged", "rejected", fields | verdict)

    def stop(self, task: Task, reason: str) -> Task:
        when = "attribute_not_exists(#stop) AND #state IN (:acknowledged, :inprogress)"
        return self._update(
            task, {"stop": reason}, when=when, acknowledged="acknowledged", inprogress="inprogress"
        )

    def add_key(self, task: Task, key_id: str) -> Task:
        when = "#state = :acknowledged"
        return self._update(task, {}, add={"other_key_ids": {key_id}}, when=when, acknowledged="acknowledged")

    def mark_sender(self, task: Task, key_id: str) -> Task:
        return self._update(task, {"key_id": key_id})

    def mark_guarded(self, task: Task) -> Task:
        return self._update(task, {"guarded": True})

    def add_undo(self, task: Task, undo_id: int) -> Task:
        return self._update(task, {}, add={"undo_ids": {undo_id}})

    def mark_applied(self, dry_run: Task, task_id: int) -> Task:
        return self._update(dry_run, {"applied_as": task_id})

    def mark_queued(self, task: Task) -> Task:
        return self._update(task, {"queued_at": clock.now()})

    def finish_chunk(self, task: Task, number: int, **counts: int) -> Task:
        """Marks the chunk as finished. Its counts are added once, however often this is called."""
        return self._update(
            task,
            {"moved_at": clock.now()},
            add=counts,
            take={"pending": {number}},
            when="contains(#pending, :number)",
            number=number,
        )

    def _task(self, item: Item) -> Task:
        """S3 deletes a report by today's RetentionDays, which may be lower than when it was written."""
        task = Task.model_validate(item)
        task.report_until = min(task.report_until, task.updated_at + self._retention)
        return task

    def _move(self, task: Task, old: State, new: State, fields: Item) -> Task:
        now = max(clock.now(), task.updated_at)
        changes = fields | {
            "state": new,
            "updated_at": now,
            "moved_at": now,
            WRITTEN_AT: clock.milliseconds(),
        }
        return self._update(task, changes, when="#state = :old", old=old)

    def _update(self, task: Task, changes: Item, **options: Any) -> Task:
        """Returns the task as it now is, whether or not the condition held."""
        try:
            return self._task(self._table.update(_key(task.operator, task.id), changes, **options))
        except ConditionFailed:
            return self.fresh(task)
