"""Runs a priority links task, in which the whole file replaces the set or nothing changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from wholesale import clock, parallel
from wholesale.aws.bucket import Bucket
from wholesale.inventory.store import ProductStore
from wholesale.messages import message
from wholesale.priority import rules
from wholesale.priority.allowance import Allowances
from wholesale.priority.store import PrioritySetStore
from wholesale.stored import Item
from wholesale.tasks.reports.ledger import LedgerRow
from wholesale.tasks.reports.outcome import CHANGED, UNCHANGED, Outcome, failed
from wholesale.tasks.reports.writing import ReportWriter
from wholesale.tasks.running.source import RowSource, open_source
from wholesale.tasks.store import TaskStore
from wholesale.tasks.task import Task

_LINKS_AT_ONCE = 10_000
_LEAVING_NAMED = 1000
_COMING, _STAYING = Outcome("", CHANGED, final=True), Outcome("", UNCHANGED, final=True)

Links = dict[str, Outcome]
"""The outcome of each different link in the file. Outcomes are shared, so a link costs only its id."""


@dataclass(frozen=True)
class LinksTasks:
    tasks: TaskStore
    files: Bucket
    priority: PrioritySetStore
    allowance: Allowances
    products: ProductStore
    reports: ReportWriter
    agreement: str

    def has_begun(self, task: Task) -> bool:
        return task.state == "inprogress" or self.priority.current(task.operator).task_id == task.id

    def advance(self, task: Task, deadline: int) -> Task:
        """Replaces the set and writes the report.

        The task becomes `inprogress` only after the set is replaced. That write can lose to another task's,
        and a task in progress can no longer be rejected.
        """
        with open_source(self.files, self.tasks, task) as source:
            links: Links = {}
            if self.has_begun(task):
                _read(source, links, rules.MOST_LINKS)
            elif rejected := self._replace_set(task, source, links):
                return rejected
            task = self.tasks.start(task)
            return self.tasks.finish(task, **self._report(task, source, links))

    def clean_up(self, task: Task) -> None:
        self.priority.clean_up(task.operator, task.id)

    def _replace_set(self, task: Task, source: RowSource, links: Links) -> Task | None:
        """Checks the links and replaces the set. Returns the task if it was rejected, and otherwise None."""
        tasks, current, most = (
            self.tasks,
            self.priority.current(task.operator),
            self.allowance.limit(task.operator),
        )
        total, malformed = _read(source, links, min(most, rules.MOST_LINKS))
        if clock.now() < current.next_allowed:
            return tasks.reject(task, "01", total=total)
        if len(links) > most:
            return tasks.reject(task, "02", total=total)
        if len(links) > rules.MOST_LINKS:
            return tasks.reject(
                task,
                "03",
                message("A set holds at most {most:,} different links.", most=rules.MOST_LINKS),
                total=total,
            )
        self._find_faults(task, links)
        stop = tasks.fresh(task).stop
        if malformed or stop or any(outcome.description for outcome in links.values()):
            return tasks.reject(task, "03", **self._report(task, source, links, stop))
        if not task.dry_run and not self.priority.replace(task.operator, current, task.id, links):
            return tasks.reject(task, "01", total=total)
        return None

    def _find_faults(self, task: Task, links: Links) -> None:
        shared = cache(failed)

        def check(batch: list[str]) -> Links:
            access = self.products.access_on(batch)
            faults = (
                (link, rules.link_fault(access.get(link), task.operator, self.agreement)) for link in batch
            )
            return {link: shared(fault) for link, fault in faults if fault}

        for some in parallel.batched(links, _LINKS_AT_ONCE):
            for faults in parallel.each(check, parallel.batched(some, 100)):
                links.update(faults)

    def _report(self, task: Task, source: RowSource, links: Links, stop: str | None = None) -> Item:
        summary = source.blank_summary(task)
        for link in self.priority.before(task.operator, task.id):
            if link not in links:
                summary.leaving += 1
                summary.first_leaving += [link] if summary.leaving <= _LEAVING_NAMED else []
            elif links[link] is _COMING:
                links[link] = _STAYING
        return self.reports.write(task, summary, _entries(source, links, failed(stop) if stop else None))


def _read(source: RowSource, links: Links, most: int) -> tuple[int, int]:
    """Fills `links`, and returns the number of rows and the number of malformed rows.

    It keeps at most `most` + 1 links, which is enough to tell that there are too many.
    """
    total = malformed = 0
    for _, cells, fault in source.checked(source.rows()):
        total += 1
        if fault:
            malformed += 1
        elif len(links) <= most:
            links[cells[0]] = _COMING
    return total, malformed


def _entries(source: RowSource, links: Links, stopped: Outcome | None) -> Iterator[LedgerRow]:
    for line, cells, fault in source.checked(source.whole_rows()):
        outcome = failed(fault) if fault else links.get(cells[0], _COMING)
        if outcome is _COMING:
            links[cells[0]] = _STAYING  # A repeat of the link adds nothing.
        yield line, cells, stopped if stopped and not outcome.description else outcome
