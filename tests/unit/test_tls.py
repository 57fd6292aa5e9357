"""Client certificates and an operator's own CA, against loopback servers."""

import ssl
import tempfile
import threading
from datetime import UTC, datetime

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from tests.support.servers import ca_pem, client_pem, endpoint, public_ca, reply, server_tls
from wholesale import parallel
from wholesale.notifications.http import tls, transport
from wholesale.notifications.http.address import NotAllowed
from wholesale.notifications.http.tls import Tls

CA, OTHER_CA = trustme.CA(), trustme.CA()
LEAF = CA.issue_cert("client.example.com")
CHAIN, KEY = LEAF.cert_chain_pems[0].bytes().decode(), LEAF.private_key_pem.bytes().decode()
EXPIRED = {"not_before": datetime(2020, 1, 1, tzinfo=UTC), "not_after": datetime(2021, 1, 1, tzinfo=UTC)}


def post(hook, client=None, ca=CA):
    return transport.post(hook.url, b"{}", {}, True, Tls(client, ca and ca_pem(ca)))


def other_key(**options):
    return CA.issue_cert("other.example.com", **options).private_key_pem.bytes().decode()


def locked_key(form):
    key, password = serialization.load_pem_private_key(KEY.encode(), None), b"password"
    lock = serialization.BestAvailableEncryption(password)
    return key.private_bytes(serialization.Encoding.PEM, form, lock).decode()


def damaged(pem):
    lines = pem.splitlines(keepends=True)
    return "".join(lines[:1] + lines[2:])


