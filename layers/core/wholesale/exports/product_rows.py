"""Makes the rows that a product has in an export. These functions read and write nothing themselves."""

from wholesale.files.layout import EQUIPMENT, EXPORTED_COLUMN, REPORT_COLUMN
from wholesale.files.spelling import folded
from wholesale.inventory.parents import parents_of
from wholesale.inventory.policy import Policy
from wholesale.inventory.product import LINK
from wholesale.inventory.record import ProductRecord

HEADER = (*EQUIPMENT.columns, EXPORTED_COLUMN, REPORT_COLUMN, "specification", LINK, "address")


def editable(record: ProductRecord, policy: Policy) -> dict[str, str]:
    """Returns the values that an operator may edit.

    A product that has one addable characteristic is equipment, and gets empty values for the others.
    """
    values = {name: value for name, value in sorted(record.values.items()) if policy.lets_edit(name)}
    present = {folded(name) for name in values}
    if present.isdisjoint(policy.addable):
        return values
    return values | {name: "" for key, name in policy.addable.items() if key not in present}


def parent_needed(record: ProductRecord) -> str | None:
    """Returns the parent's id if the product lacks a link or an address of its own, as a device does."""
    return None if LINK in record.values and "place" in record.body else next(parents_of(record.body), None)


def rows(record: ProductRecord, values: dict[str, str], parent: ProductRecord | None) -> list[list[str]]:
    known = [record, parent] if parent and parent.owner == record.owner else [record]
    link = next((product.values[LINK] for product in known if LINK in product.values), "")
    address = next((product.body["place"]["name"] for product in known if "place" in product.body), "")
    return [
        [record.id, name, value, value, "", record.specification, link, address]
        for name, value in values.items()
    ]
