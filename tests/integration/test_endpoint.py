"""An operator's own endpoint settings, against real servers on loopback."""

import json
from datetime import UTC, datetime

import pytest
import trustme
from standardwebhooks import Webhook

from tests.support import servers
from tests.support.http import BATCH, equipment
from tests.support.world import ME
from wholesale.accounts.endpoints import HIDDEN
from wholesale.journal.changes import CHANGE
from wholesale.notifications.http import transport
from wholesale.telemetry import logger

SECRET = "s3cret-of-the-operator"
OAUTH = {"tokenUrl": "https://login.example.com/token", "clientId": "us", "clientSecret": SECRET}
CA = trustme.CA()
REAL_POST = transport.post


@pytest.fixture
def admin(world):
    key = world.new_key("admin")
    return lambda method, path="", body=b"": world.call(method, f"{BATCH}/endpoint{path}", body, who=key)


@pytest.fixture
def for_real(world):
    world.configure(AllowPrivateEndpoints="true")
    world.patch.setattr(transport, "post", REAL_POST)


def change(world, value="A"):
    world.merge("1", {"serialNumber": value})
    world.run()


def oauth_of(tokens):
    return dict(zip(("tokenUrl", "clientId", "clientSecret", "scope"), tokens.client, strict=True))


def test_headers_are_sent_merged_by_name_and_never_shown_again(world, admin):
    admin("PATCH", body={"headers": {"Authorization": SECRET, "X-Old": "1"}})
    shown = admin("PATCH", body={"headers": {"x-old": None, "user-agent": "ours"}}).json
    assert shown == admin("PATCH", body=shown).json == admin("GET").json
    assert shown["headers"] == {"Authorization": HIDDEN, "user-agent": HIDDEN}
    world.put_operator(ME, name="Renamed")
    change(world)
    sent = {name.lower(): value for name, value in world.attempts[0].headers.items()}
    assert (sent["authorization"], sent["user-agent"], len(world.attempts[0].headers)) == (SECRET, "ours", 6)


@pytest.mark.parametrize(
    "patch",
    [
        *(
            {"headers": {name: SECRET}}
            for name in (
                "Host",
                "content-length",
                "Webhook-Id",
                "webhook_signature",
                "Transfer-Encoding",
                f"X: {SECRET}",
                "",
            )
        ),
        *(
            {"headers": {"X-Key": value}}
            for value in (f"{SECRET}\r\nHost: x", f"{SECRET}\n", f"{SECRET}ż", "")
        ),
        {"headers": {f"X-{number}": SECRET for number in range(21)}},
        {"headers": {"authorization": SECRET}, "oauth": OAUTH},
        {"oauth": OAUTH | {"tokenUrl": "https://127.0.0.1/token"}},
        {"oauth": {"clientSecret": SECRET}},
        {"url": "http://hooks.example.com/"},
        {"clientCertificate": SECRET},
        {"caCertificate": SECRET},
        {"eventTypes": ["Other"]},
    ],
    ids=lambda patch: repr(patch)[:50],
)
def test_a_bad_setting_is_refused_without_echoing_a_secret(admin, patch):
    before, reply = admin("GET").json, admin("PATCH", body=patch)
    assert (reply.status, SECRET in reply.text, admin("GET").json) == (400, False, before)


@pytest.mark.parametrize(
    "route", ["own url", "own tokenUrl", "provider's PUT", "provider's PATCH", "by way of no url"]
)
def test_secrets_do_not_follow_a_url_to_another_host(world, admin, route):
    elsewhere = "https://elsewhere.example.com/4"
    admin(
        "PATCH",
        body={
            "headers": {"X-Key": SECRET},
            "oauth": OAUTH,
            "clientCertificate": servers.client_pem(CA),
            "eventTypes": [CHANGE],
        },
    )
    assert len(admin("PATCH", body={"url": "https://HOOKS.example.com:443/other/4"}).json) == 5
    if route == "own url":
        admin("PATCH", body=admin("GET").json | {"url": elsewhere})
    elif route == "own tokenUrl":
        admin("PATCH", body={"oauth": {"tokenUrl": elsewhere}})
    elif route == "provider's PATCH":
        world.provider("PATCH", f"/operator/{ME}", {"notificationUrl": elsewhere})
    else:
        if route == "by way of no url":
            world.put_operator(ME, notificationUrl=None)
        world.put_operator(ME, notificationUrl=elsewhere)
    assert (set(admin("GET").json), SECRET in str(world.stored())) == ({"url", "eventTypes"}, False)


