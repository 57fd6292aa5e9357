"""Each description that a report can give a row: its English, and how to mend the row."""

import re
from typing import NamedTuple

from wholesale.files import layout
from wholesale.inventory import equipment
from wholesale.portal.language import Language, later
from wholesale.portal.messages import pattern_of
from wholesale.priority import rules
from wholesale.tasks import task

_CHECK_ID = later("Check the id against an export of your equipment.")
_REMOVE_LINK = later("Remove the link from the file, or correct its id.")
_ASK_PROVIDER = later("Only the provider can change it. Remove these rows, or ask the provider.")
_AS_TEXT = later("Format the column as Text, and type or paste the values again from their source.")
_SEE_HISTORY = later("Look at the product's history, and send the value that you want in a new file.")
_SEND_AGAIN = later("Send these rows again to apply them.")
_TYPE_AGAIN = later("Type the value again, without pasting it.")
_QUOTING = later("Save the file from the spreadsheet as .xlsx, which needs no quotes.")
_TYPE_AGAIN = later("Type the row again in a spreadsheet, and save the workbook.")
_TOO_LONG = "wartość w kolumnie {column} jest dłuższa niż {longest} znaków"

KNOWN = {
    equipment.NO_PRODUCT: ("the product does not exist", _CHECK_ID),
    equipment.NOT_OWNED: ("the product is another operator's", _CHECK_ID),
    equipment.NOT_ACTIVE: (
        "the product is not active",
        later("A terminated product cannot be changed. Remove these rows."),
    ),
    equipment.TOO_EARLY: ("the product was not yet yours and active when the file was sent", _SEND_AGAIN),
    equipment.OVERTAKEN: (
        "the product changed its owner while the task was running, so the row is not in force",
        later("If the product is yours now, send these rows again."),
    ),
    equipment.PROTECTED: ("the provider protects this characteristic", _ASK_PROVIDER),
    equipment.NOT_EDITABLE: ("operators may not change this characteristic", _ASK_PROVIDER),
    equipment.UNKNOWN: (
        "the product has no such characteristic, and it cannot be added",
        later("Check the spelling in charName. An export lists the names that you may use."),
    ),
    equipment.TOO_LARGE: ("the product would be too large", later("Shorten this product's values.")),
    equipment.INVALID_VALUE: ("the product cannot have this value", _TYPE_AGAIN),
    equipment.STALE: (
        "the value has changed since the export, and was left alone",
        later("Make a new export, and repeat the edit there if it is still right."),
    ),
    equipment.RETYPED: (
        "the spreadsheet changed exportedValue, as by dropping leading zeros, so the value was left alone",
        later("Make a new export as .xlsx, which keeps every value as it is, and repeat the edit there."),
    ),
    equipment.INCOMPARABLE: (
        "the earlier value is not known, so the present one was left alone",
        _SEE_HISTORY,
    ),
    equipment.CHANGED_SINCE: ("the value was changed after the task, and was left alone", _SEE_HISTORY),
    equipment.FORGOTTEN: (
        "the value was changed many times after the task, and was left alone",
        _SEE_HISTORY,
    ),
    layout.TOO_MANY_CELLS: (
        "the row has too many cells",
        later("Put a value that holds the separator in double quotes, or save the file as .xlsx."),
    ),
    layout.UNNAMED_CELL: (
        "the row has a cell in a column with no name",
        later("Name the column in the header, or empty it."),
    ),
    layout.NUL_CELL: ("the column {column} holds an invisible NUL character", _TYPE_AGAIN),
    layout.STRAY_QUOTE: ("there is text after a closing quote", _QUOTING),
    layout.BAD_PRODUCT_ID: ("productId is not a number of up to 12 digits", _CHECK_ID),
    layout.BAD_LINK_ID: ("linkId is not up to 12 digits or letters", _REMOVE_LINK),
    layout.EMPTY_CELL: ("the column {column} is empty", later("Fill in the cell, or remove the row.")),
    layout.SHORTENED: ("the spreadsheet shortened {column} to the form 1.23E+11", _AS_TEXT),
    layout.ERROR_CELL: (
        "the column {column} holds a spreadsheet error",
        later("Mend the formula, or type the value in its place."),
    ),
    layout.UNSAVED_FORMULA: (
        "the column {column} holds a formula with no saved result",
        later("Open the workbook, let it calculate, and save it."),
    ),
    layout.LONG_NUMBER: ("the column {column} holds a number of over 15 digits", _AS_TEXT),
    layout.DATE_CELL: ("the spreadsheet turned {column} into a date", _AS_TEXT),
    layout.UNREADABLE_CELL: ("the cell in {column} is damaged, and cannot be read", _TYPE_AGAIN),
    layout.MISPLACED_CELL: ("the row has a damaged cell, whose column cannot be told", _TYPE_AGAIN),
    layout.OVERLAPPING_MERGES: (
        "merged ranges overlap in the column {column}",
        later("Unmerge the cells, and give each row its own value."),
    ),
    layout.CUT_OFF: (
        "the last line ends early, so the file seems to be cut off",
        later("Export or copy the file again. If the line is whole, end it with a line break."),
    ),
    _TOO_LONG: ("the value in {column} is over {longest} characters", later("Shorten the value.")),
    rules.NOT_OWNED: ("the link is another operator's", _REMOVE_LINK),
    rules.NO_SERVICE: ("the link has no active service", _REMOVE_LINK),
    rules.OTHER_AGREEMENT: (
        "the link is not in the agreement “{agreement}”",
        later("Remove the link from the file, or ask the provider to move it to that agreement."),
    ),
    task.CANCELLED: ("cancelled before this row was applied", _SEND_AGAIN),
    task.GIVEN_UP: ("the service failed before this row was applied", _SEND_AGAIN),
}


class Explained(NamedTuple):
    title: str
    advice: str


def explained(description: str, language: Language) -> Explained:
    """In Polish the title is the report's own description."""
    title, advice = description, ""
    for template, (english, mending) in KNOWN.items():
        if found := re.fullmatch(pattern_of(template), description):
            title = description if language.code == "pl" else english.format_map(found.groupdict())
            advice = language.text(mending)
            break
    return Explained(
        title if title.startswith(("productId", "linkId")) else title[:1].upper() + title[1:], advice
    )
