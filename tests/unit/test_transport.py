"""The guard is tested on the address check itself and on a loopback server; nothing else is contacted."""

import socket
import threading
from email.utils import formatdate
from time import time

import pytest
import trustme

from tests.support.servers import (
    answering,
    ca_pem,
    closed_port,
    endpoint,
    hang,
    hang_up,
    public_ca,
    reply,
    server_tls,
)
from wholesale import clock, parallel
from wholesale.notifications.http import address, connections, transport
from wholesale.notifications.http.address import NotAllowed, check_url, is_public
from wholesale.notifications.http.tls import Tls

CA = trustme.CA()
TRUSTING = Tls(ca_certificate=ca_pem(CA))
EARLY_HINTS = b"HTTP/1.1 103 Early Hints\r\nLink: </style.css>; rel=preload\r\n\r\n"


@pytest.mark.parametrize(
    "text",
    "127.0.0.1 10.0.0.1 172.16.0.1 192.168.1.1 169.254.0.1 100.64.0.1 0.0.0.0 224.0.0.1 192.0.0.8 "  # noqa: SIM905
    ":: ::1 fe80::1 fd00::1 ff0e::1 ::ffff:127.0.0.1 64:ff9b::a00:1 2002:a00:1::".split(),
)
def test_an_address_is_not_public(text):
    assert not is_public(text)


def test_ordinary_addresses_are_public():
    assert is_public("93.184.216.34")
    assert is_public("2a00:1450::1")


@pytest.mark.parametrize(
    "url",
    [
        "http://example.com/",
        "ftp://example.com/",
        "https://",
        "example.com",
        "https://a:b@example.com/",
        "https://127.0.0.1/",
        "https://[::1]/",
        "https://LOCALHOST./",
    ],
)
def test_a_url_is_not_allowed(url):
    with pytest.raises(NotAllowed):
        check_url(url, allow_private=False)


def post(url, headers=None, allow_private=True, body=b"{}"):
    return transport.post(url, body, headers or {}, allow_private, TRUSTING)


def connections_of(server):
    return [request.connection for request in server.requests]


@pytest.fixture(params=["http", "https"])
def hook(request):
    with endpoint(tls=server_tls(CA) if request.param == "https" else None) as server:
        yield server


@pytest.fixture
def now(monkeypatch):
    """Stops the clock that connections age by; add to `now[0]` to move it."""
    moment = [time()]
    monkeypatch.setattr(clock, "precise", lambda: moment[0])
    return moment


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT", 0.5)


def test_the_request_arrives_as_given(hook):
    body = bytes(range(256)) * 2000
    assert post(f"{hook.url}/ż a?b=c d#e", {"X-Name": "value"}, body=body) == (204, "", 0)
    (request,) = hook.requests
    assert (request.path, request.body) == ("/hook/%C5%BC%20a?b=c%20d", body)
    assert (request.headers["Host"], request.headers["X-Name"]) == (f"127.0.0.1:{hook.server_port}", "value")


@pytest.mark.parametrize(
    "header",
    [
        {"A": "b\r\nC: d"},
        {"A": "b\n"},
        {"A": "ż"},
        {"A: b": "c"},
        {"": "a"},
        {"HOST": "a"},
        {"content-length": "1"},
    ],
)
def test_a_header_that_would_break_the_request_is_not_sent(header):
    with endpoint() as hook:
        assert post(hook.url, header) == (None, "not sent, as a header would break the request", 0)
    assert not hook.connections


@pytest.mark.parametrize(
    "answer",
    [
        reply(299, body=b"ok"),
        b"HTTP/1.1 299 X\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n",
        EARLY_HINTS + reply(299),
        b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 102 Processing\r\n\r\n" + EARLY_HINTS * 500 + reply(299),
    ],
    ids=["plain", "chunked", "103", "many 1xx"],
)
def test_any_final_2xx_is_success_and_the_connection_is_used_again(hook, now, answer):
    hook.behaviour = lambda request: answer
    assert [post(hook.url), post(hook.url)] == [(299, "", 0)] * 2
    assert connections_of(hook) == [1, 1]


