"""Fetching a task's report, in any of its forms."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from wholesale.cli.client import TASKS, Client, segment
from wholesale.cli.console import change, counted
from wholesale.cli.files import blocks_of, format_of, save
from wholesale.cli.transfers import download, report_link
from wholesale.files.text.writer import read_named
from wholesale.tasks.names import in_format, with_suffix

_CHANGES_SHOWN = 10

TaskView = dict[str, Any]


class SavedReport(NamedTuple):
    """A report to save. Its name tells the format."""

    path: Path
    bom: bool = False
    detail: bool = False
    only: str | None = None


def named_after(file_name: str, detail: bool = False, dry_run: bool = False) -> str:
    name = with_suffix(file_name, "_result" if not detail else "_preview" if dry_run else "_detail")
    return in_format(name, "xlsx") if name.lower().endswith(".xlsm") else name


@contextmanager
def fetched(client: Client, task: TaskView, **form: str | None) -> Iterator[IO[bytes]]:
    with TemporaryFile() as file:
        path = f"{TASKS}/{segment(task['id'])}"
        download(client, report_link(client, path, form) if any(form.values()) else task["reportUrl"], file)
        yield file


def keep(client: Client, task: TaskView, copy: SavedReport) -> None:
    workbook = "xlsx" if format_of(copy.path) == "xlsx" else None
    with fetched(
        client, task, format=workbook, detail="true" if copy.detail else None, only=copy.only
    ) as file:
        save(blocks_of(file), copy.path, copy.bom)


def first_changes(client: Client, task: TaskView) -> list[str]:
    with fetched(client, task, detail="true", only="changed") as file:
        rows = read_named(file)
        lines = [
            change(f"{row['productId']} {row['charName']}", row["previousValue"], row["newCharValue"])
            for row in islice(rows, _CHANGES_SHOWN)
        ]
        more = sum(1 for _ in rows)
    return [*lines, f"and {counted(more, 'more change')}; --detail saves them all"] if more else lines
