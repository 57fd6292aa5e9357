"""Reads a product's history, newest first.

The product names its last change, and each entry the one before.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.documents import ID_PATTERN, dumps
from wholesale.errors import Problem, Refusal
from wholesale.inventory.recent_changes import ChangeRef
from wholesale.inventory.store import ProductStore
from wholesale.journal.entry import HistoryEntry
from wholesale.journal.store import Journal
from wholesale.messages import message

CURSOR = rf"{ID_PATTERN}\.[0-9]{{1,12}}\.[0-9]{{1,12}}"
_SECONDS = 10
_PAGE_BYTES = 2 * 1024 * 1024


class HistoryPage(NamedTuple):
    entries: list[dict[str, Any]]
    following: ChangeRef | None

    @property
    def cursor(self) -> str | None:
        return ".".join(map(str, self.following)) if self.following else None


def change_at(cursor: str | None) -> ChangeRef | None:
    """Parses a cursor, which the caller has checked against `CURSOR`."""
    if not cursor:
        return None
    owner, version, time = cursor.split(".")
    return ChangeRef(owner, int(version), int(time))


@dataclass(frozen=True)
class History:
    products: ProductStore
    journal: Journal

    def page(self, product_id: str, operator: str | None, start: ChangeRef | None, limit: int) -> HistoryPage:
        """Returns the changes that the operator may see.

        If `operator` is None, the reader is the provider.
        """
        refs = self._starts(product_id, operator)
        if start and operator not in (None, start.owner):
            raise Refusal(
                Problem.BAD_PARAMETER, message("The cursor is not valid; follow the Link header as it is.")
            )
        entry = self._entry(product_id, start or next(iter(refs), None), refs)
        page, size, until = list[dict[str, Any]](), 0, clock.now() + _SECONDS
        while entry:
            view = entry.view(for_provider=operator is None)
            if view["changes"]:
                if len(page) == limit:
                    return HistoryPage(page, entry.ref)
                page.append(view)
                size += len(dumps(view).encode())
            previous = entry.own_previous if operator else entry.previous
            if previous and (size > _PAGE_BYTES or clock.now() > until):
                return HistoryPage(page, previous)
            # A product that was edited in the table by hand can name its own version as the one before.
            goes_back = previous and previous.version < entry.ref.version
            entry = self._entry(product_id, previous if goes_back else None, refs)
        return HistoryPage(page, None)

    def _entry(self, product_id: str, wanted: ChangeRef | None, refs: list[ChangeRef]) -> HistoryEntry | None:
        """Returns the wanted change or, if that is not published yet, the newest earlier one that is."""
        candidates = [wanted, *(ref for ref in refs if ref.version < wanted.version)] if wanted else []
        return next(filter(None, (self.journal.entry(product_id, ref) for ref in candidates)), None)

    def _starts(self, product_id: str, operator: str | None) -> list[ChangeRef]:
        record = self.products.get(product_id)
        refs = (
            []
            if not record.recent_changes
            else record.recent_changes.seen_by(operator)
            if operator
            else list(record.recent_changes.refs)
        )
        if not refs and not (record.former and record.former.owner == operator):
            raise Refusal(Problem.FORBIDDEN, message("The product has never been yours."))
        return refs
