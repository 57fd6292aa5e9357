"""The notifier function runs a lane's turn, or delivers the single events that the first release queued."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale import clock, parallel
from wholesale.aws.clients import AWS_FAILURES
from wholesale.aws.messaging import Queue, failures
from wholesale.journal.event import Event
from wholesale.notifications.first_attempts import FirstAttempts
from wholesale.notifications.lane_runner import LaneRunner
from wholesale.notifications.lanes import kind_of
from wholesale.notifications.retrier import Retrier
from wholesale.stored import Item
from wholesale.telemetry import logger


@dataclass(frozen=True)
class Notifier:
    retrier: Retrier
    first_attempts: Callable[[str], FirstAttempts]
    kinds: Mapping[str, tuple[Queue, LaneRunner]]
    """For task events and for product events, this holds the lanes' queue and their runner."""

    def notify(self, event: Item, context: LambdaContext) -> Item:
        lane = json.loads(event["Records"][0]["body"]).get("lane")
        if lane is None:
            return self._single_events(event["Records"])
        queue, runner = self.kinds[kind_of(lane)]

        def work(message: Item, deadline: int) -> None:
            logger.append_keys(operator_id=message["operator"], lane=message["lane"])
            attempts = self.first_attempts(message["operator"])
            runner.turn(attempts, message["lane"], message.get("since"))
            self._close(attempts)

        return queue.consume(event, context, work)

    def _close(self, attempts: FirstAttempts) -> None:
        """If the endpoint was changed meanwhile, what the old one answered must not hold up the new one."""
        attempts.close()
        if attempts.needs_retries and attempts.is_outdated():
            self.retrier.request_retry(attempts.operator.id)

    def _single_events(self, records: list[Item]) -> Item:
        groups: defaultdict[str, list[Item]] = defaultdict(list)
        for record in records:
            groups[record["attributes"]["MessageGroupId"]].append(record)
        operators = sorted({group.partition("/")[0] for group in groups})
        by_operator = {operator: self.first_attempts(operator) for operator in operators}

        def in_order(group: str) -> list[Item]:
            """Returns the records that SQS must bring again: the first that fails, and all after it."""
            attempts = by_operator[group.partition("/")[0]]
            for done, record in enumerate(groups[group]):
                try:
                    attempts.send(Event.from_json(record["body"]), clock.now())
                except Exception:
                    logger.exception("An event is neither delivered nor parked", group=group)
                    return groups[group][done:]
            return []

        left = parallel.each(in_order, groups)
        for attempts in by_operator.values():
            try:
                self._close(attempts)
            except AWS_FAILURES:  # The batch need not be delivered again, as the sweeper starts the retries.
                logger.exception("Bookkeeping failed", operator_id=attempts.operator.id)
        return failures(record for rest in left for record in rest)
