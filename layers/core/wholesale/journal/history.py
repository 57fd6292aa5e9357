"""A product's changes, newest first: a walk from the product back along the journal's entries."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.documents import ID_PATTERN, dumps
from wholesale.errors import Problem, Refusal
from wholesale.inventory.store import Products
from wholesale.inventory.trail import Mark
from wholesale.journal.entry import Entry
from wholesale.journal.store import Journal

CURSOR = rf"{ID_PATTERN}\.[0-9]{{1,12}}\.[0-9]{{1,12}}"
_SECONDS = 10
_PAGE_BYTES = 2 * 1024 * 1024


class Page(NamedTuple):
    entries: list[dict[str, Any]]
    following: Mark | None

    @property
    def cursor(self) -> str | None:
        return ".".join(map(str, self.following)) if self.following else None


def mark_at(cursor: str | None) -> Mark | None:
    """Takes what matches `CURSOR`."""
    if not cursor:
        return None
    owner, version, time = cursor.split(".")
    return Mark(owner, int(version), int(time))


@dataclass(frozen=True)
class History:
    products: Products
    journal: Journal

    def page(self, product_id: str, operator: str | None, start: Mark | None, limit: int) -> Page:
        """With no operator, as the provider sees it."""
        marks = self._starts(product_id, operator)
        if start and operator not in (None, start.owner):
            raise Refusal(Problem.BAD_PARAMETER, "The cursor is not valid; follow the Link header as it is.")
        entry = self._entry(product_id, start or next(iter(marks), None), marks)
        page, size, until = list[dict[str, Any]](), 0, clock.now() + _SECONDS
        while entry:
            view = entry.view(for_provider=operator is None)
            if view["changes"]:
                if len(page) == limit:
                    return Page(page, entry.mark)
                page.append(view)
                size += len(dumps(view).encode())
            previous = entry.own_previous if operator else entry.previous
            if previous and (size > _PAGE_BYTES or clock.now() > until):
                return Page(page, previous)
            # A product that was edited in the table by hand can name its own version as the one before.
            goes_back = previous and previous.version < entry.mark.version
            entry = self._entry(product_id, previous if goes_back else None, marks)
        return Page(page, None)

    def _entry(self, product_id: str, wanted: Mark | None, marks: list[Mark]) -> Entry | None:
        """The wanted change or, if that is not published yet, the newest earlier one that is."""
        candidates = [wanted, *(mark for mark in marks if mark.version < wanted.version)] if wanted else []
        return next(filter(None, (self.journal.entry(product_id, mark) for mark in candidates)), None)

    def _starts(self, product_id: str, operator: str | None) -> list[Mark]:
        record = self.products.get(product_id)
        marks = (
            []
            if not record.trail
            else record.trail.seen_by(operator)
            if operator
            else list(record.trail.marks)
        )
        if not marks and not (record.former and record.former.owner == operator):
            raise Refusal(Problem.FORBIDDEN, "The product has never been yours.")
        return marks
