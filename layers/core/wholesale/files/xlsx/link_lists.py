"""Recognising a further list of links on another sheet.

A links file replaces the operator's whole set, so a sheet that is left out would cost links their priority.
These rules therefore accept less evidence than those for the other tables.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from wholesale.files.layout import LINK_ID, plain_id
from wholesale.files.spelling import folded

LONG_ID = 5
"""A number with fewer digits than this may as well be a count, a year or a row's number."""
ID_COLUMNS = ("productid", "linkid", "placeid", "operatorid")

LINK_WORD = r"(?:[łl][ąa]cz[aey]|link(?:s|a|i|u|[óo]w)?)"

_ID_WORD = r"(?:ids?|identyfikatory?|nr|no|numery?|numbers?|kody?|codes?|lista?|wykaz)"
_LINK_HEADING = re.compile(rf"\b{_ID_WORD}?{LINK_WORD}{_ID_WORD}?\b|^(?:id|identyfikator)$")
# These words make a heading about something that a link has, as in `Typ łącza` or `Link speed`.
_PROPERTY = re.compile(
    r"\b(?:typy?|types?|rodzaje?|technolog\w+|pr[ęe]dko\w+|przep\w+|speed|bandwidth|profile?|klasa|class"
    r"|d[łl]ugo\w+|length|cena|price|koszt|cost|op[łl]ata|abonament|data|date|liczba|ilo[śs][ćc]|count)\b"
)
_WORD = re.compile(r"[^\W_]+")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_EXAMPLE = re.compile(r"(?:na )?przyk[łl]ad|(?:for )?example|np\.", re.IGNORECASE)
_NUMBERED = re.compile(r"[A-Za-z_-]*[0-9]{3,}")


def lists_links(rows: Sequence[Mapping[int, str]], known: Collection[str]) -> bool:
    """Whether any column of a sheet holds ids of links. `known` are ids from the table that is read."""
    outlines = {_outline(id_) for id_ in known}
    columns: dict[int, list[tuple[int, str]]] = {}
    for index, row in enumerate(rows):
        if not _EXAMPLE.match(row[min(row)]) and "linkid" not in map(str.casefold, row.values()):
            for column, cell in row.items():
                columns.setdefault(column, []).append((index, plain_id(cell)))
    return any(
        _is_list(cells, len(rows), outlines, is_first=column == min(columns))
        for column, cells in columns.items()
    )


def _is_list(cells: list[tuple[int, str]], rows: int, outlines: set[str], is_first: bool) -> bool:
    """Judge one column, given as its filled cells with their rows' indexes."""
    start = next((at for at, (_, cell) in enumerate(cells) if _is_link(cell)), None)
    if start is None:
        return False
    heading = folded(cells[start - 1][1]) if start else ""
    if heading != "linkid" and heading in ID_COLUMNS:
        return False
    ids = [cell for _, cell in cells[start:] if _is_link(cell)]
    long_ids = [id_ for id_ in ids if len(id_) >= LONG_ID]
    words = " ".join(_WORD.findall(heading))
    if _LINK_HEADING.search(words) and not _PROPERTY.search(words) and len(heading.split()) <= 3:
        return bool(long_ids) or any(_outline(id_) in outlines for id_ in ids)
    unheaded = is_first and not heading
    alike = sum(_outline(id_) in outlines or bool(unheaded and _NUMBERED.fullmatch(id_)) for id_ in long_ids)
    return alike > 2 or (alike > 0 and rows - alike <= 2)


def _is_link(cell: str) -> bool:
    return bool(LINK_ID.fullmatch(cell)) and any(map(str.isdigit, cell)) and not _DAY.fullmatch(cell)


def _outline(id_: str) -> str:
    """Mask an id's letters and digits, so that `WAW0001` and `KRK0002` compare as equal."""
    return re.sub("[0-9]", "0", re.sub("[A-Za-z]", "A", id_))
