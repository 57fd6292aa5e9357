"""The retrier function tries parked events again, and wakes the lanes that are waiting."""

from dataclasses import dataclass

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale import clock
from wholesale.aws.lease import Held
from wholesale.aws.messaging import Queue
from wholesale.journal.event import LANES
from wholesale.journal.store import Journal
from wholesale.notifications import schedule
from wholesale.notifications.lanes import Lane, Lanes
from wholesale.notifications.parking import HEALTHY, EndpointHealth, ParkedEventStore
from wholesale.notifications.resending import FROM_THE_TOP, Resender
from wholesale.notifications.webhooks import WebhookSender
from wholesale.operators.store import Operator, OperatorStore
from wholesale.stored import Item
from wholesale.telemetry import logger

_MARGIN = 35  # This many seconds are left for an attempt that begins at the last moment.


@dataclass(frozen=True)
class Retrier:
    operators: OperatorStore
    parking: ParkedEventStore
    retries: Queue
    sender: WebhookSender
    lanes: Lanes
    journal: Journal

    def request_retry(self, operator: str) -> None:
        """Asks for every parked event to be sent now, even if it is not due or its retries have ended."""
        self._note_request(operator)
        self.retries.send({"operator": operator})

    def request_replay(self, operator: str, since: int) -> None:
        """Asks for every event from this time on to be sent, delivered or not, if the operator has a URL."""
        if self.operators.get(operator).notification_url:
            self.lanes.wake(operator, LANES, since=since)

    def give_fresh_start(self, operator: Operator) -> None:
        """If the endpoint has changed, forgets its failures and `Retry-After`, and retries what is parked."""
        if self._note_change(operator):
            self.retries.send({"operator": operator.id})

    def on_wake(self, event: Item, context: LambdaContext) -> Item:
        def work(message: Item, deadline: int) -> None:
            logger.append_keys(operator_id=message["operator"])
            operator = self.operators.get(message["operator"])
            self._note_change(operator)  # The request that changed the endpoint may have crashed halfway.
            if self._has_parked_work(operator):
                self._retry_parked(operator.id, deadline)
            self.lanes.wake(operator.id, self._due_lanes(operator))

        return self.retries.consume(event, context, work)

    def has_work(self, operator: Operator) -> bool:
        return self._has_parked_work(operator) or bool(self._due_lanes(operator))

    def _note_request(self, operator: str, **more: int) -> None:
        changes = {"resend_after": FROM_THE_TOP, "not_before": 0} | HEALTHY | more
        self.parking.note_health(operator, changes, add={"resend_requests": 1})

    def _note_change(self, operator: Operator) -> bool:
        if changed := _has_changed(operator, self.parking.overview(operator.id)[0]):
            self._note_request(operator.id, endpoint_version=operator.endpoint.version)
        return changed

    def _has_parked_work(self, operator: Operator) -> bool:
        health, _ = self.parking.overview(operator.id)
        requested = health.resend_after or _has_changed(operator, health)
        return bool(requested or next(self.parking.due_positions(operator.id, page=1), None))

    def _retry_parked(self, operator: str, deadline: int) -> None:
        """Retries under the operator's lease, so that no repeat overtakes a newer event."""
        resender = Resender(self.operators, self.parking, self.sender, operator, deadline - _MARGIN)
        try:
            with self.parking.hold(operator, deadline):
                resender.send_everything()
                resender.send_due()
        except Held:
            # The lease's holder sends what is due. Only a request that it has not begun needs another try.
            if self.parking.overview(operator)[0].resend_after == FROM_THE_TOP:
                raise

    def _due_lanes(self, operator: Operator) -> list[str]:
        if not operator.notification_url:
            return []
        lanes, newest, now = self.lanes.all(operator.id), self.journal.newest(operator.id), clock.now()
        young = newest is not None and schedule.is_still_retried(
            newest.stored_at, operator.endpoint.changed_at
        )
        # Once an operator's events stop, each idle lane is woken once more, in case its message was lost.
        end = newest.number if newest and young and now >= newest.stored_at + schedule.LOST_AFTER else 0
        unsure = [lane.name for lane in lanes if lane.state == "idle" and lane.at.number <= end]
        return unsure + self._due_among([lane for lane in lanes if lane.state != "idle"], young)

    def _due_among(self, behind: list[Lane], young: bool) -> list[str]:
        """`young` says whether the operator has had an event within the three days of retries."""
        if not behind:
            return []
        (health, has_parked), now = self.parking.overview(behind[0].operator), clock.now()
        if has_parked and health.is_down:
            return [
                lane.name for lane in behind if lane.due <= now and (young or lane.replay or not lane.held)
            ]
        return [lane.name for lane in behind if lane.state == "waiting" or lane.due <= now]


def _has_changed(operator: Operator, health: EndpointHealth) -> bool:
    return bool(operator.notification_url) and health.endpoint_version != operator.endpoint.version
