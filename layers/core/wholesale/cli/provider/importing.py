"""`wholesale provider import`, which sends a file to `productImport` a batch at a time."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Annotated

import typer

from wholesale.cli.client import PROVIDER, Client
from wholesale.cli.console import Exit, Failure, JsonFlag, bar, note, say, say_json
from wholesale.cli.files import seekable
from wholesale.cli.options import DryRun
from wholesale.cli.provider.tally import Result, Tally
from wholesale.sync.reading import InputLine, SyncFile, is_json, json_lines

_BATCH_LINES = 500
_BATCH_BYTES = 3 * 1024 * 1024

Notify = Annotated[bool, typer.Option(help="Turn off for a first migration.")]
FromLine = Annotated[int, typer.Option(min=1, help="Skip the lines before this one.")]


def import_file(
    file: Annotated[
        Path, typer.Argument(help="JSON Lines: one product, with its id, on each line; - for standard input.")
    ],
    dry_run: DryRun = False,
    notify: Notify = True,
    from_line: FromLine = 1,
    as_json: JsonFlag = False,
) -> None:
    """Replace products whole, values that operators have set included. `sync` keeps those.

    An identical product is left alone, so an interrupted import can be run again.
    """
    client = Client.provider()
    with seekable(file) as opened:
        _check_start(opened)
        tally = send_in_batches(
            json_lines(opened), from_line, lambda lines: send_lines(client, lines, notify, dry_run=dry_run)
        )
    if as_json:
        say_json(tally.as_json(with_values=dry_run))
    else:
        say(tally.headline(dry_run))
    if tally.counts["overwritten"]:
        for line in tally.value_lines(dry_run, ("overwritten",)):
            note(line)
        note("`wholesale provider sync` reads the same file, and keeps such values.")
    raise typer.Exit(tally.exit_code)


def _check_start(file: IO[bytes]) -> None:
    start = file.read(1024).removeprefix(codecs.BOM_UTF8).strip()
    if not start:
        raise Failure("The file is empty.", Exit.REJECTED)
    if b"\0" in start[:4] or start.startswith((b"[", b"{\n ", b"{\r\n ")) or not is_json(file):
        raise Failure(
            "This is not JSON Lines in UTF-8; give a table or an array to `wholesale provider sync`.",
            Exit.REJECTED,
        )


def send_lines(
    client: Client, lines: list[bytes], notify: bool, mode: str | None = None, dry_run: bool = False
) -> list[Result]:
    query = {"notify": str(notify).lower(), "mode": mode, "dryRun": "true" if dry_run else None}
    headers = {"Content-Type": "application/x-ndjson"}
    return list(client.json("POST", f"{PROVIDER}/productImport", b"\n".join(lines), query, headers))


def send_in_batches(source: SyncFile, from_line: int, post: Callable[[list[bytes]], list[Result]]) -> Tally:
    def wanted(start: int) -> Iterator[InputLine]:
        return (entry for entry in source.entries() if entry.number >= start)

    # Counting also finds any fault of the whole file before the first product is sent.
    if not (total := sum(1 for _ in wanted(from_line))):
        raise no_product_from(source, from_line)
    tally, done = Tally(source.noun), 0
    with bar("Sending", "products", total) as progress:
        try:
            for batch in _batches(wanted(from_line)):
                for entry, result in zip(batch, _results(batch, post), strict=True):
                    tally.add(entry.number, result)
                from_line = batch[-1].number + 1
                progress.show(done := done + len(batch))
        except (Failure, KeyboardInterrupt) as error:
            code = error.code if isinstance(error, Failure) else Exit.INTERRUPTED
            raise Failure(
                f"{error} Run it again, or go on with --from-line {from_line}.".strip(), code
            ) from None
    return tally


def no_product_from(source: SyncFile, from_line: int) -> Failure:
    return Failure(f"The file has no product from {source.noun.lower()} {from_line} on.")


def _results(batch: list[InputLine], post: Callable[[list[bytes]], list[Result]]) -> list[Result]:
    lines = [entry.data for entry in batch if not entry.fault]
    answers = iter(post(lines) if lines else ())
    return [
        {"status": "failed", "error": {"message": entry.fault}} if entry.fault else next(answers)
        for entry in batch
    ]


def _batches(entries: Iterable[InputLine]) -> Iterator[list[InputLine]]:
    batch, size = list[InputLine](), 0
    for entry in entries:
        batch.append(entry)
        size += len(entry.data)
        if len(batch) == _BATCH_LINES or size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
