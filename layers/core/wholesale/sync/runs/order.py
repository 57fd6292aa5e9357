"""Runs write one at a time, in the order in which their files arrived. Dry and held runs take no turn."""

from dataclasses import dataclass

from wholesale import clock
from wholesale.aws.bucket import Bucket
from wholesale.sync.runs.run import Run
from wholesale.sync.runs.store import RunStore


@dataclass(frozen=True)
class RunOrder:
    runs: RunStore
    files: Bucket

    def with_arrival(self, run: Run) -> Run:
        """Records when the run's file arrived, if it has. S3's events come in any order, so this asks S3."""
        if run.arrived_at is None and (second := self.files.stored_at(run.input_key)) is not None:
            return self.runs.note(run, arrived_at=min(second * 1000 + 999, clock.milliseconds()))
        return run

    def take_turn(self, run: Run) -> bool:
        if run.dry_run or self.runs.writing() == run.id:
            return True
        others = [self.with_arrival(other) for other in self.runs.open_runs() if other.wants_to_write]
        return _first_before(run, others) is None and self.runs.take_turn(run)

    def waiting_for(self, run: Run) -> int | None:
        """The id of the run that this one waits for, if it does."""
        if not (run.wants_to_write and run.arrived_at) or (writing := self.runs.writing()) == run.id:
            return None
        return writing or _first_before(run, self.runs.open_runs())


def _first_before(run: Run, others: list[Run]) -> int | None:
    places = [(other.arrived_at, other.id) for other in others if other.wants_to_write and other.arrived_at]
    first = min(places, default=None)
    return first[1] if first and first < (run.arrived_at or 0, run.id) else None
