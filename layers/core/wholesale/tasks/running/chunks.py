"""Runs one chunk of a task. Running it again has no further effect."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from tempfile import TemporaryFile
from typing import IO

from wholesale.aws.bucket import Bucket
from wholesale.aws.messaging import Queue
from wholesale.stored import Item
from wholesale.tasks.reports.outcome import PlacedOutcome
from wholesale.tasks.running.applying import Applier, Blocks, DecidedChunk
from wholesale.tasks.running.results import ChunkEnd, write_result
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import GIVEN_UP, Task
from wholesale.telemetry import count, logger

MOST_FAILURES = 4


@dataclass(frozen=True)
class ChunkRunner:
    tasks: TaskStore
    files: Bucket
    queue: Queue
    intake: Queue
    applier: Applier

    def on_message(self, body: Item, deadline: int) -> None:
        logger.append_keys(operator_id=body["operator"], task_id=body["task"], chunk=body["chunk"])
        task = self.run(self.tasks.get(body["operator"], body["task"]), body["chunk"], deadline)
        if not task.pending and not task.ended:
            self.intake.send(task.reference)

    def run(self, task: Task, number: int, deadline: int, blocks: Blocks | None = None) -> Task:
        """Runs the chunk, and returns the task as it is afterwards.

        Without `blocks`, the rows come from S3.
        """
        if number not in (task.pending or ()):
            return task
        with self.tasks.hold(task, number, deadline) as lease, ExitStack() as files:
            task = self.tasks.fresh(task)
            if number not in (task.pending or ()):
                return task
            if task.stop:
                return self._record(task, number, ChunkEnd(task.stop, touched=not lease.first))
            if lease.failures >= MOST_FAILURES:
                logger.error("Giving up on a chunk", failures=lease.failures)
                count("GivenUp")
                return self._record(task, number, ChunkEnd(GIVEN_UP))
            blocks = blocks or _lines_of(files.enter_context(self.files.download(task.chunk_key(number))))
            decided = self.applier.apply(task, blocks, deadline)
            return self._record(
                task, number, ChunkEnd(None if decided else self.tasks.fresh(task).stop), decided
            )

    def _record(self, task: Task, number: int, ending: ChunkEnd, decided: DecidedChunk | None = None) -> Task:
        counts = {"processed": 0, "failed": 0, "changed_products": decided.changed_products if decided else 0}

        def counted_notes() -> Iterator[PlacedOutcome]:
            for note in decided.each_row() if decided else ():
                counts["processed"] += 1
                counts["failed"] += bool(note[1].description)
                yield note

        with TemporaryFile() as result:
            write_result(result, ending, counted_notes())
            self.files.put(task.result_key(number), result)
        logger.info("Chunk finished", stopped=bool(ending.stopped), **counts)  # type: ignore[arg-type]
        return self.tasks.finish_chunk(task, number, **counts)


def _lines_of(file: IO[bytes]) -> Blocks:
    def lines() -> IO[bytes]:
        file.seek(0)
        return file

    return lines
