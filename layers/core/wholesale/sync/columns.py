"""A product as a row of an order system's table, and such a row as a merge patch."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from wholesale.errors import Fault, Problem, Refusal, shown
from wholesale.files.layout import NULLS, as_cell
from wholesale.files.spelling import composed, folded
from wholesale.inventory.parents import parents_of
from wholesale.inventory.record import Body, ProductRecord, body_of
from wholesale.messages import message
from wholesale.sync.dates import timestamp
from wholesale.sync.relies_on import relationships

CHARACTERISTIC = "char."
_NEEDED = ("productId", "operatorId", "specification", "status", "startDate")
PLACE_COLUMNS = {"id": "placeId", "name": "placeName"}
_DATES = ("startDate", "terminationDate")
# This matches digits grouped in threes or in the Indian way, with or without a fraction.
_GROUPED = re.compile(
    r"[0-9]{1,3}(?P<mark>[,.'’\s])(?:[0-9]{2}(?P=mark))*[0-9]{3}(?:(?P=mark)[0-9]{3})*"
    r"(?:(?!(?P=mark))[.,][0-9]+)?"
)


def as_columns(product: Body) -> dict[str, str]:
    """Empty where the product has nothing."""
    return {
        "productId": product.get("id", ""),
        "operatorId": next((party["id"] for party in product.get("relatedParty", ()) if _owns(party)), ""),
        "specification": product.get("productSpecification", {}).get("id", ""),
        "status": product.get("status", ""),
        "startDate": product.get("startDate", ""),
        "agreement": product.get("agreement", ""),
        "offering": product.get("productOffering", {}).get("id", ""),
        "reliesOn": ", ".join(parents_of(product)),
        "placeId": product.get("place", {}).get("id", ""),
        "placeName": product.get("place", {}).get("name", ""),
    } | {CHARACTERISTIC + entry["name"]: entry["value"] for entry in product.get("characteristic", ())}


def as_patch(row: Mapping[str, str], old: ProductRecord | None, name_of: Callable[[str], str]) -> Body:
    """`name_of` gives an operator's name."""
    now = as_columns(stored := body_of(old))
    row = {name: "" if cell in NULLS else cell for name, cell in row.items()}
    if unknown := [name for name in row if name not in now and not name.startswith(CHARACTERISTIC)]:
        raise Refusal(Problem.BAD_VALUE, message("Remove the unknown column {name}.", name=shown(unknown[0])))
    if missing := [name for name in _NEEDED if not stored and not row.get(name)]:
        raise Refusal.of(
            [
                Fault(Problem.MISSING_FIELD, message("A new product needs {name}.", name=name))
                for name in missing
            ]
        )
    given = {name: cell for name, cell in row.items() if cell and not _is_same(cell, now.get(name))}
    patch: Body = {name: given[name] for name in ("status", "startDate", "agreement") if name in given}
    if operator := given.get("operatorId"):
        owner = {"id": operator, "name": name_of(operator), "role": "owner"}
        patch["relatedParty"] = [
            owner,
            *(party for party in stored.get("relatedParty", ()) if not _owns(party)),
        ]
    if specification := given.get("specification"):
        patch["productSpecification"] = {"id": specification, "name": specification, "version": None}
    if offering := given.get("offering"):
        patch["productOffering"] = {"id": offering, "name": offering}
    if parents := given.get("reliesOn"):
        patch["productRelationship"] = relationships(parents, stored.get("productRelationship", []))
    if "placeId" in given or "placeName" in given:
        parts = PLACE_COLUMNS.items()
        patch["place"] = {part: given.get(column, now[column]) for part, column in parts if row.get(column)}
    spellings = {folded(name): name for name in (old.values if old else ())}
    patch["characteristic"] = [
        {"name": name, "value": _value(cell, spellings.get(folded(name), name), old)}
        for column, cell in row.items()
        if cell and (name := column.removeprefix(CHARACTERISTIC)) != column
    ]
    return patch


def _is_same(cell: str, value: str | None) -> bool:
    """Whether a cell differs from a value at most in the spaces around it and in its Unicode form."""
    return cell == (written := as_cell(value)) or (not cell.isascii() and composed(cell) == composed(written))


def _value(cell: str, name: str, old: ProductRecord | None) -> str:
    """The stored value or the provider's earlier one if the cell repeats it, and otherwise the cell."""
    earlier = (old.values.get(name), *old.state_of(name).given) if old else ()
    same = [value for value in earlier if value and _is_same(cell, value)]
    if same:
        return same[0] if cell.isascii() else next((it for it in same if as_cell(it) == cell), same[0])
    if folded(name) == "linkid" and _GROUPED.fullmatch(cell):
        raise Refusal(
            Problem.BAD_VALUE,
            message(
                "char.linkId {cell} has thousands separators; write the id without them.", cell=shown(cell)
            ),
        )
    return cell


def understood(patch: Body, stored: Body) -> Body:
    """With `ACTIVE` and dates as order systems write them put in the Product's terms."""
    status, dates = patch.get("status"), [name for name in _DATES if isinstance(patch.get(name), str)]
    return (
        patch
        | ({"status": status.lower()} if isinstance(status, str) else {})
        | {name: timestamp(name, patch[name], stored.get(name)) for name in dates}
    )


def numbers_as_text(value: Any) -> Any:
    """No field of a Product is a number."""
    if isinstance(value, dict):
        return {name: numbers_as_text(child) for name, child in value.items()}
    if isinstance(value, list):
        return [numbers_as_text(child) for child in value]
    if isinstance(value, float):
        return _float_as_text(value)
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _is_shortened(number: float) -> bool:
    """A spreadsheet shortens a number of twelve digits or more to six, as in `3.00151E+11`."""
    return abs(number) >= 1e11 and float(f"{number:.5e}") == number


def _float_as_text(number: float) -> str:
    """Past 15 digits, whatever made a float of a serial number has lost some of it."""
    if abs(number) >= 1e15 or _is_shortened(number):
        raise Refusal(
            Problem.BAD_VALUE,
            message("The number {number} may have lost digits; send it as text.", number=number),
        )
    return str(int(number)) if number.is_integer() else format(Decimal(str(number)), "f")


def _owns(party: Body) -> bool:
    return bool(party["role"] == "owner")
