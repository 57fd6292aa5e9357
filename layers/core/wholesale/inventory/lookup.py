"""Reads products for an operator: one by its id or its link, or all of the operator's equipment."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from wholesale.errors import Problem, Refusal, shown
from wholesale.files.layout import EQUIPMENT, PRODUCT_ID
from wholesale.files.text.writer import report_header, report_line
from wholesale.inventory import views
from wholesale.inventory.policy import Policy
from wholesale.inventory.product import ACCESS, MAX_LINK
from wholesale.inventory.record import Body, ProductRecord
from wholesale.inventory.store import ProductStore
from wholesale.messages import message
from wholesale.parallel import batched

_PRODUCTS_PER_PAGE = 2000
_CHARACTERS_PER_PAGE = 700_000  # A Lambda reply holds 6 MB, and JSON may spend 6 bytes on a character.


class EquipmentCursor(NamedTuple):
    """Where a page of equipment starts: at this product's listing, after the rows already given for it."""

    listing: str = "0"
    rows_given: int = 0


def files_may_name(record: ProductRecord, operator: str) -> bool:
    """Whether the operator's file may have rows for this product.

    The owner and the status are checked because the index may lag, and a file can hold only a numeric id.
    """
    return record.owner == operator and record.active and PRODUCT_ID.fullmatch(record.id) is not None


@dataclass(frozen=True)
class Lookup:
    products: ProductStore
    policy: Policy

    def by_id(self, operator: str, product_id: str) -> Body:
        record = self.products.get(product_id)
        if record.owner != operator:
            raise Refusal(
                Problem.FORBIDDEN, message("The product is another operator's; look it up by its link id.")
            )
        return views.for_owner(record)

    def own(self, operator: str, product_id: str) -> ProductRecord:
        """Returns the operator's product. Another operator's is refused as if it did not exist."""
        record = self.products.find(product_id)
        if record is None or record.owner != operator:
            raise Refusal(
                Problem.NOT_FOUND, message("You have no product {id}; check the id.", id=product_id)
            )
        return record

    def by_link(self, operator: str, specification: str, link_id: str) -> Body:
        on_link = self.products.on_links([link_id]).get(link_id, []) if len(link_id) <= MAX_LINK else []
        record = next((record for record in on_link if record.specification == specification), None)
        if record is None:
            raise Refusal(
                Problem.NOT_FOUND,
                message(
                    "No active {specification} product is on the link {link}; check both.",
                    specification=shown(specification),
                    link=shown(link_id),
                ),
            )
        access = next((other for other in on_link if other.specification == ACCESS), record)
        if record.values.get("technology", access.values.get("technology", "FTTH")).upper() != "FTTH":
            raise Refusal(Problem.NOT_FTTH, message("Only FTTH products can be looked up by link."))
        if record.body.get("beingProcessed"):
            raise Refusal(
                Problem.BEING_PROCESSED, message("The product is being processed; ask again later.")
            )
        return views.for_owner(record) if record.owner == operator else views.for_others(record, self.policy)

    def equipment_file(
        self, operator: str, start: EquipmentCursor, limit: int
    ) -> tuple[str, EquipmentCursor | None]:
        """Returns a page of CSV and the next cursor.

        The page has the report's layout, so it is valid input.
        """
        rows, following = self._equipment_page(operator, start, limit)
        return report_header(EQUIPMENT) + "".join(report_line(row, "") for row in rows), following

    def _equipment_page(
        self, operator: str, start: EquipmentCursor, limit: int
    ) -> tuple[list[list[str]], EquipmentCursor | None]:
        """Returns up to `limit` rows, and where the next page starts."""
        page: list[list[str]] = []
        size = 0
        for seen, (listing, rows) in enumerate(self._equipment(operator, start.listing, limit)):
            if seen == _PRODUCTS_PER_PAGE:
                return page, EquipmentCursor(listing)
            given = start.rows_given if listing == start.listing else 0
            for number, row in islice(enumerate(rows), given, None):
                if len(page) == limit or size > _CHARACTERS_PER_PAGE:
                    return page, EquipmentCursor(listing, number)
                page.append(row)
                size += len(row[2])
        return page, None

    def _equipment(self, operator: str, start: str, limit: int) -> Iterator[tuple[str, list[list[str]]]]:
        for batch in batched(self.products.listings(operator, start, page=limit + 100), 100):
            records = self.products.find_many(product_id for _, product_id in batch)
            for listing, product_id in batch:
                yield listing, self._editable(operator, records.get(product_id))

    def _editable(self, operator: str, record: ProductRecord | None) -> list[list[str]]:
        """Returns a product's rows. Empty values are left out, as only a guarded file can hold them."""
        if not (record and files_may_name(record, operator)):
            return []
        values = sorted(record.values.items())
        return [
            [record.id, name, value]
            for name, value in values
            if value.strip() and self.policy.lets_edit(name)
        ]
