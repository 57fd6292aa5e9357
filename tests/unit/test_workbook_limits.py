"""Small files that ask for much memory or time. Each is read in a process with a cap on both."""

import gzip
import struct
import subprocess
import sys
from itertools import repeat

import pytest

from tests.support.workbooks import HEADER, by_hand, by_xlsxwriter, text_cell, text_row, zipped
from wholesale.errors import Refusal
from wholesale.files import checking
from wholesale.files.checking import CheckedFile, check_quickly
from wholesale.files.layout import EQUIPMENT
from wholesale.files.xlsx import choice, strings

BODY = 4 * 1024 * 1024
CSV_HEADER = b"productId;charName;newCharValue\n"
CAPPED = """
import io, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (230 << 20, 230 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from wholesale.errors import Refusal
from wholesale.files.reader import OperatorFile
try:
    print(sum(1 for _ in OperatorFile(io.BytesIO(sys.stdin.buffer.read())).rows()), "rows")
except Refusal as refusal:
    print(refusal)
print("libraries:", *sorted({"openpyxl", "xlsxwriter"} & set(sys.modules)))
"""


def capped(data):
    return subprocess.run(
        [sys.executable, "-c", CAPPED], input=data, capture_output=True, check=True
    ).stdout.decode()


def claiming(size, part):
    """A workbook whose directory gives this unpacked size for one part."""
    data = bytearray(by_hand([text_row(1, "a", "b")]))
    struct.pack_into("<I", data, data.rindex(part.encode()) - 22, size)
    return bytes(data)


def shared(index):
    return f'<c t="s"><v>{index}</v></c>'


def merging(ranges):
    return ["<mergeCells>", *(f'<mergeCell ref="{cells}"/>' for cells in ranges), "</mergeCells>"]


LONG_STRING = f"<si><t>{'x' * 32_000}</t></si>"
GREEDY = {
    "over 1 GiB unpacked": lambda: claiming(2**30, "xl/a.xml"),
    "over 384 MiB of shared strings": lambda: claiming(2**29, "xl/s.xml"),
    "over 128 MiB of shared strings": lambda: by_hand(
        [f"<row>{shared(4299)}</row>"], repeat(LONG_STRING, 4300)
    ),
    "over 1,000 columns in row 2": lambda: by_hand([text_row(*range(1001))]),
    "over 131,072 characters in row 2": lambda: by_hand([f"<row>{shared(0) * 900}</row>"], [LONG_STRING]),
    "over 1 GiB of text": lambda: by_hand(repeat(f"<row>{shared(0) * 4}</row>", 9000), [LONG_STRING]),
    "a cell or a setting of over 1 MiB": lambda: by_hand([text_row("x" * 9_000_000)]),
    "setting of over 1 MiB": lambda: by_hand([f'<row a="{"x" * 9_000_000}"/>']),
    "too many parts": lambda: zipped({f"{number:0200}": [] for number in range(9000)}),
    "damaged": lambda: by_hand(["<a>" * 3_000_000]),
    "a damaged": lambda: by_hand([text_row("&a;")], before='<!DOCTYPE a [<!ENTITY a "b">]>'),
    "over 1 GiB of text in its merged cells": lambda: by_hand(
        [f"<row>{shared(0) * 4}</row>", "<row><c r='E3'><v>1</v></c></row>" * 9000],
        [LONG_STRING],
        after=merging(f"{column}2:{column}1048576" for column in "ABCD"),
    ),
    "more merged ranges than cells": lambda: by_hand([], after=merging(repeat("A2:XFD1048576", 130_000))),
    "2 rows": lambda: by_hand([text_row(1, "a", "b") * 3], after=merging(["A3:XFD1048576"] * 1000)),
    "1 rows": lambda: by_hand(
        [text_row(1, "a", "b"), f'<row r="1048576">{text_cell(1, "XFD1048576")}</row>']
    ),
}


@pytest.mark.parametrize("says", GREEDY)
def test_a_greedy_workbook_is_answered_within_the_caps(says):
    assert says in capped(GREEDY[says]())


def test_a_text_file_loads_no_workbook_library():
    assert capped(CSV_HEADER + b"1;a;b") == "1 rows\nlibraries:\n"


def test_too_many_shared_strings_are_refused(monkeypatch):
    monkeypatch.setattr(strings, "MAX_STRINGS", 4)
    with pytest.raises(Refusal, match="over 4 shared strings"):
        check_quickly(by_xlsxwriter([HEADER, [1, "a", "b"]]), None, None, BODY)


def test_too_many_merged_ranges_are_refused(monkeypatch):
    monkeypatch.setattr(choice, "MAX_MERGES", 1)
    with pytest.raises(Refusal, match="merged ranges"):
        check_quickly(by_hand([text_row(1, "a", "b")], after=merging(["E1:F1", "E2:F2"])), None, None, BODY)


@pytest.mark.parametrize(
    ("rows", "ranges"), [(["<row/>" * 1000] * 700, []), ([], [f"E{row}:F{row}" for row in range(5, 9000)])]
)
def test_a_quick_check_gives_up_on_merges_that_are_too_far_or_too_many(monkeypatch, rows, ranges):
    data = by_hand([text_row(1, "a", "b"), text_row(*HEADER[::-1]), *rows], after=merging(ranges))
    with pytest.raises(Refusal, match="second header"):
        check_quickly(data, None, None, BODY)
    monkeypatch.setattr(checking, "WORKBOOK_EFFORT", 100_000)
    assert check_quickly(data, None, None, BODY) == CheckedFile(None, False)


def test_a_quick_check_tells_the_charset_and_the_guard():
    guarded = [*HEADER, "exportedValue"]
    assert check_quickly(by_xlsxwriter([guarded, [1]]), None, "utf-8", BODY) == CheckedFile(None, True)
    assert check_quickly(f"{';'.join(guarded)}\n1;a;żółw".encode("cp1250"), None, None, BODY) == CheckedFile(
        "cp1250", True
    )
    assert check_quickly(CSV_HEADER + b"1;a;b", EQUIPMENT, None, BODY) == CheckedFile("utf-8", False)


@pytest.mark.parametrize("row", [b'"1"\n', b"1\n"])
@pytest.mark.parametrize(
    ("end", "says"), [(b'"open', "never closed"), (b"charName;productId", "second header")]
)
def test_a_quick_check_finds_a_fault_at_the_end_of_a_full_body(row, end, says):
    with pytest.raises(Refusal, match=says):
        check_quickly(CSV_HEADER + row * ((BODY - 100) // len(row)) + end, EQUIPMENT, None, BODY)


def test_a_quick_check_leaves_the_rest_of_a_workbook_to_the_processor(monkeypatch):
    data = by_hand([text_row(1, "a", "b") * 5000, text_row(*HEADER[::-1])])
    with pytest.raises(Refusal, match="Row 5002 is a second header"):
        check_quickly(data, None, None, BODY)
    for effort in (500_000, 100):
        monkeypatch.setattr(checking, "WORKBOOK_EFFORT", effort)
        assert check_quickly(data, None, None, BODY) == CheckedFile(None, False)


def test_a_quick_check_does_not_settle_the_charset_of_a_file_that_it_read_in_part():
    data = gzip.compress(CSV_HEADER + b"1;a;b\n" * 1_000_000 + "1;a;é".encode("latin-1"), 1)
    assert check_quickly(data, None, "latin-1", 1000) == CheckedFile("latin-1", False)
