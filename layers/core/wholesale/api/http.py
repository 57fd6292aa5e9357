"""A request, with the headers that only the API reads."""

import re

from wholesale.web import http
from wholesale.web.http import MAX_BODY, Response, as_json

__all__ = ["MAX_BODY", "ApiRequest", "Response", "as_json"]


class ApiRequest(http.Request):
    @property
    def sender(self) -> str:
        """The sender's id, without a comment like the specification's: `4 #identyfikator operatora`."""
        return (self.header("TMF_REQUEST_SENDER") or "").partition("#")[0].strip()

    def accepts_json(self) -> bool:
        """The most specific range that covers JSON decides (RFC 9110, 12.5.1)."""
        ranges = (
            item.replace(" ", "").lower().split(";") for item in (self.header("Accept") or "*/*").split(",")
        )
        refused = {
            kind: any(re.fullmatch(r"q=0(\.0*)?", option) for option in rest) for kind, *rest in ranges
        }
        return next(
            (not refused[kind] for kind in ("application/json", "application/*", "*/*") if kind in refused),
            False,
        )
