"""Finding products, and one product with its history."""

from contextlib import suppress

from wholesale.documents import ID_PATTERN
from wholesale.errors import Refusal
from wholesale.files.layout import plain_id
from wholesale.inventory import views
from wholesale.inventory.record import Body
from wholesale.journal import history
from wholesale.portal.routing import PAGE_ROWS, PageRoute, Visit
from wholesale.search import finder
from wholesale.web.http import Response

_CHANGES = 20


def search(visit: Visit) -> Response:
    """One field takes a product's id, or any value that can be searched for."""
    text, after = visit.parameter("q"), visit.parameter("after", finder.CURSOR)
    query = finder.Query(visit.caller.operator or visit.parameter("operator", ID_PATTERN))
    page = visit.use.product_finder.page(query._replace(value=text), PAGE_ROWS, after)
    by_id = (
        visit.use.product_finder.page(query._replace(ids=(plain_id(text),)), 1).records
        if text and not after
        else []
    )
    view = views.for_owner if visit.caller.operator else views.for_provider
    return visit.page(
        "products",
        products=[view(record) for record in {record.id: record for record in by_id + page.records}.values()],
        following=page.following,
        after=after,
        text=text or "",
        searchable=list(visit.use.product_finder.index.searchable.names.values()),
        operators=[] if visit.caller.operator else list(visit.use.operators.all()),
        chosen=query.operator,
    )


def show(visit: Visit) -> Response:
    product_id, after = visit.path["product"], visit.parameter("after", history.CURSOR)
    changes = None
    with suppress(Refusal):
        changes = visit.use.history.page(
            product_id, visit.caller.operator, history.change_at(after), _CHANGES
        )
    try:
        product: Body | None = _product(visit, product_id)
    except Refusal:
        if changes is None:
            raise
        product = None  # A former owner keeps the history of its own time.
    changes = changes or history.HistoryPage([], None)
    return visit.page(
        "product",
        id=product_id,
        product=product,
        history=changes,
        after=after,
        labels=_labels(visit, changes),
    )


def _labels(visit: Visit, changes: history.HistoryPage) -> dict[str, str]:
    """Returns the labels of the keys that made the changes, if the viewer may list keys."""
    if visit.caller.operator and not visit.caller.may("admin"):
        return {}
    operators = {visit.caller.operator or e["operatorId"] for e in changes.entries if e["source"] == "task"}
    keys = (key for operator in operators for key in visit.use.key_manager.all(operator, with_revoked=True))
    return {key.id: key.label for key in keys if key.label}


def _product(visit: Visit, product_id: str) -> Body:
    if visit.caller.operator:
        return views.for_owner(visit.use.lookup.own(visit.caller.operator, product_id))
    return views.for_provider(visit.use.products.get(product_id))


ROUTES = [
    PageRoute("GET", path, handler, role=role)
    for path, handler in (("/products", search), ("/products/{product}", show))
    for role in ("operator", "provider")
]
