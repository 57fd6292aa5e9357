"""Writes a task's ledger, and the four variants of its report that are always ready.

Those have all the rows or only the failed ones, each with and without a byte order mark.
"""

import codecs
import shutil
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryFile
from typing import IO

from wholesale import clock, parallel
from wholesale.aws.bucket import Bucket
from wholesale.documents import dumps
from wholesale.files.layout import REPORT_COLUMN
from wholesale.files.text.writer import csv_lines
from wholesale.spool import to_block
from wholesale.stored import Item
from wholesale.tasks.names import download_headers, with_suffix
from wholesale.tasks.reports.ledger import Block, ErrorKind, LedgerRow, Summary
from wholesale.tasks.reports.outcome import FAILED
from wholesale.tasks.task import Task, report_key

_BLOCK_ROWS = 500
_LINES_KEPT = 8


class _Draft:
    """Writes the reports and the ledger to temporary files, and counts the rows for the summary."""

    def __init__(self, summary: Summary, longest: int, files: Iterable[IO[bytes]]) -> None:
        self._summary, self._longest = summary, longest
        self._everything, self._failures, self._ledger = files
        self._results: Counter[str] = Counter()
        self._errors: Counter[str] = Counter()
        self._lines: dict[str, list[int]] = {}
        self._blocks: list[Block] = []
        for file in (self._everything, self._failures):
            file.write(csv_lines([[*summary.columns, REPORT_COLUMN]]).encode())

    def add(self, entries: list[LedgerRow]) -> None:
        width, longest = len(self._summary.columns), self._longest
        rows = [[*cells[:width], outcome[0][:longest]] for _, cells, outcome in entries]
        self._everything.write(text := csv_lines(rows).encode())
        if bad := [row for row in rows if row[-1]]:
            self._failures.write(text if len(bad) == len(rows) else csv_lines(bad).encode())
            self._note_errors(entries, Counter([row[-1] for row in bad]))
        self._results.update(results := Counter([entry[2][1] for entry in entries]))
        start = self._ledger.tell()
        self._blocks.append(Block(start, self._ledger.write(to_block(entries)), results))

    def _note_errors(self, entries: list[LedgerRow], found: Counter[str]) -> None:
        self._errors.update(found)
        for text in found:
            if (room := _LINES_KEPT - len(lines := self._lines.setdefault(text, []))) > 0:
                lines += [line for line, _, outcome in entries if outcome[0][: self._longest] == text][:room]

    def summary(self) -> Summary:
        errors = [
            ErrorKind(description=text, rows=rows, lines=self._lines[text])
            for text, rows in self._errors.most_common()
        ]
        return self._summary.model_copy(
            update={"results": self._results, "errors": errors, "blocks": self._blocks}
        )


@dataclass(frozen=True)
class ReportWriter:
    files: Bucket
    retention_days: int

    def write(self, task: Task, blank: Summary, entries: Iterable[LedgerRow]) -> Item:
        """Stores the reports, the ledger and its summary, and returns the fields to set on the task."""
        with TemporaryFile() as everything, TemporaryFile() as failures, TemporaryFile() as ledger:
            draft = _Draft(blank, task.layout.longest_description, (everything, failures, ledger))
            for some in parallel.batched(entries, _BLOCK_ROWS):
                draft.add(some)
            summary = draft.summary()
            uploads = (
                partial(self._store, task, everything, only_failed=False),
                partial(self._store, task, failures, only_failed=True),
                partial(self.files.put, task.ledger_key, ledger),
                partial(self.files.put, task.summary_key, dumps(summary.attributes()).encode()),
            )
            parallel.each(lambda upload: upload(), uploads)
        total, until = sum(summary.results.values()), clock.now() + self.retention_days * clock.DAY
        counts = {"total": total, "processed": total, "failed": summary.results.get(FAILED, 0)}
        return counts | {"report_until": until, "has_ledger": True}

    def _store(self, task: Task, plain: IO[bytes], only_failed: bool) -> None:
        headers = download_headers(with_suffix(task.file_name, "_result"), "csv")
        self.files.put(report_key(task.operator, task.id, only_failed), plain, **headers)
        with TemporaryFile() as marked:
            marked.write(codecs.BOM_UTF8)
            plain.seek(0)
            shutil.copyfileobj(plain, marked)
            self.files.put(report_key(task.operator, task.id, only_failed, bom=True), marked, **headers)
