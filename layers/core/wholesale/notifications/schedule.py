"""When an undelivered event is tried again."""

from wholesale.clock import DAY, HOUR, MINUTE

GAPS = (5, 15, MINUTE, 2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 20 * MINUTE, 40 * MINUTE, HOUR)
RETRIED_FOR = 3 * DAY
KEPT_FOR = RETRIED_FOR + 30 * DAY

PAUSE_AFTER = 5
"""First attempts in a row that found the endpoint down. From then until the retrier gets through, new
events are parked untried, so a hanging endpoint stops taking up the notifiers."""

WAKE_EVERY = 4
WAKE_DELAYS = (GAPS[0], GAPS[0] + WAKE_EVERY, GAPS[0] + WAKE_EVERY + GAPS[1] + 2)
"""The sweeper comes once a minute, too seldom for the first two gaps. These cover them, for every event
parked within WAKE_EVERY seconds."""


def gap(attempts: int, retry_after: int) -> int:
    return max(GAPS[min(attempts, len(GAPS)) - 1], min(retry_after, DAY))
