"""DynamoDB, S3, SQS and SNS as far as the functions use them. Every answer comes after a fixed delay."""

import json
import time
from collections import Counter, defaultdict
from email.utils import formatdate
from pathlib import Path
from urllib.parse import parse_qs, quote, unquote

from benchmarks.stand_in.tables import ConditionFailed, Tables
from benchmarks.stand_in.wire import Wire
from wholesale.tasks.task import INPUTS

DELAY = 0.008
_NO_KEY = b"<Error><Code>NoSuchKey</Code></Error>"
_PUBLISHED = b"<PublishBatchResponse><PublishBatchResult/></PublishBatchResponse>"


class Aws:
    def __init__(self, folder):
        self.used = Counter()
        self.tables = Tables(self.used)
        self.queues = defaultdict(list)
        """Each message is the time from which it can be received, and its body."""
        self.ahead = 0
        """Seconds by which the functions' clocks have been put forward."""
        self._folder, self._wire = folder, Wire(self.used)

    def now(self):
        return time.time() + self.ahead

    def object(self, key):
        return Path(self._folder, quote(key, safe=""))

    def answer(self, request):
        service, _, operation = request.headers.get("x-amz-target", "").partition(".")
        started, size = self._wire.now(), 0
        if request.path.startswith("/files/"):
            path = self.object(key := unquote(request.path.removeprefix("/files/")))
            answer = self._s3(request, key)
            size = path.stat().st_size if request.method in ("GET", "PUT") and path.exists() else 0
        elif service.startswith("DynamoDB"):
            answer = self._dynamodb(operation, json.loads(request.body()))
        elif service:
            answer = 200, {}, json.dumps(self._sqs(operation, json.loads(request.body()))).encode()
        else:
            answer = self._sns(parse_qs(request.body().decode()))
        self.used["calls"] += 1
        time.sleep(DELAY)
        self._wire.carried(size, started)
        return answer

    def uploaded(self, key):
        event = {"Records": [{"s3": {"object": {"key": key}}}]}
        self.used["SQS requests"] += 1
        self.queues["IntakeQueue"].append((0, json.dumps(event)))

    def _dynamodb(self, operation, request):
        try:
            return 200, {}, json.dumps(self.tables.answer(operation, request)).encode()
        except ConditionFailed:
            return 400, {}, b'{"__type": "#ConditionalCheckFailedException"}'

    def _s3(self, request, key):
        path = self.object(key)
        if request.method == "DELETE":
            path.unlink(missing_ok=True)
            return 204, {}, b""
        if request.method == "PUT":
            with path.open("wb") as file:
                stored = sum(map(file.write, request.pieces))
            self.used.update({"S3 writes": 1, f"bytes in {key.split('/')[0]}": stored})
            if key.startswith(INPUTS):
                self.uploaded(key)
            return 200, {}, b""
        self.used["S3 reads"] += 1
        if not path.exists():
            return 404, {}, b"" if request.method == "HEAD" else _NO_KEY
        if request.method == "HEAD":
            return 200, {"Last-Modified": formatdate(path.stat().st_mtime, usegmt=True)}, b""
        assert "range" not in request.headers
        return 200, {}, path.open("rb")

    def _sqs(self, operation, request):
        queue = self.queues[request["QueueUrl"]]
        self.used["SQS FIFO requests" if "Events" in request["QueueUrl"] else "SQS requests"] += 1
        if operation == "GetQueueAttributes":
            return {"Attributes": dict.fromkeys(request["AttributeNames"], str(len(queue)))}
        for entry in request.get("Entries", ()):
            queue.append((self.now() + entry.get("DelaySeconds", 0), entry["MessageBody"]))
        return {}

    def _sns(self, form):
        for body in (values[0] for name, values in form.items() if name.endswith(".Message")):
            self.used.update(["SNS messages", "SQS FIFO requests"])
            kind = "Task" if json.loads(body)["lane"] == "task" else "Product"
            self.queues[f"{kind}LaneQueue"].append((0, body))
        return 200, {}, _PUBLISHED
