"""`wholesale provider sync`."""

import os
from enum import StrEnum
from pathlib import Path
from typing import IO, Annotated, Any

import typer

from wholesale.cli import run_client
from wholesale.cli.client import Client
from wholesale.cli.console import Failure, JsonFlag, note, say, say_json
from wholesale.cli.files import STANDARD, seekable
from wholesale.cli.options import Charset, DryRun, moment
from wholesale.cli.provider.importing import FromLine, Notify, no_product_from, send_in_batches, send_lines
from wholesale.cli.provider.run_outcome import RunOutcome
from wholesale.cli.provider.tally import Tally
from wholesale.cli.run_client import RunView
from wholesale.sync.reading import open_sync_file
from wholesale.sync.runs.run import MAX_BYTES


class Missing(StrEnum):
    ignore = "ignore"
    report = "report"
    terminate = "terminate"


def sync(
    file: Annotated[
        Path, typer.Argument(help="A workbook, a CSV file, JSON Lines or a JSON array; - for standard input.")
    ],
    dry_run: DryRun = False,
    notify: Notify = True,
    from_line: FromLine = 1,
    charset: Charset = None,
    brake: Annotated[
        bool | None,
        typer.Option(
            help="Hold a run that looks like a wrong export. The next three options turn it on too."
        ),
    ] = None,
    brake_percent: Annotated[
        float | None,
        typer.Option(min=0, max=100, help="The share of an operator's products that may be at risk (2)."),
    ] = None,
    missing: Annotated[
        Missing | None, typer.Option(help="What becomes of active products that the file leaves out.")
    ] = None,
    as_of: Annotated[
        str | None,
        typer.Option(parser=moment, metavar="TIME", help="When the export was made. Newer writes are kept."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Bring the inventory up to date with your order system, and keep the values that operators have set.

    New products are created and the others merged. An operator's value gives way only where your own has
    changed since you last gave one. The file becomes a run, which `wholesale provider run undo` takes back.
    """
    if missing and from_line > 1:
        raise Failure("With --from-line the file is not whole; leave out --missing.")
    guards = {"brakePercent": brake_percent, "missing": missing, "asOf": as_of}
    guarded = any(option is not None for option in guards.values())
    options = guards | {"brake": guarded if brake is None else brake}
    options |= {"dryRun": dry_run, "notify": notify, "fromLine": from_line, "charset": charset}
    client = Client.provider()
    with seekable(file) as opened:
        source = open_sync_file(opened, charset)
        if source.ignored:
            note(f"Ignored columns: {', '.join(source.ignored)}. A characteristic's column is char.NAME.")
        if not any(entry.number >= from_line for entry in source.entries()):
            raise no_product_from(source, from_line)
        name = "standard input" if file == STANDARD else file.name
        if (run := _reserved(client, opened, name, options, needs_run=guarded or bool(brake))) is None:
            tally = send_in_batches(
                source, from_line, lambda some: send_lines(client, some, notify, "sync", dry_run)
            )
            _tell(tally, dry_run, as_json)
            raise typer.Exit(tally.exit_code)
        with run_client.cancelling_on_interrupt(client, run["id"]):
            run_client.send_file(client, run, opened)
            run = run_client.wait(client, run["id"])
    outcome = RunOutcome(client, run, source.noun)
    outcome.tell(as_json and run["state"] != "rejected")
    raise typer.Exit(outcome.exit_code)


def _reserved(
    client: Client, file: IO[bytes], name: str, options: dict[str, Any], needs_run: bool
) -> RunView | None:
    """Returns None if the file can only be sent in batches, which is how earlier releases sent every file."""
    if file.seek(0, os.SEEK_END) > MAX_BYTES:
        why = f"The file is over {MAX_BYTES // 1024**3} GiB, which is too large for a run."
    else:
        try:
            return run_client.reserve(client, file, name, options)
        except Failure as failure:
            if "(404/" not in str(failure):
                raise
        why = "The service is an earlier release, which has no runs."
    if needs_run:
        raise Failure(f"{why} The brake, --missing and --as-of need one.")
    note(f"{why} The file is sent in batches, and cannot be undone.")
    return None


def _tell(tally: Tally, dry_run: bool, as_json: bool) -> None:
    if as_json:
        say_json(tally.as_json(with_values=True))
        return
    say(tally.headline(dry_run))
    for line in tally.value_lines(dry_run):
        say(line)
