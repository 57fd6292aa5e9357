"""The column `reliesOn`, which names the products that a product relies on."""

import re
from collections.abc import Callable
from typing import Any

from wholesale.documents import ID_PATTERN
from wholesale.errors import Problem, Refusal, shown
from wholesale.files.layout import NULLS, plain_id
from wholesale.inventory.parents import RELIES_ON, names_parent, parents_of
from wholesale.inventory.record import Body
from wholesale.messages import message

_GROUP_SEPARATOR = "\u00a0"
_BETWEEN_IDS = re.compile(r"[,;|\s]+")
_ARRAY = re.compile(r"\{.*\}|\[.*\]", re.DOTALL)
_QUOTED = re.compile(r"""(["']).*\1""")
_ARRAY_NULLS = NULLS | {"null", "None"}
# This matches digits grouped in threes or in the Indian way, or a long number with a short fraction.
_ONE_NUMBER = re.compile(
    r"(?<![\w.-])(?:[0-9]{1,3}(?P<mark>[,.'’_]|[^\S\r\n])(?:[0-9]{2}(?P=mark)){0,5}[0-9]{3}(?:(?P=mark)[0-9]{3}){0,20}+"
    r"(?:[.,][0-9]{1,2}(?![0-9]|[, ][0-9]))?(?![\w-])"
    r"|[0-9]+\.[0-9]+(?![\w.-]))"
    r"|\A[0-9]{4,},[0-9]{1,3}\Z"
)


def as_sent(cell: str) -> str:
    """Return a file's cell in the form that is sent to the service.

    In a file, `101 102` is one id with a thousands separator, while a plain space in a request separates
    two ids. Such an id is sent with no-break spaces, so that `check_parents` still sees the separator.
    """
    groups = cell.split()
    if len(groups) > 1 and plain_id(cell) != cell:
        return _GROUP_SEPARATOR.join(groups)
    return plain_id(cell)


def relationships(cell: str, stored: list[Body]) -> list[Body]:
    """Return the stored relationships, with the parents replaced by those that the cell names, if any."""
    if not (parents := _named(cell)):
        return stored
    staying = [entry for entry in stored if not names_parent(entry) or entry["product"]["id"] in parents]
    had = {entry["product"]["id"] for entry in staying if names_parent(entry)}
    return staying + [{"type": RELIES_ON, "product": {"id": id_}} for id_ in parents if id_ not in had]


def check_parents(line: Body, before: Body, after: Body, exists: Callable[[str], bool]) -> None:
    """Refuse a `reliesOn` that adds something other than an id, or that reads as one number.

    `101,102` may be two ids or one number with a thousands separator, so it passes if both products exist.
    """
    row: dict[str, Any] = line.get("columns", {})
    had = set(parents_of(before))
    if cell := row.get("reliesOn"):
        is_stored = _without_grouping(cell) == ", ".join(parents_of(before))
        doubts = {} if is_stored else {found[0]: [*_named(found[0])] for found in _ONE_NUMBER.finditer(cell)}
    else:
        doubts = {id_: [id_] for id_ in parents_of(after) if id_ not in had and _ONE_NUMBER.fullmatch(id_)}
    for number, ids in doubts.items():
        if absent := next((id_ for id_ in ids if not (re.fullmatch(ID_PATTERN, id_) and exists(id_))), None):
            written = " ".join(number.split())
            raise Refusal(
                Problem.BAD_VALUE,
                message(
                    "reliesOn {written} reads as one number, and there is no product {absent}; write each id "
                    "with no separator inside it, and ', ' between the ids.",
                    written=shown(written),
                    absent=shown(absent),
                ),
            )
    added = (id_ for id_ in parents_of(after) if id_ not in had) if cell else ()
    if malformed := next((id_ for id_ in added if not re.fullmatch(ID_PATTERN, id_)), None):
        raise Refusal(
            Problem.BAD_VALUE,
            message(
                "reliesOn names {malformed}, which cannot be a product's id; write each id in full, with "
                "', ' between the ids.",
                malformed=shown(malformed),
            ),
        )


def _named(cell: str) -> dict[str, None]:
    """Return the ids in a plain list, or in an array as PostgreSQL, JSON or Python writes it."""
    array = _ARRAY.fullmatch(cell)
    items = _BETWEEN_IDS.split(cell[1:-1] if array else _without_grouping(cell))
    nulls = _ARRAY_NULLS if array else NULLS
    ids = (item[1:-1] if _QUOTED.fullmatch(item) else item for item in items if item not in nulls)
    return dict.fromkeys(filter(None, ids))


def _without_grouping(cell: str) -> str:
    return plain_id(cell) if _GROUP_SEPARATOR in cell else cell
