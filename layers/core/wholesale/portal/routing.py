"""Describes the portal's routes, and what their handlers are given."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from wholesale.accounts.access import Caller
from wholesale.documents import ID_PATTERN
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.operators.keys import Scope
from wholesale.portal.forms import Form
from wholesale.portal.screen import Screen
from wholesale.tasks.task import TASK_ID
from wholesale.use_cases import UseCases
from wholesale.web.http import Response

PAGE_ROWS = 50
ONE_OPERATOR = "/operators/{operator}"


@dataclass(frozen=True)
class Visit:
    """What a page's handler is given: the request's screen, who is signed in, and the use cases."""

    use: UseCases
    screen: Screen
    caller: Caller
    """When the provider views an operator's page, this is that operator with a read key."""
    path: Mapping[str, str]

    @property
    def operator(self) -> str:
        """The operator that the page is about."""
        return self.caller.operator or self.path["operator"]

    @property
    def form(self) -> Form:
        return self.screen.form

    @property
    def prefix(self) -> str:
        """The path's prefix when the provider views an operator's page. Otherwise it is empty."""
        return ONE_OPERATOR.format_map(self.path) if "operator" in self.path else ""

    def parameter(self, name: str, pattern: str = ".{0,2048}") -> str | None:
        value = (self.screen.request.parameter(name) or "").strip()
        if value and not re.fullmatch(pattern, value):
            raise Refusal(
                Problem.BAD_PARAMETER, message("The address is not valid; use the links on the pages.")
            )
        return value or None

    def count(self, name: str) -> int:
        return int(self.parameter(name, "[0-9]{1,14}") or 0)

    def page(self, template: str, refusal: Refusal | None = None, /, **values: Any) -> Response:
        subject = self.use.operators.get(self.operator) if self.prefix else None
        common = {"acting": self.caller, "prefix": self.prefix, "subject": subject}
        return self.screen.page(template, refusal, **common | values)

    def redirect(self, path: str = "", /, **query: object) -> Response:
        return self.screen.redirect(self.prefix + path, **query)


@dataclass(frozen=True)
class PageRoute:
    """A method and a path in the portal, with their handler and who may use it."""

    method: Literal["GET", "POST"]
    path: str
    handler: Callable[[Visit], Response]
    scope: Scope = "read"
    """The scope that an operator's key needs."""
    role: Literal["operator", "provider"] = "operator"
    on_behalf: bool = False
    retype: Callable[[Visit, Refusal], Response] | None = None
    """Shows the form again when what was typed is refused."""

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        def group(name: re.Match[str]) -> str:
            return f"(?P<{name[1]}>{TASK_ID if name[1] == 'task' else ID_PATTERN})"

        return re.compile(re.sub(r"\{(\w+)\}", group, self.path))

    def for_provider(self) -> "PageRoute":
        """Returns the provider's route to this page for any operator. It works like `On-Behalf-Of`."""
        return replace(self, path=ONE_OPERATOR + self.path, role="provider", on_behalf=True)
