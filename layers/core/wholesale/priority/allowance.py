"""Tells how many priority links an operator may have, when it may change them, and which have gone stale."""

from dataclasses import dataclass
from typing import Any

from wholesale import clock, parallel
from wholesale.inventory.store import ProductStore
from wholesale.operators.store import OperatorStore
from wholesale.priority import rules
from wholesale.priority.store import PrioritySetStore

CHECKED_AT_ONCE = 20_000


@dataclass(frozen=True)
class Allowances:
    operators: OperatorStore
    products: ProductStore
    sets: PrioritySetStore

    def limit(self, operator: str) -> int:
        percent = self.operators.get(operator).link_limit_percent
        return rules.most_links(self.products.active_access_count(operator), percent)

    def view(self, operator: str, start: int = 0) -> tuple[dict[str, Any], int | None]:
        """Returns the allowance with the stale links of one part of the set, and the next part's start."""
        current, links = self.sets.page(operator, start, CHECKED_AT_ONCE)

        def stale(batch: list[str]) -> list[dict[str, str]]:
            access = self.products.access_on(batch)
            faults = ((link, rules.ownership_fault(access.get(link), operator)) for link in batch)
            return [{"linkId": link, "description": fault} for link, fault in faults if fault]

        view = {
            "limit": min(self.limit(operator), rules.MOST_LINKS),
            "used": current.size,
            **(
                {"nextUpdateAt": clock.iso(current.next_allowed)}
                if current.next_allowed > clock.now()
                else {}
            ),
            "staleLinks": [
                link for found in parallel.each(stale, parallel.batched(links, 100)) for link in found
            ],
        }
        return view, start + len(links) if start + len(links) < current.size else None
