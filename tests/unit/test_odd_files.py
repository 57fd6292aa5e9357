"""The property that `make fuzz` searches, on a few hundred seeded inputs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fuzz.inputs import mutated, seeds
from tests.fuzz.targets import TARGETS, text, workbook
from tests.support.workbooks import HEADER, by_xlsxwriter


@pytest.mark.parametrize("target", TARGETS)
def test_every_seed_has_rows_that_are_stored_published_and_reported(target):
    assert all(map(TARGETS[target], seeds(target)))


@pytest.mark.parametrize("target", TARGETS)
def test_a_changed_file_is_refused_or_stored_published_and_reported(target):
    rows_read = []

    @settings(max_examples=60)
    @given(st.randoms(use_true_random=True))
    def check(chance):
        content = mutated(target, chance.choice(seeds(target)), chance)
        rows_read.append(TARGETS[target](content))

    check()
    assert set(map(bool, rows_read)) == {True, False}


@pytest.mark.parametrize("escape", ["_x0000_", "_xD800_", "_xFFFF_", "_x000D_", "_x0001_"])
def test_a_character_that_only_a_workbook_can_bring_stops_nothing(escape):
    for seed, cell in ((seeds("workbook")[0], "Zażółć"), (seeds("workbook")[4], "Łódź 1")):
        assert cell.encode() in seed
        assert workbook(seed.replace(cell.encode(), f"A{escape}B".encode()))


def test_the_report_of_a_sheet_with_a_wrapped_heading_can_be_sent_again():
    assert text(by_xlsxwriter([[*HEADER, "Uwagi\ntechnika"], [1, "serialNumber", "A", "B"]]))


def test_a_value_with_a_line_that_looks_like_a_row_is_reported():
    assert text(by_xlsxwriter([HEADER, [1, "serialNumber", "A\n2;modelCode;B"]]))
