"""Finds a product's parents, which are the products that it relies on."""

from collections.abc import Iterator

from wholesale.inventory.record import Body

RELIES_ON = "RELIES_ON"


def parents_of(product: Body) -> Iterator[str]:
    return (entry["product"]["id"] for entry in product.get("productRelationship", ()) if names_parent(entry))


def names_parent(relationship: Body) -> bool:
    return bool(relationship["type"] == RELIES_ON)
