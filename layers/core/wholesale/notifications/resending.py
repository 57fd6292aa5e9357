"""Tries an operator's parked events again. The retrier's lease lets only one invocation do so at a time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from wholesale import clock, parallel
from wholesale.messages import to_stored
from wholesale.notifications import schedule
from wholesale.notifications.http.transport import Answer
from wholesale.notifications.parking import HEALTHY, TAIL, ParkedEvent, ParkedEventStore, resource_at
from wholesale.notifications.webhooks import WebhookSender
from wholesale.operators.store import OperatorStore

FROM_THE_TOP = "!"
"""This sorts before every position, so a retry of everything starts here."""
_AT_ONCE = 16


@dataclass(frozen=True)
class Resender:
    operators: OperatorStore
    parking: ParkedEventStore
    sender: WebhookSender
    operator: str
    until: int
    """No attempt starts after this time."""

    def send_everything(self) -> None:
        """Carries out a request to send every parked event now, if there is such a request."""
        health, answering = self.parking.overview(self.operator)[0], True
        while health.resend_after and clock.now() < self.until:
            page = islice(self.parking.after(self.operator, health.resend_after, _AT_ONCE), _AT_ONCE)
            resources = list(dict.fromkeys(resource_at(parked.position) for parked in page))
            if answering:
                answers = self._noted(parallel.each(self._send, resources))
                answering = len(answers) < _AT_ONCE or any(answer.status for answer in answers)
            else:  # Rather than wait for each of the rest to time out, leave them to the schedule.
                parallel.each(lambda resource: self._schedule(self._tail(resource), clock.now()), resources)
            if clock.now() >= self.until:
                return  # The page may be unfinished, so the next invocation starts with it.
            noted = self.parking.note_health(
                self.operator,
                {"resend_after": f"{resources[-1]}/~" if resources else None},
                when="attribute_not_exists(#resend_requests) OR #resend_requests = :seen",
                seen=health.resend_requests,
            )
            # If the condition failed, there is a new request, which starts from the top.
            health, answering = noted or self.parking.overview(self.operator)[0], answering or not noted

    def send_due(self) -> None:
        for positions in parallel.batched(self.parking.due_positions(self.operator, page=200), _AT_ONCE):
            by_resource: defaultdict[str, list[str]] = defaultdict(list)
            for position in positions:
                by_resource[resource_at(position)].append(position)
            answers = self._noted(parallel.each(lambda due: self._send_if_due(*due), by_resource.items()))
            # While the endpoint is down, one batch in each invocation is enough to learn when it is back.
            down = len(answers) > _AT_ONCE // 2 and all(answer.endpoint_is_down for answer in answers)
            if down or clock.now() >= self.until:
                return

    def _noted(self, tried: list[Answer | None]) -> list[Answer]:
        answers = [answer for answer in tried if answer]
        if any(not answer.error for answer in answers):
            self.parking.note_health(self.operator, HEALTHY)
        return answers

    def _send_if_due(self, resource: str, listed: list[str]) -> Answer | None:
        """`listed` holds the positions that the index gives as due. It may lag, so the events are read."""
        tail = self._tail(resource)
        due = max((parked.due for parked in tail if parked.due), default=None)
        is_due = due <= clock.now() if due else len(tail) == TAIL
        if is_due:
            return self._send(resource, listed)
        self._schedule(tail, due, listed)
        return None

    def _send(self, resource: str, listed: Iterable[str] = ()) -> Answer | None:
        """Delivers a resource's events in order until one fails, and returns the last answer."""
        answer = None
        # The first event and the operator are read for each attempt, because a replay may park an older
        # event, and the endpoint may be changed.
        while clock.now() < self.until and (first := self.parking.first_of(self.operator, resource)):
            operator = self.operators.get(self.operator)
            if not first.has_expired and operator.wants(first.event.type):
                answer = self.sender.deliver(operator, first.event)
                if answer.error:
                    self._note_failure(first, answer, listed, operator.endpoint.changed_at)
                    break
            self.parking.remove(first)
        return answer

    def _note_failure(
        self, first: ParkedEvent, answer: Answer, listed: Iterable[str], changed_at: int
    ) -> None:
        attempts, now = first.attempts + 1, clock.now()
        self.parking.amend(
            self.operator,
            first.position,
            attempts=attempts,
            error=answer.error,
            error_message=to_stored(answer.error),
        )
        tail = self._tail(resource_at(first.position))
        young = schedule.is_still_retried(max(parked.parked_at for parked in (first, *tail)), changed_at)
        self._schedule(tail, now + schedule.gap(attempts, answer.retry_after) if young else None, listed)

    def _schedule(self, tail: list[ParkedEvent], due: int | None, listed: Iterable[str] = ()) -> None:
        """Sets `due` on the resource's last event, which is removed last, and clears it on the others."""
        if not tail:
            return
        last = tail[0]
        if last.due != due:
            self.parking.amend(self.operator, last.position, due=due)
        for position in sorted(
            {*listed, *(parked.position for parked in tail if parked.due)} - {last.position}
        ):
            self.parking.amend(self.operator, position, due=None)
        # An event that was parked since the tail was read has taken the later due time that this replaces.
        if any(parked.due and parked.due > (due or clock.now()) for parked in tail):
            newer = self._tail(resource_at(last.position))
            if newer and newer[0].position != last.position:
                self._schedule(newer, due or clock.now())

    def _tail(self, resource: str) -> list[ParkedEvent]:
        return self.parking.tail_of(self.operator, resource)
