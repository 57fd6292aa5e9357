"""How to mend each fault that a report can give a row. locale/en.po has the faults' English."""

import re
from typing import NamedTuple

from wholesale.files import layout
from wholesale.inventory import equipment
from wholesale.messages import Message, message
from wholesale.portal.language import Language
from wholesale.priority import rules
from wholesale.tasks import task
from wholesale.tasks.running import applying

_CHECK_ID = message("Check the id against an export of your equipment.")
_REMOVE_LINK = message("Remove the link from the file, or correct its id.")
_ASK_PROVIDER = message("Only the provider can change it. Remove these rows, or ask the provider.")
_AS_TEXT = message("Format the column as Text, and type or paste the values again from their source.")
_SEE_HISTORY = message("Look at the product's history, and send the value that you want in a new file.")
_SEND_AGAIN = message("Send these rows again to apply them.")
_QUOTING = message("Save the file from the spreadsheet as .xlsx, which needs no quotes.")
_TYPE_AGAIN = message("Type the row again in a spreadsheet, and save the workbook.")
_TYPE_VALUE = message("Type the value again, without pasting it.")

ADVICE = {
    equipment.NO_PRODUCT: _CHECK_ID,
    equipment.NOT_OWNED: _CHECK_ID,
    equipment.NOT_ACTIVE: message("A terminated product cannot be changed. Remove these rows."),
    equipment.TOO_EARLY: _SEND_AGAIN,
    equipment.OVERTAKEN: message("If the product is yours now, send these rows again."),
    equipment.PROTECTED: _ASK_PROVIDER,
    equipment.NOT_EDITABLE: _ASK_PROVIDER,
    equipment.UNKNOWN: message("Check the spelling in charName. An export lists the names that you may use."),
    equipment.TOO_LARGE: message("Shorten this product's values."),
    equipment.INVALID_VALUE: _TYPE_VALUE,
    equipment.STALE: message("Make a new export, and repeat the edit there if it is still right."),
    equipment.RETYPED: message(
        "Make a new export as .xlsx, which keeps every value as it is, and repeat the edit there."
    ),
    equipment.INCOMPARABLE: _SEE_HISTORY,
    equipment.CHANGED_SINCE: _SEE_HISTORY,
    equipment.FORGOTTEN: _SEE_HISTORY,
    layout.TOO_MANY_CELLS: message(
        "Put a value that holds the separator in double quotes, or save the file as .xlsx."
    ),
    layout.UNNAMED_CELL: message("Name the column in the header, or empty it."),
    layout.NUL_CELL: _TYPE_VALUE,
    layout.STRAY_QUOTE: _QUOTING,
    layout.BAD_PRODUCT_ID: _CHECK_ID,
    layout.BAD_LINK_ID: _REMOVE_LINK,
    layout.EMPTY_CELL: message("Fill in the cell, or remove the row."),
    layout.SHORTENED: _AS_TEXT,
    layout.ERROR_CELL: message("Mend the formula, or type the value in its place."),
    layout.UNSAVED_FORMULA: message("Open the workbook, let it calculate, and save it."),
    layout.LONG_NUMBER: _AS_TEXT,
    layout.DATE_CELL: _AS_TEXT,
    layout.UNREADABLE_CELL: _TYPE_AGAIN,
    layout.MISPLACED_CELL: _TYPE_AGAIN,
    layout.OVERLAPPING_MERGES: message("Unmerge the cells, and give each row its own value."),
    layout.CUT_OFF: message("Export or copy the file again. If the line is whole, end it with a line break."),
    layout.TOO_LONG: message("Shorten the value."),
    layout.BAD_PROVIDER_ID: message("Correct the id."),
    layout.BAD_DATE: message("Write the date like 2027-01-31."),
    applying.TOO_MANY_NAMES: message(
        "Check that charName holds the names of characteristics, and not their values."
    ),
    rules.NOT_OWNED: _REMOVE_LINK,
    rules.NO_SERVICE: _REMOVE_LINK,
    rules.OTHER_AGREEMENT: message(
        "Remove the link from the file, or ask the provider to move it to that agreement."
    ),
    task.CANCELLED: _SEND_AGAIN,
    task.GIVEN_UP: _SEND_AGAIN,
}
_WITH_PARAMETERS = {
    fault: re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(fault)))
    for fault in ADVICE
    if "{" in fault
}


class Explained(NamedTuple):
    """A row's fault as a page shows it."""

    title: str
    advice: str


def explained(description: str, language: Language) -> Explained:
    """In Polish the title is the report's own description. An unknown description has no advice."""
    title, advice = description, ""
    if fault := _identified(description):
        title, advice = language.worded(fault), language.worded(ADVICE[fault.id])
    return Explained(
        title if title.startswith(("productId", "linkId")) else title[:1].upper() + title[1:], advice
    )


def _identified(description: str) -> Message | None:
    """Reports store only the finished description, so its id and parameters are read back from it."""
    for fault, pattern in _WITH_PARAMETERS.items():
        if found := pattern.fullmatch(description):
            return Message(fault, found.groupdict())
    return Message(description, {}) if description in ADVICE else None
