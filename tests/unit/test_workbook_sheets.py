"""Which of a workbook's sheets is the table, and which others would be more of it."""

from datetime import date

import pytest

from tests.support.tables import read, read_sync, refusal
from tests.support.workbooks import HEADER, by_xlsxwriter

ROW = [111122334, "serialNumber", "B2"]
SYNC_HEADER = ["productId", "operatorId", "specification", "status", "startDate", "placeName", "char.sn"]


def product(id_, place="Długa 1", serial="SN1"):
    return [id_, "4", "CPE", "terminated", "2026-11-03", place, serial]


TABLES = {
    "equipment": (read, [HEADER, [123456789, "serialNumber", "A1"]]),
    "links": (read, [["linkId"], [111122334445]]),
    "sync": (read_sync, [["productId", "status", "char.model"], [700000000002, "active", "HG8010H"]]),
    "lettered links": (read, [["linkId", "uwagi"], ["WAW0001", "szpital"]]),
    "full sync": (read_sync, [SYNC_HEADER, product(700000000002)]),
    "lettered sync": (read_sync, [SYNC_HEADER, product("ACC-1000")]),
    "serials": (read_sync, [["productId", "char.serialNumber"], [700000000001, "A1"]]),
    "statuses": (read_sync, [["productId", "status"], [700000000001, "active"]]),
    "uuid sync": (read_sync, [["productId", "char.model"], ["cd613e30-d8f1-6adf-91b7-584a2265b1f5", "F660"]]),
}
MORE = [
    ("equipment", [["productId", "charName", "newValue"], ROW]),
    ("equipment", [["Część 2"], [], ["Product ID", "char_name", "new char value"], [5, "speed", 1]]),
    ("equipment", [["ID produktu", "Cecha", "Wartość"], ROW]),
    ("equipment", [["productId", "charName"], ROW]),
    ("equipment", [["charName", "produktId", "newCharValue"], ["speed", 111122334, 300]]),
    ("equipment", [ROW]),
    ("equipment", [[], [None, None, "111 122 334", "macAddress", "x"], [None, None, *ROW]]),
    ("equipment", [[111122334, "speed", 300]]),
    ("equipment", [ROW[::-1]]),
    ("equipment", [["productId;charName;newCharValue"], ["111122334;serialNumber;B2"]]),
    ("links", [["link_id"], [1234567890]]),
    ("links", [["ID łącza"], [1234567890]]),
    ("links", [["Część 2"], [111122334446]]),
    ("links", [[1234567890], [111122334446]]),
    ("links", [["productId", "charName", "newValue"], ROW]),
    ("sync", [["produktId", "status"], [700000000003, "terminated"]]),
    ("sync", [["productId", "stauts"], [700000000003, "terminated"]]),
    ("sync", [["productId", "placeNmae"], [700000000003, "Łódź"]]),
    ("sync", [["productId", "model"], [700000000003, "F660"]]),
    ("sync", [["Numer", "status", "char.model"], ["P-3", None, "F660"]]),
    ("sync", [["Produkt", "Stan", "Model"], [700000000003, "terminated", "F660"]]),
    ("sync", [[700000000003, "TERMINATED"], [700000000004, None, "F660"]]),
    ("links", [["ID łącza", "uwagi"], [300151000003, "bank"]]),
    ("links", [["Lp", "Klient", "Numer"], [1, "bank", 300151000003]]),
    ("links", [[300151000003, "bank"], [300151000004, "urząd"]]),
    ("links", [["Liczba łączy: 1"], [300151000003]]),
    ("links", [["Łącza razem"], [300151000003]]),
    ("links", [["KRK0001"], ["KRK0002"]]),
    ("lettered links", [["KRK0001"], ["KRK0002"]]),
    ("lettered links", [["Kraków"], ["KRK0001", "bank"]]),
    ("full sync", [product(700000000003, place="NULL")]),
    ("full sync", [product(700000000003, serial="SN 1")]),
    ("full sync", [[*product("abc"), "uwaga"]]),
    ("full sync", [["productId", "state"], [700000000003, "terminated"]]),
    ("full sync", [["id", "status"], [700000000003, "terminated"]]),
    ("full sync", [[700000000003, "terminated"]]),
    ("full sync", [["Product", "Specification", "Price"], [700000000003, "CPE", 50]]),
    ("lettered sync", [product("CPE-1000")]),
    ("lettered sync", [["Product", "Specification"], ["CPE-1000", "CPE"]]),
    ("uuid sync", [["1e2feb89-414c-343c-1027-c4d1c386bbc4", "F680"]]),
    ("equipment", [[111122334, "ModelCode", "ONT-1"]]),
    ("equipment", [["Produkt", "Cecha", "Wartość"], [111122334, "MODELCODE", "ONT-1"]]),
    ("equipment", [["Cecha", "Urządzenie", "Liczba"], ["serialNumber", 111122334, 5]]),
    ("equipment", [["prodcutId", *HEADER[1:], None, "productId", "id"], [*ROW, None, "charName", "nazwa"]]),
    ("equipment", [["productId", "id", None, *ROW], ["charName", "nazwa", None, *ROW]]),
    *[
        ("equipment", [[111122334, name, 600]])
        for name in ("prędkość", "pre\u0328dkos\u0301c\u0301", "PrędkośćŁącza", "größe")
    ],
    ("equipment", [["Produkt", "Cecha", "Wartość"], [111122334, "prędkośćŁącza", 600]]),
    ("equipment", [["Region", "Południe"], [111122334, "firmware", "1.2"]]),
    ("equipment", [["Region", None, "Południe"], [111122334, "firmware", "1.2"]]),
    ("serials", [["Część 2", "strona 2 z 2"], [700000000003, "A3"]]),
    ("serials", [["Region:", "Południe"], [700000000003, "A3"]]),
    ("serials", [["Stan na", date(2026, 11, 3)], [700000000003, "A3"]]),
    ("statuses", [["Numer", "status"], [700000000003, "terminated"]]),
    ("lettered sync", [["id", "nazwa", "status"], ["CPE-1001", "Router", "terminated"]]),
    *[
        ("links", [["Klient", heading], ["bank", "KRK0001"]])
        for heading in (
            "Łącze",
            "Nr łącza",
            "id_lacza",
            "Nowe łącza",
            "Łącza VIP",
            "Priority links",
            "Link no.",
        )
    ],
]
LEGEND = [["Lp", "Kolumna", "Opis", "Przykład"], [1, "productId", "numer produktu", 123456789]]
BESIDE = [
    ("equipment", [*LEGEND, [2, "charName", "nazwa", "serialNumber"], [3, "newCharValue", "wartość", "A1"]]),
    ("equipment", [HEADER, ["do 12 cyfr", "nazwa cechy", "nowa wartość"], ["wymagane"] * 3]),
    ("equipment", [["linkId", "Adres"], [1234567890, "Łódź"]]),
    ("equipment", [["productId", "linkId", "Adres"], [123456789, 1234567890, "Łódź"]]),
    ("equipment", [["productId", "serialNumber", "macAddress"], [123456789, "A1", "AA:BB"]]),
    ("equipment", [["productId", "charName"], [123456789, "serialNumber"]]),
    ("equipment", [[123456789, "Łódź", "Piotrkowska 12"]]),
    ("equipment", [["Lp", "Nazwa", "Opis"], [1, "serialNumber", "numer"], [2, "modelCode", "model"]]),
    ("equipment", [["charName", "Wierszy", "Udział"], ["serialNumber", 12, 0.4]]),
    ("equipment", [["Instrukcja"], ["Wypełnij arkusz Dane."], ["Na przykład:"], ROW]),
    ("links", [["Kolumna", "Opis"], ["linkId", "identyfikator łącza"]]),
    ("links", [["linkId", "identyfikator łącza"], ["Uwagi", "dowolny tekst"]]),
    ("links", [["Razem", 12], ["Limit", 40]]),
    ("links", [["Rok"], [2026]]),
    ("links", [["Liczba łączy"], [12000]]),
    ("links", [["HG8010H"], ["HWTC7D4701C3"]]),
    ("links", [["Telefony"], [501234567]]),
    ("links", [[date(2026, 1, 2)]]),
    ("links", [["productId", "Adres"], [111122334445, "Łódź"]]),
    ("sync", [*LEGEND, [2, "status", "stan", "active"], [3, "char.NAME", "cecha"]]),
    ("sync", [["status", "status"], ["productId", "productId"]]),
    ("sync", [["productId", "status"], ["numer produktu", "active albo terminated"]]),
    ("sync", [["productId", "Klient"], [700000000002, "Jan Kowalski"]]),
    ("sync", [["placeId", "placeName"], [700000000009, "Łódź"]]),
    ("sync", [["status", "Liczba"], ["active", 120000]]),
    ("sync", [[700000000002, "Jan Kowalski"]]),
    ("equipment", [["charName", "Opis", "Przykład"], ["serialNumber", "Numer seryjny", "300151000042"]]),
    ("equipment", [["charName", "Liczba", "Udział"], ["serialNumber", 12000, 0.5], ["Suma", 12000, 1]]),
    ("equipment", [["serialNumber", 12000, 0.5], ["modelCode", 12000, 0.5]]),
    ("links", [["Kolumna", "Opis", "Przykład"], ["linkId", "identyfikator łącza", 300151000003]]),
    ("links", [["Miasto", "Liczba łączy"], ["Łódź", 12000]]),
    ("full sync", [["Product", "Specification", "Price"], ["FTTH300", "ACCESS", 50]]),
    ("lettered sync", [["Product", "Specification", "Price"], ["FTTH-300", "ACCESS", 50]]),
    ("full sync", [["id", "status"], [1, "active"], [2, "terminated"]]),
    ("links", [["Miesiąc", "Łącznie"], ["styczeń", 12500], ["luty", 13100]]),
    ("links", [["Łącznie"], [1250000000]]),
    ("links", [["Region", "Data podłączenia"], ["Śląsk", date(2026, 11, 3)]]),
    ("links", [["Załącznik nr 3"], [date(2026, 11, 3)], ["Sporządził: Jan Kowalski"]]),
    ("links", [["Łącza priorytetowe"], [date(2026, 11, 3)]]),
    ("links", [["Prędkość łącza", "Cena"], ["300Mbps", 49], ["1Gbps", 79]]),
    ("links", [["Typ łącza", "Opis"], ["GPON1000", "światłowód"], ["VDSL2", "miedź"]]),
    ("links", [["Link speed", "Price"], ["300Mbps", 49]]),
    ("serials", [["Numer", "Klient"], [700000000001, "Kowalski"]]),
    ("full sync", [["id", "nazwa", "status"], ["FTTH300", "Światłowód 300", "active"]]),
    (
        "full sync",
        [["Umowa", "Operator", "Nazwa", "Status", "Od"], ["UM/1", 7, "BSA", "active", date(2026, 1, 1)]],
    ),
    ("full sync", [["Kod", "Operator", "Nazwa", "Status"], ["FTTH300", 7, "BSA", "active"]]),
    ("statuses", [["Kod", "status"], ["FTTH300", "active"]]),
]


