"""Sample data. It covers the specifications' ids, so their sample files give their sample reports."""

from collections.abc import Iterator
from typing import Any

OPERATOR = "4"
OTHER_OPERATOR = "60"
OPERATORS = {OPERATOR: "TM Polska", OTHER_OPERATOR: "Firma sp. z. o.o"}

EQUIPMENT_FILE = b"""productId;charName;newCharValue
123456789;modelCode;ONTHG8010H
123456789;serialNumber;SEDAF22311
111122334;serialNumber;AAEIDJA3425
223332223;serialNumber;2234SDGEWE23
"""

_SPECIFICATIONS = {
    "ACCESS": "Łącze dostępowe",
    "ACCESS_TERMINAL": "Zakończenie abonenckie ONT",
    "CPE": "Modem",
}


def product(product_id: str, owner: str, kind: str, values: dict[str, str], **more: Any) -> dict[str, Any]:
    return {
        "id": product_id,
        "startDate": "2025-11-03T09:30:00+01:00",
        "status": "active",
        "productOffering": {"id": f"{kind}_REG", "name": f"oferta regulowana {kind}"},
        "productSpecification": {"id": kind, "version": "001", "name": _SPECIFICATIONS.get(kind, kind)},
        "characteristic": [{"name": name, "value": value} for name, value in values.items()],
        "relatedParty": [{"id": owner, "name": OPERATORS.get(owner, owner), "role": "owner"}],
    } | more


def device(product_id: str, owner: str = OPERATOR, **more: Any) -> dict[str, Any]:
    values = {"modelCode": "MODSTANDARD", "serialNumber": f"OLD{product_id}"}
    relies_on = [{"type": "RELIES_ON", "product": {"id": "1234567890"}}]
    return product(product_id, owner, "CPE", values, productRelationship=relies_on) | more


def access(link_id: str, owner: str = OPERATOR, technology: str = "FTTH", **more: Any) -> dict[str, Any]:
    values = {"technology": technology, "linkId": link_id, "areaType": "REGULATED"}
    place = {"id": "937474#11937#2#12A", "name": "Katowice 3 Maja 2 12A", "role": "installationAddress"}
    return product(link_id, owner, "ACCESS", values, place=place, agreement="Nowe procesy FTTH") | more


def products() -> Iterator[dict[str, Any]]:
    yield device("123456789")
    yield device("111122334")
    yield device("223332223", OTHER_OPERATOR)
    yield access("1234567890", productRelationship=[{"type": "TARGETS", "product": {"id": "123456789"}}])
    yield access("123456789012", OTHER_OPERATOR)
    yield access("112233444332", status="terminated")
    yield access("111122334445")
    yield access("223332223344", agreement="Umowa BSA")
    # With these the operator has 40 links, so the sample's four are within its 10%.
    yield from (access(str(300100000001 + number)) for number in range(37))