def test_only_the_final_answers_headers_count(hook):
    hook.behaviour = lambda request: b"HTTP/1.1 103 X\r\nRetry-After: 9\r\n\r\n" + reply(503)
    assert post(hook.url) == (503, "HTTP 503", 0)


@pytest.mark.parametrize(("status", "headers"), [(101, []), (500, ["Connection: close"])])
def test_a_connection_that_is_switched_or_ending_is_not_kept(hook, now, status, headers):
    hook.behaviour = answering(status, *headers)
    assert [post(hook.url).error, post(hook.url).error] == [f"HTTP {status}"] * 2
    assert connections_of(hook) == [1, 2]


def test_a_redirect_is_not_followed():
    with endpoint(answering(307, "Location: /elsewhere")) as hook:
        assert post(hook.url).error == "HTTP 307"
    assert len(hook.requests) == 1


def test_retry_after_is_read_as_seconds_or_as_a_date():
    with endpoint(answering(429, "Retry-After: 120")) as hook:
        assert post(hook.url).retry_after == 120
        hook.behaviour = answering(503, f"Retry-After: {formatdate(time() + 7200, usegmt=True)}")
        assert 3600 < post(hook.url).retry_after <= 7200
        hook.behaviour = answering(503, "Retry-After: soon")
        assert post(hook.url) == (503, "HTTP 503", 0)


def test_a_connection_that_has_been_idle_is_not_trusted(hook, now):
    post(hook.url)
    hook.behaviour = lambda request: hang(request) if request.connection == 1 else reply(204)
    now[0] += connections.IDLE_SECONDS + 1
    assert (post(hook.url).status, connections_of(hook)) == (204, [1, 2])


def test_a_connection_that_the_endpoint_has_closed_is_no_failure(hook, now):
    post(hook.url)
    hook.close_connections()
    assert (post(hook.url).status, connections_of(hook)) == (204, [1, 2])


@pytest.mark.skipif(not hasattr(socket, "TCP_USER_TIMEOUT"), reason="only Linux can tell")
def test_a_connection_that_was_purged_without_a_word_is_no_failure(hook, now):
    post(hook.url)
    hook.purge_connections()
    assert (post(hook.url).status, connections_of(hook)) == (204, [1, 2])


def test_a_408_on_an_idle_connection_is_not_taken_for_the_next_answer(now):
    with endpoint() as hook:
        post(hook.url)
        hook.requests[0].out.write(reply(408))
        assert (post(hook.url).status, connections_of(hook)) == (204, [1, 2])


def test_a_reused_connection_that_breaks_is_replaced_by_a_new_one_not_by_another_old_one(hook, now):
    both = threading.Barrier(2, timeout=60)
    hook.behaviour = lambda request: (both.wait(), reply(204))[1]
    parallel.each(post, [hook.url] * 2)
    hook.behaviour = lambda request: hang_up(request) if request.connection <= 2 else reply(204)
    assert post(hook.url) == (204, "", 0)
    assert connections_of(hook)[2:] in ([1, 3], [2, 3])


def test_only_a_reused_connection_gets_a_second_try(hook, now):
    post(hook.url)
    hook.behaviour = hang_up
    assert [post(hook.url), post(hook.url)] == [(None, "the connection broke", 0)] * 2
    assert connections_of(hook) == [1, 1, 2, 3]


@pytest.mark.parametrize("begun", [b"HTTP/1.", EARLY_HINTS, b"secret nonsense\r\n"])
def test_a_request_that_was_answered_in_part_is_not_repeated(hook, now, begun):
    post(hook.url)
    hook.behaviour = lambda request: (request.out.write(begun), hang_up(request))
    assert (post(hook.url).error, connections_of(hook)) == ("the connection broke", [1, 1])


