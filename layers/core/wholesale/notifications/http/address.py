"""Checks where notifications may go: by HTTPS to a public address, unless the provider allows otherwise."""

import socket
from ipaddress import IPv6Address, ip_address, ip_network

from urllib3.exceptions import LocationParseError
from urllib3.util import parse_url

from wholesale.messages import MessageError, message

# These ranges carry an IPv4 address inside, or pass `is_global` in some Python releases.
_NEVER = tuple(map(ip_network, ("64:ff9b::/96", "2002::/16", "2001::/32", "192.0.0.0/24")))
_GLOBAL_UNICAST = ip_network("2000::/3")


class NotAllowed(MessageError):
    """A URL or a TLS setting may not be used."""

    pass


def is_public(text: str) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address) and address not in _GLOBAL_UNICAST:
        return False
    return address.is_global and not address.is_multicast and not any(address in net for net in _NEVER)


def check_url(url: str, allow_private: bool) -> None:
    """Checks what can be checked without DNS. `resolve` checks the rest at each connection."""
    try:
        parts = parse_url(url)
    except LocationParseError:
        raise NotAllowed(message("it is not a URL")) from None
    if not parts.host or parts.scheme not in (("https", "http") if allow_private else ("https",)):
        raise NotAllowed(message("it must start with https:// and name a host"))
    if parts.auth:
        raise NotAllowed(message("it must not hold a user name or password; deliveries are signed instead"))
    host = parts.host.strip("[]").rstrip(".")
    try:
        public = is_public(host)
    except ValueError:
        public = host != "localhost" and not host.endswith(".localhost")
    if not public and not allow_private:
        raise NotAllowed(message("it must lead to a public address"))


def resolve(host: str, port: int, allow_private: bool) -> list[str]:
    """Returns the addresses to connect to. Connecting by name would ask DNS again, and could get others."""
    found = [
        str(entry[4][0]) for entry in socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    ]
    if not allow_private and not all(map(is_public, found)):
        raise NotAllowed(message("it does not lead to a public address"))
    return found
