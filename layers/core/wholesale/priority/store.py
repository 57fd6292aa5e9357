"""Stores each set as one S3 object. One conditional write makes it current, and enforces the monthly rule.

The object lists the links sorted, in lines of equal width, so a page is one ranged read.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from tempfile import TemporaryFile

from wholesale import clock
from wholesale.aws.bucket import Bucket, NoSuchObject
from wholesale.aws.table import ConditionFailed, Table
from wholesale.priority.rules import next_update_allowed
from wholesale.stored import Item, Stored

_WIDTH = 13


class CurrentSet(Stored):
    """Says which task's set is in force for an operator, and when it may next be replaced."""

    task_id: int = 0
    size: int = 0
    next_allowed: int = 0
    replaced_task_id: int = 0


def _key(operator: str) -> Item:
    return {"id": f"priority#{operator}"}


def _object(operator: str, task_id: int) -> str:
    return f"priority/{operator}/{task_id}"


class PrioritySetStore:
    def __init__(self, table: Table, bucket: Bucket) -> None:
        self._table, self._bucket = table, bucket

    def current(self, operator: str) -> CurrentSet:
        return CurrentSet.model_validate(self._table.get(_key(operator)) or {})

    def page(self, operator: str, start: int, limit: int) -> tuple[CurrentSet, list[str]]:
        current = self.current(operator)
        if start >= current.size:
            return current, []
        try:
            data = self._bucket.read_range(_object(operator, current.task_id), start * _WIDTH, limit * _WIDTH)
        except NoSuchObject:
            if self.current(operator) == current:
                raise
            return self.page(operator, start, limit)
        return current, data.decode().split()

    def before(self, operator: str, task_id: int) -> Iterator[str]:
        """Yields the links of the set that this task replaced, or else those of the current set."""
        current = self.current(operator)
        if version := current.replaced_task_id if current.task_id == task_id else current.task_id:
            # It is gone only if a racing task has replaced it.
            with suppress(NoSuchObject), self._bucket.download(_object(operator, version)) as file:
                yield from (line.decode().rstrip() for line in file)

    def replace(self, operator: str, old: CurrentSet, task_id: int, links: Collection[str]) -> bool:
        """Makes these links the current set. Returns False if another task has replaced `old` first."""
        with TemporaryFile() as file:
            file.writelines(link.encode().ljust(_WIDTH - 1) + b"\n" for link in sorted(links))
            self._bucket.put(_object(operator, task_id), file)
        new = CurrentSet(
            task_id=task_id,
            size=len(links),
            next_allowed=next_update_allowed(clock.now()),
            replaced_task_id=old.task_id,
        )
        when = "attribute_not_exists(#id) OR #task_id = :old OR #task_id = :new"
        try:
            self._table.put(_key(operator) | new.attributes(), when, old=old.task_id, new=task_id)
        except ConditionFailed:
            return False
        return True

    def clean_up(self, operator: str, task_id: int) -> None:
        """Deletes the set that an ended task replaced, or the task's own set if that is not current."""
        current = self.current(operator)
        if unused := current.replaced_task_id if current.task_id == task_id else task_id:
            self._bucket.delete(_object(operator, unused))
