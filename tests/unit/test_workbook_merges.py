"""Every row of a merged range has the range's value in its first column, and nothing under it is read."""

import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.tables import read, read_sync, refusal
from tests.support.workbooks import (
    HEADER,
    by_hand,
    by_openpyxl,
    by_xlsxwriter,
    edited,
    text_row,
    with_merges,
)

PAIR = [HEADER, [1, "a", "x"], [None, "b", "y"]]
BOTH = [(2, ["1", "a", "x"], ""), (3, ["1", "b", "y"], "")]


def merged(rows, *ranges):
    return with_merges(by_xlsxwriter(rows), *ranges)


@pytest.mark.parametrize("saved", [by_xlsxwriter, by_openpyxl])
@pytest.mark.parametrize("cells", ["A2:A3", "A3:A2", "$A$2:$A$3", "a2:a3", "A2:A1048576", "A2:A99999999999"])
def test_a_merged_id_counts_for_each_of_its_rows(saved, cells):
    assert read(with_merges(saved(PAIR), cells)) == BOTH


def test_a_merged_status_counts_for_each_product_and_no_further():
    rows = [["productId", "status"], [1, "terminated"], [2], [], [3, "active"], [4]]
    assert [row.values.get("status") for row in read_sync(merged(rows, "B2:B5"))] == [
        *["terminated"] * 3,
        None,
    ]


def test_a_value_under_a_merge_is_never_read():
    rows = [["productId", "char.a", "char.b"], [1, "x", "old"], [2, "old", "old"], [3], [4, "old"]]
    assert [row.values for row in read_sync(merged(rows, "B4:B5", "B2:C3"))] == [
        {"productId": "1", "char.a": "x"},
        {"productId": "2", "char.a": "x"},
        {"productId": "3"},
        {"productId": "4"},
    ]
    assert read(merged([["linkId"], [11], [12], [], [13], [14]], "A2:A3", "A4:A5")) == [
        (2, ["11"], ""),
        (6, ["14"], ""),
    ]


def test_a_row_with_nothing_of_its_own_is_no_row():
    rows = [HEADER, [], [1, "a", "x"], [None, " "], [2, "a", "y"]]
    tall = [f"{column}{top}:{column}{top + 1}" for column in "ABC" for top in (1, 3, 5)]
    assert read(merged(rows, *tall)) == [(3, ["1", "a", "x"], ""), (5, ["2", "a", "y"], "")]


def test_a_merged_formula_gives_every_row_its_value_or_its_fault():
    data = merged([HEADER, [1, "a", "=Z1"], [2, "a"]], "C2:C3")
    assert [row.fault[:11] for row in read(data)] == ["formuła bez"] * 2
    assert [row.cells[2] for row in read(edited(data, "<v>0</v></c></row>", "<v>7</v></c></row>"))] == [
        "7"
    ] * 2


def test_a_header_of_two_rows_below_a_merged_title():
    rows = [["Raport", "linkId"], [], ["productId", "Zmiana"], [None, *HEADER[1:]], [1, "a", "x"]]
    assert read(merged(rows, "A1:C2", "A3:A4", "B3:C3")) == [(5, ["1", "a", "x"], "")]


def test_a_hint_below_a_name_does_not_replace_that_name():
    rows = [["productId", "status"], [None, "(stan)"], [1, "active"]]
    assert read_sync(merged(rows, "A1:A2"))[-1] == (3, {"productId": "1", "status": "active"}, "")


@pytest.mark.parametrize("hint", [None, "(active/terminated)"])
def test_a_header_of_two_rows_keeps_an_upper_name_that_is_not_merged(hint):
    rows = [["productId", "status", "Cechy"], [None, hint, "char.a", "char.b"], [1, "terminated", "x", "y"]]
    values = {"productId": "1", "status": "terminated", "char.a": "x", "char.b": "y"}
    assert read_sync(merged(rows, "A1:A2", "C1:D1")) == [(3, values, "")]


def test_an_extra_column_may_be_named_in_the_upper_row_alone():
    rows = [[*HEADER, "Uwagi", "Adres"], [*[None] * 4, "ulica"], [1, "a", "x", "u", "v"]]
    assert read(merged(rows, "A1:A2", "B1:B2", "C1:C2")) == [(3, ["1", "a", "x"], "")]


