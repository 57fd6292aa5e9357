"""Creating and changing operators."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field

from wholesale.accounts.endpoints import Url, check_address
from wholesale.documents import Document, Identifier
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.notifications.retrier import Retrier
from wholesale.operators.store import Operator, OperatorStore

Name = Annotated[str, Field(max_length=200, pattern=r"\S")]
Percent = Annotated[float, Field(ge=0, le=100)]
_DEFAULT_PERCENT = 10


class OperatorUpdate(Document):
    id: Identifier | None = None
    name: Name
    notification_url: Annotated[
        Url | None, Field(description="Left out, it is removed, unless the operator set it itself.")
    ] = None
    priority_link_limit_percent: Percent = _DEFAULT_PERCENT
    suspended: Annotated[bool | None, Field(description="Left as it is unless given.")] = None


class OperatorPatch(Document):
    """Only the fields given change. Null removes the URL, and resets the limit."""

    id: Identifier | None = None
    name: Name | None = None
    notification_url: Url | None = None
    priority_link_limit_percent: Percent | None = None
    suspended: bool | None = None


def view(operator: Operator) -> dict[str, Any]:
    percent = operator.link_limit_percent
    fields = {
        "id": operator.id,
        "name": operator.name,
        "notificationUrl": operator.notification_url,
        "priorityLinkLimitPercent": float(percent) if percent % 1 else int(percent),
        "suspended": operator.suspended,
    }
    return {name: value for name, value in fields.items() if value is not None}


@dataclass(frozen=True)
class OperatorManager:
    operators: OperatorStore
    retrier: Retrier
    allow_private: bool

    def put(self, operator_id: str, given: OperatorUpdate) -> tuple[Operator, bool]:
        """Returns the operator, and whether this call created it."""
        created = self.create(operator_id, given)
        names_url = "notification_url" in given.model_fields_set
        return self._change(operator_id, _as_patch(given), spares_own_url=not names_url), created is not None

    def create(self, operator_id: str, given: OperatorUpdate) -> Operator | None:
        """Returns the new operator, or None if the id is taken. An existing operator is left as it is."""
        self._check(operator_id, _as_patch(given))
        percent = _exact(given.priority_link_limit_percent)
        return self.operators.create(operator_id, given.name, given.notification_url, percent)

    def patch(self, operator_id: str, given: OperatorPatch) -> Operator:
        self._check(operator_id, given)
        return self._change(operator_id, given, spares_own_url=False)

    def _change(self, operator_id: str, given: OperatorPatch, spares_own_url: bool) -> Operator:
        changes: dict[str, Any] = {
            name: value for name in ("name", "suspended") if (value := getattr(given, name)) is not None
        }
        if "priority_link_limit_percent" in given.model_fields_set:
            changes["link_limit_percent"] = _exact(given.priority_link_limit_percent)

        def change(old: Operator) -> Operator:
            moves = (
                "notification_url" in given.model_fields_set
                and given.notification_url != old.notification_url
                and not (spares_own_url and old.endpoint.own_url)
            )
            return (old.at(given.notification_url) if moves else old).model_copy(update=changes)

        operator = self.operators.change(operator_id, change)
        self.retrier.give_fresh_start(operator)
        return operator

    def _check(self, operator_id: str, given: OperatorPatch) -> None:
        if given.id not in (None, operator_id):
            raise Refusal(
                Problem.BAD_VALUE, message("The id in the body is not the one in the path; make them equal.")
            )
        check_address(message("notificationUrl"), given.notification_url, self.allow_private)


def _as_patch(given: OperatorUpdate) -> OperatorPatch:
    return OperatorPatch.model_validate(given.model_dump(by_alias=True))


def _exact(percent: float | None) -> Decimal:
    return Decimal(f"{abs(_DEFAULT_PERCENT if percent is None else percent):.6f}")
