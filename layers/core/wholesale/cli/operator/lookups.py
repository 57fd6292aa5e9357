"""The operator's commands that read: its products, their history, its allowance of priority links."""

from typing import Annotated

import typer

from wholesale.cli.client import INVENTORY, TMF, V2, Client, segment
from wholesale.cli.console import AlwaysJson, Failure, JsonFlag, counted, say, say_json
from wholesale.cli.options import All, Limit, OnBehalf, Specification, Status
from wholesale.cli.products import Name, Value, filters, say_history, say_products

_PRODUCT = f"{INVENTORY}/product"


def product(
    product_id: Annotated[str | None, typer.Argument(help="One of your products.")] = None,
    link: Annotated[str | None, typer.Option(help="Look up the active product on this link instead.")] = None,
    specification: Annotated[str, typer.Option(help="With --link: the kind of product.")] = "ACCESS",
    consent: Annotated[bool, typer.Option("--consent", help="With --link: the customer has agreed.")] = False,
    operator: OnBehalf = None,
    _: AlwaysJson = False,
) -> None:
    """Show a product as JSON, by its id or by its link."""
    if (product_id is None) == (link is None):
        raise Failure("Give a product's id, or --link.")
    if link and not consent:
        raise Failure(
            "A lookup by link needs the customer's consent; confirm that you have it with --consent."
        )
    client = Client.operator(operator)
    if product_id:
        say_json(client.json("GET", f"{_PRODUCT}/{segment(product_id)}"))
    else:
        query = filters(specification=specification, name="linkId", value=link)
        say_json(client.json("GET", _PRODUCT, query=query, headers={"X_CLIENT_ASSENT": "TRUE"}))


def products(
    status: Status = None,
    specification: Specification = None,
    limit: Limit = 100,
    everything: All = False,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """List your products."""
    query = filters(status=status, specification=specification)
    say_products(Client.operator(operator), TMF, query, None if everything else limit, as_json)


def find(
    value: Value,
    name: Name = None,
    status: Status = None,
    limit: Limit = 100,
    everything: All = False,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """Find your products that have a value, in any letter case."""
    query = filters(status=status, name=name, value=value)
    say_products(Client.operator(operator), TMF, query, None if everything else limit, as_json)


def history(
    product_id: str,
    limit: Limit = 20,
    everything: All = False,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """Show who changed a product, when, and from what, newest first."""
    path = f"{_PRODUCT}/{segment(product_id)}"
    say_history(Client.operator(operator), path, None if everything else limit, as_json)


def allowance(operator: OnBehalf = None, as_json: JsonFlag = False) -> None:
    """Show how many priority links you may have, and when you may next change them."""
    pages = [page.json() for page in Client.operator(operator).pages(f"{V2}/priorityLinkAllowance")]
    view = pages[0] | {"staleLinks": [link for page in pages for link in page["staleLinks"]]}
    if as_json:
        say_json(view)
        return
    say(f"You have {counted(view['used'], 'priority link')}, and may have {view['limit']:,}.")
    say(f"You may replace the set {'from ' + view['nextUpdateAt'] if 'nextUpdateAt' in view else 'now'}.")
    for link in view["staleLinks"]:
        say(f"  {link['linkId']} is stale: {link['description']}")
