"""Makes the portal's pages, links and redirects for one request."""

import secrets
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from wholesale.accounts.access import Caller
from wholesale.errors import Refusal
from wholesale.portal.forms import Form
from wholesale.portal.language import Language
from wholesale.portal.rendering import render
from wholesale.web.http import PORTAL, Request, Response


class Viewer(NamedTuple):
    """The person who is signed in."""

    caller: Caller
    name: str
    """The operator's name. It is empty for the provider."""
    form_token: str


@dataclass
class Screen:
    """What every reply needs to know: who is looking, in which language, and at which page."""

    request: Request
    language: Language
    here: str = ""
    """The page's path within the portal. For a posted form, it is the path of the page that has the form."""
    viewer: Viewer | None = None
    form: Form = field(default_factory=Form)

    def link(self, path: str = "", /, **query: object) -> str:
        given = {name: value for name, value in query.items() if value not in (None, "")}
        return f"{self.request.root}{PORTAL}{quote(path)}" + (f"?{urlencode(given)}" if given else "")

    def again(self, **changes: object) -> str:
        """A link to this page, with some of its parameters changed."""
        query = {name: values[0] for name, values in self.request.query.items() if values and name != "done"}
        return self.link(self.here, **query | changes)

    def redirect(self, path: str = "", /, **query: object) -> Response:
        return Response(303, headers={"Location": self.link(path, **query)})

    def page(self, template: str, refusal: Refusal | None = None, /, **values: Any) -> Response:
        """Renders a page. With a refusal, it says what was wrong, and its form keeps what was typed."""
        common = {
            "link": self.link,
            "again": self.again,
            "here": self.here,
            "viewer": self.viewer,
            "refusal": refusal,
            "typed": self.form if refusal else Form(),
            "done": self.request.query.get("done", [""])[0],
            "nonce": secrets.token_hex(16),
        }
        body = render(template, self.language, common | values)
        status = refusal.problem.status if refusal else 200
        return Response(status, body, {"Content-Type": "text/html; charset=UTF-8"})
