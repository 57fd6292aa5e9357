"""What `wholesale provider verify` tries. Each docstring says where to look if its check fails."""

import io
import secrets
from uuid import uuid4

from wholesale import clock
from wholesale.cli import run_client
from wholesale.cli.client import PROVIDER, TASKS, V2, Client
from wholesale.cli.console import Failure
from wholesale.cli.verify.trial import CANDIDATES, OPERATORS, PRODUCT, Skipped, Trial, expect
from wholesale.files.text.writer import csv_lines
from wholesale.files.xlsx.writer import write_workbook

ID_PREFIX = "99999"
NAME = "Verification"
_V4 = "/tmf-api/productInventory/v4/product"


def operators_and_keys(trial: Trial) -> None:
    """ApiFunction's log, its role, and OperatorsTable"""
    existing = {found["id"]: found["name"] for found in trial.provider.each(f"{PROVIDER}/operator")}
    for operator in OPERATORS:
        expect(existing.get(operator, NAME) == NAME, f"The id {operator} belongs to an operator of yours.")
        path = f"{PROVIDER}/operator/{operator}"
        trial.operators.append(operator)
        trial.provider.call("PUT", path, {"name": NAME, "suspended": False})
        described = {"label": "provider verify", "expiresAt": clock.iso(clock.now() + clock.DAY)}
        key = trial.provider.json("POST", f"{path}/key", described, repeatable=False)
        trial.since = trial.since or key["createdAt"]
        trial.keys[operator], trial.clients[operator] = key["id"], Client(trial.provider.url, key["key"])


def product(trial: Trial) -> None:
    """ApiFunction's log, its role, and ProductsTable"""
    body = {
        "startDate": trial.since,
        "status": "active",
        "productSpecification": {"id": "VERIFY", "name": NAME},
        "relatedParty": [{"id": OPERATORS[0], "name": NAME, "role": "owner"}],
        "characteristic": [{"name": name, "value": trial.value("start")} for name in CANDIDATES],
    }
    for _ in range(10):
        product_id = f"{ID_PREFIX}{secrets.randbelow(10**7):07}"
        try:
            trial.provider.call(
                "PUT", f"{PROVIDER}/product/{product_id}", body, headers={"If-None-Match": "*"}
            )
        except Failure as failure:
            if "(412/" in str(failure):
                continue
            raise
        trial.products.append(product_id)
        return
    raise Failure(f"Ten ids starting {ID_PREFIX} were all taken.")


def dry_run(trial: Trial) -> None:
    """FilesBucket's notification, IntakeQueue, and ProcessorFunction's log and role"""
    for trial.name in CANDIDATES:
        task = trial.submit(csv_lines(trial.table("tried")).encode(), "verify.csv", dry_run=True)
        if task["progress"]["changedProducts"]:
            break
    expect(task["progress"]["changedProducts"], f"Operators may change none of {', '.join(CANDIDATES)}.")
    expect(trial.stored_value() == trial.value("start"), "The dry run changed the product.")


def submission(trial: Trial) -> None:
    """ProcessorFunction's log, and its role's right to write to ProductsTable"""
    trial.applied(trial.submit(csv_lines(trial.table("small")).encode(), "verify.csv"), "small")


def report(trial: Trial) -> None:
    """ApiRole's rights in FilesBucket, and the bucket's policy"""
    for form in ({}, {"format": "xlsx", "detail": "true"}):
        expect(trial.report(trial.tasks[0], **form) == trial.table("small")[1:], "The report has other rows.")


def direct_upload(trial: Trial) -> None:
    """ApiRole's rights in FilesBucket, then ChunkQueue and WorkerFunction's log"""
    # Enough rows for several chunks. The others name no product of this operator's, and so change nothing.
    header, row = trial.table("large")
    others = ([f"{ID_PREFIX}{number % 50}", trial.name, "x" * 400] for number in range(9000))
    trial.applied(trial.submit(csv_lines([header, *others, row]).encode(), "verify.csv"), "large")


def workbook(trial: Trial) -> None:
    """CoreLayer, whose libraries read workbooks, and ApiFunction's log"""
    (header, row), file = trial.table("workbook"), io.BytesIO()
    write_workbook(file, header, [(row, False)])
    trial.applied(trial.submit(file.getvalue(), "verify.xlsx"), "workbook")


