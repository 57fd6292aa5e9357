"""Messages about a table, which has lines in a text file and rows in a workbook."""

from typing import LiteralString

from wholesale.messages import Message

TEXT_WORDS = {"Line": "Line", "line": "line", "The_file": "The file"}
_SHEET_WORDS = {"Line": "Row", "line": "row", "The_file": "It"}


def about_table(template: LiteralString, /, **parameters: str | float) -> Message:
    """Like `message`, with `{Line}`, `{line}` and `{The_file}` for the words that differ in a sheet.

    Polish has one word for a line and a row, so a translation need not use these three.
    """
    return Message(template, TEXT_WORDS | parameters)


def in_sheet_words(fault: Message) -> Message:
    """The same message, and those within it, as said of a workbook's sheet."""
    parameters = {
        name: in_sheet_words(value) if isinstance(value, Message) else value
        for name, value in fault.parameters.items()
    }
    is_about_table = TEXT_WORDS.keys() <= parameters.keys()
    return Message(fault.id, parameters | _SHEET_WORDS if is_about_table else parameters, fault.plural)
