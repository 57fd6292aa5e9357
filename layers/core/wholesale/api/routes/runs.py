"""The provider's routes for sync runs."""

from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routing import PROVIDER, ApiRoute, Call, Parameter
from wholesale.sync.runs.requests import SyncRunCreate
from wholesale.sync.runs.run import RUN_ID, Run
from wholesale.sync.runs.views import view
from wholesale.tasks.names import MEDIA_TYPES

_RUNS = f"{PROVIDER}/syncRun"
_ONE = _RUNS + "/{runId}"
_FORMAT = Parameter("format", "A workbook, or CSV.", {"type": "string", "enum": list(MEDIA_TYPES)})
_BOM = Parameter("bom", "Start a CSV report with the mark that Excel needs.", {"type": "boolean"})
_DRY_RUN = Parameter("dryRun", "Make the undo's plan and report, but change nothing.", {"type": "boolean"})


def _run(call: Call) -> Run:
    return call.use.run_requests.get(call.path["runId"])


def _location(call: Call, run: Run) -> dict[str, str]:
    return {"Location": call.request.url(f"{_RUNS}/{run.id}")}


def _accepted(call: Call, run: Run) -> Response:
    return as_json(202, view(run), _location(call, run))


def create_run(call: Call) -> Response:
    """Start a sync run.

    PUT the whole file to `uploadUrl` with `uploadHeaders` within an hour. The run plans every change before
    it writes any, and is `held` if the plan looks like a wrong export.
    """
    run, upload = call.use.run_requests.reserve(call.document(SyncRunCreate), call.key_id)
    target = {"uploadUrl": upload.url, "uploadHeaders": upload.headers}
    return as_json(201, view(run) | target, _location(call, run))


def list_runs(call: Call) -> Response:
    """List sync runs, newest first."""
    paging = Paging(call.request, RUN_ID)
    runs = call.use.run_requests.newest_first(int(paging.cursor or 0), paging.limit + 1)
    return paging.reply(runs, cursor_of=lambda run: str(run.id), view=view)


def get_run(call: Call) -> Response:
    """Read a sync run.

    `counts` are of products, except that `overwritten` and `kept` count operators' values. Those of a held
    run or a dry run say what it would do.
    """
    run = _run(call)
    return as_json(200, view(run, call.use.run_requests.waiting_for(run)))


def get_report(call: Call) -> Response:
    """Redirect to a sync run's report.

    It has a row for each changed field, kept value, failure, warning and missing product. Do not send your
    key on to the link. Above 50,000 rows, a workbook or a report with `bom` answers 202 until it is made.
    """
    as_workbook = call.request.choice(_FORMAT.name, MEDIA_TYPES) == "xlsx"
    bom = call.request.flag(_BOM.name)
    if link := call.use.run_reports.link(_run(call), "xlsx" if as_workbook else "csv", bom):
        return Response(303, headers={"Location": link})
    return as_json(202, {}, {"Retry-After": "5"})


def apply_run(call: Call) -> Response:
    """Release a held run, or start the real run of a dry run's file."""
    return _accepted(call, call.use.run_requests.apply(_run(call), call.key_id))


def cancel_run(call: Call) -> Response:
    """Cancel a sync run.

    One that has written nothing ends `rejected`. One that is writing ends `done`, and can be undone.
    """
    return _accepted(call, call.use.run_requests.cancel(_run(call)))


def undo_run(call: Call) -> Response:
    """Undo a sync run.

    A new run puts back what this one changed, and whose each value was. A field that has changed since is
    left alone and reported. Products that the run created are terminated.
    """
    dry_run = call.request.flag(_DRY_RUN.name)
    return _accepted(call, call.use.run_requests.undo(_run(call), call.key_id, dry_run))


ROUTES = [
    ApiRoute("POST", _RUNS, "createSyncRun", create_run, {201: "SyncRunUpload"}, "SyncRunCreate"),
    ApiRoute("GET", _RUNS, "listSyncRuns", list_runs, {200: "SyncRuns"}, "", PAGING),
    ApiRoute("GET", _ONE, "getSyncRun", get_run, {200: "SyncRun"}),
    ApiRoute(
        "GET",
        f"{_ONE}/report",
        "getSyncRunReport",
        get_report,
        {200: "Report", 202: "Nothing", 303: ""},
        "",
        (_FORMAT, _BOM),
    ),
    ApiRoute("POST", f"{_ONE}/apply", "applySyncRun", apply_run, {202: "SyncRun"}),
    ApiRoute("POST", f"{_ONE}/cancel", "cancelSyncRun", cancel_run, {202: "SyncRun"}),
    ApiRoute("POST", f"{_ONE}/undo", "undoSyncRun", undo_run, {202: "SyncRun"}, "", (_DRY_RUN,)),
]
