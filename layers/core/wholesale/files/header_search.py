"""Finding the header among a file's first lines, or saying why there is none."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from wholesale.errors import Fault, Problem, Refusal, shown
from wholesale.files.cells import INVISIBLE, cleaned_of_mark, trimmed
from wholesale.files.header import LOST_LINE_BREAKS, RUN_TOGETHER, Header, WantedColumns
from wholesale.files.lines import Lines, split_quoted
from wholesale.files.unpacking import unreadable
from wholesale.files.wording import about_table
from wholesale.messages import Message, either, joined, message

MAX_LINES_ABOVE = 100
SEPARATOR_LINE = re.compile(r'"?sep=([;,\t|])"?[;,\t| ]*', re.IGNORECASE)

_MAX_HEADER = 8 * 1024
SEPARATORS = ";,\t|"
_ONE_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*+)"[;,\t|]*')
_QUOTED = re.compile(r'"[^"]*"')
_CLOSING_TAG = re.compile(r"\s*</[\w:]+>")
_WORD = re.compile(r"[\w.]+")


class NoHeader(Refusal):
    """The refusal of a file or a sheet in which no header was found."""

    near = False
    """Whether some line was nearly a header, so that the message says what to correct."""


def find_header(lines: Lines, choices: Sequence[WantedColumns]) -> Header:
    """Return the header among the first lines, or raise `NoHeader`.

    `choices` are in order of preference. A line that names any column of an earlier choice is never taken for
    the header of a later one.
    """
    separators = SEPARATORS
    seen: list[tuple[int, str]] = []
    partial: list[Header] = []
    found = None
    for number, line in islice(lines, MAX_LINES_ABOVE + 1):
        line = line.lstrip(INVISIBLE)
        if declared := SEPARATOR_LINE.fullmatch(line):
            separators = declared[1] + SEPARATORS
            continue
        closest = min(
            header_readings(number, line, choices, separators), key=lambda h: len(h.missing), default=None
        )
        if closest and not closest.missing:
            if found and found.reads_as_row(line):  # A row such as `1;linkId` only happens to name one.
                break
            if found and _is_hint(closest, found):
                break
            # The search goes on, because this may be a title that names the columns above the real header.
            found = closest
        elif found and _CLOSING_TAG.match(line):  # An indented web page has each cell's text on its own line.
            found = None
            break
        elif found and line.strip() and not line.startswith("#"):
            break
        elif closest:
            partial.append(closest)
        seen.append((number, line))
    if not found:
        raise _no_header(choices, seen, partial)
    return _checked(found, seen)


def _is_hint(lower: Header, upper: Header) -> bool:
    """Whether a line of a sync table names only the id, and does so below another column's name."""
    others = set(upper.known) - set(upper.positions)
    return bool(lower.wanted.prefix) and len(lower.known) == 1 and lower.known[0] in others


def header_readings(
    number: int, line: str, choices: Sequence[WantedColumns], separators: str
) -> Iterator[Header]:
    """Read a line as a header under each separator, for the first choice that it names a column of."""
    folded = line.casefold() if len(line) <= _MAX_HEADER else ""
    for wanted in choices:
        if any(column.casefold() in folded for column in wanted.required):
            headers = [Header(wanted, number, mark, _names(line, mark)) for mark in separators]
            if named := [header for header in headers if len(header.missing) < len(wanted.required)]:
                return iter(named)
    return iter(())


def _names(line: str, separator: str) -> list[str]:
    try:
        cells = split_quoted(0, line.lstrip(" #"), separator, iter(())).cells
    except Refusal:
        return []
    return [*map(cleaned_of_mark, cells)]


def _checked(header: Header, seen: list[tuple[int, str]]) -> Header:
    for column in (*header.wanted.required, *header.wanted.optional):
        if header.names.count(column.casefold()) > 1:
            raise named_twice(header, column)
    for number, line in seen:
        if number < header.line and header.reads_as_row(line + header.separator * (header.width > 1)):
            raise unreadable(
                about_table(
                    "{Line} {number} is a row above the header on {line} {header}; move it below.",
                    number=number,
                    header=header.line,
                )
            )
    return header


def named_twice(header: Header, column: str) -> Refusal:
    return unreadable(
        about_table(
            "{Line} {number}: the column {column} is named twice; remove one.",
            number=header.line,
            column=column,
        )
    )


