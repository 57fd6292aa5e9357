"""The Product of the Product Inventory specification.

Products are stored without the fields that hold their default, to stay within one write unit. So
the defaults below are part of the storage format: never change one.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wholesale.documents import Document, Identifier, Timestamp
from wholesale.files.layout import MAX_NAME, MAX_VALUE
from wholesale.messages import message

ACCESS = "ACCESS"
LINK = "linkId"
MAX_LINK = 50

Text = Annotated[str, Field(min_length=1, max_length=MAX_VALUE)]


class ProductCharacteristic(Document):
    name: Annotated[
        str, Field(max_length=MAX_NAME, pattern=r"^[^\s\x00-\x1f]([^\x00-\x1f]*[^\s\x00-\x1f])?$")
    ]
    value: Annotated[str, Field(max_length=MAX_VALUE, pattern=r"^[^\x00]*$")]
    class_name: Text = Field("ProductCharacteristic", alias="@type")
    base_type: Text | None = Field(None, alias="@baseType")


class Place(Document):
    id: Text
    name: Text
    role: Text
    referred_type: Text = Field("OPLAddress", alias="@referredType")


class ProductRef(Document):
    id: Text
    referred_type: Text = Field("Product", alias="@referredType")


class ProductRelationship(Document):
    type: Literal["bundled", "RELIES_ON", "TARGETS"]
    product: ProductRef
    class_name: Text = Field("ProductRelationship", alias="@type")
    base_type: Text | None = Field(None, alias="@baseType")


class ProductOfferingRef(Document):
    id: Text
    name: Text
    referred_type: Text = Field("ProductOffering", alias="@referredType")


class ProductOrderRef(Document):
    id: Text
    order_item_id: Text
    order_item_action: Text
    referred_type: Text = Field("WHProductOrder", alias="@referredType")


class ProductSpecificationRef(Document):
    id: Text
    version: Text | None = None
    name: Text
    referred_type: Text = Field("ProductSpecification", alias="@referredType")


class RelatedPartyRef(Document):
    id: Text
    name: Text
    role: Text
    referred_type: Text = Field("Organization", alias="@referredType")


class Product(Document):
    id: Identifier | None = None
    description: str | None = None
    is_bundle: bool = False
    is_customer_visible: bool = True
    name: str | None = None
    product_serial_number: str | None = None
    start_date: Timestamp
    status: Literal["active", "terminated"]
    termination_date: Timestamp | None = None
    class_name: Text = Field("Product", alias="@type")
    base_type: Text | None = Field(None, alias="@baseType")
    product_offering: ProductOfferingRef | None = None
    product_order: list[ProductOrderRef] | None = None
    characteristic: list[ProductCharacteristic] = Field([])
    product_characteristic: list[ProductCharacteristic] | None = None
    product_relationship: list[ProductRelationship] | None = None
    related_party: list[RelatedPartyRef]
    product_specification: ProductSpecificationRef
    place: Place | None = None


class ProviderProduct(Product):
    """A Product with what only the provider sees."""

    agreement: Text | None = None
    being_processed: bool = False

    @property
    def owner(self) -> str:
        return next(party.id for party in self.related_party if party.role == "owner")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.product_characteristic is not None:
            if (
                "characteristic" in self.model_fields_set
                and self.characteristic != self.product_characteristic
            ):
                raise ValueError(
                    message("characteristic and productCharacteristic differ; send only one of them")
                )
            self.characteristic, self.product_characteristic = self.product_characteristic, None
        if len({entry.name.casefold() for entry in self.characteristic}) < len(self.characteristic):
            raise ValueError(message("Two characteristics have the same name, letter case aside; remove one"))
        if any(entry.name == LINK and len(entry.value) > MAX_LINK for entry in self.characteristic):
            raise ValueError(message("The linkId is over {most} characters; shorten it", most=MAX_LINK))
        if sum(party.role == "owner" for party in self.related_party) != 1:
            raise ValueError(message("relatedParty needs exactly one entry with the role owner"))
        return self
