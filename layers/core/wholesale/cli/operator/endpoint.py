"""`wholesale endpoint`: where and how an operator is notified."""

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from wholesale.cli.client import V2, Client
from wholesale.cli.console import AlwaysJson, Exit, Failure, JsonFlag, note, say, say_json
from wholesale.cli.files import read_text

app = typer.Typer(help="Manage where and how you are notified. Needs an admin key.", no_args_is_help=True)

_PATH = f"{V2}/endpoint"
_SECRETS = ("headers", "oauth", "clientCertificate")


class Setting(StrEnum):
    """The settings that can be removed from an endpoint."""

    url = "url"
    eventTypes = "event-types"
    headers = "headers"
    oauth = "oauth"
    clientCertificate = "client-certificate"
    caCertificate = "ca-certificate"


@app.command("get")
def get_endpoint(_: AlwaysJson = False) -> None:
    """Show the settings. Secrets are never shown."""
    say_json(Client.operator().json("GET", _PATH))


@app.command("set")
def set_endpoint(
    url: Annotated[str | None, typer.Option(help="Where notifications are POSTed.")] = None,
    event_type: Annotated[list[str] | None, typer.Option(help="Send only this type. Repeatable.")] = None,
    header: Annotated[
        list[str] | None,
        typer.Option(help="'Name: value', or for a secret @FILE with such lines (@- is standard input)."),
    ] = None,
    oauth_token_url: Annotated[str | None, typer.Option(help="For OAuth client credentials.")] = None,
    oauth_client_id: str | None = None,
    oauth_client_secret_file: Annotated[Path | None, typer.Option(help="- is standard input.")] = None,
    oauth_scope: str | None = None,
    client_certificate: Annotated[
        Path | None, typer.Option(help="For mutual TLS: a PEM file with the certificate and its key.")
    ] = None,
    ca_certificate: Annotated[
        Path | None, typer.Option(help="A PEM file of the CAs to trust for your endpoint.")
    ] = None,
    remove: Annotated[list[Setting] | None, typer.Option(help="Remove this setting. Repeatable.")] = None,
    remove_header: Annotated[list[str] | None, typer.Option(help="Remove the header of this name.")] = None,
    _: AlwaysJson = False,
) -> None:
    """Change the settings that are given, and keep the rest."""
    client = Client.operator()
    oauth = _given(
        tokenUrl=oauth_token_url,
        clientId=oauth_client_id,
        clientSecret=oauth_client_secret_file and read_text(oauth_client_secret_file),
        scope=oauth_scope,
    )
    patch = _given(
        url=url,
        eventTypes=event_type or None,
        headers=dict.fromkeys(remove_header or ()) | dict(_headers(header or [])) or None,
        oauth=oauth or None,
        clientCertificate=client_certificate and read_text(client_certificate),
        caCertificate=ca_certificate and read_text(ca_certificate),
    )
    for setting in set(remove or ()):
        if patch.setdefault(setting.name, None) is not None:
            raise Failure(f"Either set or remove {setting.value}, not both.")
    if not patch:
        raise Failure("Give something to change; --help lists the settings.")
    before = client.json("GET", _PATH)
    say_json(after := client.json("PATCH", _PATH, patch))
    if dropped := list(_dropped(before, after, patch)):
        note(f"The host has changed, so these were dropped; set them again: {', '.join(dropped)}.")


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _headers(options: list[str]) -> Iterator[tuple[str, str]]:
    for option in options:
        lines = read_text(Path(option[1:])).splitlines() if option.startswith("@") else [option]
        for name, colon, value in (line.partition(":") for line in lines if line.strip()):
            if not colon:  # It is not echoed, as it may be a secret.
                raise Failure("Write each header as 'Name: value'.")
            yield name.strip(), value.strip()


def _dropped(before: dict[str, Any], after: dict[str, Any], patch: dict[str, Any]) -> Iterator[str]:
    """Names the secrets that have gone although the patch did not remove them."""
    for name in _SECRETS:
        if name not in before or patch.get(name, {}) is None:
            continue
        if name == "headers":
            accounted = {header.lower() for header in (*after.get(name, ()), *patch.get(name, ()))}
            yield from (f"the header {header}" for header in before[name] if header.lower() not in accounted)
        elif name not in after:
            yield name


@app.command("test")
def send_test(as_json: JsonFlag = False) -> None:
    """Send a signed TestNotification now. Exits with 1 unless your endpoint answers 2xx."""
    result = Client.operator().json("POST", f"{_PATH}/test", repeatable=False)
    delivered = 200 <= result.get("status", 0) < 300
    if as_json:
        say_json(result)
    else:
        cause = result.get("error") or f"your endpoint answered HTTP {result['status']}"
        say(f"{'Delivered' if delivered else 'Not delivered'}: {cause}.")
    raise typer.Exit(Exit.OK if delivered else Exit.FAILED_ROWS)


@app.command("rotate-secret")
def rotate_secret(_: AlwaysJson = False) -> None:
    """Make a new signing secret. The old one signs too for 24 hours."""
    say_json(Client.operator().json("POST", f"{_PATH}/signingSecret", repeatable=False))
