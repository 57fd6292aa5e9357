"""Lets only one invocation at a time do a piece of work, and counts the runs that failed.

A lease lasts until its invocation's deadline. Lambda kills the function then, so whoever takes an
expired lease knows that the last holder writes no more.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple
from uuid import uuid4

from wholesale import clock
from wholesale.aws.clients import Busy, will_pass
from wholesale.aws.table import ConditionFailed, Table
from wholesale.stored import Item

_GRACE = 10
_KEPT = 15 * clock.DAY  # This is longer than a queue keeps a message.


class Held(Busy):
    """Another invocation holds the lease."""


class Lease(NamedTuple):
    """What the holder of a lease learns about earlier runs."""

    first: bool
    """Whether this is the first time that the lease is held."""
    failures: int
    """How many runs in a row crashed or raised, not counting those that only had to wait."""


@contextmanager
def hold(table: Table, key: Item, deadline: int) -> Iterator[Lease]:
    me, now = uuid4().hex, clock.now()
    try:
        item = table.update(
            key,
            {"holder": me, "held_until": deadline + _GRACE, "expires": now + _KEPT},
            add={"runs": 1, "unfinished": 1},
            # The last clause lets through boto3's own retry of a call that had succeeded.
            when="attribute_not_exists(#holder) OR #held_until < :now OR #holder = :me",
            now=now,
            me=me,
        )
    except ConditionFailed:
        raise Held("another invocation holds this work") from None
    lease = Lease(first=item["runs"] == 1, failures=int(item["unfinished"]) - 1)

    def release(failures: int) -> None:
        with suppress(ConditionFailed):
            table.update(key, {"holder": None, "unfinished": failures}, when="#holder = :me", me=me)

    try:
        yield lease
    except Exception as error:
        release(lease.failures + (0 if will_pass(error) else 1))
        raise
    release(0)
