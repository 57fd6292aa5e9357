"""The sweeper's part in runs: waking those that have stood still, and the metrics behind their alarms."""

from dataclasses import dataclass

from wholesale import clock
from wholesale.aws.messaging import Queue
from wholesale.sync.runs.run import Run
from wholesale.sync.runs.store import RunStore
from wholesale.telemetry import count, logger

_WAKE_AFTER = 2 * clock.MINUTE


@dataclass(frozen=True)
class RunWatch:
    runs: RunStore
    intake: Queue
    expected_hours: int | None

    def sweep(self, wake_every: int, stuck_after: int) -> int:
        """Returns how many runs are stuck."""
        runs, now = self.runs.open_runs(), clock.now()
        for run in runs:
            if now >= max(run.moved_at + _WAKE_AFTER, run.woken_at + wake_every):
                self.intake.send(run.reference)
                self.runs.note(run, woken_at=now)
        if held := [run.id for run in runs if run.state == "held" and not run.stop]:
            logger.warning("Runs are held", run_ids=held)
            count("HeldRuns", len(held))
        if self.expected_hours:
            count("SyncOverdue", int(now - self.runs.last_applied_at() > self.expected_hours * clock.HOUR))
        stuck = [run.id for run in runs if _should_move(run) and now - run.moved_at > stuck_after]
        for run_id in stuck:
            logger.warning("Run is stuck", run_id=run_id)
        return len(stuck)


def _should_move(run: Run) -> bool:
    """A run that waits for a person or for its turn is not stuck."""
    return run.state == "inprogress" and run.step != "released"
