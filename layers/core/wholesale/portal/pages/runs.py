"""The provider's sync runs. A file that is uploaded here always starts as a dry run."""

from typing import Any

from wholesale import clock
from wholesale.documents import validate
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.portal.pages.uploads import sent_file, with_drop_zone
from wholesale.portal.routing import PAGE_ROWS, PageRoute, Visit
from wholesale.sync.runs.requests import SyncRunCreate, apply_fault, undo_fault
from wholesale.sync.runs.results import RESULTS
from wholesale.sync.runs.run import Run
from wholesale.sync.runs.views import brake_reasons
from wholesale.web.http import Response, as_json
from wholesale.web.paging import take


def list_runs(visit: Visit, refusal: Refusal | None = None) -> Response:
    """An applied dry run is left out, as the run that applied it is listed."""
    newest = visit.use.run_requests.newest_first(before := visit.count("before"), 2 * PAGE_ROWS)
    runs, last = take(newest, PAGE_ROWS, lambda run: not run.applied_as)
    return with_drop_zone(visit, "runs", refusal, runs=runs, last=last, before=before)


def _described(visit: Visit, size: float) -> SyncRunCreate:
    if not size >= 1:
        raise Refusal(Problem.BAD_VALUE, message("The file is empty."))
    options = {"dryRun": True, "missing": visit.form.text("missing", "ignore")}
    given = {"fileName": sent_file(visit).name or "", "size": int(min(size, 2**53))} | options
    if (made_at := visit.form.moment("as_of")) is not None:
        given["asOf"] = clock.iso(max(made_at, 0))
    return validate(SyncRunCreate, given)


def submit_dry_run(visit: Visit) -> Response:
    content = sent_file(visit).content
    given = _described(visit, len(content))
    return _go_to(visit, visit.use.run_requests.submit(given, visit.caller.key_id, content))


def reserve(visit: Visit) -> Response:
    """Reserves a direct upload, for a file that is too large for one request."""
    given = _described(visit, visit.form.number("size") or 0)
    run, target = visit.use.run_requests.reserve(given, visit.caller.key_id)
    return as_json(201, target._asdict() | {"next": visit.screen.link(f"/runs/{run.id}")})


def _run(visit: Visit) -> Run:
    return visit.use.run_requests.get(visit.path["run"])


def show(visit: Visit) -> Response:
    run = _run(visit)
    if not run.ended and (run.state != "held" or run.stop):
        return visit.page("run_running", run=run, ahead=visit.use.run_requests.waiting_for(run))
    return visit.page(
        "run",
        run=run,
        reasons=brake_reasons(run),
        cannot_apply=apply_fault(run),
        cannot_undo=undo_fault(run),
        rows=_rows(visit, run) if run.has_report else None,
    )


def _rows(visit: Visit, run: Run) -> dict[str, Any]:
    summary, shown = visit.use.run_reports.summary(run), visit.parameter("show", "|".join(RESULTS))
    text, start = visit.parameter("q") or "", visit.count("start")
    page, following = visit.use.run_reports.page(run, summary, shown, text, start, PAGE_ROWS)
    results = {result: summary.results[result] for result in RESULTS if summary.results.get(result)}
    return {
        "page": page,
        "following": following,
        "results": results,
        "show": shown,
        "text": text,
        "start": start,
    }


def report(visit: Visit) -> Response:
    """A large workbook takes a while, so there is a page to wait on."""
    run, request = _run(visit), visit.screen.request
    as_csv = request.choice("format", ["csv", "xlsx"]) == "csv"
    link = visit.use.run_reports.link(run, "csv" if as_csv else "xlsx", bom=True)
    if request.flag("wait"):
        return visit.page("run_report", run=run, ready=bool(link))
    return Response(303, headers={"Location": link or visit.screen.again(wait="true")})


def apply(visit: Visit) -> Response:
    return _go_to(visit, visit.use.run_requests.apply(_run(visit), visit.caller.key_id))


def undo(visit: Visit) -> Response:
    """An undo starts as a dry run too, so that its plan can be read first."""
    return _go_to(visit, visit.use.run_requests.undo(_run(visit), visit.caller.key_id, dry_run=True))


def cancel(visit: Visit) -> Response:
    run = _run(visit)
    try:
        return _go_to(visit, visit.use.run_requests.cancel(run))
    except Refusal:
        return visit.redirect(f"/runs/{run.id}", done="run-ended")


def _go_to(visit: Visit, run: Run) -> Response:
    return visit.redirect(f"/runs/{run.id}")


_ONE = "/runs/{run}"
ROUTES = [
    PageRoute("GET", "/runs", list_runs, role="provider"),
    PageRoute("POST", "/runs", submit_dry_run, role="provider", retype=list_runs),
    PageRoute("POST", "/run-uploads", reserve, role="provider"),
    PageRoute("GET", _ONE, show, role="provider"),
    PageRoute("GET", f"{_ONE}/report", report, role="provider"),
    PageRoute("POST", f"{_ONE}/apply", apply, role="provider"),
    PageRoute("POST", f"{_ONE}/undo", undo, role="provider"),
    PageRoute("POST", f"{_ONE}/cancel", cancel, role="provider"),
]
