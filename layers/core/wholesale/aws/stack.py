"""Finds and repairs a deployed stack's resources, with its owner's AWS credentials."""

import json
from collections.abc import Iterator

from wholesale.aws.clients import client
from wholesale.aws.table import Table
from wholesale.stored import Item

SET_ASIDE = "set-aside/"
"""The failures bucket's prefix for stream records that could not be published because of their content."""
_GIVEN_UP = "aws/lambda/"
"""The failures bucket's prefix for batches that Lambda stopped trying after 23 hours."""
_QUEUES = ("Intake", "Chunk", "Export", "Retry", "TaskLane", "ProductLane", "TaskEvents", "ProductEvents")


class NotRedriven(Exception):
    """Some stream records still cannot be published."""


class Stack:
    def __init__(self, name: str) -> None:
        cloudformation = client("cloudformation")
        (described,) = cloudformation.describe_stacks(StackName=name)["Stacks"]
        self.outputs = {output["OutputKey"]: output["OutputValue"] for output in described.get("Outputs", [])}
        self.parameters = {
            p["ParameterKey"]: p.get("ParameterValue", "") for p in described.get("Parameters", [])
        }
        self.resources = {
            resource["LogicalResourceId"]: resource.get("PhysicalResourceId", "")
            for page in cloudformation.get_paginator("list_stack_resources").paginate(StackName=name)
            for resource in page["StackResourceSummaries"]
        }

    def table(self, logical_id: str) -> Table:
        return Table(self.resources[logical_id])

    def redrive(self) -> Iterator[tuple[str, int]]:
        """Send dead letters back to their queues, and failed stream records back to the publisher."""
        for name in _QUEUES:
            yield (
                f"{name}DeadLetters",
                _move(self.resources[f"{name}DeadLetters"], self.resources[f"{name}Queue"]),
            )
        bucket, function = self.resources["StreamFailuresBucket"], self.resources["PublisherFunction"]
        published, left = redrive_stream_records(bucket, function)
        yield "StreamFailuresBucket", published
        if left:
            raise NotRedriven(
                f"Stream records that still cannot be published: {left:,}. They stay set aside, and the "
                "publisher's log says why."
            )


def _move(source: str, target: str) -> int:
    sqs, moved = client("sqs"), 0
    options = {
        "MaxNumberOfMessages": 10,
        "WaitTimeSeconds": 1,
        "MessageSystemAttributeNames": ["MessageGroupId"],
    }
    while messages := sqs.receive_message(QueueUrl=source, VisibilityTimeout=60, **options).get("Messages"):
        for message in messages:
            sqs.send_message(QueueUrl=target, MessageBody=message["Body"], **_grouping(message, target))
            sqs.delete_message(QueueUrl=source, ReceiptHandle=message["ReceiptHandle"])
        moved += len(messages)
    return moved


def _grouping(message: Item, queue: str) -> Item:
    group = message.get("Attributes", {}).get("MessageGroupId")
    once = {"MessageDeduplicationId": message["MessageId"]} if queue.endswith(".fifo") else {}
    return ({"MessageGroupId": group} if group else {}) | once


def redrive_stream_records(bucket: str, function: str) -> tuple[int, int]:
    """Returns how many stored batches and records were published, and how many records are left."""
    s3, published, left = client("s3"), 0, 0
    for key in [*_keys(bucket, SET_ASIDE), *_keys(bucket, _GIVEN_UP)]:
        event = json.loads(json.load(s3.get_object(Bucket=bucket, Key=key)["Body"])["payload"])
        payload = json.dumps(event | {"redriven": True}, ensure_ascii=False, separators=(",", ":"))
        reply = client("lambda").invoke(
            FunctionName=function, Payload=payload.encode(errors="backslashreplace")
        )
        if "FunctionError" in reply:
            raise NotRedriven(f"The publisher still fails on {key}; its log says why.")
        set_aside = (json.load(reply["Payload"]) or {}).get("setAside", 0)
        left += set_aside
        if not (set_aside and key.startswith(SET_ASIDE)):  # Such a record is set aside under the same key.
            s3.delete_object(Bucket=bucket, Key=key)
            published += 1
    return published, left


def _keys(bucket: str, prefix: str) -> list[str]:
    """Lists keys in the stream's order: Lambda's batches by time, and set-aside records by key."""
    pages = client("s3").get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
    entries = [entry for page in pages for entry in page.get("Contents", [])]
    if prefix == _GIVEN_UP:
        entries.sort(key=lambda entry: entry["LastModified"])
    return [entry["Key"] for entry in entries]
