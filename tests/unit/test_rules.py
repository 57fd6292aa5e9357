import itertools
import threading
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from wholesale import parallel, spool
from wholesale.documents import parse_object
from wholesale.errors import Refusal
from wholesale.files import layout
from wholesale.files.text.writer import report_line
from wholesale.inventory import equipment, timeline
from wholesale.journal.event import Event
from wholesale.priority import rules as links
from wholesale.priority.rules import most_links, next_update_allowed
from wholesale.tasks.running import applying
from wholesale.tasks.task import CANCELLED, GIVEN_UP


def warsaw(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Warsaw")).timestamp())


@pytest.mark.parametrize(
    ("updated", "allowed"),
    [
        ("2027-01-31 12:00", "2027-02-28 12:00"),
        ("2028-01-31 12:00", "2028-02-29 12:00"),
        ("2026-12-15 08:00", "2027-01-15 08:00"),
        ("2027-03-01 00:30", "2027-04-01 00:30"),
    ],
)
def test_a_month_is_a_calendar_month_in_warsaw(updated, allowed):
    assert next_update_allowed(warsaw(updated)) == warsaw(allowed)


@pytest.mark.parametrize(
    ("products", "percent", "most"), [(40, "10", 4), (39, "10", 3), (0, "100", 0), (10000, "0.57", 57)]
)
def test_the_limit_is_exact_and_rounds_down(products, percent, most):
    assert most_links(products, Decimal(percent)) == most


def test_a_late_value_goes_in_at_its_place():
    assert timeline.with_entry([(0, "old"), (7, "new")], 5, "late") == [(0, "old"), (5, "late"), (7, "new")]


def test_pruning_keeps_everything_from_the_horizon_on():
    entries = [(0, "a"), (1, "b"), (2, "b"), (3, "c"), (4, "d"), (5, "e"), (6, "e"), (7, "e")]
    assert timeline.pruned(entries, horizon=6) == [(1, "b"), (3, "c"), (4, "d"), (5, "e"), (6, "e"), (7, "e")]


def test_a_history_that_only_the_provider_wrote_is_dropped_once_settled():
    assert timeline.pruned([(0, "a"), (3.5, "b")], horizon=4) == []
    assert timeline.pruned([(0, "a"), (3.5, "b")], horizon=3) == [(0, "a"), (3.5, "b")]


def test_a_spool_keeps_each_pile_in_order_across_flushes(monkeypatch):
    monkeypatch.setattr(spool, "MEMORY", 1000)
    with spool.Spool() as partitions:
        for number in range(100):
            partitions.add_block(number % 3, spool.to_block([[number, "ż\n"]]))
        partitions.flush()
        assert list(spool.from_blocks(partitions.blocks(1))) == [
            [number, "ż\n"] for number in range(1, 100, 3)
        ]


def test_work_in_order_never_overlaps_on_a_key_and_stops_at_a_prefix():
    active, done, asked, both = set(), [], itertools.count(), threading.Barrier(2)

    def work(item):
        assert item[0] not in active
        active.add(item[0])
        if item.endswith("1"):
            both.wait(60)  # Passes only if the two keys run side by side.
        done.append(item)
        active.remove(item[0])

    items = ["a1", "b1", "a2", "a3", "b2", "b3"]
    assert parallel.in_order(work, items, lambda item: item[0], lambda: next(asked) < 5) == 5
    assert sorted(done, key=lambda item: item[0]) == ["a1", "a2", "a3", "b1", "b2"]


def test_an_event_holds_no_character_that_sqs_refuses():
    event = Event("4", "product", "1", 1, "type", 0, {"value": "\ufffe\uffff\x01ż"})
    assert not {"\ufffe", "\uffff", "\x01"} & set(event.to_json())
    assert Event.from_json(event.to_json()) == event


@pytest.mark.parametrize(
    ("data", "says"),
    [
        (b"[" * 30_000, "nests deeper"),
        (b'{"a":' * 21 + b"1" + b"}" * 21, "nests deeper"),
        (b'{"a":"' + b"x" * 70_000 + b'"}', "over 64 KiB"),
        (rb'{"a":"\ud800"}', "not valid Unicode"),
        (b'{"a":1,"a":2}', "given twice"),
        (b"[]", "must be a JSON object"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_json_is_refused_past_its_limits(data, says):
    with pytest.raises(Refusal, match=says):
        parse_object(data, "The body")


def test_no_description_needs_quoting_so_a_client_may_split_a_report_on_semicolons():
    modules = (layout, equipment, links, applying)
    texts = [
        text
        for module in modules
        for name, text in vars(module).items()
        if name.isupper() and isinstance(text, str)
    ]
    texts += [
        CANCELLED,
        GIVEN_UP,
        *(layout.EQUIPMENT.fault(["1", "a", cell]) for cell in ("", "1E+11", "x" * 3000)),
    ]
    assert len(texts) > 20
    assert [text for text in texts if report_line(["1"], text) != f"1;{text}\n" or len(text) > 100] == []
