"""The operator's first page, and uploads. A file that is uploaded here always starts as a dry run."""

from typing import Any

from wholesale.accounts.access import scope_to_run
from wholesale.errors import Problem, Refusal
from wholesale.files.unpacking import MAX_BYTES
from wholesale.messages import message
from wholesale.portal import security
from wholesale.portal.pages.task_lists import listed
from wholesale.portal.routing import PageRoute, Visit
from wholesale.tasks.listing import TaskFilter
from wholesale.tasks.names import clean_name
from wholesale.tasks.submitting import SentFile
from wholesale.tasks.task import INPUTS
from wholesale.web.http import MAX_BODY, Response, as_json

DIRECT_ABOVE = MAX_BODY - 16 * 1024
"""A larger file would not fit in a request beside the form's other fields."""
_RECENT = 5


def with_drop_zone(visit: Visit, template: str, refusal: Refusal | None, **values: Any) -> Response:
    name = clean_name(visit.form.file.file_name, "") if visit.form.file else ""
    zone = {"direct_above": DIRECT_ABOVE, "most": MAX_BYTES, "refused": name}
    response = visit.page(template, refusal, zone=zone, **values)
    response.headers |= security.policy(uploads=visit.use.files.address(INPUTS))
    return response


def home(visit: Visit, refusal: Refusal | None = None) -> Response:
    tasks, _ = listed(visit, visit.operator, TaskFilter(), _RECENT)
    return with_drop_zone(
        visit, "home", refusal, tasks=tasks, trouble=visit.use.undelivered.trouble(visit.operator)
    )


def submit_dry_run(visit: Visit) -> Response:
    task = visit.use.submitter.submit_dry_run(
        visit.operator, visit.caller.key_id, sent_file(visit), visit.form.text("table")
    )
    return visit.redirect(f"/tasks/{task.id}")


def reserve(visit: Visit) -> Response:
    """Reserves a direct upload. The page's script sends a file's size and start, then PUTs it to the link."""
    start, size = sent_file(visit), visit.form.number("size") or 0.0
    task, target = visit.use.submitter.reserve_dry_run(
        visit.operator, visit.caller.key_id, start, size, visit.form.text("table")
    )
    return as_json(201, target._asdict() | {"next": visit.screen.link(f"/tasks/{task.id}")})


def sent_file(visit: Visit) -> SentFile:
    if visit.form.file is None:
        raise Refusal(Problem.MISSING_FIELD, message("Choose a file first."))
    return SentFile(visit.form.file.content, visit.form.file.file_name)


ROUTES = [
    PageRoute("GET", "", home),
    PageRoute("POST", "", submit_dry_run, scope_to_run(dry_run=True), retype=home),
    PageRoute("POST", "/uploads", reserve, scope_to_run(dry_run=True)),
]
