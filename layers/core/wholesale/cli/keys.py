"""`wholesale key` and `wholesale provider key`: the same jobs, under two paths."""

from typing import Annotated, Literal

import typer

from wholesale.cli.client import PROVIDER, V2, Client, segment
from wholesale.cli.console import AlwaysJson, Failure, JsonFlag, note, say_json, say_list
from wholesale.cli.files import STANDARD, read_text
from wholesale.operators.token import Token

own = typer.Typer(help="Manage your API keys. Needs an admin key.", no_args_is_help=True)
operators = typer.Typer(help="Operators' API keys.", no_args_is_help=True)

Label = Annotated[str | None, typer.Option(help="Who or what will use it.")]
Scope = Annotated[
    Literal["read", "write", "admin"] | None,
    typer.Option(help="read only looks and tries; write, the default, also changes; admin also manages."),
]
ExpiresAt = Annotated[str | None, typer.Option(help="Such as 2027-12-31T23:00:00Z.")]
Revoked = Annotated[bool, typer.Option("--revoked", help="List the revoked keys too.")]
KeyId = Annotated[str, typer.Argument(help="Its id or the whole key; - reads either from standard input.")]

_OWN = f"{V2}/key"
_COLUMNS = {
    "ID": "id",
    "CREATED": "createdAt",
    "EXPIRES": "expiresAt",
    "SCOPE": "scope",
    "LAST USED": "lastUsedAt",
    "LABEL": "label",
}


def id_of(given: str) -> str:
    """Returns the id of a key that may have been given whole. A secret in a URL's path would be logged."""
    text = read_text(STANDARD) if given == "-" else given.strip()
    if token := Token.parse(text):
        return token.key_id
    if "." in text or not text:
        raise Failure("That is neither a key's id nor a whole key; copy it again.")
    return text


def _of(operator_id: str) -> str:
    return f"{PROVIDER}/operator/{segment(operator_id)}/key"


def _create(client: Client, path: str, label: str | None, scope: str | None, expires_at: str | None) -> None:
    key = client.json(
        "POST", path, {"label": label, "scope": scope, "expiresAt": expires_at}, repeatable=False
    )
    say_json(key)
    if "expiresAt" in key and key["expiresAt"] <= key["createdAt"]:
        note(f"Warning: this key has already expired, at {key['expiresAt']}, so it will be refused.")


def _list(client: Client, path: str, revoked: bool, as_json: bool) -> None:
    found = client.each(path, {"revoked": "true" if revoked else None})
    say_list(found, as_json, _COLUMNS | ({"REVOKED": "revokedAt"} if revoked else {}))


def _revoke(client: Client, path: str, given: str) -> None:
    key_id = id_of(given)
    client.call("DELETE", f"{path}/{segment(key_id)}")
    note(f"Key {key_id} is revoked.")


@own.command("create")
def create_own(
    label: Label = None, scope: Scope = None, expires_at: ExpiresAt = None, _: AlwaysJson = False
) -> None:
    """Issue a key. It is shown once."""
    _create(Client.operator(), _OWN, label, scope, expires_at)


@own.command("list")
def list_own(revoked: Revoked = False, as_json: JsonFlag = False) -> None:
    """List your keys."""
    _list(Client.operator(), _OWN, revoked, as_json)


@own.command("revoke")
def revoke_own(key_id: KeyId) -> None:
    """Revoke a key, at once."""
    _revoke(Client.operator(), _OWN, key_id)


@operators.command("create")
def create_key(
    operator_id: str,
    label: Label = None,
    scope: Scope = None,
    expires_at: ExpiresAt = None,
    _: AlwaysJson = False,
) -> None:
    """Issue a key. It is shown once."""
    _create(Client.provider(), _of(operator_id), label, scope, expires_at)


@operators.command("list")
def list_keys(operator_id: str, revoked: Revoked = False, as_json: JsonFlag = False) -> None:
    """List an operator's keys."""
    _list(Client.provider(), _of(operator_id), revoked, as_json)


@operators.command("revoke")
def revoke_key(operator_id: str, key_id: KeyId) -> None:
    """Revoke a key, at once."""
    _revoke(Client.provider(), _of(operator_id), key_id)