def test_only_the_chosen_types_are_sent_and_the_feed_has_all(world, admin):
    admin("PATCH", body={"eventTypes": [CHANGE]})
    world.complete(equipment("1;serialNumber;A"))
    assert ([event["eventType"] for event in world.received()], len(world.feed())) == ([CHANGE], 3)


def test_a_test_event_is_signed_gives_only_a_status_and_is_rate_limited(world, admin, for_real):
    secret = admin("POST", "/signingSecret").json["signingSecret"]
    with servers.endpoint(servers.answering(418, body=b"an internal page")) as hook:
        admin("PATCH", body={"url": hook.url})
        replies = [admin("POST", "/test") for _ in range(11)]
    assert (replies[0].json, replies[10].error, len(hook.requests)) == ({"status": 418}, (429, 1), 10)
    request, moment = hook.requests[0], datetime.fromtimestamp(world.now, UTC)
    assert (
        Webhook(secret).sign(request.json["eventId"], moment, request.body.decode())
        in request.headers["webhook-signature"]
    )
    assert request.json["eventType"] == "TestNotification"
    world.now += 60
    with servers.closed_port() as url:
        admin("PATCH", body={"url": url})
        assert admin("POST", "/test").json == {"error": "could not connect"}


def test_oauth_renews_an_expired_token_and_a_token_endpoint_in_trouble_loses_nothing(world, admin, for_real):
    lines = []
    world.patch.setattr(
        logger.registered_handler,
        "emit",
        lambda record: lines.append(logger.registered_handler.format(record)),
    )
    with servers.token_server() as tokens, servers.endpoint(tokens.guard) as hook:
        admin("PATCH", body={"url": hook.url, "oauth": oauth_of(tokens)})
        change(world, "A")
        tokens.expire_tokens()
        change(world, "B")
        assert (len(tokens.issued), world.undelivered()) == (2, [])
        for value, behaviour, cause in (
            ("C", servers.answering(503), "HTTP 503"),
            ("D", servers.hang, "token endpoint"),
        ):
            tokens.expire_tokens()
            tokens.behaviour = behaviour
            with world.patch.context() as patch:
                patch.setattr(transport, "TIMEOUT", 1.0 if behaviour is servers.hang else 10.0)
                change(world, value)
            (waiting,) = world.undelivered()
            assert cause in waiting["lastError"]
            tokens.behaviour = tokens.issue
            world.wait(10)
            assert (world.undelivered(), value in hook.requests[-1].body.decode()) == ([], True)
    seen = json.dumps([lines, waiting, world.provider("GET", "/operator").json], ensure_ascii=False)
    assert not [secret for secret in (tokens.client.client_secret, *tokens.issued) if secret in seen]


def test_mutual_tls_with_a_wrong_ca_fails_clearly_and_loses_nothing(world, admin, for_real):
    with servers.endpoint(tls=servers.server_tls(CA, clients=CA)) as hook:
        admin(
            "PATCH",
            body={
                "url": hook.url,
                "clientCertificate": servers.client_pem(CA),
                "caCertificate": servers.ca_pem(trustme.CA()),
            },
        )
        change(world)
        assert world.undelivered()[0]["lastError"].startswith("TLS failed")
        admin("PATCH", body={"caCertificate": servers.ca_pem(CA)})
        world.wait(10)
    assert ([request.client_name for request in hook.requests], world.undelivered()) == (
        ["client.example.com"],
        [],
    )


def test_a_put_that_omits_the_url_keeps_the_operators_own_and_removes_the_providers(world, admin):
    def url_after_put(**fields):
        return world.provider("PUT", f"/operator/{ME}", {"name": "Renamed"} | fields).json.get(
            "notificationUrl"
        )

    own, providers = "https://own.example.com/4", "https://hooks.example.com/4"
    admin("PATCH", body={"eventTypes": [CHANGE]})
    assert url_after_put() is None
    admin("PATCH", body={"url": own})
    admin("PATCH", body={"headers": {"X-Token": SECRET}})
    assert [url_after_put(), url_after_put(notificationUrl=own), url_after_put()] == [own] * 3
    assert [url_after_put(notificationUrl=providers), url_after_put()] == [providers, None]
    admin("PATCH", body={"url": own})
    assert url_after_put(notificationUrl=None) is None
