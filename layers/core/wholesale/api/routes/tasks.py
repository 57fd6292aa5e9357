"""Reading, cancelling and undoing tasks, under both prefixes."""

import re
from collections.abc import Collection, Iterator
from typing import Any, get_args

from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routing import PROVIDER, V1, V2, ApiRoute, Call, Parameter
from wholesale.errors import Problem, Refusal, shown
from wholesale.exports.report_variants import ReportVariant
from wholesale.files.layout import LAYOUTS
from wholesale.messages import message
from wholesale.tasks.listing import TaskFilter
from wholesale.tasks.names import MEDIA_TYPES
from wholesale.tasks.task import TASK_ID, State, Task
from wholesale.tasks.views import ALWAYS, ON_REQUEST, SPECIFIED, represent
from wholesale.telemetry import logger

TASK_PATHS = {"v1": f"{V1}/UpdateTableTask", "v2": f"{V2}/updateTableTask"}
_MAX_KEY = 255

DRY_RUN = Parameter(
    "dryRun", "Give the report and verdict of a real run, but change nothing.", {"type": "boolean"}
)
IDEMPOTENCY_KEY = Parameter(
    "Idempotency-Key",
    "For 24 hours, the same key with the same content returns the same task.",
    {"type": "string", "minLength": 1, "maxLength": _MAX_KEY},
    "header",
)
_FIELDS = Parameter(
    "fields",
    f"First-level fields, separated by commas. Given only when asked for: {', '.join(ON_REQUEST)}.",
    {"type": "string", "examples": ["id,state,progress"]},
)
_FILTERS = (
    Parameter("state", "Only tasks in this state.", {"type": "string", "enum": list(get_args(State))}),
    Parameter("tableType", "Only tasks of this table.", {"type": "string", "enum": list(LAYOUTS)}),
    Parameter("since", "Only tasks submitted from this time on.", {"type": "string", "format": "date-time"}),
    Parameter("failed", "Only tasks that were rejected, or have failed rows.", {"type": "boolean"}),
)
_OPERATOR = Parameter("operator", "Only this operator's tasks.", {"type": "string"})
_ONLY = Parameter(
    "only", "Only the rows with this result.", {"type": "string", "enum": ["failed", "changed"]}
)
_FORMAT = Parameter(
    "format", "A workbook has text cells only.", {"type": "string", "enum": list(MEDIA_TYPES)}
)
_REPORT_FORMS = (
    _ONLY,
    Parameter("detail", "Add `result`, `previousValue` and the file's own columns.", {"type": "boolean"}),
    _FORMAT,
    Parameter("bom", "Start a CSV file with a byte order mark, which Excel needs.", {"type": "boolean"}),
)


def idempotency_key(call: Call) -> str | None:
    key = call.request.header(IDEMPOTENCY_KEY.name)
    if key is not None and not (0 < len(key) <= _MAX_KEY and key.isprintable()):
        raise Refusal(
            Problem.BAD_HEADER,
            message("Idempotency-Key must be 1 to {most} printable characters.", most=_MAX_KEY),
        )
    return key


def location(call: Call, task: Task) -> dict[str, str]:
    return {"Location": call.request.url(f"{TASK_PATHS[task.dialect]}/{task.id}")}


def shown_task(call: Call, task: Task, fields: Collection[str] = SPECIFIED) -> dict[str, Any]:
    """V2 requires `relatedParty` of every task, also of one submitted in V1."""
    waiting_for = call.use.tasks.holding_up(task) if "waitingFor" in fields else None
    return represent(task, call.use.files, fields, call.route.prefix == V2, waiting_for)


def accepted(call: Call, task: Task) -> Response:
    return as_json(202, shown_task(call, task), location(call, task))


def _task(call: Call) -> Task:
    text = call.path["taskId"]
    if not re.fullmatch(TASK_ID, text):
        raise Refusal(
            Problem.NOT_FOUND, message("You have no task {text}; a task's id is a number.", text=text)
        )
    logger.append_keys(task_id=int(text))
    return call.use.task_finder.one(call.operator, int(text))


