"""An operator's equipment as a file to edit and send back."""

from wholesale.documents import validate
from wholesale.errors import Refusal
from wholesale.exports.inventory import ExportCreate
from wholesale.portal.routing import PageRoute, Visit
from wholesale.web.http import Response

_LATEST = 10


def list_exports(visit: Visit, refusal: Refusal | None = None) -> Response:
    return visit.page("exports", refusal, exports=visit.use.exporter.latest(visit.operator, _LATEST))


def create(visit: Visit) -> Response:
    given = {"format": visit.form.text("format"), "specification": visit.form.text("specification") or None}
    export = visit.use.exporter.request(visit.operator, validate(ExportCreate, given))
    return visit.redirect(f"/exports/{export.id}")


def show(visit: Visit) -> Response:
    return visit.page("export", export=visit.use.exporter.get(visit.operator, visit.path["export"]))


def download(visit: Visit) -> Response:
    export = visit.use.exporter.get(visit.operator, visit.path["export"])
    url = visit.use.exporter.view(export).get("url")
    return Response(303, headers={"Location": url}) if url else visit.redirect(f"/exports/{export.id}")


ROUTES = [
    PageRoute("GET", "/exports", list_exports),
    PageRoute("POST", "/exports", create, retype=list_exports),
    PageRoute("GET", "/exports/{export}", show),
    PageRoute("GET", "/exports/{export}/file", download),
]
