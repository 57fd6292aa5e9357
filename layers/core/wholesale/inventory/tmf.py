"""Shows a product to its owner as TM Forum's TMF637 v4.0.0 defines a Product."""

from collections.abc import Callable

from wholesale.inventory import views
from wholesale.inventory.record import Body, ProductRecord

STATUSES = (
    "created",
    "pendingActive",
    "cancelled",
    "active",
    "pendingTerminate",
    "terminated",
    "suspended",
    "aborted",
)
SAME = (
    "id",
    "description",
    "isBundle",
    "isCustomerVisible",
    "name",
    "productSerialNumber",
    "startDate",
    "terminationDate",
    "status",
    "productSpecification",
    "relatedParty",
    "@type",
    "@baseType",
)
_MADE = (
    "href",
    "billingAccount",
    "place",
    "productCharacteristic",
    "productOffering",
    "productOrderItem",
    "productPrice",
    "productRelationship",
)
_NEVER_SET = (
    "agreement",
    "orderDate",
    "product",
    "productTerm",
    "realizingResource",
    "realizingService",
    "@schemaLocation",
)
FIELDS = (*SAME, *_MADE, *_NEVER_SET)


def as_v4(record: ProductRecord, href: Callable[[str], str]) -> Body:
    """Returns the product in TMF637's form. `href` takes a product's id and returns its URL."""
    product = views.for_notification(record)
    specification = product["productSpecification"]
    orders = [
        {
            "productOrderId": order["id"],
            "orderItemId": order["orderItemId"],
            "orderItemAction": order["orderItemAction"],
        }
        for order in product.get("productOrder", ())
    ]
    relationships = [
        {
            "relationshipType": entry["type"],
            "product": entry["product"] | {"href": href(entry["product"]["id"])},
        }
        for entry in product.get("productRelationship", ())
    ]
    return {name: product[name] for name in SAME if name in product} | {
        "href": href(record.id),
        "billingAccount": {"id": record.owner},
        "place": [product["place"]] if "place" in product else [],
        "productCharacteristic": product["characteristic"],
        "productOffering": product.get("productOffering")
        or {"id": specification["id"], "name": specification["name"]},
        "productOrderItem": orders,
        "productPrice": [],
        "productRelationship": relationships,
    }
