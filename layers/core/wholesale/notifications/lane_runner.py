"""Runs one turn of one lane, which delivers the events after the lane's position for a few seconds."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from wholesale import clock, parallel
from wholesale.aws.messaging import Queue
from wholesale.journal.reading import PlacedEvent, Position, Scan, request_budget
from wholesale.journal.store import Journal
from wholesale.notifications import schedule
from wholesale.notifications.first_attempts import FirstAttempts
from wholesale.notifications.lanes import Lane, Lanes
from wholesale.operators.store import Operator

TURN_SECONDS = 3
"""After this the lane goes to the back of the queue, so a slow endpoint holds no notifier for long."""


@dataclass(frozen=True)
class LaneRunner:
    journal: Journal
    lanes: Lanes
    single_events: Queue
    """The queue on which the first release put each event. No lane may overtake what is still in it."""

    def turn(self, attempts: FirstAttempts, name: str, replay_since: int | None) -> None:
        operator = attempts.operator.id
        lane = self.lanes.get(operator, name)
        before = lane.model_copy()
        if replay_since is not None:
            lane.rewind(
                replay_since, self.journal.first_since(operator, replay_since), self.journal.head(operator)
            )
        self._advance(attempts, lane)
        if lane != before:
            self.lanes.save(lane)
        # The publisher sent no message for a segment that came while the lane was not idle.
        missed = lane.state == "idle" != before.state and self.journal.head(operator) >= lane.at.number
        if lane.state == "busy" or missed:
            self.lanes.wake(operator, [name])

    def _advance(self, attempts: FirstAttempts, lane: Lane) -> None:
        now = clock.now()
        if not attempts.operator.notification_url:
            self._wait_for_url(lane)
        elif not self.single_events.is_empty():
            lane.state, lane.due, attempts.needs_retries = "waiting", now, True
        elif not attempts.paused or (lane.state == "waiting" and now >= lane.due):
            self._deliver(attempts, lane)
        elif lane.state != "waiting":
            _pause(attempts, lane)

    def _wait_for_url(self, lane: Lane) -> None:
        """What was published while the operator had a URL is still owed, and waits for the next URL."""
        scan = Scan(self.journal, lane.at, lane.reads, request_budget())
        if any(scan.windows(self.journal.segments(lane.operator, lane.at.number))) or not scan.at_the_end:
            lane.state, lane.held = "waiting", True
        else:
            _go_idle(lane, max(lane.at, scan.reached))

    def _deliver(self, attempts: FirstAttempts, lane: Lane) -> None:
        until = clock.precise() + TURN_SECONDS

        def in_time() -> bool:
            return clock.precise() < until

        scan = Scan(self.journal, lane.at, lane.reads, in_time)
        for window in scan.windows(self.journal.segments(lane.operator, lane.at.number)):
            owed = [placed for placed in window if is_owed(attempts.operator, lane, placed)]
            done = _send(attempts, lane, owed, in_time)
            lane.at = owed[done].position if done < len(owed) else scan.reached
            if done < len(owed) or (owed and attempts.paused):
                break
        else:
            lane.at = max(lane.at, scan.reached)
            if scan.at_the_end:
                return _go_idle(lane, lane.at)
        if attempts.paused:
            return _pause(attempts, lane)
        lane.state, lane.due, lane.probes = "busy", clock.now() + schedule.LOST_AFTER, 0
        return None


def is_owed(operator: Operator, lane: Lane, placed: PlacedEvent) -> bool:
    wanted = lane.owes(placed) and operator.wants(placed.event.type)
    return wanted and owed_since(lane, placed) + schedule.KEPT_FOR > clock.now()


def owed_since(lane: Lane, placed: PlacedEvent) -> int:
    """Returns the time from which an event's retries are counted. A replay starts them afresh."""
    return clock.now() if lane.repeats(placed) else placed.segment.stored_at


def _send(attempts: FirstAttempts, lane: Lane, owed: list[PlacedEvent], in_time: Callable[[], bool]) -> int:
    """Returns how many events were delivered or parked.

    While the endpoint is down, one is tried alone first.
    """

    def send(placed: PlacedEvent) -> None:
        attempts.send(placed.event, owed_since(lane, placed), probing=True)

    probed = owed[:1] if attempts.paused else []
    for placed in probed:
        send(placed)
        lane.probes += 1
    asked = count()  # A turn always tries one event, however long the reading took.
    rest = owed[len(probed) :]
    return len(probed) + parallel.in_order(
        send,
        rest,
        lambda placed: placed.event.resource,
        lambda: not attempts.paused and (not next(asked) or in_time()),
    )


def _go_idle(lane: Lane, at: Position) -> None:
    lane.at, lane.state, lane.due, lane.held, lane.probes, lane.replay = at, "idle", 0, False, 0, None


def _pause(attempts: FirstAttempts, lane: Lane) -> None:
    lane.state, lane.held, attempts.needs_retries = "waiting", True, True
    lane.due = max(clock.now() + schedule.probe_gap(lane.probes), attempts.health.not_before)
