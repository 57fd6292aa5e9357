"""`wholesale provider operator`."""

from typing import Annotated, Any

import typer

from wholesale.cli.client import PROVIDER, Client, segment
from wholesale.cli.console import AlwaysJson, Columns, JsonFlag, say_json, say_list

app = typer.Typer(help="Operators.", no_args_is_help=True)

_ALL = f"{PROVIDER}/operator"
_COLUMNS: Columns = {
    "ID": "id",
    "NAME": "name",
    "LIMIT %": "priorityLinkLimitPercent",
    "URL": "notificationUrl",
    "ACCESS": lambda operator: "suspended" if operator.get("suspended") else "open",
}


def _path(operator_id: str) -> str:
    return f"{_ALL}/{segment(operator_id)}"


@app.command("put")
def put_operator(
    operator_id: str,
    name: Annotated[str | None, typer.Option(help="Needed for a new operator.")] = None,
    notification_url: Annotated[
        str | None, typer.Option(help="An empty one turns notifications off.")
    ] = None,
    priority_link_limit_percent: float | None = None,
    _: AlwaysJson = False,
) -> None:
    """Create an operator, or change what is given. A new one's signing secret is shown once."""
    client = Client.provider()
    exists = any(found["id"] == operator_id for found in client.each(_ALL))
    fields = {"name": name, "priorityLinkLimitPercent": priority_link_limit_percent}
    given: dict[str, Any] = {field: value for field, value in fields.items() if value is not None}
    if notification_url is not None:
        given["notificationUrl"] = notification_url or None
    say_json(client.json("PATCH" if exists else "PUT", _path(operator_id), given))


@app.command("get")
def get_operator(operator_id: str, _: AlwaysJson = False) -> None:
    """Show an operator."""
    say_json(Client.provider().json("GET", _path(operator_id)))


@app.command("list")
def list_operators(as_json: JsonFlag = False) -> None:
    """List the operators."""
    say_list(Client.provider().each(_ALL), as_json, _COLUMNS)


@app.command()
def suspend(operator_id: str, _: AlwaysJson = False) -> None:
    """Refuse all of an operator's keys. Its accepted tasks and its notifications go on."""
    say_json(Client.provider().json("PATCH", _path(operator_id), {"suspended": True}))


@app.command()
def resume(operator_id: str, _: AlwaysJson = False) -> None:
    """Accept a suspended operator's keys again."""
    say_json(Client.provider().json("PATCH", _path(operator_id), {"suspended": False}))


@app.command("rotate-secret")
def rotate_secret(operator_id: str, _: AlwaysJson = False) -> None:
    """Make a new signing secret. The old one signs too for 24 hours."""
    say_json(Client.provider().json("POST", f"{_path(operator_id)}/signingSecret", repeatable=False))


@app.command("priority-links")
def priority_links(operator_id: str, as_json: JsonFlag = False) -> None:
    """List an operator's priority links."""
    say_list(Client.provider().each(f"{_path(operator_id)}/priorityLink"), as_json, {"linkId": "linkId"})
