"""The real handlers on moto's DynamoDB and S3, with the test deciding what is delivered when.

Messages and stream records wait in plain lists, and every AWS call passes through `hook`. Calls are
also checked against the calling function's role in the template.
"""

import importlib.util
import io
import json
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from types import SimpleNamespace
from urllib.parse import quote_plus

from botocore.client import BaseClient
from moto.core import DEFAULT_ACCOUNT_ID
from moto.dynamodb.models import dynamodb_backends

from tests.support import template
from tests.support.shortcut import call_dynamodb, plain
from wholesale.aws.clients import AWS_FAILURES

REGION = "eu-central-1"
CONSUMERS = {
    event["Properties"]["Queue"]["GetAtt"].removesuffix(".Arn"): (
        name.removesuffix("Function").lower(),
        event["Properties"],
    )
    for name, function in template.of_type("AWS::Serverless::Function").items()
    for event in function.get("Events", {}).values()
    if event["Type"] == "SQS"
}
SUBSCRIBERS = {
    kind: subscription["Endpoint"]["GetAtt"].removesuffix(".Arn")
    for subscription in template.of_type("AWS::SNS::Subscription").values()
    for kind in subscription.get("FilterPolicy", {}).get("kind", ())
}
STREAMS = ("ProductsTable", "TasksTable")
_real_call = BaseClient._make_api_call


class Crash(BaseException):
    """The function's process dies: no `except Exception` sees it."""


@dataclass
class AwsCall:
    function: str
    service: str
    operation: str
    request: dict


@dataclass(eq=False)
class Message:
    body: str
    visible_at: float
    group: str | None = None
    receives: int = 0
    handle: str = field(init=False)

    def __post_init__(self):
        self.handle = str(id(self))


