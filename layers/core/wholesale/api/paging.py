"""`limit`, `cursor` and the `Link` header, the same on every list."""

import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from wholesale.api.http import ApiRequest, Response, as_json
from wholesale.api.routing import Parameter
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.web.paging import take

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000

PAGING = (
    Parameter(
        "limit",
        "The most entries on a page.",
        {"type": "integer", "minimum": 1, "maximum": MAX_LIMIT, "default": DEFAULT_LIMIT},
    ),
    Parameter("cursor", "Opaque; follow the `Link` header rather than setting it.", {"type": "string"}),
)

T = TypeVar("T")


class Paging:
    """A request's `limit` and `cursor`, and the reply that links to its next page."""

    def __init__(self, request: ApiRequest, cursor_pattern: str) -> None:
        self._request = request
        limit, self.cursor = request.parameter("limit"), request.parameter("cursor")
        if limit is not None and not (re.fullmatch("[0-9]{1,4}", limit) and 1 <= int(limit) <= MAX_LIMIT):
            raise Refusal(
                Problem.BAD_PARAMETER,
                message("Set limit to a whole number from 1 to {most}.", most=MAX_LIMIT),
            )
        if self.cursor is not None and not re.fullmatch(cursor_pattern, self.cursor):
            raise Refusal(
                Problem.BAD_PARAMETER, message("The cursor is not valid; follow the Link header as it is.")
            )
        self.limit = int(limit or DEFAULT_LIMIT)

    def link(self, cursor: str | None, **changed: str | None) -> dict[str, str]:
        if cursor is None:
            return {}
        query = self._request.query | {name: [value] if value else [] for name, value in changed.items()}
        url = self._request.url(self._request.path, query | {"cursor": [cursor]})
        return {"Link": f'<{url}>; rel="next"'}

    def reply(
        self,
        items: Iterable[T],
        cursor_of: Callable[[T], str],
        view: Callable[[T], Any],
        keep: Callable[[T], bool] = lambda _: True,
    ) -> Response:
        page, last = take(items, self.limit, keep)
        return as_json(200, list(map(view, page)), self.link(None if last is None else cursor_of(last)))
