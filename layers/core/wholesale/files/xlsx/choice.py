"""Choosing the sheet that holds the table. The file is refused if another sheet seems to continue it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, takewhile
from typing import NamedTuple

from wholesale.errors import Fault, Problem, Refusal, shown
from wholesale.files.cells import DamagedCell, trimmed
from wholesale.files.header import Header, WantedColumns
from wholesale.files.header_search import MAX_LINES_ABOVE, NoHeader, find_header
from wholesale.files.layout import MISPLACED_CELL, UNREADABLE_CELL
from wholesale.files.lines import Lines
from wholesale.files.unpacking import unreadable
from wholesale.files.wording import about_table, in_sheet_words
from wholesale.files.xlsx import likeness
from wholesale.files.xlsx.archive import Archive
from wholesale.files.xlsx.cells import CellReader
from wholesale.files.xlsx.contents import Sheet
from wholesale.files.xlsx.view import MAX_MERGES, SheetView
from wholesale.messages import either, listed, message

_Rows = Iterator[tuple[int, dict[int, str]]]

_HEADER_SEARCH_COST = 20
_NEEDS_QUOTES = re.compile(r'[;,\t|"]')
_PASTED_SEPARATOR = re.compile(r"[;\t]")


class Choice(NamedTuple):
    """A sheet that has the header, together with that header."""

    view: SheetView
    header: Header


def choose(
    archive: Archive, sheets: list[Sheet], cells: CellReader, choices: Sequence[WantedColumns]
) -> Choice:
    views, room = list[SheetView](), MAX_MERGES
    for sheet in (sheet for sheet in sheets if sheet.visible):
        views.append(SheetView(archive, sheet, cells, room))
        room -= len(views[-1].merges)
    visible = views
    if len(views) > 1:
        views = [view for view in views if not likeness.is_legend(_sample(view), choices)] or views
    found: list[Choice] = []
    near: list[Refusal] = []
    for view in views:
        try:
            found.append(Choice(view, _header(archive, view, choices)))
        except NoHeader as refusal:
            near += [in_sheet(view.sheet, refusal)] * refusal.near
        except Refusal as refusal:
            raise in_sheet(view.sheet, refusal) from None
    if not found:
        raise _unreadable_cell(views, MAX_LINES_ABOVE + 1) or _no_sheet(sheets, choices, near)
    choice = _only(found, choices)
    if lost_name := _unreadable_cell([choice.view], choice.header.line, choice.header.line):
        raise lost_name
    legends = [view for view in visible if view not in views]
    _check_others(choice, [view for view in visible if view is not choice.view], legends, choices)
    return choice


def in_sheet(sheet: Sheet, refusal: Refusal) -> Refusal:
    name = shown(sheet.name)
    return Refusal.of(
        [
            Fault(problem, message("Sheet {name}: {fault}", name=name, fault=in_sheet_words(fault)))
            for problem, fault in refusal.faults
        ]
    )


def _header(archive: Archive, view: SheetView, choices: Sequence[WantedColumns]) -> Header:
    """Find a sheet's header, which may take two rows if some of its names are merged downwards.

    A row of hints below merged names is not taken for part of the header.
    """
    try:
        header = find_header(_lines(archive, _own_cells(view)), choices)
    except NoHeader:
        if not view.merges:
            raise
        return find_header(_lines(archive, _stacked_cells(view, choices)), choices)
    if view.merges:
        with suppress(Refusal):
            lower = find_header(_lines(archive, _stacked_cells(view, [header.wanted])), [header.wanted])
            if len(lower.known) >= len(header.known):
                return lower
    return header


def _own_cells(view: SheetView) -> _Rows:
    return ((number, own) for number, own, _ in view.rows())


def _stacked_cells(view: SheetView, choices: Sequence[WantedColumns]) -> _Rows:
    """Yield each row with its merged values, and a header's lower row with the names of its upper row."""
    above: dict[int, str] = {}
    for number, own, repeated in view.rows():
        filled = {column: cell for column, (_, _, cell) in repeated.items()} | own
        hidden = {}
        if repeated and _names_in(filled, choices):
            filled |= _kept_names(above, filled, choices)
            # A third row may yet show that the cell below a name was only a hint.
            hidden = {
                column: cell
                for column, cell in above.items()
                if _names_in({0: cell}, choices) and not _names_in({0: filled.get(column, "")}, choices)
            }
        above = filled | hidden
        yield number, filled


def _names_in(cells: dict[int, str], choices: Sequence[WantedColumns]) -> set[str]:
    names = (trimmed(cell).casefold() for cell in cells.values())
    return {name for name in names if any(wanted.knows(name) for wanted in choices)}


