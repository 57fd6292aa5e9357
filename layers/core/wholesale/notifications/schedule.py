"""When an undelivered event is tried again."""

from wholesale.clock import DAY, HOUR, MINUTE, now

GAPS = (5, 15, MINUTE, 2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 20 * MINUTE, 40 * MINUTE, HOUR)
RETRIED_FOR = 3 * DAY
KEPT_FOR = RETRIED_FOR + 30 * DAY

PAUSE_AFTER = 5
"""First attempts in a row that found the endpoint down. From then until something gets through, the lanes
stand still in the journal, which costs nothing however many events wait."""
PAUSE_AFTER_REFUSALS = 1000
"""An endpoint that refuses so many in a row, as with a 401, is down too."""
ABOUT_THE_EVENT = (400, 409, 413, 422)
"""Statuses that show a working endpoint, however many events get them."""
_LONGEST_PROBE_GAP = 5 * MINUTE
LOST_AFTER = 5 * MINUTE
"""A message that should have woken a lane is then taken to be lost."""

WAKE_EVERY = 4
WAKE_DELAYS = (GAPS[0], GAPS[0] + WAKE_EVERY, GAPS[0] + WAKE_EVERY + GAPS[1] + 2)
"""The sweeper comes once a minute, too seldom for the first two gaps. These cover them, for every event
parked within WAKE_EVERY seconds."""


def gap(attempts: int, retry_after: int) -> int:
    return max(GAPS[min(attempts, len(GAPS)) - 1], min(retry_after, DAY))


def is_still_retried(owed_since: int, endpoint_changed_at: int) -> bool:
    """A changed endpoint gets three days of its own."""
    return now() < max(owed_since, endpoint_changed_at) + RETRIED_FOR


def probe_gap(probes: int) -> int:
    """Until a lane that stands still tries its next event."""
    return min(gap(probes + 1, 0), _LONGEST_PROBE_GAP)
