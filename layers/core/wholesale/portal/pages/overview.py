"""The provider's first page: what needs attention."""

from wholesale import clock, parallel
from wholesale.portal.routing import PageRoute, Visit
from wholesale.tasks.listing import TaskFilter
from wholesale.web.http import Response
from wholesale.web.paging import take

_DAYS = 7
_TASKS = 15


def show(visit: Visit) -> Response:
    use, wanted = visit.use, TaskFilter(failed=True, since=clock.now() - _DAYS * clock.DAY)
    operators = list(use.operators.all())
    troubles = parallel.each(lambda operator: use.undelivered.trouble(operator.id), operators)
    tasks = use.task_finder.newest_first(None, wanted, None, _TASKS)
    # Previews are left out, as errors in them need no attention.
    failed, more = take(tasks, _TASKS, lambda task: wanted.keeps(task) and not task.dry_run)
    down = [(operator, trouble) for operator, trouble in zip(operators, troubles, strict=True) if trouble]
    runs = {"latest": use.run_requests.latest(), "held": use.run_requests.held()}
    return visit.page(
        "overview", runs=runs, operators=operators, down=down, failed=failed, more=more, days=_DAYS
    )


ROUTES = [PageRoute("GET", "", show, role="provider")]
