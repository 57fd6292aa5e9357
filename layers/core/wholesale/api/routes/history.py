"""A product's history, for its owners and for the provider."""

from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routing import INVENTORY, PROVIDER, ApiRoute, Call
from wholesale.journal import history


def get_history(call: Call) -> Response:
    """List a product's changes, newest first.

    A change is here within a minute. An operator sees only the time in which the product was its own.
    """
    paging = Paging(call.request, history.CURSOR)
    start = history.change_at(paging.cursor)
    page = call.use.history.page(call.path["productId"], call.operator or None, start, paging.limit)
    return as_json(200, page.entries, paging.link(page.cursor))


ROUTES = [
    ApiRoute("GET", prefix + "/product/{productId}/history", name, get_history, {200: "History"}, "", PAGING)
    for prefix, name in ((INVENTORY, "getHistory"), (PROVIDER, "getProviderHistory"))
]
