"""`wholesale provider runs` and `wholesale provider run`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wholesale.cli import run_client
from wholesale.cli.client import Client
from wholesale.cli.console import Columns, JsonFlag, first, say, say_json, say_list
from wholesale.cli.files import STANDARD, blocks_of, check_writable, format_of, save
from wholesale.cli.options import All, Bom, DryRun, Limit
from wholesale.cli.provider.run_outcome import RunOutcome
from wholesale.cli.run_client import RUNS, RunView, path_of

app = typer.Typer(help="Read, apply, cancel or undo a sync run.", no_args_is_help=True)

RunId = Annotated[
    str, typer.Argument(metavar="ID", help="The run's id; `wholesale provider runs` lists them.")
]


def _kind(run: RunView) -> str:
    kind = f"undo of {run['undoOf']}" if "undoOf" in run else "sync"
    return f"{kind}, dry run" if run["dryRun"] else kind


def _state(run: RunView) -> str:
    return f"undone by {run['undoneBy']}" if "undoneBy" in run else str(run["state"])


def _count(name: str, run: RunView) -> str:
    return f"{run['counts'][name]:,}"


def runs(limit: Limit = 20, everything: All = False, as_json: JsonFlag = False) -> None:
    """List sync runs, newest first. The numbers count products."""
    listed = Client.provider().each(RUNS, {"limit": 1000 if everything else min(limit + 1, 1000)})
    counts = ("created", "updated", "failed", "terminated", "missing")
    columns: Columns = {
        "ID": "id",
        "STARTED": "createdAt",
        "KIND": _kind,
        "STATE": _state,
        **{name.upper(): partial(_count, name) for name in counts},
        "HANDED OVER": partial(_count, "handedOver"),
        "FILE": "fileName",
    }
    say_list(first(listed, None if everything else limit), as_json, columns)


@app.command()
def show(
    run_id: RunId,
    report: Annotated[
        Path | None, typer.Option(help="Save its report or plan here, as .csv or .xlsx.")
    ] = None,
    bom: Bom = False,
    as_json: JsonFlag = False,
) -> None:
    """Show what a run did. For a held run or a dry run, show what it would do."""
    client = Client.provider()
    run = run_client.fetch(client, run_id)
    if report:
        check_writable(report, "give --report another path")
        with run_client.report(client, run_id, format=format_of(report)) as file:
            save(blocks_of(file), report, bom)
    if report == STANDARD:
        return
    if as_json:
        say_json(run)
        return
    say(f"Run {run['id']} ({_kind(run)}) of {run['fileName']}, started {run['createdAt']}: {_state(run)}.")
    if run_client.has_stopped(run):
        RunOutcome(client, run).tell(as_json=False)
    elif "waitingFor" in run:
        say(f"It waits for run {run['waitingFor']}.")
    else:
        say("It is {step}: {processed:,} of {total:,}.".format_map(run["progress"]))


@app.command()
def apply(run_id: RunId, as_json: JsonFlag = False) -> None:
    """Release a held run, or apply the file of a dry run."""
    client = Client.provider()
    _follow(client, client.json("POST", f"{path_of(run_id)}/apply"), as_json)


@app.command()
def undo(run_id: RunId, dry_run: DryRun = False, as_json: JsonFlag = False) -> None:
    """Put back what a run changed, and whose each value was. What has changed since is left alone."""
    client, query = Client.provider(), {"dryRun": "true" if dry_run else None}
    _follow(client, client.json("POST", f"{path_of(run_id)}/undo", query=query, repeatable=False), as_json)


@app.command()
def cancel(run_id: RunId, as_json: JsonFlag = False) -> None:
    """Cancel a run. Products that it has written stay written until you undo it."""
    client = Client.provider()
    client.call("POST", f"{path_of(run_id)}/cancel")
    run = run_client.wait(client, run_id, through_hold=True)
    if as_json:
        say_json(run)
    else:
        say(f"Run {run['id']} is {run['state']}. {run.get('description', 'It had already finished.')}")


def _follow(client: Client, run: RunView, as_json: bool) -> None:
    with run_client.cancelling_on_interrupt(client, run["id"]):
        run = run_client.wait(client, run["id"])
    outcome = RunOutcome(client, run)
    outcome.tell(as_json)
    raise typer.Exit(outcome.exit_code)
