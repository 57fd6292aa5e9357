"""What a task's rows do to one product. Pure: a plan comes back as data, so a dry run is the real code."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from wholesale.documents import dumps
from wholesale.inventory import timeline
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import MAX_BODY_BYTES, Record, with_values
from wholesale.inventory.timeline import Timeline
from wholesale.tables.layout import as_cell

NO_PRODUCT = "produkt nie istnieje"
NOT_OWNED = "produkt nie należy do wywołującego"
NOT_ACTIVE = "produkt nie jest aktywny"
TOO_EARLY = "produkt nie był aktywnym produktem wywołującego w chwili przyjęcia zadania"
PROTECTED = "charakterystyka jest chroniona przez dostawcę"
UNKNOWN = "produkt nie ma takiej charakterystyki i nie można jej dodać"
TOO_LARGE = "produkt przekroczyłby dopuszczalny rozmiar"
CHANGED_SINCE = "wartość zmieniono po cofanym zadaniu, pozostawiono ją bez zmian"
FORGOTTEN = "wartość zmieniano wielokrotnie po cofanym zadaniu, pozostawiono ją bez zmian"


@dataclass(frozen=True)
class Turn:
    """A task's place in the order of all writes."""

    operator: str
    stamp: int
    horizon: int
    policy: Policy
    undoes: int | None = None


class Verdict(NamedTuple):
    fault: str = ""
    value: str | None = None
    """The value that the row sets or, in an undo, puts back."""
    name: str = ""
    """As the product spells it."""
    changes: bool = False


class Plan(NamedTuple):
    verdicts: dict[str, Verdict]
    write: Record | None


def plan(record: Record | None, wanted: dict[str, str], turn: Turn) -> Plan:
    """`wanted` holds the last value that the file gives each case-folded name."""
    fault = _product_fault(record, turn)
    if record is None or (fault and not _came_before_handover(record, turn)):
        return Plan(dict.fromkeys(wanted, Verdict(fault)), None)
    names = _names(record, turn)
    verdicts = {key: _verdict(record, names.get(key), key, cell, turn) for key, cell in wanted.items()}
    if fault:  # In the serial order the rows applied, and the provider's write then replaced them.
        return Plan({key: verdict._replace(changes=False) for key, verdict in verdicts.items()}, None)
    timelines = {
        verdict.name: timeline.with_entry(record.timeline(verdict.name), turn.stamp, verdict.value)
        for verdict in verdicts.values()
        if _needs_entry(record, verdict, turn)
    }
    if not timelines:
        return Plan(verdicts, None)
    body = with_values(record.body, {name: entries[-1][1] for name, entries in timelines.items()})
    if len(dumps(body).encode()) > MAX_BODY_BYTES:
        return Plan({k: Verdict(TOO_LARGE) if v.changes else v for k, v in verdicts.items()}, None)
    history = record.history | {name: timeline.pruned(kept, turn.horizon) for name, kept in timelines.items()}
    return Plan(verdicts, replace(record, body=body, history=history, quiet=False))


def was_applied(record: Record, verdict: Verdict, turn: Turn) -> bool:
    """An unfinished task's entries are above the horizon, so the product still has those it wrote."""
    return timeline.has_entry(record.timeline(verdict.name), turn.stamp)


def _product_fault(record: Record | None, turn: Turn) -> str:
    if record is None:
        return NO_PRODUCT
    if record.owner != turn.operator:
        return NOT_OWNED
    if record.until is not None and (record.until < turn.stamp or record.until == record.since):
        return NOT_ACTIVE
    return TOO_EARLY if turn.stamp < record.since else ""


def _came_before_handover(record: Record, turn: Turn) -> bool:
    former = record.former
    return former is not None and former.owner == turn.operator and former.since < turn.stamp < former.until


def _names(record: Record, turn: Turn) -> dict[str, str]:
    """What a row may name: those that may be added, and those the product had at this turn."""
    if turn.stamp < record.since:  # What it has now is not this operator's to learn.
        return turn.policy.addable
    had = (
        name
        for name in (*record.values, *record.history)
        if timeline.value_before(record.timeline(name), turn.stamp) is not None
    )
    return turn.policy.addable | {name.casefold(): name for name in had}


def _verdict(record: Record, name: str | None, key: str, cell: str, turn: Turn) -> Verdict:
    if turn.policy.protects(key):
        return Verdict(PROTECTED)
    if turn.undoes and (name is None or turn.undoes < record.since):
        return Verdict(CHANGED_SINCE)
    if name is None:
        return Verdict(UNKNOWN)
    entries = record.timeline(name)
    before = timeline.value_before(entries, turn.stamp)
    if turn.undoes:
        fault, value = _undone(timeline.settled(entries, turn.stamp), turn.undoes, cell)
    else:
        # A file cannot tell a value from itself with spaces around, so that is no change.
        fault, value = "", before if before is not None and as_cell(before) == cell else cell
    return Verdict(fault, value, name, changes=not fault and value != before)


def _undone(changes: Timeline, task_id: int, written: str) -> tuple[str, str | None]:
    """The fault, if any, and the value that the task replaced."""
    if not changes or task_id <= changes[0][0]:
        return FORGOTTEN, None
    fault = "" if as_cell(changes[-1][1]) == as_cell(written) else CHANGED_SINCE
    return fault, timeline.value_before(changes, task_id)


def _needs_entry(record: Record, verdict: Verdict, turn: Turn) -> bool:
    if verdict.fault or was_applied(record, verdict, turn):
        return False
    if turn.stamp < record.timeline(verdict.name)[0][0]:
        return False  # Overtaken so many times that its place is forgotten.
    # A value that is already there must still be written while an earlier task could replace it.
    return verdict.changes or turn.horizon < turn.stamp
