"""Reads a task's rows from its file or, for an undo, from the ledger of the task that it undoes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from wholesale.aws.bucket import Bucket
from wholesale.files.layout import EXPORTED_COLUMN
from wholesale.files.reader import OperatorFile
from wholesale.tasks.reports.ledger import Ledger, Summary, open_ledger
from wholesale.tasks.reports.outcome import CHANGED, SUPERSEDED
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import Task

Rows = Iterator[tuple[int, list[Any], str]]
"""Each row's line, its cells, and any fault in how they are laid out.

After the id and the name, the cells are the fields of a `RowRequest`, from `value` on.
"""


class RowSource(NamedTuple):
    """A task's rows, which can be read more than once, and what is known about their file."""

    rows: Callable[[], Rows]
    """Each call reads the rows from the start."""
    whole_rows: Callable[[], Rows]
    """This gives the same rows, with the cells of the file's own columns at the end."""
    fault_of: Callable[[list[Any]], str]
    """This checks a row's cells. It is separate so that the report need not check the applied rows again."""
    estimated_rows: int
    """The approximate number of rows, which is the same whenever the source is opened."""
    guarded: bool
    extra_names: list[str]

    @classmethod
    def of(cls, table: OperatorFile) -> "RowSource":
        whole = partial(table.records, extras=True)
        return cls(table.records, whole, table.fault_of, table.survey.lines, table.guarded, table.extra_names)

    def checked(self, rows: Rows) -> Rows:
        """Returns the same rows, with the faults of their cells added."""
        return ((line, cells, fault or self.fault_of(cells)) for line, cells, fault in rows)

    def blank_summary(self, task: Task) -> Summary:
        columns = [*task.layout.columns, *([EXPORTED_COLUMN] if self.guarded else [])]
        return Summary(columns=columns, extra_names=self.extra_names)


@contextmanager
def open_source(files: Bucket, tasks: TaskStore, task: Task) -> Iterator[RowSource]:
    if not task.undoes:
        with files.download(task.input_key) as file:
            yield RowSource.of(OperatorFile(file, task.layout, task.charset))
        return
    undone = tasks.get(task.operator, task.undoes)
    with open_ledger(files, undone) as ledger:
        rows = partial(_applied_rows, ledger)
        yield RowSource(rows, rows, lambda cells: "", undone.total, False, [])


def _applied_rows(ledger: Ledger) -> Rows:
    for line, cells, (description, result, previous, final, _) in ledger.entries():
        if description or (ledger.summary.guarded and cells[2] == cells[3]):
            continue
        replaced = [previous] if result == CHANGED else []
        yield line, [*cells[:3], None, replaced if final or result == SUPERSEDED else None], ""
