"""`make bench-stack`: 100,000 rows and 100,000 priority links through the local stack, all of it checked."""

import os
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks import data
from tests.support import http
from tests.support.command import Shell, eventually, serving
from wholesale.aws.clients import client
from wholesale.aws.stack import Stack
from wholesale.aws.table import encode
from wholesale.cli.operator.receiver import receiver
from wholesale.local import deploy, samples
from wholesale.local.emulator import use_emulator
from wholesale.parallel import batched
from wholesale.stored import FORMAT

ROWS = int(os.environ.get("ROWS", "100000"))
PATIENCE = 3600  # seconds for any one step


def seed(table, items):
    """Straight into the table: the emulator takes ten times as long through the import route."""
    name = Stack(deploy.STACK).resources[table]
    for batch in batched(items, 25):
        reply = client("dynamodb").batch_write_item(
            RequestItems={name: [{"PutRequest": {"Item": item}} for item in batch]}
        )
        assert not reply["UnprocessedItems"]


def submit(shell, name, code):
    started = time.monotonic()
    task_id = shell.json("submit", name, "--no-wait", "--json")["id"]
    report = f"{http.V2}/{task_id}/report"
    eventually(lambda: shell.http("GET", report, timeout=PATIENCE).ok or time.sleep(1), PATIENCE)
    task = shell.json("status", task_id, "--report", "report.csv", "--json", code=code)
    print(f"{name}: {task['state']} in {time.monotonic() - started:.0f} s, {task['progress']}", flush=True)
    return started, (shell.folder / "report.csv").read_text().splitlines()[1:]


def equipment(shell):
    products = [samples.device(str(data.FIRST_ID + number)) for number in range(ROWS // 2)]
    seed("ProductsTable", (data.item_of(data.record_of(product)) for product in products))
    rows, expected, received = list(data.rows(ROWS)), data.values_after(ROWS), {}
    secret = shell.json("provider", "operator", "rotate-secret", samples.OPERATOR)["signingSecret"]
    with receiver(0, lambda: secret, lambda body: received.setdefault(body["eventId"], body["event"])) as url:
        shell.wholesale("provider", "operator", "put", samples.OPERATOR, "--notification-url", url)
        data.write_file(shell.folder / "equipment.csv", (line for line, _ in rows))
        started, report = submit(shell, "equipment.csv", code=1)
        eventually(lambda: len(received) == len(products) + 2, PATIENCE)
    print(f"{len(received):,} signed notifications in {time.monotonic() - started:.0f} s", flush=True)
    shell.wholesale("provider", "operator", "put", samples.OPERATOR, "--notification-url", "")

    assert [(line.rpartition(";")[0], line.endswith(";")) for line in report] == rows
    notified = (event["product"] for event in received.values() if "product" in event)
    assert {
        p["id"]: {entry["name"]: entry["value"] for entry in p["characteristic"]} for p in notified
    } == expected
    exported = defaultdict(dict)
    for product, name, value, _ in (
        line.split(";") for line in shell.wholesale("export").stdout.splitlines()[1:]
    ):
        exported[product][name] = value
    assert {product: exported[product] for product in expected} == expected
    print("Every report row, notification and product is right.", flush=True)


def priority_links(shell):
    links = [str(400_000_000_000 + number) for number in range(ROWS)]
    seed("ProductsTable", (data.item_of(data.record_of(samples.access(link))) for link in links))
    seed(
        "LinksTable", (encode({"id": f"link#{link}", "products": {link}, "format": FORMAT}) for link in links)
    )
    shell.wholesale("provider", "operator", "put", samples.OPERATOR, "--priority-link-limit-percent", 100)
    text = http.links(*links)
    _, report = submit(shell, shell.write("links-one-bad.csv", text + "123456789012\n"), code=3)
    assert [line for line in report if not line.endswith(";")] == [
        "123456789012;łącze nie należy do danego OA"
    ]
    assert shell.wholesale("export", "--priority-links").stdout == "linkId\n"
    _, report = submit(shell, shell.write("links.csv", text), code=0)
    assert (len(report), shell.wholesale("export", "--priority-links").stdout) == (ROWS, text)
    print("One bad link changed nothing; the good file replaced the whole set.", flush=True)


def main():
    # A stack each: for every page of a query MiniStack goes through all of an operator's products,
    # and answers nothing else meanwhile.
    for part in (priority_links, equipment):
        with tempfile.TemporaryDirectory() as scratch, serving(Path(scratch)) as (_, settings):
            use_emulator(int(settings["WHOLESALE_URL"].rpartition(":")[2]))
            client.cache_clear()
            shell = Shell(Path(scratch), **settings)
            shell.timeout = PATIENCE
            part(shell)


if __name__ == "__main__":
    main()
