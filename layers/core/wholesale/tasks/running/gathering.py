"""Puts the chunks' results back in the file's order, and writes the report from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from typing import IO

from wholesale import parallel
from wholesale.aws.bucket import Bucket, NoSuchObject
from wholesale.spool import Spool, from_blocks
from wholesale.stored import Item
from wholesale.tasks.reports.ledger import LedgerRow
from wholesale.tasks.reports.outcome import UNCHANGED, Outcome, failed
from wholesale.tasks.reports.writing import ReportWriter
from wholesale.tasks.running import results
from wholesale.tasks.running.applying import Applier
from wholesale.tasks.running.cutting import cut
from wholesale.tasks.running.results import ChunkEnd
from wholesale.tasks.running.source import RowSource
from wholesale.tasks.task import GIVEN_UP, Task


@dataclass(frozen=True)
class Gatherer:
    files: Bucket
    applier: Applier
    reports: ReportWriter

    def gather(self, task: Task, source: RowSource) -> Item:
        """Writes the report of a task whose chunks have all finished, and returns the fields to set on it."""
        changed = task.changed_products
        with Spool() as notes:
            stopped = self._read_results(task, notes)
            if stopped:
                notes.flush()
                with cut(source) as pieces:
                    for number, ending in stopped.items():
                        blocks = partial(pieces.blocks, number)
                        decided = self.applier.settle(task, blocks, str(ending.stopped), ending.touched)
                        results.keep(decided.each_row(), notes)
                        changed += decided.changed_products
            notes.flush()
            entries = _as_undone(_entries(source, notes)) if task.undoes else _entries(source, notes)
            return self.reports.write(task, source.blank_summary(task), entries) | {
                "changed_products": changed
            }

    def _read_results(self, task: Task, notes: Spool) -> dict[int, ChunkEnd]:
        def fetch(number: int) -> IO[bytes] | None:
            try:
                return self.files.download(task.result_key(number))
            except NoSuchObject:
                return None

        stopped = {}
        for numbers in parallel.batched(range(task.chunks), 64):
            for number, result in zip(numbers, parallel.each(fetch, numbers), strict=True):
                ending = ChunkEnd(GIVEN_UP)
                if result:
                    with result:
                        ending = results.read_result(result, notes)
                if ending.stopped:
                    stopped[number] = ending
        return stopped


def _entries(source: RowSource, notes: Spool) -> Iterator[LedgerRow]:
    # A valid row has no outcome if it named no product, or if a worker of the first release applied it.
    unnoted = Outcome("", UNCHANGED, final=True) if source.guarded else Outcome("", "")
    rows, size = enumerate(source.whole_rows()), results.ROWS_PER_PARTITION
    for partition in count():
        near, place = dict(from_blocks(notes.blocks(partition))), -1
        for place, (line, cells, fault) in islice(rows, size):
            if (outcome := near.get(place)) is None:
                outcome = failed(fault) if (fault := fault or source.fault_of(cells)) else unnoted
            yield line, cells, outcome
        if place < (partition + 1) * size - 1:
            return


def _as_undone(entries: Iterator[LedgerRow]) -> Iterator[LedgerRow]:
    """An undo's report shows the value put back."""
    return ((line, [*cells[:2], outcome[4] or ""], outcome) for line, cells, outcome in entries)
