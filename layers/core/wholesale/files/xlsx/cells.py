"""Reading a workbook's cell as text. One that cannot be trusted becomes a `DamagedCell`."""

from datetime import datetime, time, timedelta
from decimal import Decimal

from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from wholesale.files.cells import damaged_cell, with_line_feeds
from wholesale.files.layout import (
    DATE_CELL,
    ERROR_CELL,
    LONG_NUMBER,
    SHORTENED,
    UNREADABLE_CELL,
    UNSAVED_FORMULA,
)
from wholesale.files.xlsx.contents import Contents, index_of
from wholesale.files.xlsx.number_formats import NumberFormat, general
from wholesale.files.xlsx.strings import SharedStrings, unescaped

_MOST_DIGITS = 15
_SHORTENED_DIGITS = 6
"""How many significant digits of a long number Excel keeps when it saves a CSV file."""
_TEXTS = ("s", "inlineStr", "str")
_BOOLEANS = {"1": "TRUE", "true": "TRUE", "0": "FALSE", "false": "FALSE"}
_GENERAL = NumberFormat("General")
_HALF_A_SECOND = timedelta(milliseconds=500)


class CellReader:
    """Turns a cell's stored value into the text that Excel shows for it."""

    def __init__(self, contents: Contents, strings: SharedStrings) -> None:
        self._contents, self._strings = contents, strings
        self._formats: dict[str, NumberFormat] = {}

    def text(self, kind: str, style: str, value: str, no_zeros: bool) -> str:
        """Return a cell's text.

        `kind`, `style` and `value` are the cell's `t`, `s` and `v`, or its inline string. `no_zeros` is true
        if the sheet hides its zeros.
        """
        form = self._formats.get(style) or self._format(style)
        if form is None:  # A text is kept for the report, but a number may be a date or have lost its zeros.
            kept = self._read(kind, _GENERAL, value, no_zeros) if kind in _TEXTS else ""
            return damaged_cell(kept, UNREADABLE_CELL)
        return self._read(kind, form, value, no_zeros)

    def formula(self, kind: str, style: str, value: str | None, no_zeros: bool) -> str:
        # A program that works out no formulas saves nothing for them, or 0, and asks Excel to recalculate.
        if self._contents.uncalculated and value in ("", "0"):
            value = None
        if value is None or (not value and kind not in ("str", "inlineStr")):
            return damaged_cell("", UNSAVED_FORMULA)
        return self.text(kind, style, value, no_zeros)

    def _read(self, kind: str, form: NumberFormat, value: str, no_zeros: bool) -> str:
        try:
            if kind == "s":
                return form.show_text(self._strings[int(value)])
            if kind == "inlineStr":
                return form.show_text(value)
            if kind == "str":
                return form.show_text(with_line_feeds(unescaped(value)))
            if kind == "b":
                return _BOOLEANS[value.strip().lower()]
            if kind == "e":
                return damaged_cell(value, ERROR_CELL)
            if kind == "d":
                return damaged_cell(_iso_date(value), DATE_CELL)
            return self._number(value, form, no_zeros)
        except (LookupError, ValueError, ArithmeticError):
            return damaged_cell("", UNREADABLE_CELL) if value.strip() else ""

    def _format(self, style: str) -> NumberFormat | None:
        """Return a style's number format, or None if it cannot be read."""
        formats, index = self._contents.formats, index_of(style)
        if index is not None and not 0 <= index < len(formats):
            return _GENERAL
        if index is None or (code := formats[index]) is None:
            return None
        form = self._formats.get(str(index)) or NumberFormat(code)
        return self._formats.setdefault(str(index), form)

    def _number(self, value: str, form: NumberFormat, no_zeros: bool) -> str:
        if form.is_general and not form.is_date and value.isdigit() and len(value) <= _MOST_DIGITS:
            return value.lstrip("0") or ("" if no_zeros else "0")
        number = Decimal(repr(float(value)))
        if not number.is_finite():
            return damaged_cell(value, ERROR_CELL)
        if not number and form.hides_zero(no_zeros):
            return ""
        if form.shows_date(number):
            return damaged_cell(self._date(float(number)) or general(number), DATE_CELL)
        if number.adjusted() >= _MOST_DIGITS:
            # In this notation the cell fails again if the report is sent back unedited.
            return damaged_cell(f"{float(number):.14E}", LONG_NUMBER)
        if (
            form.shows_exponent(number)
            and len(general(number).replace(".", "").strip("-0")) <= _SHORTENED_DIGITS
        ):
            return damaged_cell(f"{float(number):.5E}", SHORTENED)
        return form.show(number)

    def _date(self, days: float) -> str:
        try:
            moment = from_excel(days, MAC_EPOCH if self._contents.from_1904 else WINDOWS_EPOCH)
            return _shown(moment) if days >= 0 else ""
        except (OverflowError, ValueError):
            return ""


def _iso_date(value: str) -> str:
    try:
        return _shown(datetime.fromisoformat(value.strip()).replace(tzinfo=None))
    except (OverflowError, ValueError):
        return value


def _shown(moment: datetime | time) -> str:
    if isinstance(moment, time):
        return moment.isoformat("seconds")
    return (moment + _HALF_A_SECOND).isoformat(timespec="seconds").removesuffix("T00:00:00")
