"""Dry run, cancel, undo and export."""

import pytest

from tests.support.http import BATCH, LINKS, V2, equipment, guarded, links, v1_metadata
from tests.support.world import ME
from wholesale.clock import DAY
from wholesale.inventory import equipment as rules
from wholesale.inventory import lookup
from wholesale.local import samples
from wholesale.services import services
from wholesale.tasks.running import processor
from wholesale.tasks.task import CANCELLED

ALL_SIX = equipment(*(f"{number};serialNumber;NEW" for number in range(1, 7)))


def serial(world, product="1"):
    return world.values(product)["serialNumber"]


def cancel(world, task_id):
    return world.call("POST", f"{V2}/{task_id}/cancel")


def test_a_dry_run_gives_the_real_report_and_changes_nothing(world, tiny_chunks):
    file, products = ALL_SIX + "9;serialNumber;x\n", world.stored()["ProductsTable"]
    dry = world.complete(file, query="?dryRun=true")
    assert (world.stored()["ProductsTable"], world.attempts) == (products, [])
    real = world.complete(file)
    assert (world.report(dry), world.task(dry)["progress"]) == (
        world.report(real),
        world.task(real)["progress"],
    )


def test_a_dry_run_is_judged_at_its_place_in_the_order(world):
    task_id = world.submit(equipment("1;note;A"), query="?dryRun=true")
    world.put(samples.product("1", ME, "CPE", {"note": "added later"}))
    world.run()
    assert world.descriptions(task_id) == [rules.UNKNOWN]


def test_a_cancel_before_the_start_applies_nothing(world, tiny_chunks):
    task_id = world.submit(ALL_SIX + "x;y;z\n")
    assert cancel(world, task_id).status == 202
    world.run()
    assert world.descriptions(task_id)[:6] == [CANCELLED] * 6
    assert (world.states_notified(task_id), world.product_events()) == (["inprogress", "done"], [])
    assert world.count_calls("BatchGetItem", None) == 0
    assert cancel(world, task_id).error == (422, 1)


@pytest.mark.parametrize("chunk_rows", [3, 100])
def test_a_cancel_on_the_way_reports_exactly_what_was_applied_and_that_can_be_undone(
    world, tiny_chunks, chunk_rows
):
    world.patch.setattr("wholesale.tasks.running.cutting.CHUNK_ROWS", chunk_rows)
    task_id = world.submit(ALL_SIX)

    def cancel_at_first_write(call, proceed):
        if call.operation == "PutItem" and world.count_calls("PutItem", "ProductsTable") == 1:
            cancel(world, task_id)
        return proceed(call.request)

    world.hook = cancel_at_first_write
    world.run()
    outcomes = {(serial(world, row[0]) == "NEW", row[3]) for row in world.report(task_id)}
    assert outcomes == {(True, ""), (False, CANCELLED)}
    assert world.task(task_id)["progress"]["changedProducts"] == len(world.product_events())
    world.undo(task_id)
    assert [serial(world, str(number)) for number in range(1, 7)] == [
        f"OLD{number}" for number in range(1, 7)
    ]


def test_a_cancelled_upload_is_rejected_at_once(world):
    task_id = world.reserve().json["id"]
    cancel(world, task_id)
    world.run()
    assert world.task(task_id)["rejectionCode"] == "03"


def test_undo_restores_removes_notifies_and_can_be_undone(world, tiny_chunks):
    original = world.values("1")
    task_id = world.complete(
        equipment(
            "1;serialNumber;first",
            "1;macAddress;=AA",
            "9;serialNumber;x",
            "1;SerialNumber;A",
            "2;serialNumber;OLD2",
        )
    )
    changed = world.values("1")
    undo_id = world.undo(task_id)
    assert world.values("1") == original
    assert world.report(undo_id) == [
        ["1", "serialNumber", "OLD1", ""],
        ["1", "macAddress", "", ""],
        ["1", "SerialNumber", "OLD1", ""],
        ["2", "serialNumber", "OLD2", ""],
    ]
    assert world.get(f"{V2}/{undo_id}?fields=undoOf").json["undoOf"] == task_id
    world.undo(undo_id)
    assert world.values("1") == changed
    assert [product["id"] for _, product in world.product_events()] == ["1"] * 3