def books(table, other):
    rows = TABLES[table][1]
    return by_xlsxwriter({"Dane": rows, "Inny": other}), by_xlsxwriter({"Inny": other, "Dane": rows})


@pytest.mark.parametrize(("table", "other"), MORE)
def test_a_sheet_that_looks_like_more_of_the_table_is_refused_by_name(table, other):
    reader, rows = TABLES[table]
    for data in books(table, other):
        assert "The sheet 'Inny' looks like more of the table" in refusal(data, reader)
    assert reader(by_xlsxwriter({"Dane": rows, "Inny": other}, ["Inny"])) == reader(by_xlsxwriter(rows))


@pytest.mark.parametrize(("table", "other"), BESIDE)
def test_a_legend_a_lookup_or_a_summary_does_not_count(table, other):
    reader, rows = TABLES[table]
    assert [*map(reader, books(table, other))] == [reader(by_xlsxwriter(rows))] * 2


@pytest.mark.parametrize(
    ("table", "other"),
    [
        ("equipment", [HEADER]),
        ("equipment", [HEADER, ["3,00151E+11", "a", "b"]]),
        ("equipment", [HEADER, [None, "serialNumber", "B2"]]),
        ("equipment", [HEADER, *[["opis kolumny", "a", "b"]] * 200, ROW]),
        ("links", [["linkId", "Uwagi"], ["L-1", "x"]]),
        ("sync", [["productId", "placeName"], ["ABC", "Łódź"]]),
        ("sync", [["productId", "status"], ["abc", "active"]]),
    ],
)
def test_a_second_sheet_with_the_header_is_still_refused(table, other):
    assert "'Dane', 'Inny' each have the header" in refusal(books(table, other)[0], TABLES[table][0])


