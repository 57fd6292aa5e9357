"""The operator's commands that read: its equipment, a product, its undelivered events."""

import codecs
import sys
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from wholesale.cli.client import V2, Client, segment
from wholesale.cli.console import (
    Failure,
    JsonFlag,
    bar,
    harmless,
    note,
    say_json,
    say_table,
)
from wholesale.cli.files import Bom, replacing


def export(
    file: Annotated[
        Path | None, typer.Argument(help="Where to save it; standard output if left out.")
    ] = None,
    bom: Bom = False,
    priority_links: Annotated[
        bool, typer.Option("--priority-links", help="Export the priority links instead.")
    ] = False,
) -> None:
    """Export your equipment as a file that you can edit and submit."""
    client = Client.operator()
    with replacing(file) if file else nullcontext(sys.stdout.buffer) as target:
        on_screen, size = target.isatty(), 0
        with nullcontext() if on_screen else bar("Exporting", "bytes") as progress:
            target.write(codecs.BOM_UTF8 if bom else b"")
            for page in client.pages(f"{V2}/priorityLink" if priority_links else f"{V2}/equipment"):
                data = page.data
                if priority_links:
                    data = "".join(
                        f"{link}\n" for link in ("linkId", *(entry["linkId"] for entry in page.json()))
                    ).encode()
                data = data.partition(b"\n")[2] if size else data
                size += target.write(
                    "\n".join(map(harmless, data.decode().split("\n"))).encode() if on_screen else data
                )
                if progress:
                    progress.show(size)


def product(
    product_id: Annotated[str | None, typer.Argument(help="One of your products.")] = None,
    link: Annotated[str | None, typer.Option(help="Look up the active product on this link instead.")] = None,
    specification: Annotated[str, typer.Option(help="With --link: the kind of product.")] = "ACCESS",
    consent: Annotated[bool, typer.Option("--consent", help="With --link: the customer has agreed.")] = False,
    as_json: Annotated[bool, typer.Option("--json", hidden=True)] = True,
) -> None:
    """Show a product as JSON, by its id or by its link."""
    if (product_id is None) == (link is None):
        raise Failure("Give a product's id, or --link.")
    if link and not consent:
        raise Failure(
            "A lookup by link needs the customer's consent; confirm that you have it with --consent."
        )
    path = "/productInventoryManagement/v3/product"
    query = {
        "productSpecification.id": specification,
        "productCharacteristic.name": "linkId",
        "productCharacteristic.value": link,
    }
    if product_id:
        say_json(Client.operator().json("GET", f"{path}/{segment(product_id)}"))
    else:
        say_json(Client.operator().json("GET", path, query=query, headers={"X_CLIENT_ASSENT": "TRUE"}))


def undelivered(
    retry: Annotated[bool, typer.Option("--retry", help="Send them all again now.")] = False,
    limit: Annotated[int, typer.Option(min=1)] = 100,
    as_json: JsonFlag = False,
) -> None:
    """List the notifications that have not reached you."""
    client = Client.operator()
    events = list(islice(client.each(f"{V2}/notification"), limit))
    if retry and events:
        client.call("POST", f"{V2}/notification/retry")
        note("They are being sent again.")
    if as_json:
        say_json(events)
    else:
        columns = ("eventTime", "resource", "eventType", "attempts", "lastError")
        say_table(
            ("TIME", "RESOURCE", "TYPE", "TRIES", "LAST ERROR"),
            ([event[name] for name in columns] for event in events),
        )
