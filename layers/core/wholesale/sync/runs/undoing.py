"""What an undo does to one product that a run wrote. Nothing is written here.

Three versions of the product are compared: before the run, after it, and now. What the run changed is put
back if it is still as the run left it. Putting back a value also puts back the provider's own value for it,
so that the next sync knows whose the value is.

One more case is put back, as a mistake is often found days later. Say that the provider's own serial number
is A, the operator's is B, and a wrong file gives X. The next night's file gives A again, which replaces X.
The value has changed since the run, but only to the provider's own from before it. So B comes back.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from wholesale import clock
from wholesale.errors import Refusal
from wholesale.files.spelling import folded
from wholesale.inventory import provider_writes, timeline
from wholesale.inventory.provider_writes import GivenProduct
from wholesale.inventory.record import Body, ProductRecord, with_values
from wholesale.inventory.three_way import CharacteristicState, ProviderValues
from wholesale.messages import Message, message
from wholesale.provider.writer import ProductRead, ProductWriter
from wholesale.sync.runs.planning import Planned
from wholesale.sync.runs.results import ProductResult, ReportRow, WrittenProduct, as_text, change_of

_STATUS = ("status", "terminationDate")


class _Value(NamedTuple):
    """A characteristic's value, with what is known of the provider's."""

    value: str | None
    own: str | None
    echo: str | None = None

    @property
    def is_operators(self) -> bool:
        return self.value is not None and self.value != self.own

    def is_same(self, other: "_Value") -> bool:
        return (self.value, self.own) == (other.value, other.own)


class _Versions(NamedTuple):
    before: ProductRecord
    after: ProductRecord
    now: ProductRecord
    stamp: float
    """The stamp of the run's write."""
    synced: bool
    """Whether the provider's last write to the product was a later sync."""


class _Skipped(NamedTuple):
    name: str
    now: str
    wanted: str
    why: Message


@dataclass(frozen=True)
class UndoPlanner:
    writer: ProductWriter
    later_exports: frozenset[int]
    """The `as_of` of each sync after the undone run."""

    def plan(self, product_id: str, work: list[Any], read: ProductRead) -> Planned:
        written, now = WrittenProduct(*work), read.record
        if now is None:
            return Planned(self.not_written(product_id, work, None, message("The product no longer exists.")))
        try:
            new, skipped = self._undone(written, now, read.stamp)
            self.writer.check(now, new)
        except Refusal as refusal:
            return Planned(self.not_written(product_id, work, now.owner, refusal.message))
        counts, rows = change_of(now, new, written.line, {})
        rows += [
            ReportRow(written.line, product_id, now.owner, "skipped", *s[:3]).saying(s.why) for s in skipped
        ]
        counts += Counter(failed=int(bool(skipped)), unchanged=int(not skipped and now.body == new.body))
        write = new if new != now else None
        return Planned(
            ProductResult(product_id, now.owner, counts, {}, rows, [], write and work), write, written.line
        )

    def not_written(self, product_id: str, work: list[Any], owner: str | None, why: str) -> ProductResult:
        row = ReportRow(WrittenProduct(*work).line, product_id, owner or "", "failed").saying(why)
        return ProductResult(product_id, owner, {"failed": 1}, {}, [row], [])

    def _undone(
        self, written: WrittenProduct, now: ProductRecord, stamp: float
    ) -> tuple[ProductRecord, list[_Skipped]]:
        before = ProductRecord.from_item(written.before) if written.before else None
        after = ProductRecord.from_item(written.after)
        got_it_by_the_run = now.owner == after.owner and not (before and before.owner == after.owner)
        if got_it_by_the_run and _has_written_since(now, after):
            why = message("Its new owner has written to it since, so the line was probably right.")
            return now, [_Skipped("", "", "", why)]
        if before:
            synced = now.provider_wrote_at in self.later_exports
            new, skipped = self._put_back(_Versions(before, after, now, written.stamp, synced), stamp)
        elif now.owner != after.owner:
            return now, [_Skipped("", "", "", message("It has been handed to another operator since."))]
        else:
            new, skipped = provider_writes.terminated(now, stamp) if now.active else now, []
        if now.provider_wrote_at == after.provider_wrote_at:  # Or a corrected file would look too old.
            new = replace(new, provider_wrote_at=before.provider_wrote_at if before else 0)
        return new, skipped

    def _put_back(self, versions: _Versions, stamp: float) -> tuple[ProductRecord, list[_Skipped]]:
        before, after, now, *_ = versions
        owner = before.owner if now.owner == after.owner and not _handed_over_since(versions) else now.owner
        body, skipped = _fields_put_back(versions, owner)
        values: dict[str, _Value] = {}
        for name, outcome in _values_put_back(versions, owner):
            if isinstance(outcome, _Skipped):
                skipped.append(outcome)
            else:
                values[name] = outcome
        if owner != now.owner:  # The next owner must get no value that this one has set.
            values = {name: _Value(None, None) for name in now.operator_set} | values
        body = with_values(body, {name: value.value for name, value in values.items()})
        protected = [name for name in values if self.writer.policy.protects(name)]
        new = self.writer.after_write(now.id, now, GivenProduct(owner, body, protected), stamp)
        if body.get("place") != now.body.get("place"):
            new = replace(new, copied_place_part=before.copied_place_part)
        states = {
            name: _with_value(now.state_of(name) if owner == now.owner else new.state_of(name), value)
            for name, value in values.items()
            if name not in protected
        }
        return new.with_states(states, self.writer.horizon(owner)), skipped


def _has_written_since(now: ProductRecord, after: ProductRecord) -> bool:
    by_task = any(timeline.is_tasks(at) for entries in now.timelines.values() for at, _ in entries)
    return by_task or any(now.values[name] != after.values.get(name) for name in now.operator_set)


