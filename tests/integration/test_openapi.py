"""The service keeps to its OpenAPI document."""

import json
from http import HTTPStatus
from urllib.parse import quote

import jsonschema
import pytest
import schemathesis
from hypothesis import given, settings
from schemathesis import checks

from tests.support.http import BATCH, LINKS, equipment, links
from tests.support.runs import Runs
from tests.support.world import ME, OTHER
from wholesale.api.openapi import document
from wholesale.api.routes.registry import ROUTES
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer

CHECKS = (
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
)
PICKY = ("submitV1", "submitV2", "cancelV1", "cancelV2", "findProduct", "putProduct")
"""Routes that random requests do not satisfy; tests/e2e/test_generated_client.py calls them."""


def as_wsgi(world):
    def application(environ, start_response):
        headers = {name[5:]: value for name, value in environ.items() if name.startswith("HTTP_")}
        headers |= {"Content-Type": environ["CONTENT_TYPE"]} if "CONTENT_TYPE" in environ else {}
        url = f"{quote(environ['PATH_INFO'].encode('latin-1'))}?{environ['QUERY_STRING']}"
        reply = world.call(environ["REQUEST_METHOD"], url, environ["wsgi.input"].read(), headers, who=None)
        start_response(f"{reply.status} {HTTPStatus(reply.status).phrase}", list(reply.headers.items()))
        return [reply.text.encode()]

    return application


@pytest.fixture
def busy_world(world):
    """Something of every kind exists, so that generated requests also get past the 404s."""
    world.put_operator(ME, priorityLinkLimitPercent=100)
    world.stock(samples.access("500"))
    world.endpoint = lambda *_: Answer(400, "HTTP 400")
    world.complete(equipment("1;serialNumber;A"))
    world.complete(links("500"), LINKS)
    return world


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.name)
def test_generated_requests_get_documented_answers(busy_world, route):
    application = as_wsgi(busy_world)
    operation = schemathesis.openapi.from_wsgi("/openapi.json", application)[route.path][route.method]
    key = busy_world.keys["provider"] if route.role == "provider" else busy_world.new_key("admin")
    headers = {"Authorization": f"Bearer {key}"}
    real = {"taskId": "1", "productId": "1", "operatorId": ME}
    if "{exportId}" in route.path:
        real["exportId"] = busy_world.call("POST", f"{BATCH}/export").json["id"]
        busy_world.run()
    if "{runId}" in route.path:
        runs, file = Runs(busy_world), "productId;char.macAddress\n1;A\n"
        waiting = route.name == "cancelSyncRun"
        run = runs.reserve(file) if waiting else runs.sync(file, dryRun=route.name == "applySyncRun")
        real["runId"] = run["id"]
    if "{keyId}" in route.path:
        real["keyId"] = busy_world.provider("POST", f"/operator/{ME}/key").json["id"]
    statuses = []

    @settings(max_examples=30)
    @given(
        operation.as_strategy(schemathesis.GenerationMode.POSITIVE)
        | operation.as_strategy(schemathesis.GenerationMode.NEGATIVE)
    )
    def check(case):
        if len(statuses) % 2 == 0:
            case.path_parameters = {
                name: real.get(name, value) for name, value in case.path_parameters.items()
            }
            case.headers.update({"TMF_REQUEST_SENDER": ME})
            case.headers.pop("On-Behalf-Of", None)
        response = case.call(headers=headers)
        statuses.append(response.status_code)
        case.validate_response(response, checks=list(CHECKS))

    check()
    assert set(statuses) - {401, 405}
    assert route.name in PICKY or set(statuses) & set(route.replies)


def test_all_notifications_match_their_schemas(busy_world):
    busy_world.put(samples.device("2", OTHER))
    busy_world.wait(10)
    busy_world.call("POST", f"{BATCH}/endpoint/test", who=busy_world.new_key("admin"))
    bodies = [json.loads(attempt.body) for attempt in busy_world.attempts]
    for body in bodies:
        content = document(ROUTES)["webhooks"][body["eventType"]]["post"]["requestBody"]["content"]
        jsonschema.validate(
            body, content["application/json"]["schema"] | {"components": document(ROUTES)["components"]}
        )
    assert {body["eventType"] for body in bodies} == set(document(ROUTES)["webhooks"])


def test_the_reference_page_shows_every_route(world):
    page = world.get("/docs", who=None)
    assert page.headers["Content-Type"].startswith("text/html")
    assert [
        route.name for route in ROUTES if f"<b>{route.method}</b><code>{route.path}</code>" not in page.text
    ] == []
