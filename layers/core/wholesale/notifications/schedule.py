"""When an undelivered event is tried again."""

from wholesale.clock import DAY, HOUR, MINUTE

GAPS = (5, 15, MINUTE, 2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 20 * MINUTE, 40 * MINUTE, HOUR)
RETRIED_FOR = 3 * DAY
KEPT_FOR = RETRIED_FOR + 30 * DAY

PAUSE_AFTER = 5
"""First attempts in a row that found the endpoint down. After them, new events are parked untried."""
PAUSE = MINUTE


def gap(attempts: int, retry_after: int) -> int:
    return max(GAPS[min(attempts, len(GAPS)) - 1], min(retry_after, DAY))
