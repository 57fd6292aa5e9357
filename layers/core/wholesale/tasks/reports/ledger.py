"""A task's ledger holds every row with its outcome, and is kept as long as the report.

An undo, the portal's preview and the report's variants all read it. Each line is a block: a JSON array of
rows. A summary beside it has the counts, and says where each block is, so that a page is a ranged read.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import IO, Any, NamedTuple

from wholesale.aws.bucket import Bucket
from wholesale.files.layout import EXPORTED_COLUMN
from wholesale.files.text.writer import read_report
from wholesale.spool import from_blocks
from wholesale.stored import Stored
from wholesale.tasks.reports.outcome import Outcome, failed
from wholesale.tasks.task import Task, report_key

LedgerRow = tuple[int, list[str], Any]
"""A row's line in its file, its cells with those of the file's own columns last, and its `Outcome`."""


class Block(NamedTuple):
    """Where one line of the ledger is, in bytes, and how many of its rows have each result."""

    start: int
    length: int
    results: dict[str, int]


class ErrorKind(Stored):
    """The failed rows that have one description."""

    description: str
    rows: int
    lines: list[int]
    """The line numbers of the first few of these rows."""


class Summary(Stored):
    """A ledger's columns and counts, and where its blocks are."""

    columns: list[str]
    extra_names: list[str] = []  # noqa: RUF012
    results: dict[str, int] = {}  # noqa: RUF012
    errors: list[ErrorKind] = []  # noqa: RUF012
    """The commonest error comes first."""
    blocks: list[Block] = []  # noqa: RUF012
    leaving: int = 0
    """For a links file, this is how many links of the previous set it leaves out."""
    first_leaving: list[str] = []  # noqa: RUF012

    @property
    def guarded(self) -> bool:
        return EXPORTED_COLUMN in self.columns


class Ledger(NamedTuple):
    summary: Summary
    entries: Callable[[], Iterator[LedgerRow]]
    """Each call reads the rows from the start."""


def read_summary(files: Bucket, task: Task) -> Summary:
    if not task.has_ledger:
        return Summary(columns=list(task.layout.columns))
    return Summary.model_validate(json.loads(files.read(task.summary_key)))


@contextmanager
def open_ledger(files: Bucket, task: Task) -> Iterator[Ledger]:
    """Opens a task's ledger.

    A task of the first release has none, so its report's failures are read instead.
    """
    summary = read_summary(files, task)
    with files.download(task.ledger_key if task.has_ledger else report_key(task.operator, task.id)) as file:
        yield Ledger(summary, lambda: _entries(file) if task.has_ledger else _report_entries(file))


def _entries(file: IO[bytes]) -> Iterator[LedgerRow]:
    file.seek(0)
    return from_blocks(file)


def _report_entries(file: IO[bytes]) -> Iterator[LedgerRow]:
    for line, (cells, description) in zip(count(2), read_report(file)):
        yield line, cells, failed(description) if description else Outcome("", "")
