"""What became of one row."""

from typing import Any, NamedTuple

from wholesale.inventory.equipment import Verdict, Wish

CHANGED, UNCHANGED, FAILED, SUPERSEDED = "changed", "unchanged", "failed", "superseded"


class Outcome(NamedTuple):
    """Stored as a JSON array. On the path of every row it stays one, read by position."""

    description: str
    result: str
    """Empty for a row that an earlier release applied."""
    previous: str | None = None
    final: bool = False
    """Whether `result` and `previous` are certain: no earlier task could still change them."""
    restored: str | None = None
    """In an undo, the value put back."""


Note = tuple[int, Any]
"""A row's place in the file, and its `Outcome`."""


def failed(description: str) -> Outcome:
    return Outcome(description, FAILED)


def outcome_of(wish: Wish, verdict: Verdict, is_undo: bool) -> Outcome:
    if wish.is_idle:
        description, result = "", UNCHANGED
    elif verdict.fault or not wish.fits(verdict.before):
        description, result = verdict.fault or wish.misfit(verdict.before), FAILED
    elif verdict.place in (wish.place, None):
        description, result = "", CHANGED if verdict.changes else UNCHANGED
    else:
        description, result = "", SUPERSEDED
    restored = (
        (wish.value if verdict.place is None and not description else verdict.value or "")
        if is_undo
        else None
    )
    return Outcome(description, result, verdict.before, verdict.final, restored)