def test_idle_connections_are_limited(now, monkeypatch):
    monkeypatch.setattr(connections, "MOST_IDLE", 1)
    with endpoint() as first, endpoint() as second:
        assert [post(hook.url).status for hook in (first, second, second, first)] == [204] * 4
    assert (connections_of(first), connections_of(second)) == ([1, 2], [1, 1])


def drip(request):
    request.out.write(b"HTTP/1.1 200 OK\r\nX: ")
    while not request.stopping.wait(0.02):
        request.out.write(b"x")


def hint_for_ever(request):
    while not request.stopping.wait(0.001):
        request.out.write(EARLY_HINTS)


@pytest.mark.parametrize("behaviour", [hang, drip, hint_for_ever])
def test_a_slow_endpoint_is_cut_off(hook, behaviour, impatient):
    hook.behaviour = behaviour
    assert post(hook.url) == (None, "no answer within 0.5 s", 0)


def test_a_slow_answer_on_a_reused_connection_is_not_asked_for_twice(hook, now, monkeypatch):
    post(hook.url)
    hook.behaviour = hang
    monkeypatch.setattr(transport, "TIMEOUT", 0.5)
    assert (post(hook.url).error, len(hook.connections)) == ("no answer within 0.5 s", 1)


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_an_endpoint_that_never_reads_is_cut_off(scheme, impatient):
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        answer = post(f"{scheme}://127.0.0.1:{deaf.getsockname()[1]}/", body=bytes(20_000_000))
    assert answer.error == "no answer within 0.5 s"


def test_a_name_server_that_never_answers_is_cut_off(impatient, monkeypatch):
    done = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: done.wait() and [])
    answer = post("http://hooks.example.com/")
    done.set()
    assert answer.error == "could not connect"


@pytest.mark.parametrize(
    "framing", [b"Content-Length: 1000000000\r\n\r\n", b"Transfer-Encoding: chunked\r\n\r\n-1\r\n", b"\r\n"]
)
def test_an_endless_reply_is_not_read_to_its_end(framing):
    sent = []

    def flood(request):
        request.out.write(b"HTTP/1.1 200 OK\r\n" + framing)
        for _ in range(1000):
            sent.append(request.out.write(b"x" * 1_000_000))

    with endpoint(flood) as hook:
        assert post(hook.url).status == 200
    assert len(sent) < 100


def test_a_closed_port_is_an_endpoint_that_is_down():
    with closed_port() as url:
        answer = post(url)
    assert (answer.error, answer.endpoint_is_down) == ("could not connect", True)


@pytest.fixture
def name_of_loopback(monkeypatch):
    real = socket.getaddrinfo
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda host, *rest, **options: real("127.0.0.1", *rest, **options)
    )
    return "hooks.example.com"


def test_a_name_that_resolves_to_a_private_address_is_never_connected_to(name_of_loopback):
    with socket.create_server(("127.0.0.1", 0)) as listening:
        answer = post(f"https://{name_of_loopback}:{listening.getsockname()[1]}/", allow_private=False)
        listening.setblocking(False)
        with pytest.raises(BlockingIOError):
            listening.accept()
    assert "public address" in answer.error


def test_no_connection_outlives_the_rule_that_it_was_made_under(name_of_loopback, now):
    with endpoint(tls=server_tls(CA, name_of_loopback)) as hook:
        url = f"https://{name_of_loopback}:{hook.server_port}/"
        assert post(url).status == 204
        assert "public address" in post(url, allow_private=False).error


def test_tls_checks_the_name_in_the_url_not_the_address(name_of_loopback, monkeypatch):
    monkeypatch.setattr(address, "is_public", lambda text: True)
    with public_ca(CA), endpoint(tls=server_tls(CA, name_of_loopback)) as hook:
        right, wrong = (
            transport.post(f"https://{name}:{hook.server_port}/", b"{}", {}, allow_private=False)
            for name in (name_of_loopback, "other.example.com")
        )
    assert (right.status, wrong.error) == (204, "TLS failed: the endpoint's certificate is for another name")
