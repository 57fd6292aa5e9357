"""An operator's priority links, and its allowance."""

from wholesale.accounts.access import scope_to_run
from wholesale.errors import Refusal
from wholesale.portal.pages.uploads import submit_dry_run, with_drop_zone
from wholesale.portal.routing import PageRoute, Visit
from wholesale.web.http import Response

_LINKS = 200


def show(visit: Visit, refusal: Refusal | None = None) -> Response:
    start = visit.count("start")
    allowance, unchecked = (None, None) if start else visit.use.allowances.view(visit.operator)
    current, links = visit.use.priority.page(visit.operator, start, _LINKS)
    return with_drop_zone(
        visit,
        "links",
        refusal,
        allowance=allowance,
        unchecked=unchecked,
        links=links,
        set_by=current.task_id,
        start=start,
        following=start + len(links) if start + len(links) < current.size else None,
    )


_PAGE = PageRoute("GET", "/links", show)
ROUTES = [
    _PAGE,
    _PAGE.for_provider(),
    PageRoute("POST", "/links", submit_dry_run, scope_to_run(dry_run=True), retype=show),
]
