"""Finds one task by its id, or lists tasks, newest first."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from wholesale import clock, parallel
from wholesale.operators.store import OperatorStore
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import Task, report_key
from wholesale.tasks.views import Retention

_READ_FOR_A_FILTER = 5000


class TaskFilter(NamedTuple):
    state: str | None = None
    table_type: str | None = None
    since: int | None = None
    failed: bool = False

    def keeps(self, task: Task) -> bool:
        return (
            self.state in (None, task.state)
            and self.table_type in (None, task.table_type)
            and (task.has_failed or not self.failed)
            and task.created_at >= (self.since or 0)
        )


@dataclass(frozen=True)
class TaskFinder:
    tasks: TaskStore
    operators: OperatorStore
    retention: Retention

    def one(self, operator: str, task_id: int) -> Task:
        """Returns the task. It is shown as having a report only if S3 still has that report."""
        task = self.tasks.get(operator, task_id)
        if task.has_report and not self.retention.keeps(report_key(operator, task_id), task.updated_at):
            task.report_until = task.updated_at
        return task

    def newest_first(
        self, operator: str | None, wanted: TaskFilter, before: int | None, limit: int
    ) -> Iterator[Task]:
        """Returns the tasks of one operator, or of all if `operator` is None.

        The caller filters them with `wanted.keeps`, and limits how many it looks at.
        """
        operators = [operator] if operator else [found.id for found in self.operators.all()]
        # The first read is divided among the operators. More is read only for those whose tasks are used.
        expected = limit if wanted._replace(since=None) == TaskFilter() else _READ_FOR_A_FILTER
        page = min(expected // max(len(operators), 1), 1000) + 1
        lists = parallel.started(self.tasks.newest_first(one, before, page) for one in operators)
        # A task gets its time just before its id, so the two orders can differ slightly.
        oldest = (wanted.since or 0) - clock.MINUTE
        return takewhile(
            lambda task: task.created_at >= oldest, heapq.merge(*lists, key=lambda task: -task.id)
        )
