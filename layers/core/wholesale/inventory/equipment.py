"""Works out what a task's rows do to one product.

The plan comes back as data and nothing is written here, so a dry run uses the same code as a real task.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from wholesale.files.layout import as_cell
from wholesale.files.retyping import is_retyped
from wholesale.files.spelling import composed, folded
from wholesale.inventory import timeline
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import Author, ProductRecord
from wholesale.inventory.storable import TooLarge, Unstorable, checked_item
from wholesale.inventory.timeline import Timeline
from wholesale.messages import row_fault

NO_PRODUCT = row_fault("produkt nie istnieje")
NOT_OWNED = row_fault("produkt nie należy do wywołującego")
NOT_ACTIVE = row_fault("produkt nie jest aktywny")
TOO_EARLY = row_fault("produkt nie był aktywnym produktem wywołującego w chwili przyjęcia zadania")
OVERTAKEN = row_fault("dostawca zmienił właściciela produktu w trakcie zadania, wiersz nie obowiązuje")
PROTECTED = row_fault("charakterystyka jest chroniona przez dostawcę")
NOT_EDITABLE = row_fault("charakterystyki nie ma na liście tych, które operator może zmieniać")
UNKNOWN = row_fault("produkt nie ma takiej charakterystyki i nie można jej dodać")
TOO_LARGE = row_fault("produkt przekroczyłby dopuszczalny rozmiar")
INVALID_VALUE = row_fault("produkt nie może mieć takiej wartości")
STALE = row_fault("wartość zmieniła się od eksportu, pozostawiono ją bez zmian")
RETYPED = row_fault(
    "arkusz kalkulacyjny zmienił exportedValue (np. usunął zera wiodące), pozostawiono wartość"
)
INCOMPARABLE = row_fault("nie można ustalić poprzedniej wartości, pozostawiono obecną bez zmian")
CHANGED_SINCE = row_fault("wartość zmieniono po cofanym zadaniu, pozostawiono ją bez zmian")
FORGOTTEN = row_fault("wartość zmieniano wielokrotnie po cofanym zadaniu, pozostawiono ją bez zmian")
_PROVIDER = -1
"""A decision has this place when a later write of the provider's sets the value, and no row does."""


@dataclass(frozen=True)
class TaskContext:
    """What the rules need to know of a task. `timeline.py` explains its stamp and the horizon."""

    operator: str
    stamp: int
    horizon: int
    is_first: bool
    """Whether every earlier task that writes has ended, so that the values before this one are final."""
    policy: Policy
    undoes: int | None = None
    key_id: str | None = None


class RowRequest(NamedTuple):
    """What one row asks for."""

    place: int
    """The row's position among the file's rows, counted from 0."""
    value: str
    """The new value. In an undo, it is the value that the undone task wrote."""
    exported: str | None = None
    """In a guarded file, the value that the product must still have."""
    replaced: Sequence[str | None] | None = None
    """In an undo, this holds the replaced value. It is empty if there was no change, and None if unknown."""

    @property
    def is_idle(self) -> bool:
        """Whether the row asks for no change, and so cannot fail."""
        return self.value == self.exported or (self.replaced is not None and not self.replaced)

    def passes_guard(self, before: str | None) -> bool:
        if self.exported is None or (cell := as_cell(before)) in (self.exported, self.value):
            return True
        return composed(cell) in (composed(self.exported), composed(self.value))

    def guard_fault(self, before: str | None) -> str:
        return RETYPED if is_retyped(as_cell(before), self.exported or "") else STALE


class Decision(NamedTuple):
    """What becomes of all the rows that name one characteristic of one product."""

    fault: str = ""
    value: str | None = None
    """The value that they set or, in an undo, put back."""
    name: str = ""
    """The characteristic's name, as the product spells it."""
    changes: bool = False
    place: int | None = None
    """The place of the row whose value counts, if any does."""
    before: str | None = None
    compared: bool = False
    """Whether the value before the task is still known."""
    final: bool = True
    """Whether no earlier task can still change `before`."""


class Plan(NamedTuple):
    """A decision for each case-folded name, and the product to save if it needs a write."""

    decisions: dict[str, Decision]
    write: ProductRecord | None


def plan(record: ProductRecord | None, wanted: dict[str, list[RowRequest]], context: TaskContext) -> Plan:
    """`wanted` holds, for each case-folded name, the rows that may decide its value, in order."""
    fault = _product_fault(record, context)
    if record is None or (fault and not _came_before_handover(record, context)):
        return Plan(dict.fromkeys(wanted, Decision(fault)), None)
    if fault:
        return Plan({key: _overtaken(record, key, rows, context) for key, rows in wanted.items()}, None)
    names = _names(record, context)
    decisions = {key: _decide(record, names.get(key), key, rows, context) for key, rows in wanted.items()}
    return Plan(decisions, _written(record, decisions.values(), context))


def storable_part(record: ProductRecord, decisions: dict[str, Decision], context: TaskContext) -> Plan:
    """Plans again after a failed save. The rows are tried from the top, and only those at fault fail."""
    tried: dict[str, Decision] = {}
    for key, decision in sorted(decisions.items(), key=lambda entry: entry[1].place or 0):
        try:
            if written := _written(record, [*tried.values(), decision], context):
                checked_item(record, written)
            tried[key] = decision
        except Unstorable as fault:
            tried[key] = Decision(TOO_LARGE if isinstance(fault, TooLarge) else INVALID_VALUE)
    return Plan(tried, _written(record, tried.values(), context))


