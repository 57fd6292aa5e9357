"""An operator as it sees the service: the released command, its endpoint, and what it expects there."""

import json
from collections import defaultdict
from contextlib import suppress
from zlib import crc32

from standardwebhooks import Webhook
from standardwebhooks.webhooks import WebhookVerificationError

from tests.support.command import Shell, eventually
from tests.support.http import BATCH, PRODUCT, V2, V4, equipment
from tests.support.servers import reply

PATIENCE = 60


def product(product_id, owner, kind, **values):
    """Not from the package's samples, which may gain fields that the release refuses."""
    return {
        "id": product_id,
        "startDate": "2025-11-03T09:30:00+01:00",
        "status": "active",
        "productOffering": {"id": f"{kind}_REG", "name": kind},
        "productSpecification": {"id": kind, "version": "001", "name": kind},
        "characteristic": [{"name": name, "value": value} for name, value in values.items()],
        "relatedParty": [{"id": owner, "name": owner, "role": "owner"}],
    }


def device(product_id, owner):
    return product(product_id, owner, "CPE", modelCode="M1", serialNumber="imported")


def link(link_id, owner):
    return product(link_id, owner, "ACCESS", technology="FTTH", linkId=link_id) | {
        "agreement": "Nowe procesy FTTH"
    }


def json_lines(products):
    return "".join(f"{json.dumps(entry)}\n" for entry in products)


def serial(body):
    return next(entry["value"] for entry in body["characteristic"] if entry["name"] == "serialNumber")


def by_resource(events):
    """In the order of first arrival, without repeats and without `reportUrl`, which is signed each time."""
    lines = defaultdict(dict)
    for event in events:
        ((kind, subject),) = event["event"].items()
        lasting = {name: value for name, value in subject.items() if name != "reportUrl"}
        lines[kind, subject["id"]].setdefault(event["eventId"], event | {"event": {kind: lasting}})
    return defaultdict(list, {resource: list(line.values()) for resource, line in lines.items()})


class Operator:
    def __init__(self, name, server):
        self.name, self.url = name, server.url
        server.behaviour = self._receive
        self.shell: Shell = None
        self.secrets = []
        """Each of them must sign every delivery."""
        self.status, self.headers = 204, ()
        self.accepted, self.badly_signed = [], []
        self.serials = defaultdict(list)
        """By a product's label: the values that it must be notified with, in order."""
        self.tasks = {}
        """Ids, by the value that the task set."""

    def id(self, label):
        """A file can name a product only by digits."""
        return str(crc32(f"{self.name} {label}".encode()))

    def file(self, value, *labels, repeats=1):
        rows = [f"{self.id(label)};serialNumber;{value}" for label in labels]
        return self.shell.write(f"{self.name}-{value}.csv", equipment(*rows * repeats))

    def expect(self, value, *labels):
        for label in labels:
            self.serials[label].append(value)

    def set_serials(self, value, *labels, options=(), repeats=1):
        task = self.shell.json("submit", self.file(value, *labels, repeats=repeats), "--json", *options)
        self.expect(value, *labels)
        self.tasks[value] = task["id"]
        return task

    def get(self, path):
        answer = self.shell.http("GET", path)
        assert answer.status_code == 200, answer.text
        return answer

    def serial(self, label):
        return serial(self.get(f"{PRODUCT}/{self.id(label)}").json())

    def state(self, value):
        return self.get(f"{V2}/{self.tasks[value]}").json()["state"]

    def wait_until_done(self, value):
        eventually(lambda: self.state(value) == "done", PATIENCE)

    def next_path(self, page):
        return page.links.get("next", {}).get("url", "").removeprefix(self.shell.environment["WHOLESALE_URL"])

    def undelivered(self):
        found, path = [], f"{BATCH}/notification"
        while path:
            found += (page := self.get(path)).json()
            path = self.next_path(page)
        return found

    def feed(self, path=f"{BATCH}/event"):
        """The events from there on, and the path to go on from."""
        found = []
        while (page := self.get(path)).json():
            found, path = found + page.json(), self.next_path(page)
        return found, self.next_path(page)

    def history(self, label):
        """Each change's new value, oldest first."""
        entries = reversed(self.get(f"{PRODUCT}/{self.id(label)}/history").json())
        return [c["to"] for entry in entries for c in entry["changes"] if c["name"] == "serialNumber"]

    def found_by(self, value):
        query = f"productCharacteristic.name=serialNumber&productCharacteristic.value={value}"
        return {product["id"] for product in self.get(f"{V4}?{query}").json()}

    def notified_serials(self):
        lines = by_resource(self.accepted)
        return {
            label: [serial(event["event"]["product"]) for event in lines["product", self.id(label)]]
            for label in self.serials
        }

    def notified_states(self):
        lines = by_resource(self.accepted)
        return {
            value: [event["event"]["updateTableTask"]["state"] for event in lines["updateTableTask", task_id]]
            for value, task_id in self.tasks.items()
        }

    def assert_all_arrives_in_order(self):
        expected = self.serials, {value: ["inprogress", "done"] for value in self.tasks}
        with suppress(AssertionError):  # The comparison below says more than a time-out.
            eventually(
                lambda: _size(self.notified_serials(), self.notified_states()) >= _size(*expected), PATIENCE
            )
        assert (self.notified_serials(), self.notified_states()) == expected
        assert not self.badly_signed

    def _receive(self, request):
        try:
            for secret in self.secrets:
                Webhook(secret).verify(request.body, dict(request.headers))
        except WebhookVerificationError:
            self.badly_signed.append(request.json)
        if request.headers["webhook-id"] != request.json["eventId"]:
            self.badly_signed.append(request.json)
        if (status := self.status) == 204:
            self.accepted.append(request.json)
        return reply(status, *self.headers)


def _size(*tables):
    return sum(len(line) for table in tables for line in table.values())
