"""Client credentials, against a token server and an endpoint on loopback."""

import logging
import socket
import threading
import time
from types import SimpleNamespace

import pytest
import trustme

from tests.support.servers import (
    answering,
    ca_pem,
    client_pem,
    closed_port,
    endpoint,
    hang,
    hang_up,
    public_ca,
    reply,
    server_tls,
    token_server,
)
from wholesale import clock, parallel
from wholesale.notifications.http import oauth, transport
from wholesale.notifications.http.tls import Tls
from wholesale.notifications.http.transport import Answer

DELIVERED = Answer(204)
NO_TLS = Tls()


@pytest.fixture(autouse=True)
def now(monkeypatch):
    """Stops the clock that tokens age by; add to `now[0]` to move it."""
    moment = [time.time()]
    monkeypatch.setattr(clock, "precise", lambda: moment[0])
    return moment


@pytest.fixture
def tokens():
    with token_server() as server:
        yield server


@pytest.fixture
def hook(tokens):
    with endpoint(tokens.guard) as server:
        yield server


def post(client, hook, tls=NO_TLS, allow_private=True):
    return oauth.post(client, hook.url, b"{}", {"webhook-id": "1"}, allow_private, tls)


def post_16_at_once(client, hook):
    together = threading.Barrier(16, timeout=60)
    return parallel.each(lambda _: (together.wait(), post(client, hook))[1], range(16))


def test_the_token_is_fetched_with_basic_and_goes_with_the_event(tokens, hook):
    assert post(tokens.client, hook) == DELIVERED
    assert [request.form for request in tokens.requests] == [
        {"grant_type": "client_credentials", "scope": "events write"}
    ]
    assert [(request.body, request.headers["webhook-id"]) for request in hook.requests] == [(b"{}", "1")]


def test_no_scope_is_asked_for_unless_given(tokens, hook):
    post(tokens.client._replace(scope=None), hook)
    assert tokens.requests[0].body == b"grant_type=client_credentials"


def test_the_token_replaces_another_authorization_header(tokens, hook):
    assert oauth.post(tokens.client, hook.url, b"{}", {"authorization": "x"}, True, NO_TLS) == DELIVERED


def test_a_server_that_refuses_basic_gets_the_body_form_from_then_on(tokens, hook):
    tokens.basic = False
    assert post(tokens.client, hook) == DELIVERED
    tokens.expire_tokens()
    assert post(tokens.client, hook) == DELIVERED
    assert ["Authorization" in request.headers for request in tokens.requests] == [True, False, False]


def test_a_wrong_secret_gets_no_cached_token(tokens, hook):
    post(tokens.client, hook)
    answer = post(tokens.client._replace(client_secret="wrong"), hook)
    assert (answer, len(hook.requests)) == ((None, "the token endpoint answered HTTP 401", 0), 1)


@pytest.mark.parametrize(
    ("expires_in", "used_for"),
    [
        (3600, 3570),
        ("3600", 3570),
        (20, 10),
        (0, 1),
        (None, 270),
        ("soon", 270),
        (1e999, 270),
        (10**9, 86370),
    ],
)
def test_a_token_is_used_until_shortly_before_it_expires(tokens, hook, now, expires_in, used_for):
    tokens.expires_in, issued = expires_in, []
    for seconds in (0, used_for - 0.5, 1):
        now[0] += seconds
        assert post(tokens.client, hook) == DELIVERED
        issued.append(len(tokens.issued))
    assert issued == [1, 1, 2]


def test_an_expired_token_is_renewed_after_a_401(tokens, hook):
    post(tokens.client, hook)
    tokens.expire_tokens()
    assert (post(tokens.client, hook), len(tokens.issued), len(hook.requests)) == (DELIVERED, 2, 3)


@pytest.mark.parametrize(("status", "tries"), [(401, 2), (403, 1), (500, 1)])
def test_only_a_401_is_tried_again_and_only_once(tokens, hook, status, tries):
    hook.behaviour = answering(status)
    assert post(tokens.client, hook) == (status, f"HTTP {status}", 0)
    assert (len(tokens.issued), len(hook.requests)) == (tries, tries)


def test_16_threads_share_one_fetch_and_one_renewal(tokens, hook):
    assert (post_16_at_once(tokens.client, hook), len(tokens.requests)) == ([DELIVERED] * 16, 1)
    tokens.expire_tokens()
    assert (post_16_at_once(tokens.client, hook), len(tokens.requests)) == ([DELIVERED] * 16, 2)


