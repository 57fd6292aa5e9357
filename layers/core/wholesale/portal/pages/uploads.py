"""The operator's first page, and files on their way in. Here a file is only ever tried."""

import io
from contextlib import suppress
from typing import Any

from wholesale.accounts.access import scope_to_run
from wholesale.documents import validate
from wholesale.errors import Problem, Refusal
from wholesale.files.checking import WORKBOOK_EFFORT, check_quickly
from wholesale.files.layout import EQUIPMENT, LAYOUTS, Layout
from wholesale.files.reader import TableFile
from wholesale.files.unpacking import MAX_BYTES, Enough
from wholesale.portal import security
from wholesale.portal.pages.task_lists import listed
from wholesale.portal.routing import Route, Visit
from wholesale.tasks.listing import TaskFilter
from wholesale.tasks.metadata import V1_TYPE, UploadFile, draft_task
from wholesale.tasks.names import clean_name
from wholesale.tasks.task import INPUTS, Task
from wholesale.web.http import MAX_BODY, Response, as_json
from wholesale.web.multipart import Part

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


def try_file(visit: Visit) -> Response:
    file = _file(visit)
    layout = LAYOUTS.get(visit.form.text("table")) or _layout_of(file.content)
    checked = check_quickly(file.content, layout, None, MAX_BODY + 1)
    draft = _draft(visit, layout or EQUIPMENT, file.file_name)
    draft.charset, draft.guarded = checked.charset, checked.guarded
    return visit.redirect(f"/tasks/{visit.use.requests.submit(draft, file.content, None).id}")


def reserve(visit: Visit) -> Response:
    """The script sends a large file's size and its start, and PUTs the whole where the answer says."""
    start, size = _file(visit), visit.form.number("size") or 0.0
    file = validate(
        UploadFile, {"fileName": start.file_name, "size": int(size) if size.is_integer() else size}
    )
    whole_lines = start.content.rpartition(b"\n")[0]
    layout = LAYOUTS.get(visit.form.text("table")) or _layout_of(whole_lines) or EQUIPMENT
    task, target = visit.use.requests.reserve_upload(
        _draft(visit, layout, file.file_name), file.size, None, None
    )
    return as_json(201, target._asdict() | {"next": visit.screen.link(f"/tasks/{task.id}")})


def _file(visit: Visit) -> Part:
    if visit.form.file is None:
        raise Refusal(Problem.MISSING_FIELD, "Choose a file first.")
    return visit.form.file


def _layout_of(content: bytes) -> Layout | None:
    """By the header. What is wrong with a file that has none is for its check to say."""
    with suppress(Refusal, Enough):
        return TableFile(io.BytesIO(content), effort=WORKBOOK_EFFORT).layout
    return None


def _draft(visit: Visit, layout: Layout, name: str | None) -> Task:
    metadata = {"@type": V1_TYPE, "tableType": layout.table_type}
    draft = draft_task(metadata, "v1", visit.use.operators.get(visit.operator), visit.caller.key_id)
    draft.dry_run, draft.file_name = True, clean_name(name, layout.table_type)
    return draft


ROUTES = [
    Route("GET", "", home),
    Route("POST", "", try_file, scope_to_run(dry_run=True), retype=home),
    Route("POST", "/uploads", reserve, scope_to_run(dry_run=True)),
]
