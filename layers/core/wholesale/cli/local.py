"""`wholesale serve` and `wholesale demo`."""

import io
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Annotated
from uuid import uuid4

import typer

from wholesale.cli.client import PROVIDER, Client
from wholesale.cli.console import Exit, Failure, note, say
from wholesale.cli.files import replacing
from wholesale.cli.operator import outcome, sending
from wholesale.cli.operator.receiver import Notification, describe, receiver
from wholesale.cli.provider.importing import send_lines
from wholesale.local import samples
from wholesale.local.emulator import HOST, LocalStackError, claim_port, emulator, use_emulator
from wholesale.web.http import PORTAL

_PRODUCT = "/productInventoryManagement/v3/product/123456789"
_DEMO_SECONDS = 90


@dataclass(frozen=True)
class _Local:
    """A running local stack's address and sample credentials."""

    url: str
    provider_key: str
    api_key: str
    signing_secret: str
    wait: Callable[[], int]


@contextmanager
def _local_stack(port: int, notification_url: str | None = None) -> Iterator[_Local]:
    if not (find_spec("ministack") and find_spec("samtranslator")):
        raise Failure('The local stack needs the `local` extra: pip install ".[local]" in the checkout.')
    from wholesale.local.deploy import deploy
    from wholesale.operators.keys import KeyStore

    try:
        port = claim_port(port)
        note("Starting a local stack...")
        use_emulator(port)
        with emulator(port) as process:
            url, provider_key = (
                f"http://{HOST}:{port}",
                KeyStore(deploy().table("OperatorsTable")).issue(None)[1].text(),
            )
            yield _Local(url, provider_key, *_seed(Client(url, provider_key), notification_url), process.wait)
    except LocalStackError as error:
        raise Failure(str(error)) from None


def _seed(provider: Client, notification_url: str | None) -> tuple[str, str]:
    """Returns the sample operator's key and signing secret."""
    path = f"{PROVIDER}/operator/{samples.OPERATOR}"
    created = provider.json(
        "PUT", path, {"name": samples.OPERATORS[samples.OPERATOR], "notificationUrl": notification_url}
    )
    provider.call(
        "PUT",
        f"{PROVIDER}/operator/{samples.OTHER_OPERATOR}",
        {"name": samples.OPERATORS[samples.OTHER_OPERATOR]},
    )
    send_lines(provider, [json.dumps(product).encode() for product in samples.products()], notify=False)
    return provider.json("POST", f"{path}/key")["key"], created["signingSecret"]


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8080,
    env_file: Annotated[Path | None, typer.Option(help="Write the URL and both keys here.")] = None,
) -> None:
    """Run a local stack with sample data, until Ctrl-C. Nothing is kept."""
    with suppress(KeyboardInterrupt), _local_stack(port) as local:
        portal = _portal_lines(local)
        variables = {"URL": local.url, "API_KEY": local.api_key, "PROVIDER_KEY": local.provider_key}
        lines = [f"WHOLESALE_{name}={value}" for name, value in variables.items()]
        if env_file:
            with replacing(env_file, 0o600) as file:
                file.write("".join(f"{line}\n" for line in lines).encode())
        say(f"Ready, with a key of operator {samples.OPERATOR}. The reference is at {local.url}/docs. Try:")
        say(f"  curl -H 'Authorization: Bearer {local.api_key}' {local.url}{_PRODUCT}")
        for line in portal:
            say(line)
        say("For the command, in another terminal:")
        for line in (
            [f"set -a; . {env_file.resolve()}; set +a"] if env_file else [f"export {line}" for line in lines]
        ):
            say(f"  {line}")
        say("To see notifications:")
        say(f"  wholesale provider operator put {samples.OPERATOR} --notification-url http://{HOST}:8081/")
        say(f"  wholesale listen --secret {local.signing_secret}")
        local.wait()
        raise Failure("MiniStack stopped; set WHOLESALE_EMULATOR_LOG to a file to see why.", Exit.UNREACHABLE)


def _portal_lines(local: _Local) -> list[str]:
    path = f"{PROVIDER}/operator/{samples.OPERATOR}/key"
    admin = Client(local.url, local.provider_key).json("POST", path, {"scope": "admin", "label": "Portal"})
    return [
        f"In a browser, open {local.url}{PORTAL} and sign in:",
        f"  as the operator's admin  {admin['key']}",
        f"  as the provider          {local.provider_key}",
    ]


def demo() -> None:
    """Show the main job on a local stack, and stop."""
    started = time.monotonic()
    received: SimpleQueue[Notification] = SimpleQueue()
    with receiver(0, lambda: local.signing_secret, received.put) as url, _local_stack(0, url) as local:
        client = Client(local.url, local.api_key)
        _section("The operator submits this file", samples.EQUIPMENT_FILE.decode().splitlines())
        before = _characteristics(client)
        file = io.BytesIO(samples.EQUIPMENT_FILE)
        accepted = sending.send(
            client, sending.Submission(file, "equipment.csv", "subjectEquipmentData", uuid4().hex)
        )
        task = outcome.wait(client, accepted["id"])
        notifications = _collect(received, 2 + task["progress"]["changedProducts"])
        notified = [
            n["event"]["updateTableTask"]["state"] for n in notifications if "updateTableTask" in n["event"]
        ]
        _section(f"Task {task['id']}", [" -> ".join([accepted["state"], *notified])])
        outcome.download_report(client, task, report := io.BytesIO())
        _section(
            "Its report; the last product is another operator's, so that row is refused",
            report.getvalue().decode().splitlines(),
        )
        changes = [f"{name}: {before[name]} -> {value}" for name, value in _characteristics(client).items()]
        _section("Product 123456789", changes)
        _section("Notifications received", list(map(describe, notifications)))
    say()
    say(
        f"Done in {time.monotonic() - started:.0f} s. `wholesale serve` keeps a stack running for you to try."
    )


def _characteristics(client: Client) -> dict[str, str]:
    return {entry["name"]: entry["value"] for entry in client.json("GET", _PRODUCT)["characteristic"]}


def _collect(received: SimpleQueue[Notification], expected: int) -> list[Notification]:
    by_id: dict[str, Notification] = {}
    try:
        while len(by_id) < expected:
            notification = received.get(timeout=_DEMO_SECONDS)
            by_id[notification["eventId"]] = notification
    except Empty:
        raise Failure(f"Only {len(by_id)} of {expected} notifications came.", Exit.UNREACHABLE) from None
    return list(by_id.values())


def _section(title: str, lines: list[str]) -> None:
    say()
    say(f"{title}:")
    for line in lines:
        say(f"  {line}")
