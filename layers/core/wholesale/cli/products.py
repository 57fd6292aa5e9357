"""Showing products and their history, to an operator or to the provider."""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated, Any

import typer

from wholesale.cli.client import Client
from wholesale.cli.console import Columns, change, first, note, say_json_list, say_list, say_table
from wholesale.sync.columns import as_columns

Value = Annotated[str, typer.Argument(help="Such as a serial number, a MAC address or a link's id.")]
Name = Annotated[str | None, typer.Option(help="Look only in this characteristic.")]

Product = dict[str, Any]


def values_of(product: Product) -> str:
    entries = product.get("characteristic") or product.get("productCharacteristic", ())
    return " ".join(f"{entry['name']}={entry['value']}" for entry in entries)


_COLUMNS: Columns = {
    "SPECIFICATION": lambda product: product["productSpecification"]["id"],
    "STATUS": "status",
    "VALUES": values_of,
}


def filters(
    operator: str | None = None,
    status: str | None = None,
    specification: str | None = None,
    name: str | None = None,
    value: str | None = None,
) -> dict[str, object]:
    return {
        "operator": operator,
        "status": status,
        "productSpecification.id": specification,
        "productCharacteristic.name": name,
        "productCharacteristic.value": value,
    }


def say_products(
    client: Client,
    prefix: str,
    query: dict[str, object],
    limit: int | None,
    as_json: bool,
    owners: bool = False,
) -> None:
    found = _entries(client, f"{prefix}/product", query, limit)
    if not as_json:
        if (head := next(found, None)) is None:
            note("No product matches.")
            return
        found = chain([head], found)
    owner: Columns = {"OPERATOR": lambda product: as_columns(product)["operatorId"]} if owners else {}
    say_list(found, as_json, {"ID": "id", **owner, **_COLUMNS})


def say_history(client: Client, product_path: str, limit: int | None, as_json: bool) -> None:
    entries = _entries(client, f"{product_path}/history", {}, limit)
    if as_json:
        say_json_list(entries)
        return
    rows = (
        (
            entry["time"],
            f"task {entry['taskId']}" if "taskId" in entry else entry["source"],
            entry.get("keyId", ""),
            change(changed["name"], changed["from"], changed["to"]),
        )
        for entry in entries
        for changed in entry["changes"]
    )
    say_table(("TIME", "BY", "KEY", "CHANGE"), rows)


def _entries(client: Client, path: str, query: dict[str, object], limit: int | None) -> Iterator[Any]:
    return first(client.each(path, query | {"limit": min(limit + 1, 1000) if limit else 1000}), limit)
