"""Later attempts, by one runner per operator, so that no repeat overtakes a newer event."""

from functools import partial
from itertools import islice

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale import clock, parallel
from wholesale.aws.lease import Held
from wholesale.aws.table import Item
from wholesale.notifications import schedule
from wholesale.notifications.delivery import deliver
from wholesale.notifications.parking import Parked, resource_at
from wholesale.notifications.transport import Answer
from wholesale.operators.store import Operator
from wholesale.services import Services
from wholesale.telemetry import logger

_AT_ONCE = 16
_MARGIN = 25  # Seconds for an attempt begun at the last moment.
_START = "!"


def request_retry(services: Services, operator: str) -> None:
    """Send everything again now, whether it is due, not yet due, or past its three days."""
    services.parking.note_endpoint(operator, {"resend_after": _START, "failures": 0})
    services.retries.send({"operator": operator})


def on_wake(services: Services, event: Item, context: LambdaContext) -> Item:
    def work(message: Item, deadline: int) -> None:
        logger.append_keys(operator_id=message["operator"])
        operator = services.operators.get(message["operator"])
        if not has_work(services, operator.id):
            return
        try:
            with services.parking.hold(operator.id, deadline):
                _resend_everything(services, operator, deadline - _MARGIN)
                _retry_due(services, operator, deadline - _MARGIN)
        except (
            Held
        ):  # What is due is in good hands; only the operator's own request is worth coming back for.
            if services.parking.overview(operator.id)[0].resend_after == _START:
                raise

    return services.retries.consume(event, context, work)


def has_work(services: Services, operator: str) -> bool:
    endpoint, _ = services.parking.overview(operator)
    return bool(endpoint.resend_after or next(services.parking.due_resources(operator, page=1), None))


def _retry_due(services: Services, operator: Operator, until: int) -> None:
    for resources in parallel.batched(services.parking.due_resources(operator.id, page=200), _AT_ONCE):
        answers = _attempt_all(services, operator, resources, until, force=False)
        # While the endpoint is down, one handful a run is enough to learn when it is back.
        if clock.now() >= until or (
            len(answers) > _AT_ONCE // 2 and all(a.endpoint_is_down for a in answers)
        ):
            return


def _resend_everything(services: Services, operator: Operator, until: int) -> None:
    position = services.parking.overview(operator.id)[0].resend_after
    while position and clock.now() < until:
        page = islice(services.parking.after(operator.id, position, _AT_ONCE), _AT_ONCE)
        resources = [resource_at(parked.position) for parked in page]
        answers = _attempt_all(services, operator, resources, until, force=True)
        if clock.now() >= until:
            return  # The page may be unfinished; the next run starts with it.
        silent = len(answers) == _AT_ONCE and all(answer.status is None for answer in answers)
        reached = f"{resources[-1]}/~" if resources and not silent else None
        # If the condition fails, the operator has asked again, and that request starts from the top.
        noted = services.parking.note_endpoint(
            operator.id, {"resend_after": reached}, when="#resend_after = :was", was=position
        )
        position = reached if noted else _START


def _attempt_all(
    services: Services, operator: Operator, resources: list[str], until: int, force: bool
) -> list[Answer]:
    tried = parallel.each(partial(_attempt, services, operator, until, force), dict.fromkeys(resources))
    answers = [answer for answer in tried if answer]
    if any(not answer.error for answer in answers):
        services.parking.note_endpoint(operator.id, {"failures": 0})
    return answers


def _attempt(services: Services, operator: Operator, until: int, force: bool, resource: str) -> Answer | None:
    """Deliver a resource's events from the first on, up to one that fails. Returns the last answer."""
    line = list(services.parking.of_resource(operator.id, resource))
    due = max((parked.due for parked in line if parked.due), default=None)
    if not force and (due is None or due > clock.now()):
        _schedule(services, line, due)
        return None
    answer = None
    while line and clock.now() < until:
        answer = deliver(services, operator, line[0].event)
        if answer.error:
            attempts = line[0].attempts + 1
            services.parking.amend(line[0], attempts=attempts, error=answer.error)
            young = clock.now() < max(parked.parked_at for parked in line) + schedule.RETRIED_FOR
            _schedule(
                services, line, clock.now() + schedule.gap(attempts, answer.retry_after) if young else None
            )
            break
        services.parking.remove(line.pop(0))
    return answer


def _schedule(services: Services, line: list[Parked], due: int | None) -> None:
    """Keep `due` on the last event, which is the last to leave, and on no other."""
    for parked in reversed(line):
        if parked.due != (wanted := due if parked is line[-1] else None):
            services.parking.amend(parked, due=wanted)
