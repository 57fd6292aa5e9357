"""Every route in the table, with every kind of key. A new route is walked without anyone adding it here."""

import re

import pytest

from tests.support.http import BATCH, LINKS, MULTIPART, envelope, equipment, links, v1_metadata, v2_metadata
from tests.support.runs import Runs
from tests.support.world import ME, OTHER
from wholesale.api.routes.registry import ROUTES
from wholesale.local import samples
from wholesale.notifications.http.transport import Answer

SECRET = "PRIVATE"
FILE = equipment(f"500;serialNumber;{SECRET}2")
BODIES = {
    "": b"",
    "SubmissionV1": envelope(v1_metadata(), FILE),
    "SubmissionV2": envelope(v2_metadata(id=ME), FILE),
    "UploadCreate": v2_metadata(id=ME) | {"fileName": "a", "size": 1},
    "OperatorUpdate": {"name": "Taken over"},
    "KeyCreate": {},
    "ProviderProduct": samples.device("500", OTHER),
    "ExportCreate": {},
    "SyncRunCreate": {"fileName": "a", "size": 1},
    "ProductPatch": {"description": "Taken over"},
    "ReplayCreate": {"since": "2027-01-01T00:00:00Z"},
    "OperatorPatch": {"name": "Taken over"},
    "EndpointPatch": {"url": "https://elsewhere.example.com/4"},
    "Lines": samples.device("500", OTHER),
}
OWN_AFFAIR = ("createExport", "replayEvents")
"""Their bodies name no operator, so with the other's key they are about the other."""
PARAMETERS = {
    "productSpecification.id": "ACCESS",
    "productCharacteristic.name": "linkId",
    "productCharacteristic.value": "500",
}


@pytest.fixture
def attempt(world):
    """The operator has one of everything; `attempt` asks for it in the operator's name."""
    world.put_operator(ME, priorityLinkLimitPercent=100)
    world.stock(samples.access("500"), samples.access(SECRET, id="501"))
    world.endpoint = lambda *_: Answer(500, f"HTTP 500 {SECRET}")
    task_id = world.complete(equipment(f"500;serialNumber;{SECRET}"), name=SECRET)
    world.complete(links(SECRET), LINKS)
    export_id = world.call("POST", f"{BATCH}/export").json["id"]
    world.run()
    ids = {
        "exportId": export_id,
        "runId": Runs(world).sync("productId;status\n500;active\n")["id"],
        "taskId": task_id,
        "productId": "500",
        "operatorId": ME,
        "keyId": world.keys[ME].split(".")[2],
    }

    def attempt(route, who, more=None, query=""):
        query += "&".join(
            f"{p.name}={PARAMETERS[p.name]}" for p in route.parameters if p.required and p.where == "query"
        )
        headers = {"Content-Type": MULTIPART, "X_CLIENT_ASSENT": "TRUE"} | (
            {"TMF_REQUEST_SENDER": ME} if route.takes == "SubmissionV1" else {}
        )
        return world.call(
            route.method,
            f"{route.path.format(**ids)}?{query}",
            BODIES[route.takes],
            headers | (more or {}),
            who,
        )

    return attempt


def of_the_operator(world):
    """Everything stored, but the other operator's own items."""
    return {
        name: [item for item in items if not re.search(rf"'S': '(\w+#)?{OTHER}'|^\w+/{OTHER}/", str(item))]
        for name, items in world.stored().items()
    }


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.name)
def test_a_wrong_key_sees_nothing_and_changes_nothing(world, attempt, route):
    before = of_the_operator(world)
    replies = {
        who: attempt(route, who) for who in (None, OTHER, ME if route.role == "provider" else "provider")
    }
    world.run()
    assert of_the_operator(world) == before
    made_its_own = [OTHER] if route.name in OWN_AFFAIR else []
    assert not [who for who, reply in replies.items() if SECRET in reply.text]
    assert {who for who, reply in replies.items() if "Location" in reply.headers} <= {*made_its_own}
    if route.role == "anyone":
        assert route.path in ("/docs", "/openapi.json")
        return
    nobody, other, wrong_role = replies.values()
    assert (nobody.error, wrong_role.error) == ((401, 40), (403, 50))
    if ("{" in route.path or route.takes or route.role == "provider") and not made_its_own:
        assert other.status in (403, 404)
    # The request itself is sound: with the right key it gets through.
    right = "provider" if route.role == "provider" else world.new_key("admin")
    assert attempt(route, right).status in (*route.replies, 422)


def needed(route):
    """The contract's rule, and not the route table's word for it."""
    if re.match(rf"{BATCH}/(key|endpoint)", route.path):
        return "admin"
    return "read" if route.method == "GET" or route.name == "createExport" else "write"


@pytest.mark.parametrize(
    "route", [route for route in ROUTES if route.role == "operator"], ids=lambda route: route.name
)
def test_a_key_does_what_its_scope_allows_and_no_more(world, attempt, route):
    scopes = ["read", "write", "admin"]
    keys = {scope: world.new_key(scope) for scope in scopes} | {"theirs": world.new_key("admin", OTHER)}
    for key in keys.values():
        world.get(f"{BATCH}/event", who=key)
    before, least, for_me = of_the_operator(world), scopes.index(needed(route)), {"On-Behalf-Of": ME}
    refused = [attempt(route, keys[scope]) for scope in scopes[:least]] + [
        attempt(route, keys["theirs"], for_me)
    ]
    if route.method == "GET" and not least:
        assert attempt(route, "provider", for_me).status == attempt(route, ME).status
    else:
        refused.append(attempt(route, "provider", for_me))
    assert ({reply.error for reply in refused}, of_the_operator(world)) == ({(403, 50)}, before)
    if route.name == "revokeOwnKey":
        assert attempt(route, keys["theirs"]).error == (404, 60)
    if any(parameter.name == "dryRun" for parameter in route.parameters):
        assert attempt(route, keys["read"], query="dryRun=true").status in route.replies
    assert attempt(route, keys[needed(route)]).status in (*route.replies, 422)
    world.provider("PATCH", f"/operator/{ME}", {"suspended": True})
    assert attempt(route, keys["admin"]).error == (403, 50)