def _no_header(
    choices: Sequence[WantedColumns], lines: list[tuple[int, str]], partial: list[Header]
) -> NoHeader:
    expected = either(";".join(wanted.required) for wanted in choices)
    filled = [(number, line) for number, line in lines if trimmed(line)]
    if not filled:
        return NoHeader(
            Problem.BAD_VALUE,
            message("The file is empty; line 1 should be the header {expected}.", expected=expected),
        )
    if faults := _formatting_faults(choices, filled) or _missing_columns(partial):
        refusal = NoHeader(*faults[0], *faults[1:])
        refusal.near = True
        return refusal
    return NoHeader(
        Problem.MISSING_FIELD,
        message(
            "The file has no header; line {line} should be {expected}.",
            line=filled[0][0],
            expected=expected,
        ),
    )


def _missing_columns(partial: list[Header]) -> list[Fault]:
    best = sorted(partial, key=lambda header: len(header.missing))[:1]
    return [
        Fault(
            Problem.MISSING_FIELD,
            about_table(
                "{Line} {number}: add the column {column} to the header.", number=header.line, column=column
            ),
        )
        for header in best
        for column in header.missing
    ]


def _formatting_faults(choices: Sequence[WantedColumns], lines: list[tuple[int, str]]) -> list[Fault]:
    for number, line in lines:
        if RUN_TOGETHER.search(line):
            return [
                Fault(
                    Problem.BAD_VALUE,
                    joined(
                        [
                            about_table("{Line} {number} holds both the header and rows.", number=number),
                            LOST_LINE_BREAKS,
                        ]
                    ),
                )
            ]
    for number, line in lines:
        words = set(_WORD.findall(line.casefold())) if len(line) <= _MAX_HEADER else set()
        for wanted in choices:
            if words.issuperset(map(str.casefold, wanted.required)) and (
                why := _formatting_fault(line, wanted)
            ):
                return [
                    Fault(
                        Problem.BAD_VALUE,
                        about_table("{Line} {number} names the columns, but {why}.", number=number, why=why),
                    )
                ]
            if not words.isdisjoint(map(str.casefold, wanted.required)):
                break
    return []


def _formatting_fault(line: str, wanted: WantedColumns) -> Message | None:
    """Explain why a line that has every column's name is not a header, or return None."""
    if annotated := _annotated_heading(line, wanted):
        return annotated
    name = wanted.required[0]
    used = [mark for mark in SEPARATORS if mark in line]
    if (quoted := _ONE_QUOTED_CELL.fullmatch(line.strip())) and any(mark in quoted[1] for mark in used):
        return about_table(
            "all in one cell, as the whole {line} is in quotes; give each name and value a cell of its own"
        )
    if quoted := re.search(f'([\'`„“”‘’«]|""|\\\\"){name}', line, re.IGNORECASE):
        kind = (
            message("single quotes") if quoted[1] == "'" else message("the quotes {quoted}", quoted=quoted[1])
        )
        return message(
            'with {kind} around them, a quoting that is not read; use plain double quotes (") or none',
            kind=kind,
        )
    if len(between := [mark for mark in used if mark in _QUOTED.sub("", line)]) > 1:
        return message(
            "with the separators {used}; remove the stray separator", used=" and ".join(map(shown, between))
        )
    if not used and len(wanted.required) > 1:
        return message("with no separator that is read; put ';' between the cells")
    return None


def _annotated_heading(line: str, wanted: WantedColumns) -> Message | None:
    """Name a heading that has text after a column's name, if every column has a heading of its own."""
    cells = max((_names(line, mark) for mark in SEPARATORS), key=len)
    faults = []
    for column in wanted.required:
        if column.casefold() in map(str.casefold, cells):
            continue
        heading = next((cell for cell in cells if re.match(rf"{column}\b", cell, re.IGNORECASE)), None)
        if heading is None:
            return None
        is_own_cell = len(cells) > 1 and f'"{heading}"' in line
        if heading[len(column) :].lstrip(" ")[:1] in SEPARATORS and not is_own_cell:
            return None
        faults.append(
            message(
                "the heading {heading} has extra text; leave only {column} in it",
                heading=shown(" ".join(heading.split())),
                column=column,
            )
        )
    return faults[0] if faults else None
