"""The provider's routes for products."""

from wholesale.api.http import Response, as_json
from wholesale.api.routing import PROVIDER, ApiRoute, Call, Parameter
from wholesale.documents import parse_object
from wholesale.inventory import views
from wholesale.inventory.record import ProductRecord
from wholesale.messages import message
from wholesale.provider.writer import Precondition
from wholesale.sync.importing import import_lines, parse_product

_NOTIFY = Parameter("notify", "Set to false for a first migration.", {"type": "boolean", "default": True})
_MODE = Parameter(
    "mode",
    "`replace` stores each line as a PUT would. `sync` merges it, and keeps the values that operators set.",
    {"type": "string", "enum": ["replace", "sync"], "default": "replace"},
)
_DRY_RUN = Parameter("dryRun", "Give each line's result, but change nothing.", {"type": "boolean"})
_IF_MATCH = Parameter("If-Match", "Only if the product still has this `ETag`.", {"type": "string"}, "header")
_IF_NONE_MATCH = Parameter("If-None-Match", "`*`: only if the product is new.", {"type": "string"}, "header")


def _precondition(call: Call) -> Precondition:
    def tags(parameter: Parameter) -> tuple[str, ...] | None:
        text = call.request.header(parameter.name)
        # A proxy that compresses may weaken a tag, and a shell may eat its quotes.
        bare = (tag.strip().removeprefix("W/").strip('"') for tag in (text or "").split(","))
        return None if text is None else tuple(tag if tag == "*" else f'"{tag}"' for tag in bare)

    return Precondition(tags(_IF_MATCH), tags(_IF_NONE_MATCH) or ())


def _shown(record: ProductRecord, status: int = 200) -> Response:
    return as_json(status, views.for_provider(record), {"ETag": views.etag(record)})


def put_product(call: Call) -> Response:
    """Create or replace a product.

    It replaces the values that the operator has set too; PATCH does not. The owner is notified of the
    creation or the change; an identical product notifies no one.
    """
    product = parse_product(call.request.body())
    written = call.use.writer(call.key_id).put(call.path["productId"], product, _precondition(call))
    return _shown(written.record, 201 if written.outcome == "created" else 200)


def patch_product(call: Call) -> Response:
    """Change parts of a product.

    A JSON merge patch, except that `characteristic` is merged by name, and a `value` of null removes one.
    A new owner drops every value that the old one set.
    """
    patch = parse_object(call.request.body(), message("The patch"))
    return _shown(
        call.use.writer(call.key_id).patch(call.path["productId"], patch, _precondition(call)).record
    )


def get_product(call: Call) -> Response:
    """Read a product, with `agreement` and `beingProcessed`."""
    return _shown(call.use.products.get(call.path["productId"]))


def terminate_product(call: Call) -> Response:
    """Terminate a product.

    It stays readable by id, and its owner is notified of the removal.
    """
    call.use.writer(call.key_id).terminate(call.path["productId"], _precondition(call))
    return Response(204)


def import_products(call: Call) -> Response:
    """Import up to 1,000 products.

    JSON Lines, one product with its `id` on each. Each gets a result; good lines apply when others fail.
    In a sync, a line may be part of a product, or a table's row as `{"columns": {"productId": ...}}`.
    Any `Content-Type` will do, such as `application/x-ndjson`.
    """
    request = call.request
    sync = request.choice(_MODE.name, _MODE.schema["enum"]) == "sync"
    writer = call.use.writer(
        call.key_id, notify=request.flag(_NOTIFY.name, default=True), dry_run=request.flag(_DRY_RUN.name)
    )
    return as_json(200, import_lines(writer, request.body(), sync))


_ONE = PROVIDER + "/product/{productId}"
_PRODUCT = "ProviderProduct"

ROUTES = [
    ApiRoute(
        "PUT",
        _ONE,
        "putProduct",
        put_product,
        {200: _PRODUCT, 201: _PRODUCT},
        _PRODUCT,
        (_IF_MATCH, _IF_NONE_MATCH),
    ),
    ApiRoute("PATCH", _ONE, "patchProduct", patch_product, {200: _PRODUCT}, "ProductPatch", (_IF_MATCH,)),
    ApiRoute("GET", _ONE, "getProviderProduct", get_product, {200: _PRODUCT}),
    ApiRoute("DELETE", _ONE, "terminateProduct", terminate_product, {204: ""}, "", (_IF_MATCH,)),
    ApiRoute(
        "POST",
        f"{PROVIDER}/productImport",
        "importProducts",
        import_products,
        {200: "Imported"},
        "Lines",
        (_MODE, _DRY_RUN, _NOTIFY),
    ),
]
