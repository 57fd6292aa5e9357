"""Works out what one stream record adds to the journal and the search index. Nothing is written here."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from wholesale.documents import dumps
from wholesale.inventory.store import ProductStore
from wholesale.journal import changes
from wholesale.journal.entry import HistoryEntry, entries_of
from wholesale.journal.event import Event
from wholesale.search.index import PointerChange, SearchIndex
from wholesale.stored import Item
from wholesale.tasks.store import TaskStore


class Publication(NamedTuple):
    """All that is published for one write."""

    events: list[Event]
    entries: list[HistoryEntry]
    pointers: list[PointerChange]
    written_at: int = 0
    """The time of the write, in milliseconds."""


@dataclass(frozen=True)
class Publications:
    """Makes the `Publication` of a stream record."""

    products: ProductStore
    tasks: TaskStore
    index: SearchIndex

    def of(self, record: Item) -> Publication:
        """Raises if the record holds something that cannot be published."""
        if write := changes.products_of(record):
            events, entries = list(changes.product_events(*write)), list(entries_of(*write))
            pointers = [self.index.change_of(*write)]
            return _checked(Publication(events, entries, pointers, changes.written_at(record)))
        if task := changes.task_of(record):
            return _checked(Publication(list(changes.task_events(task)), [], [], changes.written_at(record)))
        return Publication([], [], [])

    def of_late(self, record: Item) -> Publication:
        """Makes the publication of a redriven record, which later changes may have overtaken.

        If they have, the record's events are followed by events with the resource's present state.
        """
        events, entries, pointers, written_at = self.of(record)
        newest: list[tuple[Event, Event]] = []
        if (write := changes.products_of(record)) and (product := self.products.find(write[1].id)):
            newest = [(late, changes.present_state(late, product)) for late in events]
            pointers = [*pointers, self.index.change_of(write[1], product)]
        elif (then := changes.task_of(record)) and (task := self.tasks.find(then.operator, then.id)):
            newest = list(zip(events, changes.task_events(task), strict=True))
        repeats = [replace(now, follows=late.version) for late, now in newest if now.version > late.version]
        return _checked(Publication(events + repeats, entries, pointers, written_at))


def placeholder_for(record: Item) -> Publication:
    """Returns empty history entries, which lead from the later changes to those before this record."""
    entries: list[HistoryEntry] = []
    with suppress(Exception):  # The item may have been edited by hand.
        if write := changes.outlines_of(record):
            entries = [entry._replace(differences=[], own_differences=None) for entry in entries_of(*write)]
    return Publication([], entries, [])


def _checked(publication: Publication) -> Publication:
    """Raises if it cannot be encoded.

    The journal writes a whole batch at once, and would fail for all of it.
    """
    dumps([[event.subject for event in publication.events], publication.entries]).encode()
    return publication
