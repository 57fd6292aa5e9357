"""Output. Results go to standard output and everything else to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import IntEnum
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
AlwaysJson = Annotated[bool, typer.Option("--json", help="This command prints JSON with or without it.")]


class Exit(IntEnum):
    """The command's exit codes."""

    OK = 0
    FAILED_ROWS = 1
    USAGE = 2
    REJECTED = 3
    UNREACHABLE = 4
    INTERRUPTED = 130


class Failure(Exception):
    """An error that ends the command with a message and an exit code."""

    def __init__(self, message: str, code: Exit = Exit.USAGE) -> None:
        super().__init__(message)
        self.code = code


def harmless(text: object) -> str:
    """Escapes control characters, so that text from a file or a server cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def say(text: object = "") -> None:
    print(harmless(text), flush=True)


def note(text: object) -> None:
    print(harmless(text), file=sys.stderr, flush=True)


def _json(value: Any, indent: int | None) -> str:
    text = json.dumps(value, ensure_ascii=False, indent=indent)
    return "".join(c if c.isprintable() or c == "\n" else json.dumps(c)[1:-1] for c in text)


def say_json(value: Any, indent: int | None = 2) -> None:
    print(_json(value, indent), flush=True)


def say_json_list(entries: Iterable[Any]) -> None:
    """Prints a list as `say_json` would, without holding it all in memory."""
    before = "[\n"
    for entry in entries:
        print(before + _json([entry], 2)[2:-2], end="")
        before = ",\n"
    print("[]" if before == "[\n" else "\n]", flush=True)


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [[harmless(cell) for cell in row] for row in (header, *rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


Columns = Mapping[str, str | Callable[[Any], object]]
"""A table's columns. Each heading maps to a field's name, or to a function that makes an entry's cell."""


def say_list(entries: Iterable[Any], as_json: bool, columns: Columns) -> None:
    if as_json:
        say_json_list(entries)
        return
    cells = columns.values()
    rows = ([cell(entry) if callable(cell) else entry.get(cell, "") for cell in cells] for entry in entries)
    say_table(list(columns), rows)


def first(entries: Iterable[Any], limit: int | None) -> Iterator[Any]:
    """Takes the first entries, and tells the user if there are more."""
    for number, entry in enumerate(entries):
        if number == limit:
            note(f"Only the first {limit:,} are shown; --limit or --all shows more.")
            return
        yield entry


def change(name: str, old: object, new: object) -> str:
    def spelt(value: object) -> str:
        if value is None or value == "":
            return "(none)"
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    return f"{name}: {spelt(old)} -> {spelt(new)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Bar:
    """A progress bar on standard error."""

    def __init__(self, progress: Progress, label: str, total: int | None) -> None:
        self._progress, self._task = progress, progress.add_task(label, total=total)

    def show(self, done: int, total: int | None = None, label: str | None = None) -> None:
        self._progress.update(self._task, completed=done, total=total, description=label)


@contextmanager
def bar(label: str, unit: str, total: int | None = None) -> Iterator[Bar]:
    """Shows nothing off a terminal."""
    amount = TextColumn(f"{{task.completed:,}} {unit}")
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        amount,
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=Console(stderr=True), disable=not sys.stderr.isatty(), redirect_stdout=False
    ) as progress:
        yield Bar(progress, label, total)
