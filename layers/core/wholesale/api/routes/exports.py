"""An operator's whole inventory as one file."""

from wholesale.api.http import Response, as_json
from wholesale.api.routing import V2, ApiRoute, Call
from wholesale.exports.inventory import ExportCreate


def create_export(call: Call) -> Response:
    """Start an export of all your editable characteristics.

    The file has the column `exportedValue`, so when it is sent back only the cells that you edited apply,
    and only if nobody has changed them since.
    """
    export = call.use.exporter.request(call.operator, call.document(ExportCreate, optional=True))
    location = call.request.url(f"{V2}/export/{export.id}")
    return as_json(202, call.use.exporter.view(export), {"Location": location})


def get_export(call: Call) -> Response:
    """Read an export.

    Once it is `done`, `url` is a link to the file, signed afresh for each request.
    """
    return as_json(200, call.use.exporter.view(call.use.exporter.get(call.operator, call.path["exportId"])))


ROUTES = [
    ApiRoute(
        "POST", f"{V2}/export", "createExport", create_export, {202: "Export"}, "ExportCreate", scope="read"
    ),
    ApiRoute("GET", V2 + "/export/{exportId}", "getExport", get_export, {200: "Export"}),
]
