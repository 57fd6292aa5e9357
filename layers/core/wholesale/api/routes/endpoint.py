"""Where and how an operator is notified."""

from wholesale.accounts import endpoints
from wholesale.api.http import Response, as_json
from wholesale.api.routing import PROVIDER, V2, ApiRoute, Call


def get_endpoint(call: Call) -> Response:
    """Read your endpoint's settings. Each secret shows as `(hidden)`."""
    return as_json(200, endpoints.view(call.use.operators.get(call.operator)))


def patch_endpoint(call: Call) -> Response:
    """Change your endpoint's settings.

    When the host, port or scheme of `url` or `tokenUrl` changes, the headers, `oauth` and the client
    certificate are dropped, except for those that the same request gives.
    """
    changed = call.use.endpoint_manager.patch(call.operator, call.document(endpoints.EndpointPatch))
    return as_json(200, endpoints.view(changed))


def send_test(call: Call) -> Response:
    """Send a signed TestNotification now.

    The answer has the `status` that your endpoint gave, or else the `error`. Up to ten a minute.
    """
    return as_json(200, call.use.endpoint_manager.test(call.operator))


def rotate_secret(call: Call) -> Response:
    """Rotate the signing secret.

    The old and the new secret both sign for 24 hours.
    """
    return as_json(200, {"signingSecret": call.use.endpoint_manager.rotate_secret(call.subject)})


_OWN = f"{V2}/endpoint"

ROUTES = [
    ApiRoute("GET", _OWN, "getEndpoint", get_endpoint, {200: "Endpoint"}, scope="admin"),
    ApiRoute(
        "PATCH", _OWN, "patchEndpoint", patch_endpoint, {200: "Endpoint"}, "EndpointPatch", scope="admin"
    ),
    ApiRoute("POST", f"{_OWN}/test", "testEndpoint", send_test, {200: "TestResult"}, scope="admin"),
    ApiRoute(
        "POST", f"{_OWN}/signingSecret", "rotateOwnSecret", rotate_secret, {200: "Secret"}, scope="admin"
    ),
    ApiRoute(
        "POST",
        PROVIDER + "/operator/{operatorId}/signingSecret",
        "rotateSecret",
        rotate_secret,
        {200: "Secret"},
    ),
]
