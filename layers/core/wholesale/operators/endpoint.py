"""The settings for calling an operator's endpoint, and the rule for when its secrets are dropped."""

from contextlib import suppress

from pydantic import Field
from urllib3.exceptions import LocationParseError
from urllib3.util import parse_url

from wholesale.stored import Stored


class OAuth(Stored):
    """The client credentials with which deliveries get a bearer token."""

    token_url: str
    client_id: str
    client_secret: str = Field(repr=False)
    scope: str | None = None


class EndpointSettings(Stored):
    """Everything about an operator's endpoint except its URL, which is on the `Operator`."""

    origin: str | None = None
    """The origin of the last URL, for which the secrets were given. It stays when the URL is removed."""
    own_url: bool | None = None
    """True while the URL is one that the operator set itself."""
    event_types: list[str] | None = None
    """The types of event to deliver, or None for all of them."""
    headers: dict[str, str] = Field({}, repr=False)
    oauth: OAuth | None = None
    client_certificate: str | None = Field(None, repr=False)
    ca_certificate: str | None = None
    url_removed_at: int | None = None
    """When the URL was last removed, in milliseconds. The events of earlier changes are still owed."""
    version: int = 0
    """This goes up whenever a new URL or setting changes what is sent, or where."""
    changed_at: int = 0

    def moved_to(self, url: str | None, token_url: str | None = None) -> "EndpointSettings":
        """Returns the settings for a new URL, without the secrets that were given for another origin.

        Otherwise anyone who may change the URL could have the secrets sent to a server of their own.
        """
        origin = origin_of(url) if url else self.origin
        elsewhere = self.origin not in (None, origin) or bool(
            token_url and self.oauth and origin_of(token_url) != origin_of(self.oauth.token_url)
        )
        secrets: dict[str, object] = {"headers": {}, "oauth": None, "client_certificate": None}
        return self.model_copy(update={"origin": origin} | (secrets if elsewhere else {}))


def origin_of(url: str) -> str:
    with suppress(LocationParseError):
        parts = parse_url(url)
        return f"{parts.scheme}://{parts.host}:{parts.port or (443 if parts.scheme == 'https' else 80)}"
    return url
