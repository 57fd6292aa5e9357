"""The safety net under every message: whatever is left waiting is woken again."""

from wholesale import clock
from wholesale.notifications.retrier import has_work
from wholesale.services import Services
from wholesale.tasks.task import UPLOAD_WAIT, reference
from wholesale.telemetry import count, logger

CHECK_EVERY = 5 * clock.MINUTE
STUCK_AFTER = UPLOAD_WAIT + 15 * clock.MINUTE


def sweep(services: Services) -> None:
    try:
        count("OperatorsWithUndeliveredEvents", _wake_retries(services))
    finally:
        count("StuckTasks", _wake_tasks(services))


def _wake_tasks(services: Services) -> int:
    stuck, now = 0, clock.now()
    for marker in services.tasks.markers():
        old = now - marker.opened_at > STUCK_AFTER
        if old and now - services.tasks.get(marker.operator, marker.task_id).moved_at > STUCK_AFTER:
            logger.warning("Task is stuck", operator_id=marker.operator, task_id=marker.task_id)
            stuck += 1
        if marker.check_at <= now:
            services.intake.send(reference(marker.operator, marker.task_id))
            services.tasks.check_later(marker, now + CHECK_EVERY)
    return stuck


def _wake_retries(services: Services) -> int:
    behind = 0
    for operator in services.operators.all():
        endpoint, has_parked = services.parking.overview(operator.id)
        if has_parked:
            logger.info("Operator has undelivered events", operator_id=operator.id)
            behind += 1
        if (has_parked or endpoint.resend_after) and has_work(services, operator.id):
            services.retries.send({"operator": operator.id})
    return behind
