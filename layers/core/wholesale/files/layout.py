"""The two kinds of table: their columns, and what makes a row well formed."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from wholesale.files.cells import DamagedCell, trimmed, with_line_feeds, without_nul
from wholesale.files.error_values import ERROR_VALUES
from wholesale.files.spelling import composed
from wholesale.messages import row_fault

TableType = Literal["subjectEquipmentData", "subjectPriorityLinks"]

MAX_NAME = 50
MAX_VALUE = 2048
REPORT_COLUMN = "description"
EXPORTED_COLUMN = "exportedValue"
DETAIL_COLUMNS = ("result", "previousValue")
NULLS = frozenset(("NULL", "\\N"))
"""What databases export where they have no value. In a sync table these are empty cells."""

TOO_MANY_CELLS = row_fault("za dużo komórek w wierszu, wartość z separatorem ujmij w cudzysłów")
UNNAMED_CELL = row_fault("za dużo komórek w wierszu, nazwij kolumnę w nagłówku albo usuń jej zawartość")
STRAY_QUOTE = row_fault(
    "tekst po cudzysłowie zamykającym, ujmij całą wartość w cudzysłów, a wewnętrzne podwój"
)
BAD_PRODUCT_ID = row_fault("nieprawidłowy productId, oczekiwano do 12 cyfr")
BAD_PROVIDER_ID = row_fault("nieprawidłowy productId, oczekiwano do 50 liter, cyfr, myślników lub podkreśleń")
BAD_LINK_ID = row_fault("nieprawidłowy linkId, oczekiwano do 12 cyfr lub liter")
EMPTY_CELL = row_fault("brak wartości w kolumnie {column}")
TOO_LONG = row_fault("wartość w kolumnie {column} jest dłuższa niż {longest} znaków")
SHORTENED = row_fault("arkusz kalkulacyjny skrócił {column} (zapis E+), sformatuj kolumnę jako tekst")
ERROR_CELL = row_fault("błąd arkusza kalkulacyjnego w kolumnie {column}, popraw formułę lub wpisz wartość")
UNSAVED_FORMULA = row_fault("formuła bez zapisanego wyniku w kolumnie {column}, przelicz i zapisz arkusz")
LONG_NUMBER = row_fault("liczba ma ponad 15 cyfr w kolumnie {column}, wpisz ją ponownie jako tekst")
DATE_CELL = row_fault("data zamiast tekstu w kolumnie {column}, wpisz wartość ponownie jako tekst")
NUL_CELL = row_fault("niewidoczny znak NUL w kolumnie {column}, wpisz wartość ponownie")
UNREADABLE_CELL = row_fault("nieczytelna komórka w kolumnie {column}, wpisz jej wartość ponownie")
MISPLACED_CELL = row_fault("nieczytelna komórka o błędnym adresie, wpisz ten wiersz ponownie")
OVERLAPPING_MERGES = row_fault("scalone zakresy nachodzą na siebie w kolumnie {column}, rozdziel komórki")
CUT_OFF = row_fault("ostatni wiersz jest ucięty, pobierz plik ponownie albo dopisz brakujące komórki")
BAD_DATE = row_fault("nieprawidłowa data w kolumnie {column}")
UNKNOWN_CONTENT = (UNREADABLE_CELL, MISPLACED_CELL, OVERLAPPING_MERGES)
"""The faults of a cell that may hold anything, and so cannot be compared with another."""

PRODUCT_ID = re.compile(r"[0-9]{1,12}")
LINK_ID = re.compile(r"[0-9A-Za-z_-]{1,12}")
# At most two zeros after the point: `123.000` may as well mean 123 thousand.
_TYPED_ID = re.compile(r"([0-9]+|[0-9]{1,3}(?:[ \u00a0\u2009\u202f][0-9]{3})+)(?:[.,]00?)?")
_SCIENTIFIC = re.compile(r"-?[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]{2,3}")


def plain_id(cell: str) -> str:
    """Return the digits of an id typed as a number, such as `123 456.0`. Other cells are unchanged."""
    typed = None if cell.isalnum() or isinstance(cell, DamagedCell) else _TYPED_ID.fullmatch(cell)
    return "".join(typed[1].split()) if typed else cell


def product_id(cell: str) -> str | None:
    """Return the product id that a cell holds, also if typed as a number, or None if it is not valid."""
    if PRODUCT_ID.fullmatch(cell):
        return cell
    digits = plain_id(cell)
    return digits if PRODUCT_ID.fullmatch(digits) else None


def as_cell(value: str | None) -> str:
    """Return the text that a stored value becomes when it is written to a file and read back."""
    if not value or (value.isalnum() and value.isascii()):
        return value or ""
    return trimmed(with_line_feeds(without_nul(value)))


def has_marks(names: Iterable[str]) -> bool:
    """Whether a table with these columns began as our report or export, and so has formula marks."""
    return not {REPORT_COLUMN, EXPORTED_COLUMN.casefold()}.isdisjoint(map(str.casefold, names))


def damage(column: str, cell: str) -> str:
    """Return the fault of a cell whose value a spreadsheet has lost, or an empty string."""
    if isinstance(cell, DamagedCell):
        return cell.fault.format(column=column)
    if cell in ERROR_VALUES:
        return ERROR_CELL.format(column=column)
    if "+" in cell and _SCIENTIFIC.fullmatch(cell):
        return SHORTENED.format(column=column)
    return ""


def _cell_fault(column: str, cell: str, longest: int) -> str:
    if len(cell) > longest:
        return TOO_LONG.format(column=column, longest=longest)
    if "\0" in cell:
        return NUL_CELL.format(column=column)
    return damage(column, cell) or ("" if cell else EMPTY_CELL.format(column=column))


def _equipment_fault(cells: list[str]) -> str:
    product, name, value = cells[0], cells[1], cells[2]
    if (  # This fast path takes nearly every row, in a third of the time.
        product.isdigit()
        and product.isascii()
        and len(product) <= 12
        and 0 < len(name) <= MAX_NAME
        and 0 < len(value) <= MAX_VALUE
        and "+" not in value
        and "\0" not in value
        and name not in ERROR_VALUES
        and value not in ERROR_VALUES
    ):
        return ""
    if product_id(product) is None:
        return _cell_fault("productId", product, len(product)) or BAD_PRODUCT_ID
    return _cell_fault("charName", composed(name), MAX_NAME) or _cell_fault("newCharValue", value, MAX_VALUE)


def _link_fault(cells: list[str]) -> str:
    link = cells[0]
    if link.isalnum() and link.isascii() and len(link) <= 12:  # This fast path takes nearly every row.
        return ""
    return "" if LINK_ID.fullmatch(link) else _cell_fault("linkId", link, len(link)) or BAD_LINK_ID


@dataclass(frozen=True)
class Layout:
    """The columns and the row check of one `tableType`."""

    table_type: TableType
    columns: tuple[str, ...]
    fault: Callable[[list[str]], str]
    """Returns a row's fault, given the layout's cells first. It does not look for a `DamagedCell`."""
    longest_description: int
    ordered: bool = False
    """Whether an operator's tasks of this type are applied in the order of their submission."""


EQUIPMENT = Layout(
    "subjectEquipmentData", ("productId", "charName", "newCharValue"), _equipment_fault, 200, ordered=True
)
PRIORITY_LINKS = Layout("subjectPriorityLinks", ("linkId",), _link_fault, 100)
LAYOUTS: dict[str, Layout] = {layout.table_type: layout for layout in (EQUIPMENT, PRIORITY_LINKS)}
