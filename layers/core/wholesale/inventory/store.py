"""Stores products, and the pointers from each link id to the active products on it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from wholesale import clock, parallel
from wholesale.aws.table import Table, transact
from wholesale.errors import Problem, Refusal
from wholesale.inventory.product import ACCESS
from wholesale.inventory.recent_changes import ChangeRef, RecentChanges
from wholesale.inventory.record import ACCESS_LISTING, OTHER_LISTING, TERMINATED_LISTING, ProductRecord
from wholesale.inventory.storable import checked_item
from wholesale.messages import message
from wholesale.stored import WRITTEN_AT, Item

_BY_OWNER = "by-owner"


def no_product(product_id: str) -> Refusal:
    return Refusal(Problem.NOT_FOUND, message("There is no product {id}; check the id.", id=product_id))


class ProductStore:
    def __init__(self, table: Table, links: Table) -> None:
        self._table, self._links = table, links

    def find(self, product_id: str) -> ProductRecord | None:
        item = self._table.get({"id": product_id})
        return ProductRecord.from_item(item) if item else None

    def get(self, product_id: str) -> ProductRecord:
        if record := self.find(product_id):
            return record
        raise no_product(product_id)

    def items(self, ids: Iterable[str]) -> dict[str, Item]:
        batches = parallel.each(lambda some: list(self._table.get_many(some)), parallel.batched(ids, 100))
        return {item["id"]: item for batch in batches for item in batch}

    def find_many(self, ids: Iterable[str]) -> dict[str, ProductRecord]:
        return {product_id: ProductRecord.from_item(item) for product_id, item in self.items(ids).items()}

    def on_links(self, link_ids: Iterable[str]) -> dict[str, list[ProductRecord]]:
        """Returns the active products on each link that has any. The last to take the link comes first."""
        pointers = self._links.get_many(f"link#{link_id}" for link_id in link_ids)
        pointed = {item["id"].removeprefix("link#"): item.get("products", ()) for item in pointers}
        found: dict[str, list[ProductRecord]] = {}
        records = self.find_many(product_id for ids in pointed.values() for product_id in ids)
        for record in sorted(
            records.values(), key=lambda record: (record.linked_at, record.id), reverse=True
        ):
            if record.active_link in pointed:  # It may have moved between the two reads.
                found.setdefault(str(record.active_link), []).append(record)
        return found

    def access_on(self, link_ids: Iterable[str]) -> dict[str, ProductRecord]:
        """Returns the active ACCESS product of each link that has one."""
        found = self.on_links(link_ids).items()
        return {link: r for link, records in found for r in reversed(records) if r.specification == ACCESS}

    def active_access_count(self, owner: str) -> int:
        where = "#owner = :owner AND begins_with(#listing, :access)"
        return self._table.count(where, index=_BY_OWNER, owner=owner, access=ACCESS_LISTING)

    def active_count(self, owner: str, most: int | None = None) -> int:
        """Counts the owner's active products. That reads every key, so a caller may stop it at `most`."""
        where = "#owner = :owner AND #listing < :terminated"
        return self._table.count(
            where, index=_BY_OWNER, most=most, owner=owner, terminated=TERMINATED_LISTING
        )

    def listings(
        self, owner: str, start: str, page: int, end: str = OTHER_LISTING + "~"
    ) -> Iterator[tuple[str, str]]:
        """Yields the listing and id of the owner's products in a range, by default the active ones."""
        where = "#owner = :owner AND #listing BETWEEN :start AND :end"
        for item in self._table.query(where, index=_BY_OWNER, page=page, owner=owner, start=start, end=end):
            yield item["listing"], item["id"]

    def save(self, old: ProductRecord | None, new: ProductRecord, dry_run: bool = False) -> ProductRecord:
        """Saves the product, and returns it as stored. A dry run makes the same check, and writes nothing.

        Raises `Unstorable` if it fails the check, and `ConditionFailed` if the product is no longer `old`.
        """
        version = old.version if old else 0
        left, taken = old.active_link if old else None, new.active_link
        linked_at = old.linked_at if old and left == taken else clock.milliseconds() if taken else 0
        # Clocks differ a little between functions, and a product's changes must never go back in time.
        ref = ChangeRef(new.owner, version + 1, max(clock.now(), old.updated_at if old else 0))
        stored = replace(
            new,
            version=ref.version,
            updated_at=ref.time,
            linked_at=linked_at,
            last_run_id=(new.author and new.author.run_id) or (old.last_run_id if old else None),
            recent_changes=_recent_changes(old, new, ref),
        )
        item = checked_item(old, stored) | {WRITTEN_AT: clock.milliseconds()}
        if dry_run:
            return stored
        when, values = _unchanged(version)
        if left == taken:
            self._table.put(item, when, **values)
            return stored
        me = {"products": {new.id}}
        transact(
            self._table.putting(item, when, **values),
            *([self._links.updating({"id": f"link#{left}"}, take=me)] if left else []),
            *([self._links.updating({"id": f"link#{taken}"}, add=me)] if taken else []),
        )
        return stored


def _recent_changes(old: ProductRecord | None, new: ProductRecord, ref: ChangeRef) -> RecentChanges:
    if not (old and old.recent_changes):
        return RecentChanges((ref,), {})
    return old.recent_changes if old.body == new.body else old.recent_changes.followed_by(ref)


def _unchanged(version: int) -> tuple[str, Item]:
    return ("#version = :version", {"version": version}) if version else ("attribute_not_exists(#id)", {})
