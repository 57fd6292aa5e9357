"""Gives a report in the variant that someone asks for. Most variants are made at the first request."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from wholesale.aws.bucket import Bucket
from wholesale.aws.messaging import Queue
from wholesale.errors import Problem, Refusal
from wholesale.exports.rendering import MarkedRow, store_file
from wholesale.files.layout import DETAIL_COLUMNS, REPORT_COLUMN
from wholesale.files.xlsx.writer import MAX_SHEET_ROWS
from wholesale.messages import message
from wholesale.tasks.names import Format, with_suffix
from wholesale.tasks.reports.ledger import Ledger, Summary, open_ledger, read_summary
from wholesale.tasks.reports.outcome import CHANGED, UNCHANGED
from wholesale.tasks.task import Task, report_key
from wholesale.tasks.views import require_report, signed_url

AT_ONCE = 50_000
"""A variant of a report with up to this many rows is made within the request."""
_BYTES_AT_ONCE = 64 * 1024 * 1024


class ReportVariant(NamedTuple):
    """Which rows and columns a report has, and its file format."""

    only: Literal["failed", "changed"] | None = None
    detail: bool = False
    format: Format = "csv"
    bom: bool = False

    @property
    def is_always_ready(self) -> bool:
        return self.only != "changed" and not self.detail and self.format == "csv"

    def key(self, task: Task) -> str:
        if self.is_always_ready:
            return report_key(task.operator, task.id, bool(self.only), self.bom)
        marks = ("-detail" if self.detail else "") + ("-bom" if self.bom and self.format == "csv" else "")
        return f"report/{task.operator}/{task.id}/made/{self.only or 'all'}{marks}.{self.format}"


@dataclass(frozen=True)
class ReportVariants:
    files: Bucket
    queue: Queue

    def link(self, task: Task, variant: ReportVariant) -> str | None:
        """Returns a link to the variant, or None while a large one is being made."""
        require_report(task)
        if not variant.is_always_ready and not self.files.exists(variant.key(task)):
            summary = read_summary(self.files, task)
            _check(task, variant, summary)
            if task.total > AT_ONCE or sum(block.length for block in summary.blocks) > _BYTES_AT_ONCE:
                self.queue.send(task.reference | {"form": variant})
                return None
            self.make(task, variant)
        return signed_url(self.files, variant.key(task))

    def make(self, task: Task, variant: ReportVariant) -> None:
        name = with_suffix(task.file_name, "_preview" if task.dry_run and variant.detail else "_result")
        with open_ledger(self.files, task) as ledger:
            details = [*DETAIL_COLUMNS, *map(_apart, ledger.summary.extra_names)] if variant.detail else []
            header = [*ledger.summary.columns, REPORT_COLUMN, *details]
            # A sheet's heading may be wrapped, but a text file's header is one line.
            if variant.format == "csv":
                header = [name.replace("\n", " ") for name in header]
            rows = _rows(ledger, variant, task)
            store_file(self.files, variant.key(task), name, variant.format, header, rows, variant.bom)


def _apart(name: str) -> str:
    """Renames a file's own column, such as `result`, that a reader could mistake for one of ours."""
    return f"{name} (file)" if name.casefold() in map(str.casefold, DETAIL_COLUMNS) else name


def _check(task: Task, variant: ReportVariant, summary: Summary) -> None:
    if not task.has_ledger and (variant.detail or variant.only == "changed"):
        raise Refusal(
            Problem.NOT_FOUND,
            message("Task {id} is from before details were recorded; ask for its plain report.", id=task.id),
        )
    rows = {None: task.total, "failed": task.failed}.get(variant.only, summary.results.get("changed", 0))
    if variant.format == "xlsx" and rows >= MAX_SHEET_ROWS:
        raise Refusal(
            Problem.BAD_PARAMETER,
            message("The report's {rows:,} rows do not fit a sheet; ask for CSV.", rows=rows),
        )


def _rows(ledger: Ledger, variant: ReportVariant, task: Task) -> Iterator[MarkedRow]:
    width, longest = len(ledger.summary.columns), task.layout.longest_description
    for _, cells, (description, result, previous, *_) in ledger.entries():
        if result == CHANGED and task.was_refused_whole:
            result = UNCHANGED
        if variant.only in (None, result):
            details = [result, previous or "", *cells[width:]] if variant.detail else []
            yield [*cells[:width], description[:longest], *details], bool(description)
