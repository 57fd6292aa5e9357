"""Planning or writing one chunk of a run. Either can be done again after a crash, to the same effect."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import islice, takewhile
from typing import Any

from wholesale import clock, parallel
from wholesale.aws.bucket import Bucket, NoSuchObject
from wholesale.aws.clients import AWS_FAILURES, Busy
from wholesale.aws.messaging import Queue
from wholesale.aws.table import ConditionFailed
from wholesale.inventory.record import ProductRecord
from wholesale.messages import Message, message
from wholesale.provider.writer import ProductRead, ProductWriter
from wholesale.stored import Item
from wholesale.sync.lines import LineMerger
from wholesale.sync.runs.cutting import chunk_of, ids_in_chunk, read_chunk
from wholesale.sync.runs.planning import Planned, SyncPlanner, unnamed_line
from wholesale.sync.runs.results import ProductResult, WrittenProduct, read_results, store_results
from wholesale.sync.runs.run import Run
from wholesale.sync.runs.store import RunStore
from wholesale.sync.runs.undoing import UndoPlanner
from wholesale.telemetry import count, logger, without_message

PLANNED_AT_ONCE = 800
WRITTEN_AT_ONCE = 400
_RUNS_SEARCHED = 200
MOST_FAILURES = 4
"""After this many failures in a row a chunk writes no more, and after twice as many it is dropped."""

Planner = SyncPlanner | UndoPlanner


@dataclass(frozen=True)
class RunWorker:
    runs: RunStore
    files: Bucket
    intake: Queue
    writer: Callable[..., ProductWriter]

    def on_message(self, body: Item, deadline: int) -> None:
        logger.append_keys(run_id=body["run"], chunk=body["chunk"])
        run = self.runs.get(body["run"])
        if run.step == body["step"]:
            run = self.run_chunk(run, body["chunk"], deadline)
        if run.state == "inprogress" and (run.stop or not run.pending):
            self.intake.send(run.reference)

    def run_chunk(self, run: Run, number: int, deadline: int) -> Run:
        """Returns the run as it is afterwards."""
        step = run.step
        if not _awaits(run, step, number):
            return run
        with self.runs.hold(run, f"{step}-{number}", deadline) as lease:
            if not _awaits(run := self.runs.get(run.id), step, number):
                return run
            if lease.failures >= MOST_FAILURES:
                logger.error("Giving up on a run's chunk", failures=lease.failures)
                count("GivenUp")
                run = self.runs.stop(run, "given up")
            if step == "planning":
                return run if run.stop else self.runs.finish_chunk(run, number, self._plan(run, number))
            dropped = lease.failures >= 2 * MOST_FAILURES
            written = 0 if dropped else self._write(run, number, deadline, lease.first)
            return self.runs.finish_chunk(run, number, written)

    def _plan(self, run: Run, number: int) -> int:
        """Stores the chunk's plan, and returns how many lines it has."""
        planner, results, by_product = self._planner(run), [], defaultdict[str, Any](list)
        if run.undoes:
            by_product |= self._written_by(self.runs.get(run.undoes), number)
        for line in () if run.undoes else read_chunk(self.files, run, number):
            if line.product_id:
                by_product[line.product_id].append(line)
            else:
                results.append(unnamed_line(line))
        for ids in parallel.batched(by_product, PLANNED_AT_ONCE):
            reads = planner.writer.read(ids)
            results += [_planned(planner, id_, by_product[id_], reads[id_]).result for id_ in ids]
        store_results(self.files, run.plan_key(number), results)
        return len(by_product) if run.undoes else sum(sum(result.line_counts.values()) for result in results)

    def _written_by(self, undone: Run, number: int) -> dict[str, Any]:
        """An undo has a chunk for each chunk that its run wrote."""
        chunk = sorted(undone.chunks_to_write or ())[number]
        try:
            return _work_in(self.files, undone.written_key(chunk))
        except NoSuchObject:
            if not undone.stop:
                raise
        # The chunk was given up. What it meant to write was stored first, and is kept as long as the plan.
        intended: dict[str, Any] = {}
        with suppress(NoSuchObject):
            for batch in range(len(_work_in(self.files, undone.plan_key(chunk))) // WRITTEN_AT_ONCE + 1):
                with suppress(NoSuchObject):
                    intended |= _work_in(self.files, undone.intended_key(chunk, batch))
        return intended

    def _write(self, run: Run, number: int, deadline: int, first_try: bool) -> int:
        """Writes what the chunk's plan changes, and returns how many products that is."""
        planner, plan = self._planner(run), list(read_results(self.files, run.plan_key(number)))
        results, to_write = [result for result in plan if not result.work], [r for r in plan if r.work]
        for batch_number, batch in enumerate(parallel.batched(to_write, WRITTEN_AT_ONCE)):
            if clock.now() > deadline - clock.MINUTE:
                raise Busy("out of time; the next try goes on from here")
            stop = self.runs.get(run.id).stop if batch_number else run.stop
            key = run.intended_key(number, batch_number)
            results += _Batch(self.files, key, run, planner, stop).write(batch, first_try)
        store_results(self.files, run.written_key(number), results)
        return len(to_write)

    def _planner(self, run: Run) -> Planner:
        writer = self.writer(run.key_id, notify=run.notify, run_id=run.id)
        if undone := run.undoes:
            later = takewhile(
                lambda other: other.id > undone,
                islice(self.runs.newest_first(None, _RUNS_SEARCHED), _RUNS_SEARCHED),
            )
            return UndoPlanner(writer, frozenset(r.as_of for r in later if r.has_written and not r.undoes))
        named = lru_cache(32)(partial(ids_in_chunk, self.files, run))

        @cache
        def exists(product_id: str) -> bool:
            """A product that the file names counts, as its chunk may not have been written yet."""
            return bool(writer.products.find(product_id)) or product_id in named(
                chunk_of(product_id, run.chunks)
            )

        return SyncPlanner(run, writer, LineMerger(writer.policy, writer.name_of, exists))


def _work_in(files: Bucket, key: str) -> dict[str, Any]:
    return {result.id: result.work for result in read_results(files, key) if result.work}


def _awaits(run: Run, step: str | None, number: int) -> bool:
    return run.state == "inprogress" and run.step == step and number in (run.pending or ())


def _planned(planner: Planner, product_id: str, work: Any, read: ProductRead) -> Planned:
    """A product that cannot be planned, because of what it holds or of a bug, fails alone."""
    try:
        return planner.plan(product_id, work, read)
    except AWS_FAILURES:
        raise
    except Exception as error:
        logger.error("A product cannot be planned", extra={"product_id": product_id} | without_message(error))
        count("GivenUp")
        return Planned(
            planner.not_written(
                product_id, work, read.record.owner if read.record else None, _why("given up")
            )
        )


def _why(stop: str) -> Message:
    if stop == "cancelled":
        return message("The run was cancelled before this product was written.")
    return message("The service failed before this product was written; send its line again.")


@dataclass(frozen=True)
class _Batch:
    """Writes some products so that no crash can leave a change that the report and the undo do not know.

    Each product's result, with its earlier state, is stored under `key` before the product is written. The
    write holds only if the product is still as it was read, and it leaves the run's id on the product. So
    after a crash, a product with that id was written as its stored result says, and any other was not.
    """

    files: Bucket
    key: str
    run: Run
    planner: Planner
    stop: str | None

    def write(self, plan: list[ProductResult], first_try: bool) -> list[ProductResult]:
        intended = {} if first_try else self._stored()
        todo, results = {planned.id: planned for planned in plan}, dict[str, ProductResult]()
        for _ in clock.attempts(10):
            writes = list(self._decide(todo, intended, results))
            if writes:
                store_results(self.files, self.key, intended.values())
            for (_, new), saved in zip(writes, parallel.each(self._save, writes), strict=True):
                if saved:
                    results[new.id] = intended[new.id]
            if not (todo := {id_: planned for id_, planned in todo.items() if id_ not in results}):
                return list(results.values())
        raise Busy("a product keeps changing")

    def _decide(
        self,
        todo: dict[str, ProductResult],
        intended: dict[str, ProductResult],
        results: dict[str, ProductResult],
    ) -> Iterator[tuple[ProductRecord | None, ProductRecord]]:
        """Yields the writes to make, and adds them to `intended`. Products that need none go to `results`."""
        for id_, read in self.planner.writer.read(todo).items():
            if read.record and read.record.last_run_id == self.run.id and id_ in intended:
                results[id_] = intended[id_]
            elif self.stop:
                results[id_] = self.planner.not_written(id_, todo[id_].work, todo[id_].owner, _why(self.stop))
            elif (planned := _planned(self.planner, id_, todo[id_].work, read)).write:
                written = WrittenProduct.of(read.record, planned.write, read.stamp, planned.line)
                intended[id_] = planned.result._replace(work=written)
                yield read.record, planned.write
            else:
                results[id_] = planned.result

    def _save(self, write: tuple[ProductRecord | None, ProductRecord]) -> bool:
        with suppress(ConditionFailed):
            self.planner.writer.save(*write)
            return True
        return False

    def _stored(self) -> dict[str, ProductResult]:
        with suppress(NoSuchObject):
            return {result.id: result for result in read_results(self.files, self.key) if result.work}
        return {}
