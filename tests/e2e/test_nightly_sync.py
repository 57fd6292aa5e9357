"""The page about the nightly sync, run as it is written."""

import pytest

from tests.support.command import Shell, serving
from tests.support.http import equipment
from tests.support.manual import blocks, run
from tests.support.runs import changed, export, order_system
from wholesale.local import samples

PRODUCTS = changed(order_system(8, first=800), {"operatorId": "88"})
WRONG = changed(PRODUCTS, {"char.serialNumber": "X"})


@pytest.fixture
def shell(tmp_path):
    """It has a stack of its own, as another test's sync would make these exports look old."""
    with serving(tmp_path) as (_, settings):
        (tmp_path / "examples").mkdir()
        yield Shell(tmp_path, **settings)


def test_a_wrong_export_is_held_applied_by_mistake_and_undone(shell):
    def night(products, code=0):
        shell.write("examples/inventory.csv", export(products))
        return run(shell, "sleep 1\n", *blocks("sync", "The nightly recipe"), code=code)

    own, _ = shell.new_operator("88", [samples.device("799", "88", status="terminated")])
    shell.write("first.csv", export(PRODUCTS))
    assert (
        shell.wholesale("provider", "sync", "first.csv").stdout
        == "8 created, 0 updated, 0 unchanged, 0 failed.\n"
    )
    own.wholesale(
        "submit", own.write("mine.csv", equipment(*(f"{id_};serialNumber;MINE" for id_ in PRODUCTS)))
    )

    tried = shell.wholesale("provider", "sync", shell.write("wrong.csv", export(WRONG)), "--dry-run")
    assert "800 serialNumber: MINE -> X" in tried.stdout
    assert "With --brake, run 2 would be held." in tried.stderr

    held = night(WRONG, code=3)
    assert "8 would lose values that the operator set." in held.stderr
    assert "Held, nothing has changed" in run(shell, *blocks("sync", "When a run is held"), RUN="3").stdout
    assert (shell.folder / "plan.xlsx").read_bytes().startswith(b"PK")
    assert shell.json("provider", "run", "apply", "3", "--json")["overwritten"] == 8

    assert "0 created, 8 updated" in run(shell, *blocks("sync", "Undo a run"), RUN="3").stdout
    assert (
        "8 values that operators had set were kept" in shell.wholesale("provider", "sync", "first.csv").stdout
    )

    unbraked = shell.wholesale("provider", "sync", "wrong.csv", "--json")
    assert "wholesale provider run undo 7" in unbraked.stderr
    assert (
        shell.json("provider", "sync", "first.csv", "--missing", "terminate", "--json", code=3)["runId"]
        == "8"
    )
    assert "Nothing was written" in shell.wholesale("provider", "run", "cancel", "8").stdout
