"""Runs, held runs and undos over random schedules. `make soak` runs many more."""

import os

import pytest

from tests.support.run_schedule import play_runs
from wholesale.sync.runs import brake, undoing, worker

SCHEDULES = int(os.environ.get("SCHEDULES", "18")) // 3
_put_back = undoing._with_value


@pytest.mark.parametrize("seed", range(SCHEDULES))
def test_reports_are_true_and_undos_are_whole(seed):
    play_runs(seed)


def values_without_whose(state, wanted):
    return _put_back(state, wanted._replace(own=wanted.value))


@pytest.mark.parametrize(
    ("patch", "failure", "first_seed"),
    [
        ((brake, "operators_reason", lambda *_: None), "the brake let a run through", 8),
        ((undoing, "_with_value", values_without_whose), "the undo is not whole", 6),
        ((worker._Batch, "_stored", lambda _: {}), "the report is not true|a run wrote a product twice", 57),
    ],
    ids=["brake", "whose value", "stored earlier state"],
)
def test_the_schedules_catch_a_missing_rule(patch, failure, first_seed, monkeypatch):
    """`first_seed` only saves time. If the schedules change, the search goes on to a later seed."""
    monkeypatch.setattr(*patch)
    with pytest.raises(AssertionError, match=failure):  # noqa: PT012
        for seed in range(first_seed, 100):
            print(f"trying seed {seed}")
            play_runs(seed)
