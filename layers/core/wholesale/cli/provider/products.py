"""The provider's commands for single products, and for finding them."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from wholesale.cli.client import PROVIDER, Client, segment
from wholesale.cli.console import AlwaysJson, Failure, JsonFlag, note, say, say_json
from wholesale.cli.files import read_bytes
from wholesale.cli.options import All, Limit, OfOperator, Specification, Status
from wholesale.cli.products import Name, Value, filters, say_history, say_products

app = typer.Typer(help="Single products.", no_args_is_help=True)

IfMatch = Annotated[
    str | None,
    typer.Option(metavar="ETAG", help="Only if the product has not changed since `get --etag` gave this."),
]


def _path(product_id: str) -> str:
    return f"{PROVIDER}/product/{segment(product_id)}"


def _only_if(tag: str | None) -> dict[str, str]:
    """Returns the If-Match header. An empty tag is refused, as it is likely a script's unset variable."""
    if tag is not None and not re.fullmatch("[ -~]+", tag.strip()):
        raise Failure("--if-match takes what `wholesale provider product get ID --etag` prints.")
    return {} if tag is None else {"If-Match": tag.strip()}


@app.command("get")
def get_product(
    product_id: str,
    etag: Annotated[bool, typer.Option("--etag", help="Print only its tag, for --if-match.")] = False,
    _: AlwaysJson = False,
) -> None:
    """Show a product."""
    client = Client.provider()
    if etag:
        say(client.call("GET", _path(product_id)).headers["ETag"])
    else:
        say_json(client.json("GET", _path(product_id)))


@app.command("patch")
def patch_product(
    product_id: str,
    file: Annotated[Path | None, typer.Argument(help="A JSON merge patch; - for standard input.")] = None,
    values: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a characteristic. Repeatable."),
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Remove a characteristic. Repeatable.")
    ] = None,
    if_match: IfMatch = None,
    _: AlwaysJson = False,
) -> None:
    """Change parts of a product, and keep the rest."""
    if bool(file) == bool(values or remove):
        raise Failure("Give either a file with the patch, or --set and --remove.")
    client = Client.provider()
    patch = read_bytes(file) if file else _characteristics(values or [], remove or [])
    say_json(client.json("PATCH", _path(product_id), patch, headers=_only_if(if_match)))


def _characteristics(values: list[str], removed: list[str]) -> dict[str, Any]:
    if not all("=" in text for text in values):
        raise Failure("Write each --set as NAME=VALUE.")
    pairs = [*(text.split("=", 1) for text in values), *((name, None) for name in removed)]
    return {"characteristic": [{"name": name, "value": value} for name, value in pairs]}


@app.command("put")
def put_product(
    product_id: str,
    file: Annotated[Path, typer.Argument(help="The product, as JSON; - for standard input.")],
    if_match: IfMatch = None,
    if_new: Annotated[bool, typer.Option("--if-new", help="Only if there is no such product yet.")] = False,
    _: AlwaysJson = False,
) -> None:
    """Create a product, or replace it whole, values that its operator has set included."""
    headers = _only_if(if_match) | ({"If-None-Match": "*"} if if_new else {})
    say_json(Client.provider().json("PUT", _path(product_id), read_bytes(file), headers=headers))


@app.command("terminate")
def terminate_product(product_id: str, if_match: IfMatch = None) -> None:
    """Terminate a product."""
    Client.provider().call("DELETE", _path(product_id), headers=_only_if(if_match))
    note(f"Product {product_id} is terminated.")


@app.command()
def history(product_id: str, limit: Limit = 20, everything: All = False, as_json: JsonFlag = False) -> None:
    """Show who changed a product, when, and from what, newest first."""
    say_history(Client.provider(), _path(product_id), None if everything else limit, as_json)


def products(
    operator: OfOperator = None,
    status: Status = None,
    specification: Specification = None,
    limit: Limit = 100,
    everything: All = False,
    as_json: JsonFlag = False,
) -> None:
    """List every operator's products."""
    query = filters(operator, status, specification)
    say_products(Client.provider(), PROVIDER, query, None if everything else limit, as_json, owners=True)


def find(
    value: Value,
    name: Name = None,
    operator: OfOperator = None,
    status: Status = None,
    limit: Limit = 100,
    everything: All = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the products that have a value, whoever's they are."""
    query = filters(operator, status, name=name, value=value)
    say_products(Client.provider(), PROVIDER, query, None if everything else limit, as_json, owners=True)
