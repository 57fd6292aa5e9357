"""Issuing, listing and revoking an operator's keys."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from wholesale import clock
from wholesale.documents import Document, Timestamp, seconds_of
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.operators.keys import Key, KeyStore, Scope
from wholesale.operators.store import OperatorStore
from wholesale.operators.token import Token
from wholesale.tasks.requests import TaskRequests


class KeyCreate(Document):
    expires_at: Timestamp | None = None
    label: Annotated[str, Field(max_length=200)] | None = None
    scope: Scope | None = None


def view(key: Key) -> dict[str, Any]:
    times = {
        "createdAt": key.created_at,
        "expiresAt": key.expires_at,
        "lastUsedAt": key.last_used_at,
        "revokedAt": key.revoked_at,
    }
    return (
        {"id": key.id, "scope": key.scope}
        | ({"label": key.label} if key.label else {})
        | {name: clock.iso(moment) for name, moment in times.items() if moment is not None}
    )


@dataclass(frozen=True)
class KeyManager:
    keys: KeyStore
    operators: OperatorStore
    requests: TaskRequests

    def issue(self, operator_id: str, given: KeyCreate) -> tuple[Key, Token]:
        expires_at = seconds_of(given.expires_at) if given.expires_at else None
        operator = self.operators.get(operator_id)
        return self.keys.issue(
            operator.id, expires_at=expires_at, label=given.label, scope=given.scope or "write"
        )

    def all(self, operator_id: str, after: str | None = None, with_revoked: bool = False) -> Iterator[Key]:
        operator = self.operators.get(operator_id)
        lists = (self.keys.all(operator.id, after or "!", revoked) for revoked in {False, with_revoked})
        return heapq.merge(*lists, key=lambda key: key.id)

    def revoke(self, operator_id: str, key_id: str) -> None:
        existed = self.keys.revoke(self.operators.get(operator_id).id, key_id)
        # This runs even if the key is gone, as an earlier attempt may have crashed after revoking it.
        self.requests.reject_uploads(operator_id, key_id)
        if not existed:
            raise Refusal(
                Problem.NOT_FOUND, message("This operator has no key {id}; check the id.", id=key_id)
            )
