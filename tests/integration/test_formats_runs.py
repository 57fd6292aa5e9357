"""The kinds that sync runs added to format 1, and a task's cause as a stored message.

In the sample, run 1 created products 100 to 111, and their operators set the serial numbers. Run 2 overwrote
that of product 100. Run 3 would terminate the odd products, and is held. Task 3 was rejected.
"""

import pytest

from tests.support.formats import SAMPLES, restored
from tests.support.portal import signed_in
from tests.support.runs import Runs, counts


@pytest.fixture
def runs():
    with restored(SAMPLES["1-runs"]) as world:
        yield Runs(world)


def test_a_stored_run_has_its_report_and_history_and_is_undone(runs):
    run = runs.get("2")
    assert [(row["from"], row["to"]) for row in runs.report(run)] == [("OP100", "X")]
    assert runs.world.history("100")[0]["runId"] == "2"
    runs.do(run, "undo")
    assert runs.world.sync("100", {"serialNumber": "S100"}).json[0]["kept"] == ["serialNumber"]


def test_a_stored_plan_says_why_it_is_held_and_is_applied(runs):
    page = signed_in(runs.world, "provider", language="pl").open("/portal/runs/3")
    assert "6 produktów zostałoby zakończonych." in page.text
    assert counts(runs.do({"id": "3"}, "apply")) == {"updated": 6, "terminated": 6}


def test_a_stored_cause_is_translated(runs):
    cause = runs.world.task("3")["description"]
    assert "The file did not arrive in time." in cause
    assert "did not arrive" not in signed_in(runs.world, language="pl").open("/portal/tasks/3").text
