"""One task: its progress, its preview or result, its report, and what can be done with it."""

from typing import Any

from wholesale import clock
from wholesale.accounts.access import scope_to_run
from wholesale.errors import Refusal
from wholesale.exports.report_variants import ReportVariant
from wholesale.files.layout import PRIORITY_LINKS
from wholesale.portal.routing import PAGE_ROWS, PageRoute, Visit
from wholesale.priority.rules import next_update_allowed
from wholesale.tasks.reports.ledger import Summary
from wholesale.tasks.reports.outcome import CHANGED, FAILED, SUPERSEDED, UNCHANGED
from wholesale.tasks.requests import apply_fault, undo_fault
from wholesale.tasks.task import Task
from wholesale.telemetry import logger
from wholesale.web.http import Response

_RESULTS = (CHANGED, FAILED, UNCHANGED, SUPERSEDED)
_ALL = "all"
_STALE_AFTER = clock.HOUR


def _task(visit: Visit) -> Task:
    logger.append_keys(task_id=int(visit.path["task"]))
    return visit.use.task_finder.one(visit.operator, int(visit.path["task"]))


def show(visit: Visit) -> Response:
    task = _task(visit)
    if not task.ended:
        has_file = task.state != "acknowledged" or visit.use.files.exists(task.input_key)
        return visit.page(
            "task_running", task=task, has_file=has_file, ahead=visit.use.tasks.holding_up(task)
        )
    summary = visit.use.previews.summary(task) if task.has_report else None
    is_links = task.layout is PRIORITY_LINKS
    return visit.page(
        "task",
        task=task,
        is_links=is_links,
        summary=summary,
        cause=task.cause,
        cannot_apply=apply_fault(task),
        cannot_undo=undo_fault(task),
        undone_by=visit.use.requests.undone_by(task),
        is_stale=clock.now() - task.updated_at > _STALE_AFTER,
        allowance=_allowance(visit, task) if is_links else None,
        rows=_rows(visit, task, summary) if summary and task.has_ledger else None,
    )


def _allowance(visit: Visit, task: Task) -> dict[str, int | None]:
    allowed = visit.use.priority.current(task.operator).next_allowed
    return {
        "limit": visit.use.allowances.limit(task.operator) if task.rejection_code == "02" else None,
        "not_before": allowed if allowed > clock.now() else None,
        "then": next_update_allowed(clock.now()),
    }


def _rows(visit: Visit, task: Task, summary: Summary) -> dict[str, Any]:
    """Reads a page of the task's rows. With no filter chosen, it shows the changed or the failed ones."""
    order = (FAILED, CHANGED) if task.state == "rejected" else (CHANGED, FAILED)
    first = next((result for result in order if summary.results.get(result)), _ALL)
    show = visit.parameter("show", "|".join((*_RESULTS, _ALL))) or first
    kind = dict(enumerate(summary.errors, 1)).get(visit.count("error"))
    text, start = visit.parameter("q") or "", visit.count("start")
    wanted = None if show == _ALL else show
    page = visit.use.previews.page(
        task.ledger_key, summary, wanted, kind.description if kind else text, start, PAGE_ROWS
    )
    return {"page": page, "show": show, "kind": kind, "text": text, "start": start}


def report(visit: Visit) -> Response:
    """A large workbook takes a while, so there is a page to wait on."""
    task, request = _task(visit), visit.screen.request
    only_failed, as_csv = request.choice("only", [FAILED]), request.choice("format", ["csv", "xlsx"]) == "csv"
    form = ReportVariant(
        "failed" if only_failed else None, task.has_ledger, "csv" if as_csv else "xlsx", bom=True
    )
    link = visit.use.variants.link(task, form)
    if request.flag("wait"):
        return visit.page("report", task=task, ready=bool(link))
    return Response(303, headers={"Location": link or visit.screen.again(wait="true")})


def apply(visit: Visit) -> Response:
    return _go_to(visit, visit.use.requests.apply(_task(visit), visit.caller.key_id))


def undo(visit: Visit) -> Response:
    """Starts an undo. Each rendering of the page has its own nonce, so a double click starts one task."""
    task = _task(visit)
    key = f"undo\n{task.id}\n{visit.form.text('nonce')}"
    return _go_to(visit, visit.use.requests.undo(task, visit.caller.key_id, False, key))


def cancel(visit: Visit) -> Response:
    task = _task(visit)
    try:
        return _go_to(visit, visit.use.requests.cancel(task))
    except Refusal:
        return visit.redirect(f"/tasks/{task.id}", done="too-late")


def _go_to(visit: Visit, task: Task) -> Response:
    return visit.redirect(f"/tasks/{task.id}")


_ONE = "/tasks/{task}"
_PAGES = [PageRoute("GET", _ONE, show), PageRoute("GET", f"{_ONE}/report", report)]
ROUTES = [
    *_PAGES,
    *map(PageRoute.for_provider, _PAGES),
    PageRoute("POST", f"{_ONE}/apply", apply, scope_to_run(dry_run=False)),
    PageRoute("POST", f"{_ONE}/undo", undo, scope_to_run(dry_run=False)),
    PageRoute("POST", f"{_ONE}/cancel", cancel, "write"),
]
