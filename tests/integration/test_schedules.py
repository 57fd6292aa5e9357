"""The four guarantees over random schedules. `make soak` runs many more."""

import os
from typing import NamedTuple

import pytest

from tests.support.schedule import run_schedule
from wholesale.inventory import equipment, recent_changes, store, three_way, timeline
from wholesale.journal.reading import Position
from wholesale.journal.store import Journal
from wholesale.notifications import retrier
from wholesale.notifications.lane_runner import LaneRunner

SCHEDULES = int(os.environ.get("SCHEDULES", "18"))


@pytest.mark.parametrize("seed", range(SCHEDULES))
def test_the_guarantees_hold(seed):
    run_schedule(seed, crowded=seed % 3 == 0)


class Sabotage(NamedTuple):
    patch: tuple
    first_seed: int
    """Where the search starts, only to save time. If the schedules change, it goes on to a later seed."""
    failure: str = "not the serial result"
    crowded: bool = True


def skip_backlog(runner, lane):
    lane.at, lane.state = Position(runner.journal.head(lane.operator) + 1), "idle"


def any_repeat(journal, segment, resources, recent):
    return next((other for other in recent if other.name == segment.name), None)


def needs_entry_only_for_a_change(record, verdict, turn):
    return verdict.changes and not equipment.was_applied(record, verdict, turn)


def write_without_judging_again(self, *entry):
    return three_way.CharacteristicState(timeline.with_entry(self.entries, *entry), self.provider_values)


SABOTAGE = {
    "ordering condition": Sabotage(
        (timeline, "with_entry", lambda entries, stamp, value: [*entries, (stamp, value)]), 4
    ),
    "version condition": Sabotage((store, "_unchanged", lambda version: ("", {})), 3),
    "write of a value already there": Sabotage(
        (equipment, "_needs_entry", needs_entry_only_for_a_change), 37
    ),
    "three-way rule": Sabotage(
        (
            three_way,
            "three_way_merge",
            lambda value, said, statement: (statement.value, three_way.ProviderValues(statement.value)),
        ),
        3,
    ),
    "second judging of a sync": Sabotage(
        (three_way.CharacteristicState, "with_task_write", write_without_judging_again), 23
    ),
    "guard": Sabotage((equipment.RowRequest, "passes_guard", lambda self, before: True), 1),
    "overtaken row": Sabotage((equipment, "_overtaken", lambda *_: equipment.Decision(place=-1)), 0),
    "backlog without a URL": Sabotage((LaneRunner, "_wait_for_url", skip_backlog), 0, "notifications", False),
    "changed endpoint": Sabotage((retrier, "_has_changed", lambda *_: False), 2, "Retry-After", False),
    "batch cut anew": Sabotage((Journal, "_stored_already", any_repeat), 21, "did not arrive last", False),
    "lagging publisher": Sabotage((recent_changes, "_SURELY_PUBLISHED", 60), 13, "history has lost", False),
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
