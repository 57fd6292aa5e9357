"""Listing and finding products: TM Forum's v4 for an operator, and the same filters for the provider."""

import re
from collections.abc import Callable, Collection
from urllib.parse import quote

from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routing import PROVIDER, TMF, ApiRoute, Call, Parameter
from wholesale.errors import Problem, Refusal, shown
from wholesale.inventory import tmf, views
from wholesale.inventory.product import ProviderProduct
from wholesale.inventory.record import Body, ProductRecord
from wholesale.messages import Message, message
from wholesale.search import finder

MAX_OFFSET = 10_000
_MOST_IDS = 100
_TEXT = {"type": "string"}
_FIELDS = Parameter("fields", "First-level fields, separated by commas; `id` and `href` always stay.", _TEXT)
_OPERATOR = Parameter("operator", "Only this operator's products.", _TEXT)
_FILTERS = (
    Parameter("id", f"Up to {_MOST_IDS} ids, separated by commas.", _TEXT),
    Parameter("status", "`active` or `terminated`.", _TEXT),
    Parameter("productSpecification.id", "Such as ACCESS.", _TEXT),
    Parameter("productCharacteristic.name", "`linkId`, or one that the provider has made searchable.", _TEXT),
    Parameter(
        "productCharacteristic.value",
        "In any letter case. With no name, any searchable one may have it.",
        _TEXT,
    ),
    Parameter("offset", "How many to skip.", {"type": "integer", "minimum": 0, "maximum": MAX_OFFSET}),
    _FIELDS,
    *PAGING,
)


def _several(call: Call, name: str) -> tuple[str, ...] | None:
    texts = call.request.query.get(name)
    return None if texts is None else tuple(part.strip() for text in texts for part in text.split(","))


def _known(what: Message, given: Collection[str], known: Collection[str]) -> None:
    if unknown := sorted({*given} - {*known}):
        raise Refusal(
            Problem.BAD_PARAMETER,
            message(
                "There is no {what} {name}; pick from {names}.",
                what=what,
                name=shown(unknown[0]),
                names=", ".join(known),
            ),
        )


def _picking(call: Call, known: Collection[str]) -> Callable[[Body], Body]:
    asked = {*(_several(call, _FIELDS.name) or ())} - {""}
    _known(message("field"), asked, (*known, "none"))  # TM Forum's guidelines have `fields=none`.
    return lambda view: {
        name: value for name, value in view.items() if not asked or name in ("id", "href", *asked)
    }


def _v4(call: Call) -> Callable[[ProductRecord], Body]:
    pick, base = _picking(call, tmf.FIELDS), call.request.url(f"{TMF}/product/")
    return lambda record: pick(tmf.as_v4(record, lambda product_id: base + quote(product_id, safe="")))


def _listed(call: Call, operator: str | None, view: Callable[[ProductRecord], Body]) -> Response:
    request, paging = call.request, Paging(call.request, finder.CURSOR)
    offset, ids, statuses = request.parameter("offset") or "0", _several(call, "id"), _several(call, "status")
    if not re.fullmatch("[0-9]{1,5}", offset) or int(offset) > MAX_OFFSET:
        raise Refusal(
            Problem.BAD_PARAMETER,
            message("Set offset from 0 to {most:,}; beyond that, follow the Link header.", most=MAX_OFFSET),
        )
    if len(ids or ()) > _MOST_IDS:
        raise Refusal(Problem.BAD_PARAMETER, message("Give at most {most} ids.", most=_MOST_IDS))
    _known(message("status"), statuses or (), tmf.STATUSES)
    query = finder.Query(
        operator, ids, statuses, *(request.parameter(wanted.name) for wanted in _FILTERS[2:5])
    )
    page = call.use.product_finder.page(query, paging.limit, paging.cursor, int(offset))
    link = paging.link(page.following, offset=str(page.to_skip) if page.to_skip else None)
    return as_json(200, list(map(view, page.records)), link | {"X-Result-Count": str(len(page.records))})


def list_products(call: Call) -> Response:
    """List or find your products, as TMF637 v4 defines them.

    A changed value is found within a minute. The separators of a MAC address do not matter.
    """
    return _listed(call, call.operator, _v4(call))


def get_product(call: Call) -> Response:
    """Read one of your products, as TMF637 v4 defines it."""
    view = _v4(call)
    return as_json(200, view(call.use.lookup.own(call.operator, call.path["productId"])))


def list_all_products(call: Call) -> Response:
    """List or find every operator's products."""
    named = call.request.parameter(_OPERATOR.name)
    pick = _picking(call, [str(field.alias) for field in ProviderProduct.model_fields.values()])
    operator = None if named is None else call.use.operators.get(named).id
    return _listed(call, operator, lambda record: pick(views.for_provider(record)))


ROUTES = [
    ApiRoute(
        "GET",
        f"{TMF}/product",
        "listProductsV4",
        list_products,
        {200: "ProductsV4"},
        "",
        _FILTERS,
        strict=True,
    ),
    ApiRoute(
        "GET", TMF + "/product/{productId}", "getProductV4", get_product, {200: "ProductV4"}, "", (_FIELDS,)
    ),
    ApiRoute(
        "GET",
        f"{PROVIDER}/product",
        "listAllProducts",
        list_all_products,
        {200: "ProviderProducts"},
        "",
        (_OPERATOR, *_FILTERS),
        strict=True,
    ),
]
