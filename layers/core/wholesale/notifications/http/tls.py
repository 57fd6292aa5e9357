"""Checks an endpoint's TLS settings, makes SSL contexts from them, and explains failed handshakes."""

import re
import ssl
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import NamedTuple

from urllib3.util import create_urllib3_context

from wholesale.messages import Message, message
from wholesale.notifications.http.address import NotAllowed

MOST_CONTEXTS = 32
"""The cache is small, because a context that holds the public CAs takes nearly 1 MB."""

_PEM_BLOCK = re.compile(r"-----BEGIN ([A-Z0-9 ]+)-----(?:(?!-----)[\t\r\n -~])*-----END \1-----")
_MISMATCH = message("clientCertificate has a private key that does not match its first certificate")
_TOO_WEAK = message("clientCertificate has a key or a signature that is too weak")
_UNUSABLE = {
    "KEY_VALUES_MISMATCH": _MISMATCH,
    "KEY_TYPE_MISMATCH": _MISMATCH,
    "NO_CERTIFICATE_ASSIGNED": _MISMATCH,  # The key is RSA and the certificate EC, or the reverse.
    "EE_KEY_TOO_SMALL": _TOO_WEAK,
    "CA_KEY_TOO_SMALL": _TOO_WEAK,
    "CA_MD_TOO_WEAK": _TOO_WEAK,
}
_BY_VERIFY_CODE = {  # The keys are OpenSSL's X509_V_ERR numbers, which `ssl` has no names for.
    9: message("TLS failed: the endpoint's certificate is not valid yet"),
    10: message("TLS failed: the endpoint's certificate has expired"),
    62: message("TLS failed: the endpoint's certificate is for another name"),
    64: message("TLS failed: the endpoint's certificate is for another name"),
}
_ABOUT_OUR_CERTIFICATE = re.compile("ALERT_.*(CERTIFICATE|UNKNOWN_CA|ACCESS_DENIED|DECRYPT_ERROR)")
_making = Lock()


class Tls(NamedTuple):
    """The certificates that an operator has given for its endpoint."""

    client_certificate: str | None = None
    """The certificate chain and its private key, in PEM."""
    ca_certificate: str | None = None
    """The CAs to trust in place of the public ones, in PEM."""

    def __repr__(self) -> str:
        return f"Tls({', '.join(f'{name}=...' for name, pem in self._asdict().items() if pem is not None)})"


def check(tls: Tls) -> None:
    """Raises `NotAllowed` for unusable settings.

    The reason starts with the field's name, and quotes nothing.
    """
    _new_context(tls)


def context(tls: Tls, public_too: bool = False) -> ssl.SSLContext:
    with _making:  # lru_cache alone would let every waiting thread load the public CAs.
        return _shared_context(tls, public_too or tls.ca_certificate is None)


def cause(error: OSError, tls: Tls) -> Message:
    """Explains a TLS error in our own words, because OpenSSL's can quote the certificate or the host."""
    if isinstance(error, ssl.SSLCertVerificationError):
        untrusted = message("TLS failed: the endpoint's certificate is not trusted")
        return _BY_VERIFY_CODE.get(error.verify_code, untrusted)
    reason = getattr(error, "reason", None) or ""
    if _ABOUT_OUR_CERTIFICATE.search(reason):
        if tls.client_certificate is None:
            return message("TLS failed: the endpoint wants a client certificate")
        return message("TLS failed: the endpoint refused the client certificate")
    if "HANDSHAKE_FAILURE" in reason:  # TLS 1.2 has one alert for both.
        if tls.client_certificate is None:
            return message("TLS failed: the endpoint wants a client certificate, or shares no cipher with us")
        return message("TLS failed: the endpoint refused the client certificate, or shares no cipher with us")
    return message("TLS failed: the endpoint broke off, or does not speak TLS 1.2 or later")


@lru_cache(MOST_CONTEXTS)
def _shared_context(tls: Tls, public: bool) -> ssl.SSLContext:
    made = _new_context(tls)
    if public:
        made.load_default_certs()
    return made


def _new_context(tls: Tls) -> ssl.SSLContext:
    made = create_urllib3_context()
    made.set_alpn_protocols(["http/1.1"])
    if tls.client_certificate is not None:
        _identify(made, tls.client_certificate)
    if tls.ca_certificate is not None:
        _trust(made, tls.ca_certificate)
    return made


def _identify(made: ssl.SSLContext, pem: str) -> None:
    chain, keys = _blocks(message("clientCertificate"), pem)
    if not keys:
        raise NotAllowed(message("clientCertificate has no private key"))
    if len(keys) > 1:
        raise NotAllowed(message("clientCertificate has more than one private key"))
    if "ENCRYPTED PRIVATE KEY" in keys[0] or "Proc-Type:" in keys[0]:
        raise NotAllowed(message("clientCertificate has a private key with a password"))
    with TemporaryDirectory() as folder:  # `ssl` takes a key only from a file.
        file = Path(folder, "client.pem")
        file.write_text(chain + keys[0], "ascii")
        try:
            made.load_cert_chain(file, password="")  # With None, OpenSSL may ask at the terminal.
        except ssl.SSLError as error:
            raise NotAllowed(_UNUSABLE.get(error.reason, message("clientCertificate is damaged"))) from None


def _trust(made: ssl.SSLContext, pem: str) -> None:
    certificates, keys = _blocks(message("caCertificate"), pem)
    if keys:
        raise NotAllowed(message("caCertificate must not hold a private key"))
    try:
        made.load_verify_locations(cadata=certificates)
    except ssl.SSLError:
        raise NotAllowed(message("caCertificate is damaged")) from None
    # These flags make every Python release accept an intermediate CA, and one that lacks the extensions that
    # 3.13 insists on, as a company's own CA often does.
    made.verify_flags = (made.verify_flags | ssl.VERIFY_X509_PARTIAL_CHAIN) & ~ssl.VERIFY_X509_STRICT


def _blocks(field: Message, pem: str) -> tuple[str, list[str]]:
    """Returns the certificates and the keys, without the notes that tools write between them."""
    blocks = [(found[1], f"{found[0]}\n") for found in _PEM_BLOCK.finditer(pem)]
    certificates = "".join(block for label, block in blocks if label == "CERTIFICATE")
    if not certificates:
        raise NotAllowed(
            message("{field} has no certificate", field=field)
            if blocks
            else message("{field} is not PEM", field=field)
        )
    return certificates, [block for label, block in blocks if label.endswith("PRIVATE KEY")]
