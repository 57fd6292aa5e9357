"""An equipment task, from its file to `done`. Every step can be run again after a crash."""

from contextlib import suppress
from functools import partial
from tempfile import TemporaryFile

from wholesale import clock, parallel
from wholesale.aws.lease import Held
from wholesale.services import Services
from wholesale.tasks.chunks import run_chunk
from wholesale.tasks.cutting import Cut, cut
from wholesale.tasks.gathering import gather
from wholesale.tasks.source import open_source
from wholesale.tasks.task import Task

STALLED_AFTER = 20 * clock.MINUTE


def advance(services: Services, task: Task, deadline: int) -> Task:
    if task.stop and task.pending:
        task = _stop_chunks(services, task, deadline)
    if task.pending and task.stop:
        return task  # The worker that finishes the last chunk will call again.
    if task.pending and task.chunks > 1:
        stalled = clock.now() - max(task.moved_at, task.queued_at) >= STALLED_AFTER
        return _queue_chunks(services, task) if stalled or not task.queued_at else task
    with open_source(services, task) as source:
        if task.state == "acknowledged" or task.pending:
            with cut(source) as pieces:
                task = _start(services, task, pieces, deadline)
        return task if task.pending else services.tasks.finish(task, **gather(services, task, source))


def _start(services: Services, task: Task, pieces: Cut, deadline: int) -> Task:
    chunks = len(pieces.piles)
    if chunks > 1 and not task.stop:
        parallel.each(partial(_store_chunk, services, task, pieces), range(chunks))
    task = services.tasks.start(
        task,
        chunks=chunks,
        pending=set(range(chunks)) or None,
        total=pieces.total,
        processed=pieces.malformed,
        failed=pieces.malformed,
    )
    if task.stop:
        return _stop_chunks(services, task, deadline)
    if chunks > 1:
        return _queue_chunks(services, task)
    # A small file never waits in the workers' queue.
    return run_chunk(services, task, 0, deadline, partial(pieces.blocks, 0))


def _store_chunk(services: Services, task: Task, pieces: Cut, number: int) -> None:
    with TemporaryFile() as file:
        file.writelines(pieces.blocks(number))
        services.files.put(task.chunk_key(number), file)


def _queue_chunks(services: Services, task: Task) -> Task:
    # On a standard queue the group names a tenant, and SQS serves the quiet tenants first.
    messages = (task.reference | {"chunk": number} for number in sorted(task.pending or ()))
    services.chunks.send(*messages, MessageGroupId=task.operator)
    return services.tasks.mark_queued(task)


def _stop_chunks(services: Services, task: Task, deadline: int) -> Task:
    def stop(number: int) -> None:
        with suppress(Held):  # Its worker will see the stop within seconds.
            run_chunk(services, task, number, deadline)

    parallel.each(stop, sorted(task.pending or ()))
    return services.tasks.fresh(task)