FAULTS = {
    "text": (Tls("secret"), "clientCertificate is not PEM"),
    "empty": (Tls(""), "clientCertificate is not PEM"),
    "no key": (Tls(CHAIN), "clientCertificate has no private key"),
    "only a key": (Tls(KEY), "clientCertificate has no certificate"),
    "two keys": (Tls(CHAIN + KEY + other_key()), "clientCertificate has more than one private key"),
    "another key": (
        Tls(CHAIN + other_key()),
        "clientCertificate has a private key that does not match its first certificate",
    ),
    "another kind of key": (
        Tls(CHAIN + other_key(key_type=trustme.KeyType.RSA)),
        "clientCertificate has a private key that does not match its first certificate",
    ),
    "password": (
        Tls(CHAIN + locked_key(serialization.PrivateFormat.PKCS8)),
        "clientCertificate has a private key with a password",
    ),
    "password, old style": (
        Tls(CHAIN + locked_key(serialization.PrivateFormat.TraditionalOpenSSL)),
        "clientCertificate has a private key with a password",
    ),
    "damaged key": (Tls(CHAIN + damaged(KEY)), "clientCertificate is damaged"),
    "damaged chain": (Tls(damaged(CHAIN) + KEY), "clientCertificate is damaged"),
    "CA text": (Tls(None, "zażółć"), "caCertificate is not PEM"),
    "CA with a key": (Tls(None, CHAIN + KEY), "caCertificate must not hold a private key"),
    "damaged CA": (Tls(None, damaged(ca_pem(CA))), "caCertificate is damaged"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_setting_is_refused_in_plain_words(fault):
    setting, reason = FAULTS[fault]
    with pytest.raises(NotAllowed) as refusal:
        tls.check(setting)
    assert str(refusal.value) == reason


def test_a_faulty_setting_that_was_stored_is_a_failed_attempt():
    with endpoint(tls=server_tls(CA)) as hook:
        assert post(hook, CHAIN) == (None, "TLS failed: clientCertificate has no private key", 0)


@pytest.mark.parametrize(
    "pem",
    [CHAIN + KEY, KEY + CHAIN, f"Właściciel: x\n{CHAIN.strip()}{KEY}".replace("\n", "\r\n")],
    ids=["key last", "key first", "notes and CRLF"],
)
def test_the_client_certificate_is_presented(pem):
    tls.check(Tls(pem, ca_pem(CA)))
    with endpoint(tls=server_tls(CA, clients=CA)) as hook:
        assert post(hook, pem).status == 204
    assert hook.requests[0].client_name == "client.example.com"


def test_intermediate_cas_work_on_both_sides():
    intermediate = CA.create_child_ca()
    with endpoint(tls=server_tls(intermediate, clients=CA)) as hook:
        assert [post(hook, client_pem(intermediate), ca).status for ca in (CA, intermediate)] == [204, 204]


def test_an_operators_ca_replaces_the_public_ones():
    with public_ca(CA), endpoint(tls=server_tls(CA)) as hook:
        assert post(hook, ca=None).status == 204
        assert post(hook, ca=OTHER_CA).error == "TLS failed: the endpoint's certificate is not trusted"


@pytest.mark.parametrize(
    ("certificate", "fault"),
    [
        ({"ca": OTHER_CA}, "is not trusted"),
        ({"ca": CA, "name": "elsewhere.example.com"}, "is for another name"),
        ({"ca": CA} | EXPIRED, "has expired"),
    ],
)
def test_nothing_is_sent_to_an_endpoint_with_a_bad_certificate(certificate, fault):
    with endpoint(tls=server_tls(**certificate)) as hook:
        assert post(hook) == (None, f"TLS failed: the endpoint's certificate {fault}", 0)
    assert not hook.requests


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
@pytest.mark.parametrize(
    ("client", "cause"),
    [(None, "wants a"), (client_pem(OTHER_CA), "refused the"), (client_pem(CA, **EXPIRED), "refused the")],
    ids=["none", "wrong CA", "expired"],
)
def test_an_endpoint_that_turns_us_away_is_told_apart(client, cause, version):
    context = server_tls(CA, clients=CA)
    context.maximum_version = version
    with endpoint(tls=context) as hook:
        assert post(hook, client).error.startswith(f"TLS failed: the endpoint {cause} client certificate")
    assert not hook.requests


def test_an_endpoint_that_speaks_no_tls_is_a_tls_failure():
    with endpoint() as hook:
        hook.finish_request = lambda connection, address: connection.sendall(reply(400))
        answer = transport.post(hook.url.replace("http:", "https:"), b"{}", {}, True)
    assert answer.error == "TLS failed: the endpoint broke off, or does not speak TLS 1.2 or later"


def test_no_connection_is_shared_between_settings():
    names = ["a.example.com", "b.example.com"]
    with endpoint(tls=server_tls(CA, clients=CA)) as hook:
        assert [post(hook, client_pem(CA, name)).status for name in names] == [204, 204]
        assert post(hook).status is None
    assert [request.client_name for request in hook.requests] == names


def test_the_public_cas_are_loaded_once_for_many_connections(monkeypatch):
    loads, load, together = [], ssl.SSLContext.load_default_certs, threading.Barrier(16, timeout=60)
    monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda context: loads.append(load(context)))

    def post_together(hook):
        together.wait()
        return post(hook, ca=None).status

    with public_ca(CA), endpoint(lambda request: reply(204, "Connection: close"), server_tls(CA)) as hook:
        assert parallel.each(post_together, [hook] * 32) == [204] * 32
    assert (len(hook.connections), len(loads)) == (32, 1)


def test_only_so_many_contexts_are_kept():
    first, *others = (Tls(None, f"{number}\n{ca_pem(CA)}") for number in range(tls.MOST_CONTEXTS + 1))
    kept = tls.context(first)
    assert tls.context(first) is kept
    for other in others:
        tls.context(other)
    assert tls.context(first) is not kept


def test_the_key_is_left_neither_on_disk_nor_in_a_repr(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    tls.context(setting := Tls(client_pem(CA), ca_pem(CA)))
    with pytest.raises(NotAllowed):
        tls.check(Tls(CHAIN + other_key()))
    assert not list(tmp_path.iterdir())
    assert f"{setting}" == repr(setting) == "Tls(client_certificate=..., ca_certificate=...)"
