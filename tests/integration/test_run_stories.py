"""Wrong exports from the order system, with the brake and without it."""

import pytest

from tests.support.runs import changed, counts, order_system
from tests.support.world import ME, OTHER
from wholesale import clock
from wholesale.clock import DAY, HOUR
from wholesale.sync.runs import brake, cutting, undoing

PRODUCTS = order_system(44)
ONE_OWNER = changed(PRODUCTS, {"operatorId": ME})
SWAPPED = {
    id_: cells
    | {"char.serialNumber": cells["char.macAddress"], "char.macAddress": cells["char.serialNumber"]}
    for id_, cells in PRODUCTS.items()
}
WRONG = pytest.mark.parametrize("wrong", [ONE_OWNER, SWAPPED], ids=["one operatorId", "swapped columns"])


@pytest.fixture
def live(runs, monkeypatch):
    """The operators have set every serial number."""
    monkeypatch.setattr(cutting, "CHUNK_LINES", 20)
    assert counts(runs.sync(PRODUCTS)) == {"created": 44}
    runs.set_serials(PRODUCTS)
    return runs


def night(runs, file, **options):
    """The guide's recipe."""
    runs.world.now += DAY
    return runs.sync(file, **{"asOf": clock.iso(runs.world.now - HOUR), "missing": "report"} | options)


def is_held_with_nothing_written(runs, wrong):
    writes = runs.world.count_calls("PutItem", "ProductsTable")
    run = night(runs, wrong)
    assert (run["state"], runs.world.count_calls("PutItem", "ProductsTable")) == ("held", writes), "not held"
    return run


def is_put_right_two_nights_later(runs, wrong):
    before = runs.inventory(PRODUCTS)
    run = night(runs, wrong, brake=False)
    assert (run["state"], bool(run["brakeReasons"])) == ("done", True)
    for _ in range(2):
        night(runs, PRODUCTS, brake=False)
    assert runs.inventory(PRODUCTS) != before
    assert runs.do(run, "undo")["counts"]["failed"] == 0
    assert runs.inventory(PRODUCTS) == before
    assert counts(night(runs, PRODUCTS)) == {"unchanged": 44, "kept": 44}, "the values are no longer theirs"
    assert runs.inventory(PRODUCTS) == before


def test_an_export_with_one_owner_is_held_and_says_why(live):
    run = is_held_with_nothing_written(live, ONE_OWNER)
    assert run["description"] == (
        f"Operator {OTHER} has 22 active products. 22 would go to other operators. "
        "22 would lose values that the operator set."
    )
    assert counts(run) == {"updated": 22, "unchanged": 22, "handedOver": 22, "overwritten": 22, "kept": 22}
    assert live.do(run, "cancel")["state"] == "rejected"
    assert counts(night(live, PRODUCTS)) == {"unchanged": 44, "kept": 44}


def test_swapped_columns_are_held_and_the_plan_shows_them(live):
    plan = live.report(is_held_with_nothing_written(live, SWAPPED))
    assert [list(row.values()) for row in plan[:2]] == [
        ["2", "100", ME, "overwritten", "serialNumber", "OP100", "M100", ""],
        ["2", "100", ME, "changed", "macAddress", "M100", "S100", ""],
    ]
    assert [int(row["line"]) for row in plan] == sorted([*range(2, 46)] * 2)


@WRONG
def test_one_undo_puts_right_a_run_that_is_noticed_two_nights_later(live, wrong):
    is_put_right_two_nights_later(live, wrong)


@WRONG
def test_a_corrected_file_of_the_same_night_applies_after_the_undo(live, wrong):
    before, run = live.inventory(PRODUCTS), night(live, wrong, brake=False)
    undo = live.do(run, "undo")
    assert (live.inventory(PRODUCTS), live.get(run["id"])["undoneBy"]) == (before, undo["id"])
    earlier = clock.iso(live.world.now - 2 * HOUR)
    corrected = live.sync(changed(PRODUCTS, {"char.macAddress": "NEW"}, ["101"]), asOf=earlier)
    assert (corrected["state"], counts(corrected)) == ("done", {"updated": 1, "unchanged": 43, "kept": 44})


def test_yesterdays_file_is_held_and_would_change_nothing_that_is_newer(live):
    yesterday = night(live, PRODUCTS)["asOf"]
    today = changed(PRODUCTS, {"char.serialNumber": "REPLACED"}, ["100"])
    today = changed(changed(today, {"status": "terminated"}, ["101"]), {"operatorId": OTHER}, ["102"])
    assert night(live, today)["counts"]["updated"] == 3
    before, stale = live.inventory(PRODUCTS), live.sync(PRODUCTS, asOf=yesterday)
    assert (stale["state"], stale["counts"]["newer"]) == ("held", 3)
    assert "has applied a later one" in stale["description"]
    assert (live.do(stale, "apply")["state"], live.inventory(PRODUCTS)) == ("done", before)


def test_two_syncs_at_once_leave_the_one_whose_file_arrived_last(live):
    first, second = (live.start(changed(PRODUCTS, {"char.macAddress": mac}), brake=False) for mac in "AB")
    live.world.queues["IntakeQueue"].reverse()
    live.world.deliver("IntakeQueue", live.world.queues["IntakeQueue"][:1])
    assert live.get(second)["waitingFor"] == first
    assert [live.finished(run)["counts"]["updated"] for run in (first, second)] == [44, 44]
    assert {product["characteristic"]["macAddress"] for product in live.inventory(PRODUCTS).values()} == {"B"}


def test_the_stories_fail_without_the_brake(live, monkeypatch):
    monkeypatch.setattr(brake, "operators_reason", lambda *_: None)
    with pytest.raises(AssertionError, match="not held"):
        is_held_with_nothing_written(live, SWAPPED)


def test_the_stories_fail_if_an_undo_puts_back_values_but_not_whose_they_were(live, monkeypatch):
    put_back = undoing._with_value
    monkeypatch.setattr(
        undoing, "_with_value", lambda state, wanted: put_back(state, wanted._replace(own=wanted.value))
    )
    with pytest.raises(AssertionError, match="no longer theirs"):
        is_put_right_two_nights_later(live, SWAPPED)
