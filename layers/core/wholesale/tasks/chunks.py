"""Running one chunk exactly once in effect, and the result that it leaves in S3.

A result's first line is its `Ending`; the others are blocks of notes.
"""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale.aws.table import Item
from wholesale.services import Services
from wholesale.tables.spool import to_blocks
from wholesale.tasks import applying
from wholesale.tasks.applying import Blocks, Judged, Note
from wholesale.tasks.task import GIVEN_UP, Task
from wholesale.telemetry import count, logger

MOST_FAILURES = 4


class Ending(NamedTuple):
    stopped: str | None = None
    """What the report says of the rows not applied, if the chunk did not run to its end."""
    touched: bool = True
    """Whether any of it may have been written."""


def on_chunks(services: Services, event: Item, context: LambdaContext) -> Item:
    def work(message: Item, deadline: int) -> None:
        logger.append_keys(operator_id=message["operator"], task_id=message["task"], chunk=message["chunk"])
        task = services.tasks.get(message["operator"], message["task"])
        task = run_chunk(services, task, message["chunk"], deadline)
        if not task.pending and not task.ended:
            services.intake.send(task.reference)

    return services.chunks.consume(event, context, work)


def run_chunk(
    services: Services, task: Task, number: int, deadline: int, blocks: Blocks | None = None
) -> Task:
    """Without `blocks`, the rows come from S3. Returns the task as it is afterwards."""
    if number not in (task.pending or ()):
        return task
    with services.tasks.hold(task, number, deadline) as lease, ExitStack() as files:
        task = services.tasks.fresh(task)
        if number not in (task.pending or ()):
            return task
        if task.stop:
            return _record(services, task, number, Ending(task.stop, touched=not lease.first))
        if lease.failures >= MOST_FAILURES:
            logger.error("Giving up on a chunk", failures=lease.failures)
            count("GivenUp")
            return _record(services, task, number, Ending(GIVEN_UP))
        blocks = blocks or _lines_of(files.enter_context(services.files.download(task.chunk_key(number))))
        judged = applying.apply(services, task, blocks, deadline)
        return _record(
            services, task, number, Ending(None if judged else services.tasks.fresh(task).stop), judged
        )


def _lines_of(file: IO[bytes]) -> Blocks:
    def lines() -> IO[bytes]:
        file.seek(0)
        return file

    return lines


def _record(
    services: Services, task: Task, number: int, ending: Ending, judged: Judged | None = None
) -> Task:
    counts = {"processed": 0, "failed": 0, "changed_products": judged.changed_products if judged else 0}

    def counted_notes() -> Iterator[Note]:
        for note in judged.each_row() if judged else ():
            counts["processed"] += 1
            counts["failed"] += bool(note[1])
            if note[1] or note[2]:
                yield note

    with TemporaryFile() as result:
        result.write(json.dumps(ending).encode() + b"\n")
        result.writelines(to_blocks(counted_notes()))
        services.files.put(task.result_key(number), result)
    logger.info("Chunk finished", stopped=bool(ending.stopped), **counts)  # type: ignore[arg-type]
    return services.tasks.finish_chunk(task, number, **counts)
