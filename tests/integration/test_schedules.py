"""The four guarantees over random schedules. `make soak` runs many more."""

import os
from typing import NamedTuple

import pytest

from tests.support.schedule import run_schedule
from wholesale.inventory import equipment, store, timeline, track, trail
from wholesale.journal.reading import Position
from wholesale.journal.store import Journal
from wholesale.notifications import retrier
from wholesale.notifications.draining import Drainer

SCHEDULES = int(os.environ.get("SCHEDULES", "30"))


@pytest.mark.parametrize("seed", range(SCHEDULES))
def test_the_guarantees_hold(seed):
    run_schedule(seed, crowded=seed % 3 == 0)


class Sabotage(NamedTuple):
    patch: tuple
    first_seed: int
    """Where the search starts, only to save time. If the schedules change, it goes on to a later seed."""
    failure: str = "not the serial result"
    crowded: bool = True


def skip_backlog(drainer, lane):
    lane.at, lane.state = Position(drainer.journal.head(lane.operator) + 1), "idle"


def any_repeat(journal, segment, resources, recent):
    return next((other for other in recent if other.name == segment.name), None)


def needs_entry_only_for_a_change(record, verdict, turn):
    return verdict.changes and not equipment.was_applied(record, verdict, turn)


def write_without_judging_again(self, *entry):
    return track.Track(timeline.with_entry(self.entries, *entry), self.said)


SABOTAGE = {
    "ordering condition": Sabotage(
        (timeline, "with_entry", lambda entries, stamp, value: [*entries, (stamp, value)]), 4
    ),
    "version condition": Sabotage((store, "_unchanged", lambda version: ("", {})), 3),
    "write of a value already there": Sabotage(
        (equipment, "_needs_entry", needs_entry_only_for_a_change), 37
    ),
    "three-way rule": Sabotage(
        (track, "heard", lambda value, said, statement: (statement.value, track.Said(statement.value))), 3
    ),
    "second judging of a sync": Sabotage((track.Track, "written", write_without_judging_again), 23),
    "guard": Sabotage((equipment.Wish, "fits", lambda self, before: True), 1),
    "overtaken row": Sabotage((equipment, "_overtaken", lambda *_: equipment.Verdict(place=-1)), 0),
    "backlog without a URL": Sabotage((Drainer, "_wait_for_url", skip_backlog), 0, "notifications", False),
    "changed endpoint": Sabotage((retrier, "_has_changed", lambda *_: False), 2, "Retry-After", False),
    "batch cut anew": Sabotage((Journal, "_stored_already", any_repeat), 21, "did not arrive last", False),
    "lagging publisher": Sabotage((trail, "_SURELY_PUBLISHED", 60), 13, "history has lost", False),
}


@pytest.mark.parametrize("rule", SABOTAGE)
def test_the_schedules_catch_a_missing_rule(rule, monkeypatch):
    sabotage = SABOTAGE[rule]
    monkeypatch.setattr(*sabotage.patch)
    with pytest.raises(AssertionError, match=sabotage.failure):  # noqa: PT012
        for seed in range(sabotage.first_seed, 300):
            try:
                run_schedule(seed, sabotage.crowded)
            except AssertionError as failure:
                if sabotage.failure in str(failure):
                    print(f"{rule} is caught by seed {seed}")
                    raise
