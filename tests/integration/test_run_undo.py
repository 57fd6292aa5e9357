"""What the undo of a sync run puts back, and what it leaves alone."""

import pytest

from tests.support.guarantees import settle
from tests.support.http import equipment
from tests.support.pipeline import Crash
from tests.support.runs import changed, counts, order_system
from tests.support.world import ME, OTHER
from wholesale.aws.clients import client
from wholesale.clock import DAY

PRODUCTS = order_system(2)


@pytest.fixture
def live(runs):
    runs.sync(PRODUCTS)
    runs.set_serials(PRODUCTS)
    return runs


def skipped(runs, undo):
    return [(row["productId"], row["name"]) for row in runs.report(undo, "skipped")]


def test_a_field_that_has_changed_since_is_left_alone_and_reported(live):
    run = live.sync(changed(PRODUCTS, {"char.serialNumber": "X", "char.macAddress": "Y"}))
    live.world.complete(equipment("100;serialNumber;NEWER"))
    live.world.merge("101", {"macAddress": "DIRECT"})
    undo = live.do(run, "undo")
    assert skipped(live, undo) == [("100", "serialNumber"), ("101", "macAddress")]
    live.sync(changed(PRODUCTS, {"char.macAddress": ""}))
    assert [live.world.values(id_) for id_ in PRODUCTS] == [
        {"serialNumber": "NEWER", "macAddress": "M100"},
        {"serialNumber": "OP101", "macAddress": "DIRECT"},
    ]


def test_products_that_the_run_created_are_terminated_unless_their_owner_has_written_to_them(live):
    run = live.sync(new := order_system(2, first=200))
    live.world.complete(equipment("200;serialNumber;A"))
    assert skipped(live, live.do(run, "undo")) == [("200", "")]
    assert [product["status"] for product in live.inventory(new).values()] == ["active", "terminated"]


def test_a_handover_stays_once_the_new_owner_has_written(live):
    run = live.sync(changed(PRODUCTS, {"operatorId": ME}))
    live.world.complete(equipment("101;serialNumber;MINE"))
    before = live.inventory(PRODUCTS)
    assert (skipped(live, live.do(run, "undo")), live.inventory(PRODUCTS)) == ([("101", "")], before)


def test_a_value_does_not_return_to_a_product_that_is_another_operators_now(live):
    run = live.sync(changed(PRODUCTS, {"char.serialNumber": "X"}, ["100"]))
    live.sync(f"productId;operatorId\n100;{OTHER}\n")
    live.do(run, "undo")
    assert live.world.values("100")["serialNumber"] == "S100"
    assert "OP100" not in str(live.world.history("100", OTHER))


def test_terminations_of_missing_products_are_undone_with_the_operators_values(live):
    before, run = live.inventory(PRODUCTS), live.sync({"100": PRODUCTS["100"]}, missing="terminate")
    assert counts(live.do(run, "undo")) == {"updated": 1, "reactivated": 1}
    assert (counts(live.sync(PRODUCTS)), live.inventory(PRODUCTS)) == ({"unchanged": 2, "kept": 2}, before)


def test_an_undo_can_be_tried_repeated_and_itself_undone(live):
    before, run = live.inventory(PRODUCTS), live.sync(changed(PRODUCTS, {"char.serialNumber": "X"}))
    wrong, tried = live.inventory(PRODUCTS), live.do(run, "undo?dryRun=true")
    assert (counts(tried), live.inventory(PRODUCTS)) == ({"updated": 2}, wrong)
    undo = live.do(tried, "apply")
    assert (counts(live.do(run, "undo")), live.inventory(PRODUCTS)) == ({"unchanged": 2}, before)
    live.do(undo, "undo")
    assert (live.inventory(PRODUCTS), "undoneBy" in live.get(run["id"])) == (wrong, False)


def test_an_undo_works_for_as_long_as_the_report_is_kept(live):
    run = live.sync(changed(PRODUCTS, {"char.serialNumber": "X"}))
    live.world.now += 80 * DAY
    for key in live.world.objects("work/"):
        client("s3").delete_object(Bucket="files", Key=key)
    assert counts(live.do(run, "undo")) == {"updated": 2}
    live.world.now += 11 * DAY
    assert live.ask(run, "undo").error == (422, 1)


WRONG = changed(PRODUCTS, {"char.serialNumber": "X"}, ["100"])


def serial_after_a_good_night(runs, products=PRODUCTS):
    runs.sync(products)
    return runs.world.values("100")["serialNumber"]


def test_a_value_that_an_old_export_gave_back_becomes_the_operators_again(live):
    run = live.sync(WRONG)
    live.sync(changed(PRODUCTS, {"char.serialNumber": "OP100"}, ["100"]))
    live.do(run, "undo")
    assert serial_after_a_good_night(live) == "OP100"


def test_the_operators_correction_comes_back_rather_than_its_older_value(live):
    run = live.sync(WRONG)
    live.world.complete(equipment("100;serialNumber;NEW"))
    assert serial_after_a_good_night(live) == "S100"
    live.do(run, "undo")
    assert serial_after_a_good_night(live) == "NEW"


@pytest.mark.parametrize("next_night", [PRODUCTS, WRONG], ids=["the line was wrong", "the line was right"])
def test_a_newer_value_of_the_operators_outlasts_the_undo(live, next_night):
    run = live.sync(WRONG)
    live.world.complete(equipment("100;serialNumber;NEW"))
    live.do(run, "undo")
    assert serial_after_a_good_night(live, next_night) == "NEW"