def _written(
    record: ProductRecord, decisions: Iterable[Decision], context: TaskContext
) -> ProductRecord | None:
    """Returns the product with these decisions applied, or None if it needs no write."""
    states = {
        decision.name: record.state_of(decision.name).with_task_write(context.stamp, decision.value)
        for decision in decisions
        if _needs_entry(record, decision, context)
    }
    if not states:
        return None
    return replace(
        record.with_states(states, context.horizon), quiet=False, author=Author(context.stamp, context.key_id)
    )


def was_applied(record: ProductRecord, decision: Decision, context: TaskContext) -> bool:
    """An unfinished task's entries are above the horizon, so the product still has those it wrote."""
    return timeline.has_entry(record.timeline(decision.name), context.stamp)


def _product_fault(record: ProductRecord | None, context: TaskContext) -> str:
    if record is None:
        return NO_PRODUCT
    if record.owner != context.operator:
        return NOT_OWNED
    if record.former and context.stamp < record.former.since:
        return OVERTAKEN  # Whose product it was then is no longer known.
    if record.until is not None and (record.until < context.stamp or record.until == record.since):
        return NOT_ACTIVE
    if any(start < context.stamp < end for start, end in record.inactive):
        return NOT_ACTIVE
    return TOO_EARLY if context.stamp < record.since else ""


def _came_before_handover(record: ProductRecord, context: TaskContext) -> bool:
    former = record.former
    return (
        former is not None
        and former.owner == context.operator
        and former.since < context.stamp < former.until
    )


def _overtaken(record: ProductRecord, key: str, rows: list[RowRequest], context: TaskContext) -> Decision:
    """Decides rows that were accepted while the product was the operator's, and run after a handover.

    What the product has now is not this operator's to learn, so nothing is compared with it. A row succeeds
    only if it would surely have applied, and the handover would then have replaced its value.
    """
    if context.undoes:
        return Decision(CHANGED_SINCE)
    if not rows or rows[-1].exported is not None:
        return Decision(OVERTAKEN if record.owner == context.operator else NOT_OWNED)
    if fault := _name_fault(key, context.policy):
        return Decision(fault)
    return (
        Decision(place=_PROVIDER)
        if record.replaced and key in context.policy.addable
        else Decision(OVERTAKEN)
    )


def _names(record: ProductRecord, context: TaskContext) -> dict[str, str]:
    """Returns the names that a row may use: those that may be added, and those that the product had.

    The provider may have respelt a name, and a product must never get one name in two spellings.
    """
    known = dict.fromkeys((*record.timelines, *record.values))
    present = {folded(name): name for name in record.values}
    allowed = context.policy.addable | ({folded(name): name for name in known} if context.undoes else {})
    had = (name for name in known if timeline.value_before(record.timeline(name), context.stamp) is not None)
    return {key: present.get(key, name) for key, name in allowed.items()} | {folded(n): n for n in had}


def _name_fault(key: str, policy: Policy) -> str:
    return "" if policy.lets_edit(key) else PROTECTED if policy.protects(key) else NOT_EDITABLE


def _decide(
    record: ProductRecord, name: str | None, key: str, rows: list[RowRequest], context: TaskContext
) -> Decision:
    if fault := _name_fault(key, context.policy):
        return Decision(fault)
    if context.undoes and (name is None or _began_again(record, context.undoes, context.stamp)):
        return Decision(CHANGED_SINCE)
    if name is None:
        return Decision(UNKNOWN)
    entries = record.timeline(name)
    before, compared = timeline.value_before(entries, context.stamp), entries[0][0] < context.stamp
    if not compared and rows and (context.undoes or rows[-1].exported is not None):
        return Decision(INCOMPARABLE)
    row = next((row for row in reversed(rows) if row.passes_guard(before)), None)
    if row is None:
        value = before
    elif context.undoes:
        fault, value, row = _undone(timeline.settled(entries, context.stamp), context.undoes, row)
    else:
        # A file cannot tell a value from itself with spaces around, so that is no change.
        value = before if before is not None and as_cell(before) == row.value else row.value
    changes, place = not fault and value != before, row.place if row else None
    return Decision(
        fault,
        value,
        name,
        changes,
        place,
        before if compared else None,
        compared,
        compared and context.is_first,
    )


def _began_again(record: ProductRecord, after: int, before: int) -> bool:
    """Whether the product was handed over or reactivated between two tasks."""
    return after < record.since or any(after < end < before for _, end in record.inactive)


def _undone(changes: Timeline, task_id: int, row: RowRequest) -> tuple[str, str | None, RowRequest | None]:
    """Returns any fault, the value to put back, and the row. The row is None if the task changed nothing."""
    if row.replaced:
        replaced = row.replaced[0]
    elif task_id <= changes[0][0]:
        return FORGOTTEN, None, row
    elif timeline.has_entry(changes, task_id):
        replaced = timeline.value_before(changes, task_id)
    else:
        return "", changes[-1][1], None
    return "" if as_cell(changes[-1][1]) == as_cell(row.value) else CHANGED_SINCE, replaced, row


def _needs_entry(record: ProductRecord, decision: Decision, context: TaskContext) -> bool:
    if decision.fault or decision.place is None or was_applied(record, decision, context):
        return False
    if not decision.compared:
        return False  # So many later writes have come that the timeline no longer reaches this stamp.
    # A value that is already there must still be written while an earlier task could replace it.
    return decision.changes or not context.is_first
