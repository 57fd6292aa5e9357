"""`wholesale provider sync` and `wholesale provider import`."""

import codecs
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Annotated, Any

import typer

from wholesale.cli.client import PROVIDER, Client
from wholesale.cli.console import Exit, Failure, JsonFlag, bar, counted, note, say, say_json
from wholesale.cli.files import seekable
from wholesale.cli.options import Charset, DryRun
from wholesale.sync.reading import InputLine, SyncFile, is_json, json_lines, open_sync_file

_BATCH_LINES = 500
_BATCH_BYTES = 3 * 1024 * 1024
_LINES_KEPT = 1000
_LINES_SHOWN = 20
_OUTCOMES = ("created", "updated", "unchanged", "failed")
_FATES = ("overwritten", "kept")

Notify = Annotated[bool, typer.Option(help="Turn off for a first migration.")]
FromLine = Annotated[int, typer.Option(min=1, help="Skip the lines before this one.")]
Result = dict[str, Any]


@dataclass
class _Tally:
    """The running totals and errors of a sync or an import."""

    noun: str
    counts: Counter[str] = field(default_factory=Counter)
    """How many lines had each outcome, and how many operators' values were kept or overwritten."""
    errors: list[Result] = field(default_factory=list)
    values: dict[str, list[Result]] = field(default_factory=lambda: {fate: [] for fate in _FATES})

    def add(self, number: int, result: Result) -> None:
        self.counts[result["status"]] += 1
        if "error" in result:
            note(f"{self.noun} {number}: {result['error']['message']}")
            if len(self.errors) < _LINES_KEPT:
                self.errors.append({"line": number, "message": result["error"]["message"]})
        for fate, kept in self.values.items():
            self.counts[fate] += len(names := result.get(fate, ()))
            kept += [{"line": number, "id": result["id"], "name": name} for name in names]
            del kept[_LINES_KEPT:]

    def as_json(self, with_values: bool) -> Result:
        summary = {outcome: self.counts[outcome] for outcome in _OUTCOMES} | {"errors": self.errors}
        values = {fate: self.counts[fate] for fate in _FATES} | {
            f"{fate}Values": kept for fate, kept in self.values.items()
        }
        return summary | values if with_values else summary

    def headline(self, dry_run: bool) -> str:
        counts = ", ".join(f"{self.counts[outcome]:,} {outcome}" for outcome in _OUTCOMES)
        return f"Dry run, nothing has changed: {counts}." if dry_run else f"{counts}."

    def tell(self, fate: str, dry_run: bool, write: Callable[[str], None]) -> None:
        if not (total := self.counts[fate]):
            return
        verb = "would be" if dry_run else "was" if total == 1 else "were"
        write(f"{counted(total, 'value')} that operators had set {verb} {fate}:")
        for value in self.values[fate][:_LINES_SHOWN]:
            write(f"  {value['id']} {value['name']} ({self.noun.lower()} {value['line']})")
        if total > _LINES_SHOWN:
            write(f"  and {total - _LINES_SHOWN:,} more")


def sync(
    file: Annotated[
        Path, typer.Argument(help="A workbook, a CSV file, JSON Lines or a JSON array; - for standard input.")
    ],
    dry_run: DryRun = False,
    notify: Notify = True,
    from_line: FromLine = 1,
    charset: Charset = None,
    as_json: JsonFlag = False,
) -> None:
    """Bring the inventory up to date with your order system, and keep the values that operators have set.

    Missing products are created and the others merged; a product that the file leaves out stays as it is.
    An operator's value gives way only where your own has changed since you last gave one.
    """
    client = Client.provider()
    with seekable(file) as opened:
        source = open_sync_file(opened, charset)
        if source.ignored:
            note(f"Ignored columns: {', '.join(source.ignored)}. A characteristic's column is char.NAME.")
        tally = _send(source, from_line, lambda lines: send_lines(client, lines, notify, "sync", dry_run))
    if as_json:
        say_json(tally.as_json(with_values=True))
    else:
        say(tally.headline(dry_run))
        for fate in _FATES:
            tally.tell(fate, dry_run, say)
    raise typer.Exit(Exit.FAILED_ROWS if tally.counts["failed"] else Exit.OK)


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
        tally = _send(
            json_lines(opened), from_line, lambda lines: send_lines(client, lines, notify, dry_run=dry_run)
        )
    if as_json:
        say_json(tally.as_json(with_values=dry_run))
    else:
        say(tally.headline(dry_run))
    if tally.counts["overwritten"]:
        tally.tell("overwritten", dry_run, note)
        note("`wholesale provider sync` reads the same file, and keeps such values.")
    raise typer.Exit(Exit.FAILED_ROWS if tally.counts["failed"] else Exit.OK)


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


def _send(source: SyncFile, from_line: int, post: Callable[[list[bytes]], list[Result]]) -> _Tally:
    def wanted(start: int) -> Iterator[InputLine]:
        return (entry for entry in source.entries() if entry.number >= start)

    # Counting also finds any fault of the whole file before the first product is sent.
    if not (total := sum(1 for _ in wanted(from_line))):
        raise Failure(f"The file has no product from {source.noun.lower()} {from_line} on.")
    tally, done = _Tally(source.noun), 0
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
