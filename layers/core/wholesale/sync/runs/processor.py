"""Taking a run as far as it can go now. Any message about a run does that, so repeats are harmless."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from wholesale import clock, parallel
from wholesale.aws.lease import Held
from wholesale.aws.messaging import Queue
from wholesale.errors import Refusal
from wholesale.inventory.store import ProductStore
from wholesale.messages import Message, message, to_stored
from wholesale.operators.keys import KeyStore
from wholesale.operators.store import OperatorStore
from wholesale.stored import Item
from wholesale.sync.runs.cutting import RunCutter
from wholesale.sync.runs.gathering import RunGatherer
from wholesale.sync.runs.order import RunOrder
from wholesale.sync.runs.run import FOLDER, HELD_FOR, Run, described
from wholesale.sync.runs.store import RunStore
from wholesale.sync.runs.worker import RunWorker
from wholesale.tasks.running.equipment import STALLED_AFTER
from wholesale.tasks.running.processor import ABANDON_AFTER, STOP_AFTER
from wholesale.tasks.task import UPLOAD_WAIT
from wholesale.telemetry import count, logger

_RUNS_SEARCHED = 50


@dataclass(frozen=True)
class RunProcessor:
    runs: RunStore
    order: RunOrder
    cutter: RunCutter
    worker: RunWorker
    gatherer: RunGatherer
    products: ProductStore
    operators: OperatorStore
    keys: KeyStore
    intake: Queue
    chunk_queue: Queue
    retention_days: int

    def on_message(self, body: Item, deadline: int) -> None:
        logger.append_keys(run_id=body["run"])
        if (run := self.runs.find(body["run"])) is None:
            return
        with self.runs.hold(run, "run", deadline) as lease:
            run = self.runs.get(run.id)
            if lease.failures >= STOP_AFTER and not run.ended:
                run = self._give_up(run, lease.failures)
            while not run.ended and (moved := self._step(run, deadline)):
                run = moved
            if not run.wants_to_write:
                self._make_way(run)
        logger.info("Run advanced", state=run.state, step=run.step)

    def _step(self, run: Run, deadline: int) -> Run | None:
        """Returns the run after one more step, or None if it has to wait."""
        if run.stop and not run.has_written:
            return self._reject(run, _why_stopped(run.stop))
        if run.state == "acknowledged":
            return self._start(run)
        if run.state == "held":
            return self._expire(run)
        if run.step == "released":
            return self._start_writing(run) if self.order.take_turn(run) else None
        if run.pending:
            return self._run_chunks(run, deadline)
        return self._finish(run) if run.has_written else self._decide(run)

    def _start(self, run: Run) -> Run | None:
        run = self.order.with_arrival(run)
        if run.arrived_at is None:
            late = clock.now() >= run.created_at + UPLOAD_WAIT
            return self._reject(run, message("The file did not arrive in time.")) if late else None
        if not self.keys.find(None, run.key_id):  # A link to upload to cannot be taken back.
            return self._reject(run, message("The key that started the run has been revoked."))
        if not self.order.take_turn(run):
            return None
        try:
            cut = self._cut_undo(run) if run.undoes else self.cutter.cut(run)
        except Refusal as unreadable:
            return self._reject(run, unreadable.message)
        return self.runs.move(run, "inprogress", "planning", pending=set(range(cut["chunks"])) or None, **cut)

    def _cut_undo(self, run: Run) -> Item:
        undone = self.runs.get(run.undoes or 0)
        return {"chunks": len(undone.chunks_to_write or ()), "total": undone.total}

    def _run_chunks(self, run: Run, deadline: int) -> Run | None:
        """A small run never waits in the workers' queue, and a stopped one is wound up at once."""
        pending = sorted(run.pending or ())

        def run_here(number: int) -> None:
            with suppress(Held):  # The worker that has it will call again.
                self.worker.run_chunk(run, number, deadline)

        if run.stop or (len(pending) == 1 and not run.queued_at):
            parallel.each(run_here, pending)
            after = self.runs.get(run.id)
            return None if after.pending and (after.has_written or not after.stop) else after
        if not run.queued_at or clock.now() - max(run.moved_at, run.queued_at) >= STALLED_AFTER:
            bodies = (run.reference | {"step": run.step, "chunk": number} for number in pending)
            self.chunk_queue.send(*bodies, MessageGroupId=FOLDER)  # For fair queueing, runs are one tenant.
            self.runs.note(run, queued_at=clock.now())
        return None

    def _decide(self, run: Run) -> Run:
        """Every chunk is planned. The run now ends if it is a dry run, is held, or starts to write."""
        plan = self.gatherer.plan(run)
        run = self.runs.note(
            run,
            chunks_to_write=plan.chunks_to_write or None,
            to_write=plan.products_to_write,
            brake_reasons=list(map(to_stored, plan.brake_reasons)),
        )
        braked = run.brake and plan.brake_reasons
        if not run.dry_run and not braked:
            return self._start_writing(run)
        reasons = [message("The brake would hold this run.")] if run.dry_run and braked else []
        said = described(
            *reasons, *(plan.brake_reasons if braked else ()), *_remarks(run), *self._undo_remarks(run)
        )
        return self.runs.move(run, "done" if run.dry_run else "held", **said, **self._report(run))

    def _expire(self, run: Run) -> Run | None:
        if clock.now() < min(run.created_at + HELD_FOR, run.report_until):
            return None
        return self._reject(run, message("Nobody applied the run while its plan was kept."))

    def _start_writing(self, run: Run) -> Run:
        """It has the turn, so a run that has outdated its plan has said so by now."""
        if (run := self.runs.get(run.id)).stop:
            return run
        progress = {"total": run.to_write, "processed": 0, "queued_at": 0}
        return self.runs.move(run, "inprogress", "writing", pending=run.chunks_to_write, **progress)

    def _finish(self, run: Run) -> Run:
        self._outdate_held_runs(run)  # This comes first, as a run may be given up for its report.
        report, remarks = self._report(run), [*_remarks(run), *self._undo_remarks(run)]
        if run.stop and not self.gatherer.is_whole(run):
            remarks.append(_lost_track())
        if run.undoes and not run.stop:
            undone = self.runs.note(self.runs.get(run.undoes), undone_by=run.id)
            while undone.undoes and undone.to_write:  # An undo counts only while it is not itself undone.
                by = None if undone.undone_by else undone.id
                undone = self.runs.note(self.runs.get(undone.undoes), undone_by=by)
        if run.chunks_to_write and not run.test:
            ids = [operator.id for operator in self.operators.all()]
            self.runs.note_product_counts(
                dict(zip(ids, parallel.each(self.products.active_count, ids), strict=True))
            )
        return self.runs.move(run, "done", **described(*remarks), **report)

    def _undo_remarks(self, run: Run) -> Iterator[Message]:
        if not run.undoes:
            return
        undone = self.runs.get(run.undoes)
        if undone.stop and clock.now() >= undone.created_at + HELD_FOR and not self.gatherer.is_whole(undone):
            yield message("Run {id} may have written products that can no longer be put back.", id=undone.id)
        for earlier in islice(self.runs.newest_first(undone.id, _RUNS_SEARCHED), _RUNS_SEARCHED):
            if not undone.undoes and (earlier.undone_by or 0) > undone.id:
                yield message(
                    "Run {id} was undone before this later one, so its values may be back; undo it again.",
                    id=earlier.id,
                )

    def _outdate_held_runs(self, run: Run) -> None:
        for held in self.runs.open_runs():
            planned = held.state == "held" or (held.state == "inprogress" and held.step == "released")
            if planned and not held.stop and self.gatherer.has_changed_products_of(run, held):
                self.runs.stop(held, "outdated")

    def _report(self, run: Run) -> Item:
        return self.gatherer.report(run).attributes() | {
            "report_until": clock.now() + self.retention_days * clock.DAY
        }

    def _reject(self, run: Run, why: Message) -> Run:
        return self.runs.move(
            run,
            "rejected",
            pending=None,
            counts={},
            line_counts={},
            **described(why, message("Nothing was written.")),
        )

    def _give_up(self, run: Run, failures: int) -> Run:
        logger.error("Giving up on a run", failures=failures)
        count("GivenUp")
        run = self.runs.stop(run, "given up")
        if not run.has_written or failures < ABANDON_AFTER:
            return run
        return self.runs.move(run, "done", report_until=0, **described(_lost_track()))

    def _make_way(self, run: Run) -> None:
        """For a run that has ended or is held: the next one may write."""
        if run.is_applied_export:
            self.runs.note_applied(run.updated_at)
        if not run.dry_run:
            self.runs.end_turn(run)
            others = (other for other in self.runs.open_runs() if other.id != run.id and other.arrived_at)
            self.intake.send(
                *(other.reference for other in others if other.wants_to_write or _is_stopped(other))
            )
        if run.ended:
            self.runs.close(run)


def _is_stopped(run: Run) -> bool:
    return run.state == "held" and bool(run.stop)


def _why_stopped(stop: str) -> Message:
    if stop == "outdated":
        return message("Another run has changed some of its products, so its plan no longer holds.")
    return (
        message("The run was cancelled.")
        if stop == "cancelled"
        else message("The service could not finish the run.")
    )


def _remarks(run: Run) -> Iterator[Message]:
    if run.stop:
        yield _why_stopped(run.stop)
        yield message("The report says which products were written, and an undo puts those back.")
    if run.missing == "terminate" and not run.names_every_product:
        yield message("No missing product is terminated, as an id cannot be read or the file is cut off.")


def _lost_track() -> Message:
    return message("Some products may have been written that are in no report; see their history.")