def refusal_across_operators(trial: Trial) -> None:
    """ApiFunction's and ProcessorFunction's logs; use the stack for nothing until this passes"""
    other = trial.clients[OPERATORS[1]]
    task = trial.submit(csv_lines(trial.table("theirs")).encode(), "verify.csv", other)
    expect(
        task["progress"]["failed"] and trial.stored_value() != trial.value("theirs"),
        "Another operator's row applied.",
    )
    for path, refusal in (
        (f"{PRODUCT}/{trial.products[0]}", "(403/50)"),
        (f"{TASKS}/{trial.tasks[0]}", "(404/60)"),
    ):
        try:
            other.call("GET", path)
        except Failure as failure:
            expect(refusal in str(failure), str(failure))
        else:
            raise Failure(f"Another operator could read {path}.")


def export(trial: Trial) -> None:
    """ExportQueue, and ExporterFunction's log and role"""

    def has_the_product() -> bool:
        path = f"{V2}/export/{trial.own.json('POST', f'{V2}/export')['id']}"
        url = trial.until(lambda: trial.own.json("GET", path).get("url"), "The export")
        return [trial.products[0], trial.name, trial.stored_value()] in trial.download(url)

    trial.until(has_the_product, "An export with the product")


def feed(trial: Trial) -> None:
    """the tables' streams, PublisherFunction's log and role, and JournalTable"""

    def has_both_kinds() -> bool:
        events = trial.own.json("GET", f"{V2}/event", query={"since": trial.since, "limit": 1000})
        tasks = [event["event"].get("updateTableTask", {}).get("id") for event in events]
        return trial.value("small") in str(events) and trial.tasks[0] in tasks

    trial.until(has_both_kinds, "The task's and the product's events")


def history(trial: Trial) -> None:
    """the products' stream, PublisherFunction's log, JournalTable, and journal/ in FilesBucket"""
    path = f"{PRODUCT}/{trial.products[0]}/history"
    trial.until(
        lambda: trial.tasks[0] in [entry.get("taskId") for entry in trial.own.json("GET", path)],
        "The change's entry",
    )


def search(trial: Trial) -> None:
    """PublisherFunction's log and role, and SearchTable"""
    query = {"productCharacteristic.name": trial.name, "productCharacteristic.value": trial.stored_value()}
    try:
        trial.own.call("GET", _V4, query=query)
    except Failure as failure:
        expect("(400/28)" in str(failure), str(failure))
        raise Skipped(f"{trial.name} is not among SearchableCharacteristics") from None
    trial.until(
        lambda: [found["id"] for found in trial.own.json("GET", _V4, query=query)] == trial.products,
        "Finding the product",
    )


def undo(trial: Trial) -> None:
    """IntakeQueue, ProcessorFunction's log, and report/ in FilesBucket"""
    for task_id in reversed(trial.tasks):
        headers = {"Idempotency-Key": uuid4().hex}
        trial.finished(trial.own.json("POST", f"{TASKS}/{task_id}/undo", headers=headers)["id"])
    expect(trial.stored_value() == trial.value("start"), "The first value did not come back.")


def sync_run(trial: Trial) -> None:
    """input/_runs/ and report/_runs/ in FilesBucket, and ProcessorFunction's log and role"""
    before, value = trial.stored_value(), trial.value("synced")
    file = io.BytesIO(csv_lines([["productId", f"char.{trial.name}"], [trial.products[0], value]]).encode())
    run = run_client.reserve(trial.provider, file, "verify.csv", {"test": True})
    run_client.send_file(trial.provider, run, file)
    trial.run_finished(run["id"])
    expect(trial.stored_value() == value, f"Run {run['id']} is done, but the product lacks its value.")
    trial.run_finished(trial.provider.json("POST", f"{run_client.path_of(run['id'])}/undo")["id"])
    expect(trial.stored_value() == before, "The run's undo did not put the value back.")


NEEDED = (operators_and_keys, product, dry_run, submission)
"""If one of these checks fails, the later checks cannot run."""
CHECKS = (
    *NEEDED,
    report,
    direct_upload,
    workbook,
    refusal_across_operators,
    export,
    feed,
    history,
    search,
    undo,
    sync_run,
)
