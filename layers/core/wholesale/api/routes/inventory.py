"""What an operator has: its products, its equipment as a file, its priority links."""

from wholesale.api.http import Response, as_json
from wholesale.api.paging import PAGING, Paging
from wholesale.api.routing import INVENTORY, V2, ApiRoute, Call, Parameter
from wholesale.documents import ID_PATTERN
from wholesale.errors import Fault, Problem, Refusal
from wholesale.inventory import lookup
from wholesale.inventory.product import LINK
from wholesale.messages import message

_FILTER = (
    Parameter(
        "productSpecification.id", "Such as ACCESS.", {"type": "string", "minLength": 1}, required=True
    ),
    Parameter(
        "productCharacteristic.name", "Only linkId.", {"type": "string", "enum": [LINK]}, required=True
    ),
    Parameter(
        "productCharacteristic.value", "The link's id.", {"type": "string", "minLength": 1}, required=True
    ),
)
_ASSENT = Parameter(
    "X_CLIENT_ASSENT",
    "Whether the customer has agreed to this lookup.",
    {"type": "string", "enum": ["TRUE", "FALSE"]},
    "header",
    required=True,
)


def get_product(call: Call) -> Response:
    """Read one of your products."""
    return as_json(200, call.use.lookup.by_id(call.operator, call.path["productId"]))


def find_product(call: Call) -> Response:
    """Find the active product on a link.

    Of another operator's product you see less, and no equipment.
    """
    specification, name, link_id = given = [call.request.parameter(wanted.name) or "" for wanted in _FILTER]
    assent = (call.request.header(_ASSENT.name) or "FALSE").upper()
    faults = [
        Fault(Problem.MISSING_PARAMETER, message("Add the parameter {name}.", name=wanted.name))
        for wanted, value in zip(_FILTER, given, strict=True)
        if not value
    ]
    if name not in ("", LINK):
        faults.append(
            Fault(Problem.BAD_PARAMETER, message("Set productCharacteristic.name to {link}.", link=LINK))
        )
    if assent not in ("TRUE", "FALSE"):
        faults.append(Fault(Problem.BAD_HEADER, message("Set {name} to TRUE or FALSE.", name=_ASSENT.name)))
    if faults:
        raise Refusal.of(faults)
    if assent == "FALSE":
        raise Refusal(
            Problem.FORBIDDEN,
            message("Get the customer's consent, then send {name}: TRUE.", name=_ASSENT.name),
        )
    return as_json(200, call.use.lookup.by_link(call.operator, specification, link_id))


def export(call: Call) -> Response:
    """Export your equipment.

    The characteristics that you may edit, in the report's layout, so each page is valid input.
    """
    paging = Paging(call.request, rf"[AP]{ID_PATTERN}\.[0-9]{{1,5}}")
    listing, _, given = (paging.cursor or "").partition(".")
    start = lookup.EquipmentCursor(listing, int(given)) if listing else lookup.EquipmentCursor()
    text, following = call.use.lookup.equipment_file(call.operator, start, paging.limit)
    link = paging.link(f"{following.listing}.{following.rows_given}" if following else None)
    return Response(200, text, {"Content-Type": "text/csv; charset=UTF-8"} | link)


def list_priority_links(call: Call) -> Response:
    """List your current priority links."""
    return priority_links_of(call, call.operator)


def get_allowance(call: Call) -> Response:
    """Read how many priority links you may have, and when you may next change them.

    `nextUpdateAt` is absent when you may do so now. `staleLinks` are those of your set that are no longer
    yours or active; in a set of over 20,000, a `Link` header leads to the rest.
    """
    paging = Paging(call.request, "[0-9]{1,9}")
    view, following = call.use.allowances.view(call.operator, int(paging.cursor or 0))
    return as_json(200, view, paging.link(str(following) if following else None))


def priority_links_of(call: Call, operator: str) -> Response:
    paging = Paging(call.request, r"[0-9]{1,15}\.[0-9]{1,9}")
    version, start = map(int, (paging.cursor or "0.0").split("."))
    current, links = call.use.priority.page(operator, start, paging.limit)
    if paging.cursor and version != current.task_id:
        raise Refusal(
            Problem.BAD_PARAMETER,
            message("The set was replaced while you read it; start from the first page."),
        )
    end = start + len(links)
    link = paging.link(f"{current.task_id}.{end}" if end < current.size else None)
    return as_json(200, [{"linkId": link_id} for link_id in links], link)


ROUTES = [
    ApiRoute("GET", f"{V2}/equipment", "exportEquipment", export, {200: "Csv"}, "", PAGING),
    ApiRoute(
        "GET", f"{V2}/priorityLink", "listPriorityLinks", list_priority_links, {200: "Links"}, "", PAGING
    ),
    ApiRoute(
        "GET",
        f"{V2}/priorityLinkAllowance",
        "getAllowance",
        get_allowance,
        {200: "Allowance"},
        "",
        PAGING[1:],
    ),
    ApiRoute(
        "GET", f"{INVENTORY}/product", "findProduct", find_product, {200: "Product"}, "", (*_FILTER, _ASSENT)
    ),
    ApiRoute("GET", INVENTORY + "/product/{productId}", "getProduct", get_product, {200: "Product"}),
]
