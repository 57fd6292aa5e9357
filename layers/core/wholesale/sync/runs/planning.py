"""What a run's lines do to one product. Nothing is written here, so a plan and a write use the same code."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from wholesale.errors import Refusal
from wholesale.inventory import provider_writes
from wholesale.inventory.record import Body, ProductRecord, body_of
from wholesale.messages import from_stored, message
from wholesale.provider.writer import ProductRead, ProductWriter
from wholesale.sync.lines import LineMerger, parse_line
from wholesale.sync.runs.cutting import ChunkLine
from wholesale.sync.runs.results import (
    ACTIVE_AT_RISK,
    AT_RISK,
    ProductResult,
    ReportRow,
    change_of,
    changed_fields,
)
from wholesale.sync.runs.run import Run
from wholesale.sync.runs.warnings import contradictions, facts_of


class Planned(NamedTuple):
    result: ProductResult
    write: ProductRecord | None = None
    """The product to save, if it needs a write."""
    line: int | None = None


@dataclass
class _Progress:
    """One product, as its lines are applied from the top."""

    record: ProductRecord | None
    line_counts: Counter[str] = field(default_factory=Counter)
    failures: list[ReportRow] = field(default_factory=list)
    applied: list[tuple[int, Body]] = field(default_factory=list)
    """The number and the fields of each line that did not fail."""
    lines_by_name: dict[str, int] = field(default_factory=dict)
    kept: dict[str, tuple[int, str]] = field(default_factory=dict)
    """For each value of the operator's that a line yielded to, that line and what it gave."""


@dataclass(frozen=True)
class SyncPlanner:
    run: Run
    writer: ProductWriter
    merger: LineMerger

    def plan(self, product_id: str, work: list[Any], read: ProductRead) -> Planned:
        """`work` holds the product's entries in the chunk."""
        old, lines = read.record, [line for line in map(ChunkLine._make, work) if line.number]
        if not lines:
            return self._missing(product_id, work, read)
        if old and old.provider_wrote_at > self.run.as_of:
            return Planned(_newer(old, lines))
        progress = _Progress(old)
        for line in lines:
            self._apply(line, progress, read.stamp, track_names=len(lines) > 1)
        return self._concluded(product_id, work, old, progress)

    def not_written(self, product_id: str, work: list[Any], owner: str | None, why: str) -> ProductResult:
        numbers = [number for number, *_ in work if number]
        rows = [ReportRow(n, product_id, owner or "", "failed").saying(why) for n in numbers or [None]]
        return ProductResult(product_id, owner, {"failed": 1}, {"failed": len(numbers)}, rows, [])

    def _apply(self, line: ChunkLine, progress: _Progress, stamp: float, track_names: bool) -> None:
        old = progress.record
        try:
            if line.fault:
                return _fail(line, progress, from_stored(line.fault, line.message))
            parsed = parse_line(line.data.encode())
            given = self.merger.merged(parsed, old)
            new = self.writer.after_write(line.product_id, old, given, stamp)
            self.writer.check(old, new)
        except Refusal as refusal:
            return _fail(line, progress, refusal.message)
        progress.record = new
        progress.applied.append((line.number, parsed.fields))
        progress.line_counts[
            "created" if not old else "unchanged" if old.body == new.body else "updated"
        ] += 1
        if old and (kept := provider_writes.kept(old, new, given)):
            sent = replace(old, body=given.body).values
            progress.kept |= {name: (line.number, sent.get(name, "")) for name in kept}
        if track_names:
            progress.lines_by_name |= {
                name: line.number for name, *_ in changed_fields(body_of(old), new.body)
            }
        return None

    def _concluded(
        self, product_id: str, work: list[Any], old: ProductRecord | None, progress: _Progress
    ) -> Planned:
        new, counts, rows, facts, last = progress.record, Counter[str](), list[ReportRow](), [], None
        if new and progress.applied:
            last = progress.applied[-1][0]
            counts, rows = change_of(old, new, last, progress.lines_by_name)
            kept, warned = list(_kept(old, new, progress)), list(contradictions(new, progress.applied))
            counts.update(kept=len(kept), warnings=len(warned))
            rows += kept + warned
            facts = list(facts_of(old, new, last))
        if progress.failures:
            counts["failed"] = 1
        elif not counts["created"] and not counts["updated"]:
            counts["unchanged"] = 1
        write = replace(new, provider_wrote_at=self.run.as_of) if new and new != old else None
        owner, rows = old.owner if old else None, rows + progress.failures
        result = ProductResult(product_id, owner, +counts, progress.line_counts, rows, facts, write and work)
        return Planned(result, write, last)

    def _missing(self, product_id: str, work: list[Any], read: ProductRead) -> Planned:
        """The owner index may lag, and a product that is newer than the export cannot be in it."""
        old = read.record
        if not old or not old.active or old.provider_wrote_at > self.run.as_of:
            return Planned(ProductResult(product_id, None, {}, {}, [], []))
        row = ReportRow(None, product_id, old.owner, "missing").saying(message("The file does not name it."))
        counts = Counter({"missing": 1, AT_RISK: 1, ACTIVE_AT_RISK: 1})
        if self.run.missing != "terminate" or not self.run.names_every_product:
            return Planned(ProductResult(product_id, old.owner, counts, {}, [row], []))
        new = replace(provider_writes.terminated(old, read.stamp), provider_wrote_at=self.run.as_of)
        changes, rows = change_of(old, new, None, {})
        facts = list(facts_of(old, new, None))
        return Planned(
            ProductResult(product_id, old.owner, counts | changes, {}, [row, *rows], facts, work), new
        )


def unnamed_line(line: ChunkLine) -> ProductResult:
    """The result of a line whose product cannot be told."""
    row = ReportRow(line.number, "", "", "failed", description=line.fault, message=line.message)
    return ProductResult("", None, {"failed": 1}, {"failed": 1}, [row], [])


def _fail(line: ChunkLine, progress: _Progress, why: str) -> None:
    owner = progress.record.owner if progress.record else ""
    progress.failures.append(ReportRow(line.number, line.product_id, owner, "failed").saying(why))
    progress.line_counts["failed"] += 1


def _newer(old: ProductRecord, lines: list[ChunkLine]) -> ProductResult:
    why = message("The provider has written it since the export was made, so it is left alone.")
    row = ReportRow(lines[-1].number, old.id, old.owner, "newer").saying(why)
    return ProductResult(old.id, old.owner, {"newer": 1}, {"unchanged": len(lines)}, [row], [])


def _kept(old: ProductRecord | None, new: ProductRecord, progress: _Progress) -> Iterator[ReportRow]:
    """A kept row has the operator's value under `from`, and the file's value under `to`."""
    for name, (line, sent) in progress.kept.items():
        if old and name in old.values and new.values.get(name) == old.values[name]:
            yield ReportRow(line, new.id, old.owner, "kept", name, old.values[name], sent)
