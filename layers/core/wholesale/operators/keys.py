"""API keys, stored hashed and read on every request, so that revoking one works at once.

An `operator_id` of None stands for the provider. A revoked key moves to a partition of its own.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Literal

from wholesale import clock
from wholesale.aws.clients import AWS_FAILURES
from wholesale.aws.table import ConditionFailed, Table
from wholesale.operators.token import Token
from wholesale.stored import Item, Stored

Scope = Literal["read", "write", "admin"]
"""Each scope allows everything that the scopes before it allow."""


class Key(Stored):
    """An API key as it is stored, with a digest in place of its secret."""

    id: str
    digest: str
    created_at: int
    expires_at: int | None = None
    label: str | None = None
    scope: Scope = "write"
    last_used_at: int | None = None
    revoked_at: int | None = None


def _partition(operator_id: str | None, revoked: bool = False) -> str:
    return ("revoked-" if revoked else "") + (f"key#{operator_id}" if operator_id else "provider-key")


def _key(operator_id: str | None, key_id: str, revoked: bool = False) -> Item:
    return {"pk": _partition(operator_id, revoked), "sk": key_id}


class KeyStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def issue(self, operator_id: str | None, **fields: Any) -> tuple[Key, Token]:
        token = Token.new(operator_id)
        key = Key(id=token.key_id, digest=token.digest(), created_at=clock.now(), **fields)
        self._table.put(_key(operator_id, key.id) | key.attributes())
        return key, token

    def find(self, operator_id: str | None, key_id: str) -> Key | None:
        item = self._table.get(_key(operator_id, key_id))
        return Key.model_validate(item) if item else None

    def all(self, operator_id: str | None, after: str = "!", revoked: bool = False) -> Iterator[Key]:
        items = self._table.query(
            "#pk = :pk AND #sk > :after", pk=_partition(operator_id, revoked), after=after
        )
        return map(Key.model_validate, items)

    def revoke(self, operator_id: str | None, key_id: str) -> bool:
        """Revokes a key, and returns False if there is no such key."""
        if key := self.find(operator_id, key_id):
            self._table.put(
                _key(operator_id, key_id, revoked=True) | key.attributes() | {"revoked_at": clock.now()}
            )
            self._table.delete(_key(operator_id, key_id))
        return key is not None

    def note_use(self, operator_id: str | None, key: Key) -> None:
        """Records that the key was used, at most once an hour. A failed write does not fail the request."""
        hour = clock.now() // clock.HOUR * clock.HOUR
        if (key.last_used_at or 0) < hour:
            with suppress(ConditionFailed, *AWS_FAILURES):
                self._table.update(
                    _key(operator_id, key.id), {"last_used_at": hour}, when="attribute_exists(#pk)"
                )
