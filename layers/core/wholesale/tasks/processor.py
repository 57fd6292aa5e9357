"""Taking a task as far as it can go now. Any message about a task does that, so repeats are harmless."""

import re
from collections.abc import Iterator
from urllib.parse import unquote_plus

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale import clock
from wholesale.aws.table import Item
from wholesale.errors import Refusal
from wholesale.services import Services
from wholesale.tables.layout import PRIORITY_LINKS
from wholesale.tasks import equipment, links
from wholesale.tasks.task import GIVEN_UP, INPUTS, Task
from wholesale.telemetry import count, logger

STOP_AFTER = 6
"""Failures in a row after which no more rows are applied; more than a small file's one chunk gets."""
ABANDON_AFTER = 9
"""Failures in a row after which even the report is given up."""

_INPUT_KEY = re.compile(rf"{INPUTS}([^/]+)/([0-9]{{1,15}})")
_NOTHING_APPLIED = "The service could not process the file. No row was applied; submit it again."
_NO_REPORT = (
    "The service could not write the report. Rows may have been applied; export the data to see which."
)


def on_intake(services: Services, event: Item, context: LambdaContext) -> Item:
    def work(message: Item, deadline: int) -> None:
        for operator, task_id in _references(message):
            logger.append_keys(operator_id=operator, task_id=task_id)
            if task := services.tasks.find(operator, task_id):
                process(services, task, deadline)

    return services.intake.consume(event, context, work)


def _references(message: Item) -> Iterator[tuple[str, int]]:
    if "task" in message:
        yield message["operator"], message["task"]
    for record in message.get("Records", ()):  # S3's test event has none.
        if match := _INPUT_KEY.fullmatch(unquote_plus(record["s3"]["object"]["key"])):
            yield match[1], int(match[2])


def process(services: Services, task: Task, deadline: int) -> None:
    if not task.ended and not _waits(services, task):
        with services.tasks.hold(task, "task", deadline) as lease:
            task = _step(services, services.tasks.fresh(task), deadline, lease.failures)
        logger.info("Task advanced", state=task.state, total=task.total, failed=task.failed)
    if task.ended:
        _close(services, task)


def _waits(services: Services, task: Task) -> bool:
    if task.state != "acknowledged" or task.stop:
        return False
    if task.undoes:  # What it puts back depends on every task before it.
        return (services.tasks.first_in_line(task.operator) or task.id) < task.id
    return clock.now() < task.created_at + task.file_wait and not services.files.exists(task.input_key)


def _step(services: Services, task: Task, deadline: int, failures: int) -> Task:
    if task.ended:
        return task
    if failures >= STOP_AFTER:
        task = _give_up(services, task, failures)
        if task.ended:
            return task
    if task.state == "acknowledged" and not services.files.exists(task.input_key):
        cause = (
            "The task was cancelled before its file arrived."
            if task.stop
            else "The file did not arrive in time."
        )
        return services.tasks.reject(task, "03", cause)
    try:
        if task.layout is PRIORITY_LINKS:
            return links.advance(services, task)
        return equipment.advance(services, task, deadline)
    except Refusal as unreadable:
        if _has_begun(services, services.tasks.fresh(task)):
            raise
        return services.tasks.reject(task, "03", str(unreadable))


def _has_begun(services: Services, task: Task) -> bool:
    return (
        links.took_effect(services, task) if task.layout is PRIORITY_LINKS else task.state != "acknowledged"
    )


def _give_up(services: Services, task: Task, failures: int) -> Task:
    logger.error("Giving up on a task", failures=failures)
    count("GivenUp")
    if not _has_begun(services, task):
        return services.tasks.reject(task, "03", _NOTHING_APPLIED)
    task = services.tasks.stop(task, GIVEN_UP)
    if failures < ABANDON_AFTER:
        return task
    return services.tasks.finish(services.tasks.start(task), description=_NO_REPORT)


def _close(services: Services, task: Task) -> None:
    if task.layout is PRIORITY_LINKS:
        services.priority.clean_up(task.operator, task.id)
    services.tasks.close(task)
    following = services.tasks.first_in_line(task.operator) if task.is_in_line else None
    if following and (waiting := services.tasks.get(task.operator, following)).undoes:
        services.intake.send(waiting.reference)
