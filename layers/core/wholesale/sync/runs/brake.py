"""When a run looks so much like a wrong export that a person must look at its plan first."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from wholesale import clock
from wholesale.messages import Message, joined, message, plural_message
from wholesale.sync.runs.results import ACTIVE_AT_RISK, AT_RISK, LOSING

ALWAYS_ALLOWED = 20
"""So many of an operator's products may be affected, unless they are all that it has."""
ALL_MAY_GO = 5
"""An operator with no more active products than this may lose all of them."""
_SHARE_THAT_MAY_CHANGE = Decimal("0.2")


def needs_checking(counts: Mapping[str, int]) -> bool:
    """Whether it is worth counting the operator's products, which reads all their keys."""
    return counts.get(AT_RISK, 0) > ALL_MAY_GO or counts.get("updated", 0) > ALWAYS_ALLOWED


def operators_reason(
    operator: str, counts: Mapping[str, int], active: int, percent: Decimal
) -> Message | None:
    """`counts` are of the products that were this operator's before the run. It has `active` active ones."""
    at_risk, changed = counts.get(AT_RISK, 0), counts.get("updated", 0)
    too_many = at_risk > ALWAYS_ALLOWED and at_risk > active * percent / 100
    if too_many or counts.get(ACTIVE_AT_RISK, 0) >= active > ALL_MAY_GO:
        return joined([_size(operator, active), *_effects(counts)])
    if changed > ALWAYS_ALLOWED and changed > active * _SHARE_THAT_MAY_CHANGE:
        effect = plural_message(changed, "{n} product would change.", "{n} products would change.")
        return joined([_size(operator, active), effect])
    return None


def age_reason(as_of: int, last_run_id: int, last_as_of: int) -> Message | None:
    if as_of >= last_as_of:
        return None
    return message(
        "The export is from {time}, and run {id} has applied a later one, from {later}.",
        time=clock.iso(as_of // 1000),
        id=last_run_id,
        later=clock.iso(last_as_of // 1000),
    )


def _size(operator: str, active: int) -> Message:
    return plural_message(
        active, "Operator {id} has {n} active product.", "Operator {id} has {n} active products.", id=operator
    )


def _effects(counts: Mapping[str, int]) -> Iterator[Message]:
    if n := counts.get("handedOver", 0):
        yield plural_message(n, "{n} would go to another operator.", "{n} would go to other operators.")
    if n := counts.get("missing", 0):
        yield plural_message(n, "{n} is missing from the file.", "{n} are missing from the file.")
    if n := counts.get("terminated", 0):
        yield plural_message(n, "{n} product would be terminated.", "{n} products would be terminated.")
    if n := counts.get("reactivated", 0):
        yield plural_message(
            n,
            "{n} terminated product would be active again.",
            "{n} terminated products would be active again.",
        )
    if n := counts.get(LOSING, 0):
        yield plural_message(
            n, "{n} would lose a value that the operator set.", "{n} would lose values that the operator set."
        )
