"""The provider's pages for operators."""

from typing import Any

from wholesale.accounts.operators import OperatorPatch, OperatorUpdate
from wholesale.documents import validate
from wholesale.errors import Problem, Refusal
from wholesale.messages import message
from wholesale.portal.forms import Form
from wholesale.portal.routing import ONE_OPERATOR, PageRoute, Visit
from wholesale.web.http import Response


def list_operators(visit: Visit, refusal: Refusal | None = None) -> Response:
    operators = list(visit.use.operators.all())
    sizes = visit.use.run_requests.product_counts([operator.id for operator in operators])
    return visit.page("operators", refusal, operators=operators, sizes=sizes)


def _profile(form: Form) -> dict[str, Any]:
    percent = form.number("percent")
    profile = {"name": form.text("name"), "notificationUrl": form.text("url") or None}
    return profile | ({} if percent is None else {"priorityLinkLimitPercent": percent})


def create(visit: Visit) -> Response:
    operator_id = visit.form.text("id")
    given = validate(OperatorUpdate, _profile(visit.form) | {"id": operator_id})
    if (operator := visit.use.operator_manager.create(operator_id, given)) is None:
        raise Refusal(Problem.FUNCTIONAL, message("The id {id} is taken; pick another.", id=operator_id))
    keys = ONE_OPERATOR.format(operator=operator.id) + "/keys"
    return visit.page("secret", kind="operator", secret=operator.secret, back=keys)


def show(visit: Visit, refusal: Refusal | None = None) -> Response:
    return visit.page("operator", refusal, trouble=visit.use.undelivered.trouble(visit.operator))


def save(visit: Visit) -> Response:
    visit.use.operator_manager.patch(visit.operator, validate(OperatorPatch, _profile(visit.form)))
    return visit.redirect(done="saved")


def suspend(visit: Visit) -> Response:
    visit.use.operator_manager.patch(
        visit.operator, OperatorPatch(suspended=visit.form.text("suspended") == "true")
    )
    return visit.redirect(done="saved")


ROUTES = [
    PageRoute("GET", "/operators", list_operators, role="provider"),
    PageRoute("POST", "/operators", create, role="provider", retype=list_operators),
    PageRoute("GET", ONE_OPERATOR, show, role="provider"),
    PageRoute("POST", ONE_OPERATOR, save, role="provider", retype=show),
    PageRoute("POST", f"{ONE_OPERATOR}/suspension", suspend, role="provider"),
]
