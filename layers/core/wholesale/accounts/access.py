"""Decides who is calling and what they may do, for both the API and the portal."""

import hmac
from dataclasses import dataclass
from typing import NamedTuple, get_args

from wholesale import clock
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.operators.keys import Key, KeyStore, Scope
from wholesale.operators.store import OperatorStore
from wholesale.operators.token import Token


class Caller(NamedTuple):
    """The holder of a valid key."""

    operator: str | None
    """The operator's id, or None for the provider."""
    key_id: str
    scope: Scope

    def may(self, scope: Scope) -> bool:
        return get_args(Scope).index(self.scope) >= get_args(Scope).index(scope)

    def require(self, scope: Scope) -> None:
        if not self.may(scope):
            raise Refusal(
                Problem.FORBIDDEN,
                message("This needs a key with the scope admin; yours has {held}.", held=self.scope)
                if scope == "admin"
                else message("This needs a key with the scope write; yours has {held}.", held=self.scope),
            )


def scope_to_run(dry_run: bool) -> Scope:
    return "read" if dry_run else "write"


@dataclass(frozen=True)
class Access:
    """Turns a key into a `Caller`, and refuses keys that are unknown, expired or suspended."""

    keys: KeyStore
    operators: OperatorStore

    def authenticate(self, text: str) -> Caller:
        token = Token.parse(text)
        key = self.keys.find(token.operator_id, token.key_id) if token else None
        if not token or not key or not hmac.compare_digest(key.digest, token.digest()):
            raise _unknown()
        return self._checked_caller(token.operator_id, key)

    def resume(self, operator: str | None, key_id: str) -> Caller:
        """Returns the caller behind a key that was authenticated earlier, if the key is still valid."""
        if key := self.keys.find(operator, key_id):
            return self._checked_caller(operator, key)
        raise _unknown()

    def on_behalf_of(self, caller: Caller, operator: str) -> Caller:
        """The provider may see what the operator's read key may, also while the operator is suspended."""
        if caller.operator not in (None, operator):
            raise Refusal(
                Problem.FORBIDDEN, message("Only the provider's key may read on another operator's behalf.")
            )
        return caller if caller.operator else Caller(self.operators.get(operator).id, caller.key_id, "read")

    def _checked_caller(self, operator: str | None, key: Key) -> Caller:
        if key.expires_at is not None and key.expires_at <= clock.now():
            raise Refusal(
                Problem.EXPIRED_KEY, message("The key has expired; ask the provider for a new one.")
            )
        if operator and self.operators.get(operator).suspended:
            raise Refusal(Problem.FORBIDDEN, message("Your access is suspended; ask the provider."))
        self.keys.note_use(operator, key)
        return Caller(operator, key.id, key.scope)


def _unknown() -> Refusal:
    return Refusal(Problem.BAD_KEY, message("The key is unknown or revoked; ask the provider for a new one."))