def test_a_slow_token_endpoint_is_waited_for_once(tokens, hook, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT", 1)
    tokens.behaviour = hang
    assert set(post_16_at_once(tokens.client, hook)) == {
        (None, "the token endpoint did not answer in time", 0)
    }
    assert (len(tokens.connections), hook.requests) == (1, [])


def test_a_failure_is_remembered_briefly(tokens, hook, now):
    tokens.behaviour = answering(503, "Retry-After: 7")
    failed = post(tokens.client, hook)
    tokens.behaviour = tokens.issue
    assert failed == post(tokens.client, hook) == (None, "the token endpoint answered HTTP 503", 7)
    now[0] += oauth.FAILURE_KEPT
    assert post(tokens.client, hook) == DELIVERED


def test_a_token_endpoint_that_is_down_is_a_failed_attempt(tokens, hook):
    with closed_port() as url:
        answer = post(tokens.client._replace(token_url=url), hook)
    assert (answer.error, answer.endpoint_is_down) == ("could not connect (at the token endpoint)", True)


def giving(**fields):
    return answering(200, body=fields)


UNSENDABLE = "the token endpoint gave a token that cannot go in a header"
FAULTS = {
    "500": (answering(500, body=b"secret"), "the token endpoint answered HTTP 500"),
    "redirect": (answering(307, "Location: /elsewhere"), "the token endpoint answered HTTP 307"),
    "hang-up": (hang_up, "the connection broke (at the token endpoint)"),
    "HTML": (answering(200, body=b"<p>\xff"), "the token endpoint's answer is not a JSON object"),
    "list": (answering(200, body=[]), "the token endpoint's answer is not a JSON object"),
    "deep": (answering(200, body=b"[" * 60_000), "the token endpoint's answer is not a JSON object"),
    "long": (
        giving(access_token="a", more="x" * 70_000),
        "the token endpoint's answer was cut off, or too long",
    ),
    "no token": (giving(error="secret"), "the token endpoint's answer has no access_token"),
    "number": (giving(access_token=1), "the token endpoint's answer has no access_token"),
    "type": (
        giving(access_token="a", token_type="mac"),
        "the token endpoint gave a token that is not a bearer token",
    ),
    "line break": (giving(access_token="a\r\nX: b"), UNSENDABLE),
    "last line break": (giving(access_token="a\n"), UNSENDABLE),
    "not ASCII": (giving(access_token="ż"), UNSENDABLE),
    "long token": (giving(access_token="a" * 20_000), UNSENDABLE),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_answer_is_a_failed_attempt_in_our_words(tokens, hook, fault):
    tokens.behaviour, cause = FAULTS[fault]
    assert post(tokens.client, hook) == (None, cause, 0)
    assert (len(tokens.requests), hook.requests) == (1, [])


@pytest.mark.parametrize(
    ("start", "reason"),
    [
        ("http://127.0.0.1", "it must start with https:// and name a host"),
        ("https://127.0.0.1", "it must lead to a public address"),
        ("https://tokens.example.com", "it does not lead to a public address"),
    ],
)
def test_the_token_url_is_guarded(tokens, hook, monkeypatch, start, reason):
    real = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *rest, **more: real("127.0.0.1", *rest, **more))
    client = tokens.client._replace(token_url=f"{start}:{tokens.server_port}/")
    assert post(client, hook, allow_private=False).error == f"tokenUrl is not allowed: {reason}"
    assert not tokens.connections


@pytest.mark.parametrize("issuer", ["own", "public"])
def test_the_token_endpoint_gets_the_client_certificate_and_may_have_a_public_ca(issuer):
    cas = {"own": (own := trustme.CA()), "public": trustme.CA()}
    with (
        public_ca(cas["public"]),
        token_server(server_tls(cas[issuer], clients=own)) as tokens,
        endpoint(tokens.guard, server_tls(own, clients=own)) as hook,
    ):
        assert post(tokens.client, hook, Tls(client_pem(own), ca_pem(own))) == DELIVERED
        without = post(tokens.client, hook, Tls(None, ca_pem(own)))
    assert without.error == "TLS failed: the endpoint wants a client certificate (at the token endpoint)"


def test_the_public_cas_are_trusted_for_the_token_only():
    own, public = trustme.CA(), trustme.CA()
    with public_ca(public), token_server(server_tls(public)) as tokens:
        answer = post(tokens.client, tokens, Tls(None, ca_pem(own)))  # The same host and port.
    assert (answer.error, len(tokens.issued)) == ("TLS failed: the endpoint's certificate is not trusted", 1)


def test_a_token_endpoint_with_a_wrong_ca_never_sees_the_secret(hook):
    with token_server(server_tls(trustme.CA())) as tokens:
        answer = post(tokens.client, hook, Tls(None, ca_pem(trustme.CA())))
    assert answer.error == "TLS failed: the endpoint's certificate is not trusted (at the token endpoint)"
    assert not tokens.requests


@pytest.mark.parametrize("token_takes", [0, 2, 4.9, 9.9, 60])
@pytest.mark.parametrize("post_takes", [0, 4, 7, 10])
@pytest.mark.parametrize("basic", [True, False])
def test_the_whole_ends_within_its_bound(tokens, hook, monkeypatch, token_takes, post_takes, basic):
    """On a simulated clock, with an endpoint that always answers 401."""
    spent = [0]

    def exchange(url, form, headers, allow_private, tls, deadline, public_too):
        spent[0] = min(spent[0] + token_takes, deadline)
        if spent[0] == deadline:
            raise TimeoutError
        return transport.Reply(
            200 if ("Authorization" in headers) == basic else 401, 0, b'{"access_token": "ab"}'
        )

    def refuse(*_):
        assert spent[0] + transport.TIMEOUT <= oauth.LONGEST
        spent[0] += post_takes
        return Answer(401, "HTTP 401")

    monkeypatch.setattr(oauth, "time", SimpleNamespace(monotonic=lambda: spent[0]))
    monkeypatch.setattr(transport, "exchange", exchange)
    monkeypatch.setattr(transport, "post", refuse)
    assert post(tokens.client, hook).error in ("HTTP 401", "the token endpoint did not answer in time")
    assert spent[0] <= oauth.LONGEST == 25


def test_secrets_stay_out_of_reprs_and_logs(tokens, hook, caplog):
    hook.behaviour = lambda request: reply(401, "not a header")
    with caplog.at_level(logging.DEBUG):
        answer = post(tokens.client, hook)
    shown = f"{tokens.client} {tokens.client!r} {answer} {caplog.text}"
    assert not [text for text in ("s3cret", "127.0.0.1", *tokens.issued) if text in shown]
