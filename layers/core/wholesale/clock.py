"""The one source of time, so that tests can live through days in an instant."""

import random
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR


def precise() -> float:
    return time.time()


def sleep(seconds: float) -> None:
    time.sleep(seconds)


def now() -> int:
    return int(precise())


def milliseconds() -> int:
    return int(precise() * 1000)


def warsaw() -> ZoneInfo:
    return ZoneInfo("Europe/Warsaw")


def iso(moment: int) -> str:
    return datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def attempts(count: int, longest_gap: float = 1.0) -> Iterator[int]:
    """Yields once for each attempt, and sleeps for a growing, jittered time between attempts."""
    for attempt in range(count):
        if attempt:
            sleep(random.uniform(0, min(longest_gap, 0.02 * 2**attempt)))
        yield attempt
