"""Sync runs, in the tasks' table.

pk              sk
run             <id>        the run
open-run        <id>        a run that has not ended, for the sweeper and for the order of writing
counter         run         the last id given out
runs            writing     the run whose turn it is to plan and write
runs            applied     when an export was last applied
runs            products    each operator's number of active products after the last run
lease#run-<id>  <step>      see aws/lease.py
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any

from wholesale import clock
from wholesale.aws import lease
from wholesale.aws.clients import Busy
from wholesale.aws.table import ConditionFailed, Table, transact
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.stored import Item
from wholesale.sync.runs.run import Run, RunState, Step

_COUNTER = {"pk": "counter", "sk": "run"}
_WRITING, _APPLIED, _PRODUCTS = ({"pk": "runs", "sk": name} for name in ("writing", "applied", "products"))
_LAST_ID = 10**15 - 1


def _key(run_id: int, partition: str = "run") -> Item:
    return {"pk": partition, "sk": f"{run_id:015}"}


def no_run(run_id: str) -> Refusal:
    return Refusal(Problem.NOT_FOUND, message("There is no run {id}; check the id.", id=run_id))


class RunStore:
    def __init__(self, table: Table, retention_days: int) -> None:
        self._table, self._retention = table, retention_days * clock.DAY

    def create(self, draft: Run, applying: Run | None = None) -> Run:
        """Numbers and stores a run. A dry run is applied only once, so `applying` may give an older run."""
        for _ in clock.attempts(30, longest_gap=0.5):
            if applying and (earlier := self.get(applying.id).applied_as):
                return self.get(earlier)
            run = draft.model_copy(update={"id": int((self._table.get(_COUNTER) or {}).get("last", 0)) + 1})
            with suppress(ConditionFailed):
                transact(*self._creating(run, applying))
                return run
        raise Busy("too many runs are being started at once")

    def _creating(self, run: Run, applying: Run | None) -> Iterator[Item]:
        when = "attribute_not_exists(#last) OR #last = :last"
        yield self._table.putting(_COUNTER | {"last": run.id}, when, last=run.id - 1)
        yield self._table.putting(_key(run.id) | run.attributes())
        yield self._table.putting(_key(run.id, "open-run"))
        if applying:
            when = "attribute_not_exists(#applied_as)"
            yield self._table.updating(_key(applying.id), {"applied_as": run.id}, when=when)

    def find(self, run_id: int) -> Run | None:
        item = self._table.get(_key(run_id))
        return self._run(item) if item else None

    def get(self, run_id: int) -> Run:
        if run := self.find(run_id):
            return run
        raise no_run(str(run_id))

    def newest_first(self, before: int | None, page: int) -> Iterator[Run]:
        key = _key(before or _LAST_ID)
        return map(self._run, self._table.query("#pk = :pk AND #sk < :sk", backwards=True, page=page, **key))

    def open_runs(self) -> list[Run]:
        """Those that have not ended, or have not been closed since they did."""
        return [self.get(int(item["sk"])) for item in self._table.query("#pk = :pk", pk="open-run")]

    def close(self, run: Run) -> None:
        self._table.delete(_key(run.id, "open-run"))

    def hold(self, run: Run, step: str, deadline: int) -> AbstractContextManager[lease.Lease]:
        return lease.hold(self._table, {"pk": f"lease#run-{run.id}", "sk": step}, deadline)

    def writing(self) -> int | None:
        """The id of the run whose turn it is."""
        return int((self._table.get(_WRITING) or {}).get("run", 0)) or None

    def take_turn(self, run: Run) -> bool:
        with suppress(ConditionFailed):
            when = "attribute_not_exists(#run) OR #run = :me"
            self._table.update(_WRITING, {"run": run.id}, when=when, me=run.id)
            return True
        return False

    def end_turn(self, run: Run) -> None:
        with suppress(ConditionFailed):
            self._table.update(_WRITING, {"run": None}, when="#run = :me", me=run.id)

    def last_applied_at(self) -> int:
        """When an export was last applied. If none has been, this is when the question was first asked."""
        if item := self._table.get(_APPLIED):
            return int(item["at"])
        return self.note_applied(clock.now())

    def note_applied(self, moment: int) -> int:
        with suppress(ConditionFailed):
            self._table.update(
                _APPLIED, {"at": moment}, when="attribute_not_exists(#at) OR #at < :at", at=moment
            )
        return moment

    def product_counts(self) -> dict[str, int]:
        counts = (self._table.get(_PRODUCTS) or {}).get("counts", {})
        return {operator: int(count) for operator, count in counts.items()}

    def note_product_counts(self, counts: dict[str, int]) -> None:
        self._table.update(_PRODUCTS, {"counts": counts})

    def move(self, run: Run, state: RunState, step: Step | None = None, **fields: Any) -> Run:
        """Takes the run to another state or step, unless it has left the one in which it was read."""
        now = max(clock.now(), run.updated_at)
        changes = fields | {"state": state, "step": step or run.step, "updated_at": now, "moved_at": now}
        if run.step is None:
            return self._update(
                run, changes, when="#state = :was AND attribute_not_exists(#step)", was=run.state
            )
        return self._update(run, changes, when="#state = :was AND #step = :at", was=run.state, at=run.step)

    def stop(self, run: Run, reason: str) -> Run:
        when = "attribute_not_exists(#stop) AND #state <> :done AND #state <> :rejected"
        return self._update(run, {"stop": reason}, when=when, done="done", rejected="rejected")

    def note(self, run: Run, **fields: Any) -> Run:
        return self._update(run, fields)

    def finish_chunk(self, run: Run, number: int, processed: int) -> Run:
        """Counts the chunk once, however often it is called."""
        return self._update(
            run,
            {"moved_at": clock.now()},
            add={"processed": processed},
            take={"pending": {number}},
            when="#step = :at AND contains(#pending, :number)",
            at=run.step,
            number=number,
        )

    def _run(self, item: Item) -> Run:
        """S3 deletes a report by today's RetentionDays, which may be lower than when it was written."""
        run = Run.model_validate(item)
        run.report_until = min(run.report_until, run.updated_at + self._retention)
        return run

    def _update(self, run: Run, changes: Item, **options: Any) -> Run:
        """Returns the run as it now is, whether or not the condition held."""
        try:
            return self._run(self._table.update(_key(run.id), changes, **options))
        except ConditionFailed:
            return self.get(run.id)
