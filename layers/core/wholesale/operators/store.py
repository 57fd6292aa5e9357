"""Operators and their signing secrets."""

import base64
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal

from pydantic import Field

from wholesale import clock
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed, Table
from wholesale.documents import ID_PATTERN
from wholesale.errors import Problem, Refusal, shown
from wholesale.messages import message
from wholesale.operators.endpoint import EndpointSettings
from wholesale.stored import Item, Stored

SECRET_OVERLAP = clock.DAY


class Operator(Stored):
    """A retail operator: a customer of the provider, who owns products and receives events."""

    id: str
    name: str
    notification_url: str | None = None
    link_limit_percent: Decimal
    secret: str = Field(repr=False)
    old_secret: str | None = Field(None, repr=False)
    old_secret_until: int = 0
    suspended: bool | None = None
    endpoint: EndpointSettings = Field(default_factory=EndpointSettings)
    revision: int = 0

    def wants(self, event_type: str) -> bool:
        return self.endpoint.event_types is None or event_type in self.endpoint.event_types

    def is_owed_events(self, written_at: int) -> bool:
        """Whether a change from this time, in milliseconds, is to be delivered as well as journalled."""
        return bool(self.notification_url) or written_at < (self.endpoint.url_removed_at or 0)

    def at(self, url: str | None, token_url: str | None = None, own: bool = False) -> "Operator":
        """Returns a copy with this notification URL. Every change of the URL goes through here."""
        endpoint = self.endpoint.moved_to(self.notification_url).moved_to(url, token_url)
        endpoint = endpoint.model_copy(update={"own_url": own or None})
        if self.notification_url and not url:
            endpoint.url_removed_at = clock.milliseconds()
        return self.model_copy(update={"notification_url": url, "endpoint": endpoint})

    @property
    def delivery_settings(self) -> tuple[str | None, Item]:
        return self.notification_url, self.endpoint.model_dump(
            exclude={"origin", "own_url", "version", "changed_at"}
        )

    def signing_secrets(self) -> list[str]:
        still_signs = self.old_secret and clock.now() < self.old_secret_until
        return [self.secret, str(self.old_secret)] if still_signs else [self.secret]


def _key(operator_id: str) -> Item:
    return {"pk": "operator", "sk": operator_id}


def _new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


class OperatorStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def find(self, operator_id: str) -> Operator | None:
        item = self._table.get(_key(operator_id)) if re.fullmatch(ID_PATTERN, operator_id) else None
        return Operator.model_validate(item) if item else None

    def get(self, operator_id: str) -> Operator:
        if operator := self.find(operator_id):
            return operator
        raise Refusal(
            Problem.NOT_FOUND,
            message("There is no operator {id}; check the id, or create it.", id=shown(operator_id)),
        )

    def all(self, after: str = "!") -> Iterator[Operator]:
        items = self._table.query("#pk = :pk AND #sk > :after", pk="operator", after=after)
        return map(Operator.model_validate, items)

    def create(self, operator_id: str, name: str, url: str | None, percent: Decimal) -> Operator | None:
        """Returns the new operator, or None if the id is taken."""
        new = Operator(
            id=operator_id, name=name, notification_url=url, link_limit_percent=percent, secret=_new_secret()
        )
        # The last clause lets through boto3's own retry of a call that had succeeded.
        when = "attribute_not_exists(#pk) OR #secret = :secret"
        with suppress(ConditionFailed):
            self._table.put(_key(operator_id) | new.attributes(), when, secret=new.secret)
            return new
        return None

    def change(self, operator_id: str, change: Callable[[Operator], Operator]) -> Operator:
        for _ in clock.attempts(8):
            old = self.get(operator_id)
            if (new := change(old)) == old:
                return old
            if new.delivery_settings != old.delivery_settings:
                stamped = {"version": old.endpoint.version + 1, "changed_at": clock.now()}
                new.endpoint = new.endpoint.model_copy(update=stamped)
            when = "(attribute_not_exists(#revision) OR #revision = :revision) AND #secret = :secret"
            item = _key(operator_id) | new.attributes() | {"revision": old.revision + 1}
            with suppress(ConditionFailed):
                self._table.put(item, when, revision=old.revision, secret=old.secret)
                return new
        raise Busy("the operator keeps being changed")

    def rotate_secret(self, operator_id: str) -> str:
        secret, until = _new_secret(), clock.now() + SECRET_OVERLAP

        def rotated(old: Operator) -> Operator:
            change = {"secret": secret, "old_secret": old.secret, "old_secret_until": until}
            return old if old.secret == secret else old.model_copy(update=change)

        return self.change(operator_id, rotated).secret

    def count_test(self, operator_id: str) -> int:
        """Counts a test event, and returns how many the operator has asked for in this minute."""
        key, minute = {"pk": "tests", "sk": operator_id}, clock.now() // clock.MINUTE
        with suppress(ConditionFailed):
            when = "attribute_not_exists(#minute) OR #minute < :minute"
            self._table.put(key | {"minute": minute, "tests": 1}, when, minute=minute)
            return 1
        return int(self._table.update(key, add={"tests": 1})["tests"])
