"""Lists of tasks: an operator's own, and everyone's."""

from wholesale.files.layout import EQUIPMENT, PRIORITY_LINKS
from wholesale.portal.routing import PAGE_ROWS, PageRoute, Visit
from wholesale.tasks.listing import TaskFilter
from wholesale.tasks.task import Task
from wholesale.web.http import Response
from wholesale.web.paging import take

_FILTERS = {
    "failed": TaskFilter(failed=True),
    "equipment": TaskFilter(table_type=EQUIPMENT.table_type),
    "links": TaskFilter(table_type=PRIORITY_LINKS.table_type),
}


def listed(
    visit: Visit, operator: str | None, wanted: TaskFilter, limit: int, before: int = 0
) -> tuple[list[Task], Task | None]:
    """Reads a page of tasks. An applied preview is left out, as the task that applied it is listed."""
    tasks = visit.use.task_finder.newest_first(operator, wanted, before, 2 * limit)
    return take(tasks, limit, lambda task: wanted.keeps(task) and not task.applied_as)


def list_tasks(visit: Visit) -> Response:
    show = visit.parameter("show", "|".join(_FILTERS))
    named = visit.caller.operator or visit.parameter("operator")
    operator = visit.use.operators.get(named).id if named else None
    wanted = _FILTERS[show] if show else TaskFilter()
    tasks, last = listed(visit, operator, wanted, PAGE_ROWS, before := visit.count("before"))
    operators = [] if visit.caller.operator else list(visit.use.operators.all())
    return visit.page(
        "tasks", tasks=tasks, last=last, before=before, show=show, operators=operators, chosen=operator
    )


ROUTES = [PageRoute("GET", "/tasks", list_tasks), PageRoute("GET", "/tasks", list_tasks, role="provider")]