def test_a_table_may_have_its_legend_on_its_own_sheet():
    notes = [[*[None] * 20, name] for name in HEADER]
    data = by_xlsxwriter({"Dane": [HEADER, ROW, *notes], "Pusty": []})
    assert read(data) == [(2, [*map(str, ROW)], "")]


def test_a_table_with_no_rows_is_not_passed_over_for_its_legend():
    data = by_xlsxwriter(
        {"Dane": [["productId", "status"]], "Opis": [["productId", "numer"], ["status", "stan"]]}
    )
    assert "Sheet 'Dane': It has no rows" in refusal(data, read_sync)


@pytest.mark.parametrize(
    "heading",
    [
        *["Oznaczenie łącza", "Symbol łącza", "Nazwa łącza", "Nr ewidencyjny łącza", "ID nowego łącza"],
        *["Wszystkie łącza", "Link priorytetowy", "Numer linka"],
    ],
)
def test_links_of_another_form_count_under_any_heading_that_names_them(heading):
    for data in books("links", [[heading], ["KRK0001"], ["KRK0002"]]):
        assert "The sheet 'Inny' looks like more of the table" in refusal(data)


@pytest.mark.parametrize(
    ("table", "other"),
    [
        ("statuses", [["ID produktu", "status"], ["CPE-1001", "terminated"]]),
        ("full sync", [["Nr produktu", "status"], [12345678, "terminated"]]),
        ("full sync", [["Produkt", "Operator", "Rodzaj", "Stan", "Od"], product("CPE-1001")[:5]]),
    ],
)
def test_products_with_a_status_count_even_if_their_ids_are_of_another_form(table, other):
    for data in books(table, other):
        assert "The sheet 'Inny' looks like more of the table" in refusal(data, read_sync)


@pytest.mark.parametrize(
    ("table", "other"),
    [
        ("serials", [["Numer (12 cyfr)", "Klient"], [700000000001, "Kowalski"]]),
        ("serials", [["Numer:", "Klient:"], [700000000001, "Kowalski"]]),
        ("equipment", [["Telefon 24h", "Dział", "Osoba"], [601234567, "serwis", "Jan Nowak"]]),
        ("equipment", [["Produkt:", "Technologia:", "Miasto:"], [123456789, "światłowód", "Łódź"]]),
    ],
)
def test_a_lookups_headings_may_have_digits_or_colons(table, other):
    reader, rows = TABLES[table]
    assert [*map(reader, books(table, other))] == [reader(by_xlsxwriter(rows))] * 2