@cache
def handler(function):
    spec = importlib.util.spec_from_file_location(function, template.ROOT / "functions" / function / "app.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.handler


class Pipeline:
    def __init__(self, monkeypatch, now):
        self.now = now
        self.queues = defaultdict(list)
        self.dead_letters = []
        self.streams = {table: [] for table in STREAMS}
        self.writes = []
        """Every stream record there has been, in order."""
        self.calls = []
        self.denied = []
        self.hook = lambda call, proceed: proceed(call.request)
        self.running = []
        self._publishing = set()
        self._published = {}
        self._arrivals = {}
        """When each input was stored, by the test's clock."""
        monkeypatch.setattr(BaseClient, "_make_api_call", lambda *arguments: self._intercept(*arguments))

    def _intercept(self, client, operation, request):
        service = client.meta.service_model.service_name
        function = self.running[-1] if self.running else None

        def proceed(request):
            if service in ("sqs", "sns", "lambda"):
                return getattr(self, f"_{operation}")(**request)
            if service == "dynamodb":
                reply = call_dynamodb(operation, request, REGION)
            else:
                reply = _real_call(client, operation, request)
            if operation == "HeadObject" and request["Key"] in self._arrivals:
                reply["LastModified"] = datetime.fromtimestamp(self._arrivals[request["Key"]], UTC)
            if operation == "PutObject" and request["Key"].startswith("input/"):
                self._arrivals[request["Key"]] = self.now
                record = {"s3": {"object": {"key": quote_plus(request["Key"], safe="/")}}}
                self.queues["IntakeQueue"].append(Message(json.dumps({"Records": [record]}), self.now))
            self._collect_streams()
            return reply

        if not function:
            return proceed(request)
        self.denied += [
            (function, *need)
            for need in template.needs(service, operation, request)
            if not template.allows(function, *need)
        ]
        self.calls.append(call := AwsCall(function, service, operation, request))
        return self.hook(call, proceed)

    def _collect_streams(self):
        tables = dynamodb_backends[DEFAULT_ACCOUNT_ID][REGION].tables
        for name in STREAMS:
            if name in tables and (items := tables[name].stream_shard.items):
                records = plain([item.record for item in items])
                for number, record in enumerate(records, len(self.writes)):
                    record["dynamodb"]["SequenceNumber"] = str(number)
                self.streams[name] += records
                self.writes += records
                items.clear()

    def _SendMessageBatch(self, QueueUrl, Entries):
        assert len(Entries) <= 10
        for entry in Entries:
            assert 0 <= entry.get("DelaySeconds", 0) <= 900
            visible_at = self.now + entry.get("DelaySeconds", 0)
            self.queues[QueueUrl].append(
                Message(entry["MessageBody"], visible_at, entry.get("MessageGroupId"))
            )
        return {}

    def _ChangeMessageVisibility(self, QueueUrl, ReceiptHandle, VisibilityTimeout):
        for message in self.queues[QueueUrl]:
            if message.handle == ReceiptHandle:
                message.visible_at = self.now + VisibilityTimeout

    def _GetQueueAttributes(self, QueueUrl, AttributeNames):
        hidden = sum(message.visible_at > self.now for message in self.queues[QueueUrl])
        counts = {
            "ApproximateNumberOfMessages": len(self.queues[QueueUrl]) - hidden,
            "ApproximateNumberOfMessagesNotVisible": hidden,
        }
        return {"Attributes": {name: str(counts[name]) for name in AttributeNames}}

    def _PublishBatch(self, TopicArn, PublishBatchRequestEntries):
        assert len(PublishBatchRequestEntries) <= 10
        assert sum(len(entry["Message"].encode()) for entry in PublishBatchRequestEntries) <= 256 * 1024
        for entry in PublishBatchRequestEntries:
            if self._published.get(entry["MessageDeduplicationId"], 0) < self.now - 300:
                self._published[entry["MessageDeduplicationId"]] = self.now
                queue = SUBSCRIBERS[entry["MessageAttributes"]["kind"]["StringValue"]]
                self.queues[queue].append(Message(entry["Message"], self.now, entry["MessageGroupId"]))
        return {}

    def _Invoke(self, FunctionName, Payload):
        reply = self._try(FunctionName, json.loads(Payload))
        failure = {"FunctionError": "Unhandled"} if reply is None else {}
        return {"Payload": io.BytesIO(json.dumps(reply).encode())} | failure

    def invoke(self, function, event):
        timeout = template.properties(f"{function.title()}Function")["Timeout"]
        context = SimpleNamespace(aws_request_id="test", get_remaining_time_in_millis=lambda: timeout * 1000)
        self.running.append(function)
        try:
            return handler(function)(event, context)
        finally:
            self.running.pop()

    def _try(self, function, event):
        """The reply, or None if the invocation failed. Only an injected fault may escape a handler."""
        try:
            return self.invoke(function, event) or {}
        except (Crash, *AWS_FAILURES):
            return None

    def batches(self, queue):
        """What Lambda could receive now: any message of a standard queue, or the front of a FIFO one."""
        if not template.properties(queue).get("FifoQueue"):
            return [[message] for message in self.queues[queue] if message.visible_at <= self.now]
        locked = {message.group for message in self.queues[queue] if message.visible_at > self.now}
        batch = [message for message in self.queues[queue] if message.group not in locked]
        return [batch[: CONSUMERS[queue][1]["BatchSize"]]] if batch else []

    def deliver(self, queue, batch, again=False):
        """With `again`, SQS forgets that the batch was deleted."""
        settings = template.properties(queue)
        for message in batch:
            message.receives += 1
            message.visible_at = self.now + settings["VisibilityTimeout"]
        records = [
            {
                "messageId": message.handle,
                "receiptHandle": message.handle,
                "body": message.body,
                "attributes": {
                    "ApproximateReceiveCount": str(message.receives),
                    "MessageGroupId": message.group,
                },
            }
            for message in batch
        ]
        reply = self._try(CONSUMERS[queue][0], {"Records": records})
        for message in batch:
            failed = reply is None or {"itemIdentifier": message.handle} in reply["batchItemFailures"]
            if failed and message.receives >= settings["RedrivePolicy"]["maxReceiveCount"]:
                self.dead_letters.append(message)
            if message in self.dead_letters or not (failed or again):
                self.queues[queue].remove(message)

    def publish(self, table, size=100, again=False):
        batch = self.streams[table][:size]
        self._publishing.add(table)
        if self._try("publisher", {"Records": batch}) is not None and not again:
            del self.streams[table][: len(batch)]
        self._publishing.remove(table)

    def ready(self):
        """Everything that could run next, as a source's name and a function."""
        for queue in CONSUMERS:
            for batch in self.batches(queue):
                yield queue, lambda queue=queue, batch=batch, **how: self.deliver(queue, batch, **how)
        for table in STREAMS:
            if self.streams[table] and table not in self._publishing:
                yield table, lambda table=table, **how: self.publish(table, **how)

    def run(self, only=None):
        """Run what can run without time passing, oldest first."""
        for _ in range(10_000):
            step = next((step for source, step in self.ready() if only is None or source in only), None)
            if step is None:
                return
            step()
        raise AssertionError("the pipeline never comes to rest")

    def wait(self, seconds, sweep_every=60):
        """Let time pass, with delayed messages arriving and the schedule firing."""
        end, sweep_at = self.now + seconds, self.now + sweep_every
        self.run()
        while self.now < end:
            due = (message.visible_at for queue in self.queues.values() for message in queue)
            self.now = min(end, sweep_at, *(moment for moment in due if moment > self.now))
            if self.now >= sweep_at:
                self.sweep()
                sweep_at += sweep_every
            self.run()

    def sweep(self):
        self._try("sweeper", {})