def test_undo_leaves_alone_what_changed_since(world):
    task_id = world.complete(equipment("1;serialNumber;A", "2;serialNumber;A", "3;serialNumber;A"))
    world.complete(equipment("1;serialNumber;B"))
    world.put(samples.product("2", ME, "CPE", {"serialNumber": "P"}))
    world.put(
        samples.product("3", ME, "CPE", {"serialNumber": "A"}, description="restated, with the same value")
    )
    undo_id = world.undo(task_id)
    assert world.descriptions(undo_id) == [rules.CHANGED_SINCE, rules.CHANGED_SINCE, ""]
    assert [serial(world, product) for product in "123"] == ["B", "P", "OLD3"]


def test_two_tasks_can_be_undone_last_first(world):
    first, second = (world.complete(equipment(f"1;serialNumber;{value}")) for value in "AB")
    world.undo(second)
    assert serial(world) == "A"
    world.undo(first)
    assert serial(world) == "OLD1"


def test_any_number_of_changes_can_be_undone_one_by_one(world):
    tasks = [world.complete(equipment(f"1;serialNumber;{value}")) for value in "ABCDEFG"]
    world.now += 89 * DAY
    for task_id, left in zip(reversed(tasks), [*"FEDCBA", "OLD1"], strict=True):
        assert (world.descriptions(world.undo(task_id)), serial(world)) == ([""], left)


def test_undo_passes_over_what_its_task_did_not_change(world):
    task_id = world.complete(equipment("1;serialNumber;OLD1", "2;serialNumber;OLD2", "3;serialNumber;A"))
    world.complete(equipment("1;serialNumber;B"))
    world.provider("DELETE", "/product/2")
    undo_id = world.undo(task_id)
    assert [(row["description"], row["result"]) for row in world.details(undo_id)] == [
        ("", "unchanged"),
        ("", "unchanged"),
        ("", "changed"),
    ]
    assert [serial(world, product) for product in "13"] == ["B", "OLD3"]


def test_undo_says_when_the_old_value_was_never_final_and_is_forgotten(world):
    earlier = world.reserve().json
    first = world.complete(equipment("1;serialNumber;A"))
    world.upload(earlier, equipment("1;serialNumber;late"))
    for value in "BCA":
        world.complete(equipment(f"1;serialNumber;{value}"))
    assert (world.descriptions(world.undo(first)), serial(world)) == ([rules.FORGOTTEN], "A")


def test_a_dry_run_holds_up_no_other_task(world):
    described = v1_metadata() | {"fileName": "a", "size": 1}
    dry = world.call("POST", f"{BATCH}/upload?dryRun=true", described).json
    world.complete(equipment("2;serialNumber;OLD2"))
    assert world.count_calls("PutItem", "ProductsTable") == 0
    undo_id = world.undo(world.complete(guarded("1;serialNumber;A;OLD1")))
    assert (world.task(undo_id)["state"], serial(world)) == ("done", "OLD1")
    world.complete(equipment("1;serialNumber;B"))
    world.upload(dry, equipment("1;serialNumber;C"))
    world.run()
    assert world.details(dry["id"])[0]["previousValue"] == "OLD1"


def test_a_long_line_of_undos_is_bounded_and_the_sweeper_goes_on_with_it(world, monkeypatch):
    monkeypatch.setattr(processor, "MOST_HOPS", 2)
    tasks = [world.complete(equipment(f"1;serialNumber;{value}")) for value in "ABCD"]
    earlier = world.reserve().json
    undos = [world.undo(task_id) for task_id in reversed(tasks)]
    world.upload(earlier, equipment("2;serialNumber;A"))
    world.run()
    assert [world.task(undo_id)["state"] for undo_id in undos] == ["done"] * 2 + ["acknowledged"] * 2
    world.wait(180)
    assert serial(world) == "OLD1"


