"""Following a task to its end, and telling the user how it went."""

import codecs
import shutil
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from urllib3.exceptions import HTTPError

from wholesale import clock
from wholesale.cli.client import TASKS, Client, segment
from wholesale.cli.console import Exit, Failure, bar, counted, say, say_json
from wholesale.cli.files import replacing
from wholesale.tables.writer import read_report

FIELDS = "id,state,tableType,rejectionCode,description,lastUpdate,progress,dryRun,undoOf,fileName"
_KINDS_SHOWN = 5
_LINES_SHOWN = 8

Task = dict[str, Any]
Errors = list[dict[str, Any]]


def fetch(client: Client, task_id: str) -> Task:
    return dict(client.json("GET", f"{TASKS}/{segment(task_id)}", query={"fields": f"{FIELDS},reportUrl"}))


def has_ended(task: Task) -> bool:
    return task["state"] in ("done", "rejected")


def wait(client: Client, task_id: str) -> Task:
    with bar(f"Task {task_id}", "rows") as progress:
        for polls in count():
            task = fetch(client, task_id)
            progress.show(task["progress"]["processed"], task["progress"]["total"] or None)
            if has_ended(task):
                break
            clock.sleep(min(0.2 + polls / 20, 2))
    return task


def commonest(faults: Iterable[tuple[int, str]]) -> Errors:
    """Takes each row's line and description."""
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


def download_report(client: Client, task: Task, target: IO[bytes]) -> None:
    reply = client.send("GET", task["reportUrl"], None, {}, stream=True)
    try:
        if reply.status != 200:
            raise HTTPError
        shutil.copyfileobj(reply, target)
    except HTTPError:
        advice = f"run `wholesale status {task['id']} --report FILE`"
        raise Failure(
            f"The task has ended, but its report did not download; {advice}.", Exit.UNREACHABLE
        ) from None


def conclude(
    client: Client,
    task: Task,
    report: Path | None,
    as_json: bool,
    lines: Iterator[int] | None = None,
    bom: bool = False,
) -> Exit:
    """`lines` gives each row's line in the submitted file; without it, errors name rows of the report."""
    errors: Errors = []
    saved = report if "reportUrl" in task else None
    if "reportUrl" in task and (saved or task["progress"]["failed"]):
        with TemporaryFile() as copy:
            download_report(client, task, copy)
            errors = commonest(zip(lines or count(2), (text for _, text in read_report(copy)), strict=False))
            if saved:
                _save(copy, saved, bom)
    shown = {name: value for name, value in task.items() if name != "reportUrl"}  # It would end up in logs.
    if as_json:
        say_json(shown | {"errors": errors, "report": saved and str(saved)})
    else:
        say(_headline(task))
        say_errors(errors, "line" if lines else "report row")
        if saved:
            say(f"Report: {saved}")
    if task["state"] == "rejected":
        return Exit.REJECTED
    return Exit.FAILED_ROWS if task["progress"]["failed"] or task.get("description") else Exit.OK


def _save(report: IO[bytes], path: Path, bom: bool) -> None:
    report.seek(0)
    with replacing(path) as target:
        target.write(codecs.BOM_UTF8 if bom else b"")
        shutil.copyfileobj(report, target)


def _headline(task: Task) -> str:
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
