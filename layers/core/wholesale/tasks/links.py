"""A priority links task: the whole file replaces the set, or nothing changes."""

from collections.abc import Iterator

from wholesale import clock, parallel
from wholesale.priority import rules
from wholesale.services import Services
from wholesale.tasks.report import write_report
from wholesale.tasks.source import Source, open_source
from wholesale.tasks.task import Task

_LINKS_AT_ONCE = 10_000


def took_effect(services: Services, task: Task) -> bool:
    return task.state == "inprogress" or services.priority.current(task.operator).task_id == task.id


def advance(services: Services, task: Task) -> Task:
    """`inprogress` may only lead to `done`, so it comes after the write that can still be lost."""
    with open_source(services, task) as source:
        if not took_effect(services, task) and (rejected := _replace_set(services, task, source)):
            return rejected
        task = services.tasks.start(task)
        return services.tasks.finish(task, **write_report(services, task, _described(source, {})))


def _replace_set(services: Services, task: Task, source: Source) -> Task | None:
    """Returns the task if it was rejected."""
    tasks, current = services.tasks, services.priority.current(task.operator)
    percent = services.operators.get(task.operator).link_limit_percent
    most = rules.most_links(services.products.active_access_count(task.operator), percent)
    links: dict[str, str] = {}  # Each with its fault. Held once, and never more than may be accepted.
    total = malformed = 0
    for _, (link,), fault in source.rows():
        total += 1
        malformed += bool(fault)
        if not fault and len(links) <= most:
            links[link] = ""
    if clock.now() < current.next_allowed:
        return tasks.reject(task, "01", total=total)
    if len(links) > most:
        return tasks.reject(task, "02", total=total)
    _find_faults(services, task, links)
    stop = tasks.fresh(task).stop
    if any(links.values()) or malformed or stop:
        return tasks.reject(task, "03", **write_report(services, task, _described(source, links, stop or "")))
    if not task.dry_run and not services.priority.replace(task.operator, current, task.id, links):
        return tasks.reject(task, "01", total=total)
    return None


def _find_faults(services: Services, task: Task, links: dict[str, str]) -> None:
    def check(batch: list[str]) -> dict[str, str]:
        on_links, agreement = services.products.on_links(batch), services.settings.priority_agreement
        return {link: rules.link_fault(on_links.get(link, []), task.operator, agreement) for link in batch}

    for some in parallel.batched(links, _LINKS_AT_ONCE):
        for faults in parallel.each(check, parallel.batched(some, 100)):
            links.update(faults)


def _described(source: Source, faults: dict[str, str], others: str = "") -> Iterator[tuple[list[str], str]]:
    return ((cells, fault or faults.get(cells[0]) or others) for _, cells, fault in source.rows())
