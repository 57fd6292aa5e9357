"""Decides when an undelivered event is tried again."""

from wholesale.clock import DAY, HOUR, MINUTE, now

GAPS = (5, 15, MINUTE, 2 * MINUTE, 5 * MINUTE, 10 * MINUTE, 20 * MINUTE, 40 * MINUTE, HOUR)
RETRIED_FOR = 3 * DAY
KEPT_FOR = RETRIED_FOR + 30 * DAY

PAUSE_AFTER = 5
"""The lanes wait once this many first attempts in a row have found the endpoint down.

They wait until an event gets through. Their events stay in the journal, which costs nothing however many
there are.
"""
PAUSE_AFTER_REFUSALS = 1000
"""An endpoint that refuses this many events in a row, as with a 401, counts as down too."""
ABOUT_THE_EVENT = (400, 409, 413, 422)
"""These statuses show that the endpoint works, however many events get them."""
_LONGEST_PROBE_GAP = 5 * MINUTE
LOST_AFTER = 5 * MINUTE
"""After this time, a message that should have woken a lane is taken to be lost."""

WAKE_EVERY = 4
WAKE_DELAYS = (GAPS[0], GAPS[0] + WAKE_EVERY, GAPS[0] + WAKE_EVERY + GAPS[1] + 2)
"""The sweeper runs once a minute, which is too seldom for the first two gaps.

Messages with these delays wake the retrier for those gaps, for every event that is parked within `WAKE_EVERY`
seconds.
"""


def gap(attempts: int, retry_after: int) -> int:
    return max(GAPS[min(attempts, len(GAPS)) - 1], min(retry_after, DAY))


def is_still_retried(owed_since: int, endpoint_changed_at: int) -> bool:
    """Whether retries go on. A change of the endpoint starts their three days again."""
    return now() < max(owed_since, endpoint_changed_at) + RETRIED_FOR


def probe_gap(probes: int) -> int:
    """Returns the seconds until a waiting lane tries its next event."""
    return min(gap(probes + 1, 0), _LONGEST_PROBE_GAP)
