"""A browser's session: a random token that stands for a key, so that the browser never keeps the key.

Only the token's hash is stored. The key is looked up on every use, so the session dies with it.
"""

import hashlib
import secrets
from contextlib import suppress
from dataclasses import dataclass

from wholesale import clock
from wholesale.accounts.access import Access, Caller
from wholesale.aws.table import Table
from wholesale.errors import Refusal
from wholesale.stored import Item

LIFETIME = 12 * clock.HOUR


def _key(token: str) -> Item:
    return {"pk": f"session#{hashlib.sha256(token.encode(errors='replace')).hexdigest()}", "sk": "session"}


@dataclass(frozen=True)
class Sessions:
    """Begins, looks up and ends the portal's sessions."""

    table: Table
    access: Access

    def begin(self, key: str) -> str:
        """Checks the key, and returns the new session's token."""
        caller, token = self.access.authenticate(key), secrets.token_hex(32)
        session = {"operator": caller.operator, "key_id": caller.key_id, "expires": clock.now() + LIFETIME}
        self.table.put(_key(token) | session)
        return token

    def resume(self, token: str) -> Caller | None:
        """Returns the session's caller, or None if the session is over or its key is no longer valid."""
        session = self.table.get(_key(token))
        if session and clock.now() < session["expires"]:  # DynamoDB may keep an expired item for days.
            with suppress(Refusal):
                return self.access.resume(session.get("operator"), session["key_id"])
        return None

    def end(self, token: str) -> None:
        self.table.delete(_key(token))
