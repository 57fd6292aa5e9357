"""The provider's commands that use AWS credentials. boto3 is imported only when one of them runs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from wholesale.cli.console import Exit, Failure, JsonFlag, bar, counted, note, say, say_json

if TYPE_CHECKING:
    from wholesale.aws.stack import Stack

StackName = Annotated[str, typer.Option("--stack", help="The CloudFormation stack.")]
Region = Annotated[str | None, typer.Option(help="Its region, if not your default one.")]


@contextmanager
def _opened(name: str, region: str | None) -> Iterator["Stack"]:
    from wholesale.aws.clients import AWS_FAILURES
    from wholesale.aws.stack import NotRedriven, Stack

    if region := region or os.environ.get("AWS_REGION"):  # SAM CLI reads AWS_REGION; boto3 does not.
        os.environ["AWS_DEFAULT_REGION"] = region
    try:
        stack = Stack(name)
        if "OperatorsTable" not in stack.resources or "ApiUrl" not in stack.outputs:
            raise Failure(f"{name} is not a fully deployed Wholesale Inventory stack.")
        yield stack
    except NotRedriven as error:
        raise Failure(str(error), Exit.UNREACHABLE) from None
    except AWS_FAILURES as error:
        raise Failure(
            f"{error} (Check the stack's name, --region and your AWS credentials.)", Exit.UNREACHABLE
        ) from None


def bootstrap(
    name: StackName,
    region: Region = None,
    replace: Annotated[bool, typer.Option("--replace", help="Revoke the provider's earlier keys.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Issue a provider key, with your AWS credentials. Prints NAME=value lines."""
    from wholesale.operators.keys import KeyStore

    with _opened(name, region) as stack:
        keys = KeyStore(stack.table("OperatorsTable"))
        earlier = list(keys.all(None))
        _, token = keys.issue(None)
        variables = {"WHOLESALE_URL": stack.outputs["ApiUrl"], "WHOLESALE_PROVIDER_KEY": token.text()}
        if as_json:
            say_json(variables)
        else:
            for variable, value in variables.items():
                say(f"{variable}={value}")
        for key in earlier if replace else ():
            keys.revoke(None, key.id)
    if earlier:
        fate = "revoked" if replace else "still valid; --replace revokes them"
        note(f"{counted(len(earlier), 'earlier provider key')}: {fate}.")


def redrive(name: StackName, region: Region = None, as_json: JsonFlag = False) -> None:
    """Send dead letters back to their queues, and failed stream records back to the publisher."""
    with _opened(name, region) as stack:
        if as_json:
            say_json(dict(stack.redrive()))
            return
        for source, number in stack.redrive():
            say(f"{source}: {number:,} sent back")


def reindex(name: StackName, region: Region = None, as_json: JsonFlag = False) -> None:
    """Make every product findable, after an upgrade or a change of SearchableCharacteristics.

    It notifies no one, and may run while the stack is in use. If it is interrupted, run it again: it goes
    on from where it stopped.
    """
    from wholesale.search.index import SearchIndex
    from wholesale.search.rebuilding import Rebuilder
    from wholesale.search.terms import Searchable
    from wholesale.settings import split_names

    with _opened(name, region) as stack, bar("Reindexing", "products") as shown:
        if "SearchTable" not in stack.resources:
            raise Failure(f"{name} has no search yet; deploy this release to it first.")
        searchable = Searchable(split_names(stack.parameters["SearchableCharacteristics"]))
        for progress in Rebuilder(
            stack.table("ProductsTable"), SearchIndex(stack.table("SearchTable"), searchable)
        ).run():
            shown.show(progress.products)
    if as_json:
        say_json({"products": progress.products, "removed": progress.removed})
    else:
        removed = counted(progress.removed, "stale pointer")
        say(f"{counted(progress.products, 'product')} indexed, {removed} removed.")
