"""Decides what the provider, the owner and other operators each see of a product."""

import hashlib
import json
from functools import cache
from typing import Any, get_args

from wholesale.documents import Document
from wholesale.inventory.policy import Policy
from wholesale.inventory.product import ProviderProduct
from wholesale.inventory.record import Body, ProductRecord

_PROVIDER_ONLY = ("agreement", "beingProcessed")
_FOR_ANYONE = (
    "id",
    "description",
    "isBundle",
    "isCustomerVisible",
    "startDate",
    "status",
    "@type",
    "productSpecification",
    "place",
)


def operators_part(body: Body) -> Body:
    return {name: value for name, value in body.items() if name not in _PROVIDER_ONLY}


def field_of(body: Body, name: str) -> object:
    """Returns a top-level field, or the default that storage leaves out. An empty body has no defaults."""
    return body.get(name, _defaults().get(name) if body else None)


@cache
def _defaults() -> Body:
    fields = ProviderProduct.model_fields.values()
    return {str(field.alias): field.default for field in fields if isinstance(field.default, bool | str)}


def _whole(record: ProductRecord) -> Body:
    """Fills in the defaults.

    It does not validate, so a stored product opens even if it breaks a later rule.
    """
    return _with_defaults(ProviderProduct, record.body | {"id": record.id})


def _with_defaults(model: type[Document], stored: Body) -> Body:
    whole = {}
    for name, default, part in _fields_of(model):
        if (value := stored.get(name, default)) is None:
            continue
        if part is None:
            whole[name] = value
        elif isinstance(value, list):
            whole[name] = [_with_defaults(part, entry) for entry in value]
        else:
            whole[name] = _with_defaults(part, value)
    return whole


@cache
def _fields_of(model: type[Document]) -> list[tuple[str, Any, type[Document] | None]]:
    """Returns each field's JSON name, its default, and its own model if it has one."""
    return [
        (str(field.alias), None if field.is_required() else field.default, _model_in(field.annotation))
        for field in model.model_fields.values()
    ]


def _model_in(annotation: Any) -> type[Document] | None:
    if isinstance(annotation, type) and issubclass(annotation, Document):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _with_both_names(view: Body) -> Body:
    """The specification's field table says `characteristic`, and its GET samples `productCharacteristic`."""
    return view | {"productCharacteristic": view["characteristic"]}


def etag(record: ProductRecord) -> str:
    """Returns a hash of the body.

    The version would not do, as it also rises on writes that change no field.
    """
    return f'"{hashlib.sha256(json.dumps(record.body, sort_keys=True).encode()).hexdigest()[:32]}"'


def for_provider(record: ProductRecord) -> Body:
    return _with_both_names(_whole(record))


def for_notification(record: ProductRecord) -> Body:
    return operators_part(_whole(record))


def for_owner(record: ProductRecord) -> Body:
    return _with_both_names(for_notification(record))


def for_others(record: ProductRecord, policy: Policy) -> Body:
    """Whatever the owner may edit counts as its equipment data, and is hidden."""
    whole = _whole(record)
    view = {name: whole[name] for name in _FOR_ANYONE if name in whole}
    view["relatedParty"] = [party for party in whole["relatedParty"] if party["role"] == "owner"]
    view["characteristic"] = [entry for entry in whole["characteristic"] if policy.protects(entry["name"])]
    return _with_both_names(view)
