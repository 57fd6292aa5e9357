"""The provider's files, as the lines that the command sends."""

import gzip
import io
import json

import pytest

from wholesale.errors import Refusal
from wholesale.sync import reading

PRODUCTS = [{"id": "1", "name": 'Łódź ], "x"'}, {"id": 2}]
LINES = "".join(json.dumps(product, ensure_ascii=False) + "\n" for product in PRODUCTS)
ARRAY = json.dumps(PRODUCTS, ensure_ascii=False, indent=2)


def entries(content, charset=None):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    return list(reading.open_sync_file(file, charset).entries())


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.replace("\n", "\r\n").encode("utf-8-sig"),
        LINES.encode("utf-16"),
        gzip.compress(LINES.encode()),
        ARRAY,
        ARRAY.replace("\n", "\r\n").encode("utf-16"),
        json.dumps(PRODUCTS),
        "\n".join(json.dumps(product, indent=2) for product in PRODUCTS),
    ],
    ids=range(8),
)
def test_every_form_of_json_gives_a_line_for_each_product(content):
    found = entries(content)
    assert [(entry.number, json.loads(entry.data)) for entry in found] == [*enumerate(PRODUCTS, 1)]
    assert not any(b"\n" in entry.data for entry in found)


@pytest.mark.parametrize("bad", [b"nonsense", b"{", b"[]", b'{"name": "\xff"}'])
def test_a_bad_first_line_goes_on_as_it_is_to_fail_alone(bad):
    found = entries(bad + b"\n\n" + LINES.encode())
    assert (found[0].data, [entry.number for entry in found]) == (bad, [1, 3, 4])


def test_a_declared_charset_is_used():
    assert json.loads(entries(LINES.encode("cp1250"), "windows-1250")[0].data) == PRODUCTS[0]


def test_an_array_is_read_across_blocks_and_a_break_names_its_line(monkeypatch):
    monkeypatch.setattr(reading, "_LONGEST_ITEM", 64)
    text = json.dumps(PRODUCTS * 50, indent=2)
    assert [json.loads(entry.data) for entry in entries(text)] == PRODUCTS * 50
    with pytest.raises(Refusal, match=f"Line {len(text.splitlines()) - 1} is not valid JSON"):
        entries(text.removesuffix("}\n]"))


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (ARRAY + ARRAY, "More follows the array"),
        (ARRAY.replace("},", "}"), "Expecting ','"),
        ("// Tonight's export\n" + ARRAY, r"must start with \{ or \["),
        (gzip.compress(LINES.encode() * 20_000)[:-8], "cut off"),
        ("productId;serialNumber\n1;A\n", "no column to sync"),
    ],
    ids=range(5),
)
def test_a_fault_of_the_whole_file_is_named(content, says):
    with pytest.raises(Refusal, match=says):
        entries(content)


def test_a_table_is_sent_by_columns_even_with_json_in_its_title_or_cells():
    good, bad = entries('[2027] export\nproductId,char.note\n1,"a\n{""b"": 1}"\n2,#N/A\n')
    assert json.loads(good.data) == {"columns": {"productId": "1", "char.note": 'a\n{"b": 1}'}}
    assert (good.number, good.fault, bad.number, bad.fault[:12]) == (3, "", 5, "błąd arkusza")
