"""Reads a page of a task's rows for the portal.

It reads a few blocks of the ledger, however large that is.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from wholesale import parallel
from wholesale.aws.bucket import Bucket
from wholesale.tasks.reports.ledger import Block, Summary, read_summary
from wholesale.tasks.reports.outcome import Outcome
from wholesale.tasks.task import Task
from wholesale.tasks.views import require_report

MOST_BLOCKS = 64
_BLOCKS_AT_ONCE = 4


class PreviewRow(NamedTuple):
    line: int
    cells: list[str]
    """The cells under the summary's `columns`, followed by those under its `extra_names`."""
    outcome: Outcome


class PreviewPage(NamedTuple):
    rows: list[PreviewRow]
    following: int | None
    """Where the next page starts. If a filter matches few rows, a short page may still have a next one."""


@dataclass(frozen=True)
class Previews:
    files: Bucket

    def summary(self, task: Task) -> Summary:
        """Returns the ledger's summary. For a task without a ledger, it has only the columns."""
        require_report(task)
        return read_summary(self.files, task)

    def page(
        self, ledger_key: str, summary: Summary, result: str | None, text: str, start: int, limit: int
    ) -> PreviewPage:
        """Returns the rows with this result whose cells, description or old value hold this text."""
        blocks, rows, text = list(_holding(summary, result, start)), list[PreviewRow](), text.casefold()
        for some in parallel.batched(blocks[:MOST_BLOCKS], _BLOCKS_AT_ONCE):
            read = parallel.each(lambda b: self.files.read_range(ledger_key, b[1].start, b[1].length), some)
            for (first, _), data in zip(some, read, strict=True):
                for place, (line, cells, outcome) in enumerate(json.loads(data), first):
                    row = PreviewRow(line, cells, Outcome(*outcome))
                    if place >= start and result in (None, row.outcome.result) and _mentions(row, text):
                        if len(rows) == limit:
                            return PreviewPage(rows, place)
                        rows.append(row)
        return PreviewPage(rows, blocks[MOST_BLOCKS][0] if len(blocks) > MOST_BLOCKS else None)


def _holding(summary: Summary, result: str | None, start: int) -> Iterator[tuple[int, Block]]:
    """Yields each block that may hold a wanted row, with the place of its first row."""
    first = 0
    for block in summary.blocks:
        size = sum(block.results.values())
        if first + size > start and (result is None or result in block.results):
            yield first, block
        first += size


def _mentions(row: PreviewRow, text: str) -> bool:
    return any(
        text in cell.casefold() for cell in (*row.cells, row.outcome.description, row.outcome.previous or "")
    )
