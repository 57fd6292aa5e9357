"""Following a task to its end, and telling the user how it went."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import IO, Any, NamedTuple

from wholesale import clock
from wholesale.cli.client import TASKS, Client, segment
from wholesale.cli.console import Exit, Failure, bar, counted, note, say, say_json
from wholesale.cli.operator import reports
from wholesale.cli.operator.reports import SavedReport, TaskView
from wholesale.cli.transfers import download
from wholesale.files.text.writer import read_report

FIELDS = "id,state,tableType,rejectionCode,description,lastUpdate,progress,dryRun,undoOf,fileName"
_KINDS_SHOWN = 5
_LINES_SHOWN = 8

Errors = list[dict[str, Any]]


class RowNumbers(NamedTuple):
    """The numbers of a task's rows in the user's file, and the word for them, such as "line" or "row"."""

    numbers: Iterable[int]
    noun: str


def fetch(client: Client, task_id: str) -> TaskView:
    query = {"fields": f"{FIELDS},reportUrl,waitingFor"}
    return dict(client.json("GET", f"{TASKS}/{segment(task_id)}", query=query))


def has_ended(task: TaskView) -> bool:
    return task["state"] in ("done", "rejected")


def wait(client: Client, task_id: str) -> TaskView:
    told = None
    with bar(f"Task {task_id}", "rows") as progress:
        for polls in count():
            task = fetch(client, task_id)
            progress.show(task["progress"]["processed"], task["progress"]["total"] or None)
            if has_ended(task):
                break
            if task.get("waitingFor", told) != told:
                told = task["waitingFor"]
                note(_why_waiting(client, task))
            clock.sleep(min(0.2 + polls / 20, 2))
    return task


def _why_waiting(client: Client, task: TaskView) -> str:
    earlier = fetch(client, task["waitingFor"])
    waits = f"Task {task['id']} waits for task {earlier['id']} ({earlier['fileName']}, {earlier['state']})."
    if earlier["state"] != "acknowledged" or "waitingFor" in earlier:
        return waits
    return f"{waits} If that is an upload whose file will not come, run `wholesale cancel {earlier['id']}`."


def commonest(faults: Iterable[tuple[int, str]]) -> Errors:
    """Groups failed rows by description. `faults` has each row's line and description."""
    kinds: dict[str, dict[str, Any]] = {}
    for line, description in faults:
        if description:
            kind = kinds.setdefault(description, {"description": description, "rows": 0, "lines": []})
            kind["rows"] += 1
            if len(kind["lines"]) < _LINES_SHOWN:
                kind["lines"].append(line)
    return sorted(kinds.values(), key=lambda kind: -kind["rows"])


def say_errors(errors: Errors, place: str = "line") -> None:
    for kind in errors[:_KINDS_SHOWN]:
        lines = ", ".join(map(str, kind["lines"])) + (", ..." if kind["rows"] > len(kind["lines"]) else "")
        say(f"  {kind['rows']:,} x {kind['description']} ({place}{'s' if kind['rows'] > 1 else ''} {lines})")
    if len(errors) > _KINDS_SHOWN:
        say(f"  and {counted(len(errors) - _KINDS_SHOWN, 'other kind')} of error")


def download_report(client: Client, task: TaskView, target: IO[bytes]) -> None:
    with _after_the_end(task):
        download(client, task["reportUrl"], target)


@contextmanager
def _after_the_end(task: TaskView) -> Iterator[None]:
    """Adds to any failure that the task has ended, so the user does not think that nothing changed."""
    advice = f"Run `wholesale status {task['id']} --report FILE`."
    try:
        yield
    except Failure as failure:
        raise Failure(
            f"The task has ended, but its report did not download. {failure} {advice}",
            Exit.USAGE if failure.code == Exit.REJECTED else failure.code,
        ) from None
    except OSError as error:  # On Windows, a file that is open in Excel cannot be replaced.
        raise Failure(
            f"The task has ended, but its report was not saved: {error.strerror or error}. {advice}"
        ) from None


def conclude(
    client: Client,
    task: TaskView,
    copies: Sequence[SavedReport],
    as_json: bool,
    places: RowNumbers | None = None,
) -> Exit:
    """Saves the report, and after it any detailed one. Without `places`, errors name rows of the report."""
    places, copies = places or RowNumbers(count(2), "report row"), copies if "reportUrl" in task else ()
    with _after_the_end(task):
        errors = _errors(client, task, places)
        for copy in copies:
            reports.keep(client, task, copy)
    saved = {name: str(copy.path) for name, copy in zip(("report", "detail"), copies, strict=False)}
    shown = {name: value for name, value in task.items() if name != "reportUrl"}  # It would end up in logs.
    if as_json:
        say_json(shown | {"errors": errors, "report": None} | saved)
    else:
        say(_headline(task))
        for line in _explanation(client, task):
            say(f"  {line}")
        say_errors(errors, places.noun)
        for name, path in saved.items():
            say(f"{name.title()}: {path}")
    if task["state"] == "rejected":
        return Exit.REJECTED
    return Exit.FAILED_ROWS if task["progress"]["failed"] or task.get("description") else Exit.OK


def _errors(client: Client, task: TaskView, places: RowNumbers) -> Errors:
    if "reportUrl" not in task or not task["progress"]["failed"]:
        return []
    with reports.fetched(client, task) as report:
        return commonest(zip(places.numbers, (text for _, text in read_report(report)), strict=False))


def _explanation(client: Client, task: TaskView) -> list[str]:
    if "waitingFor" in task:
        return [_why_waiting(client, task)]
    if task.get("rejectionCode") in ("01", "02"):
        return ["`wholesale allowance` shows your limit, and when you may next change the set."]
    if task["dryRun"] and task["progress"]["changedProducts"] and "reportUrl" in task:
        try:
            return reports.first_changes(client, task)
        except Failure as failure:  # The task's result is still shown without them.
            note(f"The changes cannot be listed: {failure}")
    return []


def _headline(task: TaskView) -> str:
    name = f"{'Dry run' if task['dryRun'] else 'Task'} {task['id']}"
    progress = task["progress"]
    if task["state"] == "rejected":
        return f"{name} rejected ({task['rejectionCode']}), nothing changed: {task['description']}"
    if not has_ended(task):
        return f"{name} {task['state']}: {progress['processed']:,} of {counted(progress['total'], 'row')}."
    changed = (
        f"{counted(progress['changedProducts'], 'product')} {'would change' if task['dryRun'] else 'changed'}"
    )
    replaced = f"the set {'would be' if task['dryRun'] else 'is'} replaced"
    effect = changed if task["tableType"] == "subjectEquipmentData" else replaced
    summary = f"{name} done: {counted(progress['total'], 'row')}, {progress['failed']:,} failed, {effect}."
    return f"{summary} {task.get('description', '')}".strip()
