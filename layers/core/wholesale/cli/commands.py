"""Registers the subcommands, and reports any error in one line."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from wholesale.cli import exporting, keys, local, task_lists
from wholesale.cli.console import Exit, Failure, note, say
from wholesale.cli.operator import endpoint, events, lookups, receiver, tasks
from wholesale.cli.provider import commands
from wholesale.errors import Refusal

app = typer.Typer(
    help="Bulk updates, lookups and notifications for a fibre wholesaler's inventory.",
    epilog="Reads WHOLESALE_URL, and WHOLESALE_API_KEY or WHOLESALE_PROVIDER_KEY. Exit codes: 0 success, "
    "1 some rows failed, 2 wrong usage, 3 rejected, 4 the service cannot be reached or refuses the key.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    tasks.submit,
    tasks.check,
    tasks.status,
    task_lists.tasks,
    tasks.cancel,
    tasks.undo,
    exporting.export,
    lookups.product,
    lookups.products,
    lookups.find,
    lookups.history,
    lookups.allowance,
    events.events,
    events.replay,
    events.undelivered,
    receiver.listen,
    local.demo,
    local.serve,
):
    app.command()(command)
app.add_typer(keys.own, name="key")
app.add_typer(endpoint.app, name="endpoint")
app.add_typer(commands.app, name="provider")


def _show_version(asked: bool) -> None:
    if asked:
        say(version("wholesale-inventory"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="wholesale")
    except Failure as failure:
        _fail(str(failure), failure.code)
    except Refusal as refusal:
        _fail(str(refusal), Exit.REJECTED)
    except OSError as error:
        _fail(f"{error.filename or 'Error'}: {error.strerror or error}.", Exit.USAGE)
    except Exception as error:
        if os.environ.get("WHOLESALE_DEBUG"):
            raise
        _fail(f"Unexpected {type(error).__name__}: {error}. WHOLESALE_DEBUG=1 shows where.", Exit.UNREACHABLE)


def _fail(message: str, code: Exit) -> None:
    note(f"wholesale: {message}")
    sys.exit(code)
