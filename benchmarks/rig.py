"""The real handlers against the stand-in, with the queues and streams between them worked by hand."""

import os
import ssl
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import trustme
from botocore.httpsession import get_cert_path

from benchmarks import data
from benchmarks.function import Function
from benchmarks.stand_in.aws import Aws
from benchmarks.stand_in.endpoint import Endpoint
from benchmarks.stand_in.https import Server
from tests.support import http, template
from tests.support.servers import server_tls
from wholesale.aws.table import decode, encode
from wholesale.local.emulator import aws_environment
from wholesale.local.samples import OPERATOR
from wholesale.operators.token import Token
from wholesale.tasks.task import Task

CONSUMERS = {
    "IntakeQueue": "processor",
    "ChunkQueue": "worker",
    "ExportQueue": "exporter",
    "TaskLaneQueue": "notifier",
    "ProductLaneQueue": "notifier",
    "RetryQueue": "retrier",
}
BATCH = template.properties("ProductsStream")["BatchSize"]


class Rig:
    def __init__(self, aws, endpoint, endpoint_url, environment):
        self.aws, self.endpoint, self.tables = aws, endpoint, aws.tables.named
        self.runs = []
        self._environment, self._warm = environment, {}
        self._keys = {owner: Token.new(owner) for owner in (OPERATOR, None)}
        for table, item in data.accounts(self._keys.values(), endpoint_url):
            self.store(table, item)

    def store(self, table, item):
        self.tables[table].store(encode(item), encode(item))

    def stock(self, count, product=data.DEVICE):
        data.stock(self.tables, count, product)

    def function(self, name):
        if name not in self._warm:
            self._warm[name] = Function(name, self._environment)
        return self._warm[name]

    def cool(self):
        """The next run of each function is a new instance's first, so its peak memory is its own."""
        while self._warm:
            self._warm.popitem()[1].close()

    def invoke(self, name, event):
        self.runs.append(run := self.function(name).invoke(event, self.aws))
        return run

    def call(self, method, url, body=b"", headers=None, status=200):
        key = self._keys[None if url.startswith(http.PROVIDER) else OPERATOR]
        headers = {"Authorization": f"Bearer {key.text()}"} | (headers or {})
        run = self.invoke("api", http.gateway_event(method, url, http.as_bytes(body), headers))
        assert run.reply["statusCode"] == status, run.reply
        run.used["API requests"] += 1
        return run

    def submit(self, file, status=202):
        headers = {"Content-Type": http.MULTIPART, "Idempotency-Key": os.urandom(8).hex()}
        return self.call("POST", http.V2, http.envelope(http.v2_metadata(), file), headers, status)

    def upload(self, path, table=http.EQUIPMENT):
        """A direct upload, which moves the file. Returns the task."""
        described = http.v1_metadata(table) | {"fileName": path.name, "size": path.stat().st_size}
        self.call("POST", f"{http.BATCH}/upload", described, status=201)
        path.rename(self.aws.object((task := self.task()).input_key))
        self.aws.uploaded(task.input_key)
        return task

    def task(self):
        """The newest."""
        _, item = max(self.tables["TasksTable"].partitions[f"task#{OPERATOR}"].items())
        return Task.model_validate(decode(item))

    def receive(self, queue):
        """Run the queue's function on its first message that is due. None if there is none."""
        messages = self.aws.queues[queue]
        if not (message := next((m for m in messages if m[0] <= self.aws.now()), None)):
            return None
        messages.remove(message)
        record = {"messageId": "m", "receiptHandle": "r", "attributes": {"ApproximateReceiveCount": "1"}}
        run = self.invoke(CONSUMERS[queue], {"Records": [record | {"body": message[1]}]})
        run.used["SQS FIFO requests" if "Lane" in queue else "SQS requests"] += 2  # To receive and delete.
        return run

    def drain(self, *queues):
        while [queue for queue in queues or CONSUMERS if self.receive(queue)]:
            pass

    def publish(self, table="ProductsTable"):
        """Run the publisher on the stream's next batch. None if there is none."""
        stream = self.tables[table].stream
        if table == "TasksTable":  # The template's filter.
            stream[:] = [r for r in stream if _is_change_of_task(r["dynamodb"])]
        records, stream[:] = stream[:BATCH], stream[BATCH:]
        return self.invoke("publisher", {"Records": records}) if records else None

    def settle(self):
        """Do all that is due. Each batch is delivered before the next is published, which costs most."""
        self.drain()
        while self.publish() or self.publish("TasksTable"):
            self.drain()


def _is_change_of_task(images):
    return "OldImage" in images and images["Keys"]["pk"]["S"].startswith("task#")


def _trusting(folder, name, bundle, ca):
    """The whole of the usual bundle, as loading it takes time, and the stand-in's CA."""
    (path := Path(folder, name)).write_bytes(Path(bundle).read_bytes() + ca.cert_pem.bytes())
    return str(path)


@contextmanager
def rig(**parameters):
    """Takes the template's parameters."""
    with ExitStack() as stack:
        folder, ca = stack.enter_context(tempfile.TemporaryDirectory()), trustme.CA()
        aws = Aws(folder)
        endpoint = Endpoint(aws.used)
        amazon, hook = (stack.enter_context(Server(server_tls(ca), s.answer)) for s in (aws, endpoint))
        public = ssl.get_default_verify_paths().cafile or get_cert_path(True)
        environment = (
            aws_environment(0)
            | template.environment(AllowPrivateEndpoints="true", **parameters)
            | {
                "AWS_ENDPOINT_URL": amazon.url,
                "AWS_CA_BUNDLE": _trusting(folder, "aws.pem", get_cert_path(True), ca),
                "SSL_CERT_FILE": _trusting(folder, "public.pem", public, ca),
            }
        )
        running = Rig(aws, endpoint, f"{hook.url}/hook", environment)
        stack.callback(running.cool)
        yield running
