"""What a task's rows do to one product. Pure: a plan comes back as data, so a dry run is the real code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from wholesale.files.layout import as_cell
from wholesale.files.retyping import is_retyped
from wholesale.files.spelling import folded
from wholesale.inventory import timeline
from wholesale.inventory.policy import Policy
from wholesale.inventory.record import Hand, Record
from wholesale.inventory.storable import TooLarge, Unstorable, checked_item
from wholesale.inventory.timeline import Timeline

NO_PRODUCT = "produkt nie istnieje"
NOT_OWNED = "produkt nie należy do wywołującego"
NOT_ACTIVE = "produkt nie jest aktywny"
TOO_EARLY = "produkt nie był aktywnym produktem wywołującego w chwili przyjęcia zadania"
OVERTAKEN = "dostawca zmienił właściciela produktu w trakcie zadania, wiersz nie obowiązuje"
PROTECTED = "charakterystyka jest chroniona przez dostawcę"
NOT_EDITABLE = "charakterystyki nie ma na liście tych, które operator może zmieniać"
UNKNOWN = "produkt nie ma takiej charakterystyki i nie można jej dodać"
TOO_LARGE = "produkt przekroczyłby dopuszczalny rozmiar"
INVALID_VALUE = "produkt nie może mieć takiej wartości"
STALE = "wartość zmieniła się od eksportu, pozostawiono ją bez zmian"
RETYPED = "arkusz kalkulacyjny zmienił exportedValue (np. usunął zera wiodące), pozostawiono wartość"
INCOMPARABLE = "nie można ustalić poprzedniej wartości, pozostawiono obecną bez zmian"
CHANGED_SINCE = "wartość zmieniono po cofanym zadaniu, pozostawiono ją bez zmian"
FORGOTTEN = "wartość zmieniano wielokrotnie po cofanym zadaniu, pozostawiono ją bez zmian"
_PROVIDER = -1
"""Stands for the deciding row where a later write of the provider's decides."""


@dataclass(frozen=True)
class Turn:
    """A task's place in the order of all writes."""

    operator: str
    stamp: int
    horizon: int
    is_first: bool
    """No earlier task that writes is unfinished, so what this one finds before it is final."""
    policy: Policy
    undoes: int | None = None
    key_id: str | None = None


class Wish(NamedTuple):
    """What one row asks for."""

    place: int
    value: str
    """In an undo, the value that the undone task wrote."""
    exported: str | None = None
    replaced: Sequence[str | None] | None = None
    """In an undo: the one value that the task replaced, nothing if it changed none, None if not known."""

    @property
    def is_idle(self) -> bool:
        """It asks for nothing, and so cannot fail."""
        return self.value == self.exported or (self.replaced is not None and not self.replaced)

    def fits(self, before: str | None) -> bool:
        return self.exported is None or as_cell(before) in (self.exported, self.value)

    def misfit(self, before: str | None) -> str:
        """Why it does not fit."""
        return RETYPED if is_retyped(as_cell(before), self.exported or "") else STALE


class Verdict(NamedTuple):
    """On all the rows that name one characteristic of one product."""

    fault: str = ""
    value: str | None = None
    """The value that they set or, in an undo, put back."""
    name: str = ""
    """As the product spells it."""
    changes: bool = False
    place: int | None = None
    """The row that decides, if any does."""
    before: str | None = None
    compared: bool = False
    """Whether `before` could be told."""
    final: bool = True


class Plan(NamedTuple):
    verdicts: dict[str, Verdict]
    write: Record | None


def plan(record: Record | None, wanted: dict[str, list[Wish]], turn: Turn) -> Plan:
    """`wanted` holds, for each case-folded name, the rows that may decide its value, in order."""
    fault = _product_fault(record, turn)
    if record is None or (fault and not _came_before_handover(record, turn)):
        return Plan(dict.fromkeys(wanted, Verdict(fault)), None)
    if fault:
        return Plan({key: _overtaken(record, key, wishes, turn) for key, wishes in wanted.items()}, None)
    names = _names(record, turn)
    verdicts = {key: _verdict(record, names.get(key), key, wishes, turn) for key, wishes in wanted.items()}
    return Plan(verdicts, _written(record, verdicts.values(), turn))


def storable_part(record: Record, verdicts: dict[str, Verdict], turn: Turn) -> Plan:
    """For a plan that could not be saved: the rows are tried from the top, and only those at fault fail."""
    tried: dict[str, Verdict] = {}
    for key, verdict in sorted(verdicts.items(), key=lambda entry: entry[1].place or 0):
        try:
            if written := _written(record, [*tried.values(), verdict], turn):
                checked_item(record, written)
            tried[key] = verdict
        except Unstorable as fault:
            tried[key] = Verdict(TOO_LARGE if isinstance(fault, TooLarge) else INVALID_VALUE)
    return Plan(tried, _written(record, tried.values(), turn))


