"""Reading a header that takes several lines, because a quoted heading has a line break in it."""

from collections import deque
from collections.abc import Sequence
from itertools import islice

from wholesale.errors import Refusal
from wholesale.files.cells import INVISIBLE
from wholesale.files.header import Header, WantedColumns
from wholesale.files.header_search import SEPARATORS, find_header, header_readings
from wholesale.files.lines import Lines, closes_its_quotes, split_quoted

_MAX_FURTHER_LINES = 200


def find_text_header(lines: Lines, choices: Sequence[WantedColumns]) -> tuple[Header, int]:
    """Return a text file's header, and the number of the line on which it ends."""
    last_lines: dict[int, int] = {}

    def joined() -> Lines:
        ahead: deque[tuple[int, str]] = deque()
        while numbered := (ahead.popleft() if ahead else next(lines, None)):
            number, line = numbered[0], numbered[1].lstrip(INVISIBLE)
            further: list[str] = []
            if _may_continue(line, choices):
                ahead.extend(islice(lines, _MAX_FURTHER_LINES - len(ahead)))
                further = _rest_of_header(line, ahead, choices)
            for _ in further:
                ahead.popleft()
            last_lines[number] = number + len(further)
            yield number, "\n".join([line, *further])

    header = find_header(joined(), choices)
    return header, last_lines[header.line]


def _may_continue(line: str, choices: Sequence[WantedColumns]) -> bool:
    """Whether a line leaves a quote open, and is not a whole header by itself."""
    if all(closes_its_quotes(line.lstrip(" #"), separator) for separator in SEPARATORS):
        return False
    return all(header.missing for header in header_readings(0, line, choices, SEPARATORS))


def _rest_of_header(line: str, ahead: deque[tuple[int, str]], choices: Sequence[WantedColumns]) -> list[str]:
    """Return the lines that complete a header. There are none if the open quote is only a stray one."""
    for separator in SEPARATORS:
        try:
            cells, _, further = split_quoted(0, line.lstrip(" #"), separator, iter(ahead))
        except Refusal:
            continue
        quoted = [part for cell in cells for part in cell.split("\n")[1:]]
        for header in header_readings(0, "\n".join([line, *further]), choices, separator):
            if further and (header.missing or not any(map(header.is_swallowed_row, quoted))):
                return further
    return []
