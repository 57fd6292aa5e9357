"""An operator's events: reading them, listing the undelivered, and having them sent again."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated

import typer

from wholesale import clock
from wholesale.cli.client import V2, Client
from wholesale.cli.console import JsonFlag, note, say, say_json, say_json_list, say_list
from wholesale.cli.operator.receiver import Notification, summary
from wholesale.cli.options import SINCE, Limit, OnBehalf, Since

_POLL_SECONDS = 2


def events(
    since: Since = None,
    follow: Annotated[bool, typer.Option("--follow", help="Keep printing new ones, until Ctrl-C.")] = False,
    limit: Annotated[int | None, typer.Option(min=1, help="Stop after so many.")] = None,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """Print your events, oldest first, whether or not you have an endpoint.

    With --follow, --json prints one event on each line.
    """
    found = islice(_feed(Client.operator(operator), since, follow), limit)
    if as_json and not follow:
        say_json_list(found)
        return
    try:
        for event in found:
            if as_json:
                say_json(event, indent=None)
            else:
                say(f"{event['eventTime']} {summary(event)}")
    except KeyboardInterrupt:
        if not follow:
            raise


def _feed(client: Client, since: str | None, follow: bool) -> Iterator[Notification]:
    """Yields the feed's events. Every page links to a next one, so an empty page marks the end."""
    for page in client.pages(f"{V2}/event", {"since": since}):
        for event in (found := page.json()):
            event["event"].get("updateTableTask", {}).pop("reportUrl", None)  # It would end up in logs.
            yield event
        if not found:
            if not follow:
                return
            clock.sleep(_POLL_SECONDS)


def replay(since: Annotated[str, SINCE], as_json: JsonFlag = False) -> None:
    """Have your events from a time on sent to your endpoint again, delivered or not."""
    Client.operator().call("POST", f"{V2}/notification/replay", {"since": since})
    if as_json:
        say_json({"since": since})
    else:
        note(f"Your events since {since} are being sent again.")


def undelivered(
    retry: Annotated[bool, typer.Option("--retry", help="Send them all again now.")] = False,
    limit: Limit = 100,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """List the notifications that have not reached you."""
    client = Client.operator(operator)
    waiting = list(islice(client.each(f"{V2}/notification"), limit))
    if retry and waiting:
        client.call("POST", f"{V2}/notification/retry")
        note("They are being sent again.")
    columns = {
        "TIME": "eventTime",
        "RESOURCE": "resource",
        "TYPE": "eventType",
        "TRIES": "attempts",
        "LAST ERROR": "lastError",
    }
    say_list(waiting, as_json, columns)
