"""The operator's commands for files and their tasks."""

import os
from itertools import islice
from pathlib import Path
from typing import Annotated
from uuid import uuid4

import typer

from wholesale.cli import outcome, sending
from wholesale.cli.client import TASKS, Client, segment
from wholesale.cli.console import (
    Exit,
    Failure,
    JsonFlag,
    counted,
    note,
    say,
    say_json,
    say_table,
)
from wholesale.cli.files import Bom, seekable
from wholesale.tables.layout import LAYOUTS, TableType
from wholesale.tables.reader import TableFile
from wholesale.tables.unpacking import MAX_BYTES
from wholesale.tasks.names import clean_name, with_suffix

File = Annotated[Path, typer.Argument(help="A CSV file, gzipped or not.", show_default=False)]
TaskId = Annotated[str, typer.Argument(help="The task's id.", show_default=False)]
Charset = Annotated[str | None, typer.Option(help="The file's charset, if neither Unicode nor Polish.")]
Table = Annotated[TableType | None, typer.Option(help="Only if the header names columns of both tables.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Get the report, but change nothing.")]
Report = Annotated[Path | None, typer.Option(help="Save the report here.")]
NoWait = Annotated[bool, typer.Option("--no-wait", help="Return as soon as the task is accepted.")]


def check(file: File, charset: Charset = None, table_type: Table = None, as_json: JsonFlag = False) -> None:
    """Check a file's form, offline. Only a dry run can tell whose the products are."""
    with seekable(file) as opened:
        table = TableFile(opened, LAYOUTS.get(table_type or ""), charset)
        rows = 0
        errors = outcome.commonest((row.line, row.fault) for row in table.rows() if (rows := rows + 1))
    failed = sum(kind["rows"] for kind in errors)
    if as_json:
        summary = {"tableType": table.layout.table_type, "charset": table.survey.charset, "total": rows}
        say_json(summary | {"failed": failed, "errors": errors})
    else:
        kind = f"{table.layout.table_type}, {table.survey.charset}"
        say(f"{file}: {kind}, {counted(rows, 'row')}, {failed:,} malformed.")
        outcome.say_errors(errors)
    raise typer.Exit(Exit.FAILED_ROWS if failed else Exit.OK)


def submit(
    file: File,
    dry_run: DryRun = False,
    report: Annotated[Path | None, typer.Option(help="Save the report here, not as FILE_result.")] = None,
    bom: Bom = False,
    charset: Charset = None,
    table_type: Table = None,
    idempotency_key: Annotated[
        str | None, typer.Option(help="Makes running this again safe for 24 hours.")
    ] = None,
    no_wait: NoWait = False,
    as_json: JsonFlag = False,
) -> None:
    """Submit a file, wait for the task, and save its report. The header tells which table it is."""
    client = Client.operator()
    with seekable(file) as opened:
        table = TableFile(opened, LAYOUTS.get(table_type or ""), charset)
        table.check_start(MAX_BYTES + 1)
        name = clean_name(file.name, table.layout.table_type)
        report = report or (file.parent if file.is_file() else Path()) / with_suffix(name, "_result")
        if not no_wait:
            _check_target(report, file)
        key = idempotency_key or uuid4().hex
        accepted = sending.send(
            client, sending.Submission(opened, name, table.layout.table_type, key, charset, dry_run)
        )
        task = _follow(client, accepted["id"], no_wait)
        raise typer.Exit(
            outcome.conclude(client, task, report, as_json, (row.line for row in table.rows()), bom)
        )


def _check_target(report: Path, source: Path | None = None) -> None:
    """Before the task exists, while nothing is lost by stopping."""
    if source and report.exists() and report.samefile(source):
        raise Failure("The report would overwrite the file itself; give another --report.")
    if report.is_dir() or not os.access(report if report.exists() else report.parent, os.W_OK):
        raise Failure(f"Cannot write the report to {report}; give another --report.")


def _follow(client: Client, task_id: str, no_wait: bool) -> outcome.Task:
    if no_wait:
        return outcome.fetch(client, task_id)
    note(f"Task {task_id} accepted.")
    try:
        return outcome.wait(client, task_id)
    except KeyboardInterrupt:
        raise Failure(
            f"Task {task_id} goes on; `wholesale cancel {task_id}` stops it.", Exit.INTERRUPTED
        ) from None


def status(
    task_id: TaskId,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it ends.")] = False,
    report: Report = None,
    bom: Bom = False,
    as_json: JsonFlag = False,
) -> None:
    """Show a task, and its commonest errors."""
    client = Client.operator()
    task = outcome.wait(client, task_id) if wait else outcome.fetch(client, task_id)
    code = outcome.conclude(client, task, report, as_json, bom=bom)
    if report and "reportUrl" not in task:
        why = "it has none" if outcome.has_ended(task) else "add --wait"
        raise Failure(f"No report was saved; {why}.", Exit.REJECTED)
    raise typer.Exit(code)


def tasks(
    state: Annotated[str | None, typer.Option(help="acknowledged, inprogress, rejected or done.")] = None,
    table_type: Annotated[
        str | None, typer.Option(help="subjectEquipmentData or subjectPriorityLinks.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1)] = 20,
    as_json: JsonFlag = False,
) -> None:
    """List your tasks, newest first."""
    query = {"state": state, "tableType": table_type, "fields": outcome.FIELDS, "limit": min(limit, 1000)}
    found = list(islice(Client.operator().each(TASKS, query), limit))
    if as_json:
        say_json(found)
        return
    rows = (
        (
            task["id"],
            _state(task),
            task["lastUpdate"],
            task["progress"]["total"],
            task["progress"]["failed"],
            task["fileName"],
        )
        for task in found
    )
    say_table(("ID", "STATE", "UPDATED", "ROWS", "FAILED", "FILE"), rows)


def _state(task: outcome.Task) -> str:
    return f"{task['state']} {task.get('rejectionCode', '')}".strip() + (
        " (dry run)" if task["dryRun"] else ""
    )


def cancel(
    task_id: TaskId, report: Report = None, no_wait: NoWait = False, as_json: JsonFlag = False
) -> None:
    """Stop a task. Rows already applied stay so, until you undo it."""
    client = Client.operator()
    client.call("POST", f"{TASKS}/{segment(task_id)}/cancel")
    task = outcome.fetch(client, task_id) if no_wait else outcome.wait(client, task_id)
    outcome.conclude(client, task, report, as_json)


def undo(
    task_id: TaskId,
    dry_run: DryRun = False,
    report: Report = None,
    bom: Bom = False,
    no_wait: NoWait = False,
    as_json: JsonFlag = False,
) -> None:
    """Put back what an equipment task replaced."""
    client = Client.operator()
    if report:
        _check_target(report)
    query, headers = {"dryRun": "true" if dry_run else None}, {"Idempotency-Key": uuid4().hex}
    created = client.json("POST", f"{TASKS}/{segment(task_id)}/undo", None, query, headers)
    raise typer.Exit(
        outcome.conclude(client, _follow(client, created["id"], no_wait), report, as_json, bom=bom)
    )
