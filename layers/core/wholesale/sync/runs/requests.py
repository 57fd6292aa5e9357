"""What the provider can ask of runs: to start one, to read it, and to apply, cancel or undo it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any

from pydantic import Field

from wholesale import clock, parallel
from wholesale.aws.messaging import Queue
from wholesale.documents import Document, Timestamp, milliseconds_of
from wholesale.errors import Problem, Refusal
from wholesale.files.text.encoding import codec_name
from wholesale.inventory.store import ProductStore
from wholesale.messages import Message, message
from wholesale.sync.runs.order import RunOrder
from wholesale.sync.runs.run import HELD_FOR, MAX_BYTES, RUN_ID, Missing, Run
from wholesale.sync.runs.store import RunStore, no_run
from wholesale.tasks.names import clean_name, with_suffix
from wholesale.tasks.requests import Upload, upload_link
from wholesale.tasks.views import Retention
from wholesale.telemetry import logger

COUNTED_AT_ONCE = 20_000
_RUNS_SEARCHED = 50
_OPTIONS = {
    "file_name",
    "sha256",
    "charset",
    "from_line",
    "notify",
    "brake",
    "brake_percent",
    "missing",
    "as_of",
}


class SyncRunCreate(Document):
    file_name: str
    size: Annotated[int, Field(ge=1, le=MAX_BYTES, description="The bytes that will be PUT.")]
    sha256: Annotated[
        str | None, Field(pattern="^[0-9a-f]{64}$", description="A file with another digest is rejected.")
    ] = None
    charset: Annotated[
        str | None, Field(description="Needed only for a file in neither Unicode nor Polish.")
    ] = None
    dry_run: Annotated[bool, Field(description="Make the plan and the report, but change nothing.")] = False
    notify: Annotated[bool, Field(description="Set to false for a first migration.")] = True
    brake: Annotated[bool, Field(description="Hold a run that looks like a wrong export.")] = True
    brake_percent: Annotated[
        float, Field(ge=0, le=100, description="The share of an operator's products that may be at risk.")
    ] = 2
    missing: Annotated[
        Missing, Field(description="What becomes of active products that the file leaves out.")
    ] = "ignore"
    as_of: Annotated[
        Timestamp | None,
        Field(description="When the export was made. Products written since are left alone."),
    ] = None
    from_line: Annotated[int, Field(ge=1, le=10**9, description="Skip the lines before this one.")] = 1
    test: Annotated[
        bool, Field(description="Do not count it as the latest export, for the brake or the alarm.")
    ] = False


@dataclass(frozen=True)
class RunRequests:
    runs: RunStore
    order: RunOrder
    products: ProductStore
    retention: Retention
    intake: Queue

    def reserve(self, given: SyncRunCreate, key_id: str) -> tuple[Run, Upload]:
        run = self._create(_draft(given, key_id))
        return run, upload_link(self.retention.files, run.input_key, run.created_at, given.size, {})

    def submit(self, given: SyncRunCreate, key_id: str, file: bytes) -> Run:
        """For a file that came with the request."""
        run = self._create(_draft(given, key_id))
        self.retention.files.put(run.input_key, file)
        return run

    def latest(self) -> Run | None:
        """The newest run that was meant to change the inventory."""
        recent = islice(self.runs.newest_first(None, _RUNS_SEARCHED), _RUNS_SEARCHED)
        return next((run for run in recent if not (run.dry_run or run.test) and run.arrived_at), None)

    def held(self) -> list[Run]:
        return [run for run in self.runs.open_runs() if run.state == "held" and not run.stop]

    def get(self, run_id: str) -> Run:
        """The run has a report only if S3 still has it."""
        if not re.fullmatch(RUN_ID, run_id):
            raise no_run(run_id)
        logger.append_keys(run_id=run_id)
        run = self.runs.get(int(run_id))
        if run.has_report and not self.retention.keeps(run.report_key("summary.json"), run.updated_at):
            run.report_until = run.updated_at
        return run

    def newest_first(self, before: int | None, page: int) -> Iterator[Run]:
        return self.runs.newest_first(before, page)

    def waiting_for(self, run: Run) -> int | None:
        return self.order.waiting_for(run)

    def apply(self, run: Run, key_id: str) -> Run:
        """Releases a held run, or starts the real run of a dry one. Asking again does no more."""
        if run.applied_as:
            return self.runs.get(run.applied_as)
        if fault := apply_fault(run):
            raise Refusal(Problem.FUNCTIONAL, fault)
        if run.dry_run:
            options = run.model_dump(include=_OPTIONS | {"test", "undoes"})
            run = self._create(_begun(key_id, tried_as=run.id, **options), applying=run)
        elif run.state == "held":
            run = self.runs.move(
                run, "inprogress", "released", arrived_at=clock.milliseconds(), description=None
            )
        return self._woken(run)

    def cancel(self, run: Run) -> Run:
        if (run := self.runs.stop(run, "cancelled")).ended:
            raise Refusal(
                Problem.FUNCTIONAL,
                message("Run {id} has already ended; there is nothing to cancel.", id=run.id),
            )
        return self._woken(run)

    def undo(self, run: Run, key_id: str, dry_run: bool) -> Run:
        if fault := undo_fault(run):
            raise Refusal(Problem.FUNCTIONAL, fault)
        options = run.model_dump(include={"notify", "test", "as_of"}) | {"dry_run": dry_run, "brake": False}
        name = run.file_name if run.undoes else with_suffix(run.file_name[-140:], "_undo")
        return self._woken(self._create(_begun(key_id, undoes=run.id, file_name=name, **options)))

    def product_counts(self, operators: list[str]) -> dict[str, tuple[int, str]]:
        """Each operator's number of active products, and whether it is `exact`, `earlier` or a `floor`.

        Counting reads every key. So a large number is the one from the end of the last run, if there is one.
        """
        counted = parallel.each(lambda id_: self.products.active_count(id_, COUNTED_AT_ONCE), operators)
        earlier = self.runs.product_counts() if COUNTED_AT_ONCE in counted else {}

        def best(operator: str, count: int) -> tuple[int, str]:
            if count < COUNTED_AT_ONCE:
                return count, "exact"
            return (earlier[operator], "earlier") if earlier.get(operator, 0) >= count else (count, "floor")

        return {operator: best(operator, count) for operator, count in zip(operators, counted, strict=True)}

    def _create(self, draft: Run, applying: Run | None = None) -> Run:
        run = self.runs.create(draft, applying)
        logger.append_keys(run_id=run.id)
        return run

    def _woken(self, run: Run) -> Run:
        self.intake.send(run.reference)
        return run


def apply_fault(run: Run) -> Message | None:
    """Why the run cannot be applied, if it cannot."""
    if run.stop == "outdated":
        return message("Another run has changed some of its products; send the file again for a new plan.")
    if run.dry_run and run.state == "done":
        expired = clock.now() > run.report_until - clock.DAY  # Its file expires a little before its report.
        return message("The file is no longer kept; send it again.") if expired else None
    if not run.stop and (run.state == "held" or (run.state == "inprogress" and run.step == "released")):
        return None
    return message("Only a held run, or a dry run that is done, can be applied.")


def undo_fault(run: Run) -> Message | None:
    """Why the run cannot be undone, if it cannot. One that never got a report is undone from its plan."""
    if run.dry_run or run.state != "done":
        return message("Only a run that is done, and no dry run, can be undone.")
    if run.has_report or (not run.report_until and clock.now() < run.created_at + HELD_FOR):
        return None
    return message("The run's report is no longer kept, so it cannot be undone.")


def _draft(given: SyncRunCreate, key_id: str) -> Run:
    codec_name(given.charset)
    if given.from_line > 1 and given.missing != "ignore":
        raise Refusal(Problem.BAD_VALUE, message("With fromLine the file is not whole; leave out missing."))
    now = clock.milliseconds()
    options = given.model_dump(exclude={"size"}) | {
        "file_name": clean_name(given.file_name, "sync"),
        "brake_percent": Decimal(f"{abs(given.brake_percent):.6f}"),
        "as_of": min(milliseconds_of(given.as_of), now) if given.as_of else now,
    }
    return _new(key_id, **options)


def _new(key_id: str, **fields: Any) -> Run:
    now = clock.now()
    return Run(key_id=key_id, created_at=now, updated_at=now, moved_at=now, **fields)


def _begun(key_id: str, **fields: Any) -> Run:
    """A run that needs no file to arrive."""
    return _new(key_id, arrived_at=clock.milliseconds(), **fields)
