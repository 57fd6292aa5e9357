"""The operator's commands for files and their tasks."""

from pathlib import Path
from typing import Annotated, Literal
from uuid import uuid4

import typer

from wholesale.cli.client import TASKS, Client, segment
from wholesale.cli.console import Exit, Failure, JsonFlag, counted, note, say, say_json
from wholesale.cli.files import STANDARD, check_writable, seekable
from wholesale.cli.operator import outcome, sending
from wholesale.cli.operator.reports import SavedReport, TaskView, named_after
from wholesale.cli.options import Bom, Charset, DryRun, OnBehalf
from wholesale.files.layout import LAYOUTS, TableType
from wholesale.files.reader import OperatorFile
from wholesale.files.unpacking import MAX_BYTES
from wholesale.tasks.names import clean_name

File = Annotated[
    Path, typer.Argument(help="A workbook (.xlsx) or a CSV file; - for standard input.", show_default=False)
]
TaskId = Annotated[str, typer.Argument(help="The task's id.", show_default=False)]
Table = Annotated[TableType | None, typer.Option(help="Only if the header names columns of both tables.")]
Report = Annotated[Path | None, typer.Option(help="Save the report here; as a workbook if it ends in .xlsx.")]
Detail = Annotated[
    bool, typer.Option("--detail", help="Save the report with each row's result and previous value.")
]
NoWait = Annotated[bool, typer.Option("--no-wait", help="Return as soon as the task is accepted.")]


def check(file: File, charset: Charset = None, table_type: Table = None, as_json: JsonFlag = False) -> None:
    """Check a file's form, offline. Only a dry run can tell whose the products are."""
    with seekable(file) as opened:
        table = OperatorFile(opened, LAYOUTS.get(table_type or ""), charset)
        rows = 0
        errors = outcome.commonest((row.line, row.fault) for row in table.rows() if (rows := rows + 1))
    failed = sum(kind["rows"] for kind in errors)
    if as_json:
        summary = {"tableType": table.layout.table_type, "charset": table.survey.charset, "total": rows}
        say_json(summary | {"failed": failed, "errors": errors})
    else:
        kind = f"{table.layout.table_type}, {table.survey.charset or 'workbook'}"
        say(f"{file}: {kind}, {counted(rows, 'row')}, {failed:,} malformed.")
        outcome.say_errors(errors, _places(table).noun)
    raise typer.Exit(Exit.FAILED_ROWS if failed else Exit.OK)


def _places(table: OperatorFile) -> outcome.RowNumbers:
    return outcome.RowNumbers((row.line for row in table.rows()), "row" if table.is_workbook else "line")


def submit(
    file: File,
    dry_run: DryRun = False,
    report: Annotated[
        Path | None,
        typer.Option(help="Save the report here, not as FILE_result; as a workbook if it ends in .xlsx."),
    ] = None,
    detail: Annotated[
        bool,
        typer.Option(
            "--detail", help="Also save the detailed report: FILE_preview for a dry run, else FILE_detail."
        ),
    ] = False,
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
        table = OperatorFile(opened, LAYOUTS.get(table_type or ""), charset)
        table.check_start(MAX_BYTES + 1)
        name, folder = _name_of(file, table), file.parent if file.is_file() else Path()
        copies = [SavedReport(report or folder / named_after(name), bom)]
        if detail:
            copies.append(SavedReport(folder / named_after(name, detail, dry_run), bom, detail))
        for copy in () if no_wait else copies:
            _check_target(copy, file)
        key = idempotency_key or uuid4().hex
        accepted = sending.send(
            client, sending.Submission(opened, name, table.layout.table_type, key, charset, dry_run)
        )
        task = _follow(client, accepted["id"], no_wait)
        raise typer.Exit(outcome.conclude(client, task, copies, as_json, _places(table)))


def _name_of(file: Path, table: OperatorFile) -> str:
    if file == STANDARD:
        return "stdin.xlsx" if table.is_workbook else "stdin.csv"
    return clean_name(file.name, table.layout.table_type)


def _check_target(copy: SavedReport, source: Path = STANDARD) -> None:
    """Checks where a report is to be saved. This runs before the task exists, so a failure loses nothing."""
    if source != STANDARD and copy.path.exists() and copy.path.samefile(source):
        raise Failure("The report would overwrite the file itself; give another --report.")
    check_writable(copy.path, "leave out --detail" if copy.detail else "give another --report")


def _follow(client: Client, task_id: str, no_wait: bool) -> TaskView:
    if no_wait:
        return outcome.fetch(client, task_id)
    note(f"Task {task_id} accepted.")
    try:
        return outcome.wait(client, task_id)
    except KeyboardInterrupt:
        raise Failure(
            f"Task {task_id} goes on; `wholesale cancel {task_id}` stops it.", Exit.INTERRUPTED
        ) from None


def _copies(
    task: TaskView, report: Path | None, bom: bool, detail: bool, only: str | None = None
) -> list[SavedReport]:
    """Lists the reports to save. With no --report, a detailed one is named after the task's file."""
    if detail and not report:
        report = Path(named_after(clean_name(task["fileName"], task["tableType"]), detail, task["dryRun"]))
    return [SavedReport(report, bom, detail, only)] if report else []


def status(
    task_id: TaskId,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it ends.")] = False,
    report: Report = None,
    detail: Detail = False,
    only: Annotated[Literal["failed", "changed"] | None, typer.Option(help="Save only these rows.")] = None,
    bom: Bom = False,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a task, its commonest errors, and what it waits for."""
    if only and not (report or detail):
        raise Failure("--only picks the rows of a saved report; add --report FILE.")
    client = Client.operator(operator)
    task = outcome.wait(client, task_id) if wait else outcome.fetch(client, task_id)
    copies = _copies(task, report, bom, detail, only)
    code = outcome.conclude(client, task, copies, as_json)
    if copies and "reportUrl" not in task:
        why = "it has none" if outcome.has_ended(task) else "add --wait"
        raise Failure(f"No report was saved; {why}.", Exit.REJECTED)
    raise typer.Exit(code)


def cancel(
    task_id: TaskId, report: Report = None, no_wait: NoWait = False, as_json: JsonFlag = False
) -> None:
    """Stop a task. Rows already applied stay so, until you undo it."""
    client = Client.operator()
    client.call("POST", f"{TASKS}/{segment(task_id)}/cancel")
    task = outcome.fetch(client, task_id) if no_wait else outcome.wait(client, task_id)
    outcome.conclude(client, task, [SavedReport(report)] if report else [], as_json)


def undo(
    task_id: TaskId,
    dry_run: DryRun = False,
    report: Report = None,
    detail: Detail = False,
    bom: Bom = False,
    no_wait: NoWait = False,
    as_json: JsonFlag = False,
) -> None:
    """Put back what an equipment task replaced."""
    client = Client.operator()
    if report or detail:
        _check_target(SavedReport(report or Path("report"), detail=not report))
    query, headers = {"dryRun": "true" if dry_run else None}, {"Idempotency-Key": uuid4().hex}
    created = client.json("POST", f"{TASKS}/{segment(task_id)}/undo", None, query, headers)
    task = _follow(client, created["id"], no_wait)
    raise typer.Exit(outcome.conclude(client, task, _copies(task, report, bom, detail), as_json))
