"""Putting the chunks' plans, or what they wrote, together into a run's counts, reasons and report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, NamedTuple

from wholesale import parallel
from wholesale.aws.bucket import Bucket, NoSuchObject
from wholesale.inventory.store import ProductStore
from wholesale.messages import Message
from wholesale.sync.runs import brake
from wholesale.sync.runs.cutting import chunk_of, read_chunk
from wholesale.sync.runs.report import RunReports, Totals
from wholesale.sync.runs.results import ProductResult, ReportRow, parse_results, read_results, store_results
from wholesale.sync.runs.run import Run
from wholesale.sync.runs.store import RunStore
from wholesale.sync.runs.warnings import CrossChecks

_MOST_REASONS = 20
_RUNS_SEARCHED = 200
_IDS_AT_ONCE = 200_000


class RunPlan(NamedTuple):
    totals: Totals
    chunks_to_write: set[int]
    products_to_write: int
    brake_reasons: list[Message]


@dataclass(frozen=True)
class RunGatherer:
    runs: RunStore
    files: Bucket
    products: ProductStore
    reports: RunReports

    def plan(self, run: Run) -> RunPlan:
        """Adds up the chunks' plans, and stores the warnings that need all of them."""
        totals, to_write = Totals(), defaultdict[int, int](int)
        with CrossChecks(self.products) as checks:
            for number, result in self._results(run):
                totals.add(result)
                checks.add(result.facts)
                if result.work:
                    to_write[number] += 1
            warned = (ProductResult("", None, {"warnings": 1}, {}, [row], []) for row in checks.warnings())
            of_columns = () if run.undoes else read_results(self.files, run.work_key("columns"))
            store_results(self.files, run.work_key("warnings"), chain(of_columns, warned))
        reasons = [] if run.undoes else list(islice(self._brake_reasons(run, totals), _MOST_REASONS))
        return RunPlan(totals, set(to_write), sum(to_write.values()), reasons)

    def report(self, run: Run) -> Totals:
        """Writes the report of the plan or, once the run has written, of what it did."""
        totals = Totals()

        def rows() -> Iterator[ReportRow]:
            warnings = read_results(self.files, run.work_key("warnings"))
            for result in chain(warnings, (result for _, result in self._results(run))):
                totals.add(result)
                yield from result.rows

        self.reports.write(run, rows())
        return totals

    def is_whole(self, run: Run) -> bool:
        """False if a chunk was dropped while it was writing, so that nothing says what it wrote."""
        return all(parallel.each(self.files.exists, map(run.written_key, run.chunks_to_write or ())))

    def has_changed_products_of(self, run: Run, held: Run) -> bool:
        """Whether the run changed a product that the held run's file names, or would report as missing."""
        written = self._read(
            [(number, run.written_key(number)) for number in sorted(run.chunks_to_write or ())]
        )
        changed = (
            result for _, result in written if result.counts.get("created") or result.counts.get("updated")
        )
        for ids in parallel.batched((result.id for result in changed), _IDS_AT_ONCE):
            wanted = set(ids)
            for number in {chunk_of(product_id, held.chunks) for product_id in ids}:
                with suppress(NoSuchObject):  # Its plan has expired, and it is about to be rejected for that.
                    if any(line.product_id in wanted for line in read_chunk(self.files, held, number)):
                        return True
        return False

    def _brake_reasons(self, run: Run, totals: Totals) -> Iterator[Message]:
        recent = islice(self.runs.newest_first(None, _RUNS_SEARCHED), _RUNS_SEARCHED)
        applied = (other for other in recent if other.is_applied_export and not other.undone_by)
        last = max(applied, key=lambda other: other.as_of, default=None)
        if last and not run.test and (reason := brake.age_reason(run.as_of, last.id, last.as_of)):
            yield reason
        operators = sorted(
            name for name, counts in totals.by_operator.items() if brake.needs_checking(counts)
        )
        for operator, active in zip(
            operators, parallel.each(self.products.active_count, operators), strict=True
        ):
            if reason := brake.operators_reason(
                operator, totals.by_operator[operator], active, run.brake_percent
            ):
                yield reason

    def _results(self, run: Run) -> Iterator[tuple[int, ProductResult]]:
        """Each result with its chunk's number. A chunk with nothing to write has only its plan."""
        written = run.chunks_to_write or () if run.has_written else ()
        keys = ((n, run.written_key(n) if n in written else run.plan_key(n)) for n in range(run.chunks))
        return self._read(keys)

    def _read(self, keys: Iterable[tuple[int, str]]) -> Iterator[tuple[int, ProductResult]]:
        for some in parallel.batched(keys, 32):
            for (number, _), file in zip(
                some, parallel.each(self._download, [key for _, key in some]), strict=True
            ):
                if file:
                    with file:
                        yield from ((number, result) for result in parse_results(file))

    def _download(self, key: str) -> IO[bytes] | None:
        """Only a dropped chunk's result may be absent."""
        try:
            return self.files.download(key)
        except NoSuchObject:
            if key.startswith("work/"):
                raise
            return None
