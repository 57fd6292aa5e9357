"""Stores the events that failed, in order for each resource, and the health of each operator's endpoint.

pk                sk
<operator>        endpoint                      see `EndpointHealth`
<operator>        event/<resource>/<version>    see `ParkedEvent`
lease#<operator>  retry                         see aws/lease.py

Only a resource's first event is ever tried, when the latest `due` among its last few events has come. Each
event brings a `due` of its own, so one parked just as the one ahead is delivered is not forgotten.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from itertools import islice
from typing import Any

from wholesale import clock
from wholesale.aws import lease
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed, Table
from wholesale.journal.event import Event
from wholesale.messages import Message, from_stored, message, to_stored
from wholesale.notifications import schedule
from wholesale.stored import Item, Stored

_EVENTS = "event/"
_BY_DUE = "by-due"
TAIL = 10
"""How many of a resource's newest events are read to schedule it, however many wait."""


class EndpointHealth(Stored):
    """What recent attempts have shown about an operator's endpoint."""

    failures: int = 0
    """How many first attempts in a row found the endpoint down."""
    refusals: int = 0
    """How many first attempts in a row it refused, for a reason other than the event itself."""
    not_before: int = 0
    """The time before which a waiting lane must not try it, which allows for its last `Retry-After`."""
    woken_at: int = 0
    error: str = ""
    error_message: str | None = None
    """The error's id and parameters. Earlier releases did not store them."""
    resend_after: str | None = None
    """While a requested retry of everything is under way, the position that it has reached."""
    resend_requests: int = 0
    """How many such retries have been requested, so that a running one notices the next."""
    endpoint_version: int = 0
    """The version of the operator's endpoint settings that all this is about."""

    @property
    def is_down(self) -> bool:
        return self.failures >= schedule.PAUSE_AFTER or self.refusals >= schedule.PAUSE_AFTER_REFUSALS

    @property
    def last_error(self) -> str:
        return from_stored(self.error, self.error_message)

    @property
    def untried(self) -> Message:
        return message("not tried, as the endpoint is down: {error}", error=self.last_error)


HEALTHY = {"failures": 0, "refusals": 0}


class ParkedEvent(Stored):
    """An event that waits for a retry, because it failed or because an earlier one of its resource did."""

    pk: str
    sk: str
    message: str
    parked_at: int
    expires: int
    due: int | None = None
    attempts: int = 0
    repeats: int = 0
    """How often it has been parked again, as by a replay, while it was here."""
    error: str
    error_message: str | None = None
    """The error's id and parameters. Earlier releases did not store them."""

    @property
    def event(self) -> Event:
        return Event.from_json(self.message)

    @property
    def last_error(self) -> str:
        return from_stored(self.error, self.error_message)

    @property
    def position(self) -> str:
        return self.sk.removeprefix(_EVENTS)

    @property
    def has_expired(self) -> bool:
        """DynamoDB may keep an expired item for days."""
        return self.expires <= clock.now()


def _key(operator: str, position: str) -> Item:
    return {"pk": operator, "sk": _EVENTS + position}


def _position_of(event: Event) -> str:
    return f"{event.resource}/{event.version:012}" + (f".{event.follows:012}" if event.follows else "")


def resource_at(position: str) -> str:
    return position.removeprefix(_EVENTS).rpartition("/")[0]


class ParkedEventStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def overview(self, operator: str) -> tuple[EndpointHealth, bool]:
        """Returns the endpoint's health, and whether any event is parked.

        One read gives both, because `endpoint` sorts before `event/`.
        """
        items = list(islice(self._table.query("#pk = :pk", page=2, pk=operator), 2))
        health = items.pop(0) if items and items[0]["sk"] == "endpoint" else {}
        return EndpointHealth.model_validate(health), bool(items)

    def note_health(self, operator: str, changes: Item, **options: Any) -> EndpointHealth | None:
        """Updates the endpoint's health and returns it, or returns None if a condition in `options` fails."""
        with suppress(ConditionFailed):
            return EndpointHealth.model_validate(
                self._table.update({"pk": operator, "sk": "endpoint"}, changes, **options)
            )
        return None

    def park(self, event: Event, error: Message, due: int, since: int, attempts: int = 0) -> None:
        """Parks an event. The times for which it is retried and kept are counted from `since`."""
        parked = ParkedEvent(
            pk=event.operator,
            sk=_EVENTS + _position_of(event),
            message=event.to_json(),
            parked_at=since,
            expires=since + schedule.KEPT_FOR,
            due=due,
            attempts=attempts,
            error=error,
            error_message=to_stored(error),
        )
        again = parked.model_dump(include={"parked_at", "expires", "due"})
        for _ in clock.attempts(5):
            with suppress(ConditionFailed):
                return self._table.put(parked.attributes(), "attribute_not_exists(#pk)")
            with suppress(ConditionFailed):
                key = _key(parked.pk, parked.position)
                self._table.update(key, again, add={"repeats": 1}, when="attribute_exists(#pk)")
                return None
        raise Busy("an event keeps being parked and delivered")

    def park_behind(self, ahead: ParkedEvent, event: Event, error: Message, since: int) -> None:
        """The event takes the due time of the one ahead, which a retry may deliver or move meanwhile."""
        now = clock.now()
        self.park(event, error, ahead.due or now, since)
        if (ahead.due or now) > now + clock.MINUTE:
            same = next(self._table.query("#pk = :pk AND #sk = :sk", **_key(ahead.pk, ahead.position)), None)
            if (due := int(same.get("due") or now) if same else now) != ahead.due:
                self.amend(event.operator, _position_of(event), due=due)

    def first_of(self, operator: str, resource: str) -> ParkedEvent | None:
        return next(iter(self._of_resource(operator, resource, 1)), None)

    def last_of(self, operator: str, resource: str) -> ParkedEvent | None:
        return next(iter(self._of_resource(operator, resource, 1, backwards=True)), None)

    def tail_of(self, operator: str, resource: str) -> list[ParkedEvent]:
        """Returns the resource's last `TAIL` parked events, newest first."""
        return self._of_resource(operator, resource, TAIL, backwards=True)

    def _of_resource(
        self, operator: str, resource: str, most: int, backwards: bool = False
    ) -> list[ParkedEvent]:
        where, start = "#pk = :pk AND begins_with(#sk, :start)", f"{_EVENTS}{resource}/"
        items = self._table.query(where, backwards=backwards, page=most, pk=operator, start=start)
        return [ParkedEvent.model_validate(item) for item in islice(items, most)]

    def after(self, operator: str, position: str, page: int) -> Iterator[ParkedEvent]:
        items = self._table.query("#pk = :pk AND #sk > :sk", page=page, **_key(operator, position))
        return map(ParkedEvent.model_validate, items)

    def due_positions(self, operator: str, page: int) -> Iterator[str]:
        """Returns the positions of the events that are due, the most overdue first."""
        where = "#pk = :pk AND #due <= :now"
        items = self._table.query(where, index=_BY_DUE, page=page, pk=operator, now=clock.now())
        return (item["sk"].removeprefix(_EVENTS) for item in items)

    def amend(self, operator: str, position: str, **changes: Any) -> None:
        with suppress(ConditionFailed):
            self._table.update(_key(operator, position), changes, when="attribute_exists(#pk)")

    def remove(self, parked: ParkedEvent) -> None:
        """Removes the event, unless it was parked again meanwhile. An older event may then be ahead of it."""
        with suppress(ConditionFailed):
            self._table.delete(
                _key(parked.pk, parked.position),
                "attribute_not_exists(#repeats) OR #repeats = :seen",
                seen=parked.repeats,
            )

    def hold(self, operator: str, deadline: int) -> AbstractContextManager[lease.Lease]:
        return lease.hold(self._table, {"pk": f"lease#{operator}", "sk": "retry"}, deadline)
