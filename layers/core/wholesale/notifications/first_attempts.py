"""Makes the first attempt to deliver each event.

One that fails is parked, and delays only its own resource.
"""

from threading import Lock

from wholesale import clock
from wholesale.aws.messaging import Queue
from wholesale.journal.event import Event
from wholesale.messages import message, to_stored
from wholesale.notifications import schedule
from wholesale.notifications.http.transport import Answer
from wholesale.notifications.parking import ParkedEventStore
from wholesale.notifications.webhooks import WebhookSender
from wholesale.operators.store import OperatorStore

_BEHIND = message("waiting behind an earlier event of the same resource")


class FirstAttempts:
    """Sends events to one operator during one invocation, and tracks its endpoint's health.

    The invocation's threads share one instance.
    """

    def __init__(
        self,
        operators: OperatorStore,
        parking: ParkedEventStore,
        retries: Queue,
        sender: WebhookSender,
        operator_id: str,
    ) -> None:
        self._operators, self._parking, self._retries, self._sender = operators, parking, retries, sender
        self.operator = operator = operators.get(operator_id)
        self._before, self._has_parked = parking.overview(operator.id)
        self.health, self._lock = self._before.model_copy(), Lock()
        self.needs_retries = False

    @property
    def paused(self) -> bool:
        return self._has_parked and self.health.is_down

    def is_outdated(self) -> bool:
        """Whether the endpoint has been changed since these attempts began."""
        return self._operators.get(self.operator.id).endpoint.version != self.operator.endpoint.version

    def send(self, event: Event, since: int, probing: bool = False) -> None:
        """Delivers the event or parks it. `since` is the time from which it has been owed.

        With `probing`, the event is tried even if the endpoint is down.
        """
        parking, now = self._parking, clock.now()
        if self._has_parked and (ahead := parking.last_of(event.operator, event.resource)):
            parking.park_behind(ahead, event, _BEHIND, since)
        elif self.paused and not probing:
            parking.park(
                event, self.health.untried, max(now + schedule.GAPS[0], self.health.not_before), since
            )
        else:
            answer = self._sender.deliver(self.operator, event)
            if answer.retry_after and self.is_outdated():
                answer = answer._replace(retry_after=0)
            self._note(answer)
            if not answer.error:
                return
            parking.park(
                event, answer.error, clock.now() + schedule.gap(1, answer.retry_after), since, attempts=1
            )
        self._has_parked = self.needs_retries = True

    def close(self) -> None:
        """Stores what the attempts showed of the endpoint, and schedules retries for what was parked."""
        operator, before, after = self.operator.id, self._before, self.health
        if self.needs_retries and clock.now() >= before.woken_at + schedule.WAKE_EVERY:
            for delay in schedule.WAKE_DELAYS:
                self._retries.send({"operator": operator}, DelaySeconds=delay)
            after.woken_at = clock.now()
        changes = {name: value for name, value in after if value != getattr(before, name)}
        # Other lanes count failures too, so ours are added to the stored counts and do not replace them.
        more = {
            n: changes.pop(n) - getattr(before, n)
            for n in ("failures", "refusals")
            if getattr(after, n) > getattr(before, n)
        }
        if changes or more:
            self._parking.note_health(operator, changes, add=more)
        if before.is_down and not after.is_down:
            self._retries.send({"operator": operator})  # The retrier wakes the other lanes.

    def _note(self, answer: Answer) -> None:
        with self._lock:
            health = self.health
            health.failures = health.failures + 1 if answer.endpoint_is_down else 0
            works = not answer.error or answer.status in schedule.ABOUT_THE_EVENT
            health.refusals = 0 if works else health.refusals + (not answer.endpoint_is_down)
            if answer.error:
                health.error, health.error_message = answer.error, to_stored(answer.error)
                health.not_before = clock.now() + schedule.gap(1, answer.retry_after)
