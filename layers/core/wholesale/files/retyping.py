"""What a spreadsheet makes of a text when it opens a CSV file and takes that text for a number or a date."""

import re
from datetime import date
from decimal import Context, Decimal

from wholesale.files.error_values import ERROR_VALUES

_LONGEST = 60
_KEPT_DIGITS = 15
_NUMBER = re.compile(r"([+-]?[0-9]*[.,]?[0-9]+)(?:[Ee]([+-]?[0-9]{1,3}))?%?")
_GROUPED = re.compile(r"[+-]?[0-9]{1,3}([,.])[0-9]{3}(?:\1[0-9]{3})*")
_BOOLEANS = {"true": "prawda", "false": "fałsz"}
_MONTHS = "sty|jan lut|feb mar kwi|apr maj|may cze|jun lip|jul sie|aug wrz|sep paź|oct lis|nov gru|dec"
_MONTH = re.compile("|".join(f"({names})[a-zńź]*" for names in _MONTHS.split()))
_LIKE_A_DATE = re.compile(r"[0-9]{1,4}(?:[-./: ][0-9]{1,4}){1,5}")
_WRITTEN_DATE = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}[./][0-9]{1,2}[./][0-9]{4}|[0-9]{1,2}:[0-9]{2}"
)
_DAY_ZERO = date(1899, 12, 30)
_CHARSETS = ("cp1250", "cp1252")


def is_retyped(value: str, cell: str) -> bool:
    """Whether a spreadsheet could have turned the exported `value` into `cell` by itself."""
    if not value or not cell:
        return False
    if cell in ERROR_VALUES or _is_garbled(value, cell):
        return True
    if max(len(value), len(cell)) > _LONGEST:
        return False
    value, cell = value.casefold(), cell.casefold()
    if value in _BOOLEANS:
        return cell in (value, _BOOLEANS[value])
    return _is_same_number(value, cell) or _is_same_date(value, cell)


def _is_garbled(value: str, cell: str) -> bool:
    """Whether UTF-8 was opened in a Windows code page, or saved in one that lacks its letters."""
    cell = re.sub("[\x80-\x9f]", "", cell)  # Windows reads these for the bytes that have no letter.
    return not value.isascii() and any(
        cell in (value.encode().decode(charset, "ignore"), value.encode(charset, "replace").decode(charset))
        for charset in _CHARSETS
    )


def _is_same_number(value: str, cell: str) -> bool:
    if re.match("0[0-9]", cell):  # No spreadsheet adds zeros in front.
        return False
    return any(
        shown == Context(len(shown.as_tuple().digits), "ROUND_HALF_UP").plus(number)
        if "e" in cell
        else shown
        in (number, *(Context(_KEPT_DIGITS, how).plus(number) for how in ("ROUND_DOWN", "ROUND_HALF_UP")))
        for number in _numbers(value)
        for shown in _numbers(cell)
    )


def _numbers(text: str) -> list[Decimal]:
    """Return every number that the text may mean under different countries' conventions."""
    text = re.sub(r"^\((.*)\)$", r"-\1", "".join(text.split()))
    found = [Decimal(re.sub("[,.]", "", text))] if _GROUPED.fullmatch(text) else []
    if plain := _NUMBER.fullmatch(text):
        found.append(Decimal(f"{plain[1].replace(',', '.')}E{plain[2] or 0}"))
    return found


def _is_same_date(value: str, cell: str) -> bool:
    """Whether the cell is a date or a time that has all the value's parts."""
    given = _parts(value)
    if not given:
        return False
    if cell.isascii() and cell.isdigit() and len(cell) == 5:  # This may be a date shown as its serial number.
        cell = date.fromordinal(_DAY_ZERO.toordinal() + int(cell)).isoformat()
    written = _parts(cell) if _WRITTEN_DATE.match(cell) or _MONTH.search(cell) else []
    return all(written.count(part) >= given.count(part) for part in given)


def _parts(text: str) -> list[int]:
    """Return a date's numbers, with a month's name as its number and a year without its century."""
    numeric = _MONTH.sub(lambda month: f"-{month.lastindex}-", text)
    numeric = re.sub("[-./: t]+", "-", numeric).strip("-")
    return [int(part) % 100 for part in numeric.split("-")] if _LIKE_A_DATE.fullmatch(numeric) else []
