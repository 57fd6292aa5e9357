"""First attempts. What fails leaves the queue for the parking table, so it holds up nobody else."""

from collections import defaultdict
from dataclasses import dataclass, field

from wholesale import clock, parallel
from wholesale.aws.clients import AWS_FAILURES
from wholesale.aws.messaging import failures
from wholesale.aws.table import Item
from wholesale.notifications import schedule
from wholesale.notifications.delivery import deliver
from wholesale.notifications.event import Event
from wholesale.notifications.parking import Endpoint
from wholesale.notifications.transport import Answer
from wholesale.operators.store import Operator
from wholesale.services import Services
from wholesale.telemetry import logger

_LONGEST_DELAY = 15 * clock.MINUTE  # SQS's limit.


@dataclass
class _Recipient:
    operator: Operator
    endpoint: Endpoint
    has_parked: bool
    answers: list[Answer] = field(default_factory=list)


def notify(services: Services, records: list[Item]) -> Item:
    groups: defaultdict[str, list[Item]] = defaultdict(list)
    for record in records:
        groups[record["attributes"]["MessageGroupId"]].append(record)
    recipients = {
        operator: _Recipient(services.operators.get(operator), *services.parking.overview(operator))
        for operator in sorted({group.partition("/")[0] for group in groups})
    }

    def in_order(group: str) -> list[Item]:
        """Returns the records to bring again: after one failure, the rest of its group too."""
        for done, record in enumerate(groups[group]):
            try:
                _deliver_or_park(
                    services, recipients[group.partition("/")[0]], Event.from_json(record["body"])
                )
            except Exception:
                logger.exception("An event is neither delivered nor parked", group=group)
                return groups[group][done:]
        return []

    left = parallel.each(in_order, groups)
    for recipient in recipients.values():
        try:
            _ask_for_retries(services, recipient)
            _note_health(services, recipient)
        except AWS_FAILURES:  # Not worth delivering the batch again: the sweeper will bring the retries.
            logger.exception("Bookkeeping failed", operator_id=recipient.operator.id)
    return failures(record for rest in left for record in rest)


def _deliver_or_park(services: Services, to: _Recipient, event: Event) -> None:
    if not to.operator.notification_url:
        return
    parking = services.parking
    ahead = (
        parking.of_resource(event.operator, event.resource, backwards=True, page=1)
        if to.has_parked
        else iter(())
    )
    if last := next(ahead, None):
        parking.park(event, "waiting behind an earlier event of the same resource", last.due or clock.now())
    elif clock.now() < to.endpoint.paused_until:
        parking.park(
            event, f"not tried, as the endpoint is down: {to.endpoint.error}", to.endpoint.paused_until
        )
        to.has_parked = True
    else:
        to.answers.append(answer := deliver(services, to.operator, event))
        if answer.error:
            parking.park(event, answer.error, clock.now() + schedule.gap(1, answer.retry_after), attempts=1)
            to.has_parked = True


def _note_health(services: Services, to: _Recipient) -> None:
    note = services.parking.note_endpoint
    if to.answers and all(answer.endpoint_is_down for answer in to.answers):
        last = to.answers[-1]
        endpoint = note(to.operator.id, {"error": last.error}, add={"failures": len(to.answers)})
        if endpoint and endpoint.failures >= schedule.PAUSE_AFTER:
            note(
                to.operator.id,
                {"paused_until": clock.now() + max(schedule.PAUSE, min(last.retry_after, clock.HOUR))},
            )
    elif to.answers and to.endpoint.failures:
        note(to.operator.id, {"failures": 0})


def _ask_for_retries(services: Services, to: _Recipient) -> None:
    """The sweeper comes once a minute, too seldom for the first two gaps."""
    gaps = {schedule.gap(1, answer.retry_after) for answer in to.answers if answer.error}
    for delay in sorted(gaps | {gap + schedule.GAPS[1] + 2 for gap in gaps}):
        if delay <= _LONGEST_DELAY:
            services.retries.send({"operator": to.operator.id}, DelaySeconds=delay)
