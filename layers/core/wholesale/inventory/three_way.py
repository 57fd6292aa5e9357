"""The three-way rule, which keeps an operator's value through the provider's nightly sync.

The provider's order system does not know the values that operators set. So a sync compares three things: the
value that the product has, the value that the provider gives now, and the provider's own value, which is the
one that it gave last. A value that differs from the provider's own is the operator's. It stays unless the
provider's own value changes. If that is not known yet, the operator's value stays.

| What happens                          | The product has | The provider's own value is |
| ------------------------------------- | --------------- | --------------------------- |
| The provider syncs A.                 | A               | A                           |
| A task sets B.                        | B               | A                           |
| The provider syncs A again.           | B               | A                           |
| The provider syncs B, from an export. | B               | A, and B is an echo         |
| The provider syncs C, after a repair. | C               | C                           |

The result of a provider's write depends on the value before it, and an earlier task that has not finished may
still change that value. The write therefore stays pending in the product. When that task's value arrives, the
rule is applied again to the pending writes that follow it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from wholesale.inventory import timeline
from wholesale.inventory.timeline import MOST_KEPT, Timeline


class GivenValue(NamedTuple):
    """What one write of the provider's gives for one characteristic."""

    stamp: float
    value: str | None
    sync: bool
    """A sync leaves the operator's value unless the provider's own has changed. Other writes replace it."""


class ProviderValues(NamedTuple):
    """What a product remembers of the values that the provider has given for one characteristic."""

    own: str | None = None
    """The value that the provider last gave as its own. It is None if it gave none, or that is not known."""
    echo: str | None = None
    """A value of the operator's that the provider has given back since. It does not become the provider's."""
    pending: tuple[GivenValue, ...] = ()
    """The later writes, in order. They are not yet counted in `own` and `echo`."""


def _is_operators(value: str | None, known: ProviderValues) -> bool:
    return value is not None and value != known.own


def three_way_merge(
    value: str | None, known: ProviderValues, write: GivenValue
) -> tuple[str | None, ProviderValues]:
    """Returns the product's value after the write, and what is then known of the provider's values."""
    given, is_operators = write.value, _is_operators(value, known)
    if write.sync and given == known.own:  # The provider's own value has not changed.
        return value, ProviderValues(own=given)
    if write.sync and given is not None and given == known.echo:  # It repeats an earlier echo.
        return value, known
    if is_operators and given == value:  # It gives the operator's value back.
        return value, ProviderValues(own=known.own, echo=given)
    # The provider's own value is not known, so the sync cannot be said to have changed it.
    if write.sync and is_operators and known.own is None:
        return value, ProviderValues(own=given)
    return given, ProviderValues(own=given)


def implied_by(entries: Timeline) -> ProviderValues:
    """Works out the provider's values from a timeline alone. A product stores them only if they differ."""
    known, value = ProviderValues(), None
    for stamp, entry in entries:
        if not timeline.is_tasks(stamp):
            _, known = three_way_merge(value, known, GivenValue(stamp, entry, sync=False))
        value = entry
    return known


@dataclass(frozen=True)
class CharacteristicState:
    """One characteristic's timeline, together with what the provider has given for it."""

    entries: Timeline
    provider_values: ProviderValues

    @property
    def value(self) -> str | None:
        return self.entries[-1][1]

    @property
    def is_operators(self) -> bool:
        return _is_operators(self.value, self.latest_provider_values)

    @property
    def latest_provider_values(self) -> ProviderValues:
        """The provider's values with every pending write counted in."""
        return self._with_pending(len(self.provider_values.pending))[1]

    @property
    def given(self) -> list[str | None]:
        """Every value that the provider is remembered to have given, the latest first."""
        own, echo, pending = self.provider_values
        return [*(write.value for write in reversed(pending)), echo, own]

    def with_task_write(self, task_id: int, value: str | None) -> "CharacteristicState":
        entries = timeline.with_entry(self.entries, task_id, value)
        return CharacteristicState(entries, self.provider_values)._merged_again()

    def with_provider_write(self, write: GivenValue) -> "CharacteristicState":
        pending = self.provider_values.pending
        if self._is_repeat(write):
            return self
        if not pending and timeline.has_entry(self.entries, write.stamp):
            # An earlier write with this stamp is no longer pending, so no task can arrive before this one.
            value, known = three_way_merge(self.value, self.provider_values, write)
            return CharacteristicState(timeline.with_entry(self.entries, write.stamp, value), known)
        known = self.provider_values._replace(pending=(*pending, write))
        return CharacteristicState(self.entries, known)._merged_again()

    def pruned(self, horizon: int, most: int = MOST_KEPT) -> "CharacteristicState":
        """Drops the entries that no unfinished task needs, and counts in the writes that none can precede.

        At most `most` entries and pending writes are kept, even if a task would need more.
        """
        pending, oldest = self.provider_values.pending, self.entries[-most:][0][0]
        final = sum(
            write.stamp < horizon or write.stamp <= oldest or len(pending) - number > most
            for number, write in enumerate(pending)
        )
        while 0 < final < len(pending) and pending[final].stamp == pending[final - 1].stamp:
            final += 1  # Writes with one stamp share one entry, so they stay together.
        known = self._with_pending(final)[1]._replace(pending=pending[final:])
        return CharacteristicState(timeline.pruned(self.entries, horizon)[-most:] or [(0, self.value)], known)

    def _is_repeat(self, write: GivenValue) -> bool:
        """Whether the write changes nothing, whatever the unfinished tasks do."""
        own, echo, pending = self.provider_values
        if pending:
            return pending[-1] == write or (write.sync and pending[-1].value == write.value)
        return write.sync and write.value == (own if echo is None else echo)

    def _merged_again(self) -> "CharacteristicState":
        """Applies the rule afresh to each pending write, as the value before it may have changed."""
        if not (pending := self.provider_values.pending):
            return self
        return CharacteristicState(self._with_pending(len(pending))[0], self.provider_values)

    def _with_pending(self, count: int) -> tuple[Timeline, ProviderValues]:
        """Returns the timeline and the provider's values after the first `count` pending writes."""
        writes, known = self.provider_values.pending[:count], self.provider_values._replace(pending=())
        stamps = {write.stamp for write in writes}
        entries = [entry for entry in self.entries if entry[0] not in stamps] or self.entries[:1]
        for write in writes:
            value, known = three_way_merge(timeline.value_at(entries, write.stamp), known, write)
            entries = timeline.with_entry(entries, write.stamp, value)
        return entries, known
