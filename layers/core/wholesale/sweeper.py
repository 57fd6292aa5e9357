"""Finds work that is still waiting and queues it again, in case its message was lost."""

from dataclasses import dataclass

from wholesale import clock
from wholesale.aws.messaging import Queue
from wholesale.notifications.parking import ParkedEventStore
from wholesale.notifications.retrier import Retrier
from wholesale.operators.store import OperatorStore
from wholesale.sync.runs.watch import RunWatch
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import UPLOAD_WAIT, reference
from wholesale.telemetry import count, logger

CHECK_EVERY = 5 * clock.MINUTE
STUCK_AFTER = UPLOAD_WAIT + 15 * clock.MINUTE


@dataclass(frozen=True)
class Sweeper:
    tasks: TaskStore
    intake: Queue
    operators: OperatorStore
    parking: ParkedEventStore
    retrier: Retrier
    runs: RunWatch

    def sweep(self) -> None:
        try:
            count("OperatorsWithUndeliveredEvents", self._wake_retries())
        finally:
            count("StuckTasks", self._wake_tasks() + self.runs.sweep(CHECK_EVERY, STUCK_AFTER))

    def _wake_tasks(self) -> int:
        stuck, now = 0, clock.now()
        for open_task in self.tasks.open_tasks():
            old = now - open_task.opened_at > STUCK_AFTER
            if old and now - self.tasks.get(open_task.operator, open_task.task_id).moved_at > STUCK_AFTER:
                logger.warning("Task is stuck", operator_id=open_task.operator, task_id=open_task.task_id)
                stuck += 1
            if open_task.check_at <= now:
                self.intake.send(reference(open_task.operator, open_task.task_id))
                self.tasks.check_later(open_task, now + CHECK_EVERY)
        return stuck

    def _wake_retries(self) -> int:
        behind = 0
        for operator in self.operators.all():
            if self.parking.overview(operator.id)[1]:
                logger.info("Operator has undelivered events", operator_id=operator.id)
                behind += 1
            if self.retrier.has_work(operator):
                self.retrier.retries.send({"operator": operator.id})
        return behind
