"""`wholesale provider import`."""

import codecs
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Annotated, Any

import typer

from wholesale.cli.client import PROVIDER, Client
from wholesale.cli.console import Exit, Failure, JsonFlag, bar, note, say, say_json
from wholesale.cli.files import seekable
from wholesale.documents import MAX_BYTES

_BATCH_LINES = 500
_BATCH_BYTES = 3 * 1024 * 1024
_ERRORS_KEPT = 1000


def import_file(
    file: Annotated[Path, typer.Argument(help="JSON Lines: one product, with its id, on each line.")],
    notify: Annotated[bool, typer.Option(help="Turn off for a first migration.")] = True,
    from_line: Annotated[int, typer.Option(min=1, help="Skip the lines before this one.")] = 1,
    as_json: JsonFlag = False,
) -> None:
    """Import an inventory of any size.

    Each line replaces its product whole, values that the operator has set included. An identical product
    is left alone, so an interrupted import can be run again.
    """
    client = Client.provider()
    counts = dict.fromkeys(("created", "updated", "unchanged", "failed"), 0)
    errors: list[dict[str, Any]] = []
    with seekable(file) as opened, bar("Importing", "bytes", os.fstat(opened.fileno()).st_size) as progress:
        _check_start(opened)
        try:
            for batch in _batches(opened, from_line):
                for line, result in zip(batch, send_lines(client, list(batch.values()), notify), strict=True):
                    counts[result["status"]] += 1
                    if "error" in result:
                        note(f"Line {line}: {result['error']['message']}")
                        if len(errors) < _ERRORS_KEPT:
                            errors.append({"line": line, "message": result["error"]["message"]})
                from_line = max(batch) + 1
                progress.show(opened.tell())
        except (Failure, KeyboardInterrupt) as error:
            code = error.code if isinstance(error, Failure) else Exit.INTERRUPTED
            raise Failure(
                f"{error} Run it again, or go on with --from-line {from_line}.".strip(), code
            ) from None
    if not any(counts.values()):
        raise Failure(f"The file has no product from line {from_line} on.")
    if as_json:
        say_json(counts | {"errors": errors})
    else:
        say(", ".join(f"{number:,} {outcome}" for outcome, number in counts.items()) + ".")
    raise typer.Exit(Exit.FAILED_ROWS if counts["failed"] else Exit.OK)


def _check_start(file: IO[bytes]) -> None:
    start = file.read(1024).removeprefix(codecs.BOM_UTF8).strip()
    file.seek(0)
    if not start:
        raise Failure("The file is empty.", Exit.REJECTED)
    if b"\0" in start[:4] or start.startswith((b"[", b"{\n ", b"{\r\n ")):
        raise Failure(
            "Save the file as JSON Lines in UTF-8: one product on each line, and no array.", Exit.REJECTED
        )


def send_lines(client: Client, lines: list[bytes], notify: bool) -> list[dict[str, Any]]:
    query, headers = {"notify": str(notify).lower()}, {"Content-Type": "application/x-ndjson"}
    return list(client.json("POST", f"{PROVIDER}/productImport", b"\n".join(lines), query, headers))


def _batches(file: IO[bytes], from_line: int) -> Iterator[dict[int, bytes]]:
    batch: dict[int, bytes] = {}
    size = 0
    for number, line in enumerate(file, 1):
        if number >= from_line and line.strip():
            batch[number] = line.strip()[: MAX_BYTES + 1]  # Enough to be refused as too long.
            size += len(batch[number])
        if len(batch) == _BATCH_LINES or size > _BATCH_BYTES:
            yield batch
            batch, size = {}, 0
    if batch:
        yield batch