def _written(record: Record, verdicts: Iterable[Verdict], turn: Turn) -> Record | None:
    """The product with these verdicts applied, or None if it needs no write."""
    tracks = {
        verdict.name: record.track(verdict.name).written(turn.stamp, verdict.value)
        for verdict in verdicts
        if _needs_entry(record, verdict, turn)
    }
    if not tracks:
        return None
    return replace(record.with_tracks(tracks, turn.horizon), quiet=False, by=Hand(turn.stamp, turn.key_id))


def was_applied(record: Record, verdict: Verdict, turn: Turn) -> bool:
    """An unfinished task's entries are above the horizon, so the product still has those it wrote."""
    return timeline.has_entry(record.timeline(verdict.name), turn.stamp)


def _product_fault(record: Record | None, turn: Turn) -> str:
    if record is None:
        return NO_PRODUCT
    if record.owner != turn.operator:
        return NOT_OWNED
    if record.former and turn.stamp < record.former.since:
        return OVERTAKEN  # Whose product it was then is no longer known.
    if record.until is not None and (record.until < turn.stamp or record.until == record.since):
        return NOT_ACTIVE
    if any(start < turn.stamp < end for start, end in record.inactive):
        return NOT_ACTIVE
    return TOO_EARLY if turn.stamp < record.since else ""


def _came_before_handover(record: Record, turn: Turn) -> bool:
    former = record.former
    return former is not None and former.owner == turn.operator and former.since < turn.stamp < former.until


def _overtaken(record: Record, key: str, wishes: list[Wish], turn: Turn) -> Verdict:
    """For rows that were accepted while the product was the operator's, and are reached after a handover.

    What the product has now is not this operator's to learn, so nothing is compared with it. A row succeeds
    only if it would surely have applied, and the handover would then have replaced its value.
    """
    if turn.undoes:
        return Verdict(CHANGED_SINCE)
    if not wishes or wishes[-1].exported is not None:
        return Verdict(OVERTAKEN if record.owner == turn.operator else NOT_OWNED)
    if fault := _name_fault(key, turn.policy):
        return Verdict(fault)
    return Verdict(place=_PROVIDER) if record.replaced and key in turn.policy.addable else Verdict(OVERTAKEN)


def _names(record: Record, turn: Turn) -> dict[str, str]:
    """What a row may name: those that may be added, and those the product had at this turn.

    The provider may have respelt a name, and a product must never get one name in two spellings.
    """
    known = dict.fromkeys((*record.history, *record.values))
    present = {folded(name): name for name in record.values}
    allowed = turn.policy.addable | ({folded(name): name for name in known} if turn.undoes else {})
    had = (name for name in known if timeline.value_before(record.timeline(name), turn.stamp) is not None)
    return {key: present.get(key, name) for key, name in allowed.items()} | {folded(n): n for n in had}


def _name_fault(key: str, policy: Policy) -> str:
    return "" if policy.lets_edit(key) else PROTECTED if policy.protects(key) else NOT_EDITABLE


def _verdict(record: Record, name: str | None, key: str, wishes: list[Wish], turn: Turn) -> Verdict:
    if fault := _name_fault(key, turn.policy):
        return Verdict(fault)
    if turn.undoes and (name is None or _began_again(record, turn.undoes, turn.stamp)):
        return Verdict(CHANGED_SINCE)
    if name is None:
        return Verdict(UNKNOWN)
    entries = record.timeline(name)
    before, compared = timeline.value_before(entries, turn.stamp), entries[0][0] < turn.stamp
    if not compared and wishes and (turn.undoes or wishes[-1].exported is not None):
        return Verdict(INCOMPARABLE)
    wish = next((wish for wish in reversed(wishes) if wish.fits(before)), None)
    if wish is None:
        value = before
    elif turn.undoes:
        fault, value, wish = _undone(timeline.settled(entries, turn.stamp), turn.undoes, wish)
    else:
        # A file cannot tell a value from itself with spaces around, so that is no change.
        value = before if before is not None and as_cell(before) == wish.value else wish.value
    changes, place = not fault and value != before, wish.place if wish else None
    return Verdict(
        fault, value, name, changes, place, before if compared else None, compared, compared and turn.is_first
    )


def _began_again(record: Record, after: int, before: int) -> bool:
    """Whether the product was handed over or reactivated between two tasks."""
    return after < record.since or any(after < end < before for _, end in record.inactive)


def _undone(changes: Timeline, task_id: int, wish: Wish) -> tuple[str, str | None, Wish | None]:
    """The fault if any, the value to put back, and the wish unless the task changed nothing here."""
    if wish.replaced:
        replaced = wish.replaced[0]
    elif task_id <= changes[0][0]:
        return FORGOTTEN, None, wish
    elif timeline.has_entry(changes, task_id):
        replaced = timeline.value_before(changes, task_id)
    else:
        return "", changes[-1][1], None
    return "" if as_cell(changes[-1][1]) == as_cell(wish.value) else CHANGED_SINCE, replaced, wish


def _needs_entry(record: Record, verdict: Verdict, turn: Turn) -> bool:
    if verdict.fault or verdict.place is None or was_applied(record, verdict, turn):
        return False
    if not verdict.compared:
        return False  # Overtaken so many times that its place is forgotten.
    # A value that is already there must still be written while an earlier task could replace it.
    return verdict.changes or not turn.is_first