def _handed_over_since(versions: _Versions) -> bool:
    """A later handover may have led to the same owner as the run's. An undone one does not count."""
    before, after, now, *_ = versions
    handovers = now.recent_changes.left.values() if now.recent_changes else ()
    later = any(handover.version > before.version + 1 for handover in handovers)
    return later and now.provider_wrote_at != after.provider_wrote_at


def _fields_put_back(versions: _Versions, owner: str) -> tuple[Body, list[_Skipped]]:
    """Returns the body with all but its characteristics put back, and the fields that have changed since."""
    before, after, now = versions.before.body, versions.after.body, versions.now.body
    body, skipped = dict(now), []
    for name in [name for name in before | after if name != "characteristic"]:
        # A termination date goes with its status.
        judged_by = "status" if name in _STATUS and before["status"] != after["status"] else name
        if before.get(judged_by) in (after.get(judged_by), now.get(judged_by)):
            continue
        as_left = all(
            now.get(field) == after.get(field) for field in (_STATUS if name in _STATUS else [name])
        )
        if as_left and (
            name != "relatedParty"
            or owner == versions.before.owner
            or versions.before.owner == versions.after.owner
        ):
            body[name] = before.get(name)
        elif name == "relatedParty" and owner != versions.now.owner:
            body[name] = [*filter(_owns, before[name]), *(party for party in now[name] if not _owns(party))]
        elif name == "relatedParty" and versions.after.owner != versions.before.owner == owner:
            continue  # A later write has given it back to its owner.
        elif name == judged_by:
            skipped.append(
                _Skipped(name, as_text(now.get(name)), as_text(before.get(name)), _changed_since())
            )
    if body["status"] == "terminated" and now["status"] != "terminated" and not body.get("terminationDate"):
        body = provider_writes.ended(body, clock.now())
    return {name: value for name, value in body.items() if value is not None}, skipped


def _owns(party: Body) -> bool:
    return bool(party["role"] == "owner")


def _changed_since() -> Message:
    return message("It has been changed since the run, and is left alone.")


def _values_put_back(versions: _Versions, owner: str) -> Iterator[tuple[str, _Value | _Skipped]]:
    """Yields what to store, and what to report, for each characteristic that the run changed."""
    spellings = {folded(name): name for name in versions.now.values}
    named = (*versions.before.values, *versions.after.values, *versions.after.provider_values)
    for name in {folded(name): name for name in reversed(named)}.values():
        before, after, now = (
            _value_before(versions, name),
            _value_of(versions.after, name),
            _value_of(versions.now, name),
        )
        if before.is_same(after):
            continue
        name = spellings.get(folded(name), name)
        if before.is_operators and owner != versions.before.owner:
            yield name, _Skipped(name, now.value or "", "", message("The product is another operator's now."))
            before = _Value(before.own, before.own)
        if now.is_same(after):
            yield name, before
        elif lost := _lost_to_later_syncs(versions, name, owner, before):
            yield name, lost
        elif now.value != before.value:
            if now.is_operators and now.own == after.own:  # Or the next sync would replace the newer value.
                yield name, _Value(now.value, before.own, after.own)
            if before.value != after.value or (before.is_operators and not now.is_operators):
                yield name, _Skipped(name, now.value or "", before.value or "", _changed_since())
        elif now.own == after.own:
            yield name, before
        elif before.is_operators and not now.is_operators:
            yield name, before._replace(echo=now.value)


def _lost_to_later_syncs(versions: _Versions, name: str, owner: str, before: _Value) -> _Value | None:
    """The operator's latest value, if the provider has only gone back to its own from before the run.

    If it had none, any later sync's counts. A task that gave the run's value was undoing another task.
    """
    after, now = _value_of(versions.after, name), _value_of(versions.now, name)
    synced_back = before.own == now.own or (before.is_operators and before.own is None and versions.synced)
    if now.is_operators or not synced_back or owner != versions.before.owner:
        return None
    since = [v for at, v in versions.now.timeline(name) if timeline.is_tasks(at) and at > versions.stamp]
    if since and since[-1] != after.value and (before.is_operators or before.own is not None):
        return before._replace(own=now.own, value=since[-1])
    return before._replace(own=now.own) if before.is_operators else None


def _value_of(record: ProductRecord, name: str) -> _Value:
    spelt = next((other for other in record.values if folded(other) == folded(name)), name)
    state = record.state_of(spelt)
    return _Value(state.value, *state.latest_provider_values[:2])


def _value_before(versions: _Versions, name: str) -> _Value:
    """A task that was accepted before the run may have been applied after it. Its value was replaced too."""
    before = _value_of(versions.before, name)
    if versions.now.since != versions.before.since or before.value == _value_of(versions.after, name).value:
        return before
    known_until = versions.before.timeline(name)[-1][0]
    entries = versions.now.timeline(name)
    late = [value for at, value in entries if timeline.is_tasks(at) and known_until < at < versions.stamp]
    return before._replace(value=late[-1]) if late else before


def _with_value(state: CharacteristicState, wanted: _Value) -> CharacteristicState:
    """The value goes in right after the last task's, so that a task that is still running comes after it."""
    entries = list(state.entries)
    while len(entries) > 1 and not timeline.is_tasks(entries[-1][0]):
        entries.pop()
    stamp, value = entries[-1]
    if value != wanted.value:
        entries = timeline.with_entry(
            entries, stamp + 0.5 if timeline.is_tasks(stamp) else stamp, wanted.value
        )
    return CharacteristicState(entries, ProviderValues(wanted.own, wanted.echo))
