"""Tells the user what a sync run did, or what it would do."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from wholesale.cli import run_client
from wholesale.cli.client import Client
from wholesale.cli.console import Exit, Failure, change, counted, note, say, say_json
from wholesale.cli.provider.tally import FATES, OUTCOMES, Tally
from wholesale.cli.run_client import RunView
from wholesale.files.text.writer import read_named

_ROWS_SHOWN = 10
_ALSO_COUNTED = {
    "terminated": "terminated",
    "reactivated": "reactivated",
    "handedOver": "handed over",
    "missing": "missing from the file",
    "newer": "left alone as newer than the export",
}


@dataclass
class _FirstRows:
    """The first few of a report's rows of one kind, as text."""

    noun: str
    rows: list[str] = field(default_factory=list)
    total: int = 0

    def add(self, text: str) -> None:
        self.total += 1
        if self.total <= _ROWS_SHOWN:
            self.rows.append(text)

    def lines(self) -> Iterator[str]:
        yield from (f"  {row}" for row in self.rows)
        if self.total > _ROWS_SHOWN:
            yield f"  and {counted(self.total - _ROWS_SHOWN, f'more {self.noun}')}"


class RunOutcome:
    """Reading the report prints each failed line, as a sync has always done."""

    def __init__(self, client: Client, run: RunView, noun: str = "Line") -> None:
        self._run, self._changes, self._warnings = run, _FirstRows("change"), _FirstRows("warning")
        # An undo has no lines, so its totals count products.
        totals = run["counts"] if "undoOf" in run else run["lineCounts"]
        counts = {name: totals[name] for name in OUTCOMES} | {fate: run["counts"][fate] for fate in FATES}
        self._tally = Tally(noun, Counter(counts))
        if run["state"] != "rejected":
            self._read_report(client)

    def _read_report(self, client: Client) -> None:
        try:
            with run_client.report(client, self._run["id"]) as file:
                for row in read_named(file):
                    self._add(row)
        except Failure as failure:  # The run's counts and its exit code are known all the same.
            note(f"The report could not be read. {failure}")

    def _add(self, row: dict[str, str]) -> None:
        line, result, product_id = int(row["line"] or 0) or None, row["result"], row["productId"]
        subject = f"{product_id} {row['name']}".strip()
        if result == "failed":
            self._tally.add_error(line, row["description"], product_id)
        elif result == "skipped":
            self._tally.add_error(None, row["description"], subject)
        elif result == "warning":
            self._warnings.add(f"{subject}{self._tally.place(line)}: {row['description']}")
        elif result in ("changed", "overwritten"):
            self._changes.add(change(subject, row["from"], row["to"]))
        elif result == "created":
            self._changes.add(f"{product_id}: created")
        if result in FATES:
            self._tally.add_value(result, line, product_id, row["name"])

    @property
    def exit_code(self) -> Exit:
        if self._run["state"] != "done":
            return Exit.REJECTED
        return (
            Exit.FAILED_ROWS
            if self._run["counts"]["failed"] or self._run["stopped"]
            else self._tally.exit_code
        )

    def tell(self, as_json: bool) -> None:
        run = self._run
        if as_json:
            details = {name: run[name] for name in ("state", "description", "counts") if name in run}
            say_json(self._tally.as_json(with_values=True) | {"runId": run["id"]} | details)
        elif run["state"] != "rejected":
            for line in self._results():
                say(line)
        for line in self._remarks():
            note(line)

    def _results(self) -> Iterator[str]:
        run = self._run
        planned = run["dryRun"] or run["state"] == "held"
        if run["state"] == "held":
            yield f"Held, nothing has changed: {self._tally.headline(dry_run=False)}"
        else:
            yield self._tally.headline(run["dryRun"])
        yield from self._tally.value_lines(planned)
        if also := [f"{n:,} {said}" for name, said in _ALSO_COUNTED.items() if (n := run["counts"][name])]:
            yield f"Products: {', '.join(also)}."
        if planned and self._changes.total:
            yield "Changes:"
            yield from self._changes.lines()

    def _remarks(self) -> Iterator[str]:
        run, command = self._run, "wholesale provider run"
        if self._warnings.total:
            yield "Warnings:"
            yield from self._warnings.lines()
        if "description" in run:
            yield f"Run {run['id']} is {run['state']}. {run['description']}"
        if run["state"] == "held":
            yield f"To read its plan: {command} show {run['id']} --report plan.xlsx"
            yield f"If the file is right: {command} apply {run['id']}"
            yield f"If it is wrong: {command} cancel {run['id']}"
        elif run["state"] == "done" and run["brakeReasons"] and not run["brake"]:
            held = "be held" if run["dryRun"] else "have been held"
            yield f"With --brake, run {run['id']} would {held}. {' '.join(run['brakeReasons'])}"
            if not run["dryRun"] and "undoneBy" not in run:
                yield f"If the file was wrong: {command} undo {run['id']}"
