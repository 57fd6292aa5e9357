"""SQS queues and the SNS topic."""

import json
from collections.abc import Callable, Iterable
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale import clock
from wholesale.aws.clients import Busy, client, will_pass
from wholesale.documents import dumps
from wholesale.parallel import batched
from wholesale.stored import FORMAT, Item, check_format
from wholesale.telemetry import logger


def send_all(call: Callable[[list[Item]], Any], entries: list[Item]) -> None:
    """Sends a batch, and repeats the entries that failed. AWS reports those inside a successful reply."""
    left = [entry | {"Id": str(number)} for number, entry in enumerate(entries)]
    for _ in clock.attempts(6):
        failed = {failure["Id"]: failure["Code"] for failure in call(left).get("Failed", [])}
        if not (left := [entry for entry in left if entry["Id"] in failed]):
            return
    raise Busy(f"{len(left)} messages were not taken: {sorted(set(failed.values()))}")


def failures(records: Iterable[Item]) -> Item:
    """Returns the reply that makes Lambda leave these records on their queue."""
    return {"batchItemFailures": [{"itemIdentifier": record["messageId"]} for record in records]}


class Queue:
    def __init__(self, url: str) -> None:
        self.url = url

    def send(self, *bodies: Item, **options: Any) -> None:
        entries = ({"MessageBody": dumps(body | {"format": FORMAT}), **options} for body in bodies)
        for batch in batched(entries, 10):
            send_all(lambda left: client("sqs").send_message_batch(QueueUrl=self.url, Entries=left), batch)

    def is_empty(self) -> bool:
        counts = ["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"]
        attributes = client("sqs").get_queue_attributes(QueueUrl=self.url, AttributeNames=counts)[
            "Attributes"
        ]
        return not any(int(attributes[name]) for name in counts)

    def consume(self, event: Item, context: LambdaContext, work: Callable[[Item, int], None]) -> Item:
        """Calls `work` with each message's body and the time at which Lambda will end this invocation."""
        deadline = clock.now() + context.get_remaining_time_in_millis() // 1000
        return failures([record for record in event["Records"] if not self._handled(record, work, deadline)])

    def _handled(self, record: Item, work: Callable[[Item, int], None], deadline: int) -> bool:
        try:
            body = json.loads(record["body"])
            check_format(body)
            work(body, deadline)
        except Exception as error:
            if will_pass(error):
                logger.warning("Work has to wait", reason=str(error))
            else:
                logger.exception("Work failed")
            # Retry within seconds. The queue's own visibility time-out is sized for the longest run.
            gap = min(2 ** int(record["attributes"]["ApproximateReceiveCount"]), 15 * clock.MINUTE)
            client("sqs").change_message_visibility(
                QueueUrl=self.url, ReceiptHandle=record["receiptHandle"], VisibilityTimeout=gap
            )
            return False
        return True


class Topic:
    def __init__(self, arn: str) -> None:
        self.arn = arn

    def publish(self, entries: Iterable[Item]) -> None:
        """Publishes in batches of ten. The messages must be small, as SNS takes 256 KiB in a call."""
        for batch in batched(entries, 10):
            send_all(
                lambda left: client("sns").publish_batch(TopicArn=self.arn, PublishBatchRequestEntries=left),
                batch,
            )
