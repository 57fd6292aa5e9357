"""An operator's keys: the same routes for the provider, and for the operator's admin key."""

from collections.abc import Iterator

from wholesale.accounts import keys
from wholesale.accounts.keys import KeyCreate
from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routing import PROVIDER, V2, ApiRoute, Call, Parameter
from wholesale.documents import ID_PATTERN

_REVOKED = Parameter("revoked", "List the revoked keys too.", {"type": "boolean"})


def issue_key(call: Call) -> Response:
    """Issue a key.

    The key is shown once; only its hash is kept. Its scope is `write` unless you name another.
    """
    key, token = call.use.key_manager.issue(call.subject, call.document(KeyCreate, optional=True))
    return as_json(201, keys.view(key) | {"key": token.text()})


def list_keys(call: Call) -> Response:
    """List the keys, without their secrets.

    `lastUsedAt` is rounded down to the hour.
    """
    paging = Paging(call.request, ID_PATTERN)
    found = call.use.key_manager.all(call.subject, paging.cursor, call.request.flag(_REVOKED.name))
    return paging.reply(found, lambda key: key.id, keys.view)


def revoke_key(call: Call) -> Response:
    """Revoke a key, at once.

    The tasks that it reserved, and whose file has not come, are rejected.
    """
    call.use.key_manager.revoke(call.subject, call.path["keyId"])
    return Response(204)


def _routes(path: str, own: str) -> Iterator[ApiRoute]:
    yield ApiRoute("POST", path, f"issue{own}Key", issue_key, {201: "Key"}, "KeyCreate", scope="admin")
    yield ApiRoute("GET", path, f"list{own}Keys", list_keys, {200: "Keys"}, "", (_REVOKED, *PAGING), "admin")
    yield ApiRoute("DELETE", path + "/{keyId}", f"revoke{own}Key", revoke_key, {204: ""}, scope="admin")


ROUTES = [*_routes(f"{V2}/key", "Own"), *_routes(PROVIDER + "/operator/{operatorId}/key", "")]
