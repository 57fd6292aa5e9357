"""Starts a sync run through the API, waits for it, and fetches its report."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from tempfile import TemporaryFile
from typing import IO, Any

from wholesale import clock
from wholesale.cli.client import PROVIDER, Client, segment
from wholesale.cli.console import Exit, Failure, bar, note
from wholesale.cli.transfers import download, report_link, sha256_of, upload

RUNS = f"{PROVIDER}/syncRun"

RunView = dict[str, Any]


def path_of(run_id: str) -> str:
    return f"{RUNS}/{segment(run_id)}"


def fetch(client: Client, run_id: str) -> RunView:
    return dict(client.json("GET", path_of(run_id)))


def reserve(client: Client, file: IO[bytes], name: str, options: Mapping[str, Any]) -> RunView:
    """If the request has to be repeated, the spare run gets no file, holds up nothing and ends by itself."""
    described = {"fileName": name, "size": file.seek(0, os.SEEK_END), "sha256": sha256_of(file)}
    given = {option: value for option, value in options.items() if value is not None}
    return dict(client.json("POST", RUNS, described | given))


def send_file(client: Client, run: RunView, file: IO[bytes]) -> None:
    try:
        upload(client, run, file, file.seek(0, os.SEEK_END), "try again")
    except Failure:
        with suppress(Failure):  # The file may have arrived although no answer did.
            client.call("POST", f"{path_of(run['id'])}/cancel", repeatable=False)
        raise


def has_stopped(run: RunView) -> bool:
    return run["state"] in ("done", "rejected", "held")


def wait(client: Client, run_id: str, through_hold: bool = False) -> RunView:
    """Returns the run once it has ended or is held. `through_hold` is for a run that has been cancelled."""
    told = None
    with bar(f"Run {run_id}", "so far") as progress:
        for polls in count():
            run = fetch(client, run_id)
            step = run["progress"]
            progress.show(step["processed"], step["total"] or None, f"Run {run_id}, {step['step']}")
            if has_stopped(run) and not (through_hold and run["state"] == "held"):
                break
            if run.get("waitingFor", told) != told:
                note(f"Run {run_id} waits for run {(told := run['waitingFor'])}.")
            clock.sleep(min(0.2 + polls / 20, 2))
    return run


@contextmanager
def cancelling_on_interrupt(client: Client, run_id: str) -> Iterator[None]:
    """Ctrl-C cancels the run. Any other failure leaves it to go on, and says so."""
    see = f"`wholesale provider run show {run_id}` says how it ended."
    try:
        yield
    except KeyboardInterrupt:
        try:
            client.call("POST", f"{path_of(run_id)}/cancel")
        except Failure as failure:
            raise Failure(f"Run {run_id} was not cancelled. {failure} {see}", Exit.INTERRUPTED) from None
        raise Failure(f"Run {run_id} is being cancelled. {see}", Exit.INTERRUPTED) from None
    except Failure as failure:
        raise Failure(f"{failure} {see}", failure.code) from None


@contextmanager
def report(client: Client, run_id: str, **form: str | None) -> Iterator[IO[bytes]]:
    with TemporaryFile() as file:
        download(client, report_link(client, path_of(run_id), form), file)
        yield file
