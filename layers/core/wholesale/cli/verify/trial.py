"""One run of `wholesale provider verify`: what it has made, and how it waits for the stack."""

import io
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from uuid import uuid4

from wholesale import clock
from wholesale.cli import run_client
from wholesale.cli.client import TASKS, Client
from wholesale.cli.console import Failure
from wholesale.cli.operator.sending import Submission, send
from wholesale.files.layout import EQUIPMENT
from wholesale.files.reader import OperatorFile

OPERATORS = ("verify-a", "verify-b")
PRODUCT = "/productInventoryManagement/v3/product"
CANDIDATES = ("serialNumber", "macAddress", "modelCode")

T = TypeVar("T")


class Skipped(Exception):
    """A check does not apply to this stack."""


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise Failure(otherwise)


@dataclass
class Trial:
    """The state that the checks of one run share."""

    provider: Client
    patience: int
    """Seconds to wait for anything that the stack does on its own."""
    tag: str = field(default_factory=lambda: secrets.token_hex(4).upper())
    since: str = ""
    """When it began, by the stack's clock."""
    clients: dict[str, Client] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)
    operators: list[str] = field(default_factory=list)
    products: list[str] = field(default_factory=list)
    tasks: list[str] = field(default_factory=list)
    name: str = CANDIDATES[0]
    """A characteristic that this stack lets operators change."""

    @property
    def own(self) -> Client:
        return self.clients[OPERATORS[0]]

    def until(self, condition: Callable[[], T | None], what: str) -> T:
        deadline = clock.precise() + self.patience
        while not (result := condition()):
            expect(clock.precise() < deadline, f"{what} did not happen within {self.patience} s.")
            clock.sleep(0.5)
        return result

    def value(self, step: str) -> str:
        return f"VERIFY-{self.tag}-{step}"

    def stored_value(self) -> str | None:
        product = self.own.json("GET", f"{PRODUCT}/{self.products[0]}")
        return next(
            (entry["value"] for entry in product["characteristic"] if entry["name"] == self.name), None
        )

    def table(self, step: str) -> list[list[str]]:
        return [list(EQUIPMENT.columns), [self.products[0], self.name, self.value(step)]]

    def finished(self, task_id: str, client: Client | None = None) -> dict[str, Any]:
        def ended() -> dict[str, Any] | None:
            task = (client or self.own).json(
                "GET", f"{TASKS}/{task_id}", query={"fields": "id,state,description,progress"}
            )
            return task if task["state"] in ("done", "rejected") else None

        task = self.until(ended, f"The end of task {task_id}")
        expect(task["state"] == "done", f"Task {task_id} was rejected: {task.get('description')}")
        return task

    def run_finished(self, run_id: str) -> None:
        def stopped() -> dict[str, Any] | None:
            run = run_client.fetch(self.provider, run_id)
            if "waitingFor" in run:
                self.provider.call("POST", f"{run_client.path_of(run_id)}/cancel")
                raise Skipped(f"run {run['waitingFor']} is under way, and runs write one at a time")
            return run if run_client.has_stopped(run) else None

        run = self.until(stopped, f"The end of run {run_id}")
        expect(run["state"] == "done", f"Run {run_id} is {run['state']}: {run.get('description')}")

    def submit(
        self, file: bytes, name: str, client: Client | None = None, dry_run: bool = False
    ) -> dict[str, Any]:
        submission = Submission(io.BytesIO(file), name, EQUIPMENT.table_type, uuid4().hex, dry_run=dry_run)
        return self.finished(send(client or self.own, submission)["id"], client)

    def applied(self, task: dict[str, Any], step: str) -> None:
        self.tasks.append(task["id"])
        expect(
            self.stored_value() == self.value(step),
            f"Task {task['id']} is done, but the product lacks its value.",
        )

    def download(self, url: str) -> list[list[str]]:
        reply = self.own.send("GET", url, None, {})
        expect(reply.status == 200, f"S3 answered HTTP {reply.status} to a signed link.")
        return [row.cells[:3] for row in OperatorFile(io.BytesIO(reply.data), EQUIPMENT).rows()]

    def report(self, task_id: str, **form: str) -> list[list[str]]:
        return self.download(
            self.own.call("GET", f"{TASKS}/{task_id}/report", query=form).headers["Location"]
        )
