"""Takes a task as far as it can go now. Any message about a task does that, so repeats are harmless."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from wholesale import clock
from wholesale.aws.bucket import Bucket
from wholesale.aws.messaging import Queue
from wholesale.errors import Refusal
from wholesale.messages import message
from wholesale.stored import Item
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import GIVEN_UP, SENDER, Task
from wholesale.telemetry import count, logger

STOP_AFTER = 6
"""After this many failures in a row, no more rows are applied.

It is more than a small file's one chunk is allowed.
"""
ABANDON_AFTER = 9
"""After this many failures in a row, even the report is given up."""

MOST_HOPS = 200
"""At most this many tasks wake one another in a row, and the sweeper then wakes the next.

The template turns off Lambda's own limit on such chains, so the code needs one.
"""

_NOTHING_APPLIED = message("The service could not process the file. No row was applied; submit it again.")
_NO_REPORT = message(
    "The service could not write the report. Rows may have been applied; export the data to see which."
)


class TaskKind(Protocol):
    """The steps that differ between the table types."""

    def advance(self, task: Task, deadline: int) -> Task:
        """Takes a task whose file is there as far as it can go. `Refusal` means an unreadable file."""

    def has_begun(self, task: Task) -> bool:
        """Whether it is too late to reject the task."""

    def clean_up(self, task: Task) -> None:
        """Removes what an ended task no longer needs. It may be called more than once."""


@dataclass(frozen=True)
class Processor:
    tasks: TaskStore
    files: Bucket
    intake: Queue
    kinds: Mapping[str, TaskKind]
    """The keys are the table types."""

    def on_message(self, body: Item, deadline: int) -> None:
        logger.append_keys(operator_id=body["operator"], task_id=body["task"])
        if task := self.tasks.find(body["operator"], body["task"]):
            self.process(task, deadline, body.get("hops", 0))

    def process(self, task: Task, deadline: int, hops: int) -> None:
        if not task.ended and not self._waits(task):
            with self.tasks.hold(task, "task", deadline) as lease:
                task = self._step(self.tasks.fresh(task), deadline, lease.failures)
            logger.info("Task advanced", state=task.state, total=task.total, failed=task.failed)
        if task.ended:
            self._close(task, hops)

    def _waits(self, task: Task) -> bool:
        if task.state != "acknowledged" or task.stop:
            return False
        if self.tasks.holding_up(task):
            return True
        return clock.now() < task.created_at + task.file_wait and not self.files.exists(task.input_key)

    def _step(self, task: Task, deadline: int, failures: int) -> Task:
        if task.ended:
            return task
        if failures >= STOP_AFTER:
            task = self._give_up(task, failures)
            if task.ended:
                return task
        if task.state == "acknowledged" and not self.files.exists(task.input_key):
            cause = (
                message("The task was cancelled before its file arrived.")
                if task.stop
                else message("The file did not arrive in time.")
            )
            return self.tasks.reject(task, "03", cause)
        if task.state == "acknowledged" and task.other_key_ids:
            sender = self.files.metadata(task.input_key).get(SENDER)
            task = self.tasks.mark_sender(task, sender) if sender else task
        try:
            return self.kinds[task.table_type].advance(task, deadline)
        except Refusal as unreadable:
            if self.kinds[task.table_type].has_begun(self.tasks.fresh(task)):
                raise
            return self.tasks.reject(task, "03", unreadable.message)

    def _give_up(self, task: Task, failures: int) -> Task:
        logger.error("Giving up on a task", failures=failures)
        count("GivenUp")
        if not self.kinds[task.table_type].has_begun(task):
            return self.tasks.reject(task, "03", _NOTHING_APPLIED)
        task = self.tasks.stop(task, GIVEN_UP)
        if failures < ABANDON_AFTER:
            return task
        return self.tasks.finish(self.tasks.start(task), _NO_REPORT)

    def _close(self, task: Task, hops: int) -> None:
        self.kinds[task.table_type].clean_up(task)
        self.tasks.close(task)
        if task.is_ordered and not task.dry_run and hops < MOST_HOPS:
            following = (
                self.tasks.get(task.operator, m.task_id)
                for m in self.tasks.unfinished_in_order(task.operator)
            )
            self.intake.send(*(t.reference | {"hops": hops + 1} for t in following if t.awaits_its_turn))
