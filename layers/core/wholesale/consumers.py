"""Hands each message of a queue to the code for tasks or the code for runs, as both use the same queues."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from urllib.parse import unquote_plus

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale.aws.messaging import Queue
from wholesale.stored import Item
from wholesale.sync.runs.run import FOLDER
from wholesale.tasks.task import INPUTS, reference

_INPUT_KEY = re.compile(rf"{INPUTS}([^/]+)/([0-9]{{1,15}})")


@dataclass(frozen=True)
class Consumer:
    queue: Queue
    for_tasks: Callable[[Item, int], None]
    for_runs: Callable[[Item, int], None]
    """Each takes a message's body, and the time at which Lambda will end the invocation."""

    def consume(self, event: Item, context: LambdaContext) -> Item:
        return self.queue.consume(event, context, self._handle)

    def _handle(self, received: Item, deadline: int) -> None:
        for body in [received] if "run" in received or "operator" in received else _arrivals(received):
            (self.for_runs if "run" in body else self.for_tasks)(body, deadline)


def _arrivals(event: Item) -> Iterator[Item]:
    """Turns S3's event into a message for each task or run whose file has arrived."""
    for record in event.get("Records", ()):  # S3's test event has none.
        if match := _INPUT_KEY.fullmatch(unquote_plus(record["s3"]["object"]["key"])):
            yield {"run": int(match[2])} if match[1] == FOLDER else reference(match[1], int(match[2]))