def _fields(call: Call) -> Collection[str]:
    asked = {name.strip() for text in call.request.query.get("fields", ()) for name in text.split(",")} - {""}
    known = (*SPECIFIED, *ON_REQUEST, *ALWAYS, *(() if call.operator else ("operatorId",)))
    if unknown := sorted(asked.difference(known)):
        raise Refusal(
            Problem.BAD_PARAMETER,
            message(
                "There is no field {name}; pick from {names}.", name=shown(unknown[0]), names=", ".join(known)
            ),
        )
    return asked or SPECIFIED


def get_task(call: Call) -> Response:
    """Read a task.

    `reportUrl` is signed afresh for each request, and works for up to an hour.
    """
    fields = _fields(call)
    return as_json(200, shown_task(call, _task(call), fields))


def list_tasks(call: Call) -> Response:
    """List your tasks, newest first."""
    return _listed(call, call.operator)


def list_all_tasks(call: Call) -> Response:
    """List every operator's tasks, newest first, each with its `operatorId`."""
    named = call.request.parameter(_OPERATOR.name)
    return _listed(call, None if named is None else call.use.operators.get(named).id)


def _listed(call: Call, operator: str | None) -> Response:
    request, paging, fields = call.request, Paging(call.request, TASK_ID), _fields(call)
    wanted = TaskFilter(
        request.choice("state", get_args(State)),
        request.choice("tableType", LAYOUTS),
        request.moment("since"),
        request.flag("failed"),
    )
    return paging.reply(
        call.use.task_finder.newest_first(operator, wanted, int(paging.cursor or 0), paging.limit),
        cursor_of=lambda task: str(task.id),
        view=lambda task: (
            shown_task(call, task, fields) | ({} if call.operator else {"operatorId": task.operator})
        ),
        keep=wanted.keeps,
    )


def get_report(call: Call) -> Response:
    """Redirect to a task's report.

    Do not send your key on to the link; S3 refuses a request that is signed twice. Above 50,000 rows, a
    detailed report, a workbook or `only=changed` answers 202 until it is made; ask again.
    """
    request = call.request
    only, file_format = (request.choice(wanted.name, wanted.schema["enum"]) for wanted in (_ONLY, _FORMAT))
    variant = ReportVariant._make((only, request.flag("detail"), file_format or "csv", request.flag("bom")))
    if link := call.use.variants.link(_task(call), variant):
        return Response(303, headers={"Location": link})
    return as_json(202, {}, {"Retry-After": "5"})


def cancel(call: Call) -> Response:
    """Cancel a task.

    Rows already applied stay applied; the others are reported as cancelled.
    """
    return accepted(call, call.use.requests.cancel(_task(call)))


def undo(call: Call) -> Response:
    """Undo an equipment task.

    A new task puts back what this one replaced. A value changed since is left alone and reported.
    """
    dry_run, key = call.request.flag(DRY_RUN.name), idempotency_key(call)
    return accepted(call, call.use.requests.undo(_task(call), call.key_id, dry_run, key))


def _routes(path: str, dialect: str) -> Iterator[ApiRoute]:
    one = path + "/{taskId}"
    yield ApiRoute(
        "GET", path, f"listTasks{dialect}", list_tasks, {200: "Tasks"}, "", (*_FILTERS, _FIELDS, *PAGING)
    )
    yield ApiRoute("GET", one, f"getTask{dialect}", get_task, {200: "TaskFields"}, "", (_FIELDS,))
    yield ApiRoute(
        "GET",
        f"{one}/report",
        f"getReport{dialect}",
        get_report,
        {200: "Report", 202: "Nothing", 303: ""},
        "",
        _REPORT_FORMS,
    )
    yield ApiRoute("POST", f"{one}/cancel", f"cancel{dialect}", cancel, {202: "Task"})
    yield ApiRoute(
        "POST", f"{one}/undo", f"undo{dialect}", undo, {202: "Task"}, "", (DRY_RUN, IDEMPOTENCY_KEY)
    )


ROUTES = [route for dialect, path in TASK_PATHS.items() for route in _routes(path, dialect.upper())]
ROUTES.append(
    ApiRoute(
        "GET",
        f"{PROVIDER}/task",
        "listAllTasks",
        list_all_tasks,
        {200: "Tasks"},
        "",
        (*_FILTERS, _OPERATOR, _FIELDS, *PAGING),
    )
)