def test_a_row_that_a_merged_heading_reaches_is_not_taken_for_the_header():
    rows = [[*HEADER, "Uwagi"], [1, "linkId", "x"], [2, "a", "y"]]
    assert [row.line for row in read(merged(rows, "D1:D3"))] == [2, 3]
    assert [row.line for row in read(merged([HEADER, [None, "a", "x"], [2, "a", "y"]], "A1:A2"))] == [2, 3]


def test_columns_that_are_each_two_cells_wide():
    rows = [["productId", "x", "charName", "newCharValue"], [1, "old", "a", "x", "old"]]
    assert read(merged(rows, "A1:B1", "D1:E1", "A2:B2", "D2:E2")) == [(2, ["1", "a", "x"], "")]


def test_a_merged_note_beside_the_table_fails_no_further_row():
    rows = [HEADER, [1, "a", "x", None, "Uwaga"], [2, "a", "y"]]
    assert [row.fault[:7] for row in read(merged(rows, "E2:H9"))] == ["za dużo", ""]


def test_ranges_that_overlap_fail_only_their_rows():
    rows = [HEADER, [1, "a", "x"], [2, "a"], [3, "a"], [4, "a", "y"]]
    assert [row.fault[:15] for row in read(merged(rows, "C2:C3", "C3:C4"))] == [
        "",
        *["scalone zakresy"] * 2,
        "",
    ]
    assert read(merged(PAIR, "A2:A3", "A2:A3", "A2:A2", "A3", "nonsense", "")) == BOTH


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('<mergeCell ref="A2:A3"/>', "<x:mergeCell xmlns:x='x'\n ref = 'A2:A3'></x:mergeCell>"),
        ("</row>", '</row><!-- </sheetData><mergeCell ref="B2:B3"/> -->'),
        ("<sheetData>", "<!-- <sheetData> --><sheetData >"),
    ],
)
def test_merges_are_found_in_any_spelling_of_the_xml(old, new):
    assert read(edited(merged(PAIR, "A2:A3"), old, new)) == BOTH


def test_merges_are_found_in_a_sheet_saved_as_utf_16():
    with (
        zipfile.ZipFile(io.BytesIO(merged(PAIR, "A2:A3"))) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).decode().replace("UTF-8", "UTF-16").encode("utf-16"))
    assert read(file.getvalue()) == BOTH


def test_merges_are_found_after_many_rows():
    rows = [text_row(1, "a", "x") + text_row("", "b", "y")] * 3000
    ranges = [f'<mergeCell ref="A{top}:A{top + 1}"/>' for top in range(6000, 0, -2)]
    found = read(by_hand(rows, after=["<mergeCells>", *ranges, "</mergeCells>"]))
    assert [row.cells[0] for row in found] == ["1"] * 6000


def test_merged_rows_out_of_order_are_not_guessed_at():
    data = edited(merged([*PAIR, [2, "c", "z"]], "A2:A3"), '<row r="2"', '<row r="9"')
    assert "damaged" in refusal(data)


@given(st.lists(st.tuples(*[st.integers(2, 7)] * 2, *[st.integers(1, 3)] * 2), max_size=6))
def test_each_cell_reads_as_the_sheet_shows_it(corners):
    shown = {(row, column): f"v{row}-{column}" for row in range(2, 8) for column in (1, 2, 3)}
    rows = [["productId", "char.1", "char.2", "char.3"]]
    rows += [[row, *(shown[row, column] for column in (1, 2, 3))] for row in range(2, 8)]
    taken, ranges = set(), []
    for one, other, *columns in corners:
        (top, bottom), (left, right) = sorted((one, other)), sorted(columns)
        cells = {(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)}
        if taken.isdisjoint(cells):
            taken |= cells
            shown |= {cell: shown[top, left] if cell[1] == left else None for cell in cells}
            ranges.append(f"{'ABCD'[left]}{top}:{'ABCD'[right]}{bottom}")
    found = read_sync(merged(rows, *ranges))
    assert {(row.line, n): row.values.get(f"char.{n}") for row in found for n in (1, 2, 3)} == shown


def test_a_header_of_three_rows_keeps_a_name_above_a_hint():
    rows = [["productId", "status", "Cechy"], [None, "(active/terminated)", "Sprzęt"], [None, None, "char.a"]]
    values = {"productId": "1", "status": "terminated", "char.a": "x"}
    assert read_sync(merged([*rows, [1, "terminated", "x"]], "A1:A3")) == [(4, values, "")]
