"""Takes an equipment task from its file to `done`. Every step can be run again after a crash."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from tempfile import TemporaryFile

from wholesale import clock, parallel
from wholesale.aws.bucket import Bucket
from wholesale.aws.lease import Held
from wholesale.tasks.running.chunks import ChunkRunner
from wholesale.tasks.running.cutting import CutFile, cut
from wholesale.tasks.running.gathering import Gatherer
from wholesale.tasks.running.source import open_source
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import Task

STALLED_AFTER = 20 * clock.MINUTE


@dataclass(frozen=True)
class EquipmentTasks:
    tasks: TaskStore
    files: Bucket
    chunks: ChunkRunner
    gatherer: Gatherer

    def advance(self, task: Task, deadline: int) -> Task:
        if task.stop and task.pending:
            task = self._stop_chunks(task, deadline)
        if task.pending and task.stop:
            return task  # The worker that finishes the last chunk wakes the processor again.
        if task.pending and task.chunks > 1:
            stalled = clock.now() - max(task.moved_at, task.queued_at) >= STALLED_AFTER
            return self._queue_chunks(task) if stalled or not task.queued_at else task
        with open_source(self.files, self.tasks, task) as source:
            if source.guarded and task.state == "acknowledged" and not task.stop:
                # The task is marked before it looks for earlier tasks, so that one that ends in between
                # wakes it. It looks even if it is marked already, as another message may have marked it
                # after this one had looked.
                task = task if task.guarded else self.tasks.mark_guarded(task)
                if self.tasks.holding_up(task):
                    return task
            if task.state == "acknowledged" or task.pending:
                with cut(source) as pieces:
                    task = self._start(task, pieces, deadline)
            return task if task.pending else self.tasks.finish(task, **self.gatherer.gather(task, source))

    def has_begun(self, task: Task) -> bool:
        return task.state != "acknowledged"

    def clean_up(self, task: Task) -> None:
        """There is nothing to delete, as the bucket's lifecycle rule removes the chunks and their results."""

    def _start(self, task: Task, pieces: CutFile, deadline: int) -> Task:
        chunks = len(pieces.partitions)
        if chunks > 1 and not task.stop:
            parallel.each(partial(self._store_chunk, task, pieces), range(chunks))
        task = self.tasks.start(
            task,
            chunks=chunks,
            pending=set(range(chunks)) or None,
            total=pieces.total,
            processed=pieces.rows_in_no_chunk,
            failed=pieces.malformed,
        )
        if task.stop:
            return self._stop_chunks(task, deadline)
        if chunks > 1:
            return self._queue_chunks(task)
        # A small file never waits in the workers' queue.
        return self.chunks.run(task, 0, deadline, partial(pieces.blocks, 0))

    def _store_chunk(self, task: Task, pieces: CutFile, number: int) -> None:
        with TemporaryFile() as file:
            file.writelines(pieces.blocks(number))
            self.files.put(task.chunk_key(number), file)

    def _queue_chunks(self, task: Task) -> Task:
        # On a standard queue the group names a tenant, for fair queueing; see docs/architecture.md.
        messages = (task.reference | {"chunk": number} for number in sorted(task.pending or ()))
        self.chunks.queue.send(*messages, MessageGroupId=task.operator)
        return self.tasks.mark_queued(task)

    def _stop_chunks(self, task: Task, deadline: int) -> Task:
        def stop(number: int) -> None:
            with suppress(Held):  # Its worker will see the stop within seconds.
                self.chunks.run(task, number, deadline)

        parallel.each(stop, sorted(task.pending or ()))
        return self.tasks.fresh(task)
