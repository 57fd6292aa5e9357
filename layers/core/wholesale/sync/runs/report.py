"""A run's report: the chunks' results added up, and their rows put in the file's order."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import Any

from pydantic_core import to_json

from wholesale import parallel
from wholesale.aws.bucket import Bucket
from wholesale.aws.lease import Held
from wholesale.aws.messaging import Queue
from wholesale.documents import dumps
from wholesale.errors import Problem, Refusal
from wholesale.exports.rendering import MarkedRow, store_file
from wholesale.exports.report_variants import AT_ONCE
from wholesale.files.xlsx.writer import MAX_SHEET_ROWS
from wholesale.messages import message
from wholesale.spool import Spool, from_blocks, to_block
from wholesale.stored import Item
from wholesale.sync.runs.results import ProductResult, ReportRow
from wholesale.sync.runs.run import COUNTS, LINE_COUNTS, Run
from wholesale.sync.runs.store import RunStore
from wholesale.tasks.names import Format, in_format, with_suffix
from wholesale.tasks.reports.ledger import Block, LedgerRow, Summary
from wholesale.tasks.reports.preview import Previews
from wholesale.tasks.views import signed_url

HEADER = ("line", "productId", "operatorId", "result", "name", "from", "to", "description")
_LINES_PER_PARTITION = 20_000
_AFTER_THE_LINES = 10**9
_BLOCK_ROWS = 500


@dataclass
class Totals:
    counts: Counter[str] = field(default_factory=Counter)
    line_counts: Counter[str] = field(default_factory=Counter)
    by_operator: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    def add(self, result: ProductResult) -> None:
        self.counts.update(result.counts)
        self.line_counts.update(result.line_counts)
        if result.owner:
            self.by_operator[result.owner].update(result.counts)

    def attributes(self) -> Item:
        """What the run should record."""
        return {
            "counts": {name: self.counts[name] for name in COUNTS},
            "line_counts": {name: self.line_counts[name] for name in LINE_COUNTS},
        }


def in_order(rows: Iterable[ReportRow]) -> Iterator[ReportRow]:
    """Sorts any number of rows by their lines. Those with no line come last."""
    with Spool() as spool:
        for number, row in enumerate(rows):
            place = _AFTER_THE_LINES + number if row.line is None else row.line
            spool.add(place // _LINES_PER_PARTITION, to_json(row))
        spool.flush()
        for partition in spool.partitions():
            some = map(ReportRow._make, from_blocks(spool.blocks(partition)))
            yield from sorted(some, key=lambda row: (row.line or 0, row.product_id))


def as_ledger_row(row: ReportRow) -> LedgerRow:
    """A run's ledger has a task's form, so that the portal reads a page of either in the same way."""
    cells = [row.product_id, row.operator, row.name, row.after]
    return row.line or 0, cells, (row.description, row.result, row.before, True, row.message)


def from_ledger_row(line: int, cells: list[str], outcome: Any) -> ReportRow:
    (product_id, operator, name, after), (description, result, before, _, stored) = cells, outcome
    return ReportRow(line or None, product_id, operator, result, name, before, after, description, stored)


def ledger_key(run: Run) -> str:
    return run.report_key("ledger.jsonl")


@dataclass(frozen=True)
class RunReports:
    runs: RunStore
    files: Bucket
    exporter_queue: Queue

    def write(self, run: Run, rows: Iterable[ReportRow]) -> None:
        """Stores the ledger, from which every form of the report is made, and the plain CSV form."""
        summary, results = Summary(columns=list(HEADER)), Counter[str]()
        with TemporaryFile() as ledger:
            for some in parallel.batched(in_order(rows), _BLOCK_ROWS):
                results.update(found := Counter(row.result for row in some))
                start, block = ledger.tell(), to_block(list(map(as_ledger_row, some)))
                summary.blocks.append(Block(start, ledger.write(block), found))
            self.files.put(ledger_key(run), ledger)
            ledger.seek(0)
            self._store(run, run.report_key("report.csv"), "csv", False, from_blocks(ledger))
        summary.results = results
        self.files.put(run.report_key("summary.json"), dumps(summary.attributes()).encode())

    def summary(self, run: Run) -> Summary:
        require_report(run)
        return Summary.model_validate(json.loads(self.files.read(run.report_key("summary.json"))))

    def link(self, run: Run, file_format: Format, bom: bool) -> str | None:
        """Returns None while a large report is being made in another form than plain CSV."""
        require_report(run)
        key = _key(run, file_format, bom)
        if (bom or file_format != "csv") and not self.files.exists(key):
            rows = sum(self.summary(run).results.values())
            if file_format == "xlsx" and rows >= MAX_SHEET_ROWS:
                raise Refusal(
                    Problem.BAD_PARAMETER,
                    message("The report's {rows:,} rows do not fit a sheet; ask for CSV.", rows=rows),
                )
            if rows > AT_ONCE:
                self.exporter_queue.send(run.reference | {"form": [file_format, bom]})
                return None
            self.make(run, file_format, bom)
        return signed_url(self.files, key)

    def page(
        self, run: Run, summary: Summary, result: str | None, text: str, start: int, limit: int
    ) -> tuple[list[ReportRow], int | None]:
        """Returns some rows for a screen, and where the next page starts."""
        page = Previews(self.files).page(ledger_key(run), summary, result, text, start, limit)
        return [from_ledger_row(*row) for row in page.rows], page.following

    def on_message(self, body: Item, deadline: int) -> None:
        """Each poll sends a message, so one that finds the form being made is not needed."""
        run, (file_format, bom) = self.runs.get(body["run"]), body["form"]
        with suppress(Held), self.runs.hold(run, file_format, deadline):
            self.make(run, file_format, bom)

    def make(self, run: Run, file_format: Format, bom: bool) -> None:
        if run.has_report and not self.files.exists(key := _key(run, file_format, bom)):
            with self.files.download(ledger_key(run)) as ledger:
                self._store(run, key, file_format, bom, from_blocks(ledger))

    def _store(self, run: Run, key: str, file_format: Format, bom: bool, ledger: Iterable[Any]) -> None:
        name = with_suffix(in_format(run.file_name, "xlsx"), "_result")
        store_file(self.files, key, name, file_format, HEADER, map(_marked, ledger), bom)


def require_report(run: Run) -> None:
    if run.has_report:
        return
    if not run.ended:
        raise Refusal(Problem.NOT_FOUND, message("The report of run {id} is not ready yet.", id=run.id))
    if run.report_until:
        raise Refusal(Problem.NOT_FOUND, message("The report of run {id} is no longer kept.", id=run.id))
    raise Refusal(Problem.NOT_FOUND, message("Run {id} has no report; its description says why.", id=run.id))


def _key(run: Run, file_format: Format, bom: bool) -> str:
    """A held run's report is its plan, and is replaced once it has written. So a made form names the step."""
    if file_format == "csv" and not bom:
        return run.report_key("report.csv")
    return run.report_key(f"made/{'written' if run.has_written else 'plan'}.{file_format}")


def _marked(ledger_row: Any) -> MarkedRow:
    row = from_ledger_row(*ledger_row)
    return [str(row.line or ""), *row[1:-1]], row.result in ("failed", "skipped")
