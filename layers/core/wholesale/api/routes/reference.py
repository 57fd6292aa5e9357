"""The API's description of itself."""

from wholesale.api import openapi, page
from wholesale.api.http import Response, as_json
from wholesale.api.routing import ApiRoute, Call


def get_document(call: Call) -> Response:
    """Read the OpenAPI document."""
    document = openapi.document(call.routes)
    return as_json(200, document | {"servers": [{"url": call.request.url()}]})


def get_page(call: Call) -> Response:
    """Browse the reference."""
    headers = {
        "Content-Type": "text/html; charset=UTF-8",
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    }
    return Response(200, page.render(openapi.document(call.routes)), headers)


ROUTES = [
    ApiRoute("GET", "/openapi.json", "getOpenApi", get_document, {200: "Anything"}),
    ApiRoute("GET", "/docs", "getReference", get_page, {200: "Html"}),
]
