"""The service as its users meet it: two operators, a provider, and the operators' endpoint."""

import csv
import io
import json
import os
from collections import namedtuple
from contextlib import contextmanager
from urllib.parse import unquote, urlsplit

import pytest
from moto import mock_aws

from tests.support import template
from tests.support.http import (
    BATCH,
    EQUIPMENT,
    MULTIPART,
    PRODUCT,
    PROVIDER,
    V1,
    V2,
    Reply,
    as_bytes,
    envelope,
    gateway_event,
    v1_metadata,
)
from tests.support.pipeline import REGION, Pipeline
from wholesale import clock, parallel
from wholesale.aws import stack
from wholesale.aws.clients import client
from wholesale.local import samples
from wholesale.notifications.http import transport
from wholesale.services import services

START = 1_800_000_000  # 15 January 2027, 08:00 UTC.
ME, OTHER = samples.OPERATOR, samples.OTHER_OPERATOR
_META = "x-amz-meta-"

Attempt = namedtuple("Attempt", "operator body headers at status url")


class World(Pipeline):
    def __init__(self, monkeypatch):
        super().__init__(monkeypatch, START)
        self.patch = monkeypatch
        self.attempts, self._readers = [], {}
        self.endpoint = lambda operator, body: transport.Answer(204)
        monkeypatch.setattr(clock, "precise", lambda: self.now)
        monkeypatch.setattr(clock, "sleep", lambda seconds: None)
        monkeypatch.setattr(parallel, "THREADS", 1)  # moto has no locks.
        monkeypatch.setattr(transport, "post", self._post)
        self.configure()
        for definition in template.table_definitions():
            client("dynamodb").create_table(**definition)
        for bucket in template.BUCKETS.values():
            client("s3").create_bucket(
                Bucket=bucket, CreateBucketConfiguration={"LocationConstraint": REGION}
            )
        self.keys = {"provider": services().keys.issue(None)[1].text()}
        self.secrets = {}
        for operator in (ME, OTHER):
            self.secrets[operator] = self.put_operator(operator).json["signingSecret"]
            self.keys[operator] = services().keys.issue(operator)[1].text()
            self.get(V2, who=operator)  # A key's first use in an hour is a write.

    def configure(self, **parameters):
        for name, value in template.environment(**parameters).items():
            self.patch.setenv(name, value)
        services.cache_clear()

    def _post(self, url, body, headers, allow_private, tls):
        operator = url.rpartition("/")[2]
        answer = self.endpoint(operator, json.loads(body))
        self.attempts.append(Attempt(operator, body, headers, self.now, answer.status, url))
        return answer

    def call(self, method, url, body=b"", headers=None, who=ME):
        key = {"Authorization": f"Bearer {self.keys.get(who, who)}"} if who else {}
        reply = self.invoke("api", gateway_event(method, url, as_bytes(body), key | (headers or {})))
        return Reply(reply["statusCode"], reply["headers"], reply["body"])

    def get(self, url, **options):
        return self.call("GET", url, **options)

    def pages(self, url, **options):
        while url:
            yield (reply := self.get(url, **options))
            url = reply.next

    def provider(self, method, path, body=b"", headers=None):
        return self.call(method, PROVIDER + path, body, headers, who="provider")

    def put_operator(self, operator, **fields):
        profile = {
            "name": samples.OPERATORS[operator],
            "notificationUrl": f"https://hooks.example.com/{operator}",
        }
        return self.provider("PUT", f"/operator/{operator}", profile | fields)

    def new_key(self, scope, operator=ME):
        return self.provider("POST", f"/operator/{operator}/key", {"scope": scope}).json["key"]

    def set_endpoint(self, **settings):
        self.keys["admin"] = self.keys.get("admin") or self.new_key("admin")
        return self.call("PATCH", f"{BATCH}/endpoint", settings, who="admin")

    def put(self, product):
        return self.provider("PUT", f"/product/{product['id']}", product)

    def merge(self, product_id, values=None, headers=None, **fields):
        return self.provider("PATCH", f"/product/{product_id}", _named(values) | fields, headers)

    def sync(self, product_id, values=None, query="", **fields):
        line = {"id": product_id} | _named(values) | fields
        return self.provider("POST", f"/productImport?mode=sync{query}", line)

    def stock(self, *products):
        lines = "\n".join(map(json.dumps, products))
        results = self.provider("POST", "/productImport?notify=false", lines).json
        assert [result for result in results if result["status"] == "failed"] == []
        self.run()

    def values(self, product_id):
        return {
            entry["name"]: entry["value"]
            for entry in self.provider("GET", f"/product/{product_id}").json["characteristic"]
        }

    def post(self, file, table=EQUIPMENT, query="", who=ME, headers=None, **naming):
        headers = {"Content-Type": MULTIPART, "TMF_REQUEST_SENDER": who} | (headers or {})
        return self.call("POST", V1 + query, envelope(v1_metadata(table), file, **naming), headers, who)

    def submit(self, file, table=EQUIPMENT, **options):
        reply = self.post(file, table, **options)
        assert reply.status == 202, reply.text
        return reply.json["id"]

    def complete(self, file, table=EQUIPMENT, **options):
        task_id = self.submit(file, table, **options)
        self.run()
        return task_id

    def reserve(self, table=EQUIPMENT, size=100, who=ME, headers=None):
        described = v1_metadata(table) | {"fileName": "big.csv", "size": size}
        return self.call("POST", f"{BATCH}/upload", described, headers, who)

    def upload(self, reserved, file):
        headers = reserved.get("uploadHeaders", {}).items()
        metadata = {name.removeprefix(_META): value for name, value in headers if name.startswith(_META)}
        key = _key(reserved["uploadUrl"])
        client("s3").put_object(Bucket="files", Key=key, Body=as_bytes(file), Metadata=metadata)

    def undo(self, task_id, query=""):
        reply = self.call("POST", f"{V2}/{task_id}/undo{query}")
        assert reply.status == 202, reply.text
        self.run()
        return reply.json["id"]

    def task(self, task_id, who=ME):
        fields = "id,state,rejectionCode,description,reportUrl,progress"
        return self.get(f"{V2}/{task_id}?fields={fields}", who=who).json

    def download(self, url):
        return client("s3").get_object(Bucket="files", Key=_key(url))

    def report_text(self, task_id, query="", who=ME):
        return (
            self.download(self.get(f"{V2}/{task_id}/report{query}", who=who).headers["Location"])["Body"]
            .read()
            .decode()
        )

    def report(self, task_id, who=ME):
        return list(csv.reader(io.StringIO(self.report_text(task_id, who=who), newline=""), delimiter=";"))[
            1:
        ]

    def details(self, task_id, query=""):
        text = self.report_text(task_id, f"?detail=true{query}")
        return list(csv.DictReader(io.StringIO(text, newline=""), delimiter=";"))

    def export(self, who=ME, **options):
        export_id = self.call("POST", f"{BATCH}/export", options, who=who).json["id"]
        self.run()
        return self.download(self.get(f"{BATCH}/export/{export_id}", who=who).json["url"])["Body"].read()

    def descriptions(self, task_id):
        return [row[-1] for row in self.report(task_id)]

    def priority_links(self, who=ME):
        return [
            entry["linkId"] for page in self.pages(f"{BATCH}/priorityLink", who=who) for entry in page.json
        ]

    def undelivered(self, who=ME):
        return [event for page in self.pages(f"{BATCH}/notification", who=who) for event in page.json]

    def feed(self, who=ME):
        """Everything that a reader who follows the links has had so far."""
        url, events = self._readers.get(who, (f"{BATCH}/event?limit=7", []))
        while (page := self.get(url, who=who)).status == 200:
            url, events = page.next, events + page.json
            self._readers[who] = url, events
            if not page.json:
                break
        return events

    def history(self, product_id, who=ME):
        url = f"{PROVIDER}/product" if who == "provider" else PRODUCT
        return [
            entry
            for page in self.pages(f"{url}/{product_id}/history?limit=5", who=who)
            for entry in page.json
        ]

    def replay(self, since, who=ME):
        return self.call("POST", f"{BATCH}/notification/replay", {"since": clock.iso(since)}, who=who)

    def received(self, operator=ME):
        """Delivered notifications, each at its first delivery."""
        bodies = {}
        for attempt in self.attempts:
            if attempt.operator == operator and attempt.status == 204:
                bodies.setdefault(attempt.headers["webhook-id"], json.loads(attempt.body))
        return list(bodies.values())

    def states_notified(self, task_id, operator=ME):
        tasks = (body["event"].get("updateTableTask") for body in self.received(operator))
        return [task["state"] for task in tasks if task and task["id"] == task_id]

    def product_events(self, operator=ME):
        return [
            (body["eventType"], body["event"]["product"])
            for body in self.received(operator)
            if "product" in body["event"]
        ]

    def stored(self):
        """Every item and object, to show that nothing changed."""
        tables = {
            name: client("dynamodb").scan(TableName=name)["Items"]
            for name in template.of_type("AWS::DynamoDB::Table")
        }
        return tables | {"objects": self.objects()}

    def pointers(self):
        return {
            (item["pk"]["S"], item["sk"]["S"])
            for item in client("dynamodb").scan(TableName="SearchTable")["Items"]
        }

    def objects(self, prefix="", bucket="files"):
        return [
            entry["Key"]
            for entry in client("s3").list_objects_v2(Bucket=bucket, Prefix=prefix).get("Contents", [])
        ]

    def set_aside(self):
        return self.objects(bucket="failures")

    def redrive(self):
        """How many stored objects were published, and how many are left."""
        counts = stack.redrive_stream_records("failures", "publisher")
        self.run()
        return counts

    def count_calls(self, operation, table):
        return sum(
            call.operation == operation and call.request.get("TableName") == table for call in self.calls
        )


def _named(values):
    return {"characteristic": [{"name": n, "value": v} for n, v in values.items()]} if values else {}


def _key(url):
    return unquote(urlsplit(url).path).removeprefix("/files/")


@contextmanager
def new_world():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_DEFAULT_REGION": REGION,
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_EC2_METADATA_DISABLED": "true",
        }.items():
            patch.setenv(name, value)
        with mock_aws(config={"core": {"reset_boto3_session": False}}):
            world = World(patch)
            yield world
            assert world.denied == [], "the template's roles do not allow these calls"