@pytest.mark.parametrize(
    ("cells", "name"), [({"status": "terminated"}, "status"), ({"operatorId": OTHER}, "relatedParty")]
)
def test_a_later_change_to_the_same_effect_is_not_reversed(live, cells, name):
    run = live.sync(wrong := changed(PRODUCTS, cells, ["100"]))
    for file in (PRODUCTS, wrong):
        live.world.now += DAY
        live.sync(file)
    before = live.inventory(PRODUCTS)
    assert ("100", name) in skipped(live, live.do(run, "undo"))
    assert live.inventory(PRODUCTS) == before


def test_runs_are_undone_newest_first_through_two_handovers(live):
    before = live.inventory(PRODUCTS)
    for run in reversed([live.sync(changed(PRODUCTS, {"operatorId": OTHER})), live.sync(PRODUCTS)]):
        live.do(run, "undo")
    assert live.inventory(PRODUCTS) == before


def test_an_undo_says_when_an_earlier_run_must_be_undone_again(live):
    before = live.inventory(PRODUCTS)
    first, second = (live.sync(changed(PRODUCTS, {"char.macAddress": mac})) for mac in "AB")
    live.do(first, "undo")
    assert live.do(second, "undo")["description"].startswith(f"Run {first['id']} was undone before")
    live.do(first, "undo")
    assert live.inventory(PRODUCTS) == before


def test_a_later_patch_stays_where_the_provider_had_given_no_value(live):
    live.world.complete(equipment("100;modelCode;MINE"))
    run = live.sync("productId;char.modelCode\n100;FIRST\n")
    live.world.merge("100", {"modelCode": "REPAIR"})
    live.do(run, "undo")
    assert live.world.values("100")["modelCode"] == "REPAIR"


@pytest.mark.parametrize("key", ["ledger.jsonl", "written/0.jsonl"])
def test_a_run_that_was_given_up_says_so_and_is_undone_whole(live, key):
    def crash(call, proceed):
        if call.operation == "PutObject" and call.request["Key"].endswith(key):
            raise Crash
        return proceed(call.request)

    before, working, live.world.hook = live.inventory(PRODUCTS), live.world.hook, crash
    run_id = live.start(WRONG)
    settle(live.world)
    live.world.hook, run = working, live.get(run_id)
    assert (run["state"], run["stopped"], live.world.values("100")["serialNumber"]) == ("done", True, "X")
    live.do(run, "undo")
    assert live.inventory(PRODUCTS) == before


def test_a_task_that_was_undone_does_not_make_the_wrong_value_the_operators(live):
    run = live.sync(WRONG)
    live.world.undo(live.world.complete(equipment("100;serialNumber;TYPO")))
    live.world.run()
    assert (live.world.values("100")["serialNumber"], serial_after_a_good_night(live)) == ("X", "S100")
    live.do(run, "undo")
    assert serial_after_a_good_night(live) == "OP100"


def test_a_correction_comes_back_where_the_operator_had_set_nothing_before(runs):
    runs.sync(PRODUCTS)
    run = runs.sync(WRONG)
    runs.world.complete(equipment("100;serialNumber;NEW"))
    runs.sync(PRODUCTS)
    runs.do(run, "undo")
    assert serial_after_a_good_night(runs) == "NEW"


def lose_a_value_that_the_provider_had_not_given(runs):
    runs.world.complete(equipment("100;modelCode;MINE"))
    return next(iter([runs.sync(f"productId;char.modelCode\n100;{code}\n") for code in ("WRONG", "RIGHT")]))


def test_a_task_on_another_characteristic_does_not_stop_a_value_from_coming_back(live):
    run = lose_a_value_that_the_provider_had_not_given(live)
    live.world.complete(equipment("100;serialNumber;Z"))
    live.do(run, "undo")
    assert live.world.values("100")["modelCode"] == "MINE"


def test_an_operators_value_that_does_not_come_back_is_reported(live):
    run = lose_a_value_that_the_provider_had_not_given(live)
    live.world.now += 1
    live.world.merge("100", {"macAddress": "Z"})
    assert skipped(live, live.do(run, "undo")) == [("100", "modelCode")]


def test_a_later_patch_outlasts_a_repeated_undo(live):
    live.world.complete(equipment("100;modelCode;MINE"))
    run = live.sync("productId;char.modelCode;char.macAddress\n100;FIRST;Q\n")
    live.world.merge("100", {"modelCode": "REPAIR"})
    for _ in range(2):
        live.do(run, "undo")
    assert live.world.values("100")["modelCode"] == "REPAIR"


def test_a_run_counts_as_undone_after_three_undos_in_a_chain(live):
    run = live.sync(WRONG)
    undo = live.do(run, "undo")
    live.do(live.do(undo, "undo"), "undo")
    assert live.get(run["id"]).get("undoneBy") == undo["id"]


def test_a_run_that_could_not_write_its_report_still_outdates_a_held_run(live):
    def crash(call, proceed):
        if call.operation == "PutObject" and call.request["Key"].endswith("ledger.jsonl"):
            raise Crash
        return proceed(call.request)

    live.sync(many := order_system(14))
    held = live.sync(changed(many, {"status": "terminated"}))
    working, live.world.hook = live.world.hook, crash
    live.start(changed(many, {"char.macAddress": "Z"}, ["100"]))
    settle(live.world)
    live.world.hook = working
    assert (held["state"], live.world.values("100")["macAddress"]) == ("held", "Z")
    assert live.ask(held, "apply").status == 422