def test_undo_does_not_reach_across_a_termination(world):
    task_id = world.complete(equipment("1;serialNumber;A"))
    world.provider("DELETE", "/product/1")
    world.put(samples.product("1", ME, "CPE", {"serialNumber": "A"}))
    assert world.descriptions(world.undo(task_id)) == [rules.CHANGED_SINCE]


def test_a_dry_run_of_an_undo_is_woken_when_its_turn_comes(world):
    earlier = world.reserve().json
    undo_id = world.undo(world.complete(equipment("1;serialNumber;B")), "?dryRun=true")
    world.upload(earlier, equipment("1;serialNumber;A"))
    world.run()
    assert world.report(undo_id) == [["1", "serialNumber", "A", ""]]


def test_undo_waits_for_an_earlier_task_and_puts_back_its_value(world):
    earlier = world.reserve().json
    undo_id = world.undo(world.complete(equipment("1;serialNumber;B")))
    assert world.task(undo_id)["state"] == "acknowledged"
    world.upload(earlier, equipment("1;serialNumber;A"))
    world.run()
    assert (world.task(undo_id)["state"], serial(world)) == ("done", "A")


def test_an_undo_can_be_a_dry_run(world):
    undo_id = world.undo(world.complete(equipment("1;serialNumber;A")), "?dryRun=true")
    assert (world.report(undo_id), serial(world)) == ([["1", "serialNumber", "OLD1", ""]], "A")


def test_only_a_done_equipment_task_can_be_undone(world):
    others = [
        world.complete(ALL_SIX, query="?dryRun=true"),
        world.complete(links("1"), LINKS),
        world.submit(ALL_SIX),
    ]
    assert {world.call("POST", f"{V2}/{task_id}/undo").error for task_id in others} == {(422, 1)}


AWKWARD = ["=1+1", "'=x", " padded ", " =both", 'a;"b"', "two\r\nlines", "007", "-5", "żółw", "1,2E+11", ""]


@pytest.mark.parametrize("limit", [1, 4, 1000])
def test_an_export_has_every_editable_value_once_and_changes_nothing(world, limit, monkeypatch):
    monkeypatch.setattr(lookup, "_PRODUCTS_PER_PAGE", 3)
    awkward = samples.product("50", ME, "CPE", {f"c{number}": value for number, value in enumerate(AWKWARD)})
    world.stock(
        awkward,
        samples.access("51"),
        samples.device("52", status="terminated"),
        samples.device("not-a-number"),
    )
    pages = [page.text.partition("\n") for page in world.pages(f"{BATCH}/equipment?limit={limit}")]
    assert {header for header, _, _ in pages} == {"productId;charName;newCharValue;description"}
    world.calls.clear()
    report = world.report(world.complete(f"{pages[0][0]}\n" + "".join(rows for _, _, rows in pages)))
    assert (
        len({(row[0], row[1]) for row in report}) == len(report) == 6 * 2 + len(AWKWARD) - 1
    )  # Not the empty one.
    assert world.count_calls("PutItem", "ProductsTable") == 0


def test_a_task_knows_its_undo_however_many_tasks_follow(world, monkeypatch):
    monkeypatch.setattr("wholesale.tasks.requests._UNDOS_SEARCHED", 2)
    task_id = world.complete(equipment("1;serialNumber;A"))

    def undone_by():
        undo = services().use_cases.requests.undone_by(services().tasks.get(ME, int(task_id)))
        return undo and str(undo.id)

    world.undo(task_id, "?dryRun=true")
    assert undone_by() is None
    undo_id = world.undo(task_id)
    for value in "BCD":
        world.complete(equipment(f"2;serialNumber;{value}"))
    assert undone_by() == undo_id