def _kept_names(
    upper: dict[int, str], lower: dict[int, str], choices: Sequence[WantedColumns]
) -> dict[int, str]:
    """Return the upper row's names that have nothing below them, or only a hint.

    A cell counts as a hint only if its row adds a column's name, and never below the name of the id.
    """
    uppers, lowers = _names_in(upper, choices), _names_in(lower, choices)
    ids = {wanted.required[0].casefold() for wanted in choices}
    hinted = uppers - ids if lowers - uppers else set()
    kept = {}
    for column, cell in upper.items():
        name, below = trimmed(cell).casefold(), trimmed(lower.get(column, "")).casefold()
        if name not in lowers and (not below or (name in hinted and below not in lowers)):
            kept[column] = cell
    return kept


def _lines(archive: Archive, rows: _Rows) -> Lines:
    """Yield the sheet's rows as a text file's lines, so that the header is found by the same rules."""
    for number, filled in rows:
        line = ";".join(_quoted(filled.get(column, "")) for column in range(max(filled) + 1))
        archive.spend(len(line) * _HEADER_SEARCH_COST)
        yield number, line


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def _sample(view: SheetView, below: int = 0) -> list[likeness.Cells]:
    sample = []
    for _, own, repeated in islice((row for row in view.rows() if row[0] > below), likeness.SAMPLE_ROWS):
        filled = {column: cell for column, (top, _, cell) in repeated.items() if top > below} | own
        if len(filled) == 1:  # A text file that was pasted in has each line in one cell.
            ((first, line),) = filled.items()
            filled = dict(enumerate(_PASTED_SEPARATOR.split(line, 100), first))
        if cells := {column: text for column, cell in filled.items() if (text := trimmed(cell))}:
            sample.append(cells)
    return sample


def _only(found: list[Choice], choices: Sequence[WantedColumns]) -> Choice:
    """Return the one sheet that is the table, passing over legends and lookup tables with its header."""
    if len(found) > 1:
        # A sync table with nothing to sync is a list of products.
        found = [it for it in found if len(it.header.known) > 1 or not it.header.wanted.prefix] or found
        found = [
            it for it in found if not likeness.only_describes(it.header, _sample(it.view, it.header.line))
        ] or found
        first = min((it.header.wanted for it in found), key=choices.index)
        found = [it for it in found if it.header.wanted == first]
    if len(found) > 1:
        names = _listed([it.view.sheet for it in found])
        raise unreadable(
            message(
                "The sheets {names} each have the header; keep one, and hide or delete the rest.", names=names
            )
        )
    return found[0]


def _check_others(
    choice: Choice, others: list[SheetView], legends: list[SheetView], choices: Sequence[WantedColumns]
) -> None:
    if not others:
        return
    table = likeness.Table(choice.header, _sample(choice.view, choice.header.line))
    # A list of links must not be taken for the table where the equipment beside it has a slip in its header.
    earlier = choices[: choices.index(choice.header.wanted)]
    for view in others:
        parts = likeness.beside_legend(_sample(view), choices) if view in legends else [_sample(view)]
        if any(map(table.goes_on_in, parts)) or any(
            likeness.has_misspelt_header(rows, wanted) for rows in parts for wanted in earlier
        ):
            raise unreadable(
                message(
                    "The sheet {name} looks like more of the table, but its header is misspelt or missing; "
                    "move its rows to the sheet {other}, or hide or delete it.",
                    name=shown(view.sheet.name),
                    other=shown(choice.view.sheet.name),
                )
            )


def _unreadable_cell(views: list[SheetView], last: int, first: int = 0) -> Refusal | None:
    """Return a refusal if these rows have an unreadable cell, which may have been a column's name."""
    for view in views:
        for number, own, _ in takewhile(lambda row: row[0] <= last, view.rows()):
            lost = (cell for cell in own.values() if isinstance(cell, DamagedCell) and not cell)
            if number >= first and any(cell.fault in (UNREADABLE_CELL, MISPLACED_CELL) for cell in lost):
                why = about_table(
                    "{Line} {number} has a cell that cannot be read; type that row again.", number=number
                )
                return in_sheet(view.sheet, unreadable(why))
    return None


def _listed(sheets: list[Sheet]) -> str:
    names = [
        shown(sheet.name) if sheet.visible else message("{name} (hidden)", name=shown(sheet.name))
        for sheet in sheets[:20]
    ]
    if len(sheets) > len(names):
        return message("{names} and {more} more", names=listed(names), more=len(sheets) - len(names))
    return listed(names)


def _no_sheet(sheets: list[Sheet], choices: Sequence[WantedColumns], near: list[Refusal]) -> Refusal:
    expected = either(", ".join(wanted.required) for wanted in choices)
    missing = message(
        "No visible sheet has a header with {expected}; the sheets are: {names}.",
        expected=expected,
        names=_listed(sheets) or message("none"),
    )
    if not near:
        return Refusal(Problem.MISSING_FIELD, missing)
    return Refusal.of([*near[0].faults, Fault(near[0].problem, missing)])
